"""What `--var` names: a column, or else an expression as on the left of a formula."""

import re

import numpy as np
import pandas as pd

from ...errors import InputError, no_column
from ..columns import numeric_column
from ..origin import Origin
from .columns import Columns, as_response, columns_in, evaluate

_ONLY_WORDS = re.compile(r"[\w .]*")


def variable_values(data: pd.DataFrame, variable: str) -> pd.Series:
    """A column or an expression as floats. A row that lacks any of its columns has no value.

    >>> frame = pd.DataFrame({"before": [4, 5, None], "after": [6, 3, 2]})
    >>> variable_values(frame, "after - before").tolist()
    [2.0, -2.0, nan]
    """
    if variable in data.columns:
        return numeric_column(data, variable)
    cells = variable_cells(data, variable)
    if isinstance(cells.dtype, pd.CategoricalDtype):
        raise InputError(
            f"{variable} gives categories, and this needs numbers. Write a condition, such as "
            "kind == 'urban', which counts as 0 or 1."
        )
    return cells


def variable_cells(data: pd.DataFrame, variable: str) -> pd.Series:
    """A column as it is, or an expression's numbers or categories."""
    if variable in data.columns:
        if data[variable].ndim > 1:
            raise InputError(f"The data has two columns called {variable}. Rename one.")
        return data[variable]
    if _ONLY_WORDS.fullmatch(str(variable)):
        raise no_column(variable, data.columns)
    names = columns_in(variable, data.columns)
    Origin.of(data).repeat_cautions(names)
    complete = data[names].notna().all(axis=1).to_numpy()
    if not complete.any():
        raise InputError(f"{variable} has no value for any area. Check the columns and the join.")
    columns = evaluate(as_response(variable), data[complete])
    if len(columns.names) > 1:
        return pd.Series(_categories(columns, complete, variable), data.index, name=variable)
    values = np.full(len(data), np.nan)
    values[complete] = columns.values[:, 0]
    return pd.Series(values, data.index, name=variable)


def _categories(dummies: Columns, complete: np.ndarray, variable: str) -> pd.Categorical:
    """Categories back from their columns of 0 and 1, which are named 'expression[category]'."""
    are_dummies = np.isin(dummies.values, (0, 1)).all() and (dummies.values.sum(axis=1) == 1).all()
    # The last bracket that opens before the names differ; cut()'s own may follow it at once.
    shared = re.match(r"(.*[^\[])\[", _common_start(dummies.names))
    if not are_dummies or shared is None:
        raise InputError(f"{variable} gives several columns. Write one number for each area.")
    names = [name[shared.end() : -1] for name in dummies.names]
    codes = np.full(len(complete), -1)
    codes[complete] = dummies.values.argmax(axis=1)
    return pd.Categorical.from_codes(codes, names, ordered=variable.lstrip().startswith("cut("))


def _common_start(names: list[str]) -> str:
    start = names[0]
    while not all(name.startswith(start) for name in names):
        start = start[:-1]
    return start
