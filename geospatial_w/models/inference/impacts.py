"""Direct, indirect and total impacts, with their standard errors and intervals.

For a term they are the mean diagonal and mean row sum of S^-1 (beta I + theta W), S = I - rho W
(LeSage and Pace 2009, section 2.7). For a variable, each row's own slope takes the place of beta
and theta: S^-1 (diag(D beta) + W diag(D theta)), where D holds the derivatives of the terms.

Both are linear in the coefficients, and multipliers.py gives what multiplies each. Standard errors
are by the delta method. Intervals and p-values follow from those, or from draws.py.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..design import Design
from ..estimate import Estimate, with_inference
from ..numerics.logdet import LogDeterminant
from . import bias
from .derivatives import Variables
from .draws import Draws
from .horizons import ShortRun
from .multipliers import Multipliers

KINDS = ("direct", "indirect", "total")
_TO_KINDS = np.array([[1, 0], [-1, 1], [0, 1]])  # from the direct and the total impact
_FIGURES = ["estimate", "std_error", "p_value", "lower", "upper"]
_Terms = dict[str, int]  # the terms that move together, each with its column of the multipliers


@dataclass(frozen=True, eq=False)
class Impacts:
    """The tables are blank where the model is not stable."""

    estimate: Estimate
    horizon: ShortRun

    @property
    def design(self) -> Design:
        return self.horizon.design

    @property
    def logdet(self) -> LogDeterminant:
        return self.horizon.logdet

    @cached_property
    def _point(self) -> np.ndarray:
        """The curved parameters, as one draw."""
        return self.estimate.values[None, self.horizon.curved]

    @cached_property
    def by_term(self) -> pd.DataFrame:
        design = self.design
        terms = list(dict.fromkeys([*design.slopes, *(lag.term for lag in design.lagged)]))
        if not terms or not self.horizon.is_stable(self._point).item():
            return self._table(terms, None)
        figures = self._figures_under(None)
        return self._table(terms, [figures({term: 0}) for term in terms])

    @cached_property
    def by_variable(self) -> pd.DataFrame:
        """It is blank where a row has no derivative, as sqrt(0) has none."""
        changes = list(Variables(self.design).changes())
        names = [change.name for change in changes]
        if self.by_term["estimate"].isna().all():
            return self._table(names, None)
        if columns := [change.values for change in changes if change.values is not None]:
            figures = self._figures_under(np.nan_to_num(np.hstack(columns)))
        blocks = []
        start = 0
        for change in changes:
            if change.values is None:
                blocks.append(self.by_term.loc[change.terms, _FIGURES].to_numpy())
                continue
            block = figures({term: column for column, term in enumerate(change.terms, start)})
            start += len(change.terms)
            blocks.append(block if np.isfinite(change.values).all() else block * np.nan)
        return self._table(names, blocks)

    def _table(self, names: Sequence[str], blocks: Sequence[np.ndarray] | None) -> pd.DataFrame:
        index = pd.MultiIndex.from_product([names, KINDS], names=["term", "impact"])
        found = pd.DataFrame(np.vstack(blocks) if blocks else np.nan, index, _FIGURES)
        table = with_inference(found[_FIGURES[:2]], self.estimate.residual_df)
        if self.design.spec.simulates_intervals:
            table[_FIGURES[2:]] = found[_FIGURES[2:]]
        return table

    def _figures_under(self, changes: np.ndarray | None) -> Callable[[_Terms], np.ndarray]:
        """A function from terms to their `_FIGURES`, with a row for each kind of impact."""
        rhos = self.horizon.rhos(self._point)[0]
        multipliers = Multipliers(self.design, self.logdet, rhos, changes)
        draws = self._draws
        if draws is not None:
            weights, arrays = multipliers.along(self.horizon.rhos(draws.curved))
            weights = weights * self.horizon.scales(draws.curved)[:, None]

        def figures(terms: _Terms) -> np.ndarray:
            places, matrices, columns = self._coefficients(terms)
            block = np.full((len(KINDS), len(_FIGURES)), np.nan)
            block[:, :2] = self._by_delta_method(multipliers, places, matrices, columns)
            if draws is not None:
                for kind, contrast in enumerate(_TO_KINDS):
                    loadings = weights @ (contrast @ arrays[:, :, matrices, columns])
                    block[kind, 2:] = draws.summary(loadings, places)
            return block

        return figures

    def _coefficients(self, terms: _Terms) -> tuple[list[int], list[int], list[int]]:
        """Of the terms and their lags: the places in beta, the matrices E, and the columns d."""
        design = self.design
        found = []
        for term, column in terms.items():
            if term in design.names:
                found.append((design.names.index(term), 0, column))
            lags = [lag for lag in design.lagged if lag.term == term]
            found += [(lag.column, 1 + lag.matrix, column) for lag in lags]
        places, matrices, columns = map(list, zip(*found, strict=True))
        return places, matrices, columns

    def _by_delta_method(
        self, multipliers: Multipliers, places: list[int], matrices: list[int], columns: list[int]
    ) -> np.ndarray:
        """Three estimates, and their standard errors."""
        horizon = self.horizon
        beta = self.estimate.values[places]
        scale = horizon.scales(self._point).item()
        rhos_by_curved, scale_by_curved = horizon.derivatives(self._point[0])
        loadings = _TO_KINDS @ multipliers.values[:, matrices, columns]
        if not self.design.spec.has_rho:  # exactly, or rounding would get a p-value
            loadings[KINDS.index("indirect"), np.equal(matrices, 0)] = 0
        by_rhos = multipliers.slopes[:, :, matrices, columns] @ beta @ _TO_KINDS.T
        by_curved = scale * rhos_by_curved @ by_rhos + np.outer(scale_by_curved, loadings @ beta)
        gradient = np.hstack([scale * loadings, by_curved.T])
        used = [*places, *horizon.curved]
        covariance = self.estimate.covariance[np.ix_(used, used)]
        variances = np.einsum("ij,jk,ik->i", gradient, covariance, gradient)
        return np.column_stack([scale * loadings @ beta, np.sqrt(variances.clip(0))])

    @cached_property
    def _draws(self) -> Draws | None:
        is_simulated = self.design.spec.simulates_intervals
        return draws_of(self.estimate, self.horizon) if is_simulated else None


def draws_of(estimate: Estimate, horizon: ShortRun) -> Draws:
    """Around the estimates less their expected bias, and only where the model is stable."""
    design = horizon.design
    df = estimate.residual_df
    covariance = estimate.covariance
    if np.isinf(df):  # sigma2 divides by the rows, and is itself an estimate
        rows = len(design.y) - design.absorbed
        df = max(rows - len(estimate.values), 1)
        covariance = covariance * rows / df
    for centre in (bias.without_bias(design, estimate, horizon.logdet), estimate.values):
        if horizon.is_stable(centre[None, horizon.curved]).item():
            break
    draws = Draws.of(centre, covariance, k=len(design.names), curved=horizon.curved, df=df)
    return draws.where(horizon.is_stable(draws.curved))
