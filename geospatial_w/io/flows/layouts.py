"""Which columns of a flow table hold the home, the workplace and the count.

A publisher's layout is a function from a table to a `Layout`, or None, listed in `_PUBLISHED`.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.alignment.ids import clean_id, clean_ids, find_column, is_blank
from ...core.numbers import looks_numeric
from ...errors import InputError, few, note
from ..tables.reader import Table
from .words import TOTAL_ID

_HOME = {
    "home",
    "h",
    "res",
    "resid",
    "residence",
    "resident",
    "residential",
    "origin",
    "orig",
    "origem",
    "origen",
    "origine",
    "lives",
}
_WORK = {
    "work",
    "w",
    "wrk",
    "workplace",
    "pow",
    "destination",
    "dest",
    "destino",
    "destinazione",
    "works",
}
_COUNT = {"workers", "flow", "flows", "count", "commuters", "jobs", "number", "trips", "nbflux"}
_NOT_COUNT = {"moe", "margin", "error", "percent", "pct", "share", "code", "fips", "id"}
_PARTS = {
    "state": {"state", "st", "statefp", "stfips"},
    "county": {"county", "cty", "cnty", "countyfp", "co"},
    "town": {"mcd", "minor", "cousub", "subdivision"},
    "tract": {"tract"},
}
_COUNTRIES = {"301": "Canada", "303": "Mexico"}
ABROAD = "elsewhere abroad"
_LODES_SEGMENT = re.compile(r"S(000|[AEI]0\d)", re.IGNORECASE)


@dataclass(frozen=True)
class Side:
    """The columns that name one end of a flow: an id, or state, county and finer codes."""

    codes: tuple[str, ...]
    finer_width: int = 5
    country: str | None = None  # where workplaces abroad are named, when their codes are blank

    @property
    def columns(self) -> list[str]:
        return [*self.codes, *filter(None, [self.country])]

    def compose(self, cells: tuple[object, ...], *, is_work: bool) -> str:
        """The id that one row's cells spell; '' if they spell none."""
        parts = ["" if is_blank(text := clean_id(cell)) else text for cell in cells]
        if len(self.codes) == 1:
            return parts[0]
        state, county, *finer = codes = parts[: len(self.codes)]
        if total := next(filter(TOTAL_ID.fullmatch, codes), None):
            return total
        if state.isdigit() and 0 < int(state) < 100:
            code = f"{int(state):02d}{county.zfill(3)}"
            return code + "".join(part.zfill(self.finer_width) for part in finer if part)
        if not is_work or (state and not state.isdigit()):
            return state
        named = parts[-1].title() if self.country else ""
        if state and not int(state) and not named:  # the nation's code, which often marks totals
            return "00000"
        return _COUNTRIES.get(state, named if named in _COUNTRIES.values() else ABROAD)


@dataclass(frozen=True)
class Layout:
    home: Side
    work: Side
    count: str
    summed: tuple[int, int] | None = None  # the lengths of the codes, if they are cut on reading
    margin: str | None = None  # the column of the count's margin of error

    @property
    def keys(self) -> list[str]:
        return [*self.home.columns, *self.work.columns]

    @property
    def by_workplace(self) -> bool:
        """Whether this is LODES, whose files list the jobs of one state."""
        return self.home.codes[0].casefold() == "h_geocode"

    def others(self, table: Table) -> list[str]:
        """The columns that may tell apart the rows of one home and workplace."""
        rest = [name for name in table.cells if name not in (*self.keys, self.count)]
        return [name for name in rest if not _LODES_SEGMENT.fullmatch(name)]


Sides = tuple[Side, Side]


def _words(table: Table, column: str) -> set[str]:
    return _words_in(table.labels.get(column) or column)


def _words_in(label: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label).casefold()))


def side_named_by(label: str) -> str | None:
    """'home' or 'work', if a header speaks of just one of them."""
    words = _words_in(label)
    if bool(words & _HOME) == bool(words & _WORK):
        return None
    return "home" if words & _HOME else "work"


def _digits(table: Table, column: str) -> int:
    """The length of a column's codes; 0 if it holds names."""
    cells = [cell for cell in clean_ids(table.cells[column].head(5000)) if not is_blank(cell)]
    lengths = [len(cell) for cell in cells if cell.isdigit()]
    return max(lengths, default=1) if 2 * len(lengths) >= len(cells) else 0


def _is_count(table: Table, column: str) -> bool:
    words = _words(table, column)
    return bool(words & _COUNT and not words & (_NOT_COUNT | _PARTS["state"] | _PARTS["county"]))


def _side(table: Table, columns: list[str]) -> Side | None:
    """Make sense of the columns that describe one end."""
    columns = [name for name in columns if not _is_count(table, name)]
    widths = {name: _digits(table, name) for name in columns}
    coded = [name for name in columns if widths[name] and "name" not in _words(table, name)]
    parts: dict[str, str] = {}
    for name in coded:
        roles = [role for role, words in _PARTS.items() if words & _words(table, name)]
        if roles and not _words(table, name) & {"msa", "cmsa", "pmsa", "moe", "margin"}:
            parts.setdefault(roles[-1], name)
    if {"state", "county"} <= parts.keys() and widths[parts["county"]] <= 3:
        names = [n for n in columns if not widths[n] and _words(table, n) & {"state", "country"}]
        codes = [parts[role] for role in _PARTS if role in parts][:3]
        return Side(tuple(codes), 6 if "tract" in parts else 5, next(iter(names), None))
    candidates = [name for name in coded or columns if name != parts.get("state")] or coded
    return Side((candidates[0],)) if len(candidates) == 1 else None


