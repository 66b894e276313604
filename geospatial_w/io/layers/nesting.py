"""Areas that a layer holds beside their own parts, as a city beside its districts."""

import geopandas as gpd
import numpy as np
import shapely

from ...errors import caution, few

_SLACK = 0.1  # outlines that were simplified one by one do not agree exactly


def doubt_wholes(areas: gpd.GeoDataFrame, source: str) -> None:
    """Such an area is a neighbour of all its parts, and its people count twice."""
    wholes = _wholes(np.asarray(areas.geometry.array))
    if wholes.size:
        caution(
            f"{source} seems to hold areas beside their own parts: {few(areas.index[wholes])}. "
            "That ground counts twice. Leave out the wholes or their parts with --where."
        )


def _wholes(shapes: np.ndarray) -> np.ndarray:
    """The positions of the shapes that two or more smaller ones fill."""
    places = np.flatnonzero(shapely.area(shapes) > 0)
    shapes = shapes[places]
    sizes = shapely.area(shapes)
    outer, inner = _nested_boxes(shapes)
    is_smaller = sizes[inner] < sizes[outer]
    outer = outer[is_smaller]
    inner = inner[is_smaller]
    suspects = _are_filled(sizes, outer, inner)[outer]
    outer = outer[suspects]
    inner = inner[suspects]
    points = shapely.get_coordinates(shapely.point_on_surface(shapes[inner]))
    is_within = shapely.contains_xy(shapes[outer], points[:, 0], points[:, 1])
    return places[_are_filled(sizes, outer[is_within], inner[is_within])]


def _nested_boxes(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of shapes of which the first's bounding box about holds the second's."""
    low, high = np.hsplit(shapely.bounds(shapes), 2)
    outer, inner = shapely.STRtree(shapely.points((low + high) / 2)).query(shapes)
    margin = _SLACK * (high - low)[outer]
    holds = (low[inner] >= low[outer] - margin) & (high[inner] <= high[outer] + margin)
    return outer[holds.all(axis=1)], inner[holds.all(axis=1)]


def _are_filled(sizes: np.ndarray, outer: np.ndarray, inner: np.ndarray) -> np.ndarray:
    parts = np.bincount(outer, minlength=len(sizes))
    filling = np.bincount(outer, sizes[inner], minlength=len(sizes))
    return np.asarray((parts > 1) & (filling > (1 - _SLACK) * sizes))
