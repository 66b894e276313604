"""Summing a large flow table in DuckDB, so that memory follows the sums and not the file."""

import io
import shutil
import tempfile
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from ...errors import InputError
from ..files import detect_encoding, errors_for, explaining_failure, kind, open_bytes
from ..tables.reader import PARQUET, Dialect, Table
from ..where import where_columns
from .audit.repeats import likely_groupings
from .layouts import Layout
from .long import WHERE, Merged, holds_text

_MEMORY_LIMIT = "3GB"  # DuckDB spills to disk past this
_SAMPLE_BYTES = 2**20  # about so much of a file is kept uncut, to show whether its pairs repeat


def stream_sums(
    path: Path, head: Table, layout: Layout, where: str | None, dialect: Dialect
) -> tuple[Table, Layout, Merged]:
    """The file's distinct pairs as a table, with what each row holds of the file's rows.

    `head` is the file's beginning. Ids are cut as `layout.summed` says, unless the layout comes
    back without it. Counts that are not plain numbers come back as text, to be judged as those of
    a small file are. If pairs repeat, the file is read again with the columns that may say why.
    """
    stated = where_columns(where or "", head.cells, option=WHERE, source=path.name)
    if set(stated) & set(layout.keys):
        layout = replace(layout, summed=None)
    with (
        tempfile.TemporaryDirectory(prefix="geow-") as scratch,
        explaining_failure(path.name, "a table"),
    ):
        config = {
            "memory_limit": _MEMORY_LIMIT,
            "temp_directory": scratch,
            "preserve_insertion_order": "false",
            "autoinstall_known_extensions": "false",
        }
        with duckdb.connect(config=dict(config)) as database:
            database.execute("SET enable_progress_bar = false")
            file = _File(database, path, head, dialect, Path(scratch))
            sums = _Query(file, layout, stated).run()
            if _pairs_repeat(sums, [file.aliases[name] for name in layout.keys]):
                groupings = likely_groupings(head.cells[layout.others(head)])
                if groupings or layout.summed:
                    layout = replace(layout, summed=None)
                    sums = _Query(file, layout, [*stated, *groupings]).run()
    merged = Merged(*(sums.pop(name).to_numpy() for name in ("total", "copies", "alike")))
    names = {alias: name for name, alias in file.aliases.items()}
    cells = sums.drop(columns="probe", errors="ignore").rename(columns=names)
    return replace(head, cells=cells, decimal=head.decimal or head.proven_decimal), layout, merged


def _pairs_repeat(sums: pd.DataFrame, keys: list[str]) -> bool:
    if "probe" not in sums:
        return bool((sums["copies"] > 1).any() or sums.duplicated(keys).any())
    copies = sums.loc[sums["probe"] > 0, "copies"]
    return bool(copies.sum() > 1.5 * len(copies))


