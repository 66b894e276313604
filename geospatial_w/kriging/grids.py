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
    """The regular grid on which `krige` made its predictions.

    All coordinates are on the plane on which distances were measured. For a layer in longitude and
    latitude, that is an azimuthal equidistant projection in metres.

    Attributes
    ----------
    x, y : numpy.ndarray
        The coordinates of the centres of the columns and of the rows, each in ascending order.
    area : numpy.ndarray
        For each row and column, the position in `areas` of the polygon that holds the cell's
        centre, or -1 for a cell outside them all. If the samples are points, only the sign has a
        meaning: the cells outside their convex hull have -1.
    areas : geopandas.GeoDataFrame
        The layer, projected to the plane.
    samples : numpy.ndarray
        The samples' coordinates, with a row of x and y for each place.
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
        """The x and y of the centre of each cell that has a prediction, one cell to a row."""
        return np.stack(np.meshgrid(self.x, self.y), axis=-1)[self.inside]


def _centres(start: float, end: float, step: float) -> np.ndarray:
    count = max(np.ceil((end - start) / step - 1e-6), 2)
    return np.asarray(start + step * (np.arange(count) + 0.5))
