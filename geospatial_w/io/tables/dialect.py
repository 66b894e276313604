"""What the user states about tables, in place of what the reader would guess."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from ...errors import InputError, choose

ANY_TABLE = ""  # stands for a file's name where a statement names none

Missing: TypeAlias = str | float | Iterable[str | float] | None
HeaderRow: TypeAlias = int | str | Mapping[str, int | str] | None
Separator: TypeAlias = str | Mapping[str, str] | None
Value = TypeVar("Value")

_SEPARATOR_NAMES = {
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "\\s+": " ",
    "comma": ",",
    "semicolon": ";",
    "pipe": "|",
}
FIXED = "fixed"  # the separator of a table whose columns are set by position


@dataclass(frozen=True)
class Dialect:
    """The reading options. `header` and `sep` hold for one table, or are given by file name.

    >>> Dialect(missing="-999, k.A.").missing_codes
    ('-999', 'k.A.')
    >>> Dialect(header={"a.csv": "5-6"}).header_of(Path("data/a.csv"))
    range(5, 7)
    """

    encoding: str | None = None
    decimal: str | None = None
    missing: Missing = None
    header: HeaderRow = None
    sep: Separator = None
    recode: bool = True

    def __post_init__(self) -> None:
        if self.decimal is not None:
            choose("--decimal", self.decimal, (".", ","))
        for row in self.headers.values():
            parse_header(row)
        for separator in by_table(self.sep).values():
            parse_separator(separator)

    @property
    def missing_codes(self) -> tuple[str, ...]:
        """The cells that the user says hold no value."""
        if self.missing is None:
            return ()
        if isinstance(self.missing, str):
            return tuple(filter(None, map(str.strip, self.missing.split(","))))
        missing_codes = self.missing if isinstance(self.missing, Iterable) else [self.missing]
        return tuple(str(code).strip() for code in missing_codes)

    @property
    def headers(self) -> dict[str, int | str]:
        """The stated header rows, by file name."""
        return by_table(self.header)

    def header_of(self, path: Path, sheet: str | None = None) -> range | None:
        """The stated rows of a file's header, from 1. They are none for a file without one."""
        row = _stated_for(self.headers, path, sheet)
        return None if row is None else parse_header(row)

    def sep_of(self, path: Path, member: str | None = None) -> str | None:
        separator = _stated_for(by_table(self.sep), path, member)
        return None if separator is None else parse_separator(separator)

    def keywords(self) -> dict[str, Any]:
        """The same as the keywords of the public readers."""
        return {part.name: getattr(self, part.name) for part in fields(self)}

    def aside(self) -> "Dialect":
        """For a table that is read beside the main one, as a crosswalk is: only what names it."""
        return replace(self, header=_named(self.header), sep=_named(self.sep))


def by_table(stated: Value | Mapping[str, Value] | None) -> dict[str, Value]:
    if isinstance(stated, Mapping):
        return {os.fspath(name): value for name, value in stated.items()}
    return {} if stated is None else {ANY_TABLE: stated}


def _named(stated: Value | Mapping[str, Value] | None) -> dict[str, Value]:
    return {name: value for name, value in by_table(stated).items() if name != ANY_TABLE}


def names_file(name: str, path: Path, sheet: str | None = None) -> bool:
    """Whether `name` is the file's path or bare name, with or without its sheet."""
    if sheet is not None:
        name = name.removesuffix(f"#{sheet}")
    return name == path.name or Path(name).expanduser().resolve() == path.resolve()


def _stated_for(stated: dict[str, Value], path: Path, sheet: str | None) -> Value | None:
    own = (value for name, value in stated.items() if name and names_file(name, path, sheet))
    return next(own, stated.get(ANY_TABLE))


def parse_header(row: int | str) -> range:
    text = str(row).strip().casefold()
    if text in ("0", "none"):
        return range(0)
    if rows := re.fullmatch(r"([1-9][0-9]{0,8})(?:[-,]([0-9]{1,9}))?", text):
        first = int(rows[1])
        if (last := int(rows[2] or first)) >= first:
            return range(first, last + 1)
    raise InputError(
        f"--header cannot be {row!r}. Give the header's row, counting from 1; its rows, as in "
        "5-6; or 0 for a table without one."
    )


def parse_separator(separator: str) -> str:
    text = _SEPARATOR_NAMES.get(str(separator).casefold(), str(separator))
    if text != FIXED and (len(text) != 1 or text in '"\r\n\0'):
        raise InputError(
            f"--sep cannot be {separator!r}. Give one character, or tab, space or fixed."
        )
    return text
