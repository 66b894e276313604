"""From a file to its areas, with tables joined to them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from ...census.download import resolve
from ...core.origin import Origin
from ...errors import InputError, counted, few, note
from ...geometry.space import check_finite
from ...geometry.validity import fingerprint, invalid_among
from ..files import FilePath, locate
from ..tables.attributes import join_table, read_table
from ..tables.dialect import Dialect, HeaderRow, Missing, Separator
from ..tables.missing import blank_missing
from ..tables.per_file_options import share_columns, share_out
from ..tables.reader import TableSource
from ..where import States, in_states, select_rows
from .containers import opened
from .crs import with_crs
from .formats import read_layer
from .identity import dissolve_repeats, indexed
from .nesting import doubt_wholes
from .tabular import with_shapes


def read_areas(
    source: FilePath,
    *,
    id: str | None = None,
    state: States | None = None,
    where: str | None = None,
    data: TableSource | Sequence[TableSource] | None = None,
    data_id: str | None = None,
    data_where: str | None = None,
    crosswalk: TableSource | None = None,
    crs: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: Missing = None,
    header: HeaderRow = None,
    sep: Separator = None,
    recode: bool = True,
    no_recode: bool = False,
) -> gpd.GeoDataFrame:
    """Read a layer of polygons or points, indexed by text id, and join tables to it.

    Parameters
    ----------
    source
        A shapefile, GeoJSON, TopoJSON, GeoPackage, GeoParquet, File Geodatabase or KML, zipped
        or not, or a table with a column of shapes or columns of coordinates.
        ``"file.gpkg#name"`` picks one of several layers. ``"census:2022"`` downloads that year's
        counties, once.
    id
        The column of ids, where it is not a census one such as GEOID or FIPS.
    state
        The US states to keep, as in ``"FL,GA"``.
    where
        The rows to keep, as an SQL condition such as ``"STATEFP NOT IN (2, 15)"``.
    data
        A table, or several, to join by id.
    data_id
        Their column of ids, or ``"STATE,COUNTY"`` for split codes.
    data_where
        Their rows to keep, as an SQL condition.
    crosswalk
        A table from their ids to the layer's.
    crs
        For a layer that states none, or a wrong one: a code such as ``"EPSG:4269"``, or
        ``"planar"`` for coordinates on a plane in no particular unit.
    encoding
        The code page of text that is not UTF-8, such as ``"cp1250"``.
    decimal
        The decimal mark of numbers in text: ``"."`` or ``","``.
    missing
        Further cells that mean no value, such as ``[-999, "k.A."]``, in the layer and the tables.
    header
        The row of a table's header, from 1, or 0 for none. A mapping gives it by file name.
    sep
        A table's separator. A mapping gives it by file name.
    recode
        Whether retired county codes in the tables give way to their successors.
    no_recode
        The same as ``recode=False``.
    """
    dialect = Dialect(
        encoding=encoding,
        decimal=decimal,
        missing=missing,
        header=header,
        sep=sep,
        recode=recode and not no_recode,
    )
    tables = list(data) if isinstance(data, list | tuple) else [] if data is None else [data]
    path, layer = locate(resolve(source))
    with opened(path, layer) as file:
        own = [file.as_table] if file.is_table else []
        if own or tables:
            dialect = share_out(dialect, [*own, *tables], [crosswalk])
        if file.is_table:
            rows = read_table(file.as_table, id=id, **dialect.keywords())
            rows = select_rows(rows, where, source=path.name)
            areas = with_shapes(rows, file.path)
        else:
            areas = indexed(read_layer(file, where, dialect), id, path.name)
    areas = tidied(in_states(areas, state, path.name), crs, path, layer)
    replace(Origin.of(areas), subset=state is not None or where is not None).stamp(areas)
    if not file.is_table:
        areas = blank_missing(areas, path.name, dialect.missing_codes, dialect.decimal)
    if data_where and not tables:
        raise InputError("--data-where keeps rows of --data, and there is none. Use --where.")
    for table, choice in zip(
        tables, share_columns(tables, data_id, data_where, dialect), strict=True
    ):
        matched = read_table(
            table,
            id=choice.id,
            areas=areas,
            where=choice.where,
            crosswalk=crosswalk,
            **dialect.keywords(),
        )
        areas = join_table(areas, matched)
    return areas


def tidied(
    rows: gpd.GeoDataFrame, crs: str | None, path: Path, layer: str | None = None
) -> gpd.GeoDataFrame:
    """A file's rows as areas: one shape to an id, in a CRS that its coordinates can have."""
    source = path.name
    check_finite(rows, source)
    areas = with_crs(dissolve_repeats(rows, source), crs, source)
    if (blank := areas.index[shapely.is_missing(areas.geometry) | areas.geometry.is_empty]).size:
        note(f"{source}: {counted(len(blank), 'area')} without geometry: {few(blank)}.")
    doubt_wholes(areas, source)
    name = Path(layer).stem if layer and "/" in layer else layer or source.split(".")[0]
    origin = replace(Origin.of(areas), layer=name, source=source, path=str(path.absolute()))
    shapes = np.asarray(areas.geometry.array)
    if not invalid_among(shapes).size:
        origin = replace(origin, valid_shapes=fingerprint(shapes))
    return origin.stamp(areas)
