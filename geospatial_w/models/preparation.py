"""From a formula, a frame and weights to a Design: choosing the rows, and checking the terms."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..core.alignment.rows import in_id_order, note_outside, positions, unique_positions, usable
from ..core.formula.columns import (
    as_response,
    as_term,
    check_sides,
    columns_in,
    complete_rows,
    evaluate,
)
from ..core.formula.tokens import lag_calls
from ..core.matrix import Matrix
from ..core.origin import Origin
from ..core.rank import check_rank
from ..errors import InputError, caution, collect_notes, counted, few, no_column, note
from ..spelling import either
from ..weights.algebra import transformed
from ..weights.islands import without_islands
from ..weights.lags import with_lags
from .covariance.coarse import check_coarse_regressors
from .covariance.columns import with_error_columns
from .covariance.dependence import is_nested
from .design import TIME_LAGS, Design
from .estimators.refusals import check_supported
from .instruments.choice import with_instruments
from .lagged_intercept import linked_rows_sum_alike, wanted_terms
from .lagged_terms import RightSide, check_weight_lost, refuse_lagged_outcome, with_lagged_terms
from .panels import timeline
from .spec import Spec


def prepare(
    formula: str, data: pd.DataFrame, whole: Matrix, spec: Spec, also_needed: Sequence[str] = ()
) -> Design:
    """The design, which keeps the notes of its making. Rows lacking `also_needed` leave too."""
    check_supported(spec)
    with collect_notes(relay=True) as notes:
        design = _prepare(formula, data, whole, spec, also_needed)
    return replace(design, notes=tuple(notes))


def _prepare(
    formula: str, data: pd.DataFrame, whole: Matrix, spec: Spec, also_needed: Sequence[str]
) -> Design:
    if not isinstance(formula, str) or formula.count("~") != 1 or not formula.split("~")[0].strip():
        raise InputError(f"{formula!r} is not a formula. Write one as 'y ~ x1 + x2'.")
    places = (unique_positions if spec.is_cross_section else positions)(data, whole)
    note_outside(data, places)
    labels = data.index
    options = (spec.time, spec.regime, spec.cluster, spec.case_weights)
    named = [column for column in options if column is not None]
    for column in named:
        if column not in data.columns and column in labels.names:
            data = data.assign(**{column: labels.get_level_values(column)})
        if column not in data.columns:
            raise no_column(column, data.columns)
    left, right_text = formula.split("~")
    outcome = tuple(columns_in(left, data.columns))
    refuse_lagged_outcome(right_text, outcome, data.columns)
    right = RightSide.of(right_text, data.columns)
    outside = [*spec.instruments, *spec.lag_instruments]
    source = data
    data = _with_inner_lags(data, [left, right.own, *outside], whole, spec)
    outside = [as_term(name, data.columns) for name in outside]
    needed = [*columns_in(" ".join([left, right.terms, *outside]), data.columns), *named]
    rows, period, periods = _usable(formula, data, [*needed, *also_needed], places, whole, spec)
    if spec.time is not None and spec.time not in labels.names:
        labels = data.set_index(spec.time, append=True).index

    areas = np.unique(places[rows])
    if len(absent := whole.ids.delete(np.unique(places[places >= 0]))):
        note(f"{counted(len(absent), 'area')} without rows in the data left W: {few(absent)}.")
    areas = areas[in_id_order(whole.ids[areas])]
    if whole.origin.drop_islands:
        areas = _linked(whole, areas)
    area = pd.Index(areas).get_indexer(places[rows])
    order = np.lexsort((area, period))
    order = order[area[order] >= 0]
    rows, area, period = rows[order], area[order], period[order]
    matrix = transformed(usable(whole.take(areas)), spec.transform)
    check_sides(left, right.own, data.columns)
    learned = either("-w learned", "The fit that learn_weights returns")
    whole.origin.doubt_outcome(outcome, f"{learned} allows for that.")
    y = evaluate(as_response(left), data.iloc[rows])
    first = int(spec.dynamic)  # a dynamic model's first period gives only the y_lag of the next
    cells = pd.MultiIndex.from_arrays([area, period])
    kept = period >= first
    rows, area, period = rows[kept], area[kept], period[kept] - first
    frame = data.iloc[rows]
    every_term = x = evaluate(right.terms, frame)
    if right.written:
        own = evaluate(right.own, frame).names
        x = x.take([place for place, name in enumerate(x.names) if name in own])
    if len(y.names) != 1 or "[" in y.names[0].replace(left.strip().strip("`"), ""):
        raise InputError(f"The left of the formula must be one numeric column, not {few(y.names)}.")
    if (spec.unit_effects or spec.time_effects) and "Intercept" in x.names[:1]:
        x = x.take(range(1, len(x.names)))
    design = Design(
        spec=spec,
        formula=formula,
        y=y.values[kept, 0],
        x=x.values,
        names=x.names,
        matrix=matrix,
        area=area,
        period=period,
        rows=rows,
        labels=labels[rows],
        periods=periods[first:],
        variables=pd.DataFrame(
            {name: frame[name].array for name in columns_in(right.terms, frame.columns)},
            frame.index,
        ),
        terms=right.terms,
        source=data[list(dict.fromkeys([*columns_in(formula, source.columns), *needed]))],
        whole=whole,
        outcome_columns=outcome,
        simulated=Origin.of(data).simulated,
    )
    design = with_error_columns(design, frame)
    if spec.has_rho:
        check_weight_lost(design)
    if spec.has_wx or right.written:
        design = with_lagged_terms(design, every_term, right, data, _periods_of(data, design))
    if spec.dynamic:
        earlier = cells.get_indexer(pd.MultiIndex.from_arrays([area, period]))
        design = _with_time_lags(design, y.values[earlier, 0])
    _check_terms(design, y.names[0])
    design = design.with_intercept_terms(wanted_terms(design))
    if design.intercept_columns:
        _check_terms(design, y.names[0])
    if spec.regime is not None:
        design = with_regime(design, _flags(frame[spec.regime]), spec.regime)
    if not spec.has_likelihood:
        design = with_instruments(design, x, frame)
    check_coarse_regressors(design, frame)
    return design


def _with_inner_lags(
    data: pd.DataFrame, texts: list[str], whole: Matrix, spec: Spec
) -> pd.DataFrame:
    """With a column for each W() that is no term by itself, as in z:W(x)."""
    if inner := lag_calls(texts[1], data.columns):
        caution(
            f"{few(dict.fromkeys(inner))} is part of another term, so the impacts take it for a "
            "variable of its own, and do not count it among the effects of what it lags. A shock "
            "does count it."
        )
    return with_lags(data, texts, whole, spec.transform, spec.time)


def _periods_of(data: pd.DataFrame, design: Design) -> np.ndarray:
    """The place of every row's period among the design's, or -1."""
    if design.spec.time is None:
        return np.zeros(len(data), int)
    labels = pd.factorize(data[design.spec.time])[0]
    places = np.full(labels.max() + 2, -1)  # the last is for rows without a period
    places[labels[design.rows]] = design.period
    return places[labels]


def _usable(
    formula: str,
    data: pd.DataFrame,
    needed: list[str],
    places: np.ndarray,
    whole: Matrix,
    spec: Spec,
) -> tuple[np.ndarray, np.ndarray, pd.Index]:
    """The rows that have an area and their values, each one's period, and the periods."""
    rows = np.flatnonzero(places >= 0)
    if not spec.dynamic:
        rows = rows[complete_rows(data.iloc[rows], needed)]
        if spec.time is None:
            return rows, np.zeros(len(rows), int), pd.Index([0])
        return _balanced(data[spec.time], rows, places, whole, spec)
    times = timeline.in_time_order(data[spec.time])
    outcome = columns_in(formula.split("~")[0], data.columns)
    rows = rows[timeline.usable_rows(data.iloc[rows], times.iloc[rows], outcome, needed)]
    rows, period, periods = _balanced(times, rows, places, whole, spec)
    timeline.check_steps(periods)
    note(f"The first period, {periods[0]}, gives only the y_lag of the next.")
    return rows, period, periods


