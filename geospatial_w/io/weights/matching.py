"""Tying the ids of a weights file to a layer's areas."""

import geopandas as gpd
import numpy as np
import pandas as pd

from ...core.alignment.fingerprints import is_numbered_by_row, may_count_rows
from ...core.alignment.ids import (
    CENSUS_PREFIX,
    ROW_ID,
    are_row_numbers,
    area_index,
    clean_ids,
    join_keys,
    match_ids,
)
from ...core.alignment.rows import check_file_order
from ...core.matrix import Matrix, weights_origin
from ...core.origin import Origin
from ...errors import InputError, caution, counted, few, note
from .links import Links


def to_matrix(links: Links, areas: pd.DataFrame | None, *, cut: bool = False) -> Matrix:
    """The file's weights, over `areas` if given. With `cut`, ids that they lack are left out."""
    source = links.source
    ids = pd.Index([CENSUS_PREFIX.sub("", name) for name in links.ids], dtype=str)
    if ids.empty and areas is None:
        raise InputError(f"{source} names no area. Pass the layer with --areas.")
    if not ids.is_unique:
        raise InputError(
            f"{source} has duplicate ids: {few(ids[ids.duplicated()])}. Keep one each."
        )
    if links.declared is not None and len(ids) > links.declared:
        raise InputError(
            f"{source} declares {counted(links.declared, 'area')} but names {len(ids):,}. "
            "Correct its first line."
        )
    rows, columns, values = _checked(links, ids)
    if areas is None:
        if links.declared is not None and len(ids) < links.declared:
            note(
                f"{source} declares {links.declared:,} areas but names {len(ids):,}: the others "
                "are islands, which this format does not list. Pass --areas to get them back."
            )
        layer, column = links.header if len(links.header) == 2 else (None, None)
        if str(column).casefold() == "unknown":
            layer, column = column, layer
        prefix = links.ids[0].removesuffix(ids[0])
        origin = Origin(layer=layer, id_column=column, id_prefix=prefix)
        return Matrix.from_links(rows, columns, values, ids, origin)

    places, by_row = _find_places(links, ids, areas)
    if (unknown := ids[places < 0]).size:
        if not (cut and len(unknown) < len(ids)):
            raise InputError(
                f"{source} names {counted(len(unknown), 'id')} that the areas lack: "
                f"{few(unknown, 10)}. Theirs look like {few(areas.index, 3)}. "
                "Pass the layer that the file was made from, or its id column with --id."
            )
        note(f"{source}: {counted(len(unknown), 'area')} not in the data left out: {few(unknown)}.")
    found = places[places >= 0]
    if len(set(found)) < len(found):
        raise InputError(f"{source} spells one area's id in two ways. Make them alike.")
    absent = areas.index.delete(found)
    if len(absent) and (links.declared != len(areas) or len(unknown)):
        caution(f"{source} does not name {few(absent)}, which are therefore islands.")
    kept = (places[rows] >= 0) & (places[columns] >= 0)
    links_kept = (places[rows[kept]], places[columns[kept]], values[kept])
    matrix = Matrix.from_links(*links_kept, area_index(areas), weights_origin(areas))
    if by_row:
        check_file_order(areas, matrix.values, source)
    return matrix


