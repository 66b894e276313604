"""Lengths on paper: of a figure, and of its text."""

import re
import warnings
from functools import lru_cache
from typing import NamedTuple

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from ...errors import InputError

Size = str | float | tuple[float, float]
POINTS = 72  # to the inch
_PER_INCH = {"in": 1, "cm": 2.54, "mm": 25.4}
_NUMBER = r"(\d+\.?\d*|\.\d+)"
_SIZE = re.compile(rf"{_NUMBER}(in|cm|mm)?(?:[x,]{_NUMBER}(in|cm|mm)?)?")


class Inches(NamedTuple):
    """Without a height, a figure is as tall as its contents."""

    width: float
    height: float | None = None


def in_inches(size: Size) -> Inches:
    """A width, or a width and a height.

    >>> in_inches("127x76.2mm"), in_inches(3.5)
    (Inches(width=5.0, height=3.0), Inches(width=3.5, height=None))
    """
    text = "x".join(map(str, size)) if isinstance(size, tuple | list) else str(size)
    match = _SIZE.fullmatch("".join(text.lower().split()))
    lengths = []
    if match:
        width, width_unit, height, height_unit = match.groups()
        lengths.append(float(width) / _PER_INCH[width_unit or height_unit or "in"])
        if height:
            lengths.append(float(height) / _PER_INCH[height_unit or width_unit or "in"])
    if not lengths or not all(1 <= length <= 60 for length in lengths):
        raise InputError(
            f"--size cannot be {size}. Give a width, or a width and a height, between 1 and 60 "
            "inches: 7x4.5, 180mm or 12x9cm."
        )
    return Inches(*(round(length, 9) for length in lengths))


@lru_cache(maxsize=4096)
def text_width(text: str, font_size: float) -> float:
    """Of the longest line, in points."""
    font = FontProperties(size=font_size)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of missing letters, which saving reports
        return max(
            text_to_path.get_text_width_height_descent(line, font, ismath=False)[0]
            for line in text.split("\n")
        )


def text_height(text: str, font_size: float) -> float:
    """In points."""
    return 1.22 * font_size * len(text.splitlines())


def wrapped(text: str, font_size: float, inches: float) -> str:
    """Text in lines of that width. A word that is too long breaks after an underscore if it can.

    >>> wrapped("Median_Household_Income_2018", 8, 1.3).splitlines()
    ['Median_Household_', 'Income_2018']
    """
    room = 0.97 * inches * POINTS
    lines = []
    for paragraph in text.splitlines():
        if text_width(whole := " ".join(paragraph.split()), font_size) <= room:
            lines.append(whole)
            continue
        line = ""
        for word in paragraph.split():
            if line and text_width(f"{line} {word}", font_size) > room:
                lines.append(line)
                line = ""
            line = f"{line} {word}".lstrip()
            while len(line) > 1 and (width := text_width(line, font_size)) > room:
                fitting = max(1, int(len(line) * room / width) - 1)
                fitting = line.rfind("_", 1, fitting) + 1 or fitting
                lines.append(line[:fitting])
                line = line[fitting:]
        lines.append(line)
    return "\n".join(lines)
