"""esda's Moran's I, Geary's C and local Moran, without its permutations.

The permutations are ours, in `explore/permutations.py`, because esda's count ties in one tail.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np

from ..core.matrix import Matrix


class Moments(NamedTuple):
    """A statistic, with its mean and variance under the null. Each is a number, or one by area."""

    statistic: Any
    expected: Any
    variance: Any


def _statistic(name: str, values: np.ndarray, matrix: Matrix) -> Any:
    """Naming the graph's own transformation stops esda from scaling the weights again."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        import esda

        graph = matrix.to_graph()
        statistic = getattr(esda, name)
        return statistic(values, graph, transformation=graph.transformation, permutations=0)


def moran(values: np.ndarray, matrix: Matrix) -> Moments:
    """Moran's I under randomisation. The matrix must have no islands."""
    found = _statistic("Moran", values, matrix)
    return Moments(found.I, found.EI, found.VI_rand)


def geary(values: np.ndarray, matrix: Matrix) -> Moments:
    """Geary's C under randomisation."""
    found = _statistic("Geary", values, matrix)
    return Moments(found.C, found.EC, found.VC_rand)


def local_moran(values: np.ndarray, matrix: Matrix) -> Moments:
    """Each area's I, with its moments when the other areas' values are shuffled (Sokal 1998).

    esda's statistic is (n - 1) / n times the one whose moments it gives, so these are scaled too.
    """
    found = _statistic("Moran_Local", values, matrix)
    scale = (len(values) - 1) / len(values)
    return Moments(found.Is, scale * found.EIc, scale**2 * found.VIc)
