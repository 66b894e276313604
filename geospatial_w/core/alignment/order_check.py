"""Do these links belong to these rows? The shapes can often tell, where no id does.

Most weights follow a rule of geometry. If the rule gives the same links on the rows as they now
stand, the rows are in order. If it gives the same network under other numbers, they are not.
"""

from collections.abc import Iterator
from enum import Enum
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from .fingerprints import shapes_or_none

_HEAVIEST = 8  # links kept of each row, of weights between nearly all pairs
_HIGHEST_ORDER = 4
_TIE = 1e-6
_PROJECTION_ERROR = 0.1  # distances may have been taken in another projection
_MOST_DISTANCES = 20_000_000


class Verdict(Enum):
    FITS = "a rule gives these very links"
    PLAUSIBLE = "every link is a near one"
    UNKNOWN = "nothing tells"
    CONTRADICTED = "a rule gives this network, between other rows"


def skeleton(values: sparse.csr_array) -> sparse.csr_array:
    """The links that tell one order of the rows from another, each with weight 1."""
    n = values.shape[0]
    links = values.tocoo()
    kept = links.row != links.col
    rows, columns, weights = links.row[kept], links.col[kept], links.data[kept]
    if len(rows) > n * (n - 1) / 2 and n > 3:
        order = np.lexsort((-weights, rows))
        rows, columns, weights = rows[order], columns[order], weights[order]
        starts = np.searchsorted(rows, rows)
        ends = np.searchsorted(rows, rows, "right")
        first_dropped = np.minimum(starts + min(_HEAVIEST, n // 2), ends - 1)
        kept = weights > weights[first_dropped] * (1 + _TIE)
        if kept.any() or len(rows) == n * (n - 1):
            rows, columns = rows[kept], columns[kept]
    return _pattern(rows, columns, n)


def judge(frame: pd.DataFrame, links: sparse.csr_array) -> Verdict:
    """`links` is a `skeleton`, in the order of the frame's rows."""
    if not links.nnz or _are_blocks(frame, links):
        return Verdict.FITS
    shapes = shapes_or_none(frame)
    if shapes is None or shapely.is_missing(shapes).all():
        return Verdict.UNKNOWN
    rules = _Rules(shapes, bool(frame.crs is not None and frame.crs.is_geographic))
    if any(_are_nearest(points, links, _TIE) for points in rules.points):
        return Verdict.FITS
    renumbered = False
    for candidate in rules.candidates(links):
        if candidate.nnz == links.nnz:
            if _within(links, candidate):
                return Verdict.FITS
            renumbered = renumbered or same_network(candidate, links)
    if renumbered:
        return Verdict.CONTRADICTED
    if _is_plausible(rules, links):
        return Verdict.PLAUSIBLE
    return Verdict.CONTRADICTED if _is_scrambled(links, rules.touching) else Verdict.UNKNOWN


def same_network(first: sparse.csr_array, second: sparse.csr_array) -> bool:
    """Whether two skeletons look alike but for their numbering, by neighbours' neighbour counts."""

    def profile(links: sparse.csr_array) -> np.ndarray:
        given = links.sum(axis=1)
        received = links.sum(axis=0)
        table = np.array([given, received, links @ received, links @ (links @ received)])
        return table[:, np.lexsort(table)]

    return first.nnz == second.nnz and np.array_equal(profile(first), profile(second))


def strangers(first: sparse.csr_array, second: sparse.csr_array) -> np.ndarray:
    """The rows whose neighbours in one skeleton lie nowhere near their neighbours in the other."""
    first, second = sorted((first, second), key=lambda links: links.nnz)
    mutual = first + first.T
    common = (mutual + mutual @ mutual).multiply(second).sum(axis=1)
    return np.flatnonzero((common == 0) & (first.sum(axis=1) > 0) & (second.sum(axis=1) > 0))


def judge_points(areas: pd.DataFrame, points: pd.DataFrame) -> Verdict:
    """Whether each point is that of the area in its row, by the areas that they lie in."""
    spots = shapely.centroid(shapes_or_none(points))
    point, shape = shapely.STRtree(shapes_or_none(areas)).query(spots, "intersects")
    at_home = point[point == shape]
    astray = ~np.isin(point, at_home)
    # One centroid may lie in the next area. Areas that hold each other's have changed places.
    if np.isin(shape[astray], point[astray]).sum() > 1:
        return Verdict.CONTRADICTED
    return Verdict.FITS if len(at_home) > len(areas) / 2 else Verdict.UNKNOWN


class _Rules:
    """The links that the usual rules give on some shapes, each worked out when first needed."""

    def __init__(self, shapes: np.ndarray, in_degrees: bool) -> None:
        self.shapes = shapes
        self.in_degrees = in_degrees
        self.n = len(shapes)

    @cached_property
    def points(self) -> list[np.ndarray]:
        """Where distances may have been taken from. Empty if some row has no shape."""
        x, y = shapely.bounds(shapely.centroid(self.shapes))[:, :2].T
        if not np.isfinite(x + y).all():
            return []
        choices = [np.column_stack([x, y])]
        if self.in_degrees:
            lon, lat = np.radians([x, y])
            ring = np.cos(lat)
            choices.append(np.column_stack([ring * np.cos(lon), ring * np.sin(lon), np.sin(lat)]))
        return choices

    @cached_property
    def inner_points(self) -> np.ndarray:
        return shapely.bounds(shapely.point_on_surface(self.shapes))[:, :2]

    @cached_property
    def _shared_vertices(self) -> sparse.coo_array:
        xy, owner = shapely.get_coordinates(self.shapes, return_index=True)
        vertex, distinct = pd.factorize(xy[:, 0] + 1j * xy[:, 1])
        has = sparse.csr_array((np.ones(len(owner)), (owner, vertex)), (self.n, len(distinct)))
        has.data[:] = 1
        return (has @ has.T).tocoo()

    def sharing(self, vertices: int) -> sparse.csr_array:
        """libpysal's queen for one vertex, and its rook for two."""
        shared = self._shared_vertices
        enough = shared.data >= vertices
        return _pattern(shared.row[enough], shared.col[enough], self.n)

    @cached_property
    def touching(self) -> sparse.csr_array:
        try:
            rows, columns = shapely.STRtree(self.shapes).query(self.shapes, "intersects")
        except shapely.errors.GEOSException:  # an older GEOS refuses invalid rings
            return self.sharing(1)
        return _pattern(rows, columns, self.n)

    @cached_property
    def triangulation(self) -> sparse.csr_array:
        from scipy.spatial import Delaunay, QhullError

        try:
            starts, columns = Delaunay(self.points[0]).vertex_neighbor_vertices
        except (IndexError, QhullError):  # no points, or all on one line
            return sparse.csr_array((self.n, self.n))
        return _pattern(np.repeat(np.arange(self.n), np.diff(starts)), columns, self.n)

    def candidates(self, links: sparse.csr_array) -> Iterator[sparse.csr_array]:
        """The likeliest and cheapest first."""
        yield from (self.sharing(1), self.sharing(2), self.touching)
        counts = np.diff(links.indptr)
        for points in self.points:
            if self.n * counts.max() <= _MOST_DISTANCES:
                nearest = _closest_pairs(points, counts.max(), links.nnz)
                yield nearest
                if np.ptp(counts):  # nearest neighbours made mutual, by dropping or adding links
                    nearest = _closest_pairs(points, counts.max(), self.n * counts.max())
                    yield nearest.minimum(nearest.T)
                    nearest = _closest_pairs(points, counts.min(), self.n * counts.min())
                    yield nearest.maximum(nearest.T)
        yield self.triangulation
        for step in (self.sharing(1), self.sharing(2)):
            reached = step
            for _ in range(_HIGHEST_ORDER - 1):
                nearer = reached
                rows, columns = (reached + reached @ step).nonzero()
                reached = _pattern(rows, columns, self.n)
                yield from (skeleton(reached), reached - nearer)


def _pattern(rows: np.ndarray, columns: np.ndarray, n: int) -> sparse.csr_array:
    apart = rows != columns
    return sparse.csr_array((np.ones(apart.sum()), (rows[apart], columns[apart])), (n, n))


def _within(links: sparse.csr_array, others: sparse.csr_array) -> bool:
    return bool(links.multiply(others).sum() == links.nnz)


def _closest_pairs(points: np.ndarray, most_each: int, count: int) -> sparse.csr_array:
    """Nearest neighbours if every row is to have `most_each`, and else a distance band."""
    from scipy.spatial import KDTree

    distances, columns = KDTree(points).query(points, range(1, most_each + 2))
    chosen = np.argsort(distances, axis=None)[: count + len(points)]  # each is its own nearest
    return _pattern(chosen // (most_each + 1), columns.ravel()[chosen], len(points))


def _are_nearest(points: np.ndarray, links: sparse.csr_array, tolerance: float) -> bool:
    """Whether every place that is nearer than a row's farthest neighbour is a neighbour too."""
    return not _skip_nearer(points, links, links, tolerance).any()


def _skip_nearer(
    points: np.ndarray, links: sparse.csr_array, measured: sparse.csr_array, tolerance: float
) -> np.ndarray:
    """For each row, whether one of its `measured` links passes a place that it has no link to."""
    from scipy.spatial import KDTree

    def rows_and_lengths(graph: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
        rows, columns = graph.nonzero()
        return rows, np.linalg.norm(points[rows] - points[columns], axis=1)

    reach = np.zeros(len(points))
    np.maximum.at(reach, *rows_and_lengths(measured))
    reach *= 1 - tolerance
    rows, lengths = rows_and_lengths(links)
    places_within = KDTree(points).query_ball_point(points, reach, return_length=True) - 1
    neighbours_within = np.bincount(rows, lengths <= reach[rows], len(points))
    return (places_within != neighbours_within) & (reach > 0)


def _are_blocks(frame: pd.DataFrame, links: sparse.csr_array) -> bool:
    """Whether the links join just the rows that have the same value in some column."""
    rows, columns = links.nonzero()
    for _, cells in frame.items():
        if cells.dtype.name == "geometry" or pd.api.types.infer_dtype(cells) == "mixed":
            continue
        block = pd.factorize(cells)[0]
        sizes = np.bincount(block[block >= 0])
        if sizes @ (sizes - 1) == links.nnz and (block[rows] == block[columns]).all():
            return True
    return False


def _is_plausible(rules: _Rules, links: sparse.csr_array) -> bool:
    """Some of a rule's links, all of contiguity's and more, or nearly the nearest."""
    if _within(links, rules.touching) or _within(links, rules.triangulation):
        return True
    if rules.points and (
        _are_nearest(rules.points[-1], links, _PROJECTION_ERROR)
        or _are_nearest(rules.inner_points, links, _TIE)
    ):
        return True
    borders = rules.sharing(2)
    if borders.nnz >= rules.n and links.nnz < rules.n**2 / 4 and _within(borders, links):
        return not _are_mostly_nearest(rules, links) or _bridge_gaps(rules, links)
    return False


def _are_mostly_nearest(rules: _Rules, links: sparse.csr_array) -> bool:
    """The trace of two close rows that changed places, which leaves every border linked."""
    if not rules.points:
        return False
    points = rules.points[-1]
    beyond_borders = links - links.multiply(rules.touching)
    return bool(
        _skip_nearer(points, links, links, _TIE).mean() < 0.5
        and _skip_nearer(points, links, beyond_borders, _PROJECTION_ERROR).any()
    )


def _bridge_gaps(rules: _Rules, links: sparse.csr_array) -> bool:
    """Whether the links join all the shapes that lie within some distance of one another."""
    rows, columns = (links - links.multiply(rules.touching)).nonzero()
    widest = shapely.distance(rules.shapes[rows], rules.shapes[columns]).max()
    near = shapely.STRtree(rules.shapes).query(
        rules.shapes, "dwithin", widest * (1 - _PROJECTION_ERROR)
    )
    return _within(_pattern(near[0], near[1], rules.n), links)


def _is_scrambled(links: sparse.csr_array, touching: sparse.csr_array) -> bool:
    """Whether links are as many, as mutual and as closely knit as contiguity, but do not touch."""

    def triangles(graph: sparse.csr_array) -> float:
        return float((graph @ graph).multiply(graph).sum())

    return bool(
        0.75 * touching.nnz <= links.nnz <= 1.25 * touching.nnz
        and links.multiply(links.T).sum() > 0.9 * links.nnz
        and links.multiply(touching).sum() < 0.5 * links.nnz
        and triangles(links) > 0.5 * triangles(touching)
    )
