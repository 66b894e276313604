"""The one place where rows meet areas.

They meet by id. Row numbers are no ids, since sorting and filtering hand them to other rows. Where
there is nothing else, the rows are identified by fingerprints, or their order is judged by their
shapes. Only if neither can tell do the numbers stand, with a caution.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from ...errors import InputError, caution, counted, few, note
from ..matrix import Matrix, weights_origin
from ..origin import Origin
from .fingerprints import (
    USE_IDS,
    Fingerprints,
    counts_from_the_top,
    covers,
    inherited_fingerprints,
    is_numbered_by_row,
    may_count_rows,
    recognise,
    unpack,
)
from .ids import ROW_ID, are_row_numbers, area_index, census_keys, find_ids, is_counter, match_ids
from .order_check import Verdict, judge, judge_points, skeleton


@dataclass(frozen=True, eq=False)
class Roster:
    """Areas that rows can be matched to, where they are not those of a `Matrix`."""

    ids: pd.Index
    origin: Origin
    what: str

    @classmethod
    def of(cls, areas: pd.DataFrame, what: str) -> "Roster":
        return cls(area_index(areas), weights_origin(areas), what)


Areas = Matrix | Roster


def positions(data: pd.DataFrame, areas: Areas) -> np.ndarray:
    """Where each row of `data` stands among `areas`; -1 if nowhere.

    The cautions that either side carries are issued, for the result that is being made.
    """
    if not isinstance(data, pd.DataFrame):
        raise InputError(f"Expected the data as a DataFrame, not {type(data).__name__}.")
    Origin.of(data).repeat_cautions()
    areas.origin.repeat_cautions()
    places = _by_fingerprints(data, areas)
    if places is not None:
        if areas.origin.unverified_links:
            _verify(data, places, areas)
        return places
    ids, places = _by_id(data, areas)
    if ids is data.index and is_numbered_by_row(ids):
        _verify(data, places, areas)
    return places


def unique_positions(data: pd.DataFrame, areas: Areas) -> np.ndarray:
    """`positions`, for data with one row for each area."""
    places = positions(data, areas)
    if (again := pd.Index(places).duplicated() & (places >= 0)).any():
        raise InputError(
            f"The data have duplicate ids: {few(areas.ids[np.unique(places[again])])}. Keep one "
            "row for each area; for a panel pass --time, and for households --grouped."
        )
    return places


def rows_for(data: pd.DataFrame, areas: Areas) -> np.ndarray:
    """`unique_positions` the other way round: each area's row in `data`; -1 if it has none."""
    places = unique_positions(data, areas)
    rows = np.full(len(areas.ids), -1)
    rows[places[places >= 0]] = np.flatnonzero(places >= 0)
    return rows


