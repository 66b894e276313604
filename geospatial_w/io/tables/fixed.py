"""Tables whose columns are set by position, as statistical offices print them."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from ...core.numbers import is_missing_code, looks_numeric

Span = tuple[int, int]
_LINES_SEEN = 200
_LONGEST_LINE = 5000
_WORD = re.compile(r"\S+")
_PHRASE = re.compile(r"\S+( \S+)*")
_RULE = re.compile(r"\s*[-=_+|]{3,}[-=_+|\s]*")


def has_wide_gaps(sample: str, delimiter: str) -> bool:
    """Whether most lines hold runs of spaces that the delimiter does not explain."""
    lines = [line for line in sample.split("\n") if line.strip()][:_LINES_SEEN]
    if delimiter == "\t" or any(len(line) > _LONGEST_LINE for line in lines):
        return False
    edge = f'[^\\s"{re.escape(delimiter)}]'
    gap = re.compile(f"{edge}  +{edge}")
    unquoted = (re.sub(r'"[^"]*"', '""', line) for line in lines)
    return sum(bool(gap.search(line)) for line in unquoted) > len(lines) / 2


def fixed_rows(lines: list[str], *, stated: bool = False) -> list[list[str]] | None:
    """Each line's cells. None if the columns do not line up, or splitting at spaces does as well.

    >>> fixed_rows(["Id  Name     Jobs", "1   De Soto    40", "2   Lee", "3   Polk      120"])
    [['Id', 'Name', 'Jobs'], ['1', 'De Soto', '40'], ['2', 'Lee', ''], ['3', 'Polk', '120']]
    """
    lines = ["" if _RULE.fullmatch(line) else line.rstrip() for line in lines]
    body = _lines_of_data(lines)
    if not body:
        return None
    heads = _lines_of_header(lines, body[0])
    header = lines[heads[-1]] if heads else ""
    data = [lines[place] for place in body]
    spans = _columns(data, header)
    end = body[-1] + 1
    while end < len(lines) and lines[end] and _fits(lines[end], spans):
        end += 1
    sparse = [lines[place] for place in sorted({*range(body[0], end)} - {*body})]
    data += [line for line in sparse if line and _fits(line, spans)]
    if len(spans) < 2 or not (stated or _needs_positions(data, header, spans)):
        return None
    rows = [[line.strip()] for line in lines]  # titles and footnotes stay whole
    for place in (*heads, *range(body[0], end)):
        rows[place] = _placed(lines[place], spans)
    for place in body:
        rows[place] = [lines[place][start:stop].strip() for start, stop in spans]
    return rows


def _edges(line: str) -> set[int]:
    """Where a line's words start, and as negative numbers where they end."""
    return {edge for word in _WORD.finditer(line) for edge in (word.start(), -word.end())}


def _lines_of_data(lines: list[str]) -> list[int]:
    """The lines with a number whose words start or end where those of most such lines do."""
    candidates = [place for place, line in enumerate(lines) if re.search(r"\d", line)]
    sample = candidates[:: 1 + len(candidates) // _LINES_SEEN]
    seen = Counter(edge for place in sample for edge in _edges(lines[place]))
    common = {edge for edge, count in seen.items() if count > 0.6 * len(sample)}
    if len(common) < 2:
        return []
    return [place for place in candidates if _lines_up(lines[place], common)]


def _lines_up(line: str, common: set[int]) -> bool:
    """Whether a line has most of the common edges or, with blank cells, one for every word."""
    if len(_edges(line) & common) > 0.7 * len(common):
        return True
    words = list(_WORD.finditer(line))
    return "  " in line.strip() and all({word.start(), -word.end()} & common for word in words)


def _lines_of_header(lines: list[str], first: int) -> list[int]:
    """The nearest lines above the data that have several phrases, or one set far in."""
    while first and not lines[first - 1]:
        first -= 1
    top = first
    while top and (line := lines[top - 1]):
        if "  " not in line.strip() and top < first and not line.startswith(" " * 8):
            break
        top -= 1
    return list(range(top, first))


def _columns(data: list[str], header: str) -> list[Span]:
    """The stretches between the positions that are blank in every line."""
    inked = np.zeros(max(map(len, data)), bool)
    for line in data:
        inked[: len(line)] |= np.frombuffer(line.encode("utf-32-le"), np.uint32) != ord(" ")
    bounds = np.flatnonzero(np.diff(inked, prepend=False, append=False)).reshape(-1, 2).tolist()
    spans: list[Span] = []
    for start, stop in bounds:
        if spans and _is_one_column(data, header, spans[-1], (start, stop)):
            start = spans.pop()[0]
        spans.append((start, stop))
    return spans


def _is_one_column(data: list[str], header: str, left: Span, right: Span) -> bool:
    """One blank position may be a space that all names, or all thousands, have in one place."""
    if right[0] - left[1] > 1:
        return False
    if header[left[1] : right[0]].strip() or (header and not header[slice(*right)].strip()):
        return True
    return not any(_holds_numbers(data, span) for span in (left, right))


def _holds_numbers(data: list[str], span: Span) -> bool:
    cells = pd.Series([line[slice(*span)].strip() for line in data[:_LINES_SEEN]])
    cells = cells[(cells != "") & ~is_missing_code(cells)]
    return len(cells) > 0 and bool(looks_numeric(cells).mean() > 0.5)


def _needs_positions(data: list[str], header: str, spans: list[Span]) -> bool:
    """Whether names with spaces, or blank cells, would shift cells that were split at spaces."""
    if not re.search(r"[^\W\d]{2}", header + data[0]) or '"' in data[0]:
        return False  # a matrix, in which a lacking cell is an error
    widths = {len(line.split()) for line in data}
    if widths != {len(spans)}:
        return True
    return bool(header) and len(header.split()) not in (len(spans), len(spans) - 1)


def _column_of(piece: re.Match[str], spans: list[Span]) -> int:
    """The column that a word or phrase overlaps most, or else is nearest to."""
    overlaps = [min(piece.end(), stop) - max(piece.start(), start) for start, stop in spans]
    return int(np.argmax(overlaps))


def _fits(line: str, spans: list[Span]) -> bool:
    """Whether every word lies within one column."""
    words = _WORD.finditer(line)
    return all(any(a <= word.start() and word.end() <= b for a, b in spans) for word in words)


def _placed(line: str, spans: list[Span]) -> list[str]:
    """A line that strays from the columns, as a header does, with each phrase over its own."""
    cells: list[list[str]] = [[] for _ in spans]
    for phrase in _PHRASE.finditer(line):
        covered = sum(start < phrase.end() and phrase.start() < stop for start, stop in spans)
        pieces = _WORD.finditer(line, *phrase.span()) if covered > 1 else [phrase]
        for piece in pieces:
            cells[_column_of(piece, spans)].append(piece[0])
    return [" ".join(words) for words in cells]
