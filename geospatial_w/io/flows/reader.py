"""Flow tables, long or square, from files and frames."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from scipy import sparse

from ...census.download import resolve
from ...census.levels import find_level, note_level
from ...core.alignment.fingerprints import is_numbered_by_row
from ...core.alignment.ids import area_index, census_keys, clean_id, join_keys, match_ids
from ...core.alignment.rows import check_file_ids
from ...core.arguments import gathered
from ...core.flows import Flows
from ...errors import InputError, choose, collect_notes, note
from ..files import explaining_failure, kind, locate, open_bytes
from ..tables.crosswalk import IfNeeded
from ..tables.dialect import Dialect, HeaderRow, Missing, Separator
from ..tables.grids import SPREADSHEETS, Grid, cell_text, read_grids
from ..tables.per_file_options import share_out
from ..tables.reader import PARQUET, Table, TableSource, from_grid, pick_table, read_tables
from .audit.outside import doubt_disjoint_ends, doubt_spellings, note_largest, without_workplaces
from .audit.totals import without_totals
from .counts import Counts, add_up
from .layouts import Layout, Side, find_layout, margin_column
from .long import block_labels, count_rows
from .match import fit_to_layer
from .matrices import matrix_as_table, mirrored_corner, with_ids_on_the_left

STREAM_BYTES = 16 * 2**20  # larger tables are summed in DuckDB
_HEAD_BYTES = 2**18


@dataclass(frozen=True, kw_only=True)
class _Request:
    """How each part is to be read."""

    home: str | None
    work: str | None
    count: str | None
    margin: str | None
    where: str | None
    dialect: Dialect
    layer: pd.Index | None

    @property
    def expected(self) -> list[str]:
        return [name for name in (self.home, self.work, self.count) if name]

    def layout(self, table: Table) -> Layout:
        found = find_layout(table, self.home, self.work, self.count)
        return replace(found, margin=margin_column(table, found.count, self.margin))


def read_flows(
    source: TableSource | Sequence[TableSource],
    *,
    areas: pd.DataFrame | None = None,
    home: str | None = None,
    work: str | None = None,
    count: str | None = None,
    margin: str | None = None,
    rows: Literal["home", "work"] | None = None,
    flows_where: str | None = None,
    drop_workplace: str | int | Sequence[str | int] | None = None,
    crosswalk: TableSource | IfNeeded | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: Missing = None,
    header: HeaderRow = None,
    sep: Separator = None,
    recode: bool = True,
    no_recode: bool = False,
) -> Flows:
    """Read commuting flows: ACS, Census 2000, LODES, any long table, or a matrix.

    The table is audited, so that nobody is counted twice. Totals and subtotals are left out with a
    note, whether their labels or only their sums give them away. Stacked years, and files that
    overlap, are refused. Workplaces outside `areas` are kept, as the similarity index needs them.

    Parameters
    ----------
    source
        A file, a DataFrame, ``"acs:2020"`` (downloaded once), or a list of parts to add up, such
        as LODES main and aux.
    areas
        The layer. Finer ids are summed to its level, and retired county codes are recoded.
    home
        The column of homes, where the headers do not say; ``"state,county"`` for split codes.
    work
        The column of workplaces, likewise.
    count
        The column of workers, or a LODES segment.
    margin
        The column of the counts' 90% margins of error, where the headers do not say.
    rows
        For a matrix, whether its rows are homes or workplaces.
    flows_where
        An SQL condition for the rows to read, such as ``"year = 2019"``. A matrix has the columns
        home, work and workers.
    drop_workplace
        Ids or names of workplaces that are no places, such as ``"Works at home"``.
    crosswalk
        A table of the flows' ids, the layer's, and for splits the shares.
    encoding
        The code page of text that is not UTF-8.
    decimal
        The decimal mark, where the table leaves it open.
    missing
        Further marks for a suppressed count.
    header
        The header's row, from 1; its rows, as ``"5-6"``; or 0 for none. A dict gives it by file.
    sep
        The character between cells. A dict gives it by file.
    recode
        Whether to follow changed county codes.
    no_recode
        The same as ``recode=False``.

    Returns
    -------
    Flows
        The numbers of workers by home and workplace, with their margins of error if the table has
        them. The homes are the `areas`, in their order, and workers who live elsewhere are left
        out. Without `areas`, every home in the table is kept, sorted by id.

    See Also
    --------
    commuting_weights, flow_weights : Build weights from the flows.
    read_areas : With ``flows=``, add each area's workers and commuters to the layer.

    Examples
    --------
    >>> table = pd.DataFrame({"home": ["A", "A", "B"], "work": ["B", "C", "C"], "n": [5, 2, 4]})
    >>> read_flows(table)
    <Flows from The DataFrame: 11 workers in 2 areas, 1 outside workplaces>
    """
    dialect = gathered(Dialect, locals(), recode=recode and not no_recode)
    layer = None if areas is None else join_keys(areas)
    if layer is None and crosswalk is not None:
        raise InputError("A crosswalk leads to a layer's ids. Pass areas= too.")
    if rows is not None:
        choose("--rows", rows, ("home", "work"))
        if margin is not None:
            raise InputError("A matrix has no column of margins. Leave out --margin.")
    with collect_notes(relay=True) as notes:
        given = source if isinstance(source, list | tuple) else [source]
        parts = [p.to_frame() if isinstance(p, pd.Series) else resolve(p) for p in given]
        if len(parts) > 1:
            beside = crosswalk.source if isinstance(crosswalk, IfNeeded) else crosswalk
            dialect = share_out(dialect, parts, [beside])
        request = _Request(
            home=home,
            work=work,
            count=count,
            margin=margin,
            where=flows_where,
            dialect=dialect,
            layer=layer,
        )
        if rows is None:
            tables = [_read_long(part, request, may_cut=crosswalk is None) for part in parts]
        else:
            tables = [_read_matrix(part, rows, request) for part in parts]
        counts = _audited(tables, _listed(drop_workplace), layer)
        flows = _by_own_ids(counts) if areas is None else _for(areas, counts, crosswalk, dialect)
        if areas is None:
            doubt_disjoint_ends(flows)
            doubt_spellings(flows)
        note_largest(flows, counts)
        if flows.simulated:
            note(f"{flows.source}: these flows are simulated, and describe no real commuting.")
    return replace(flows, notes=tuple(notes))


def _listed(places: str | int | Sequence[str | int] | None) -> list[str]:
    if places is None:
        return []
    return [str(place).strip() for place in np.atleast_1d(np.asarray(places, object))]


def _audited(parts: list[Counts], unwanted: list[str], layer: pd.Index | None) -> Counts:
    """Each part loses its totals before they are added, as every part may have its own."""

    def is_area(ids: pd.Index) -> np.ndarray:
        return np.zeros(len(ids), bool) if layer is None else match_ids(ids, layer) >= 0

    counts = add_up([without_totals(part, is_area(part.ids), unwanted) for part in parts])
    if unwanted:
        counts = without_workplaces(counts, unwanted, layer)
    if not counts.values.nnz:
        raise InputError(f"{counts.source} counts no workers. Check --count.")
    return counts


def _by_own_ids(counts: Counts) -> Flows:
    """Without a layer, the areas are the table's homes."""
    is_home = np.diff(counts.values.indptr) > 0
    order = np.lexsort((counts.ids.to_numpy(str), ~is_home))
    order = order[(is_home | (counts.values.sum(axis=0) > 0))[order]]
    homes = order[: is_home.sum()]
    values = counts.values[homes][:, order].sorted_indices()
    margins = counts.margins(sparse.eye_array(len(is_home), format="csr")[:, order], len(homes))
    return Flows(values, counts.ids[homes], counts.ids[order], counts.source, margins=margins)