def _linked(whole: Matrix, areas: np.ndarray) -> np.ndarray:
    """Those of `areas` that have a neighbour among them."""
    ids = whole.ids[areas]
    kept = ids.isin(without_islands(whole.take(areas)).ids)
    if not kept.any():  # `usable` has the words for that
        return areas
    if not kept.all():
        lone = ids[~kept]
        note(f"{counted(len(lone), 'area')} dropped, as no neighbour has data: {few(lone)}.")
    return areas[kept]


def _balanced(
    times: pd.Series, rows: np.ndarray, places: np.ndarray, whole: Matrix, spec: Spec
) -> tuple[np.ndarray, np.ndarray, pd.Index]:
    """The rows of a full grid of areas by periods, and each one's period."""
    period, periods = pd.factorize(times.iloc[rows], sort=True)
    periods = pd.Index(periods, name=spec.time)
    if periods.dtype.kind == "f" and (periods % 1 == 0).all():
        periods = periods.astype(np.int64)
    if len(periods) < 2:
        raise InputError(f"{spec.time} has one period only. Leave --time out for a cross-section.")
    area = places[rows]
    if (again := pd.Index(area * len(periods) + period).duplicated()).any():
        pairs = [
            f"{whole.ids[a]} in {periods[p]}"
            for a, p in zip(area[again], period[again], strict=True)
        ]
        raise InputError(
            f"The panel has duplicate rows: {few(pairs)}. Keep one for each area and period."
        )
    counts = np.bincount(area, minlength=len(whole))
    if (short := np.flatnonzero((counts > 0) & (counts < len(periods)))).size:
        short = short[in_id_order(whole.ids[short])]
        gaps = [
            f"{whole.ids[a]} lacks {few(periods.delete(period[area == a]), 3)}" for a in short[:10]
        ]
        found = (
            f"{counted(len(short), 'area')} with gaps "
            f"({'; '.join(gaps)}{'; ...' * (len(short) > 10)})"
        )
        if not (counts == len(periods)).any():
            raise InputError(
                f"The panel is unbalanced, and no area is complete: {found}. Keep fewer periods."
            )
        if not spec.balance:
            raise InputError(
                f"The panel is unbalanced: {found}. Pass --balance to keep the complete areas."
            )
        note(f"To balance the panel, {found} were left out.")
    kept = counts[area] == len(periods)
    return rows[kept], period[kept], periods