def _literal(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


@dataclass
class _File:
    """A file as DuckDB reads it. Columns go by position, so no header's text enters the SQL."""

    database: duckdb.DuckDBPyConnection
    path: Path
    head: Table
    dialect: Dialect
    scratch: Path

    @cached_property
    def aliases(self) -> dict[str, str]:
        names = self.head.labels or self.head.cells.columns
        return {name: f"c{place}" for place, name in enumerate(names)}

    @property
    def is_parquet(self) -> bool:
        return kind(self.path) in PARQUET

    @property
    def lines_above(self) -> int:
        return int(self.head.cells.index[0]) - 1

    def is_plain(self, layout: Layout) -> bool:
        """Whether the head holds whole numbers only, and ids of one length."""
        if self.is_parquet:
            return False
        cells = self.head.cells
        with open_bytes(self.path) as stream:  # DuckDB skips records, which may span lines
            if any(line.count(b'"') % 2 for line in islice(stream, self.lines_above)):
                return False
        return all(
            cells[name].str.fullmatch(r"\d{1,18}").all() for name in (*layout.keys, layout.count)
        ) and all(cells[name].str.len().nunique() == 1 for name in layout.keys)

    def csv(self, path: Path, types: dict[str, str], skip: int) -> str:
        columns = ", ".join(f"{c}: '{types.get(c, 'VARCHAR')}'" for c in self.aliases.values())
        with path.open("rb") as stream:
            compression = "gzip" if stream.read(2) == b"\x1f\x8b" else "none"
        return (
            f"read_csv({_literal(_no_glob(path))}, auto_detect = false, header = false, "
            f"skip = {skip}, delim = {_literal(self.head.delimiter)}, "
            f"quote = '\"', escape = '\"', compression = '{compression}', columns = {{{columns}}}"
            f"{'' if types else ', null_padding = true, parallel = false'})"
        )

    @cached_property
    def as_text(self) -> str:
        if self.is_parquet:
            names = ", ".join(self.aliases.values())
            return f"read_parquet({_literal(_no_glob(self.path))}) AS t({names})"
        copy = _as_utf8(self.path, self.scratch, self.dialect, self.lines_above)
        return f"{self.csv(copy, {}, 0)} AS t"


def _text(alias: str) -> str:
    return f"coalesce(trim(t.{alias}::VARCHAR), '')"


class _Query:
    """Sums by home, workplace and the columns `apart`, with the places' names."""

    def __init__(self, file: _File, layout: Layout, apart: list[str]) -> None:
        self.file, self.layout = file, layout
        self.keys = [file.aliases[name] for name in layout.keys]
        self.count = file.aliases[layout.count]
        self.cut = layout.summed[0] - layout.summed[1] if layout.summed else 0
        self.keeps_counts = layout.count in apart
        self.others = []
        for name in file.head.cells.columns.drop([*layout.keys, layout.count]):
            alias = file.aliases[name]
            if name in apart:
                self.others.append(f"{_text(alias)} AS {alias}")
            elif name == layout.margin:  # the margin of a sum is the root of the sum of squares
                number = f"try_cast(regexp_replace({_text(alias)}, '^[+]/-', '') AS DOUBLE)"
                squares = f"CASE WHEN {number} >= 0 THEN pow({number}, 2) END"
                self.others.append(f"sqrt(sum({squares})) AS {alias}")
            elif not self.cut and holds_text(file.head.cells[name]):
                self.others.append(f"min({_text(alias)}) AS {alias}")
        # The user's missing codes that are whole numbers must not be summed.
        self.missing_codes = [
            code for code in file.dialect.missing_codes if code.isascii() and code.isdigit()
        ]

    def run(self) -> pd.DataFrame:
        sums = None
        if not self.keeps_counts and not self.missing_codes and self.file.is_plain(self.layout):
            sums = self._sum_numbers()
        return self._sum_text() if sums is None else sums

    def _select(self, columns: list[str], number: str, source: str) -> pd.DataFrame:
        columns = [*columns, *self.others, f"sum({number}) AS total", "count(*)::INTEGER AS copies"]
        if self.cut:
            pair = f"hash({', '.join(f't.{key}' for key in self.keys)})"
            step = 1 + self.file.path.stat().st_size // _SAMPLE_BYTES
            columns += [f"CASE WHEN {pair} % {step} = 0 THEN {pair} ELSE 0 END AS probe"]
            columns += ["false AS alike"]
        else:
            columns += [f"min({number}) = max({number}) AS alike"]
        query = f"SELECT {', '.join(columns)} FROM {source} GROUP BY ALL"
        sums = self.file.database.sql(query).to_arrow_table()
        return sums.to_pandas(strings_to_categorical=True, self_destruct=True)

    def _sum_numbers(self) -> pd.DataFrame | None:
        """The quick way, for a file of numbers alone such as LODES; None if it is not one."""
        file, count = self.file, f"t.{self.count}"
        types = dict.fromkeys(self.keys, "BIGINT") | {self.count: "DOUBLE"}
        keys = [f"coalesce(t.{key} // {10**self.cut}, -1) AS {key}" for key in self.keys]
        # NaN poisons the sum of any pair with a count that needs a closer look.
        number = f"CASE WHEN {count} >= 0 AND {count} = floor({count}) "
        number += f"THEN {count} ELSE 'NaN'::DOUBLE END"
        try:
            sums = self._select(
                keys, number, f"{file.csv(file.path, types, file.lines_above)} AS t"
            )
        except (duckdb.ConversionException, duckdb.InvalidInputException):
            return None
        if not np.isfinite(sums["total"]).all() or any(sums[key].min() < 0 for key in self.keys):
            return None
        for name, key in zip(self.layout.keys, self.keys, strict=True):
            codes, distinct = pd.factorize(sums[key].to_numpy())
            width = len(file.head.cells[name].iloc[0]) - self.cut
            sums[key] = pd.Categorical.from_codes(codes, [f"{n:0{width}d}" for n in distinct])
        sums[self.count] = np.ones(len(sums), np.int8)
        return sums

    def _sum_text(self) -> pd.DataFrame:
        """The general way, for any ids, footnotes and missing codes."""
        file, count = self.file, _text(self.count)
        columns = []
        for key in self.keys:
            text = _text(key)
            shortened = f"regexp_replace({text}, '^([0-9]+)[0-9]{{{self.cut}}}([.]0)?$', '\\1')"
            columns.append(f"{shortened if self.cut else text} AS {key}")
        digits = "[0-9]+([.][0-9]+)?" if file.is_parquet else "[0-9]+"
        plain = f"regexp_full_match({count}, '{digits}')"
        if self.missing_codes:
            plain += f" AND try_cast({count} AS DOUBLE) NOT IN ({', '.join(self.missing_codes)})"
        if self.keeps_counts:
            plain = "false"
        columns.append(f"CASE WHEN {plain} THEN '1' ELSE {count} END AS {self.count}")
        number = f"CASE WHEN {plain} THEN {count}::DOUBLE ELSE 1 END"
        try:
            return self._select(columns, number, file.as_text)
        except duckdb.InvalidInputException as error:
            cause = " ".join(str(error).split("\n")[:3])
            raise InputError(f"{file.path.name}: {cause} Mend that row, or see --sep.") from error


def _no_glob(path: Path) -> str:
    return "".join(f"[{letter}]" if letter in "*?[" else letter for letter in str(path.absolute()))


def _as_utf8(path: Path, scratch: Path, dialect: Dialect, skip: int) -> Path:
    """A plain UTF-8 copy with one kind of line end, less its first lines, made block by block."""
    copy = scratch / "table.csv"
    with open_bytes(path) as stream:
        encoding = "utf-8"
        while encoding == "utf-8" and (block := stream.read(2**24) + stream.readline()):
            encoding = detect_encoding(block, path.name, dialect.encoding)
    with open_bytes(path) as stream, copy.open("w", encoding="utf-8", newline="\n") as target:
        text = io.TextIOWrapper(stream, encoding, errors_for(encoding))
        for _ in range(skip):
            text.readline()
        shutil.copyfileobj(text, target)
    return copy