def _for(
    areas: pd.DataFrame, counts: Counts, crosswalk: TableSource | IfNeeded | None, dialect: Dialect
) -> Flows:
    flows = fit_to_layer(counts, join_keys(areas), crosswalk, dialect.aside())
    if census_keys(areas) is None:
        index = area_index(areas)
        flows = replace(flows, homes=index, workplaces=index.append(flows.workplaces[len(index) :]))
    if is_numbered_by_row(areas.index):
        check_file_ids(areas, flows.source)
        flows = replace(flows, _areas=areas.copy())
    return flows


def _is_large(path: Path) -> bool:
    if kind(path) in (*SPREADSHEETS, ".dbf"):
        return False
    if kind(path) in PARQUET:
        return path.stat().st_size > STREAM_BYTES // 4
    with open_bytes(path) as stream:
        return len(stream.read(STREAM_BYTES + 1)) > STREAM_BYTES


def _head(path: Path, dialect: Dialect, expected: list[str]) -> Table:
    if kind(path) not in PARQUET:
        return read_tables(path, dialect, expected, _HEAD_BYTES)[0]
    import pyarrow.parquet

    with explaining_failure(path.name, "Parquet"):
        batch = next(pyarrow.parquet.ParquetFile(path).iter_batches(5000))
    return Table(
        path.name,
        batch.to_pandas(ignore_metadata=True),
        decimal=".",
        missing_codes=dialect.missing_codes,
    )


