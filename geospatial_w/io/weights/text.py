"""Weights as plain text: GeoDa's GAL, GWT and KWT, and their likes from INLA and ArcGIS."""

from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core import limits
from ...core.alignment.ids import ROW_ID
from ...core.matrix import Matrix
from ...errors import InputError, counted, few, note, shorten
from ..files import read_text
from .links import WHOLE, Links


class Line(NamedTuple):
    number: int
    fields: list[str]


class _Header(NamedTuple):
    size: int | None = None
    names: tuple[str, ...] = ()  # the layer and the id column


def read_lines(path: Path) -> list[Line]:
    """The lines that hold anything."""
    numbered = enumerate(read_text(path).split("\n"), 1)
    lines = [Line(number, fields) for number, line in numbered if (fields := line.split())]
    if not lines:
        raise InputError(f"{path.name} is empty. Check that it was saved whole.")
    return lines


def number_in(text: str) -> float | None:
    try:
        return None if "_" in text else float(text.replace(",", "."))
    except ValueError:
        return None


def bad_line(source: str, line: Line, expected: str) -> InputError:
    text = shorten(" ".join(line.fields), 40)
    return InputError(
        f"{source}, line {line.number}: expected {expected}, not {text!r}. Mend that line."
    )


def _header(fields: list[str], source: str) -> _Header | None:
    """From 'n' or 'flag n layer id'. The flag is mostly 0, and GeoDa ignores it."""
    if not all(map(WHOLE.fullmatch, fields[:2])):
        return None
    if len(fields) == 2 and fields[0] != "0":
        return None  # an area and its number of neighbours
    if len(fields) == 3 and number_in(fields[2]) is not None:
        return None  # a link
    size = int(fields[:2][-1])
    limits.check_declared(size, source)
    if len(fields) <= 2:
        return _Header(size)
    *layer, column = (name.strip("\"'") for name in fields[2:])
    return _Header(size, (" ".join(layer), column))


def _skip_trailing(source: str, lines: list[Line]) -> None:
    if lines:
        text = shorten(" ".join(lines[0].fields), 40)
        note(f"{source}: the text from line {lines[0].number} on was skipped ({text!r}).")


def read_gal(path: Path) -> Links:
    """For each area its id, a count and that many neighbours, on one line or on several."""
    source = path.name
    lines = read_lines(path)
    header = _header(lines[0].fields, source)
    if header is None or header.size is None:
        raise bad_line(source, lines[0], "the number of areas, or '0 n layer id'")
    declared = counted(header.size, "area")
    ids: list[str] = []
    lists: list[list[str]] = []
    place = 1
    while len(ids) < header.size:
        if place == len(lines):
            raise InputError(
                f"{source} declares {declared} but ends after {len(ids):,}. Check that it was "
                "saved whole."
            )
        record = lines[place]
        if len(record.fields) < 2 or not WHOLE.fullmatch(record.fields[1]):
            raise bad_line(source, record, "an id and its number of neighbours")
        name, count, *neighbours = record.fields
        place += 1
        while len(neighbours) < int(count) and place < len(lines):
            neighbours += lines[place].fields
            place += 1
        if len(neighbours) != int(count):
            raise bad_line(source, lines[place - 1], f"the {count} neighbours of {name}")
        ids.append(name)
        lists.append(neighbours)
    rest = lines[place:]
    if rest and len(rest[0].fields) <= 2 and WHOLE.fullmatch(rest[0].fields[-1]):
        raise bad_line(source, rest[0], f"the end after {declared}")
    _skip_trailing(source, rest)
    return Links.from_lists(source, ids, lists, header.names)


