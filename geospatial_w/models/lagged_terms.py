"""The lags of X in a design: the model's own WX, and the terms that a formula writes as W(x).

In a model with Wy, W is cut to the sample for WX as for Wy. In any other, and for W(x) in every
model, a neighbour counts wherever its x is known, even if it lacks y.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..core.alignment.rows import in_id_order, positions, usable
from ..core.formula.columns import Columns, columns_in, evaluate, split_terms
from ..core.formula.structure import Structure
from ..core.formula.tokens import argument_of, lag_calls
from ..core.matrix import Matrix
from ..errors import InputError, caution, collect_notes, counted, few, note
from ..weights.algebra import transformed
from .design import Design, Lagged, LagMatrix
from .lagged_intercept import linked_rows_sum_alike, wanted_terms
from .pool import Pool
from .spec import WIDER

_MUCH_WEIGHT = 0.05
_NO_INTERCEPT = re.compile(r"-\s*1\s*$")


class RightSide(NamedTuple):
    """`own` is a formula's right side less its terms W(x), and `written` holds each such x."""

    own: str
    written: list[str]

    @classmethod
    def of(cls, right: str, columns: Collection[object]) -> "RightSide":
        """A W(x) that also stands within another term stays, to be worked out as a column.

        >>> RightSide.of("a + W(a) + W(a - b) + b:W(b)", ["a", "b"])
        RightSide(own='a + b:W(b)', written=['a', 'I(a - b)'])
        """
        calls = lag_calls(right, columns)
        if not calls:
            return cls(right, [])
        parts = split_terms(_NO_INTERCEPT.sub("+ 0", right), "+")
        whole = [part for part in parts if calls.count(part) == 1]
        whole = [call for call in whole if not lag_calls(argument_of(call), columns)]
        own = " + ".join(part for part in parts if part not in whole)
        return cls(own or "1", [_as_term(argument_of(call), columns) for call in whole])

    @property
    def terms(self) -> str:
        return " + ".join([self.own, *self.written])


def _as_term(expression: str, columns: Collection[object]) -> str:
    if len(split_terms(expression)) != 1 or len(split_terms(expression, ":")) != 1:
        raise InputError(
            f"W({expression}) must hold one column or expression. Write W(a) + W(b) for two lags, "
            "and W(a * b) for the lag of a product."
        )
    try:
        is_one = Structure.of(expression, columns).skeleton == "_v0_"
    except InputError:  # arithmetic, which a formula takes only within I()
        is_one = False
    return expression if is_one else f"I({expression})"


def refuse_lagged_outcome(
    right: str, outcome: Collection[str], columns: Collection[object]
) -> None:
    for call in lag_calls(right, columns):
        if outcome and set(outcome) <= set(columns_in(call, columns)):
            raise InputError(
                f"{call} is the lag of the outcome, which depends on each area's own y, so that it "
                "cannot be an ordinary regressor. Leave it out and use --model lag, whose rho is "
                "its coefficient."
            )


def with_lagged_terms(
    design: Design, x: Columns, right: RightSide, data: pd.DataFrame, period: np.ndarray
) -> Design:
    """`x` holds the columns of `design.terms`. `period` is that of each row of the data, or -1."""
    spec = design.spec
    written = _terms_of(" + ".join(right.written), design) if right.written else []
    of_model = []
    if spec.has_wx:
        chosen = [x.names[place] for place in x.find(spec.lag_terms, "--lag-terms")] or design.names
        of_model = [name for name in chosen if name in design.names and name != "Intercept"]
        if not (of_model or written):
            raise InputError(
                f"--model {spec.model} lags the regressors, but the formula has none. Add one."
            )
    layers = list(dict.fromkeys([*written, *of_model]))
    lends = np.array([name in written or not spec.has_rho for name in layers])
    places = positions(data, design.whole)
    pool, row_of = _pool(design, x, layers, lends, places, period)

    design = replace(design, pool=pool, lags=(_lag_matrix(design, pool, "", design.whole),))
    design = with_lags_of(design, written, layers, "W({})", written=True)
    if not spec.lag_weights:
        others = [name for name in of_model if name not in written]
        return with_lags_of(design, others, layers, "W_{}")
    for label, weights in spec.lag_weights.items():
        other = _under_pools_ids(usable(Matrix.of(weights)), label, design, data, pool, row_of)
        lags = (*design.lags, _lag_matrix(design, pool, f"[{label}]", other))
        design = replace(design, lags=lags)
        design = with_lags_of(design, of_model, layers, f"W[{label}]_{{}}", len(lags) - 1)
    return design