def _read_long(source: TableSource, request: _Request, *, may_cut: bool) -> Counts:
    dialect, expected = request.dialect, request.expected
    if isinstance(source, pd.DataFrame):
        return _from_tables(read_tables(source, dialect), request)
    path, sheet = locate(source)
    if _is_large(path):
        head = _head(path, dialect, expected)
        delimited = head.delimiter not in (None, " ") or kind(path) in PARQUET
        if delimited and block_labels(head, request.layout(head)).empty:  # sums lose the order
            return _streamed(path, head, request, may_cut=may_cut)
    if kind(path) in (*PARQUET, ".dbf"):
        return _from_tables(read_tables(source, dialect), request)
    grids = read_grids(path, sheet, dialect)
    try:
        return _from_tables([from_grid(grid, dialect, expected) for grid in grids], request)
    except InputError:
        if expected or not any(mirrored_corner(with_ids_on_the_left(grid)) for grid in grids):
            raise
    raise InputError(
        f"{path.name} is a matrix, which does not say whether its rows are homes or workplaces. "
        "Pass --rows home or --rows work."
    )


def _from_tables(tables: list[Table], request: _Request) -> Counts:
    def pairs(table: Table) -> pd.Index:
        with collect_notes():  # only the sheet that is chosen has its say
            return pd.MultiIndex.from_frame(table.cells[request.layout(table).keys])

    table = pick_table(tables, pairs)
    return count_rows(table, request.layout(table), request.layer, request.where)


def _streamed(path: Path, head: Table, request: _Request, *, may_cut: bool) -> Counts:
    from .stream import stream_sums

    layout = request.layout(head)
    if may_cut and request.layer is not None and len(layout.keys) == 2:
        ids = [clean_id(cell) for name in layout.keys for cell in head.cells[name].unique()]
        level = find_level(ids, request.layer)
        # Only block codes are sure to be of one level throughout the file, so only they are cut.
        if level and level[0] == 15:
            layout = replace(layout, summed=level)
    table, layout, merged = stream_sums(path, head, layout, request.where, request.dialect)
    if layout.summed:
        note_level(path.name, layout.summed)
    return count_rows(table, layout, request.layer, request.where, merged)


def _read_matrix(source: TableSource, rows: str, request: _Request) -> Counts:
    if isinstance(source, pd.DataFrame) or kind(locate(source)[0]) in PARQUET:
        grids = [_frame_as_grid(source, request.dialect)]
    else:
        grids = read_grids(*locate(source), request.dialect)
    table = matrix_as_table(grids, rows, request.layer, request.dialect)
    layout = Layout(Side(("home",)), Side(("work",)), "workers")
    return count_rows(table, layout, request.layer, request.where)


def _frame_as_grid(source: TableSource, dialect: Dialect) -> Grid:
    if isinstance(source, pd.DataFrame) and source.columns.nlevels > 1:  # as pivot leaves it
        source = source.set_axis(source.columns.get_level_values(-1), axis=1)
    table = read_tables(source, dialect)[0]
    frame = source if isinstance(source, pd.DataFrame) else table.cells
    if not isinstance(frame.index, pd.RangeIndex) or frame.shape[0] == frame.shape[1]:
        frame = frame.reset_index()
    cells = [[cell_text(cell) for cell in row] for row in [frame.columns, *frame.itertuples(False)]]
    return Grid(table.source, cells, list(range(len(cells))), header=range(1))
