"""The dynamic spatial panel, by maximum likelihood given the first period.

    y_t = rho W y_t + tau y_(t-1) + eta W y_(t-1) + X_t beta + effects + e_t

The area effects bias these estimates by an amount of order 1 / T, which the correction of Yu, de
Jong and Lee (2008) removes. Period effects go first, by the orthonormal transformation to n - 1
areas. That needs no dense matrix: with J = I - 11'/n, it turns each trace tr F into tr JF.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ...errors import caution, note
from ..design import Design
from ..estimate import Estimate, Test
from ..estimators.likelihood import Likelihood
from ..inference.horizons import LongRun
from ..inference.information import invert, mean_part
from ..inference.wald import wald
from ..numerics.logdet import Curve, LogDeterminant
from .stability import largest_roots

_EXACT_UP_TO = 200  # areas; with more, the bias that is left comes from estimated traces
_PROBES = 16
_FEW_PERIODS = 10
_SERIOUS = 0.7  # in standard errors: a 95% interval then covers 89%


class _Transformed(Likelihood):
    """Period effects take one area from each period, and log(1 - rho) from the determinant.

    Where islands have no lag, only the share of the others takes it.
    """

    def __init__(self, design: Design, logdet: LogDeterminant) -> None:
        super().__init__(design, logdet)
        self.count -= len(design.periods)
        sums = design.lag(np.ones(len(design.y)))
        self.row_sum = sums.max()
        self.share = np.average(sums, weights=design.precisions) / self.row_sum

    def _log_dets(self, values: float | np.ndarray, free: bool) -> Curve:
        curve = super()._log_dets(values, free)
        if not free:
            return curve
        taken = self.share * len(self.design.periods)
        rest = 1 - self.row_sum * values
        return Curve(curve.value - taken * np.log(rest), curve.slope + taken * self.row_sum / rest)


@dataclass(frozen=True, eq=False)
class _Place:
    """The model at some `values`, which are beta with tau and eta in it, and then rho."""

    design: Design
    logdet: LogDeterminant
    values: np.ndarray
    sigma2: float

    @property
    def curved(self) -> list[int]:
        return LongRun(self.design, self.logdet).curved

    @property
    def areas(self) -> int:
        return self.logdet.n - self.design.spec.time_effects

    @property
    def largest_root(self) -> float:
        return float(largest_roots(self.values[None, self.curved], self.logdet).item())

    @cached_property
    def _shares(self) -> np.ndarray:
        """J is I less 1 times these. Without period effects they are zero."""
        weights = self.design.means(self.design.precisions)
        return weights / weights.sum() if self.design.spec.time_effects else 0 * weights

    def _trace_of_g(self, rho: float) -> float:
        """tr JG, with G = W (I - rho W)^-1."""
        logdet = self.logdet
        if rho <= logdet.low:
            logdet.widen()
        logdet.pin(rho, 1e-9)
        row_sums = logdet.w @ logdet.solver(rho)(np.ones(logdet.n))
        return float(-logdet(rho).slope - self._shares @ row_sums)

    def _traces_of_squares(self) -> float:
        """tr JGJG + tr JGJG', with the areas scaled to equal variances in the latter."""
        logdet = self.logdet
        rho = float(self.values[-1])
        weights = self.design.means(self.design.precisions)
        whole = logdet.product(rho, rho) + logdet.cross_products([rho], 1 / weights).item()
        if not self.design.spec.time_effects:
            return float(whole)
        shares = self._shares
        rows = logdet.w @ logdet.solver(rho)(np.ones(logdet.n))
        columns = logdet.w.T @ logdet.solver(rho, transposed=True)(shares)
        one_sided = 2 * columns @ rows + shares @ rows**2 + columns @ (columns / shares)
        return float(whole - one_sided + 2 * (shares @ rows) ** 2)

    @cached_property
    def covariance(self) -> np.ndarray:
        """The inverse of the information, of `values` and then sigma2."""
        design = self.design
        mixed = self._trace_of_g(float(self.values[-1])) / self.sigma2
        by_period = [[self._traces_of_squares(), mixed], [mixed, self.areas / (2 * self.sigma2**2)]]
        means = mean_part(design, self.logdet, self.values, self.sigma2, 0.0)
        return invert(means, len(design.periods) * np.array(by_period), len(design.names))

    def corrected(self) -> "_Place":
        """Add the covariance times the traces by which the area effects shift the scores:

            tau  tr JM        eta  tr JWM        rho  tr JWM        sigma2  areas / (2 sigma2)

        where M = ((1 - tau) I - (rho + eta) W)^-1. The paper gives the third as
        tau tr GM + eta tr GWM + tr G, which is the same.
        """
        tau, eta, rho = self.values[self.curved]
        long_run_rho = (rho + eta) / (1 - tau)
        trace = self._trace_of_g(long_run_rho)
        shifts = np.zeros(len(self.values) + 1)
        shifts[self.curved] = np.array([self.areas + long_run_rho * trace, trace, trace]) / (
            1 - tau
        )
        shifts[-1] = self.areas / (2 * self.sigma2)
        moved = np.append(self.values, self.sigma2) + self.covariance @ shifts
        return replace(self, values=moved[:-1], sigma2=float(moved[-1]))

    def remaining_bias(self) -> np.ndarray:
        """One Newton step from these values to where the scores equal their exact means.

        Take a column By, lagged by l periods, and A = S^-1 (tau I + eta W). Demeaning over T
        periods lowers the mean of its product with the errors by sigma2 / T times the sum over h
        of (T - l - h) tr JB A^h S^-1. The correction takes T - l - h for T.
        """
        design = self.design
        periods = len(design.periods)
        tau, eta, rho = self.values[self.curved]
        w = design.w
        solve = self.logdet.solver(rho, 1e-6)
        n = self.logdet.n
        probes = np.eye(n) if n <= _EXACT_UP_TO else self.logdet.probes(_PROBES)
        against = probes - np.outer(self._shares, probes.sum(axis=0))
        step = sparse.eye_array(n) * tau + eta * w
        image = solve(probes)
        lost = np.zeros(3)
        for h in range(periods):
            own = np.vdot(against, image)
            lagged = np.vdot(against, w @ image)
            lost += [(periods - 1 - h) * own, (periods - 1 - h) * lagged, (periods - h) * lagged]
            image = solve(step @ image)
        columns = design.whitened(np.hstack([design.x, design.wy]))
        errors = design.whitened(design.y) - columns @ self.values
        sigma2 = errors @ errors / ((periods - 1) * self.areas)
        scores = columns.T @ errors / sigma2
        scores[self.curved] += lost / periods
        scores[-1] -= periods * self._trace_of_g(rho)
        return np.asarray(-self.covariance[:-1, :-1] @ scores)


