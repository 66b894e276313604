"""Attribute tables: typed columns, indexed by id and joined to areas."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.alignment.fingerprints import fingerprinted, fingerprints_text
from ...core.alignment.ids import ROW_ID, area_index, is_blank, join_keys, match_ids
from ...core.alignment.rows import check_file_ids
from ...core.arguments import gathered
from ...core.numbers import is_code
from ...core.origin import Origin
from ...errors import InputError, collect_notes, counted, few, is_in_use, note
from ...spelling import keywords_for
from ..where import States, in_states, select_rows, where_columns
from .dialect import Dialect, HeaderRow, Missing, Separator
from .keys import match_rows, row_ids
from .missing import type_columns
from .reader import Table, TableSource, pick_table, read_tables
from .reshaping import (
    BLOCK,
    turned,
    with_blocks_numbered,
    with_headings_beside,
    with_labels_repeated,
)


@keywords_for(data_id="id", data_where="where")
def read_table(
    source: TableSource,
    *,
    id: str | None = None,
    areas: pd.DataFrame | None = None,
    where: str | None = None,
    state: States | None = None,
    crosswalk: TableSource | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: Missing = None,
    header: HeaderRow = None,
    sep: Separator = None,
    recode: bool = True,
    no_recode: bool = False,
) -> pd.DataFrame:
    """Read a table as it was published, indexed by area id. An id may repeat, as in a panel.

    Titles, footnotes and marks for suppressed values are recognised, each with a note.

    Parameters
    ----------
    source
        A file or a DataFrame. ``"book.xlsx#Sheet"`` picks a sheet, and ``"all.zip#one.csv"`` a
        file in an archive.
    id
        The column of ids, where it is not a census one; or the columns of their parts, as in
        ``"STATE,COUNTY"``.
    areas
        Match the rows to these areas and leave out the rest, with a note.
    where
        Keep the rows that meet this SQL condition, as in ``"LineCode = 3"``.
    state
        Keep the rows in these states, as in ``"FL,GA"``.
    crosswalk
        A table of old and new ids. Its renames are followed if more of `areas` then have a row.
    encoding
        The code page of text that is not UTF-8.
    decimal
        The decimal mark, ``"."`` or ``","``.
    missing
        Further marks and codes that mean no value: a list, or text such as ``"-999,gone"``.
    header
        The header's row, counting from 1 as a spreadsheet does; its rows, as in ``"5-6"``; or 0
        for a table without one.
    sep
        What separates the cells: a character, ``"tab"``, ``"space"`` or ``"fixed"``.
    recode
        Follow the renames of counties where `areas` have the other code.
    no_recode
        The same as ``recode=False``, under the name of the command line's flag.

    Returns
    -------
    pandas.DataFrame
        The table's rows, indexed by area id. The ids are text, or with `areas` the labels of their
        index. Columns of numbers are numeric, with NaN for suppressed values. An area that the
        table lacks gets no row. A table without any known id column has its rows numbered from
        ``"1"``, with a note.

    See Also
    --------
    read_areas : With ``data=``, read a table and join it to a layer in one step.

    Examples
    --------
    >>> read_table(pd.DataFrame({"FIPS": [1001, 1003], "income": ["58,343", "(X)"]}))["income"]
    FIPS
    01001    58343.0
    01003        NaN
    Name: income, dtype: float64
    """
    dialect = gathered(Dialect, locals(), recode=recode and not no_recode)
    with collect_notes(relay=True) as notes:
        layer = None if areas is None else join_keys(areas)
        table = _meeting(_the_table(source, id, layer, dialect), where)
        ids = row_ids(table, id, layer)
        if areas is None or layer is None or ids is None:
            frame = _by_own_ids(table, ids)
        else:
            match = match_rows(table.source, ids, layer, crosswalk, dialect)
            check_file_ids(areas, table.source)
            kept = match.places >= 0
            frame = _typed(table, kept, ids).set_axis(area_index(areas)[match.places[kept]])
            origin = Origin.of(frame)
            replace(origin, unmatched=match.unmatched, mismatch_cause=match.cause).stamp(frame)
        frame = in_states(frame, state, table.source)
    Origin.of(frame).with_cautions(notes, frame.columns).stamp(frame)
    return frame if areas is None else fingerprinted(frame, fingerprints_text(areas))


def _the_table(
    source: TableSource, id: str | None, layer: pd.Index | None, dialect: Dialect
) -> Table:
    """A file's one table, or the sheets that have the ids."""

    def keys(table: Table) -> pd.Index:
        with collect_notes():
            ids = row_ids(table, id, layer)
        if ids is None:
            raise InputError(
                f"{table.source} has no known id column. Name it with --id, or pick a sheet, as "
                f"in {table.source}."
            )
        if layer is None or not some_sheet_fits:
            return ids
        return ids[match_ids(ids, layer) >= 0]  # sheets may share other rows, as the nation's

    tables = read_tables(source, dialect, [id, *id.split(",")] if id else [])
    if id is None and layer is not None:
        tables = [_with_areas_in_rows(table, layer) for table in tables]
    some_sheet_fits = len(tables) > 1 and any(_meets(table, id, layer) for table in tables)
    table = pick_table(tables, keys)
    if not table.labels:  # a frame, or a file with types: neither is laid out for the eye
        return table
    if layer is not None:
        table = with_headings_beside(table, layer)
    return with_blocks_numbered(with_labels_repeated(table), lambda t: _quiet_ids(t, id, layer))


