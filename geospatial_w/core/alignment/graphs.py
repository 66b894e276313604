"""The join of `rows.py` where neither side is a table: two graphs, or flows and their areas."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import InputError, caution, counted, few, note
from ..flows import Flows
from ..matrix import Matrix
from .fingerprints import (
    USE_IDS,
    Fingerprints,
    counts_from_the_top,
    is_numbered_by_row,
    may_count_rows,
    pack,
    recognise,
)
from .ids import area_index, census_keys, match_ids
from .order_check import same_network, skeleton, strangers
from .rows import Roster, positions, rows_for, skeletons


def has_row_numbers(matrix: Matrix) -> bool:
    """Whether a graph's ids are, or may be, no more than the row numbers of some frame."""
    unnamed = matrix.ids.dtype.kind in "iu" and matrix.origin.id_column is None
    return bool(matrix.origin.fingerprints) or (unnamed and may_count_rows(matrix.ids))


def real_ids(matrix: Matrix) -> pd.Index | None:
    """The ids, or the census ids behind row numbers. None where there are only row numbers."""
    if not has_row_numbers(matrix):
        return matrix.ids
    fingerprints = Fingerprints.of(matrix.origin, matrix.ids)
    return None if fingerprints is None else fingerprints.census_ids


def _unverified(matrix: Matrix, labels: pd.Index) -> list[str]:
    """`Origin.unverified_links` for a graph made from this one, which gives its areas `labels`."""
    settled = matrix.origin.fingerprints and not matrix.origin.unverified_links
    if settled or not has_row_numbers(matrix) or labels.dtype.kind not in "iu":
        return []
    return [pack(labels.to_numpy()[np.array(links.nonzero())]) for links in skeletons(matrix)]


def remembering_links(matrix: Matrix) -> Matrix:
    """To be called before links are changed into ones that no rule of geometry would give."""
    origin = replace(matrix.origin, unverified_links=_unverified(matrix, matrix.ids))
    return replace(matrix, origin=origin)


def on_same_ids(first: Matrix, second: Matrix) -> tuple[Matrix, Matrix]:
    """Both over the ids of the first, followed by any that only the second has."""
    places = _second_in_first(first, second)
    if (new := places < 0).all():
        raise InputError(
            f"The weights have no id in common ({few(first.ids, 3)} against {few(second.ids, 3)}). "
            "Build or read both with the same areas."
        )
    ids = first.ids
    if new.any():
        ids = ids.append(_ids_for_new_areas(first, second)[new])
        places[new] = np.arange(len(first), len(ids))
    if not ids.is_unique:
        raise InputError(
            "The second weights have areas that the first lack, and only row numbers to name them "
            f"by. {USE_IDS}"
        )
    if lone := [*ids.delete(places), *ids[len(first) :]]:
        note(
            f"{counted(len(lone), 'area')} in one matrix only count as islands of the other: "
            f"{few(lone)}."
        )
    inherits = not first.origin.fingerprints and has_row_numbers(first)
    origin = replace(
        first.origin,
        fingerprints=(second if inherits else first).origin.fingerprints,
        unverified_links=[*_unverified(first, first.ids), *_unverified(second, ids[places])],
    ).with_cautions(second.origin.cautions_of())
    rows, columns, values = second.links()
    return (
        Matrix.from_links(*first.links(), ids, origin),
        Matrix.from_links(places[rows], places[columns], values, ids, origin),
    )


def _ids_for_new_areas(first: Matrix, second: Matrix) -> pd.Index:
    ids = real_ids(second)
    return second.ids if has_row_numbers(first) or ids is None else ids


def _second_in_first(first: Matrix, second: Matrix) -> np.ndarray:
    ids = real_ids(first)
    other_ids = real_ids(second)
    if ids is not None and other_ids is not None:
        return match_ids(other_ids, ids)
    by_label = match_ids(second.ids, first.ids)
    fingerprints = Fingerprints.of(first.origin, first.ids)
    other_fingerprints = Fingerprints.of(second.origin, second.ids)
    if fingerprints is not None and other_fingerprints is not None:
        recognised = recognise(fingerprints, other_fingerprints.hashes, by_label)
        if recognised is not None:
            return recognised
    if (has_row_numbers(first) or has_row_numbers(second)) and (by_label >= 0).any():
        _compare_links(first, second, by_label)
    return by_label


def _compare_links(first: Matrix, second: Matrix, places: np.ndarray) -> None:
    """Without shapes, each graph is the other's only witness."""
    shared = np.flatnonzero(places >= 0)
    one = skeleton(first.take(places[shared]).values)
    other = skeleton(second.take(shared).values)
    remedy = "Build both from one frame, or index each frame by an id column first."
    both_from_the_top = counts_from_the_top(first.ids) and counts_from_the_top(second.ids)
    if both_from_the_top and len(first) != len(second):
        raise InputError(
            f"The weights have {len(first):,} and {len(second):,} areas, with only row numbers to "
            f"match them by, so which are which is unknown. {remedy}"
        )
    if (one != other).nnz and np.ptp(one.sum(axis=0)) and same_network(one, other):
        raise InputError(
            "The weights are one network under two numberings: they come from frames whose rows "
            f"are in different orders. {remedy}"
        )
    if len(apart := strangers(one, other)):
        caution(
            "The weights were matched by row number, and disagree on the whereabouts of "
            f"{few(second.ids[shared][apart])}, as if their frames were in different orders. "
            f"{remedy}"
        )


def homes_of(flows: Flows, areas: pd.DataFrame | Matrix) -> pd.Index:
    """What the flows call each row of a frame, or each area of a graph."""
    if isinstance(areas, Matrix):
        labels = areas.ids
        ids = real_ids(areas)
    else:
        labels = area_index(areas)
        ids = census_keys(areas) if is_numbered_by_row(areas.index) else labels
    frame = flows._areas
    if ids is not None and (frame is None or census_keys(frame) is not None):
        return ids
    if frame is None:
        if may_count_rows(labels) and (match_ids(labels, flows.homes) >= 0).mean() > 0.5:
            caution(
                f"The homes in {flows.source} were matched to row numbers, which change when a "
                "frame is sorted or filtered. Index the frame by its id column."
            )
        return labels
    if isinstance(areas, Matrix):
        rows = rows_for(frame, areas)
    else:
        rows = positions(areas, Roster.of(frame, "flows"))
    if (rows < 0).any():
        raise InputError(
            f"{flows.source} was read for a frame that lacks {few(labels[rows < 0])}, and has no "
            "ids to find them by. Call read_flows again with these areas."
        )
    return flows.homes[rows]
