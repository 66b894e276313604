"""Each row's y predicted from all the others, with beta and fixed effects estimated without it.

rho, lambda and the variances keep the whole sample's values. With A = I - rho W, B = I - lambda W
and errors e = B (A y - X beta) of precision V^-1, y has the precision P = (BA)' V^-1 (BA) and the
mean Z beta, where Z = A^-1 X. Generalised least squares without row i then misses y_i by

    (Q y)_i / Q_ii,      Q = P - P Z (Z' P Z)^-1 Z' P                    (Dubrule 1983)

No inverse of A is needed, as P Z = (BA)' V^-1 B X. Fixed area effects count as random ones
of infinite variance.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from ...errors import counted, few, note
from ..design import Design
from ..estimate import Estimate
from ..estimators.random_error import between_solver
from ..estimators.regimes import Regimes
from ..numerics import factor

_NOTHING_LEFT = 1e-8  # of P_ii, in Q_ii: some coefficient rests on row i alone
_BLOCK_ROWS = 500


@dataclass(frozen=True, eq=False)
class _Precision:
    """The factors of P, as operations on columns."""

    design: Design
    rhos: np.ndarray
    lam: float
    phi: float

    @cached_property
    def _between_shares(self) -> np.ndarray:
        """How much of each area's mean error V^-1 keeps."""
        if self.design.spec.unit_effects:
            return np.zeros(len(self.design.sizes))
        return np.asarray(1 / (1 + self.design.sizes * self.phi))

    @cached_property
    def _solve_between(self) -> factor.Solver:
        if self.design.spec.has_unfiltered_effect:
            return between_solver(self.design, self.lam, self.phi)[0]
        return lambda means: self._between_shares[:, None] * means

    def weigh(self, errors: np.ndarray) -> np.ndarray:
        """V^-1 e: deviations from an area's mean count fully, and that mean for less."""
        means = self.design.means(errors)
        kept = errors + (self._solve_between(means) - means)[self.design.area]
        return np.asarray(self.design.precisions[:, None] * kept)

    def _lag_transposed(self, columns: np.ndarray) -> np.ndarray:
        design = self.design
        sizes = design.sizes[:, None] if design.spec.grouped else 1
        return design.across_areas(lambda values: design.w.T @ (sizes * values) / sizes, columns)

    def unfilter(self, columns: np.ndarray) -> np.ndarray:
        """(BA)' times some columns."""
        regime = self.design.regime
        rho = self.rhos.sum() if regime is None else np.where(regime, *self.rhos)[:, None]
        columns = columns - self.lam * self._lag_transposed(columns)
        return np.asarray(columns - self._lag_transposed(rho * columns))

    def diagonal(self) -> np.ndarray:
        """P_ii, as a part between the areas and a part within them."""
        design = self.design
        sizes = design.sizes
        periods = len(design.periods)
        own = design.precisions  # the diagonal of V^-1, without a random effect
        if design.spec.unit_effects:
            own = own - own**2 / np.bincount(design.area, own)[design.area]
        if design.regime is not None:
            regimes = Regimes(design)
            squares = [system.power(2) for system in regimes.systems(self.rhos)]
            pairs = zip(design.by_period(own), regimes.pattern_of.ravel(), strict=True)
            cells = np.array([weights @ squares[place] for weights, place in pairs])
            return cells[design.period, design.area]
        a = factor.identity_minus(design.w, self.rhos.sum())
        b = factor.identity_minus(design.w, self.lam)
        if design.case_weights is not None:
            if design.spec.grouped:  # then it has no spatial terms
                return own
            return _column_squares(b, a, design.by_period(own))[design.period, design.area]
        if design.spec.has_unfiltered_effect:
            solve = self._solve_between
            between = factor.diagonal(lambda e: b.T @ solve(b @ e), len(sizes)) / periods
        else:
            between = _column_squares(b, a, sizes * self._between_shares) / sizes**2
        within = 1 - 1 / sizes  # no lag reaches the differences between one district's households
        if periods > 1:
            within = _column_squares(b, a, within)
        return np.asarray((between + within)[design.area])


def _column_squares(b: sparse.csr_array, a: sparse.csr_array, weights: np.ndarray) -> np.ndarray:
    """Weighted sums of squares of the columns of B A, formed a block of rows at a time."""
    total = np.zeros(weights.shape)
    for start in range(0, a.shape[0], _BLOCK_ROWS):
        block = slice(start, start + _BLOCK_ROWS)
        total += weights[..., block] @ (b[block] @ a).power(2)
    return total


def leave_one_out(design: Design, estimate: Estimate) -> np.ndarray:
    """The predictions, in the order of the design's rows."""
    _, rhos, lam = estimate.split(design)
    explicit = design
    if design.spec.time_effects:
        explicit = design.with_time_dummies("unit" if design.spec.unit_effects else "none")
    precision = _Precision(explicit, rhos, lam, estimate.phi)

    # A basis F of B X for which F' V^-1 F = I, so that P Z (Z' P Z)^-1 Z' P is a plain square.
    basis = np.linalg.qr(explicit.within(design.filtered(explicit.x, lam))).Q
    weighed = precision.weigh(basis) if basis.size else basis
    root = np.linalg.cholesky(basis.T @ weighed)
    basis, weighed = (linalg.solve_triangular(root, f.T, lower=True).T for f in (basis, weighed))

    target = design.filtered(design.y - design.wy @ rhos, lam)[:, None]
    errors = target - basis @ (weighed.T @ target)
    scores = precision.unfilter(precision.weigh(errors))[:, 0]
    known_beta = precision.diagonal()
    diagonal = known_beta - (precision.unfilter(weighed) ** 2).sum(axis=1)

    alone = (diagonal <= _NOTHING_LEFT * known_beta) | (known_beta == 0)
    predictions = design.y - scores / np.where(alone, 1, diagonal)
    if alone.any():
        predictions[alone] = _by_own_regressors(design, alone)
    return np.asarray(predictions)


def _by_own_regressors(design: Design, alone: np.ndarray) -> np.ndarray:
    """For rows that have a coefficient to themselves: least squares on the other rows."""
    ids = design.matrix.ids[np.unique(design.area[alone])]
    note(
        f"Leave-one-out: {counted(alone.sum(), 'row')} with a coefficient that no other row "
        f"informs, as a lone island has, got a prediction by OLS without it: {few(ids)}."
    )
    x = design.x[:, design.own_columns]
    x = x[:, np.ptp(x[~alone], axis=0) > 0]
    x = (x - x[~alone].mean(axis=0)) / x[~alone].std(axis=0)
    mean = design.y[~alone].mean()
    slopes = np.linalg.lstsq(x[~alone], design.y[~alone] - mean, rcond=1e-9)[0]
    return np.asarray(mean + x[alone] @ slopes)