def _with_time_lags(design: Design, earlier: np.ndarray) -> Design:
    """`earlier` is each row's y in the period before."""
    if design.spec.time_effects and not linked_rows_sum_alike(design.w):
        raise InputError(
            "--dynamic can remove period effects only if the rows of W sum alike. Use --transform "
            "row, or --effects unit."
        )
    if design.case_weights is not None and not is_nested(design.area, design.case_weights):
        raise InputError(
            f"--case-weights {design.spec.case_weights} changes over time, and then the bias of "
            "--dynamic is not known. Use one weight for each area."
        )
    x = np.column_stack([design.x, earlier, design.lag(earlier)])
    return replace(design, x=x, names=[*design.names, *TIME_LAGS])


def _check_terms(design: Design, response: str) -> None:
    spec = design.spec
    names = design.names
    everything = pd.Index([*names, *design.spatial_names])
    if everything.has_duplicates:
        raise InputError(
            f"{everything[everything.duplicated()][0]} is also the name of a spatial term. Rename "
            "that column."
        )
    count = design.parameter_count
    if len(design.y) <= count:
        raise InputError(
            f"Too few rows: {len(design.y)} for {count} parameters ({few(everything, 8)} and the "
            "variance). Use fewer terms or more areas."
        )
    if spec.grouped and design.sizes.max() == 1:
        raise InputError(
            "--grouped needs several rows for some areas, but each has one. Leave it out."
        )
    both = np.column_stack([design.x, design.y])
    left = design.within(both)
    gone = design.is_absorbed(both)
    if gone[-1] or np.ptp(design.y) == 0:
        raise InputError(
            f"{response} is constant, or varies only with the effects. Choose another variable."
        )
    if design.absorbed and gone.any():
        ways = ["within areas"] * spec.unit_effects + ["within periods"] * spec.time_effects
        raise InputError(
            f"The fixed effects absorb {few(np.array(names)[gone[:-1]], 8)}: no variation is left "
            f"{' and '.join(ways)}. Drop those terms, or choose other --effects."
        )
    beside = " The fixed effects take part in this." if design.absorbed else ""
    remedy = (
        "Drop one of them" + ", or choose the lags with --lag-terms" * spec.has_wx + f".{beside}"
    )
    check_rank(left[:, :-1], names, remedy)
    try:
        check_rank(
            np.column_stack([left[:, :-1], design.within(design.wy), left[:, -1]]),
            [*names, *[f"The lag of {response}"] * design.wy.shape[1], response],
            "Drop those terms, or choose other weights.",
        )
    except InputError as error:
        raise InputError(f"The model is not identified, or fits exactly. {error}") from None


def _flags(cells: pd.Series) -> np.ndarray:
    words = {"true": 1, "yes": 1, "1": 1, "1.0": 1, "false": 0, "no": 0, "0": 0, "0.0": 0}
    flags = cells.astype(str).str.casefold().map(words)
    if flags.isna().any():
        raise InputError(
            f"--regime {cells.name} must be true or false (1 or 0), not "
            f"{cells[flags.isna()].iloc[0]}. To split a continuous variable, "
            + either("add --thresholds.", "use sweep.")
        )
    return flags.to_numpy(bool)


def with_regime(design: Design, regime: np.ndarray, name: str) -> Design:
    """Give each regime its own rho, and its own intercept where that is not there already."""
    linked = regime[design.matrix.neighbour_counts[design.area] > 0]
    if min(linked.sum(), (~linked).sum()) < 3:
        raise InputError(
            f"The regime {name} is true in {regime.sum():,} of {len(regime):,} rows, which leaves "
            "one regime nearly or wholly empty. Leave --regime out for a single rho."
        )
    bare = replace(design.with_intercept_terms({}), regime=regime)
    wider = replace(bare, spec=replace(design.spec, regime=name)).with_columns(regime, [name])
    if len(wider.names) == len(bare.names) and name not in bare.names:
        note(
            f"The regime intercept {name} is absorbed by the effects or the other terms, and was "
            "left out."
        )
    return wider.with_intercept_terms(design.intercept_terms)