def read_gwt(path: Path) -> Links:
    """Lines of two ids and a value, under GeoDa's header, ArcGIS's, three titles or nothing."""
    source = path.name
    lines = read_lines(path)
    first = lines[0].fields
    header = _header(first, source)
    if header is None and len(first) == 1:  # ArcGIS names the id column alone
        header = _Header(names=(path.stem, first[0]))
    titled = len(first) == 3 and number_in(first[2]) is None
    body = lines[1:] if header or titled else lines
    header = header or _Header()
    end = len(body)
    while end and all(number_in(field) is None for field in body[end - 1].fields[:3]):
        end -= 1
    if not end and (body or header.size is None):
        raise bad_line(source, (body or lines)[0], "two ids and a weight")
    _skip_trailing(source, body[end:])
    focal = []
    neighbours = []
    values = []
    for line in body[:end]:
        if len(line.fields) != 3 or (value := number_in(line.fields[2])) is None:
            raise bad_line(source, line, "two ids and a weight")
        focal.append(line.fields[0])
        neighbours.append(line.fields[1])
        values.append(value)
    return Links.from_pairs(
        source, focal, neighbours, values, declared=header.size, header=header.names
    )


def _spelled(matrix: Matrix, path: Path) -> list[str]:
    """The ids as the layer's own column has them, since GeoDa compares the two as text."""
    origin = matrix.origin
    ids = [f"{origin.id_prefix}{name}" for name in matrix.ids.tolist()]
    if origin.id_column and origin.id_column == origin.unpadded_column:
        ids = [str(int(name)) if WHOLE.fullmatch(name) else name for name in ids]
    if spaced := [repr(name) for name in ids if len(name.split()) != 1 or name != name.strip()]:
        raise InputError(
            f"{path.name} cannot hold ids with spaces, such as {few(spaced, 3)}. "
            "Choose another column with --id, or write .csv or .parquet."
        )
    return ids


def _geoda_header(matrix: Matrix, path: Path) -> str:
    column = matrix.origin.id_column
    layer = matrix.origin.layer or path.stem
    numbers = [str(name) for name in matrix.ids.tolist()]
    by_row = any(all(name == str(n) for n, name in enumerate(numbers, first)) for first in (0, 1))
    if by_row and column in (None, ROW_ID):
        return f"{len(matrix)}\n"  # GeoDa reads a bare count as record order
    if column is None or len(str(column).split()) > 1:
        column = "_".join(str(column or "GEOID").split())
        note(
            f"{path.name}: its header names the id column {column}, which GeoDa will look for. "
            "Add it to the layer, or pass a layer that has one with --areas."
        )
    return f"0 {len(matrix)} {'_'.join(str(layer).split()) or 'layer'} {column}\n"


def drop_diagonal(matrix: Matrix, path: Path) -> Matrix:
    if own := np.count_nonzero(matrix.values.diagonal()):
        note(f"{path.name} holds no links to self: {own:,} were lost. A .kwt file keeps them.")
    return matrix.without_diagonal()


def write_gal(matrix: Matrix, path: Path) -> None:
    matrix = drop_diagonal(matrix, path)
    ids = _spelled(matrix, path)
    rows, columns, values = matrix.links()
    if not np.allclose(values, values[matrix.values.indptr[rows]], rtol=1e-12, atol=0):
        note(f"{path.name}: GAL lists neighbours only, so the weights are lost. Use .gwt for them.")
    elif not matrix.is_row_standardised and (values != 1).any():
        note(f"{path.name}: GAL lists neighbours only, so the scale of the weights is lost.")
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(_geoda_header(matrix, path))
        neighbours = [ids[column] for column in columns.tolist()]
        for name, (start, end) in zip(ids, pairwise(matrix.values.indptr.tolist()), strict=True):
            file.write(f"{name} {end - start}\n{' '.join(neighbours[start:end])}\n")


def write_kwt(matrix: Matrix, path: Path) -> None:
    ids = _spelled(matrix, path)
    rows, columns, values = matrix.links()
    if (unnamed := matrix.ids.delete(np.union1d(rows, columns))).size:
        note(
            f"{path.suffix[1:].upper()} files have no line for an island, so reading them back "
            f"needs the layer. Islands: {few(unnamed)}."
        )
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(_geoda_header(matrix, path))
        links = zip(rows.tolist(), columns.tolist(), values.tolist(), strict=True)
        file.writelines(f"{ids[row]} {ids[column]} {value!r}\n" for row, column, value in links)


def write_gwt(matrix: Matrix, path: Path) -> None:
    write_kwt(drop_diagonal(matrix, path), path)
