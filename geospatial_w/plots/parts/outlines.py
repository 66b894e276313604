"""Lines over a map: state borders, the borders of a column's groups, or another layer."""

from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.path import Path as Drawn

from ...census.levels import states_of
from ...errors import InputError, no_column, note
from ...geometry.validity import repaired
from ...io.layers import read_areas
from ..canvas import INK, MUTED
from ..projection import Page, kept_with_page

Outline: TypeAlias = bool | str | PathLike[str] | gpd.GeoDataFrame | gpd.GeoSeries
_NEAR = 1 / 2000  # of the map's span: the two sides of a border are simplified apart
_SLIVER = 0.02  # a hole with less than this share of the median area is a gap between neighbours


def outline_shapes(page: Page, outline: Outline | None) -> np.ndarray:
    """The lines, and any points, that `outline` asks for, as they lie on the page."""
    if isinstance(outline, gpd.GeoDataFrame | gpd.GeoSeries):
        return _of_layer(page, outline)
    if outline is True:
        return _state_borders(page)
    if names_a_layer(outline, page.areas):
        return _of_layer(page, read_areas(str(outline)))
    if outline in page.areas.columns:
        return _column_borders(page, outline)
    if outline in (False, None, "none"):
        return np.empty(0, object)
    problem = no_column(str(outline), page.areas.columns)
    raise InputError(f"{problem} --outline takes a column, a layer's file, or none.")


def are_own_borders(outline: object, areas: pd.DataFrame) -> bool:
    """Whether the lines are those of the states, or of a column's groups."""
    return outline is True or (isinstance(outline, str) and outline in areas.columns)


def names_a_layer(outline: object, areas: pd.DataFrame) -> bool:
    """A column's name comes first. Then anything that looks like a path, or like census:2018."""
    if not isinstance(outline, str | PathLike) or outline in areas.columns or outline == "none":
        return False
    path = Path(outline)
    return bool(path.suffix) or path.exists() or ":" in str(path)


def draw_outline(ax: Axes, page: Page, shapes: np.ndarray, line_scale: float = 1) -> None:
    width = line_scale * (0.5 if len(page.shapes) > 1000 else 0.9)
    parts = shapely.get_parts(shapes)
    is_point = shapely.get_dimensions(parts) == 0
    lines = parts[~is_point]
    casing = (1, 1, 1, 0.6)  # so that the lines show on the darkest class too
    _stroke(ax, lines, edgecolors=casing, linewidths=1.9 * width, zorder=1.5)
    _stroke(ax, lines, edgecolors=INK, linewidths=width, zorder=1.5, gid="outline")
    if is_point.any():
        x, y = shapely.get_coordinates(parts[is_point]).T
        ax.plot(x, y, "o", color=INK, ms=3.5, mec="white", mew=0.5, scalex=False, scaley=False)


def draw_coast(ax: Axes, page: Page, line_scale: float = 1) -> None:
    """Around a map of several states. It lies under the areas, so as to hide no small island."""
    _stroke(ax, _state_rings(page)[0], edgecolors=MUTED, linewidths=0.6 * line_scale, zorder=0.5)


def _stroke(ax: Axes, lines: np.ndarray, **style: Any) -> None:
    """As one path, which is quicker to make and to draw than thousands."""
    vertices, owners = shapely.get_coordinates(lines, return_index=True)
    if len(vertices):
        codes = np.where(np.diff(owners, prepend=-1) > 0, Drawn.MOVETO, Drawn.LINETO)
        paths = [Drawn(vertices, codes)]
        collection = PathCollection(paths, facecolors="none", joinstyle="round", **style)
        ax.add_collection(collection, autolim=False)


@kept_with_page
def _state_rings(page: Page) -> tuple[np.ndarray, np.ndarray]:
    states = states_of(page.areas)
    if states is None or states.nunique() < 2:
        return np.empty(0, object), np.empty(0, int)
    return _borders(page, pd.factorize(states)[0])


@kept_with_page
def _column_borders(page: Page, column: object) -> np.ndarray:
    return _borders(page, pd.factorize(page.areas[column])[0])[0]


@kept_with_page
def _state_borders(page: Page) -> np.ndarray:
    """Where the rings of two states run together."""
    rings, groups = _state_rings(page)
    corners, owners = shapely.get_coordinates(rings, return_index=True)
    is_side = owners[:-1] == owners[1:]
    sides = np.stack([corners[:-1], corners[1:]], axis=1)[is_side]
    owners = owners[:-1][is_side]
    middles = shapely.STRtree(shapely.points(sides.mean(axis=1)))
    ring, side = middles.query(rings, predicate="dwithin", distance=page.span * _NEAR)
    is_shared = groups[ring] != groups[owners[side]]
    if not is_shared.any():
        return np.empty(0, object)
    shared = shapely.linestrings(sides[np.unique(side[is_shared])])
    return shapely.get_parts(shapely.line_merge(shapely.multilinestrings(shared), directed=True))


def _borders(page: Page, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rings around the groups of areas, and a number for each ring's group. -1 is no group."""
    drawn = (shapely.get_dimensions(page.shapes) == 2) & (groups >= 0)
    if not drawn.any():
        return np.empty(0, object), np.empty(0, int)
    shapes = repaired(page.shapes[drawn])
    members = pd.Series(shapes).groupby(groups[drawn])
    unions = [_union(group.to_numpy()) for _, group in members]
    wholes, numbers = shapely.get_parts(unions, return_index=True)
    rings, owners = shapely.get_rings(wholes, return_index=True)
    is_hole = pd.Index(owners).duplicated()
    is_gap = shapely.area(shapely.polygons(rings)) < _SLIVER * np.median(shapely.area(shapes))
    # A small hole is real where another area fills it, as an independent city does.
    filled = shapely.STRtree(shapely.point_on_surface(shapes)).query(
        shapely.polygons(rings[is_hole & is_gap]), predicate="contains"
    )[0]
    is_gap[np.flatnonzero(is_hole & is_gap)[filled]] = False
    is_kept = ~(is_hole & is_gap)
    return page.simplified(rings[is_kept]), numbers[owners[is_kept]]


def _union(shapes: np.ndarray) -> shapely.Geometry:
    """Quickly where neighbours share their vertices, and else in the general way."""
    try:
        if (whole := shapely.coverage_union_all(shapes)).is_valid:
            return whole
    except shapely.errors.GEOSException:
        pass
    return shapely.union_all(shapes)


def _of_layer(page: Page, layer: gpd.GeoDataFrame | gpd.GeoSeries) -> np.ndarray:
    parts = page.place(layer.geometry)
    is_polygon = shapely.get_dimensions(parts) == 2
    parts[is_polygon] = shapely.boundary(parts[is_polygon])
    parts = parts[shapely.intersects(parts, shapely.box(*page.bounds).buffer(page.span / 50))]
    if not len(parts):
        note("No line of the --outline layer falls on the map. Check its place and its CRS.")
    return page.simplified(parts)
