"""Which polygons meet: a hashed match of vertices, then exact tests on the pairs that remain.

A set of pairs is an array of distinct ``i * n + j`` with i < j.
"""

from collections.abc import Callable, Iterator

import numpy as np
import shapely

from .validity import second_thread

_Same = Callable[[np.ndarray, np.ndarray], np.ndarray]
_BLOCK = 32_768  # vertices at a time, so that what is made of them stays in the cache
_MIXERS = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xC2B2AE3D27D4EB4F)


def pair_codes(first: np.ndarray, second: np.ndarray, n: int) -> np.ndarray:
    narrowest = np.int32 if n * n < 2**31 else np.int64  # sorts twice as fast
    codes = np.minimum(first, second).astype(narrowest)
    codes *= n
    codes += np.maximum(first, second)
    codes.sort()
    return codes[np.diff(codes, prepend=narrowest(-1)) > 0].astype(np.int64)


def meeting_pairs(shapes: np.ndarray, rook: bool) -> np.ndarray:
    """Pairs of valid shapes that touch or overlap; for `rook`, in more than points."""
    n = len(shapes)
    with second_thread() as pool:
        boxes_meeting = pool.submit(_boxes_meeting, shapes.copy())
        xy = shapely.get_coordinates(shapes)
        sharing = _sharing_pairs(shapes, xy, rook)
        codes = np.setdiff1d(boxes_meeting.result(), sharing, assume_unique=True)
        codes = codes[_diagonals_meet(shapes, xy, *np.divmod(codes, n))]
        first, second = (shapes[ends] for ends in np.divmod(codes, n))
        half = len(codes) // 2
        later = pool.submit(_meet, first[half:].copy(), second[half:].copy(), rook)
        meet = np.append(_meet(first[:half], second[:half], rook), later.result())
    return np.append(sharing, codes[meet])


def _boxes_meeting(shapes: np.ndarray) -> np.ndarray:
    first, second = shapely.STRtree(shapes).query(shapes)
    once = first < second
    return first[once] * len(shapes) + second[once]


def _diagonals_meet(
    shapes: np.ndarray, xy: np.ndarray, first: np.ndarray, second: np.ndarray
) -> np.ndarray:
    """Whether the pairs' boxes meet when turned by 45 degrees. Most that are apart fail this too.

    Rounding keeps sums in their order, so it never parts shapes that touch.
    """
    meet = np.ones(len(first), bool)
    if not len(first):
        return meet
    counts = shapely.get_num_coordinates(shapes)
    starts = (np.cumsum(counts) - counts)[counts > 0]
    place = np.cumsum(counts > 0) - 1
    for combine in (np.add, np.subtract):
        along = combine(xy[:, 0], xy[:, 1])
        low = np.minimum.reduceat(along, starts)[place]
        high = np.maximum.reduceat(along, starts)[place]
        meet &= (low[first] <= high[second]) & (low[second] <= high[first])
    return meet


def _meet(first: np.ndarray, second: np.ndarray, rook: bool) -> np.ndarray:
    meet = shapely.intersects(first, second)
    if rook:
        relations = shapely.relate(first[meet], second[meet])
        meet[meet] = [relation[0] == "2" or relation[4] == "1" for relation in relations]
    return np.asarray(meet)


def sharing_pairs(shapes: np.ndarray, rook: bool) -> np.ndarray:
    """Pairs with a vertex in common, or for `rook` an edge."""
    return _sharing_pairs(shapes, shapely.get_coordinates(shapes), rook)


def _sharing_pairs(shapes: np.ndarray, xy: np.ndarray, rook: bool) -> np.ndarray:
    xy += 0.0  # -0.0 becomes 0.0
    points = xy.view(np.complex128).ravel()
    counts = shapely.get_num_coordinates(shapes)
    owner = np.repeat(np.arange(len(shapes), dtype=np.int32), counts)
    keys = _hashes(xy)
    if not rook:
        return _matches(
            keys, None, owner, len(shapes), lambda a, b: points.take(a) == points.take(b)
        )

    def same_edge(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        a0 = points[a]
        a1 = points[a + 1]
        b0 = points[b]
        b1 = points[b + 1]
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


def _blocks(count: int) -> Iterator[slice]:
    return (slice(start, min(start + _BLOCK, count)) for start in range(0, count, _BLOCK))


def _hashes(xy: np.ndarray) -> np.ndarray:
    bits = xy.view(np.uint64)
    keys = bits[:, 0] * _MIXERS[0]
    for block in _blocks(len(keys)):
        keys[block] ^= keys[block] >> np.uint64(32)
    keys += bits[:, 1]
    keys *= _MIXERS[1]
    return keys


def _matches(
    keys: np.ndarray, places: np.ndarray | None, owner: np.ndarray, n: int, same: _Same
) -> np.ndarray:
    """Owners of items with equal keys. Hashes only propose: `same` decides.

    `places` are the items' positions in `owner`; None if there is an item for each.
    """
    # The low bits of each key give way to its place, so that a plain sort carries the places along.
    place_mask = np.uint64(2 ** len(owner).bit_length() - 1)
    keys &= ~place_mask
    for block in _blocks(len(keys)):
        own = np.arange(block.start, block.stop) if places is None else places[block]
        keys[block] |= own.view(np.uint64)
    keys.sort()

    codes = [np.empty(0, np.int64)]
    for block in _blocks(len(keys)):  # to the end of the run that the block ends in
        end = keys.searchsorted(keys[block.stop - 1] | place_mask, "right")
        codes.append(_runs(keys[block.start : end], place_mask, owner, n, same))
    return pair_codes(*np.divmod(np.concatenate(codes), n), n)


def _runs(
    keys: np.ndarray, place_mask: np.uint64, owner: np.ndarray, n: int, same: _Same
) -> np.ndarray:
    """The pairs of owners within each run of sorted keys that differ only in their places."""
    places = (keys & place_mask).view(np.int64)
    run_goes_on = np.append(keys[1:] ^ keys[:-1] <= place_mask, False)

    firsts = [owner[:0]]
    seconds = [owner[:0]]
    starts = np.flatnonzero(run_goes_on)
    step = 1
    while starts.size:  # pair each item with the next of its run, then the one after, and so on
        one = places.take(starts)
        other = places[step:].take(starts)
        first = owner.take(one)
        second = owner.take(other)
        kept = (first != second) & same(one, other)
        firsts.append(first[kept])
        seconds.append(second[kept])
        starts = starts[run_goes_on[step:].take(starts)]
        step += 1
    return pair_codes(np.concatenate(firsts), np.concatenate(seconds), n)
