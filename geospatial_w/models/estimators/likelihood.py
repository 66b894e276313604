"""The likelihood core: cross-sections, panels and households in districts.

With beta and sigma2 concentrated out, the data enter through one small triangular matrix, and
through the areas' means where there is a random effect.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...core.rank import qr_r
from ...errors import caution, note
from ..design import Design
from ..estimate import Estimate
from ..inference.information import lee_yu, one_regime_covariance
from ..numerics import search
from ..numerics.logdet import Curve, LogDeterminant

_LARGEST_PSI = 25.0
_MOST_STARTS = 5
_SAME_PLACE = 2e-3  # on rho and lambda times the spectral radius
_TIED = 1e-6  # maxima whose log-likelihoods are this close are equally high
_RIVAL = 2.0  # a maximum less far below the best is hardly rejected at 5%
POOLED = "The variance of the random effect sits on its bound, zero: the model pools the rows."


def gaussian(sse: float | np.ndarray, n: int) -> np.ndarray:
    """A normal log-likelihood at its best variance."""
    return np.asarray(-n / 2 * (np.log(2 * np.pi * sse / n) + 1))


def weights_term(design: Design) -> float:
    """What case weights add to a normal log-likelihood."""
    return 0.0 if design.case_weights is None else float(np.log(design.case_weights).sum() / 2)


@dataclass(frozen=True, eq=False, kw_only=True)
class Point:
    """The likelihood at one place. `phi` is the random effect's variance over sigma2."""

    rho: float
    lam: float
    phi: float
    beta: np.ndarray
    sigma2: float
    loglik: float
    gradient: np.ndarray