def _quiet_ids(table: Table, id: str | None, layer: pd.Index | None) -> pd.Index | None:
    try:
        with collect_notes():
            return row_ids(table, id, layer)
    except InputError:  # to be raised when the rows have been chosen, if it still holds
        return None


def _meets(table: Table, id: str | None, layer: pd.Index | None) -> bool:
    if layer is None or (ids := _quiet_ids(table, id, layer)) is None:
        return False
    return bool((match_ids(ids, layer) >= 0).any())


def _with_areas_in_rows(table: Table, layer: pd.Index) -> Table:
    if table.cells.empty or (other := turned(table, layer)) is None:
        return table
    if _quiet_ids(table, None, layer) is not None:
        return table
    remark = "its columns are areas, so its rows were read as variables (see --data-id)"
    return replace(other, remarks=(*table.remarks, remark))


def _by_own_ids(table: Table, ids: pd.Index | None) -> pd.DataFrame:
    """The rows that have an id, where there is no layer to match them to."""
    if ids is None:
        note(f"{table.source} has no known id column, so rows are numbered. See --id.")
        ids = pd.RangeIndex(1, len(table.cells) + 1, name=ROW_ID).astype(str)
    kept = ~np.array(ids.map(is_blank), bool)
    if not kept.any():
        raise InputError(f"{table.source}: column {ids.name} is empty. Name another with --id.")
    if not kept.all():
        rows = table.cells.index[~kept]
        note(f"{table.source}: {counted(len(rows), 'row')} without an id left out: {few(rows)}.")
    totals = np.asarray(ids.str.fullmatch(r"(?i)(grand )?totals?:?"), bool)
    if totals.any() and (kept & ~totals).any():
        note(f"{table.source}: totals left out, in row {few(table.cells.index[totals])}.")
        kept &= ~totals
    return _typed(table, kept, ids).set_axis(ids[kept])


def _typed(table: Table, kept: np.ndarray, ids: pd.Index) -> pd.DataFrame:
    table = table.keep(kept)
    cells = table.cells.drop(columns=[ids.name], errors="ignore")
    frame = type_columns(replace(table, cells=cells))
    simulated = "simulated" in table.source.casefold()
    return replace(Origin.of(frame), source=table.source, simulated=simulated).stamp(frame)


def _meeting(table: Table, where: str | None) -> Table:
    """The rows that meet a condition, in which a code for no value is no number."""
    if where is None:
        return table
    compared = table.cells.reset_index(drop=True)
    for name in where_columns(where, compared, option="--data-where", source=table.source):
        values = pd.to_numeric(compared[name].astype(object), errors="coerce").to_numpy(float)
        compared = compared.assign(
            **{name: compared[name].mask(is_code(values, table.missing_codes))}
        )
    decimal = table.decimal or table.proven_decimal
    kept = select_rows(compared, where, option="--data-where", source=table.source, decimal=decimal)
    return table.keep(np.isin(compared.index, kept.index))


def join_table(areas: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """Add the columns of a table that `read_table` matched to `areas`."""
    source = Origin.of(table).source or "The table"
    if not table.index.is_unique:
        repeated = table.index[table.index.duplicated()].unique()
        raise InputError(
            f"{source} has duplicate ids: {few(repeated)}. Keep one row for each area with "
            f"--data-where{_example_condition(table)}. For a panel pass --time; for a model of "
            "households, use --grouped."
        )
    columns = table.reindex(areas.index)
    clashes = [name for name in columns if name in areas.columns]
    differing = {
        name: f"{name}_2"
        for name in clashes
        if not (columns[name].astype(str) == areas[name].astype(str))[columns[name].notna()].all()
    }
    for name in differing:
        while differing[name] in areas.columns or differing[name] in columns:
            differing[name] += "_2"
    if renamed := [f"{old} as {new}" for old, new in differing.items() if is_in_use(old)]:
        note(f"{source}: the areas have other values under the same names; joined {few(renamed)}.")
    columns = columns.rename(columns=differing).drop(columns=clashes, errors="ignore")
    return Origin.of(areas).joined(Origin.of(table), differing).stamp(areas.join(columns))


def _example_condition(table: pd.DataFrame) -> str:
    """A condition on the column that best tells apart the rows of one area, for a message."""
    kinds = table.nunique()
    names = kinds[kinds > 1].sort_values(kind="stable").index
    for name in sorted(names, key=lambda name: name != BLOCK):
        keys = pd.DataFrame({"id": table.index, "kind": table[name].to_numpy()})
        if kinds[name] < len(table) / 2 + 1 and not keys.duplicated().any():
            value = table[name].dropna().iloc[0]
            spelled = "'" + value.replace("'", "''") + "'" if isinstance(value, str) else value
            column = name if str(name).isidentifier() else f'"{name}"'
            return f", as in {column} = {spelled}"
    return ""
