"""One row for each area, under its id."""

import re
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ...core.alignment.ids import ROW_ID, clean_id, clean_ids, find_ids, is_blank
from ...core.origin import Origin
from ...errors import DuplicateIds, InputError, few, note

# Serial numbers that programs add, which no table shares.
_SERIAL = re.compile(r"(ogc_)?fid_?|objectid(_\d+)?|gid|cartodb_id|globalid", re.IGNORECASE)


def indexed(frame: gpd.GeoDataFrame, column: str | None, source: str) -> gpd.GeoDataFrame:
    """The rows under their ids: those of `column`, of a census column, or else row numbers."""
    frame = Origin().stamp(frame)  # a Parquet file may hold the record of its own source
    by_row = pd.RangeIndex(1, len(frame) + 1, name=ROW_ID).astype(str)
    if column == ROW_ID and ROW_ID not in frame:
        return frame.set_axis(by_row)
    ids = find_ids(frame, column, source)
    if ids is None:
        likely = _likely_id(frame)
        hint = f", such as --id {likely}" if likely else " with --id"
        note(f"{source} has no known id column, so areas are numbered by row. Name one{hint}.")
        return frame.set_axis(by_row)
    names = ids.tolist()
    if blank := [row + 1 for row, name in enumerate(names) if is_blank(name) and name != "NA"]:
        raise InputError(
            f"{source}: column {ids.name} is empty in row {few(blank)}. "
            "Fill it in, choose another column with --id, or leave those rows out with --where."
        )
    areas = frame.set_axis(ids)
    if ids.name not in frame:
        return Origin(composed_ids=True).stamp(areas)
    spelled = frame[ids.name].astype(str).str.strip()
    prefix = spelled.iloc[0].removesuffix(ids[0])
    if prefix.endswith("US"):
        alike = [name for name in frame if clean_id(frame[name].iloc[0]) == ids[0]]
        same = [name for name in alike if (clean_ids(frame[name]) == ids).all()]
        bare = [name for name in same if "US" not in str(frame[name].iloc[0])]
        origin = Origin(id_column=bare[0]) if bare else Origin(id_prefix=prefix)
        origin.stamp(areas)
    key = Origin.of(areas).id_column or str(ids.name)
    if not clean_ids(frame[key]).equals(ids):
        replace(Origin.of(areas), unpadded_column=key).stamp(areas)
    # A column beside an index of the same name would be ambiguous to pandas.
    return areas.drop(columns=ids.name)


def _likely_id(frame: gpd.GeoDataFrame) -> str | None:
    """The column that tells the rows apart and is most like a code."""
    columns = frame.drop(columns=frame.geometry.name).select_dtypes(exclude="float")
    texts = {str(name): cells.astype(str) for name, cells in columns.items() if cells.notna().all()}
    unique = [name for name, text in texts.items() if text.is_unique]
    published = [name for name in unique if not _SERIAL.fullmatch(name)]
    codes = [name for name in published if texts[name].str.fullmatch(r"\S*[0-9]\S*").all()]
    return next(iter(codes or published or unique), None)


def dissolve_repeats(areas: gpd.GeoDataFrame, source: str) -> gpd.GeoDataFrame:
    """Join the rows of an area that was saved in pieces. Any other repeated id is an error."""
    if areas.index.is_unique:
        return areas
    repeated = areas[areas.index.duplicated(keep=False)]
    merged = areas[~areas.index.duplicated()].copy()
    for name, rows in repeated.groupby(level=0):
        values = rows.drop(columns=rows.geometry.name).astype(str)
        differing = list(values.columns[values.nunique() > 1])
        pieces = shapely.make_valid(rows.geometry.to_numpy())
        whole = shapely.union_all(pieces)
        if differing or not 0 < np.nansum(shapely.area(pieces)) <= whole.area * (1 + 1e-6):
            cause = f"differ in {few(differing)}" if differing else "overlap"
            raise DuplicateIds(
                f"{source} has duplicate ids in {areas.index.name}: "
                f"{few(repeated.index.unique())}. "
                f"The rows of {name} {cause}, so they are not pieces of one area. "
                "Choose a unique column with --id, or dissolve or remove the rows."
            )
        merged.loc[name, areas.geometry.name] = whole
    note(
        f"{source}: rows with one id were dissolved into one area: {few(repeated.index.unique())}."
    )
    return merged
