"""A pattern of links whose weights change: W at any exponents, and log|I - rho W|."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from ...core.matrix import Matrix
from ...models.numerics import factor

_DENSE_UP_TO = 150  # areas; up to here one inverse is quicker than a few sparse factors
_FULL = 0.1  # a matrix with this share of its cells filled has dense factors anyway
_STEP = 1e-20
_LEAST_LOG = -200.0  # of a weight over its row's largest, so that none rounds to zero


class _Pattern(NamedTuple):
    """I - rho W by columns, reordered to keep its factors sparse.

    `sources` says which link each entry is. The diagonal's entries are numbered after the links.
    """

    sources: np.ndarray
    indices: np.ndarray
    indptr: np.ndarray


@dataclass(frozen=True, eq=False)
class LinkTraits:
    """The base weights, and for each of their links a row of log traits."""

    base: Matrix
    logs: np.ndarray

    @cached_property
    def rows(self) -> np.ndarray:
        return self.base.links()[0]

    @property
    def columns(self) -> np.ndarray:
        return np.asarray(self.base.values.indices)

    def take(self, places: np.ndarray) -> "LinkTraits":
        """The links between the areas at these positions, in this order."""
        numbered = self.base.with_values(np.arange(1.0, len(self.logs) + 1)).take(places)
        kept = numbered.values.data.astype(int) - 1
        return LinkTraits(numbered.with_values(self.base.values.data[kept]), self.logs[kept])

    def _by_row(self, reduction: np.ufunc, values: np.ndarray) -> np.ndarray:
        """For each link, the sum or the maximum over the links of its row."""
        counts = self.base.neighbour_counts
        starts = self.base.values.indptr[:-1][counts > 0]
        return np.repeat(reduction.reduceat(values, starts), counts[counts > 0], axis=0)

    def weights(self, exponents: np.ndarray) -> np.ndarray:
        """w_ij for each link, with rows that sum to 1."""
        logs = np.log(self.base.values.data) + self.logs @ exponents
        raw = np.exp(np.maximum(logs - self._by_row(np.maximum, logs), _LEAST_LOG))
        return np.asarray(raw / self._by_row(np.add, raw))

    def centred(self, weights: np.ndarray) -> np.ndarray:
        """log t_ij less its weighted mean in row i. Times w_ij, it is the derivative of w_ij."""
        return np.asarray(self.logs - self._by_row(np.add, weights[:, None] * self.logs))

    @cached_property
    def contrasts(self) -> np.ndarray:
        """Columns whose lengths are the traits' standard deviations among an area's neighbours."""
        weights = self.weights(np.zeros(self.logs.shape[1]))
        return np.asarray(self.centred(weights) * np.sqrt(weights / weights.sum())[:, None])

    def matrix(self, weights: np.ndarray) -> sparse.csr_array:
        pattern = self.base.values
        return sparse.csr_array((weights, pattern.indices, pattern.indptr), pattern.shape)

    def with_derivatives(
        self, exponents: np.ndarray, traits: np.ndarray
    ) -> tuple[sparse.csr_array, dict[int, sparse.csr_array]]:
        """W, and its derivative by the exponent of each of these traits."""
        weights = self.weights(exponents)
        changes = self.centred(weights).T[traits] * weights
        return self.matrix(weights), dict(zip(traits, map(self.matrix, changes), strict=True))

    def log_det(
        self, entries: np.ndarray, directions: list[np.ndarray]
    ) -> tuple[float, np.ndarray]:
        """log|I - M|, where M has `entries` on the links, and its slope along each direction.

        The slope along E is -tr((I - M)^-1 E). In a sparse factor, a tiny imaginary step carries
        it through, exact to rounding.
        """
        n = len(self.base)
        if n <= _DENSE_UP_TO or len(entries) > _FULL * n**2:
            system = np.eye(n)
            system[self.rows, self.columns] = -entries
            factors, pivots, _ = linalg.lapack.dgetrf(system, overwrite_a=True)
            value = np.log(np.abs(factors.diagonal())).sum()
            inverse, _ = linalg.lapack.dgetri(factors, pivots, lwork=64 * n, overwrite_lu=True)
            back = inverse[self.columns, self.rows]
            return float(value), np.array([-back @ along for along in directions])
        if not directions:
            return float(np.log(np.abs(self._pivots(entries))).sum()), np.zeros(0)
        stepped = np.array([self._pivots(entries + 1j * _STEP * along) for along in directions])
        slopes = (stepped.imag / stepped.real).sum(axis=1) / _STEP
        return float(np.log(np.abs(stepped[0].real)).sum()), slopes

    def _pivots(self, entries: np.ndarray) -> np.ndarray:
        """Rows are seldom exchanged, as the diagonal dominates. If they are, signs may turn."""
        layout = self._pattern
        data = np.append(-entries, np.ones(len(self.base)))[layout.sources]
        system = sparse.csc_array((data, layout.indices, layout.indptr), self.base.values.shape)
        return np.asarray(factor.sparse_lu(system, is_ordered=True).U.diagonal())

    @cached_property
    def _pattern(self) -> _Pattern:
        """The order of elimination depends on the pattern alone, so it is found once."""
        n = len(self.base)
        rank = np.argsort(factor.ordering(self.base.values))
        rows = np.append(rank[self.rows], np.arange(n))
        columns = np.append(rank[self.columns], np.arange(n))
        sources = np.lexsort((rows, columns))
        indptr = np.searchsorted(columns[sources], np.arange(n + 1))
        return _Pattern(sources, rows[sources].astype(np.int32), indptr.astype(np.int32))
