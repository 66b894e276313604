"""A table with a row for each home and workplace, as counts."""

from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np
import pandas as pd

from ...core.alignment.ids import match_ids
from ...core.numbers import looks_numeric, suspect_codes
from ...errors import InputError, caution, counted, few, note
from ..tables.reader import Table
from ..where import select_rows, where_columns
from .audit.repeats import Rows, counted_once
from .blocks import carried_down, note_carried
from .counts import Counts, End, on_one_list, square
from .layouts import ABROAD, Layout, Side
from .margins import read_variances
from .words import GROUPING, PERIOD, TOTAL_ID, TOTAL_NAME

WHERE = "--flows-where"
_CODES = (-1, -8, -9, -88, -99, -888, -998, -999, -9999, -99999)  # for a suppressed count


@dataclass(frozen=True)
class Merged:
    """For each row of a streamed table, what it holds of the file's rows."""

    factors: np.ndarray  # by which to multiply its count
    copies: np.ndarray
    alike: np.ndarray  # whether the copies all had one count

    def __getitem__(self, rows: np.ndarray) -> "Merged":
        return Merged(self.factors[rows], self.copies[rows], self.alike[rows])


def count_rows(
    table: Table,
    layout: Layout,
    layer: pd.Index | None,
    where: str | None = None,
    merged: Merged | None = None,
) -> Counts:
    """Counts from the rows that meet `where`, less labelled totals and workers listed again."""
    if merged is None:
        ones = np.ones(len(table.cells), np.int8)
        merged = Merged(ones, ones, ones.astype(bool))
        if not (filled := block_labels(table, layout)).empty:
            note_carried(table.source, filled.columns)
            table = replace(table, cells=table.cells.assign(**dict(filled.items())))
    else:  # the header again, where files were joined end to end
        kept = (table.cells[layout.count] != layout.count).to_numpy()
        if not kept.all():
            table, merged = _with_rows(table, kept), merged[kept]
    stated = where_columns(where or "", table.cells, option=WHERE, source=table.source)
    if where:
        cells = table.cells.reset_index(drop=True)
        meeting = select_rows(
            cells, where, option=WHERE, source=table.source, decimal=table.decimal
        )
        note(f"{table.source}: only the rows that meet {WHERE} {where} were read.")
        kept = meeting.index.to_numpy()
        table, merged = _with_rows(table, kept), merged[kept]

    home, work = on_one_list(
        _end(table, layout.home, is_work=False),
        _end(table, layout.work, is_work=True),
        table.source,
    )
    texts = _text_columns(table, layout)
    totals = _labelled_totals(home, work, texts, layer)
    names = _workplace_names(home, work, texts)
    left_out = tuple(np.array(home.ids, object)[totals])
    if (skipped := totals[home.codes] | totals[work.codes]).any():
        _note_skipped(table, skipped, left_out)
        kept = ~skipped
        table, merged, home, work = _with_rows(table, kept), merged[kept], home[kept], work[kept]

    workers = _workers(table, layout.count, home, work, merged)
    if layout.summed is None:
        workers = counted_once(_rows(table, layout, home, work, workers, merged, stated))
    _note_suppressed(table.source, workers, home, work, merged.copies)
    return replace(
        square(workers, home, work, table.source),
        names=names,
        variances=read_variances(table, layout.margin, workers, home, work),
        by_workplace=layout.by_workplace,
        summed=layout.summed,
    )


def block_labels(table: Table, layout: Layout) -> pd.DataFrame:
    """The columns that are written once for a block of rows, filled in."""
    names = list(table.cells.columns)
    last = max(map(names.index, layout.keys))
    groups = names[last + 1 : names.index(layout.count)]
    groups = list(takewhile(lambda name: holds_text(table.cells[name]) or _is_group(name), groups))
    labels = [name for name in names[: last + 1] if name != layout.count]
    filled = carried_down(table.cells[[*labels, *groups]])
    # A blank town beside a county that is written out is no block: that county has no towns.
    for side in (layout.home, layout.work):
        if side.codes[0] not in filled:
            filled = filled.drop(columns=side.columns, errors="ignore")
    return filled


def _is_group(name: str) -> bool:
    return bool(PERIOD.search(name) or GROUPING.search(name))


def _with_rows(table: Table, rows: np.ndarray) -> Table:
    return replace(table, cells=table.cells.iloc[rows])


