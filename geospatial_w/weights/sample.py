"""Bringing a frame's rows and a matrix's areas together, by id."""

import numpy as np
import pandas as pd

from ..errors import InputError, counted, few, note
from ..io.ids import area_index, find_ids, match_ids
from ..io.matrix import Matrix

SEED = 12345


def positions(data: pd.DataFrame, matrix: Matrix) -> np.ndarray:
    """Where each row of `data` stands in `matrix`, by its index or its id column; -1 if nowhere."""
    if not isinstance(data, pd.DataFrame):
        raise InputError(f"Expected the data as a DataFrame, not {type(data).__name__}.")
    index = data.index
    if isinstance(index, pd.MultiIndex):
        levels = [index.get_level_values(level) for level in range(index.nlevels)]
        choices = [area_index(data), *levels] if index.is_unique else levels
    else:
        choices = [index]
    counter = index.names == [None] and index.dtype.kind in "iu"
    if not (counter and matrix.ids.dtype.kind in "iu" and index.isin(matrix.ids).all()):
        column = matrix.origin.get("id_column")
        found = find_ids(data, column if column in data.columns else None, "The data")
        if found is not None:  # a row counter may match ids by chance, so the column goes first
            choices.insert(0 if counter else len(choices), found)
        elif counter and not matrix.ids.astype(str).str.isdigit().any():  # names are no accident
            choices += [
                pd.Index(c) for _, c in data.select_dtypes(["object", "string", "category"]).items()
            ]
    matches = [match_ids(ids, matrix.ids) for ids in choices]
    best = max(range(len(choices)), key=lambda choice: (matches[choice] >= 0).sum())
    ids, places = choices[best], matches[best]
    if (places < 0).all():
        raise InputError(
            f"No id of the data ({few(ids, 3)}) is among those of the weights "
            f"({few(matrix.ids, 3)}). "
            "Index the data by the weights' ids, or name their column with --id."
        )
    lone = [
        {str(name) for name in side}
        for side in (ids[places < 0], matrix.ids.delete(places[places >= 0]))
    ]
    by_chance = counter and ids is index and matrix.ids.dtype.kind not in "iu"
    if (all(lone) or by_chance) and "0" in lone[0] | lone[1]:
        raise InputError(
            "The data and the weights are numbered differently: only one of them counts from 0. "
            "Index the data by the weights' ids, or use read_weights(path, areas=data) for a file."
        )
    return places


def unique_positions(data: pd.DataFrame, matrix: Matrix) -> np.ndarray:
    """`positions`, for data with one row for each area."""
    places = positions(data, matrix)
    if (again := pd.Index(places).duplicated() & (places >= 0)).any():
        raise InputError(
            f"The data have duplicate ids: {few(matrix.ids[np.unique(places[again])])}. Keep one "
            "row for each area; for a panel pass --time, and for households --grouped."
        )
    return places


def note_outside(data: pd.DataFrame, places: np.ndarray) -> None:
    if (outside := places < 0).any():
        ids = sorted(data.index[outside].unique(), key=str)
        note(f"Left out, as the weights lack them: {counted(len(ids), 'area')} ({few(ids)}).")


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
            + (matrix.origin.get("hint") or "Try --snap, --islands nearest, or -w knn:6.")
        )
    return matrix