def with_lags_of(
    design: Design,
    terms: Sequence[str],
    layers: Sequence[str],
    name: str,
    matrix: int = 0,
    *,
    written: bool = False,
) -> Design:
    """With the lags of these terms as further regressors. A row without neighbours gets zero."""
    assert design.pool is not None
    sources = [layers.index(term) for term in terms]
    columns = np.nan_to_num(design.pooled_lags(design.pool, matrix)[:, sources])
    lagged = [
        Lagged(len(design.names) + place, term, sources[place], matrix, written)
        for place, term in enumerate(terms)
    ]
    return replace(
        design,
        x=np.hstack([design.x, columns]),
        names=[*design.names, *(term.join(name.rsplit("{}", 1)) for term in terms)],
        lagged=(*design.lagged, *lagged),
    )


def with_all_lags(design: Design) -> Design:
    """The wider model of one with Wy: it also has each lag of a regressor that adds something."""
    spec = design.spec
    terms = [term for term in design.slopes if term not in [lag.term for lag in design.lagged]]
    terms = [term for term in terms if term != spec.regime]
    cells = own_cells(design, design.x[:, [design.names.index(term) for term in terms]])
    pool = design.pool or Pool(design.matrix.ids, cells[..., :0])
    cells = np.pad(cells, [(0, len(pool.ids) - len(cells)), (0, 0), (0, 0)], constant_values=np.nan)
    layers = [*[""] * pool.values.shape[2], *terms]
    wide = replace(
        design,
        spec=replace(spec, model=WIDER.get(spec.model, spec.model)),
        pool=Pool(pool.ids, np.dstack([pool.values, cells])),
        lags=design.lags or (LagMatrix("", design.w, design.w),),
    )
    wide = with_lags_of(wide, terms, layers, "W_{}")
    endogenous = [design.names[place] for place in design.endogenous]
    added = [lag.column for lag in wide.lagged[len(design.lagged) :] if lag.term in endogenous]
    lagged = {f"W_{name}": design.lag(column) for name, column in design.instruments.items()}
    if lagged and design.has_constant and not linked_rows_sum_alike(design.w):
        lagged["WW_Intercept"] = design.lag(design.lag(np.ones(len(design.y))))  # for x's origin
    wide = replace(
        wide, endogenous=(*design.endogenous, *added), instruments=design.instruments | lagged
    )
    wide = wide.without_redundant()
    return wide.with_intercept_terms({**design.intercept_terms, **wanted_terms(wide)})


def _terms_of(text: str, design: Design) -> list[str]:
    with collect_notes():  # all said of the formula as a whole
        return [name for name in evaluate(text, design.variables).names if name != "Intercept"]


def _lag_matrix(design: Design, pool: Pool, label: str, whole: Matrix) -> LagMatrix:
    own = Pool(design.matrix.ids, pool.values).cut(whole, design.spec.transform)
    return LagMatrix(label, pool.cut(whole, design.spec.transform), own)


def _under_pools_ids(
    other: Matrix, label: str, design: Design, data: pd.DataFrame, pool: Pool, row_of: np.ndarray
) -> Matrix:
    """Weights of `lag_weights`, which may spell the ids in another way than W does."""
    places = positions(data, other)[row_of]
    if (lacking := places[: len(design.matrix)] < 0).any():
        raise InputError(
            f"The weights {label} lack {few(design.matrix.ids[lacking])}. Build them on the same "
            "areas."
        )
    return replace(other.take(places[places >= 0]), ids=pool.ids[places >= 0])


def own_cells(design: Design, columns: np.ndarray) -> np.ndarray:
    """The rows' columns by area and period. Households give their district's means."""
    return design.means(columns)[:, None] if design.spec.grouped else design.by_area(columns)