def _end(table: Table, side: Side, is_work: bool) -> End:
    columns = [pd.factorize(table.cells[name], use_na_sentinel=False) for name in side.columns]
    codes, first_cells = columns[0]
    keys = [(cell,) for cell in first_cells.tolist()]
    for more, distinct in columns[1:]:
        codes, combined = pd.factorize(codes * len(distinct) + more)
        cells = distinct.tolist()
        keys = [(*keys[key // len(cells)], cells[key % len(cells)]) for key in combined.tolist()]
    return End(codes, [side.compose(key, is_work=is_work) for key in keys])


def holds_text(cells: pd.Series) -> bool:
    """Whether a column's first values are mostly words."""
    if pd.api.types.is_numeric_dtype(cells):
        return False
    text = pd.Series(cells.head(2000).dropna().unique(), dtype=object).astype(str)
    text = text[text != ""].head(200)
    return bool(len(text) and not text.str.isdigit().all() and looks_numeric(text).mean() < 0.5)


def _text_columns(table: Table, layout: Layout) -> list[End]:
    """The columns that may name places, each as codes and texts. The ids' own come last."""
    names = sorted(table.cells.columns.drop(layout.count), key=layout.keys.__contains__)
    columns = []
    for name in names:
        if holds_text(table.cells[name]):
            codes, texts = pd.factorize(table.cells[name], use_na_sentinel=False)
            columns.append(End(codes, ["" if pd.isna(t) else str(t) for t in texts.tolist()]))
    return columns


def _labelled_totals(home: End, work: End, texts: list[End], layer: pd.Index | None) -> np.ndarray:
    """Which places are blank, or are totals by their id or by the name on each of their rows."""
    count = len(home.ids)
    free = np.ones(count, bool)
    if layer is not None:
        free = match_ids(pd.Index(home.ids, dtype=str), layer) < 0
    by_id = [
        not name or (not name.isdigit() and bool(TOTAL_ID.fullmatch(name))) for name in home.ids
    ]
    totals = free & np.array(by_id, bool)
    for column in texts:
        says_total = np.array([bool(TOTAL_NAME.search(text)) for text in column.ids])[column.codes]
        if not 0 < says_total.mean() < 0.9:
            continue
        always = np.zeros(count, bool)
        for end in (home, work):
            rows = np.bincount(end.codes, minlength=count)
            always |= (rows > 0) & (np.bincount(end.codes, says_total, count) == rows)
        # A place is real if any row at either end says so. So is one in a column of groups,
        # where 'Total' stands on the rows of all places alike.
        plain = ~says_total
        always[home.codes[plain]] = always[work.codes[plain]] = False
        always &= free
        if (always[home.codes] | always[work.codes])[says_total].mean() > 0.95:
            totals |= always
    return totals


def _workplace_names(home: End, work: End, texts: list[End]) -> dict[str, str]:
    """The names from the column that goes with the workplaces, if there is one."""

    def combinations(end: End, column: End) -> int:
        return len(pd.unique(end.codes.astype(np.int64) * len(column.ids) + column.codes))

    if not texts:
        return {}
    places, first_rows = np.unique(work.codes, return_index=True)
    naming = [
        column
        for column in texts
        if len(column.ids) > 1
        and combinations(work, column) <= max(len(places), combinations(home, column) / 2)
    ]
    if not naming:
        return {}
    column = max(naming, key=lambda column: min(len(column.ids), len(places) // 2))
    names = {work.at(row): column.at(row) for row in first_rows}
    return {
        place: name.removeprefix(place).lstrip(" |:-") or name
        for place, name in names.items()
        if name
    }


def _note_skipped(table: Table, skipped: np.ndarray, totals: tuple[str, ...]) -> None:
    details = [few(named)] if (named := sorted(filter(None, totals))) else []
    if table.cells.index.name == "row":
        details.append(f"row {few(table.cells.index[skipped].unique())}")
    where = f" ({'; '.join(details)})" if details else ""
    note(
        f"{table.source}: {counted(int(skipped.sum()), 'row')} of totals, or without a home or "
        f"workplace, left out{where}."
    )


def _workers(table: Table, column: str, home: End, work: End, merged: Merged) -> np.ndarray:
    """The count of each row; NaN where it is suppressed."""
    values = table.numbers(column, counts=True)
    negative = np.unique(values[values < 0])
    if 0 < len(negative) <= 2 and np.isin(negative, _CODES).all():
        codes = " and ".join(f"{code:g}" for code in negative)
        note(f"{table.source}: {codes} in column {column} was taken to mark a suppressed count.")
        values = np.where(values < 0, np.nan, values)
    if (wrong := (values < 0) | np.isinf(values)).any():
        row = int(wrong.argmax())
        raise InputError(
            f"{table.where(row)}: the count from {home.at(row)} to {work.at(row)} is "
            f"{values[row]:g}. Counts cannot be negative or infinite: correct it, check --count, "
            f"or pass --missing={values[row]:g} if it marks a suppressed count."
        )
    values = values * merged.factors
    single = values[merged.copies == 1]
    for code in suspect_codes(single):
        if (rows := int((single == code).sum())) > 1:
            caution(
                f"{table.source}: {counted(rows, 'row')} have the count {code:g}, far above all "
                f"others. If it marks a suppressed count, pass --missing {code:g}."
            )
    return values


def _rows(
    table: Table,
    layout: Layout,
    home: End,
    work: End,
    workers: np.ndarray,
    merged: Merged,
    stated: list[str],
) -> Rows:
    pairs = home.codes.astype(np.int64) * len(home.ids) + work.codes
    abroad = np.array([name == ABROAD for name in work.ids], bool)[work.codes]
    pairs[abroad] = -1 - np.flatnonzero(abroad)  # many countries are pooled there, by design
    return Rows(
        source=table.source,
        pairs=pairs,
        workers=workers,
        copies=np.where(abroad, 1, merged.copies),
        alike=merged.alike,
        others=table.cells[layout.others(table)],
        stated=stated,
    )


def _note_suppressed(
    source: str, workers: np.ndarray, home: End, work: End, copies: np.ndarray
) -> None:
    is_sentence = np.array([name.count(" ") > 4 for name in home.ids], bool)
    is_nowhere = np.array([name == ABROAD for name in work.ids], bool)
    footnotes = is_sentence[home.codes] & is_nowhere[work.codes]  # which R fills up with NA
    rows = np.flatnonzero(np.isnan(workers) & ~footnotes)
    if not len(rows):
        return
    pairs = ", ".join(f"{home.at(row)} to {work.at(row)}" for row in rows[:5])
    number = int(copies[rows].sum())
    more = f" and {number - len(rows[:5]):,} more" if number > len(rows[:5]) else ""
    note(
        f"{source}: {counted(number, 'row')} with a missing or suppressed count left out: "
        f"{pairs}{more}."
    )