class Likelihood:
    """With A = I - rho W, B = I - lambda W, T periods and m_i rows in area i, it is

        -N/2 (log(2 pi e'e / N) + 1) + T log|A| + T log|B| - sum_i log(1 + m_i phi) / 2

    where e is B (A y - X beta), less the fixed effects or a share of each area's mean. Case
    weights w scale e by their roots, and add sum(log w) / 2.
    """

    def __init__(self, design: Design, logdet: LogDeterminant) -> None:
        spec = design.spec
        if spec.time_effects and spec.has_lambda:
            # Filtering keeps a period's effect constant only if every row of W has the same sum.
            design = design.with_time_dummies("unit" if spec.unit_effects else "none")
        self.design = design
        self.logdet = logdet
        self.count = len(design.y)
        self.random = spec.effects == "random"
        self.has_rho = spec.has_rho
        self.has_lambda = spec.has_lambda
        self.free = np.array([self.has_rho, self.has_lambda, self.random])
        columns = np.column_stack([design.x, design.lag(design.y), design.y])
        self.width = columns.shape[1]
        self.scales = np.append(np.linalg.norm(design.x, axis=0), [1, 1])
        columns = columns / self.scales
        if spec.has_lambda:
            columns = np.hstack([columns, design.lag(columns)])
        self.means = design.means(columns) if self.random else columns[:0]
        inner = columns - self.means[design.area] if self.random else design.whitened(columns)
        self.inner = qr_r(inner)
        self.constant = weights_term(design)
        self.sizes = design.sizes if self.random else design.sizes[:0]
        # The search runs over rho and lambda times the spectral radius, and psi = log(1 + phi T).
        self.typical = float(design.sizes.mean())

    def _rows(self, lam: float, phi: float) -> tuple[np.ndarray, np.ndarray]:
        """Few rows with the cross-products of the filtered columns, and of their lags."""
        weights = np.sqrt(self.sizes / (1 + self.sizes * phi))
        rows = np.vstack([weights[:, None] * self.means, self.inner])
        own = rows[:, : self.width]
        lags = rows[:, self.width :] if self.has_lambda else np.zeros_like(own)
        return own - lam * lags, lags

    def _log_dets(self, values: float | np.ndarray, free: bool) -> Curve:
        if not free:
            return Curve(np.zeros_like(values), np.zeros_like(values))
        curve = self.logdet(values)
        periods = len(self.design.periods)
        return Curve(periods * curve.value, periods * curve.slope)

    def at(self, rho: float, lam: float, phi: float) -> Point:
        rows, lags = self._rows(lam, phi)
        n = self.count
        weights = self.sizes / (1 + self.sizes * phi)
        beta = np.linalg.lstsq(rows[:, :-2], rows[:, -1] - rho * rows[:, -2])[0]
        mixture = np.append(-beta, [-rho, 1])
        errors = rows @ mixture
        sigma2 = errors @ errors / n
        by_rho = self._log_dets(rho, self.has_rho)
        by_lam = self._log_dets(lam, self.has_lambda)
        loglik = (
            gaussian(n * sigma2, n)
            + by_rho.value
            + by_lam.value
            + self.constant
            - np.log1p(self.sizes * phi).sum() / 2
        )
        gradient = [
            errors @ rows[:, -2] / sigma2 + by_rho.slope,
            errors @ (lags @ mixture) / sigma2 + by_lam.slope,
            weights @ (errors[: len(weights)] ** 2 / sigma2 - 1) / 2,
        ]
        return Point(
            rho=rho,
            lam=lam,
            phi=phi,
            beta=beta / self.scales[:-2],
            sigma2=float(sigma2),
            loglik=float(loglik),
            gradient=np.array(gradient),
        )

    def surface(self, rhos: np.ndarray, lams: np.ndarray, phi: float) -> np.ndarray:
        """The log-likelihood, lambda by rho."""
        values = np.empty((len(lams), len(rhos)))
        for row, lam in zip(values, lams, strict=True):
            filtered, _ = self._rows(lam, phi)
            (wy, y_along_wy), (_, y_across_wy) = qr_r(filtered)[-2:, -2:]  # what X leaves of both
            row[:] = gaussian((y_along_wy - rhos * wy) ** 2 + y_across_wy**2, self.count)
        values += self._log_dets(rhos, self.has_rho).value
        values += self._log_dets(lams, self.has_lambda).value[:, None]
        return np.asarray(values + self.constant - np.log1p(self.sizes * phi).sum() / 2)

    def profile(self, rhos: np.ndarray, lams: np.ndarray, phi: float) -> np.ndarray:
        """`surface` with the random effect at its best in each cell, sought around `phi`."""
        if not self.random:
            return self.surface(rhos, lams, 0.0)
        psis = np.maximum(np.log1p(phi * self.typical) - 0.6, 0) + 0.2 * np.arange(14)
        layers = np.array([self.surface(rhos, lams, np.expm1(psi) / self.typical) for psi in psis])
        # The top of a parabola through the best layer and those on either side of it.
        middle = layers.argmax(axis=0).clip(1, len(psis) - 2)[None]
        before, best, after = (
            np.take_along_axis(layers, middle + step, 0)[0] for step in (-1, 0, 1)
        )
        bend = np.minimum(before - 2 * best + after, -1e-12)
        shift = np.clip((before - after) / (2 * bend), -1, 1)
        return np.asarray(best + shift * (after - before) / 2 + shift**2 * bend / 2)

    def grid(self, count: int) -> np.ndarray:
        """Values of rho or lambda, closer together towards the ends, where peaks are narrow."""
        low, high = self.logdet.bounds
        return low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, count + 2)[1:-1])) / 2

    def _unpack(self, place: np.ndarray) -> Point:
        full = np.zeros(3)
        full[self.free] = place
        radius = self.logdet.radius
        return self.at(full[0] / radius, full[1] / radius, np.expm1(full[2]) / self.typical)

    def _objective(self, place: np.ndarray) -> tuple[float, np.ndarray]:
        point = self._unpack(place)
        n = self.count
        radius = self.logdet.radius
        chain = np.array([1 / radius, 1 / radius, point.phi + 1 / self.typical])
        return point.loglik / n, (point.gradient * chain)[self.free] / n

    def _bounds(self) -> np.ndarray:
        spatial = np.array(self.logdet.bounds) * self.logdet.radius
        return np.array([spatial, spatial, [0, _LARGEST_PSI]])[self.free]

    def _place(self, rho: float, lam: float, phi: float) -> np.ndarray:
        radius = self.logdet.radius
        return np.array([rho * radius, lam * radius, np.log1p(phi * self.typical)])[self.free]

    def _refine(self, place: np.ndarray) -> Point:
        """Maximise, make the log-determinant exact there, and repeat until nothing moves."""
        logdet = self.logdet
        for _ in range(50):
            place = search.maximise(self._objective, place, self._bounds())
            point = self._unpack(place)
            widened = min(point.rho, point.lam) < 0.95 * logdet.low and logdet.widen()
            pinned = [logdet.pin(point.rho), logdet.pin(point.lam)]
            if not widened and not any(pinned):
                break
        return point

    def maxima(self) -> list[Point]:
        """Every local maximum, the highest first. Of two equally high, the larger rho is first.

        Such ties are exact where no regressor tells rho from lambda, and they can change places.
        """
        if not self.free.any():
            return [self.at(0, 0, 0)]
        phi = 0.0
        if self.random:
            place = search.maximise(self._objective, self._place(0, 0, 1), self._bounds())
            phi = self._unpack(place).phi
        both = self.has_rho and self.has_lambda
        if both:
            self.logdet.pin_throughout()
        rhos = self.grid(600) if self.has_rho else np.zeros(1)
        lams = self.grid(80) if self.has_lambda else np.zeros(1)
        values = self.profile(rhos, lams, phi) if both else self.surface(rhos, lams, phi)
        tops: list[Point] = []
        for peak in search.peaks(values.max(axis=1))[:_MOST_STARTS]:
            rho = rhos[int(values[peak].argmax())]
            point = self._refine(self._place(rho, float(lams[peak]), phi))
            gaps = [max(abs(point.rho - top.rho), abs(point.lam - top.lam)) for top in tops]
            if all(gap * self.logdet.radius > _SAME_PLACE for gap in gaps):
                tops.append(point)
        highest = max(top.loglik for top in tops)
        return sorted(tops, key=lambda top: (max(highest - top.loglik, _TIED), -top.rho))

    def check(self, point: Point) -> None:
        place = self._place(point.rho, point.lam, point.phi)
        names = np.array(["rho", "lambda", "the variance of the random effect"])[self.free].tolist()
        search.check_convergence(names, self._objective(place)[1], place, self._bounds())
        spatial = np.array([point.rho, point.lam])[self.free[:2]].tolist()
        search.check_bounds(names[: len(spatial)], spatial, self.logdet.bounds)
        if self.random and point.phi < 1e-9:
            note(POOLED)