def _pool(
    design: Design,
    x: Columns,
    layers: list[str],
    lends: np.ndarray,
    places: np.ndarray,
    period: np.ndarray,
) -> tuple[Pool, np.ndarray]:
    """The pool, and a row of the data for each of its areas. `lends` is by layer."""
    sources = [x.names.index(name) for name in layers]
    cells = own_cells(design, x.values[:, sources])
    row_of = design.rows[np.unique(design.area, return_index=True)[1]]
    others = np.flatnonzero((places >= 0) & (period >= 0) & ~np.isin(places, places[row_of]))
    if not (len(others) and lends.any()):
        return Pool(design.matrix.ids, cells), row_of
    values = _known_terms(design, x, design.source.iloc[others])[:, sources]
    values[:, ~lends] = np.nan
    known = np.isfinite(values).any(axis=1)
    others = others[known]
    means = pd.DataFrame(values[known]).groupby([places[others], period[others]]).mean()
    areas, first = np.unique(places[others], return_index=True)
    order = in_id_order(design.whole.ids[areas])
    lent = np.full((len(areas), *cells.shape[1:]), np.nan)
    if len(areas):
        area, times = (means.index.get_level_values(level) for level in (0, 1))
        lent[np.searchsorted(areas, area), times] = means
        note(
            f"{counted(len(areas), 'area')} outside the sample still count in their neighbours' "
            f"lags of {few(np.array(layers)[lends])}, wherever those values are known."
        )
    ids = design.matrix.ids.append(design.whole.ids[areas[order]])
    return Pool(ids, np.concatenate([cells, lent[order]])), np.append(row_of, others[first[order]])


def _known_terms(design: Design, x: Columns, rows: pd.DataFrame) -> np.ndarray:
    """The columns of X for rows outside the sample, with NaN where a term cannot be worked out."""
    sample = design.variables
    filled = sample.iloc[np.zeros(len(rows), int)].reset_index(drop=True)
    unknown = np.zeros((len(rows), len(x.names)), bool)
    with collect_notes():
        for name in sample.columns:
            cells = rows[name].reset_index(drop=True)
            is_known = cells.notna()
            try:
                trial = filled.assign(**{name: cells.where(is_known, filled[name])})
                evaluate(design.terms, trial, like=x, finite=False)
            except InputError:  # a category that the sample lacks has no column
                is_known = cells.isin(sample[name])
            filled[name] = cells.where(is_known, filled[name])
            unknown |= np.outer(~is_known, x.made_of(name))
        values = evaluate(design.terms, filled, like=x, finite=False).values
    return np.where(unknown | ~np.isfinite(values), np.nan, values)


def check_weight_lost(design: Design) -> None:
    """In a model with Wy, the neighbours that have left the sample cannot be made to count."""
    whole = design.whole.without_diagonal()
    places = whole.ids.get_indexer(design.matrix.ids)
    rows = transformed(whole, design.spec.transform).values[places]
    lost = 1 - rows[:, places].sum() / rows.sum()
    if lost > _MUCH_WEIGHT:
        caution(
            f"The areas outside the sample held {lost:.0%} of the weight of those in it. Wy has to "
            "leave them out, which tends to shrink rho and the spillovers. With --model slx or "
            "sdem, a neighbour counts wherever its x is known."
        )


def check_lags_can_change(design: Design) -> None:
    """Weights are ranked and learned only if all that depends on them is a term of its own."""
    if inner := lag_calls(f"{design.formula.split('~')[0]} + {design.terms}", ()):
        raise InputError(
            f"Weights cannot be ranked or learned while {few(inner)} is part of the outcome or of "
            "another term. Add that lag to the data as a column, or write it as a term by itself."
        )


def with_weights(design: Design, whole: Matrix) -> Design:
    """The design under other weights, which must have all of its areas."""
    own = whole.take(whole.ids.get_indexer(design.matrix.ids)).without_diagonal()
    w = transformed(own, design.spec.transform).values
    pooled = design.pool.cut(whole, design.spec.transform) if design.pool else w
    return with_scaled_weights(replace(design, whole=whole), w, pooled)


def with_scaled_weights(design: Design, w: sparse.csr_array, pooled: sparse.csr_array) -> Design:
    """Under `w` between the design's areas and `pooled` between its pool's, with X lagged afresh.

    The lagged intercepts stay, and gain any that `w` needs beyond them. A mix of two designs that
    share their terms needs none.
    """
    other = replace(design, matrix=design.matrix.with_values(w))
    if design.pool and (lagged := design.lagged_by_w):
        other = replace(other, lags=(LagMatrix("", pooled, other.w), *design.lags[1:]))
        x = design.x.copy()
        lags = np.nan_to_num(other.pooled_lags(design.pool, 0))
        x[:, [lag.column for lag in lagged]] = lags[:, [lag.source for lag in lagged]]
        other = replace(other, x=x)
    terms = dict(design.intercept_terms)
    for name, column in wanted_terms(other).items():
        if not other.spans(column):
            terms[f"{name}[new]" if name in terms else name] = column
    return other.with_intercept_terms(terms)
