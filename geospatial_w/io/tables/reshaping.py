"""Tables laid out for the eye, brought to one row for each observation with its id."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.alignment.ids import clean_ids, match_ids
from ...errors import few, note
from .reader import Table

BLOCK = "block"
LABEL = "label"


def with_labels_repeated(table: Table) -> Table:
    """Fill in leading labels that stand only in each group's first row, as merged cells do.

        Ash, men,   40
           , women, 45    <- Ash too

    A column beside them must list much the same labels in each group. Otherwise a blank cell is
    just blank.
    """
    cells = table.cells
    filled: dict[str, np.ndarray] = {}
    starts = np.arange(len(cells)) == 0
    for name, column in cells.items():
        labels = column.to_numpy(object)
        written = labels != ""
        if written.all():
            if filled and _recur(labels, starts):
                note(f"{table.source}: blanks in {few(filled)} were filled from the row above.")
                return replace(table, cells=cells.assign(**filled))
            break
        if not written[starts].all():
            break
        starts = written
        filled[str(name)] = labels[written][written.cumsum() - 1]
    return table


def with_headings_beside(table: Table, layer: pd.Index) -> Table:
    """Give each row its area, where the area's name has a row to itself above them.

    Ash
    2019, 40    ->    Ash, 2019, 40
    2020, 42          Ash, 2020, 42
    """
    cells = table.cells
    if len(cells.columns) < 2 or cells.empty or LABEL in cells.columns.str.casefold():
        return table
    labels = cells.iloc[:, 0].to_numpy(object)
    is_heading = cells.iloc[:, 1:].eq("").all(axis=1).to_numpy()
    if not is_heading[0]:
        return table
    is_area = match_ids(clean_ids(pd.Index(labels)), layer) >= 0
    if is_area[~is_heading].any() or is_area.sum() < 2:
        return table
    if 2 * len(set(labels[~is_heading])) > np.count_nonzero(~is_heading):
        return table  # these are places of their own, as towns under their district
    note(
        f"{table.source}: each area's name was taken to head the rows below it, whose own labels "
        f"are in the column {LABEL}."
    )
    headings = labels[is_heading][is_heading.cumsum() - 1]
    cells = cells.assign(**{cells.columns[0]: headings, LABEL: labels})
    return replace(table, cells=cells[~is_heading])


def _recur(labels: np.ndarray, starts: np.ndarray) -> bool:
    """Whether labels differ within each group of several rows, and most stand in most groups."""
    rows = pd.DataFrame({"group": starts.cumsum(), "label": labels})
    sizes = rows["group"].value_counts()
    if len(sizes) < 2 or sizes.min() < 2 or rows.duplicated().any():
        return False
    repeats = rows.groupby("label")["group"].transform("size")
    return bool((repeats > len(sizes) / 2).mean() >= 0.8)


def with_blocks_numbered(table: Table, ids_of: Callable[[Table], pd.Index | None]) -> Table:
    """Add the column `block` where the same areas come again under a heading, as for each year."""
    cells = table.cells
    is_heading = (cells.notna() & cells.ne("")).sum(axis=1).to_numpy() < 2
    rows = np.flatnonzero(~is_heading)
    breaks = np.flatnonzero(np.diff(cells.index[rows]) > 1) + 1
    if not breaks.size or BLOCK in cells.columns.str.casefold() or (ids := ids_of(table)) is None:
        return table
    names = ids.to_numpy(object)
    starts = [0]
    seen: set[str] = set()
    for stretch in np.split(rows, breaks):
        own = {*names[stretch]}
        if len(own - {""}) < np.count_nonzero(names[stretch] != ""):
            return table  # a long table, whose own columns tell its rows apart
        if 2 * len(own & seen) > len(own):
            starts.append(stretch[0])
            seen = set()
        seen |= own - {""}
    if len(starts) == 1:
        return table
    note(
        f"{table.source} lists its areas again from row {few(cells.index[starts[1:]])}. The "
        f"column {BLOCK} numbers those lists from 1."
    )
    blocks = np.searchsorted(starts, np.arange(len(cells)), side="right")
    return replace(table, cells=cells.assign(**{BLOCK: blocks}))


def turned(table: Table, layer: pd.Index) -> Table | None:
    """A table with the areas along its header and the variables down its side, turned round."""
    first, *others = table.cells.columns
    ids = clean_ids(pd.Index(others))
    met = np.count_nonzero(match_ids(ids, layer) >= 0)
    names = pd.Index([" ".join(str(name).split()) for name in table.cells[first]])
    if met < 2 or 2 * met <= min(len(ids), len(layer)) or not names.is_unique or "" in names:
        return None
    cells = table.cells[others].T.set_axis(names, axis=1).reset_index(drop=True)
    cells.insert(0, "header_" if "header" in names else "header", others)
    return replace(table, cells=cells, labels={})