def estimate(design: Design, logdet: LogDeterminant) -> Estimate:
    likelihood = (_Transformed if design.spec.time_effects else Likelihood)(design, logdet)
    best = likelihood.maxima()[0]
    likelihood.check(best)
    maximum = _Place(design, logdet, np.append(best.beta, best.rho), best.sigma2)
    place = _corrected(maximum) if design.spec.bias_correction else maximum
    if place.largest_root < 1:
        _check_bias(place)
    return Estimate(
        values=place.values,
        covariance=place.covariance[:-1, :-1],
        sigma2=place.sigma2,
        loglik=best.loglik,
        is_corrected=place is not maximum,
    )


def _corrected(place: _Place) -> _Place:
    if place.largest_root < 1:
        corrected = place.corrected()
        if place.logdet.low < corrected.values[-1] < place.logdet.high:
            if corrected.largest_root >= 1:
                note(
                    f"The correction of the bias raises the largest root from "
                    f"{place.largest_root:.3f} to {corrected.largest_root:.3f}."
                )
            return corrected
    caution("The estimates are not corrected for their bias, which needs a stable process.")
    return place


def _check_bias(place: _Place) -> None:
    design = place.design
    biases = place.remaining_bias()[place.curved]
    ratios = np.abs(biases) / np.sqrt(place.covariance.diagonal()[place.curved])
    worst = int(ratios.argmax())
    if ratios[worst] < _SERIOUS:
        if len(design.periods) < _FEW_PERIODS:
            caution(
                f"With only {len(design.periods)} periods, the intervals of y_lag, W_y_lag and the "
                "long-run impacts are too narrow: they take the bias for known."
            )
        return
    name = [*design.names, "rho"][place.curved[worst]]
    cause = (
        "the correction leaves" if design.spec.bias_correction else "--no-bias-correction leaves"
    )
    caution(
        f"With {len(design.periods)} periods, {cause} {name} about {abs(biases[worst]):.1g} too "
        f"{'low' if biases[worst] < 0 else 'high'}, or {ratios[worst]:.1f} standard errors. Its "
        "interval and those of the long-run impacts hold the truth less often than 95%."
    )


def largest_root(design: Design, found: Estimate, logdet: LogDeterminant) -> float:
    return _Place(design, logdet, found.values, found.sigma2).largest_root


def unit_root(design: Design, found: Estimate, logdet: LogDeterminant) -> dict[str, Test]:
    """Wald's test that tau + (rho + eta) r = 1, where r is W's largest eigenvalue."""
    if not design.spec.dynamic:
        return {}
    contrast = np.zeros((1, len(found.values)))
    contrast[0, [*design.time_lag_columns, -1]] = [1, logdet.radius, logdet.radius]
    return {"unit_root": wald(found, contrast, 1.0)}


def check_stability(design: Design, found: Estimate, logdet: LogDeterminant) -> None:
    root = largest_root(design, found, logdet)
    remedy = "Fit the changes in y"
    remedy += "." if design.spec.time_effects else ", or take out a trend with --effects twoway."
    if root >= 1:
        caution(
            f"The process is not stable: its largest root is {root:.3f}. It has no long-run "
            f"impacts, and the standard errors may be wrong. {remedy}"
        )
    elif unit_root(design, found, logdet)["unit_root"].p_value >= 0.05:
        caution(
            f"The largest root is {root:.3f}, and the data do not rule out 1. The long-run impacts "
            f"may then be of any size, whatever their intervals say. {remedy}"
        )
