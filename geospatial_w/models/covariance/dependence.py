"""Which rows' errors may be correlated, and the variance of a sum of scores that follows."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ...errors import caution, counted, few, interval_caution
from ..design import Design
from .conley import ConleyKernel

_FEW_CLUSTERS = 30
_FEW_FOR_A_TERM = 8
_STRONG = 1.2  # errors this many times those of independent areas show that distance matters
_ZERO = 1e-9  # a variance that is a smaller share than this of another is rounding


def summing(groups: np.ndarray) -> sparse.csr_array:
    """The matrix that adds up the rows of each group."""
    return sparse.csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))))


def is_nested(inner: np.ndarray, outer: np.ndarray) -> bool:
    """Whether each of the `inner` groups lies within one of the `outer`."""
    one_of_each = np.empty(inner.max() + 1, outer.dtype)
    one_of_each[inner] = outer
    return bool((one_of_each[inner] == outer).all())


@dataclass(frozen=True, eq=False)
class Dependence(ABC):
    design: Design

    @property
    def df(self) -> float:
        """The degrees of freedom of t statistics, and the most restrictions that can be tested."""
        return np.inf

    @abstractmethod
    def meat(self, scores: np.ndarray) -> np.ndarray:
        """The covariance of the columns' sums."""

    @abstractmethod
    def factor(self, k: int) -> float:
        """The small-sample factor, after `k` coefficients and the design's fixed effects."""

    @abstractmethod
    def check(self, influence: np.ndarray) -> None:
        """Caution if too few independent parts stand behind the errors.

        `influence` is how much each row's error moves each coefficient, those of X first.
        """

    def _rows_factor(self, k: int, *, areas_nested: bool, periods_nested: bool = False) -> float:
        """1 / (n - k), where a set of effects that is nested in the clusters counts as one."""
        design = self.design
        k += design.absorbed
        if design.spec.unit_effects and areas_nested:
            k -= len(design.matrix) - 1
        if design.spec.time_effects and periods_nested:
            k -= len(design.periods) - 1
        return 1 / (len(design.y) - k)


@dataclass(frozen=True, eq=False)
class Clusters(Dependence):
    """Errors are independent between the `groups`, which are numbered from 0."""

    groups: np.ndarray

    @property
    def count(self) -> int:
        return int(self.groups.max()) + 1

    @property
    def df(self) -> float:
        return self.count - 1

    @cached_property
    def sums(self) -> sparse.csr_array:
        return summing(self.groups)

    def meat(self, scores: np.ndarray) -> np.ndarray:
        sums = self.sums @ scores
        return np.asarray(sums.T @ sums)

    def factor(self, k: int) -> float:
        design = self.design
        by_rows = self._rows_factor(
            k,
            areas_nested=is_nested(design.area, self.groups),
            periods_nested=is_nested(design.period, self.groups),
        )
        return self.count / (self.count - 1) * (len(design.y) - 1) * by_rows

    def check(self, influence: np.ndarray) -> None:
        """A term's effective number of clusters is that of Carter, Schnepel and Steigerwald."""
        design = self.design
        if self.count < _FEW_CLUSTERS:
            interval_caution(
                f"{design.spec.cluster} gives only {counted(self.count, 'cluster')}. With few "
                f"clusters (under {_FEW_CLUSTERS}) the standard errors are too small, and tests "
                "reject too often. Cluster by smaller units if their errors are independent."
            )
            return
        shares = self.sums @ influence[:, : len(design.names)] ** 2
        effective = shares.sum(axis=0) ** 2 / (shares**2).sum(axis=0)
        thin = [
            f"{design.names[place]} ({effective[place]:.1f})"
            for place in design.of_interest
            if effective[place] < _FEW_FOR_A_TERM
        ]
        if thin:
            interval_caution(
                f"Of the {self.count:,} clusters, few in effect inform {few(thin)}, as when few "
                "states have a policy. The standard errors of those terms may be far too small."
            )


class Rows(Clusters):
    """White's errors: every row is a cluster."""

    @property
    def df(self) -> float:
        return np.inf

    def factor(self, k: int) -> float:
        return len(self.groups) / (len(self.groups) - self.design.absorbed)

    def check(self, influence: np.ndarray) -> None:
        """There are as many parts as rows."""


