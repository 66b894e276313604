"""Queen and rook contiguity."""

from typing import Literal

import geopandas as gpd
import numpy as np
import shapely

from ..core.alignment.ids import area_index
from ..core.choices import Islands
from ..core.matrix import Graph, Matrix
from ..core.origin import Origin
from ..errors import InputError, choose, counted, few, note
from ..geometry.gaps import pairs_within
from ..geometry.space import Length, parse_length, shapes_of, true_to_scale
from ..geometry.topology import meeting_pairs, sharing_pairs
from ..geometry.validity import fingerprint, invalid_among, repaired
from .algebra import within_steps
from .islands import snap_hint, treat_islands


def contiguity(
    areas: gpd.GeoDataFrame,
    kind: Literal["queen", "rook"] = "queen",
    *,
    order: int = 1,
    snap: Length | None = None,
    islands: Islands = "keep",
    vertices: bool = False,
) -> Graph:
    """Link the polygons that touch or overlap each other.

    By default the shapes themselves are compared, and not their lists of vertices. Two polygons are
    therefore neighbours even if their common border has no vertex that both share, as when a box
    stands on a wider one.

    Parameters
    ----------
    areas
        The polygons.
    kind
        ``"queen"``: they touch or overlap. ``"rook"``: they share a length of border, or overlap.
    order
        2 adds the neighbours' neighbours, and so on.
    snap
        Close gaps up to this length, such as ``"10m"``.
    islands
        Keep the areas without a neighbour, drop them, or join each to the nearest area.
    vertices
        Count only shared vertices and edges, as GeoDa and libpysal do.

    Returns
    -------
    libpysal.graph.Graph
        Binary weights under the index of `areas`, not standardised: ``w_ij`` is 1 if i and j are
        neighbours. With ``islands="drop"``, the areas without a neighbour are absent.

    See Also
    --------
    transform : Standardise the weights.
    check_areas : Find the gaps and overlaps that affect contiguity.

    Examples
    --------
    >>> boxes = gpd.GeoDataFrame(geometry=[shapely.box(0, 0, 3, 1), shapely.box(1, 1, 2, 2)])
    >>> contiguity(boxes, "rook").neighbors
    {0: (1,), 1: (0,)}
    """
    return contiguity_matrix(areas, kind, order, snap, islands, vertices).to_graph()


def contiguity_matrix(
    areas: gpd.GeoDataFrame,
    kind: str,
    order: int,
    snap: Length | None,
    islands: str,
    vertices: bool,
) -> Matrix:
    rook = choose("The kind of contiguity", kind, ("queen", "rook")) == "rook"
    if vertices:
        pairs = sharing_pairs(polygons_of(areas), rook)
    else:
        pairs = meeting_pairs(_valid_polygons(areas), rook)
    if snap not in (None, 0, "0"):
        scaled = true_to_scale(areas)
        more = pairs_within(scaled, parse_length(snap, scaled), pairs, rook)
        note(f"{kind}: snapping at {snap} added {counted(len(more), 'pair')} of neighbours.")
        pairs = np.union1d(pairs, more)
    first, second = np.divmod(pairs, len(areas))
    matrix = Matrix.for_areas(areas, np.append(first, second), np.append(second, first), 1.0)
    lone = np.flatnonzero(matrix.neighbour_counts == 0)
    hint = snap_hint(areas, lone) if lone.size else ""
    return within_steps(treat_islands(matrix, areas, islands, kind, hint), order)


def _valid_polygons(areas: gpd.GeoDataFrame) -> np.ndarray:
    if _are_as_read(areas):
        return _polygons_among(np.asarray(areas.geometry.array), areas)
    shapes = polygons_of(areas)
    if (invalid := invalid_among(shapes)).size:
        note(
            f"{counted(len(invalid), 'invalid polygon')} repaired for the test of contiguity: "
            f"{few(area_index(areas)[invalid].sort_values())}."
        )
    return repaired(shapes, invalid)


def _are_as_read(areas: gpd.GeoDataFrame) -> bool:
    """Whether these are still the shapes that our reader found finite and valid."""
    has_shapes = getattr(areas, "active_geometry_name", None) is not None
    return has_shapes and Origin.of(areas).valid_shapes == fingerprint(
        np.asarray(areas.geometry.array)
    )


def polygons_of(areas: gpd.GeoDataFrame) -> np.ndarray:
    """A frame's polygons, None where a row has none, less any stray lines in collections."""
    return _polygons_among(shapes_of(areas), areas)


def _polygons_among(shapes: np.ndarray, areas: gpd.GeoDataFrame) -> np.ndarray:
    shapes = shapes.copy()
    shapes[shapely.is_empty(shapes)] = None
    for place in np.flatnonzero(shapely.get_type_id(shapes) == 7):
        parts = shapely.get_parts(shapely.get_parts(shapes[place]))
        if len(polygons := parts[shapely.get_type_id(parts) == 3]):
            shapes[place] = shapely.multipolygons(polygons)
    kinds = shapely.get_type_id(shapes)
    if (other := ~np.isin(kinds, (-1, 3, 6))).any() or (kinds < 0).all():
        which = (
            f"{few(area_index(areas)[other])} are points or lines" if other.any() else "it has none"
        )
        raise InputError(
            f"{Origin.of(areas).source or 'The layer'}: contiguity needs polygons, and {which}. "
            "For points, use weights by distance, such as -w knn:6."
        )
    return shapes
