"""A regular grid of targets, clipped to the areas."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely

from ..core.alignment.ids import area_index
from ..core.alignment.rows import in_id_order
from ..errors import InputError
from .sites import Sites

LARGEST_GRID = 2000


@dataclass(frozen=True, eq=False, kw_only=True)
class Grid:
    """Cells on the plane on which distances were measured.

    `x` and `y` are the centres of the columns and the rows. `area[row, column]` is the row of
    `areas` in which a cell lies, or -1. `samples` holds the samples' x and y.
    """

    x: np.ndarray
    y: np.ndarray
    area: np.ndarray
    areas: gpd.GeoDataFrame
    samples: np.ndarray

    @classmethod
    def over(cls, sites: Sites, cells: int) -> "Grid":
        """A grid with `cells` on its longer side, over polygons or the hull of points."""
        if not (isinstance(cells, int | np.integer) and 2 <= cells <= LARGEST_GRID):
            raise InputError(
                f"--grid cannot be {cells}. Give the longer side 2 to {LARGEST_GRID:,} cells."
            )
        # In the order of the ids, which decides whose covariates a cell on a border takes.
        rows = in_id_order(area_index(sites.plane))
        shapes = np.asarray(sites.plane.geometry.array)[rows]
        if shapely.get_dimensions(shapes).max() < 2:
            if sites.coding is not None:
                raise InputError("A grid takes its covariates from polygons. For points, use --at.")
            shapes = np.array([shapely.convex_hull(shapely.multipoints(sites.xy))])
        west, south, east, north = shapely.total_bounds(shapes)
        step = max(east - west, north - south) / cells
        x = _centres(west, east, step)
        y = _centres(south, north, step)
        centres = shapely.STRtree(shapely.points(*np.meshgrid(x, y)).ravel())
        shape, cell = centres.query(shapes, "intersects")
        if not len(cell):
            raise InputError(f"No cell of a grid of {cells} lies inside the areas. Raise --grid.")
        area = np.full((len(y), len(x)), -1)
        area.flat[cell] = rows[shape]
        return cls(x=x, y=y, area=area, areas=sites.plane, samples=sites.xy)

    @property
    def inside(self) -> np.ndarray:
        """Which cells have a prediction. Row by row, they are the rows of the result's table."""
        return self.area >= 0

    @property
    def xy(self) -> np.ndarray:
        return np.stack(np.meshgrid(self.x, self.y), axis=-1)[self.inside]


def _centres(start: float, end: float, step: float) -> np.ndarray:
    count = max(np.ceil((end - start) / step - 1e-6), 2)
    return np.asarray(start + step * (np.arange(count) + 0.5))
