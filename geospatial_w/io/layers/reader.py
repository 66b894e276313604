"""From a file to its areas, with tables joined to them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from ...census.download import resolve
from ...core.arguments import gathered
from ...core.flows import Flows
from ...core.origin import Origin
from ...errors import InputError, collect_notes, counted, few, note
from ...geometry.space import check_finite
from ...geometry.validity import fingerprint, invalid_among
from ..files import FilePath, locate
from ..flows.columns import FlowSource, flow_parts, read_parts, with_flow_columns
from ..tables.attributes import join_table, read_table
from ..tables.crosswalk import IfNeeded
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
    flows: FlowSource | None = None,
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
    flows
        Commuting flows, from which each area gets the columns ``workers``, ``commuters`` and
        ``pct_commuting`` of `Flows.by_area`, as it does with ``--flows`` on the command line. Give
        a file, a DataFrame, ``"acs:2020"`` or a list of parts to add up, which are then read with
        `crosswalk` and the reading options below. If the table needs other options, such as
        ``home`` or ``rows``, or if you will build weights from it too, read it with `read_flows`
        and give the result here. A column that the areas already have is not replaced.
    crosswalk
        A table that leads from the ids of `data` and `flows` to the layer's. If both are given, it
        is not applied to flows whose ids fit the layer without it.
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
        Whether retired county codes in the tables and flows give way to their successors.
    no_recode
        The same as ``recode=False``.

    Returns
    -------
    geopandas.GeoDataFrame
        One row for each area, indexed by its id as text, so that a code such as ``"01001"`` keeps
        its leading zero. It holds the layer's columns and geometry, then the columns of `data`,
        and then those from `flows`. An area that a table of `data` lacks has missing values in
        that table's columns. An area that `flows` lacks has 0 workers and a missing percentage.

    See Also
    --------
    read_table : Read a table that has several rows for an area, such as a panel.
    read_flows : Read the flows themselves, from which commuting weights are built.
    check_areas : Look for faults in the layer.

    Examples
    --------
    >>> from geospatial_w.io.sample import SAMPLE_AREAS, SAMPLE_FLOWS
    >>> counties = read_areas(SAMPLE_AREAS, flows=SAMPLE_FLOWS)  # the flows are simulated
    >>> list(counties.columns[-3:])
    ['workers', 'commuters', 'pct_commuting']
    """
    dialect = gathered(Dialect, locals(), recode=recode and not no_recode)
    tables = list(data) if isinstance(data, list | tuple) else [] if data is None else [data]
    path, layer = locate(resolve(source))
    parts = flow_parts(flows)
    with opened(path, layer) as file:
        own = [file.as_table] if file.is_table else []
        if own or tables or parts:
            dialect = share_out(dialect, [*own, *tables, *parts], [crosswalk])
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
    if flows is None:
        return areas
    with collect_notes(relay=True):  # so that a caution is issued once, though both steps give it
        if not isinstance(flows, Flows):
            # Beside attribute tables, the crosswalk may be meant for those alone.
            offered = IfNeeded(crosswalk) if crosswalk is not None and tables else crosswalk
            flows = read_parts(parts, areas, offered, dialect)
        return with_flow_columns(areas, {"": flows})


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
