"""A model's numbers, and the operations that follow from how its rows are arranged."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..core.matrix import Matrix
from ..core.rank import independent
from .absorber import Absorber, Factor
from .covariance.conley import ConleyKernel
from .pool import Pool
from .spec import Effects, Model, Spec

TIME_LAGS = ("y_lag", "W_y_lag")
_MOST_DUMMIES = 4  # a category with more, such as the state or the year, is only held constant
_ABSORBED = 1e-9  # a column with less of its length left by the fixed effects is taken for zero


@dataclass(frozen=True)
class Lagged:
    """Column `column` of X is the lag of `term` under `Design.lags[matrix]`.

    The term need not be a regressor itself. It is layer `source` of the design's pool.
    A lag is `written` if the formula has it as W(term), and is not the model's own.
    """

    column: int
    term: str
    source: int
    matrix: int = 0
    written: bool = False


class LagMatrix(NamedTuple):
    """Weights that lag X: between the pool's areas, and between the model's own.

    `label` is '' for the model's W, and else the name in brackets that its terms carry.
    """

    label: str
    pooled: sparse.csr_array
    own: sparse.csr_array


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """The rows of a model, in any order. Each carries the codes of its area and its period.

    `area` is each row's place in `matrix`, and `period` its place in `periods`. A cross-section has
    one period. `rows` are the rows' positions in the user's data and `labels` their index there.

    `intercept_terms` holds the lagged intercepts that the model calls for; those that add something
    are also among the columns of `x`, at `intercept_columns`. `notes` are those made while the rows
    were chosen. `clusters` numbers each row's cluster from 0.

    `terms` is the formula's right side, with x in the place of a term W(x), and `variables` holds
    the columns that it names. `source` has the model's columns for all of the user's rows, and
    `whole` is W before it was cut and scaled.
    """

    spec: Spec
    formula: str
    y: np.ndarray
    x: np.ndarray
    names: list[str]
    matrix: Matrix
    area: np.ndarray
    period: np.ndarray
    rows: np.ndarray
    labels: pd.Index
    periods: pd.Index
    variables: pd.DataFrame
    terms: str
    source: pd.DataFrame
    whole: Matrix
    lagged: tuple[Lagged, ...] = ()
    lags: tuple[LagMatrix, ...] = ()
    pool: Pool | None = None
    regime: np.ndarray | None = None
    endogenous: tuple[int, ...] = ()
    instruments: dict[str, np.ndarray] = field(default_factory=dict)
    intercept_terms: Mapping[str, np.ndarray] = field(default_factory=dict)
    intercept_columns: tuple[int, ...] = ()
    case_weights: np.ndarray | None = None
    clusters: np.ndarray | None = None
    kernel: ConleyKernel | None = None
    outcome_columns: tuple[str, ...] = ()
    simulated: bool = False
    notes: tuple[str, ...] = ()

    @property
    def w(self) -> sparse.csr_array:
        return self.matrix.values

    @cached_property
    def sizes(self) -> np.ndarray:
        """The number of rows of each area."""
        return np.bincount(self.area, minlength=len(self.matrix))

    @cached_property
    def precisions(self) -> np.ndarray:
        """The case weights, or ones."""
        return np.ones(len(self.y)) if self.case_weights is None else self.case_weights

    @cached_property
    def _averaging(self) -> sparse.csr_array:
        shares = self.precisions / np.bincount(self.area, self.precisions)[self.area]
        return sparse.csr_array((shares, (self.area, np.arange(len(self.y)))))

    @property
    def factors(self) -> dict[str, np.ndarray]:
        """The codes of each factor that has fixed effects."""
        codes = {"unit": self.area} if self.spec.unit_effects else {}
        return codes | ({"time": self.period} if self.spec.time_effects else {})

    def absorber(self, lam: float = 0.0) -> Absorber:
        """For columns that were filtered by `lam`.

        The filter only mixes the areas' effects, but scales a period's by 1 - lambda W1.
        """
        if not (lam and self.spec.time_effects):
            return self._absorber
        loadings = {"time": 1 - lam * self.lag(np.ones(len(self.y)))}
        factors = [Factor(codes, loadings.get(name, 1.0)) for name, codes in self.factors.items()]
        return Absorber(factors, self.precisions)

    @cached_property
    def _absorber(self) -> Absorber:
        return Absorber(list(map(Factor, self.factors.values())), self.precisions)

    @property
    def absorbed(self) -> int:
        """The number of fixed effects."""
        return self._absorber.rank

    @property
    def parameter_count(self) -> int:
        """Coefficients, fixed effects and variances."""
        variances = 2 if self.spec.effects == "random" else 1
        return len(self.names) + len(self.spatial_names) + self.absorbed + variances

    @property
    def time_lag_columns(self) -> list[int]:
        """The places of last period's y and Wy, in a dynamic model."""
        return [self.names.index(name) for name in TIME_LAGS] if self.spec.dynamic else []

    @property
    def own_columns(self) -> list[int]:
        """The places of the regressors that are neither lags nor lagged intercepts."""
        spatial = {*self.intercept_columns, *self.time_lag_columns}
        spatial.update(lag.column for lag in self.lagged)
        return [place for place in range(len(self.names)) if place not in spatial]

    @property
    def slopes(self) -> list[str]:
        """The names of `own_columns`, less the intercept."""
        return [self.names[place] for place in self.own_columns if self.names[place] != "Intercept"]

    @cached_property
    def of_interest(self) -> list[int]:
        """The regressors that a reader would test: no intercept, and no dummy of a long set."""
        sets = [re.sub(r"\[[^\]]*\]", "[]", name) for name in self.names]
        sizes = Counter(sets)
        return [
            place
            for place, name in enumerate(sets)
            if sizes[name] <= _MOST_DUMMIES
            and name != "Intercept"
            and place not in self.intercept_columns
        ]

    @property
    def lagged_by_w(self) -> list[Lagged]:
        """The lags that change with the model's W, unlike those of `lag_weights`."""
        return [lag for lag in self.lagged if not self.lags[lag.matrix].label]

    def pooled_lags(self, pool: Pool, matrix: int) -> np.ndarray:
        """By row and layer of the pool; NaN where no neighbour's value is known."""
        return pool.lags(self.lags[matrix].pooled, self.spec.transform)[self.area, self.period]

    def means(self, columns: np.ndarray) -> np.ndarray:
        """By area, under any case weights."""
        return self._averaging @ columns

    def by_area(self, columns: np.ndarray) -> np.ndarray:
        """Rows laid out by area and then by period. A cell that has no row is zero."""
        cells = np.zeros((len(self.matrix), len(self.periods), *columns.shape[1:]), columns.dtype)
        cells[self.area, self.period] = columns
        return cells

    def by_period(self, columns: np.ndarray) -> np.ndarray:
        """Rows laid out by period and then by area."""
        return self.by_area(columns).swapaxes(0, 1)

    def across_areas(
        self, operate: Callable[[np.ndarray], np.ndarray], columns: np.ndarray
    ) -> np.ndarray:
        """Apply an operation on areas in each period, or to the districts' means."""
        if self.spec.grouped:
            return operate(self.means(columns))[self.area]
        if not columns.size:
            return columns
        cells = self.by_area(columns)
        return operate(cells.reshape(len(cells), -1)).reshape(cells.shape)[self.area, self.period]

    def lag(self, columns: np.ndarray) -> np.ndarray:
        return self.across_areas(self.w.dot, columns)

    def filtered(self, columns: np.ndarray, lam: float) -> np.ndarray:
        return columns - lam * self.lag(columns) if lam else columns

    @cached_property
    def wy(self) -> np.ndarray:
        """A column for each rho."""
        if not self.spec.has_rho:
            return np.empty((len(self.y), 0))
        lag = self.lag(self.y)[:, None]
        if self.regime is None:
            return lag
        return lag * np.column_stack([self.regime, ~self.regime])

    @property
    def spatial_names(self) -> list[str]:
        names = []
        if self.spec.has_rho:
            names = ["rho"] if self.regime is None else ["rho_1", "rho_0"]
        return [*names, "lambda"] if self.spec.has_lambda else names

    def within(self, columns: np.ndarray, lam: float = 0.0) -> np.ndarray:
        """What the fixed effects leave of some columns, which were filtered by `lam`."""
        return self.absorber(lam).within(columns)

    def weighted(self, columns: np.ndarray) -> np.ndarray:
        """Each row times the root of its case weight."""
        return columns if self.case_weights is None else (columns.T * np.sqrt(self.case_weights)).T

    def whitened(self, columns: np.ndarray, phi: float = 0.0, lam: float = 0.0) -> np.ndarray:
        """`within` and `weighted`; or partly demeaned, for a random effect of `phi` sigma2."""
        if not phi:
            return self.weighted(self.within(columns, lam))
        share = 1 - 1 / np.sqrt(1 + self.sizes * phi)
        return columns - (self.means(columns).T * share).T[self.area]

    def is_absorbed(self, columns: np.ndarray) -> np.ndarray:
        """For each column, whether the fixed effects leave nothing of it."""
        left = np.linalg.norm(self.within(columns), axis=0)
        return np.asarray(left <= _ABSORBED * np.linalg.norm(columns, axis=0))

    def informative(self, columns: np.ndarray) -> list[int]:
        """The columns that add something to the fixed effects and to those before them."""
        return independent(np.where(self.is_absorbed(columns), 0.0, self.within(columns)))

    def spans(self, column: np.ndarray) -> bool:
        """Whether a column is a combination of the regressors and the fixed effects."""
        return len(self.names) not in self.informative(np.column_stack([self.x, column]))

    @property
    def has_constant(self) -> bool:
        return "Intercept" in self.names or self.spans(np.ones(len(self.y)))

    def _keeping(self, places: Sequence[int]) -> "Design":
        """With only these columns of X."""
        new = {old: place for place, old in enumerate(places)}
        lagged = tuple(replace(g, column=new[g.column]) for g in self.lagged if g.column in new)
        return replace(
            self,
            x=self.x[:, places],
            names=[self.names[place] for place in places],
            lagged=lagged,
            endogenous=tuple(new[place] for place in self.endogenous if place in new),
            intercept_columns=tuple(new[p] for p in self.intercept_columns if p in new),
        )

    def without_lags(self, lags: Sequence[Lagged]) -> "Design":
        dropped = {lag.column for lag in lags}
        return self._keeping([place for place in range(len(self.names)) if place not in dropped])

    def with_columns(self, columns: np.ndarray, names: list[str]) -> "Design":
        """With those of these regressors that add something."""
        wider = replace(self, x=np.column_stack([self.x, columns]), names=[*self.names, *names])
        return wider.without_redundant()

    def without_redundant(self) -> "Design":
        return self._keeping(self.informative(self.x))

    def with_intercept_terms(self, terms: Mapping[str, np.ndarray]) -> "Design":
        """With these lagged intercepts in place of its own. Two regimes each get theirs."""
        others = [p for p in range(len(self.names)) if p not in self.intercept_columns]
        bare = replace(self._keeping(others), intercept_terms=terms)
        if not terms:
            return bare
        columns = {f"{name}_" if name in bare.names else name: c for name, c in terms.items()}
        if self.regime is not None:
            columns |= {f"{n}:{self.spec.regime}": c * self.regime for n, c in columns.items()}
        width = len(bare.names)
        marked = replace(bare, intercept_columns=tuple(range(width, width + len(columns))))
        return marked.with_columns(np.column_stack(list(columns.values())), list(columns))

    def with_effects(self, effects: Effects) -> "Design":
        """Under other effects: with the intercepts that they need, without what they absorb."""
        return self._under(effects, np.ones(len(self.y)), ["Intercept"])

    def with_time_dummies(self, effects: Effects) -> "Design":
        dummies = np.eye(len(self.periods))[self.period]
        return self._under(effects, dummies, [f"period {period}" for period in self.periods])

    def _under(self, effects: Effects, columns: np.ndarray, names: list[str]) -> "Design":
        other = replace(self, spec=replace(self.spec, effects=effects)).with_columns(columns, names)
        if self.spec.unit_effects and not other.spec.unit_effects:  # they had absorbed these
            return other.with_intercept_terms(self.intercept_terms)
        return other

    def nested(self, model: Model, *, keep_intercepts: bool | None = None) -> "Design":
        """A simpler model on the same rows.

        By default it keeps the lagged intercepts if it has Wy or WX, or if they were asked for.
        """
        spec = replace(self.spec, model=model)
        if keep_intercepts is None:
            is_written = any(lag.written for lag in self.lagged)
            keep_intercepts = spec.has_rho or spec.has_wx or is_written or bool(spec.lag_intercept)
        simpler = replace(self, spec=spec)
        if not spec.has_wx:
            simpler = simpler.without_lags([lag for lag in self.lagged if not lag.written])
            simpler = replace(simpler, spec=replace(spec, lag_weights=None))
        return simpler if keep_intercepts else simpler.with_intercept_terms({})

    def labelled(self, values: np.ndarray, name: str) -> pd.Series:
        """Values by row, back in the order of the user's data."""
        order = np.argsort(self.rows)
        return pd.Series(values[order], self.labels[order], name=name)
