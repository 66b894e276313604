"""The order of a dynamic panel's periods, and the first one, which gives only y."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...core.formula.columns import complete_rows
from ...errors import InputError, few

_FEWEST = 4  # the first period, and three to tell the lags from the areas' effects
_DATE = re.compile(r"\d{4}(-?[Qq][1-4]|-\d\d(-\d\d)?)")


def in_time_order(times: pd.Series) -> pd.Series:
    """The periods as values that sort by time. Text sorts by the alphabet, so it must be dates."""
    if isinstance(times.dtype, pd.CategoricalDtype) and not times.dtype.ordered:
        times = times.astype(times.dtype.categories.dtype)
    if not (pd.api.types.is_object_dtype(times) or pd.api.types.is_string_dtype(times.dtype)):
        return times
    labels = times.dropna().unique()
    try:
        if all(_DATE.fullmatch(str(label)) for label in labels):
            return times.map({label: pd.Period(str(label)) for label in labels}).infer_objects()
        return pd.to_numeric(times)
    except (ValueError, TypeError):
        raise InputError(
            f"--dynamic cannot tell the order of {times.name} ({few(labels, 4)}). Give the periods "
            "as numbers, or as dates like 2019-03-31, 2019-03 or 2019Q1."
        ) from None


def usable_rows(
    data: pd.DataFrame, times: pd.Series, outcome: Sequence[str], needed: Sequence[str]
) -> np.ndarray:
    """Which rows have what is `needed`. Those of the first period need only the `outcome`.

    That period is the one before the first complete row, if it has an outcome.
    """
    has_outcome = data[list(outcome)].notna().all(axis=1).to_numpy() & times.notna().to_numpy()
    is_complete = data[list(dict.fromkeys(needed))].notna().all(axis=1).to_numpy()
    is_first = np.zeros(len(data), bool)
    if is_complete.any():
        period = pd.factorize(times, sort=True)[0]
        start = period[is_complete].min()
        earlier = period[has_outcome & (period < start)]
        is_first = has_outcome & (period == (earlier.max() if len(earlier) else start))
    usable = is_first.copy()
    if not is_first.all():
        usable[~is_first] = complete_rows(data[~is_first], needed)
    return usable


def check_steps(periods: pd.Index) -> None:
    """A lag in time means one thing only if the periods are evenly spaced."""
    if len(periods) < _FEWEST:
        raise InputError(
            f"--dynamic needs at least {_FEWEST} periods, and {periods.name} has {len(periods)}. "
            "Leave it out."
        )
    steps = np.diff(_counted(periods))
    if (gaps := np.flatnonzero(steps > steps.min() * (1 + 1e-9))).size:
        jumps = [f"from {periods[gap]} to {periods[gap + 1]}" for gap in gaps]
        raise InputError(
            f"--dynamic needs evenly spaced periods, but {periods.name} has a gap {few(jumps)}. "
            "Keep an unbroken run with --data-where, or if no period is missing, number them 1, 2, "
            "3 and so on."
        )


def _counted(periods: pd.Index) -> np.ndarray:
    """The periods on a scale of equal steps. Dates a month or more apart count in months."""
    if isinstance(periods, pd.CategoricalIndex):
        return np.asarray(periods.codes, float)
    if isinstance(periods, pd.PeriodIndex):
        periods = periods.to_timestamp()
    if not isinstance(periods, pd.DatetimeIndex):
        return np.asarray(periods, float)
    days = np.asarray((periods - periods[0]) / pd.Timedelta(days=1), float)
    months = np.asarray(12 * periods.year + periods.month, float)
    is_monthly = np.diff(days).min() >= 28 and np.ptp(np.diff(days)) > 0
    return months if is_monthly else days
