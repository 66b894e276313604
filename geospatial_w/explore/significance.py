"""Which areas' neighbours are unusual: the one test behind both LISA and Gi*."""

from dataclasses import dataclass
from typing import get_args

import numpy as np

from ..core.choices import Correction, PValue
from ..core.limits import check_permutations, check_seed
from ..errors import InputError, caution, choose
from .permutations import local_tails, p_values
from .variable import Variable

_ROUNDS = (999, 9_999, 99_999, 999_999)
_SETTLED = 200  # an area with this many draws in its smaller tail knows its p-value to 7%
_RESOLUTION = 10  # the smallest p-value possible should be this far under the threshold
_CLOSE = 3  # within this many standard errors of the threshold, an area gets one more round
_SLACK = 1 + 1e-12  # a p-value that equals alpha is significant, whichever way it was rounded


@dataclass(frozen=True, kw_only=True)
class Rule:
    """How clusters are called."""

    alpha: float
    correction: Correction
    p_value: PValue
    permutations: int | None
    seed: int

    def __post_init__(self) -> None:
        choose("--correction", self.correction, get_args(Correction))
        choose("--p-value", self.p_value, get_args(PValue))
        if not 0 < self.alpha < 1:
            raise InputError(f"--alpha cannot be {self.alpha}. Use a level such as 0.05.")
        if self.permutations is not None and not check_permutations(self.permutations):
            raise InputError(
                "LISA's p-values need permutations. Use --permutations 999, or leave it out."
            )

    def adjust(self, p: np.ndarray) -> np.ndarray:
        return _benjamini_hochberg(p) if self.correction == "fdr" else p

    def threshold(self, significant: np.ndarray) -> float:
        """The p-value that an area needs. Under the correction it rises with the number found."""
        if self.correction == "none":
            return self.alpha
        return self.alpha * max(int(significant.sum()), 1) / len(significant)


def _benjamini_hochberg(p: np.ndarray) -> np.ndarray:
    """As scipy.stats has it, which takes longer to load than the nation's LISA does to run."""
    order = np.argsort(p)
    scaled = p[order] * (len(p) / np.arange(1, len(p) + 1))
    adjusted = np.empty_like(scaled)
    adjusted[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return adjusted


@dataclass(frozen=True, eq=False, kw_only=True)
class Significance:
    """`is_high` marks the lags in their upper tail. `permutations` is the most that any had."""

    p_value: np.ndarray
    p_adjusted: np.ndarray
    significant: np.ndarray
    is_high: np.ndarray
    permutations: int


class _Draws:
    """The tails that have been counted so far, and what the rule makes of them."""

    def __init__(self, used: Variable, rule: Rule, testable: np.ndarray) -> None:
        self.used = used
        self.rule = rule
        self.testable = testable
        self.rng = np.random.default_rng(check_seed(rule.seed))
        self.tails = np.zeros((2, len(used.z)))
        self.counts = np.zeros(len(used.z))
        self.most = 0

    def extend(self, areas: np.ndarray, total: int) -> Significance:
        """Bring these areas, which have had the most draws, up to `total`."""
        self.tails[:, areas] += local_tails(self.used, areas, total - self.most, self.rng)
        self.counts[areas] = total
        self.most = total
        folded = self.rule.p_value == "folded"
        p = np.where(self.testable, p_values(self.tails, self.counts, folded), 1.0)
        adjusted = self.rule.adjust(p)
        as_low, as_high = self.tails
        return Significance(
            p_value=p,
            p_adjusted=adjusted,
            significant=adjusted <= self.rule.alpha * _SLACK,
            is_high=as_high < as_low,
            permutations=total,
        )

    @property
    def smaller_tails(self) -> np.ndarray:
        return np.asarray(self.tails.min(axis=0))

    @property
    def finest(self) -> float:
        """The smallest p-value that these draws can give."""
        return (1 if self.rule.p_value == "folded" else 2) / (self.most + 1)

    def close_to(self, threshold: float) -> np.ndarray:
        """The areas that another seed might put on the other side. A tail's count is Poisson."""
        count = threshold / self.finest
        is_close = np.abs(self.smaller_tails - count) <= _CLOSE * np.sqrt(count)
        return np.flatnonzero(is_close & self.testable & (self.counts == self.most))


def permute_lags(used: Variable, rule: Rule, testable: np.ndarray) -> Significance:
    """Hold each area's value, and shuffle the others'. Areas that are not `testable` get p = 1."""
    draws = _Draws(used, rule, testable)
    if rule.permutations is None:
        test = _in_rounds(draws)
    else:
        test = draws.extend(np.arange(len(used.z)), int(rule.permutations))
    threshold = rule.threshold(test.significant)
    if draws.finest > threshold * _SLACK and (testable & (draws.smaller_tails == 0)).any():
        remedy = "Raise --permutations, or leave it out."
        caution(
            f"With {draws.most:,} permutations no p-value can fall below {draws.finest:.2g}, but a "
            f"cluster needs {threshold:.2g}, so some may be missed. "
            + (remedy if rule.permutations else "Set --permutations higher still.")
        )
    return test


def _in_rounds(draws: _Draws) -> Significance:
    """Draw for small p-values until the threshold is in reach, then once more for close calls."""
    unsettled = np.arange(len(draws.counts))
    rounds = iter(_ROUNDS)
    for total in rounds:
        test = draws.extend(unsettled, total)
        threshold = draws.rule.threshold(test.significant)
        unsettled = np.flatnonzero(draws.smaller_tails < _SETTLED)
        is_in_reach = total > _ROUNDS[0] and draws.finest * _RESOLUTION <= threshold
        if is_in_reach or not unsettled.size:
            break
    close_calls = draws.close_to(threshold)
    if close_calls.size and (last := next(rounds, None)):
        return draws.extend(close_calls, last)
    return test
