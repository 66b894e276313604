"""Conley's weights between areas, from a neighbour search that holds few pairs at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import sparse, spatial

from ...errors import InputError, choose, few
from ...geometry.space import Length, Places, shapes_of

_SHAPES = ("bartlett", "uniform")
_BLOCK_PAIRS = 2_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class ConleyKernel:
    """1 - d / cutoff between two areas a distance d apart, or 1 if `uniform`; 0 further off."""

    places: Places
    cutoff: float
    uniform: bool
    label: str

    @classmethod
    def of(cls, conley: Length, rows: pd.DataFrame, area: np.ndarray) -> "ConleyKernel":
        """From the option, as in 200km:uniform, and the geometry of each area's rows."""
        length, _, shape = (part.strip() for part in str(conley).partition(":"))
        uniform = choose("The kernel of --conley", shape or "bartlett", _SHAPES) == "uniform"
        if not isinstance(rows, gpd.GeoDataFrame) or rows.active_geometry_name is None:
            raise InputError(
                "--conley needs to know where the areas are, but the data have no polygons or "
                "points. Pass a layer (in Python, a GeoDataFrame), or use --cluster."
            )
        first = np.unique(area, return_index=True)[1]
        places = Places.of(rows[[rows.active_geometry_name]].iloc[first])
        bounds = shapely.bounds(shapes_of(rows))
        if (moved := (bounds != bounds[first][area]).any(axis=1)).any():
            raise InputError(
                f"--conley takes one place for each area, but the rows of "
                f"{few(rows.index[moved].unique())} lie in several. Give them the same geometry."
            )
        label = f"{length}, uniform" if uniform else length
        return cls(places=places, cutoff=places.length(length), uniform=uniform, label=label)

    @cached_property
    def _tree(self) -> spatial.KDTree:
        return spatial.KDTree(self.places.points)

    @cached_property
    def counts(self) -> np.ndarray:
        """How many areas lie within the cutoff of each, itself included."""
        reach = self.places.chord(self.cutoff)
        return np.asarray(self._tree.query_ball_point(self._tree.data, reach, return_length=True))

    def _blocks(self) -> Iterator[tuple[np.ndarray, sparse.coo_array]]:
        """Some areas that lie close together, and their rows of weights."""
        tree = self._tree
        numbers = np.cumsum(self.counts[tree.indices]) // _BLOCK_PAIRS
        for areas in np.split(tree.indices, np.flatnonzero(np.diff(numbers)) + 1):
            pairs = spatial.KDTree(tree.data[areas]).sparse_distance_matrix(
                tree, self.places.chord(self.cutoff), output_type="ndarray"
            )
            weights = np.ones(len(pairs))
            if not self.uniform:
                weights -= self.places.distances(areas[pairs["i"]], pairs["j"]) / self.cutoff
            yield areas, sparse.coo_array((weights, (pairs["i"], pairs["j"])), (len(areas), tree.n))

    def times(self, columns: np.ndarray) -> np.ndarray:
        """The matrix of weights times some columns, which have a row for each area."""
        product = np.empty_like(columns)
        for areas, weights in self._blocks():
            product[areas] = weights @ columns
        return product
