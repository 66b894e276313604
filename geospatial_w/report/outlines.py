"""Polygons on a grid of whole numbers, with each shared border stored and simplified once.

A border runs from one junction to the next, as an arc does in TopoJSON. Both of its areas then
get the same simplified line, so that no gap opens between them at any zoom.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from .packing import steps

_SMALL_AREA = 100  # grid units across an area that only one in a hundred is smaller than
_AREAS_AT_ONCE = 5000  # each step copies their shapes
_GRID_SIDES = (2**15, 2**22)
_AREA_DETAIL = 150  # a border may stray by this fraction of the width of its smaller area,
_MAP_DETAIL = 4000  # and by this fraction of the map's,
_MOST_POINTS = 1_000_000  # or by more, until the points of all borders are this few


@dataclass(frozen=True, eq=False, kw_only=True)
class Grid:
    """From a page's coordinates to whole numbers that run right and down."""

    corner: np.ndarray
    scale: float
    size: np.ndarray

    @classmethod
    def of(cls, shapes: np.ndarray) -> "Grid":
        west, south, east, north = shapely.total_bounds(shapes)
        extent = np.array([east - west, north - south])
        side = extent.max() or 1.0
        widths = np.sqrt(shapely.area(shapes))
        widths = widths[widths > 0]
        small = np.quantile(widths, 0.01) if len(widths) else side
        scale = float(np.clip(_SMALL_AREA * side / small, *_GRID_SIDES) / side)
        return cls(corner=np.array([west, north]), scale=scale, size=np.ceil(extent * scale) + 1)

    def snap(self, points: np.ndarray) -> np.ndarray:
        return np.asarray(np.rint((points - self.corner) * self.scale * [1, -1]), np.int64)


class _Rings(NamedTuple):
    """Rings without their closing points. `vertex` and `ring` have an entry for each point."""

    places: np.ndarray  # x and y of each distinct vertex
    vertex: np.ndarray
    ring: np.ndarray
    area: np.ndarray  # of each ring


def _rings_of(shapes: np.ndarray, grid: Grid) -> _Rings:
    starts = range(0, len(shapes), _AREAS_AT_ONCE)
    blocks = [_snapped(shapes[start : start + _AREAS_AT_ONCE], start, grid) for start in starts]
    codes, sizes, area = map(np.concatenate, zip(*blocks, strict=True))
    del blocks
    distinct, vertex = np.unique(codes, return_inverse=True)
    return _Rings(
        places=np.column_stack([distinct >> 32, distinct & 0xFFFFFFFF]),
        vertex=vertex,
        ring=np.repeat(np.arange(len(sizes), dtype=np.int32), sizes),
        area=area,
    )


