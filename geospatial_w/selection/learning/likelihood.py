"""The log-likelihood as a function of the exponents, rho and lambda, with its gradient."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...models.design import Design
from ...models.numerics import factor
from ...models.spec import Spec
from .links import LinkTraits

LARGEST_RHO = 1 - 1e-6  # within it, I - rho W is regular whatever the exponents
_DEPENDENT = 1e-9  # in a region, a regressor may be constant or repeat others


class Evaluation(NamedTuple):
    loglik: float
    gradient: np.ndarray


class _Filters(NamedTuple):
    """`derivatives` holds D, the derivative of W by an exponent, for some of the traits.

    `lags` is W S, and `lag_derivatives` holds its derivatives.
    """

    w: sparse.csr_array
    rho: float
    lam: float
    derivatives: dict[int, sparse.csr_array]
    lags: np.ndarray
    lag_derivatives: dict[int, np.ndarray]


class _Regression(NamedTuple):
    """e, and u before its filter, are area by period."""

    errors: np.ndarray
    unfiltered: np.ndarray
    theta: np.ndarray
    rank: int


@dataclass(frozen=True, eq=False, kw_only=True)
class ExponentLikelihood:
    """With A = I - rho W, B = I - lambda W, T periods and N rows, it is

        -N/2 (log(2 pi e'e / N) + 1) + T log|A| + T log|B|
        e = B u,    u = A y - X beta - W S theta - effects

    at the best beta, theta and effects. A *place* holds the exponents, then rho and lambda as far
    as the model has them. `y` is area by period, and `x` has a third axis. Both have already lost
    any area effects, which no W bears on. `sources` (S) are the design's pool, on `pool_links`.
    """

    links: LinkTraits
    pool_links: LinkTraits
    spec: Spec
    y: np.ndarray
    x: np.ndarray
    sources: np.ndarray

    @classmethod
    def of(cls, design: Design, whole: LinkTraits) -> "ExponentLikelihood":
        lagged = design.lagged_by_w
        fixed = np.delete(design.x, [lag.column for lag in lagged], axis=1)
        links = pool_links = whole.take(whole.base.ids.get_indexer(design.matrix.ids))
        sources = design.by_area(fixed[:, :0])
        if design.pool:
            sources = design.pool.values[..., [lag.source for lag in lagged]]
            pool_links = whole.take(whole.base.ids.get_indexer(design.pool.ids))
        return cls(
            links=links,
            pool_links=pool_links,
            spec=design.spec,
            y=_within(design.spec, design.by_area(design.y)),
            x=_within(design.spec, design.by_area(fixed / np.linalg.norm(fixed, axis=0))),
            sources=sources / np.sqrt(np.nansum(sources**2, axis=(0, 1))),
        )

    def among(self, places: np.ndarray) -> "ExponentLikelihood":
        """Of some areas alone. Those that this leaves without neighbours are islands as in fit."""
        spec = self.spec
        links = self.links.take(places)
        pool = np.append(places, np.arange(len(self.y), len(self.sources)))
        pool_links = self.pool_links.take(pool)
        x = self.x[places]
        lags = spec.has_rho or self.sources.shape[2]
        wanted = lags if spec.lag_intercept is None else spec.lag_intercept
        if wanted and not spec.unit_effects:
            counts = (links if spec.has_rho else pool_links).base.neighbour_counts[: len(places)]
            x = np.dstack([x, np.outer(counts == 0, np.ones(self.y.shape[1]))])
        parts = {"y": self.y[places], "x": x, "sources": self.sources[pool]}
        return replace(self, links=links, pool_links=pool_links, **parts)

    @property
    def traits(self) -> int:
        """The number of exponents."""
        return int(self.links.logs.shape[1])

    @property
    def size(self) -> int:
        """The length of a place."""
        return self.traits + self.spec.has_rho + self.spec.has_lambda

    @property
    def is_exponent(self) -> np.ndarray:
        return np.arange(self.size) < self.traits

    @property
    def share(self) -> float:
        """The share of the information that area effects leave: they use up one period."""
        return 1 - 1 / self.y.shape[1] if self.spec.unit_effects else 1.0

    @cached_property
    def freedom(self) -> int:
        """The rows that are left once beta, theta, the effects, rho and lambda have theirs."""
        n, periods = self.y.shape
        rows = (n - self.spec.time_effects) * (periods - self.spec.unit_effects)
        filters = self._filters(np.zeros(self.size), np.arange(0))
        return int(rows - self._regress(filters).rank - (self.size - self.traits))

    def without_w(self) -> float:
        """The log-likelihood with rho, lambda and theta at zero."""
        bare = replace(self, sources=self.sources[..., :0])
        return bare.at(np.zeros(self.size), np.zeros(self.size, bool)).loglik

    def _regress(self, filters: _Filters) -> _Regression:
        w, rho, lam, _, lags, _ = filters
        columns = np.dstack([self.x, lags, self.y - rho * (w @ self.y)])
        filtered = columns - lam * _times(w, columns) if lam else columns
        if self.spec.time_effects:  # a period's effect passes through the filter too
            ones = 1 - lam * w.sum(axis=1)
            effects = np.tensordot(ones, filtered, 1) / (ones @ ones)
            columns = columns - effects
            filtered = filtered - ones[:, None, None] * effects
        rows = filtered.reshape(self.y.size, -1)
        slopes, _, rank, _ = np.linalg.lstsq(rows[:, :-1], rows[:, -1], _DEPENDENT)
        mixture = np.append(-slopes, 1)
        return _Regression(
            errors=(rows @ mixture).reshape(self.y.shape),
            unfiltered=np.tensordot(columns, mixture, 1),
            theta=slopes[self.x.shape[2] :],
            rank=int(rank),
        )

    def _spatial(self, place: np.ndarray) -> tuple[float, float]:
        rho = place[self.traits] if self.spec.has_rho else 0.0
        lam = place[-1] if self.spec.has_lambda else 0.0
        return rho, lam

    def _filters(self, place: np.ndarray, traits: np.ndarray) -> _Filters:
        exponents = place[: self.traits]
        w, derivatives = self.links.with_derivatives(exponents, traits)
        lags = self.sources[: len(self.y)]
        lag_derivatives = dict.fromkeys(traits, lags)
        if lags.size:
            lags, lag_derivatives = self._lags(exponents, traits)
        return _Filters(w, *self._spatial(place), derivatives, lags, lag_derivatives)

    def _lags(self, exponents: np.ndarray, traits: np.ndarray) -> tuple[np.ndarray, dict]:
        """With K marking the known values, W S is WS / WK, and its slope (DS - DK WS / WK) / WK."""
        w, derivatives = self.pool_links.with_derivatives(exponents, traits)
        values = np.nan_to_num(self.sources)
        known = np.isfinite(self.sources).astype(float)
        weight = _times(w, known)
        weight[weight == 0] = 1
        lags = _times(w, values) / weight
        slopes = {
            trait: (_times(d, values) - lags * _times(d, known)) / weight
            for trait, d in derivatives.items()
        }
        n = len(self.y)
        slopes = {trait: _within(self.spec, slope[:n]) for trait, slope in slopes.items()}
        return _within(self.spec, lags[:n]), slopes

    def _through_errors(self, filters: _Filters) -> Evaluation:
        """The part that holds the data. Its slopes are

        by an exponent    (lambda e'D u + (B'e)'(rho D y + D S theta)) / sigma2
        by rho            (B'e)'W y / sigma2
        by lambda         e'W u / sigma2
        """
        w, rho, lam, derivatives, _, lag_derivatives = filters
        errors, unfiltered, theta, _ = self._regress(filters)
        sigma2 = np.mean(errors**2)
        back = errors - lam * (w.T @ errors) if lam else errors
        gradient = np.zeros(self.size)
        for trait, d in derivatives.items():
            lagged = rho * (d @ self.y) + lag_derivatives[trait] @ theta
            gradient[trait] = lam * np.vdot(errors, d @ unfiltered) + np.vdot(back, lagged)
        if self.spec.has_rho:
            gradient[self.traits] = np.vdot(back, w @ self.y)
        if self.spec.has_lambda:
            gradient[-1] = np.vdot(errors, w @ unfiltered)
        return Evaluation(-errors.size / 2 * (np.log(2 * np.pi * sigma2) + 1), gradient / sigma2)

    def at(self, place: np.ndarray, wanted: np.ndarray) -> Evaluation:
        """The gradient is zero but in the `wanted` directions, each of which costs a factor."""
        filters = self._filters(place, np.flatnonzero(wanted[: self.traits]))
        loglik, gradient = self._through_errors(filters)
        weights = filters.w.data
        periods = self.y.shape[1]
        for own in range(self.traits, self.size):
            directions = {trait: place[own] * d.data for trait, d in filters.derivatives.items()}
            if wanted[own]:
                directions[own] = weights
            log_det, slopes = self.links.log_det(place[own] * weights, list(directions.values()))
            loglik += periods * log_det
            gradient[list(directions)] += periods * slopes
        return Evaluation(float(loglik), np.where(wanted, gradient, 0.0))

    def gradient_changes(self, place: np.ndarray, signs: Iterable[np.ndarray]) -> np.ndarray:
        """How the gradient would differ, had each area's errors these signs: a row for each set."""
        filters = self._filters(place, np.arange(self.traits))
        w, rho, lam, *_ = filters
        errors = self._regress(filters).errors
        solvers = [factor.solver(factor.identity_minus(w, own))[0] for own in (lam, rho) if own]
        gradients = []
        for flips in signs:
            change = (flips[:, None] - 1) * errors
            for solve in solvers:
                change = solve(change)
            gradients.append(replace(self, y=self.y + change)._through_errors(filters).gradient)
        return np.asarray(np.array(gradients) - self._through_errors(filters).gradient)


def _times(w: sparse.csr_array, cube: np.ndarray) -> np.ndarray:
    return np.asarray(w @ cube.reshape(len(cube), -1)).reshape(cube.shape)


def _within(spec: Spec, cells: np.ndarray) -> np.ndarray:
    """Cells by area and period, less any area effects."""
    return cells - cells.mean(axis=1, keepdims=True) if spec.unit_effects else cells
