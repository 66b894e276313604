"""Weights by distance between centroids, or between the user's own points."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal

import geopandas as gpd
import numpy as np

from ..core import limits
from ..core.alignment.ids import area_index
from ..core.matrix import Graph, Matrix
from ..errors import InputError, choose, counted, few, note
from ..geometry.space import Length, Places
from .islands import treat_islands

if TYPE_CHECKING:
    from scipy.spatial import KDTree

_TIE = 1e-9  # distances that differ by less than this share are equal
KERNELS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "triangular": lambda z: 1 - z,
    "parabolic": lambda z: 0.75 * (1 - z**2),
    "bisquare": lambda z: 15 / 16 * (1 - z**2) ** 2,
    "gaussian": lambda z: np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi),
    "boxcar": np.ones_like,
}


def _tree(places: Places) -> "KDTree":
    from scipy.spatial import KDTree

    return KDTree(places.points)


def knn_matrix(places: Places, k: int) -> Matrix:
    n = len(places.xy)
    tree = _tree(places)
    if not 0 < k < n or k != int(k):
        raise InputError(f"knn:{k} needs a whole number from 1 to {n - 1}, for {n} areas.")
    limits.check_links(n * k, f"knn:{k}", "Choose fewer neighbours.")
    distances, nearest = tree.query(places.points, k + 2)
    reach = distances[:, k] * (1 + _TIE)
    tied = distances[:, k + 1] <= reach
    columns = nearest[:, 1 : k + 1].copy()
    ids = area_index(places.areas)
    names = ids.to_numpy() if ids.dtype.kind in "iu" else ids.astype(str).to_numpy(str)
    for row in np.flatnonzero(tied | (distances[:, 1] == 0)):
        others = np.array(
            [i for i in tree.query_ball_point(places.points[row], reach[row]) if i != row]
        )
        apart = np.linalg.norm(places.points[others] - places.points[row], axis=1)
        on_the_edge = apart >= distances[row, k] * (1 - _TIE)
        columns[row] = others[np.lexsort((names[others], on_the_edge))[:k]]
    if tied.any():
        note(
            f"knn:{k}: a tie for the last neighbour went to the lowest id in "
            f"{counted(int(tied.sum()), 'area')}: {few(ids[tied].sort_values())}."
        )
    if (shared := distances[:, 1] == 0).any():
        note(
            f"knn:{k}: areas at one place count as each other's nearest: "
            f"{few(ids[shared].sort_values())}."
        )
    return Matrix.for_areas(places.areas, np.repeat(np.arange(n), k), columns.ravel(), 1.0)


def all_pairs(n: int, what: str, remedy: str) -> tuple[np.ndarray, np.ndarray]:
    limits.check_dense(n, what, remedy)
    rows = np.repeat(np.arange(n, dtype=np.int32), n - 1)
    columns = np.tile(np.arange(n - 1, dtype=np.int32), n)
    return rows, columns + (columns >= rows)


def _pairs(places: Places, reach: float, what: str) -> tuple[np.ndarray, np.ndarray]:
    tree = _tree(places)
    chord = places.chord(reach) * (1 + _TIE)
    count = tree.count_neighbors(tree, chord) - len(places.xy)
    limits.check_links(int(count), what, "Choose a shorter distance.")
    first, second = tree.query_pairs(chord, output_type="ndarray").T
    return np.append(first, second), np.append(second, first)


def band_matrix(places: Places, distance: Length) -> Matrix:
    return Matrix.for_areas(places.areas, *_pairs(places, places.length(distance), "The band"), 1.0)


def inverse_distance_matrix(places: Places, power: float, cutoff: Length | None) -> Matrix:
    if not 0 < power < np.inf:
        raise InputError(f"The power of inverse distance cannot be {power}. Use 1 or 2, say.")
    if cutoff is None:
        rows, columns = all_pairs(
            len(places.xy), "Inverse distance", "Give a cut-off, as in idw:100km."
        )
    else:
        rows, columns = _pairs(places, places.length(cutoff), "Inverse distance")
    distances = places.distances(rows, columns)
    if (same := distances <= _TIE * distances.max(initial=0)).any():
        raise InputError(
            f"Inverse distance is infinite between areas at one place: "
            f"{few(area_index(places.areas)[np.unique(rows[same])])}. Merge them, give other "
            "points with --points, or use knn, band or kernel weights."
        )
    with np.errstate(over="ignore", under="ignore"):
        values = distances ** -float(power)
    if not ((values >= np.finfo(float).tiny) & np.isfinite(values)).all():
        raise InputError(
            f"The power of inverse distance cannot be {power:g} at these distances: the weights "
            "would be too small or too large to store. Use 1 or 2, say."
        )
    return Matrix.for_areas(places.areas, rows, columns, values)


def kernel_matrix(places: Places, bandwidth: Length, kernel: str) -> Matrix:
    shape = KERNELS[choose("The kernel", kernel, KERNELS)]
    reach = places.length(bandwidth)
    rows, columns = _pairs(places, reach, "The kernel")
    scaled = np.minimum(places.distances(rows, columns) / reach, 1)
    return Matrix.for_areas(places.areas, rows, columns, shape(scaled))


def knn_weights(
    areas: gpd.GeoDataFrame, k: int, *, points: gpd.GeoDataFrame | None = None
) -> Graph:
    """Link each area to its `k` nearest neighbours.

    Distances run between centroids, unless you give `points`. A tie for the last place goes to the
    lowest id, whatever the order of the rows. Longitude and latitude are measured along great
    circles, so at 60 degrees north a point one degree east is nearer than one 0.7 degrees north.

    Parameters
    ----------
    areas
        The polygons or points.
    k
        The number of neighbours.
    points
        A point for each area, under the same ids, to measure from in place of its centroid.

    Returns
    -------
    libpysal.graph.Graph
        Binary weights under the index of `areas`, not standardised. ``w_ij`` is 1 if j is among the
        `k` areas nearest to i (Kelejian and Piras 2017, section 1.4). That need not hold the other
        way round, so the matrix is usually asymmetric.

    See Also
    --------
    symmetrise : Make every link mutual.

    Examples
    --------
    >>> spots = gpd.points_from_xy([0, 1, 0], [60, 60, 60.7], crs=4326)
    >>> knn_weights(gpd.GeoDataFrame(geometry=spots, index=["a", "e", "n"]), 1).neighbors["a"]
    ('e',)
    """
    return knn_matrix(Places.of(areas, points), k).to_graph()


def band_weights(
    areas: gpd.GeoDataFrame, distance: Length, *, points: gpd.GeoDataFrame | None = None
) -> Graph:
    """Link all the areas that lie within a given distance of each other.

    Distances run between centroids, unless you give `points`. Longitude and latitude are measured
    along great circles.

    Parameters
    ----------
    areas
        The polygons or points.
    distance
        ``"50km"``, or a number of the layer's units.
    points
        A point for each area, under the same ids, to measure from in place of its centroid.

    Returns
    -------
    libpysal.graph.Graph
        Binary, symmetric weights under the index of `areas`, not standardised. ``w_ij`` is 1 if i
        and j are different areas at most `distance` apart. An area with no other in reach is an
        island, and a note names it.
    """
    matrix = band_matrix(Places.of(areas, points), distance)
    return treat_islands(matrix, areas, "keep", "The band").to_graph()


def inverse_distance_weights(
    areas: gpd.GeoDataFrame,
    *,
    power: float = 1,
    cutoff: Length | None = None,
    points: gpd.GeoDataFrame | None = None,
) -> Graph:
    """Weight each pair of areas by the inverse of the distance between them.

    Distances run between centroids, unless you give `points`. Two areas at the same place are
    refused, since their weight would be infinite.

    Parameters
    ----------
    areas
        The polygons or points.
    power
        The higher, the faster the weights fall.
    cutoff
        The longest link, such as ``"100km"``. By default all pairs are linked.
    points
        A point for each area, under the same ids, to measure from in place of its centroid.

    Returns
    -------
    libpysal.graph.Graph
        Raw, symmetric weights under the index of `areas`, not standardised. Their size depends on
        the unit of distance. That is the layer's own unit, or the kilometre where distances are
        measured along great circles: for longitude and latitude, for Mercator layers, and for any
        projection that is over 5% out of scale.

    Notes
    -----
    The weight is ``w_ij = d_ij ** -power`` up to `cutoff`, and zero beyond it and for i = j. With a
    power of 1 and after row standardisation, this is equation 1.3.2 of Kelejian and Piras (2017).
    """
    matrix = inverse_distance_matrix(Places.of(areas, points), power, cutoff)
    return treat_islands(matrix, areas, "keep", "Inverse distance").to_graph()


def kernel_weights(
    areas: gpd.GeoDataFrame,
    bandwidth: Length,
    kernel: Literal["triangular", "parabolic", "bisquare", "gaussian", "boxcar"] = "triangular",
    *,
    points: gpd.GeoDataFrame | None = None,
) -> Graph:
    """Weight each pair of areas by a kernel function of the distance between them.

    Distances run between centroids, unless you give `points`. Longitude and latitude are measured
    along great circles.

    Parameters
    ----------
    areas
        The polygons or points.
    bandwidth
        ``"50km"``, or a number of the layer's units.
    kernel
        The shape of K, scaled as in libpysal.
    points
        A point for each area, under the same ids, to measure from in place of its centroid.

    Returns
    -------
    libpysal.graph.Graph
        Raw, symmetric weights under the index of `areas`, not standardised. No area is its own
        neighbour, and one with no other within the bandwidth is an island.

    Notes
    -----
    With z = d_ij / bandwidth, the weight is K(z) up to z = 1, and zero beyond it. The Gaussian
    kernel is cut off there too. The kernels are scaled as in libpysal::

        triangular   1 - z
        parabolic    3/4 (1 - z**2)
        bisquare     15/16 (1 - z**2)**2
        gaussian     exp(-z**2 / 2) / sqrt(2 pi)
        boxcar       1
    """
    matrix = kernel_matrix(Places.of(areas, points), bandwidth, kernel)
    return treat_islands(matrix, areas, "keep", "The kernel").to_graph()