def _snapped(
    shapes: np.ndarray, first: int, grid: Grid
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A code for each point on the grid, and each ring's size and area, counted from `first`."""
    parts, area = shapely.get_parts(shapes, return_index=True)
    parts, whole = shapely.get_parts(parts, return_index=True)  # multipolygons in collections
    rings, part = shapely.get_rings(parts, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    x, y = grid.snap(points).T
    codes = (x << 32) | y
    # Comparing with the next point drops both the repeats and each ring's closing point.
    kept = np.flatnonzero((codes[:-1] != codes[1:]) & (ring[:-1] == ring[1:]))
    sizes = np.bincount(ring[kept], minlength=len(rings))
    has_surface = sizes >= 3
    kept = kept[has_surface[ring[kept]]]
    return codes[kept], sizes[has_surface], first + area[whole][part][has_surface]


def _starts(groups: np.ndarray) -> np.ndarray:
    """Where each run of equal numbers begins."""
    return np.flatnonzero(np.diff(groups, prepend=-1))


def _along(rings: _Rings, shifts: np.ndarray | int) -> np.ndarray:
    """For each point, the vertex that comes so many places later on its ring."""
    start = _starts(rings.ring).astype(np.int32)[rings.ring]
    size = np.bincount(rings.ring).astype(np.int32)[rings.ring]
    place = np.arange(len(start), dtype=np.int32) - start
    return np.asarray(rings.vertex[start + (place + shifts) % size])


def _junctions(rings: _Rings) -> np.ndarray:
    """Whether each vertex ends a border: where lines fork or turn back, and once on any ring."""
    count = len(rings.places)
    following = _along(rings, 1)
    edges = np.unique(
        np.minimum(rings.vertex, following) * count + np.maximum(rings.vertex, following)
    )
    is_junction = np.bincount(np.concatenate(np.divmod(edges, count)), minlength=count) != 2
    is_junction[rings.vertex[following == _along(rings, -1)]] = True
    starts = _starts(rings.ring)
    has_one = np.logical_or.reduceat(is_junction[rings.vertex], starts)
    is_junction[np.minimum.reduceat(rings.vertex, starts)[~has_one]] = True
    return np.asarray(is_junction)


def _from_junctions(rings: _Rings, is_junction: np.ndarray) -> _Rings:
    """The same rings, each turned to begin at a junction."""
    at_junction = np.flatnonzero(is_junction[rings.vertex])
    first = at_junction[_starts(rings.ring[at_junction])]
    return rings._replace(vertex=_along(rings, (first - _starts(rings.ring))[rings.ring]))


def _simplified(lines: np.ndarray, tolerances: np.ndarray) -> np.ndarray:
    fewest = 3 * len(lines)  # a layer with very many borders cannot go much below their ends
    while True:
        simple = shapely.simplify(lines, tolerances, preserve_topology=False)
        excess = shapely.get_num_coordinates(simple).sum() / max(_MOST_POINTS, fewest)
        if excess <= 1:
            return np.asarray(simple)
        tolerances = tolerances * max(excess, 1.3)


def encoded_lines(lines: np.ndarray) -> dict[str, np.ndarray]:
    """Lines on the grid, as their numbers of points and the steps from each point to the next."""
    x, y = shapely.get_coordinates(lines).astype(np.int64).T
    return {"sizes": shapely.get_num_coordinates(lines), "x": steps(x), "y": steps(y)}


def encoded_outlines(shapes: np.ndarray, grid: Grid) -> dict[str, np.ndarray] | None:
    """What is drawn over the areas, as `encoded_lines`. A point is a line of one point."""
    if not len(shapes):
        return None
    parts = shapely.transform(shapely.get_parts(shapes), lambda xy: grid.snap(xy).astype(float))
    return encoded_lines(parts)


def encoded_polygons(shapes: np.ndarray, grid: Grid) -> dict[str, object] | None:
    """The borders, and how each area's rings are made of them. None if there are no polygons.

    A piece of a ring is 0 for the next border that has not been used. Else it counts back from
    that one, and is negative if the border is to be walked backwards.
    """
    rings = _rings_of(shapes, grid)
    if not len(rings.area):
        return None
    is_junction = _junctions(rings)
    rings = _from_junctions(rings, is_junction)
    following = _along(rings, 1)
    begins_piece = is_junction[rings.vertex]
    first = np.flatnonzero(begins_piece)
    last = np.append(first[1:], len(rings.vertex)) - 1

    # A border has no fork, so the edge at either end tells it from all others.
    count = len(rings.places)
    forwards = rings.vertex[first] * count + following[first]
    backwards = following[last] * count + rings.vertex[last]
    _, earliest, same = np.unique(
        np.minimum(forwards, backwards), return_index=True, return_inverse=True
    )
    original = earliest[same]  # for each piece, the one that first walked its border
    is_new = original == np.arange(len(first))
    borders_so_far = np.cumsum(is_new)
    border = borders_so_far[original] - 1
    direction = np.where(forwards == forwards[original], 1, -1)

    piece = np.cumsum(begins_piece) - 1
    vertices = np.insert(rings.vertex, last + 1, following[last])
    piece = np.insert(piece, last + 1, piece[last])
    stored = is_new[piece]
    lines = shapely.linestrings(rings.places[vertices[stored]], indices=border[piece[stored]])

    widths = grid.scale * np.sqrt(shapely.area(shapes))[rings.area[rings.ring[first]]]
    tolerances = np.full(len(lines), grid.size.max() / _MAP_DETAIL)
    np.minimum.at(tolerances, border, widths / _AREA_DETAIL)
    return {
        "borders": encoded_lines(_simplified(lines, np.maximum(tolerances, 0.5))),
        "ringsOfArea": np.bincount(rings.area, minlength=len(shapes)),
        "piecesOfRing": np.bincount(rings.ring[first]),
        "pieces": np.where(is_new, 0, direction * (borders_so_far - border)),
    }
