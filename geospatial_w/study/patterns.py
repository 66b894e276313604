"""One variable's spatial pattern under each matrix, and what can be concluded from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csgraph

from ..core.alignment.rows import in_id_order
from ..core.matrix import Matrix
from ..explore.global_moran import GlobalTest, MoranResult
from ..explore.local_moran import LisaResult
from ..selection.ranking import Comparison
from .agreement import NO_CLUSTER, AgreementResult


class Clustering(Enum):
    """What Moran's I says under all the matrices together."""

    ALIKE = auto()  # significant and above its expectation under every one
    UNLIKE = auto()  # significant and below it under every one
    DEPENDS = auto()  # significant under some, by more than the number of tries explains
    DOUBTFUL = auto()  # significant under some, but that many tries could do it
    ABSENT = auto()


class Group(NamedTuple):
    """Linked areas of one class. `core` is the row of the one with the most extreme statistic."""

    core: int
    size: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Pattern:
    """The tests of one variable, in one period, under each of a report's matrices.

    Attributes
    ----------
    morans : dict of str to MoranResult
        The global tests, by the name of the weights.
    clusters : dict of str to LisaResult
        The local tests, by the name of the weights.
    agreement : AgreementResult or None
        Which clusters hold under all the matrices. None if there is only one matrix.
    comparison : Comparison or None
        The matrices ranked by a spatial lag model of the variable without regressors. It is made
        only if the report has several matrices and no formula.
    """

    morans: dict[str, MoranResult]
    clusters: dict[str, LisaResult]
    agreement: AgreementResult | None
    comparison: Comparison | None

    @property
    def first(self) -> LisaResult:
        """The local tests under the first matrix, for what all of them share."""
        return next(iter(self.clusters.values()))

    @property
    def heading(self) -> str:
        """The variable, with any population and period."""
        return self.first.heading

    @property
    def common_classes(self) -> pd.Series:
        """Each area's class where all the matrices give the same one; else missing."""
        classes = self.first.table["cluster"]
        for result in self.clusters.values():
            classes = classes.where(classes.to_numpy() == result.table["cluster"].to_numpy())
        return classes


def _rejects(test: GlobalTest, level: float, draws: int) -> bool:
    """Both p-values must agree, since the normal one is too small for skewed values.

    The permuted one does all that it can if it is the smallest that `draws` allow.
    """
    finest = 2 / (draws + 1)
    return test.p_value <= level and not test.p_permutation > max(level, finest * (1 + 1e-9))


def directions(morans: Mapping[str, MoranResult], level: float, draws: int) -> dict[str, int]:
    """By matrix: 1 if neighbours are significantly alike, -1 if unlike, and else 0."""
    return {
        name: int(np.sign(result.moran.z)) if _rejects(result.moran, level, draws) else 0
        for name, result in morans.items()
    }


def clustering(morans: Mapping[str, MoranResult], level: float, draws: int) -> Clustering:
    """Where only some of k matrices reject, one must do so at level / k (Bonferroni's bound)."""
    signs = set(directions(morans, level, draws).values())
    if len(signs) == 1:
        return {1: Clustering.ALIKE, 0: Clustering.ABSENT, -1: Clustering.UNLIKE}[signs.pop()]
    if any(directions(morans, level / len(morans), draws).values()):
        return Clustering.DEPENDS
    return Clustering.DOUBTFUL


def groups(members: np.ndarray, result: LisaResult, links: Matrix) -> list[Group]:
    """The connected groups among some rows, the largest first. `links` has the rows' order."""
    members = members[in_id_order(links.ids[members])]  # so that ties go by id
    labels = csgraph.connected_components(links.take(members).values, directed=False)[1]
    strength = pd.Series(result.table["statistic"].abs().to_numpy()[members].round(9), members)
    by_group = strength.groupby(labels).agg(["idxmax", "size", "max"])
    by_group = by_group.sort_values(["size", "max"], ascending=False, kind="stable")
    return [Group(*pair) for pair in zip(by_group["idxmax"], by_group["size"], strict=True)]


def lasting_counts(series: Sequence[Pattern]) -> tuple[int, int]:
    """The areas that all matrices pick out in some period, and in one class in every period."""
    classes = pd.concat([pattern.common_classes for pattern in series], axis=1, ignore_index=True)
    is_picked = classes.notna() & ~classes.isin(NO_CLUSTER)
    is_lasting = is_picked.all(axis=1) & classes.eq(classes[0], axis=0).all(axis=1)
    return int(is_picked.any(axis=1).sum()), int(is_lasting.sum())


def flagged_count(result: LisaResult) -> int:
    """The clusters and outliers."""
    return int((~result.table["cluster"].isin(NO_CLUSTER)).sum())


def uncorrected_count(result: LisaResult) -> int:
    """The areas that pass their own test, before any correction for the number of tests."""
    return int((result.table["p_value"] <= result.alpha).sum())


def chance_count(result: LisaResult) -> int:
    """How many of those to expect from noise. A folded p-value has the level in each tail."""
    tails = 2 if result.p_value == "folded" else 1
    return round(result.n * min(1.0, tails * result.alpha))