def by_area(areas: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """A result's table in the order of the areas, blank where it has no row."""
    places = positions(areas, Roster(area_index(table), Origin.of(table), "result"))
    return table.reset_index(drop=True).reindex(places).set_axis(area_index(areas))


def point_rows(areas: pd.DataFrame, points: pd.DataFrame) -> np.ndarray:
    """Each area's row in a layer of points that stand for them; -1 if it has none."""
    by_number = all(is_numbered_by_row(frame.index) for frame in (areas, points))
    roster = Roster.of(points, "points")
    places = _by_fingerprints(areas, roster) if by_number else positions(areas, roster)
    if places is not None:
        return places
    places = _by_id(areas, roster)[1]
    if (places < 0).any():
        return places
    verdict = judge_points(areas, points.iloc[places])
    if verdict is Verdict.CONTRADICTED:
        raise InputError(
            "The points and the areas have only row numbers to match them by, and some points lie "
            "in each other's areas. Index both by the same id column."
        )
    if verdict is Verdict.UNKNOWN:
        caution(
            "The points were matched to the areas by row number alone, and most lie outside them. "
            "Index both by the same id column."
        )
    return places


def note_outside(data: pd.DataFrame, places: np.ndarray) -> None:
    if (outside := places < 0).any():
        ids = sorted(data.index[outside].unique(), key=str)
        note(f"Left out, as the weights lack them: {counted(len(ids), 'area')} ({few(ids)}).")


def check_file_ids(areas: pd.DataFrame, source: str) -> None:
    """To be called when a table's ids have been matched to `ids.join_keys` of the areas."""
    if is_counter(areas.index) and census_keys(areas) is None and may_count_rows(areas.index):
        caution(
            f"The ids in {source} were matched to the frame's row numbers, which change when it is "
            "sorted or filtered. Index the frame by its id column."
        )


def check_file_order(areas: pd.DataFrame, values: sparse.csr_array, source: str) -> None:
    """For a weights file that names its areas by row. `values` are in the order of `areas`."""
    verdict = judge(areas, skeleton(values))
    remedy = "Pass the layer in the order that the file was made in, or make it again with ids."
    if verdict is Verdict.CONTRADICTED:
        raise InputError(
            f"{source} names its areas by row, but its neighbours do not lie together in this "
            f"layer, so the rows are in another order. {remedy}"
        )
    if verdict is Verdict.UNKNOWN:
        caution(f"{source} names its areas by row, and nothing confirms their order. {remedy}")


def in_id_order(ids: pd.Index) -> np.ndarray:
    """An order that makes sums and random draws the same however the rows were arranged."""
    return np.argsort(ids.astype(str).to_numpy(str), kind="stable")


def usable(matrix: Matrix) -> Matrix:
    """Weights fit for a statistic: some links, and none from an area to itself."""
    if own := np.count_nonzero(matrix.values.diagonal()):
        note(f"The weights link {counted(own, 'area')} to themselves; those links were dropped.")
        matrix = matrix.without_diagonal()
    if not matrix.values.nnz:
        raise InputError(
            "The weights have no links between the areas with data: all are islands. "
            + (matrix.origin.island_hint or "Try --snap, --islands nearest, or -w knn:6.")
        )
    return matrix


def _name(areas: Areas) -> str:
    return areas.what if isinstance(areas, Roster) else "weights"


# By id


def _by_id(data: pd.DataFrame, areas: Areas) -> tuple[pd.Index, np.ndarray]:
    """The index, level or column of `data` that names the areas, and its matches."""
    choices = _candidate_ids(data, areas)
    matches = [match_ids(ids, areas.ids) for ids in choices]
    what = _name(areas)
    if not any((places >= 0).any() for places in matches):
        raise InputError(
            f"The ids of the data ({few((choices or [data.index])[0], 3)}) are not those of the "
            f"{what} ({few(areas.ids, 3)}). Index the data by the ids of the {what}, or name "
            "their column with --id."
        )
    ids, places = max(zip(choices, matches, strict=True), key=lambda pair: (pair[1] >= 0).sum())
    only_in_data = set(map(str, ids[places < 0]))
    only_in_areas = set(map(str, areas.ids.delete(places[places >= 0])))
    by_chance = ids is data.index and is_counter(ids) and areas.ids.dtype.kind not in "iu"
    shifted = by_chance or (only_in_data and only_in_areas)
    if shifted and "0" in only_in_data | only_in_areas and are_row_numbers(areas.ids):
        raise InputError(
            f"The data and the {what} are numbered differently: only one of them counts from 0. "
            "Index both by the same ids, or use read_weights(path, areas=data) for a file."
        )
    return ids, places


def _candidate_ids(data: pd.DataFrame, areas: Areas) -> list[pd.Index]:
    """What may name the rows' areas: the index or its levels, and an id column."""
    index = data.index
    count = len(areas.ids)
    named = areas.origin.id_column
    column = find_ids(data, named if named in data.columns else None, "The data")
    columns = [] if column is None else [column]
    if isinstance(index, pd.MultiIndex):
        levels = [index.get_level_values(level) for level in range(index.nlevels)]
        return [*([area_index(data)] if index.is_unique else []), *levels, *columns]
    if not is_counter(index):
        return [index, *columns]
    # pandas' row numbers meet numeric ids by chance, so they count only when nothing else can.
    numeric = areas.ids.dtype.kind in "iu"
    by_index = match_ids(index, areas.ids)
    if numeric and (by_index >= 0).all() and named not in data.columns:
        return [index]
    if column is not None and covers(match_ids(column, areas.ids), count):
        return columns
    if not areas.ids.astype(str).str.isdigit().any():  # names are no accident
        texts = data.select_dtypes(["object", "string", "category"])
        return [*columns, *(pd.Index(cells) for _, cells in texts.items())]
    made_on_rows = numeric and named is None and areas.ids.isin(index).all()
    are_codes = not may_count_rows(index) and covers(by_index, count)
    if (by_index >= 0).mean() > 0.5 or made_on_rows or are_codes:
        return [*columns, index]
    return columns


# By fingerprints


def _by_fingerprints(data: pd.DataFrame, areas: Areas) -> np.ndarray | None:
    """For areas that were taken from a frame without ids. None if fingerprints cannot tell."""
    fingerprints = Fingerprints.of(areas.origin, areas.ids)
    if fingerprints is None:
        return None
    inherited = inherited_fingerprints(data)
    if fingerprints.census_ids is not None:
        choices = [find_ids(data, None, "The data"), inherited and inherited.census_ids]
        if not is_counter(data.index) and data.index.name != ROW_ID:
            choices += [data.index.get_level_values(level) for level in range(data.index.nlevels)]
        for ids in choices:
            if ids is None:
                continue
            if covers(places := match_ids(ids, fingerprints.census_ids), len(areas.ids)):
                return places
    by_label = match_ids(data.index, areas.ids)
    hashes = (inherited.hashes if inherited else {}) | fingerprints.hashes_in(data)
    return recognise(fingerprints, hashes, by_label)


# By row number


def _verify(data: pd.DataFrame, places: np.ndarray, areas: Areas) -> None:
    """Refuse a match by row number that the shapes contradict, and doubt one that they cannot."""
    what = _name(areas)
    verdicts = _verdicts(data, places, areas)
    if Verdict.CONTRADICTED in verdicts:
        raise InputError(
            "The weights name areas by row number, and their neighbours do not lie together in "
            f"this frame: its rows were sorted or dropped after they were built. {USE_IDS}"
        )
    if verdicts == {Verdict.FITS} or inherited_fingerprints(data):
        return
    renumbered = counts_from_the_top(data.index) and is_numbered_by_row(data.index)
    if renumbered and len(data) != len(areas.ids) and may_count_rows(areas.ids):
        raise InputError(
            f"The data have {counted(len(data), 'row')} and the {what} {len(areas.ids):,}, with "
            f"only row numbers to match them by, so which rows are which is unknown. {USE_IDS}"
        )
    are_codes = not any(map(counts_from_the_top, (data.index, areas.ids))) and (
        (places >= 0).all() or not may_count_rows(areas.ids)
    )
    if Verdict.UNKNOWN in verdicts and not are_codes:
        caution(
            f"The data were matched to the {what} by row number alone, and nothing confirms that "
            f"the rows are in the same order. {USE_IDS}"
        )


def _verdicts(data: pd.DataFrame, places: np.ndarray, areas: Areas) -> set[Verdict]:
    if isinstance(areas, Roster):
        return {Verdict.UNKNOWN}
    kept, rows = np.unique(places, return_index=True)
    rows, kept = rows[kept >= 0], kept[kept >= 0]
    return {judge(data.iloc[rows], links[kept][:, kept]) for links in skeletons(areas)}


def skeletons(matrix: Matrix) -> list[sparse.csr_array]:
    """The links to judge: those of the graphs that this one was made of, or else its own."""
    parts = []
    for text in matrix.origin.unverified_links:
        ends = matrix.ids.get_indexer(unpack(text)).reshape(2, -1)
        rows, columns = ends[:, (ends >= 0).all(axis=0)]
        parts.append(Matrix.from_links(rows, columns, 1.0, matrix.ids).values)
    return parts or [skeleton(matrix.values)]
