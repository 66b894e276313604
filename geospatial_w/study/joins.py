"""Putting a layer and its tables together."""

from collections.abc import Sequence
from dataclasses import replace

import geopandas as gpd
import pandas as pd

from ..core.origin import Origin
from ..errors import InputError, is_in_use, note
from ..geometry.space import own_points
from ..io.files import FilePath, locate
from ..io.layers import find_shapes, shapes_by_area, tidied
from ..io.tables.attributes import join_table


def table_as_layer(
    table: pd.DataFrame, source: FilePath, crs: str | None, *, long: bool, needs_shapes: bool
) -> pd.DataFrame:
    """The areas of a table that stands in a layer's place, with shapes if it spells them out.

    Where the weights come from a file, shapes are a bonus: no fault in them stops the work.
    """
    path, sheet = locate(source)
    try:
        rows = find_shapes(table, path, bare_axes=needs_shapes)
        if rows is not None and not long:
            return tidied(rows, crs, path, sheet)
        if rows is not None and (shapes := shapes_by_area(rows)) is not None:
            areas = areas_of(table)
            placed = gpd.GeoDataFrame(areas, geometry=shapes.reindex(areas.index))
            return tidied(placed, crs, path, sheet)
        if rows is not None:
            note(f"{path.name}: the rows of one id are in different places, so none was used.")
    except InputError as error:
        if needs_shapes:
            raise
        note(f"The table's shapes were not used. {error}")
    return areas_of(table) if long else join_table(table.loc[~table.index.duplicated(), []], table)


def areas_of(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each area of a long table, and no columns.

    They are sorted, so that a matrix without ids meets the same areas whatever the rows' order.
    """

    def numbers_by_size(name: str) -> tuple[int, str]:
        return (len(name) if name.isdigit() else 0), name

    ids = sorted(set(table.index), key=numbers_by_size)
    return pd.DataFrame(index=pd.Index(ids, name=table.index.name))


def long_rows(
    areas: pd.DataFrame, tables: Sequence[pd.DataFrame], time: str | None
) -> pd.DataFrame:
    """Tables with many rows for an area as one, with the areas' own columns beside them."""
    rows = tables[0]
    for other in tables[1:]:
        rows = _joined_by_period(rows, other, time)
    shadowed = [name for name in areas if name in rows]
    if used := list(filter(is_in_use, shadowed)):
        note(f"The long table's columns are used in place of the layer's: {', '.join(used)}.")
    own_columns = pd.DataFrame(areas).drop(columns=[*shadowed, "geometry"], errors="ignore")
    origin = Origin.of(areas)
    for table in tables:
        origin = origin.joined(Origin.of(table), {})
    simulated = any(Origin.of(table).simulated for table in tables)
    return replace(origin, simulated=simulated).stamp(rows.join(own_columns))


def placed_rows(
    rows: pd.DataFrame, areas: pd.DataFrame, points: gpd.GeoDataFrame | None
) -> pd.DataFrame:
    """Rows with their areas' geometry, or their points. Areas without either change nothing."""
    if not isinstance(areas, gpd.GeoDataFrame):
        return rows
    shapes = (areas if points is None else own_points(areas, points)).geometry.array
    placed = gpd.GeoDataFrame(
        rows, geometry=shapes.take(areas.index.get_indexer(rows.index), allow_fill=True)
    )
    return replace(Origin.of(rows), coordinates=Origin.of(areas).coordinates).stamp(placed)


def _joined_by_period(rows: pd.DataFrame, other: pd.DataFrame, time: str | None) -> pd.DataFrame:
    has_periods = time in rows and time in other
    if not has_periods or other.set_index(time, append=True).index.has_duplicates:
        raise InputError(
            "Several tables have many rows for an area. They can be joined only by id and --time."
        )
    keys = [rows.index.name, time]
    merged = rows.reset_index().merge(other.reset_index(), "outer", keys, suffixes=("", "_2"))
    return merged.set_index(keys[0])
