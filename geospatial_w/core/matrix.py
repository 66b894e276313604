"""Weights as a sparse matrix with ids: our working form of a libpysal Graph."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, ParamSpec

import numpy as np
import pandas as pd
from scipy import sparse

from ..errors import InputError, collect_notes, few
from .alignment.fingerprints import fingerprints_text
from .alignment.ids import area_index
from .choices import Graph as Graph
from .choices import Weights as Weights
from .origin import Origin

Arguments = ParamSpec("Arguments")


@dataclass(frozen=True, eq=False)
class Matrix:
    """`values[i, j]` is the weight of `ids[j]` for `ids[i]`. No zero is stored.

    `origin` is the record that a Graph keeps in its adjacency table.
    """

    values: sparse.csr_array
    ids: pd.Index
    origin: Origin = field(default_factory=Origin)

    @classmethod
    def from_links(
        cls,
        rows: np.ndarray,
        columns: np.ndarray,
        weights: np.ndarray | float,
        ids: pd.Index,
        origin: Origin | None = None,
    ) -> Matrix:
        data = np.broadcast_to(np.asarray(weights, float), len(rows))
        values = sparse.csr_array((data, (rows, columns)), shape=(len(ids), len(ids)))
        return cls(values, ids, origin or Origin()).with_values(values)

    @classmethod
    def for_areas(
        cls, areas: pd.DataFrame, rows: np.ndarray, columns: np.ndarray, weights: np.ndarray | float
    ) -> Matrix:
        return cls.from_links(rows, columns, weights, area_index(areas), weights_origin(areas))

    @classmethod
    def of(cls, weights: Weights | Matrix) -> Matrix:
        """From a Graph or a legacy W, which is left as it is. A Matrix spares loading libpysal."""
        if isinstance(weights, Matrix):
            return replace(weights, ids=weights.ids.rename(None))
        from libpysal.graph import Graph
        from libpysal.weights import W

        if isinstance(weights, W):
            ids = pd.Index(weights.id_order)
            rows = np.repeat(np.arange(len(ids)), [len(weights.neighbors[name]) for name in ids])
            columns = ids.get_indexer([other for name in ids for other in weights.neighbors[name]])
            values = np.array([value for name in ids for value in weights.weights[name]], float)
            matrix = cls.from_links(rows, columns, values, ids)
        elif isinstance(weights, Graph):
            links = weights.adjacency
            (focal, neighbor) = links.index.levels
            codes = links.index.codes
            order = pd.unique(codes[0])
            if len(order) == len(neighbor) and focal.equals(neighbor):
                ids = focal[order]
                rank = np.argsort(order)
                rows = rank[codes[0]]
                columns = rank[codes[1]]
            else:
                ids = focal[order].append(neighbor[pd.unique(codes[1])]).unique()
                rows = ids.get_indexer(focal)[codes[0]]
                columns = ids.get_indexer(neighbor)[codes[1]]
            matrix = cls.from_links(rows, columns, links.to_numpy(float), ids, Origin.of(links))
        else:
            raise InputError(
                f"Expected weights as a libpysal Graph or W, not {type(weights).__name__}. "
                "Make them with build_weights or read_weights."
            )
        rows, _, values = matrix.links()
        if (wrong := ~(np.isfinite(values) & (values > 0))).any():
            raise InputError(
                f"Weights must be finite and not negative, but those of "
                f"{few(matrix.ids[np.unique(rows[wrong])])} are not. Build them again."
            )
        return replace(matrix, ids=matrix.ids.rename(None))

    def to_graph(self) -> Graph:
        """A plain Graph in the order of `ids`. It lists an island as a zero link to itself."""
        from libpysal.graph import Graph

        rows, columns, values = self.links()
        islands = np.flatnonzero(self.neighbour_counts == 0)
        places = self.values.indptr[islands]
        index = pd.MultiIndex(
            levels=[self.ids, self.ids],
            codes=[np.insert(rows, places, islands), np.insert(columns, places, islands)],
            names=["focal", "neighbor"],
            verify_integrity=False,
        )
        links = pd.Series(np.insert(values, places, 0.0), index=index, name="weight")
        self.origin.stamp(links)
        return Graph(links, "R" if self.is_row_standardised else "O", is_sorted=True)

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def neighbour_counts(self) -> np.ndarray:
        return np.diff(self.values.indptr)

    @property
    def islands(self) -> pd.Index:
        return self.ids[self.neighbour_counts == 0]

    @property
    def is_row_standardised(self) -> bool:
        sums = self.values.sum(axis=1)[self.neighbour_counts > 0]
        return bool(np.allclose(sums, 1, rtol=0, atol=1e-12))

    def links(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Row, column and weight of each link, row by row."""
        rows = np.repeat(np.arange(len(self), dtype=np.int32), self.neighbour_counts)
        return rows, self.values.indices, self.values.data

    def with_values(self, values: Any) -> Matrix:
        """Other weights between the same areas: a matrix, or one number for each link."""
        if np.ndim(values) == 1:
            layout = (self.values.indices.copy(), self.values.indptr.copy())
            values = sparse.csr_array((np.array(values, float), *layout), self.values.shape)
        values = sparse.csr_array(values, dtype=float)
        values.sum_duplicates()
        values.eliminate_zeros()
        return replace(self, values=values)

    def take(self, places: np.ndarray) -> Matrix:
        """The areas at these positions, in this order."""
        if np.array_equal(places, np.arange(len(self))):
            return self
        values = self.values[places][:, places].sorted_indices()
        return replace(self, values=values, ids=self.ids[places])

    def without_diagonal(self) -> Matrix:
        rows, columns, values = self.links()
        return self.with_values(values * (rows != columns)) if (rows == columns).any() else self


def weights_origin(areas: pd.DataFrame) -> Origin:
    """The record of weights that are built on a frame."""
    layer = Origin.of(areas)
    column = layer.id_column or areas.index.name
    return Origin(
        layer=layer.layer,
        id_column=None if layer.composed_ids or column is None else str(column),
        id_prefix=layer.id_prefix,
        unpadded_column=layer.unpadded_column,
        fingerprints=fingerprints_text(areas),
    ).with_cautions(layer.cautions_of())


def keeps_cautions(build: Callable[Arguments, Matrix]) -> Callable[Arguments, Matrix]:
    """Record a builder's cautions on its weights, from where they reach every result."""

    @wraps(build)
    def recording(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Matrix:
        with collect_notes(relay=True) as notes:
            matrix = build(*arguments, **keywords)
        return replace(matrix, origin=matrix.origin.with_cautions(notes))

    return recording
