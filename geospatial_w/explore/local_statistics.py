"""Local Moran and Getis-Ord Gi*: each area's statistic, and the class that it earns."""

from typing import NamedTuple

import numpy as np

from ..adapters import esda
from ..errors import counted, few, note
from .significance import Rule, Significance, permute_lags
from .variable import Variable

NOT_SIGNIFICANT = "not significant"


class Local(NamedTuple):
    statistic: np.ndarray
    z: np.ndarray
    classes: np.ndarray
    test: Significance


def local_moran(used: Variable, rule: Rule) -> Local:
    """esda's statistic and its moments, with our own permutation test."""
    z = used.z
    moments = esda.local_moran(z, used.matrix)
    squared_weights = used.matrix.values.power(2).sum(axis=1)
    varies = moments.variance > 1e-12 * z**2 * squared_weights
    deviations = np.sqrt(np.where(varies, moments.variance, np.nan))
    test = permute_lags(used, rule, testable=z != 0)  # at the mean, I_i is 0 in every arrangement
    # A lag at the mean has no sign. If it is significant, it is so for the tail that it lies in.
    high_lag = np.where(used.lag == 0, test.is_high, used.lag > 0)
    quadrants = np.char.add(np.where(z > 0, "high", "low"), np.where(high_lag, "-high", "-low"))
    return Local(
        statistic=np.where(used.lag == 0, 0.0, moments.statistic),
        z=(moments.statistic - moments.expected) / deviations,
        classes=np.where(test.significant, quadrants, NOT_SIGNIFICANT),
        test=test,
    )


def getis_ord(used: Variable, rule: Rule) -> Local:
    """Hot and cold spots.

    The test holds an area's own value fixed, and so speaks of its neighbours. Where that value
    outweighs them and gives Gi* the other sign, the area is neither hot nor cold.
    """
    scores = gi_star(used)
    test = permute_lags(used, rule, testable=~np.isnan(scores))
    is_hot = test.significant & test.is_high & (scores > 0)
    is_cold = test.significant & ~test.is_high & (scores < 0)
    if (outliers := test.significant & ~is_hot & ~is_cold).any():
        note(
            "Neither hot nor cold, as an area's own value outweighs its unusual neighbours: "
            f"{counted(int(outliers.sum()), 'area')} ({few(used.matrix.ids[outliers])}). "
            "--statistic moran marks such outliers."
        )
    classes = np.select([is_hot, is_cold], ["hot spot", "cold spot"], NOT_SIGNIFICANT)
    return Local(statistic=scores, z=scores, classes=classes, test=test)


def gi_star(used: Variable) -> np.ndarray:
    """Ord and Getis (1995), with an area as its own neighbour at the mean weight of the others.

        Gi* = sum_j w_ij z_j / sqrt((n sum_j w_ij^2 - (sum_j w_ij)^2) / (n - 1))

    It is undefined for an area that gives all areas one weight. esda's `G_Local` takes the
    variance of binary weights whatever they are, and flips the sign where the mean is negative.
    """
    n = len(used.z)
    w = used.matrix.values
    own_weight = w.sum(axis=1) / used.matrix.neighbour_counts
    sums = w.sum(axis=1) + own_weight
    squares = w.multiply(w).sum(axis=1) + own_weight**2
    totals = w @ used.z + own_weight * used.z
    totals[np.abs(totals) <= used.resolution * sums] = 0
    variances = (n * squares - sums**2) / (n - 1)
    return np.asarray(totals / np.sqrt(np.where(variances > 1e-12 * squares, variances, np.nan)))