def _checked(links: Links, ids: pd.Index) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The links, each once, with weights that a model can use."""
    rows, columns, values = links.rows, links.columns, links.values

    def name(wrong: np.ndarray) -> str:
        place = int(wrong.argmax())
        return f"{links.source}: the link from {ids[rows[place]]} to {ids[columns[place]]}"

    if (wrong := ~(np.isfinite(values) & (values >= 0))).any():
        raise InputError(f"{name(wrong)} has weight {values[wrong][0]}. Use numbers of 0 or more.")
    table = pd.DataFrame({"pair": rows.astype(np.int64) * len(ids) + columns, "value": values})
    again = table["pair"].duplicated().to_numpy()
    if again.any():
        if (wrong := again & ~table.duplicated().to_numpy()).any():
            raise InputError(f"{name(wrong)} has two different weights. Keep one.")
        note(f"{name(again)} is listed twice. {counted(int(again.sum()), 'repeat')} left out.")
    return rows[~again], columns[~again], values[~again]


def link_lengths(areas: pd.DataFrame, rows: np.ndarray, columns: np.ndarray) -> np.ndarray | None:
    """Roughly, in the layer's coordinates; None without shapes."""
    if not isinstance(areas, gpd.GeoDataFrame) or areas.active_geometry_name is None:
        return None
    centres = np.nan_to_num(areas.bounds.to_numpy().reshape(-1, 2, 2).mean(axis=1))
    return np.asarray(np.linalg.norm(centres[rows] - centres[columns], axis=1))


def _by_id_or_order(
    links: Links, ids: pd.Index, by_id: np.ndarray, areas: pd.DataFrame
) -> np.ndarray:
    """Numbers that may be the areas' ids or their rows: take what makes neighbours lie close."""
    by_order = ids.astype(float).argsort().argsort()
    if np.array_equal(by_id, by_order):
        return by_id
    first, second = (
        link_lengths(areas, p[links.rows], p[links.columns]) for p in (by_id, by_order)
    )
    ordered = first is not None and second is not None and second.sum() < first.sum()
    doubt = (
        f"{links.source} names no id column, so its numbers could be the areas' ids or their rows."
    )
    if first is None:
        caution(f"{doubt} They were taken for ids. Check that.")
    else:
        taken = "rows" if ordered else "ids"
        note(f"{doubt} They were taken for {taken}, which puts neighbours closer together.")
    return by_order if ordered else by_id


def _find_places(links: Links, ids: pd.Index, areas: pd.DataFrame) -> tuple[np.ndarray, bool]:
    """By the header's column, else by the areas' ids, else by record order; and if by the last."""
    for column in areas.columns:
        if str(column).casefold() in [word.casefold() for word in links.header[::-1]]:
            keys = clean_ids(areas[column])
            if not keys.is_unique:
                continue
            found = (places := match_ids(ids, keys)) >= 0
            if found.all() or (found.any() and (match_ids(ids, join_keys(areas)) < 0).all()):
                return places, False
    keys = join_keys(areas)
    places = match_ids(ids, keys)
    by_index = match_ids(ids, area_index(areas))
    if (by_index >= 0).sum() > (places >= 0).sum() and not links.numbered:
        places = by_index
    by_row = is_numbered_by_row(areas.index) and np.array_equal(places, by_index)
    by_row = by_row and may_count_rows(areas.index)
    named = [word for word in links.header[1:] if word.casefold() != "unknown"]
    if (places >= 0).all():
        if not named and len(ids) == len(areas) and are_row_numbers(ids):
            chosen = _by_id_or_order(links, ids, places, areas)
            return chosen, by_row or links.numbered or chosen is not places
        if named and keys.name == ROW_ID:
            caution(
                f"{links.source}: the areas lack its column {named[0]}, so ids count as row "
                "numbers."
            )
        return places, by_row
    if named or not ids.str.fullmatch(r"[0-9]{1,9}").all() or Origin.of(areas).subset:
        return np.full(len(ids), -1) if links.numbered else places, by_row
    numbers = ids.astype(int).to_numpy()
    first = min(numbers.min(), 1)
    if (links.declared or len(ids)) != len(areas) or numbers.max() - first >= len(areas):
        if links.numbered:
            raise InputError(
                f"{links.source} has {len(ids):,} rows and no ids, but there are {len(areas):,} "
                "areas. Pass the areas that it was made from, or add ids to it."
            )
        return places, by_row
    note(
        f"{links.source} numbers its areas from {first}, so they were taken in the order of "
        f"{few(areas.index, 3)}."
    )
    return np.asarray(numbers - first), True
