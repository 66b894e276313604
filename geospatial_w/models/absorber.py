"""Fixed effects of any factors, by weighted least squares.

pyfixest absorbs plain factors. In a model with a lagged error the spatial filter also acts on each
dummy, so that a period's effect differs from area to area. A factor here has such `loadings`.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

_REDUNDANT = 1e-11  # a combination of dummies with a smaller share left repeats the other factors


class Factor(NamedTuple):
    """Each row's level, numbered from 0, and what multiplies that level's effect in the row."""

    codes: np.ndarray
    loadings: np.ndarray | float = 1.0

    def dummies(self) -> sparse.csr_array:
        rows = np.arange(len(self.codes))
        return sparse.csr_array((np.broadcast_to(self.loadings, len(rows)), (rows, self.codes)))


class Absorber:
    """The first factor is swept out by its means, so give the one with the most levels first.

    With D the dummies of the other factors, P the weights, and M that sweep, their effects e solve

        D' P M D e = D' P M v

    Where the factors overlap, as areas and periods do in the constant, e is the shortest solution.

    >>> absorber = Absorber([Factor(np.array([0, 0, 1, 1, 1]))], np.ones(5))
    >>> absorber.within(np.array([1.0, 3, 4, 6, 8])).round(9).tolist()
    [-1.0, 1.0, -2.0, 0.0, 2.0]
    """

    def __init__(self, factors: Sequence[Factor], weights: np.ndarray) -> None:
        self._dummies = [factor.dummies() for factor in factors]
        self._weights = sparse.diags_array(weights)

    @cached_property
    def _averaging(self) -> sparse.csr_array:
        """The matrix that gives the first factor's effects."""
        weighted = self._dummies[0].T @ self._weights
        sizes = (weighted @ self._dummies[0]).diagonal()
        return sparse.csr_array(sparse.diags_array(1 / sizes) @ weighted)

    @cached_property
    def _others(self) -> sparse.csr_array:
        return sparse.hstack(self._dummies[1:], "csr")

    @cached_property
    def _inverse_root(self) -> np.ndarray:
        """R, such that R R' is the pseudo-inverse of D' P M D. It has a column for each rank."""
        weighted = self._others.T @ self._weights
        whole = (weighted @ self._others).toarray()
        swept = (weighted @ self._dummies[0]) @ (self._averaging @ self._others)
        values, vectors = np.linalg.eigh(whole - swept.toarray())
        kept = values > _REDUNDANT * whole.max()
        return np.asarray(vectors[:, kept] / np.sqrt(values[kept]))

    @property
    def rank(self) -> int:
        """The number of effects that the factors can tell apart."""
        first = sum(dummies.shape[1] for dummies in self._dummies[:1])
        return first + (self._inverse_root.shape[1] if self._dummies[1:] else 0)

    def effects(self, columns: np.ndarray) -> list[np.ndarray]:
        """For each factor, the effects of its levels on each column."""
        if len(self._dummies) < 2:
            return [self._averaging @ columns for _ in self._dummies]
        swept = columns - self._dummies[0] @ (self._averaging @ columns)
        sums = self._others.T @ (self._weights @ swept)
        others = self._inverse_root @ (self._inverse_root.T @ sums)
        ends = np.cumsum([dummies.shape[1] for dummies in self._dummies[1:-1]], dtype=int)
        return [self._averaging @ (columns - self._others @ others), *np.split(others, ends)]

    def within(self, columns: np.ndarray) -> np.ndarray:
        """What the effects leave of some columns."""
        for dummies, effects in zip(self._dummies, self.effects(columns), strict=True):
            columns = columns - dummies @ effects
        return columns
