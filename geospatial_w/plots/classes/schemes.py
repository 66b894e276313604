"""Where the classes of numbers end: mapclassify's schemes, behind guards."""

import numpy as np

from ...adapters.mapclassify import classify
from ...errors import InputError, few, note

SCHEMES = (
    *("quantiles", "equal_interval", "fisher_jenks", "natural_breaks", "jenks_caspall"),
    *("maximum_breaks", "pretty_breaks", "std_mean", "box_plot", "head_tail_breaks", "percentiles"),
)
_MOST_FOR_JENKS = 1000  # without numba, Fisher-Jenks takes seconds for this many values
_MOST_ROUNDS = 1000


def scheme_named(text: str) -> str:
    """'FisherJenks' and 'fisher-jenks' are both 'fisher_jenks'."""
    letters = text.lower().replace("_", "").replace("-", "")
    for scheme in SCHEMES:
        if scheme.replace("_", "") == letters:
            return scheme
    raise InputError(f"Unknown scheme {text!r}. Choose from {few(SCHEMES, 20)}.")


def class_tops(values: np.ndarray, scheme: str, count: int) -> np.ndarray:
    """The top of each class, for sorted values with none missing. Ties may leave fewer classes."""
    if len(distinct := np.unique(values)) <= count:
        return distinct
    if count == 1:
        return distinct[-1:]
    if scheme == "jenks_caspall":
        tops = _jenks_caspall(values, count)
    elif scheme == "head_tail_breaks":
        tops = _head_tail(values)
    else:
        tops = _by_mapclassify(values, scheme, count)
    inner = tops[(tops >= values[0]) & (tops < values[-1])]
    if not len(inner):  # ties at the top must not hide the areas that differ
        return distinct[-2:]
    return np.unique([*inner, values[-1]])


def _by_mapclassify(values: np.ndarray, scheme: str, count: int) -> np.ndarray:
    if scheme == "fisher_jenks" and len(values) > _MOST_FOR_JENKS:
        note(f"Fisher-Jenks breaks were found on {_MOST_FOR_JENKS:,} evenly spaced quantiles.")
        values = np.quantile(values, np.linspace(0, 1, _MOST_FOR_JENKS), method="nearest")
        if len(distinct := np.unique(values)) <= count:
            return distinct
    if scheme in ("fisher_jenks", "natural_breaks"):
        # These work in single precision, which loses values that lie close and far from zero.
        scaled = (values - values[0]) / np.ptp(values)
        try:
            codes = classify(scaled, scheme, count).codes
        except ValueError:  # k-means left a class empty; Fisher's method solves the same problem
            if scheme == "fisher_jenks":
                raise
            return _by_mapclassify(values, "fisher_jenks", count)
        return np.array([values[codes == code].max() for code in np.unique(codes)])
    return classify(values, scheme, count).tops


def _jenks_caspall(values: np.ndarray, count: int) -> np.ndarray:
    """From quantiles, move each value to the class with the nearest median until none moves.

    mapclassify's never ends once ties have emptied a class. Here, where they would, the start is
    the quantiles of the distinct values.
    """
    shares = np.arange(1, count) / count
    codes = np.searchsorted(np.quantile(values, shares), values)
    if len(np.unique(codes)) < count:
        codes = np.searchsorted(np.quantile(np.unique(values), shares), values)
    for _ in range(_MOST_ROUNDS):
        medians = np.array([np.median(values[codes == code]) for code in np.unique(codes)])
        nearest = np.searchsorted((medians[:-1] + medians[1:]) / 2, values)
        if (nearest == codes).all():
            break
        codes = nearest
    return np.array([values[codes == code].max() for code in np.unique(codes)])


def _head_tail(values: np.ndarray) -> np.ndarray:
    """Jiang's (2013) breaks: the mean, the mean of what lies above it, and so on."""
    tops: list[float] = []
    while len(values) and values[0] < values[-1] and len(tops) < _MOST_ROUNDS:
        tops.append(values.mean())
        values = values[values > tops[-1]]
    return np.array(tops)