@dataclass(frozen=True, eq=False)
class Conley(Dependence):
    """Nearby areas are correlated within a period, and each area with itself over all periods."""

    kernel: ConleyKernel

    def meat(self, scores: np.ndarray) -> np.ndarray:
        design = self.design
        n = len(design.matrix)
        width = scores.shape[1]
        cells = summing(design.area * len(design.periods) + design.period) @ scores
        nearby = self.kernel.times(cells.reshape(n, -1)).reshape(-1, width)
        by_area = cells.reshape(n, -1, width).sum(axis=1)
        alone = cells.T @ cells
        return _positive(cells.T @ nearby + by_area.T @ by_area - alone, alone)

    def factor(self, k: int) -> float:
        return len(self.design.y) * self._rows_factor(k, areas_nested=True)

    def check(self, influence: np.ndarray) -> None:
        kernel = self.kernel
        n = len(kernel.counts)
        if kernel.counts.max() == 1:
            interval_caution(
                f"No two areas lie within the cutoff of --conley ({kernel.label}), so these errors "
                "allow for no correlation between areas. Choose a longer cutoff."
            )
        elif (parts := n / kernel.times(np.ones((n, 1))).mean()) < _FEW_CLUSTERS:
            interval_caution(
                f"The cutoff of --conley ({kernel.label}) is long for this map, which then holds "
                f"only about {parts:.0f} independent parts. As with few clusters, the standard "
                "errors are too small. Compare them with those of a shorter cutoff."
            )

    def check_taper(self, scores: np.ndarray, variances: np.ndarray) -> None:
        """`scores` are by coefficient, and `variances` those of their sums under the kernel."""
        design = self.design
        independent = ((summing(design.area) @ scores) ** 2).sum(axis=0)
        names = [*design.names, *design.spatial_names]
        strong = [
            names[place]
            for place in np.flatnonzero(variances > _STRONG**2 * independent)
            if place in design.of_interest or place >= len(design.names)
        ]
        if strong and not self.kernel.uniform:
            interval_caution(
                f"Correlation between areas raises the standard error of {few(strong)} much. "
                "Weights that fall with distance count only part of it, so that tests reject too "
                "often. Compare with :uniform, or a longer cutoff."
            )


def _positive(meat: np.ndarray, alone: np.ndarray) -> np.ndarray:
    """`meat`, but with the variance of `alone` in each direction where it has none, or less.

    The directions are eigenvectors of the one against the other, which units do not change.
    """
    sizes, axes = np.linalg.eigh(alone)
    used = sizes > _ZERO * sizes.max()
    to_unit = axes[:, used] / np.sqrt(sizes[used])
    ratios, directions = np.linalg.eigh(to_unit.T @ (meat + meat.T) / 2 @ to_unit)
    if (ratios > _ZERO).all():
        return (meat + meat.T) / 2
    caution(
        "Conley's covariance is not positive definite. Where it gives no positive variance, that "
        "of independent errors was used. Try a shorter cutoff, without :uniform."
    )
    root = (axes[:, used] * np.sqrt(sizes[used])) @ directions
    return np.asarray(root * np.where(ratios > _ZERO, ratios, 1) @ root.T)


def dependence_of(design: Design) -> Dependence | None:
    """None for independent errors of one variance."""
    if design.clusters is not None:
        return Clusters(design, design.clusters)
    if design.kernel is not None:
        return Conley(design, design.kernel)
    return Rows(design, np.arange(len(design.y))) if design.spec.errors == "robust" else None


def linear_sandwich(dependence: Dependence, fitted: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """(Z'Z)^-1 meat (Z'Z)^-1, for the regressors Z of OLS or the `fitted` ones of 2SLS."""
    basis, r = np.linalg.qr(fitted)
    back = np.linalg.inv(r)
    influence = basis @ back.T
    dependence.check(influence)
    covariance = back @ dependence.meat(basis * errors[:, None]) @ back.T
    if isinstance(dependence, Conley):
        dependence.check_taper(influence * errors[:, None], covariance.diagonal())
    return np.asarray(dependence.factor(len(r)) * covariance)
