"""Which polygons meet: a hashed match of vertices, then exact tests on the pairs that remain.

A set of pairs is a sorted array of ``i * n + j`` with i < j.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import shapely

_MIXERS = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xC2B2AE3D27D4EB4F)


def pair_codes(first: np.ndarray, second: np.ndarray, n: int) -> np.ndarray:
    codes = np.minimum(first, second).astype(np.int64) * n + np.maximum(first, second)
    codes.sort()
    return codes[np.diff(codes, prepend=-1) > 0]


def meeting_pairs(shapes: np.ndarray, rook: bool, exact: bool) -> tuple[np.ndarray, np.ndarray]:
    """The pairs that meet, and the positions of shapes that had to be repaired for the test."""
    if not exact:
        return _sharing(shapes, rook), np.array([], np.intp)
    with ThreadPoolExecutor(1) as pool:  # GEOS works without Python's lock
        validity = pool.submit(shapely.is_valid, shapes)
        known = _sharing(shapes, rook)
        try:
            found = np.union1d(known, _touching(shapes, known, rook))
        except shapely.errors.GEOSException:  # an older GEOS refuses invalid rings
            found = np.union1d(known, _touching(repaired(shapes), known, rook))
        invalid = np.flatnonzero(~validity.result() & ~shapely.is_missing(shapes))
        if invalid.size:  # their pairs are judged again, on the repaired shapes
            shapes = repaired(shapes, invalid)
            suspect = np.isin(np.divmod(found, len(shapes)), invalid).any(axis=0)
            again = _touching(shapes, found[:0], rook, among=invalid)
            found = np.union1d(found[~suspect], again)
    return found, invalid


def repaired(shapes: np.ndarray, invalid: np.ndarray | None = None) -> np.ndarray:
    invalid = np.flatnonzero(~shapely.is_valid(shapes)) if invalid is None else invalid
    shapes = shapes.copy()
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    return shapes


def _sharing(shapes: np.ndarray, rook: bool) -> np.ndarray:
    """Pairs with a vertex in common, or for `rook` an edge."""
    xy = shapely.get_coordinates(shapes)
    xy += 0.0  # -0.0 becomes 0.0
    points = xy.view(np.complex128).ravel()
    counts = shapely.get_num_coordinates(shapes)
    owner = np.repeat(np.arange(len(shapes), dtype=np.int32), counts)
    bits = xy.view(np.uint64)
    keys = bits[:, 0] * _MIXERS[0]
    keys ^= keys >> np.uint64(32)
    keys += bits[:, 1]
    keys *= _MIXERS[1]
    if not rook:
        return _matches(
            keys, np.arange(len(keys)), owner, len(shapes), lambda a, b: points[a] == points[b]
        )

    def same_edge(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        a0, a1, b0, b1 = points[a], points[a + 1], points[b], points[b + 1]
        return ((a0 == b1) & (a1 == b0)) | ((a0 == b0) & (a1 == b1))

    is_edge = np.append(points[:-1] != points[1:], False)[: len(points)]
    is_edge[_ring_ends(shapes, counts)] = False
    starts = np.flatnonzero(is_edge)
    return _matches((keys[:-1] + keys[1:])[starts], starts, owner, len(shapes), same_edge)


def _ring_ends(shapes: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The position of each ring's last vertex among all the vertices."""
    ends = np.cumsum(counts)
    several = (shapely.get_type_id(shapes) != 3) | (shapely.get_num_interior_rings(shapes) > 0)
    parts, part_owner = shapely.get_parts(shapes[several], return_index=True)
    rings, ring_part = shapely.get_rings(parts, return_index=True)
    skipped = (ends[several] - np.cumsum(counts[several]))[part_owner[ring_part]]
    inner = np.cumsum(shapely.get_num_coordinates(rings)) + skipped
    return np.concatenate([ends[counts > 0], inner]) - 1


def _matches(
    keys: np.ndarray,
    places: np.ndarray,
    owner: np.ndarray,
    n: int,
    same: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> np.ndarray:
    """Owners of items with equal keys. Hashes only propose: `same` decides."""
    # With its place in a key's low bits, a plain sort does the work of a much slower argsort.
    shift = np.uint64(len(owner).bit_length())
    packed = keys >> shift << shift | places.view(np.uint64)
    packed.sort()
    hashes, order = (
        packed >> shift,
        (packed & (np.uint64(1) << shift) - np.uint64(1)).view(np.int64),
    )
    firsts, seconds = [owner[:0]], [owner[:0]]
    run, step = np.flatnonzero(hashes[:-1] == hashes[1:]), 1
    while run.size:
        a, b = order[run], order[run + step]
        first, second = owner[a], owner[b]
        kept = (first != second) & same(a, b)
        firsts.append(first[kept])
        seconds.append(second[kept])
        step += 1
        run = run[run + step < len(hashes)]
        run = run[hashes[run] == hashes[run + step]]
    return pair_codes(np.concatenate(firsts), np.concatenate(seconds), n)


def _touching(
    shapes: np.ndarray, known: np.ndarray, rook: bool, among: np.ndarray | None = None
) -> np.ndarray:
    """Pairs beyond `known` that touch or overlap; for `rook`, in more than points."""
    n = len(shapes)
    first, second = shapely.STRtree(shapes).query(shapes if among is None else shapes[among])
    first = first if among is None else among[first]
    codes = pair_codes(first[first != second], second[first != second], n)
    codes = np.setdiff1d(codes, known, assume_unique=True)
    codes = codes[shapely.intersects(shapes[codes // n], shapes[codes % n])]
    if not rook:
        return codes
    relations = shapely.relate(shapes[codes // n], shapes[codes % n])
    return codes[np.array([r[0] == "2" or r[4] == "1" for r in relations], bool)]
