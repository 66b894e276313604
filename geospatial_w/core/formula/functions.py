"""The functions that a term may call: formulaic's, and those that R and Stata users reach for.

Where the two languages give one name different meanings, it has R's, or is refused.
"""

from collections.abc import Callable, Iterable
from functools import cache, reduce
from typing import Any

import numpy as np
import pandas as pd

# Their first argument holds categories, even if these look like numbers.
CATEGORICAL = ("C", "factor", "as.factor", "ordered", "as.character", "relevel")
# Their first argument may be text.
TAKE_TEXT = ("as.numeric", "as.integer", "real", "inlist")

BY_ROW_ORDER = "would follow the order of the rows. Add the lagged column to the data."
_OF_MISSING = "would see no missing value, as those rows are left out first. Fill them in the data."
REFUSED = {
    **dict.fromkeys(
        ("lag", "lead", "shift", "roll", "rolling", "diff", "pct_change", "cumsum", "cumprod"),
        BY_ROW_ORDER,
    ),
    **dict.fromkeys(
        ("is.na", "missing", "isna", "isnull", "notna", "notnull", "fillna", "coalesce"),
        _OF_MISSING,
    ),
    "W": "needs weights, which this call does not take. Add the lag to the data as a column.",
    "offset": "is not supported. Subtract the term on the left, as in y - z ~ x.",
    "cbind": "is not supported. Fit one variable at a time.",
    "interaction": "is not supported. Write C(a):C(b).",
    "ns": "is not supported. For a spline, write bs(x, df=4) or cr(x, df=4).",
    "s": "is not supported. For a spline, write bs(x, df=4).",
}


def as_number(value: Any) -> Any:
    """A condition counts as 0 or 1. NumPy would take the sum of two for a logical or."""
    if isinstance(value, pd.Series | np.ndarray) and value.dtype.kind == "b":
        return value.astype(float)
    return value


def whole_as_integers(values: Any) -> pd.Series:
    """So that a category is called 2010 rather than 2010.0."""
    cells = pd.Series(values)
    if cells.dtype.kind == "f" and (cells % 1 == 0).all():
        return cells.astype(np.int64)
    return cells


def is_in(values: Any, choices: Any) -> np.ndarray:
    return np.asarray(pd.Series(values).isin(np.atleast_1d(np.asarray(choices, object))))


def _log(x: Any, base: float | None = None) -> Any:
    return np.log(x) if base is None else np.log(x) / np.log(base)


def _ifelse(test: Any, yes: Any, no: Any) -> pd.Series:
    return pd.Series(np.where(test, yes, no))


def _combine(*items: Any) -> list[Any]:
    return [item for group in items for item in np.atleast_1d(group).tolist()]


def _factor(x: Any, levels: Iterable[Any] | None = None, labels: Any = None) -> pd.Series:
    categories = pd.Categorical(whole_as_integers(x))
    if levels is not None:
        categories = categories.set_categories(list(levels))
    if labels is not None:
        categories = categories.rename_categories(labels)
    return pd.Series(categories)


def _relevel(x: Any, ref: Any) -> pd.Series:
    """`ref` is a category's name. R takes a number for a position, so that is refused."""
    cells = _factor(x)
    levels = {str(level): level for level in cells.cat.categories}
    if ref not in levels:
        raise ValueError(f"ref must name a category in quotes, such as {next(iter(levels))!r}")
    first = levels.pop(ref)
    return cells.cat.reorder_categories([first, *levels.values()])


def _cut(x: Any, breaks: Any, labels: Any = None, right: bool = True) -> pd.Series:
    if np.ndim(breaks) == 0:
        raise ValueError("list the breaks, as in cut(x, c(-Inf, 10, 20, Inf))")
    return pd.cut(pd.Series(x), sorted(breaks), right=right, labels=labels)


def _as_numeric(x: Any) -> pd.Series:
    """The numbers that the cells spell, never the codes of categories that R would give."""
    return pd.to_numeric(pd.Series(x).astype(object)).astype(float)


def _overall(name: str, summarise: Callable[[Any], Any]) -> Callable[..., Any]:
    def of_one_column(*columns: Any) -> Any:
        if len(columns) != 1:
            raise ValueError(f"{name}() is over all rows. For each row, write p{name}(a, b)")
        return summarise(columns[0])

    return of_one_column


@cache
def functions() -> dict[str, Any]:
    from formulaic.transforms import TRANSFORMS

    as_in_numpy = "sqrt log1p expm1 abs sign floor ceil trunc round sin cos tan mean median sum mod"
    return {
        **TRANSFORMS,
        **{name: getattr(np, name) for name in as_in_numpy.split()},
        **dict.fromkeys(("log", "ln"), _log),
        **dict.fromkeys(("ifelse", "if_else", "cond"), _ifelse),
        **dict.fromkeys(("factor", "as.factor", "ordered", "as.character"), _factor),
        **dict.fromkeys(("as.numeric", "real"), _as_numeric),
        **dict.fromkeys(("as.integer", "int"), lambda x: np.trunc(_as_numeric(x))),
        "exp10": lambda x: 10.0**x,  # formulaic's raises x to the tenth power
        "ceiling": np.ceil,
        "asinh": np.arcsinh,
        "pow": np.float_power,
        "len": len,
        "range": range,
        "c": _combine,
        "relevel": _relevel,
        "cut": _cut,
        "min": _overall("min", np.min),
        "max": _overall("max", np.max),
        "pmin": lambda *columns: reduce(np.minimum, columns),
        "pmax": lambda *columns: reduce(np.maximum, columns),
        "sd": lambda x: np.std(x, ddof=1),
        "var": lambda x: np.var(x, ddof=1),
        "quantile": lambda x, probs: np.quantile(x, probs),
        "inlist": lambda x, *choices: is_in(x, choices),
        "inrange": lambda x, low, high: (low <= x) & (x <= high),
    }


@cache
def constants() -> dict[str, Any]:
    """What a name stands for when it is neither a column nor called."""
    passed_on = ("np", "contr", "Treatment", "Poly", "Sum", "Helmert", "Diff")
    return {
        **{name: functions()[name] for name in passed_on},
        **dict.fromkeys(("TRUE", "T"), True),
        **dict.fromkeys(("FALSE", "F"), False),
        **{kind.__name__: kind for kind in (int, float, bool, str)},
        "pi": np.pi,
        "Inf": np.inf,
        "NA": np.nan,
    }
