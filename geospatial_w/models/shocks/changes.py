"""What a stated change does to a model's regressors, or to its outcome."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.alignment.ids import match_ids
from ...core.columns import numeric_column
from ...core.formula.columns import as_response, columns_in, evaluate
from ...core.formula.tokens import lag_calls
from ...core.limits import finite_number
from ...errors import InputError, collect_notes, few
from ...weights.lags import with_lags
from ..design import Design
from ..lagged_terms import own_cells
from ..pool import Pool

Amounts = str | Sequence[str] | Mapping[str, float | str]
Areas = str | int | Sequence[str | int]


class Change(NamedTuple):
    """So much is added to a column, or with `is_share` so many percent of it."""

    column: str
    amount: float
    is_share: bool

    def __str__(self) -> str:
        return f"{self.column} by {self.amount:+,g}{'%' * self.is_share}"


def changes_in(stated: Amounts) -> list[Change]:
    """
    >>> list(map(str, changes_in(["tax=2", "income = -10%"])))
    ['tax by +2', 'income by -10%']
    """
    if isinstance(stated, Mapping):
        pairs = [(str(column), str(amount)) for column, amount in stated.items()]
    else:
        texts = [stated] if isinstance(stated, str) else stated
        pairs = [str(text).rpartition("=")[::2] for text in texts]
    changes = []
    for column, amount in pairs or [("", "")]:
        try:
            number = finite_number("--change", float(amount.strip().removesuffix("%")))
        except ValueError:
            column = ""
        if not column:
            raise InputError(
                f"--change cannot be {stated!r}. Give a column and an amount, as in 'tax=2' or "
                "'income=-10%'."
            )
        changes.append(Change(column.strip().strip("`"), number, amount.strip().endswith("%")))
    return changes


def chosen_areas(design: Design, at: Areas) -> np.ndarray:
    """For each of the design's areas, whether it is named."""
    ids = design.matrix.ids
    given = re.split(r"\s*,\s*", at.strip()) if isinstance(at, str) and at not in ids else at
    names = pd.Index(np.atleast_1d(np.asarray(given, object)).tolist())
    places = match_ids(names, ids)
    remedy = f"Give the ids of areas in the model's sample, such as {ids[0]}."
    if not len(names):
        raise InputError(f"--at names no area. {remedy}")
    if (places < 0).any():
        absent = few(names[places < 0])
        raise InputError(f"--at names {absent}, which the model has no row for. {remedy}")
    return np.isin(np.arange(len(ids)), places)


def is_of_outcome(design: Design, changes: Sequence[Change]) -> bool:
    """A column that stands on both sides, as a starting level does, counts as a regressor."""
    left, right = design.formula.split("~")
    plain = design.source.columns.difference(lag_calls(design.formula, ()), sort=False)
    regressors = columns_in(right, plain)
    outcomes = {_squeezed(name) for name in (left, *design.outcome_columns)}
    for change in changes:
        if change.column == design.spec.regime:
            raise InputError(f"{change.column} sets the regimes, which a shock cannot change.")
        if change.column not in regressors and _squeezed(change.column) not in outcomes:
            raise InputError(
                f"--change names {change.column}, which is not in the formula. Choose from "
                f"{few([*regressors, left.strip()], 12)}."
            )
    if all(change.column in regressors for change in changes):
        return False
    if len(changes) > 1:
        raise InputError("A change in the outcome fixes it in those areas. Give it by itself.")
    if not design.spec.has_rho:
        raise InputError(
            "Without Wy, one area's outcome does not move another's. Change a regressor, or use "
            "--model durbin."
        )
    return True


def _squeezed(text: str) -> str:
    return re.sub(r"[\s`]", "", text)


def _changed(design: Design, changes: Sequence[Change], chosen: np.ndarray) -> pd.DataFrame:
    """The design's rows after the change, with any W() within a term worked out afresh."""
    spec = design.spec
    inner = [call for call in lag_calls(design.formula, ()) if call in design.source.columns]
    data = design.source.drop(columns=inner)
    rows = design.rows[chosen[design.area]]
    for column, amount, is_share in changes:
        values = numeric_column(data, column).to_numpy(float, copy=True)
        values[rows] += amount * values[rows] / 100 if is_share else amount
        data = data.assign(**{column: values})
    return with_lags(data, inner, design.whole, spec.transform, spec.time).iloc[design.rows]


def _difference(terms: str, before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """The terms keep the categories, means and knots that the sample gave them."""
    old = evaluate(terms, before)
    return pd.DataFrame(evaluate(terms, after, like=old).values - old.values, columns=old.names)


def change_in_outcome(design: Design, change: Change, chosen: np.ndarray) -> np.ndarray:
    """By row, in the units of the formula's left side."""
    left = design.formula.split("~")[0]
    if change.column not in design.outcome_columns:  # it is the whole left side, such as log(y)
        amount = change.amount * design.y / 100 if change.is_share else change.amount
        return np.asarray(amount * chosen[design.area])
    with collect_notes():  # all said when the model was fitted
        after = _changed(design, [change], chosen)
        return _difference(as_response(left), design.source.iloc[design.rows], after).to_numpy()[
            :, 0
        ]


def change_in_regressors(
    design: Design, changes: Sequence[Change], chosen: np.ndarray
) -> np.ndarray:
    """In the shape of X, with the change in each lag too."""
    with collect_notes():
        terms = _difference(design.terms, design.variables, _changed(design, changes, chosen))
    shifts = terms.reindex(columns=design.names, fill_value=0.0).to_numpy(copy=True)
    for lag in design.lagged:
        assert design.pool is not None
        values = 0 * design.pool.values[..., [lag.source]]  # which keeps what is unknown so
        values[: len(design.matrix)] = own_cells(design, terms[[lag.term]].to_numpy())
        lags = design.pooled_lags(Pool(design.pool.ids, values), lag.matrix)
        shifts[:, lag.column] = np.nan_to_num(lags[:, 0])
    return shifts
