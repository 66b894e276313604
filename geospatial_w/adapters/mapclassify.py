"""mapclassify's schemes, seeded, so that a map has the same classes in every run."""

import warnings
from typing import NamedTuple

import numpy as np

from ..core.choices import SEED


class Classification(NamedTuple):
    """The upper bound of each class, and the class of each value."""

    tops: np.ndarray
    codes: np.ndarray


def classify(values: np.ndarray, scheme: str, count: int) -> Classification:
    """Some schemes draw from NumPy's global generator, which is put back as it was."""
    import mapclassify

    state = np.random.get_state()  # noqa: NPY002
    try:
        np.random.seed(SEED)  # noqa: NPY002
        with warnings.catch_warnings(action="ignore"):
            found = mapclassify.classify(values, scheme.replace("_", ""), k=count)
    finally:
        np.random.set_state(state)  # noqa: NPY002
    return Classification(np.asarray(found.bins, float), found.yb)