def _report_rivals(best: Point, others: list[Point], names: list[str]) -> None:
    for other in others:
        values = {"rho": other.rho, "lambda": other.lam}
        place = " and ".join(f"{name} {values[name]:.3f}" for name in names)
        gap = abs(best.loglik - other.loglik)
        text = f"The likelihood has another local maximum, {gap:.2f} lower, at {place}."
        if gap < _RIVAL:
            caution(f"{text} The data hardly tell the two apart.")
        else:
            note(text)


def estimate(design: Design, logdet: LogDeterminant) -> Estimate:
    likelihood = Likelihood(design, logdet)
    best, *others = maxima = likelihood.maxima()
    likelihood.check(best)
    _report_rivals(best, others, design.spatial_names)
    spatial = np.array([best.rho, best.lam])[likelihood.free[:2]]
    values = np.append(best.beta, spatial)
    whole = Estimate(
        values=values,
        covariance=one_regime_covariance(likelihood.design, logdet, values, best.sigma2, best.phi),
        sigma2=best.sigma2,
        loglik=best.loglik,
        sigma2_group=best.phi * best.sigma2 if likelihood.random else None,
        maxima=pd.DataFrame(
            [(top.rho, top.lam, top.loglik) for top in maxima], columns=["rho", "lambda", "loglik"]
        ),
    )
    if design.spec.lee_yu:
        ones = np.ones(logdet.n)
        row_sums = np.column_stack([logdet.w @ logdet.solver(value)(ones) for value in spatial])
        whole = lee_yu(whole, design, row_sums[design.area])
    shown = np.r_[: len(design.names), len(best.beta) : len(values)]  # less any period dummies
    return replace(
        whole, values=whole.values[shown], covariance=whole.covariance[np.ix_(shown, shown)]
    )


def loglik(design: Design, logdet: LogDeterminant) -> float:
    return Likelihood(design, logdet).maxima()[0].loglik