def _by_side_words(table: Table) -> Sides | None:
    """Headers that say which end they mean: LODES, ACS, Census 2000 and most long tables."""
    sides = {name: side_named_by(table.labels.get(name) or name) for name in table.cells}
    homes = [name for name in sides if sides[name] == "home"]
    works = [name for name in sides if sides[name] == "work"]
    home, work = _side(table, homes), _side(table, works)
    return (home, work) if home and work else None


def _acs_by_title(table: Table) -> Sides | None:
    """ACS tables whose title gives the direction over two like sets of columns."""
    if not re.search(r"residence.* to work", table.title, re.IGNORECASE):
        return None
    states = [name for name in table.cells if "state" in _words(table, name)]
    coded = [name for name in states if _digits(table, name)]
    if len(coded) != 2:
        return None
    names = list(table.cells)
    first, second = (names.index(name) for name in coded)
    country = [name for name in states if name not in coded][1:]
    home, work = _side(table, names[first:second]), _side(table, names[second:])
    if home and work:
        return Side(home.codes), Side(work.codes, country=next(iter(country), None))
    return None


def _insee(table: Table) -> Sides | None:
    """INSEE's mobility files: DCLT is the commune of the workplace."""
    names = {name.upper(): name for name in table.cells}
    home = names.get("CODGEO") or names.get("COMMUNE")
    return (Side((home,)), Side((names["DCLT"],))) if home and "DCLT" in names else None


def _by_years(table: Table) -> Sides | None:
    """Migration from the address of year 1 to that of year 2, as the IRS heads it."""
    names = {name.casefold(): name for name in table.cells}
    ends = [[f"y{year}_{part}fips" for part in ("state", "county")] for year in (1, 2)]
    if not all(name in names for end in ends for name in end):
        return None
    origin, destination = (Side(tuple(names[name] for name in end)) for end in ends)
    return origin, destination


_PUBLISHED: tuple[Callable[[Table], Sides | None], ...] = (
    _insee,
    _by_years,
    _by_side_words,
    _acs_by_title,
)


def find_layout(table: Table, home: str | None, work: str | None, count: str | None) -> Layout:
    """The layout that the headers state, or that the user does. The direction is never guessed."""
    found = None
    if home is None or work is None:
        found = next(filter(None, (layout(table) for layout in _PUBLISHED)), None)
        if found is None:
            raise InputError(
                f"{table.source}: the headers ({few(table.cells.columns, 12)}) do not say which "
                "column is the home and which the workplace. Name them with --home, --work and "
                "--count; for a matrix, pass --rows home or --rows work. If those are not the "
                "headers, see --header and --sep."
            )
    sides = [
        _named_side(table, named) if named else found[place]  # type: ignore[index]
        for place, named in enumerate((home, work))
    ]
    if set(sides[0].codes) & set(sides[1].codes):
        raise InputError(f"{table.source}: --home and --work must name different columns.")
    if count is not None:
        return Layout(sides[0], sides[1], find_column(count, table.cells, table.source))
    return Layout(sides[0], sides[1], _count_column(table, sides))


def _named_side(table: Table, named: str) -> Side:
    parts = [named] if named in table.cells else [part.strip() for part in named.split(",")]
    codes = tuple(find_column(part, table.cells, table.source) for part in parts)
    return Side(codes, 6 if _words(table, codes[-1]) & _PARTS["tract"] else 5)


def _count_column(table: Table, sides: list[Side]) -> str:
    rest = [name for name in table.cells if all(name not in side.columns for side in sides)]
    if not rest:
        raise InputError(
            f"{table.source} has no column of counts beside its homes and workplaces. Add one; if "
            "each row is a worker, fill it with 1."
        )
    if total := [name for name in rest if name.upper() == "S000"]:  # all jobs, in LODES
        return total[0]
    numeric = [
        name
        for name in rest
        if np.mean(looks_numeric(pd.Series(table.cells[name].head(200)))) > 0.3
        and not _words(table, name) & (_NOT_COUNT | {"year"})
    ]
    totals = [name for name in numeric if _words(table, name) & {"total", "all"}]
    named = [name for name in rest if _is_count(table, name)]
    candidates = list(dict.fromkeys([*named, *totals])) if named else numeric
    if len(candidates) != 1:
        raise InputError(
            f"{table.source}: cannot tell which column counts the workers. "
            f"Name one of {few(candidates or table.cells.columns, 12)} with --count."
        )
    if others := [name for name in numeric if name != candidates[0]]:
        note(f"{table.source}: the count is {candidates[0]}, not {few(others)}. See --count.")
    return candidates[0]


def margin_column(table: Table, count: str, named: str | None) -> str | None:
    """The margin that follows the count, or else the only one in a table of only one count."""
    if named is not None:
        return find_column(named, table.cells, table.source)
    names = list(table.cells)
    words = {name: _words(table, name) for name in names if name != count}
    margins = [
        name
        for name, own in words.items()
        if ("moe" in own or {"margin", "error"} <= own) and not own & {"percent", "pct", "share"}
    ]
    if beside := [name for name in margins if names.index(name) == names.index(count) + 1]:
        return beside[0]
    has_rival = any(_is_count(table, name) for name in words)
    return margins[0] if len(margins) == 1 and not has_rival else None
