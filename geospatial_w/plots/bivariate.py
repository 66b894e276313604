"""A choropleth of two variables at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.offsetbox import AnchoredOffsetbox, DrawingArea
from matplotlib.patches import Rectangle
from matplotlib.text import Text

from ..core.colours import NO_DATA
from ..core.formula.values import variable_values
from ..errors import InputError, note
from ..explore.rates import smoothed_rates
from ..explore.subjects import subjects_of
from . import canvas
from .canvas import INK, literal
from .classes import Classes, number_labels
from .classes.ranges import open_ended, stated_breaks, without_rounding_error
from .classes.schemes import class_tops, scheme_named
from .layers import keep_shown
from .parts.drawing import draw_maps
from .parts.outlines import Outline
from .parts.sizes import POINTS, Size, text_height, text_width, wrapped
from .projection import page_of

# The corners of the square of colours. The two that are high in one variable differ in lightness.
_NEITHER = "#efefef"
_FIRST = "#f2b33d"
_SECOND = "#3f8fcf"
_BOTH = "#1f2a24"
_MOST_CLASSES = 4
_FONT = 8


@dataclass(frozen=True, eq=False, kw_only=True)
class _Side:
    """One variable: each area's class or -1, and the bounds between the classes."""

    name: str
    values: pd.Series
    codes: np.ndarray
    bounds: list[str]

    @property
    def count(self) -> int:
        return len(self.bounds) + 1

    @property
    def labels(self) -> list[str]:
        return [f"{self.name} {label}" for label in open_ended(self.bounds)]


def plot_bivariate(
    areas: gpd.GeoDataFrame,
    first: str,
    second: str,
    *,
    population: str | Sequence[str] | None = None,
    per: float | None = None,
    scheme: str = "quantiles",
    classes: int = 3,
    breaks: str | Sequence[Sequence[float]] | None = None,
    outline: Outline = True,
    labels: str | None = None,
    title: str | None = None,
    size: Size | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Shade areas by two variables: amber for the first, blue for the second, dark for both.

    The legend is a square that gives the bounds, and the number of areas in each cell.

    Parameters
    ----------
    areas
        The shapes and the variables.
    first, second
        Columns or expressions, along the legend's foot and up its side.
    population
        Where both count events, those at risk: one column, or one for each.
    classes
        For each variable, from 2 to 4.
    breaks
        Your own bounds for each variable, as ``[[10, 20], [5, 15]]`` or ``"10,20;5,15"``.
    per, scheme, outline, labels, title, size, ax
        As in `plot_choropleth`.

    Returns
    -------
    matplotlib.axes.Axes
        The map, with the square legend to its right. `save_figure` writes it to a file.
    """
    if classes not in range(2, _MOST_CLASSES + 1):
        raise InputError(
            f"A bivariate map has 2 to {_MOST_CLASSES} classes a side. Change --classes {classes}."
        )
    if per is not None and (population is None or not 0 < per < np.inf):
        raise InputError("--per takes a number such as 100000, and goes with --population.")
    page = page_of(areas)
    subjects = subjects_of(page.areas, [first, second], population, None)
    if len(subjects) < 2:
        raise InputError(f"Both variables are {first}. Give two different ones.")
    sides = []
    for subject, bounds in zip(subjects, _pair_of_breaks(breaks), strict=True):
        name = subject.label
        if subject.population is None:
            values = variable_values(page.areas, subject.variable)
        else:
            values = smoothed_rates(page.areas, subject.variable, subject.population) * (per or 1)
            name += ", rate" if per is None else f" per {per:,.10g}"
        sides.append(_side(name, values, bounds, scheme_named(scheme), classes))
    across, up = sides

    colours = _square_of_colours(across.count, up.count)
    known = (across.codes >= 0) & (up.codes >= 0)
    drawn = page.panel >= 0
    counts = np.zeros(colours.shape, int)
    np.add.at(counts, (across.codes[known & drawn], up.codes[known & drawn]), 1)
    key = _SquareKey(
        across=across, up=up, colours=colours, counts=counts, missing=int((drawn & ~known).sum())
    )
    captions = ["The legend's cells count the areas."]
    if population is not None:
        captions.append("Empirical-Bayes rates.")
    shaded = Classes(
        codes=np.where(known, across.codes * up.count + up.codes, -1),
        labels=[f"{one}; {other}" for one in across.labels for other in up.labels],
        colours=list(colours.flat),
    ).with_missing()
    panels = draw_maps(
        page,
        [shaded.fills],
        key,
        title=f"{first} and {second}" if title is None else title,
        captions=captions,
        outline=outline,
        labels=labels,
        size=size,
        ax=ax,
    )
    keep_shown(panels, page.areas, shaded, {"value_1": across.values, "value_2": up.values})
    return panels[0]


def _pair_of_breaks(breaks: str | Sequence[Sequence[float]] | None) -> list[np.ndarray | None]:
    if breaks is None:
        return [None, None]
    lists = breaks.split(";") if isinstance(breaks, str) else list(breaks)
    if len(lists) == 2:
        pair = [stated_breaks(numbers) for numbers in lists]
        if max(map(len, pair)) < _MOST_CLASSES:
            return [*pair]
    raise InputError(
        f"A bivariate map takes up to {_MOST_CLASSES - 1} breaks for each variable, as in "
        "--breaks '10,20;5,15'."
    )


def _side(name: str, cells: pd.Series, bounds: np.ndarray | None, scheme: str, count: int) -> _Side:
    if cells.isna().all():
        raise InputError(f"{name} has no value for any area. Check the column and the join.")
    values = without_rounding_error(cells.to_numpy())
    if bounds is not None:
        texts = [f"{bound:,.12g}" for bound in bounds]
    else:
        tops = class_tops(np.sort(values[~np.isnan(values)]), scheme, count)
        bounds = without_rounding_error(tops)[:-1]
        if not 0 < len(bounds) < _MOST_CLASSES:
            raise InputError(
                f"The scheme {scheme} gives {name} {len(tops)} classes, and a bivariate map needs "
                f"2 to {_MOST_CLASSES}. Choose another --scheme, or give --breaks."
            )
        if len(tops) < count:
            note(f"Ties leave {name} {len(tops)} of {count} classes.")
        texts = number_labels(bounds)
    codes = np.where(np.isnan(values), -1, np.searchsorted(bounds, values))
    return _Side(name=name, values=cells, codes=codes, bounds=texts)


def _square_of_colours(columns: int, rows: int) -> np.ndarray:
    """By column and row, blended from the corners."""
    corners = np.array([[to_rgb(_NEITHER), to_rgb(_SECOND)], [to_rgb(_FIRST), to_rgb(_BOTH)]])
    across = np.linspace([1, 0], [0, 1], columns)
    up = np.linspace([1, 0], [0, 1], rows)
    blends = np.einsum("ia,jb,abc->ijc", across, up, corners).clip(0, 1)
    return np.array([[to_hex(blend) for blend in column] for column in blends], object)


@dataclass(frozen=True, eq=False, kw_only=True)
class _SquareKey:
    across: _Side
    up: _Side
    colours: np.ndarray
    counts: np.ndarray
    missing: int

    def add_to(self, ax: Axes, columns: int = 1) -> AnchoredOffsetbox:
        """Lengths are in points, from the lower left corner of the square."""
        cell = max(24, *(text_width(bound, _FONT) + 8 for bound in self.across.bounds))
        width = cell * self.across.count
        height = cell * self.up.count
        room = max(width, height, 1.3 * POINTS)
        foot = wrapped(self.across.name, _FONT, room / POINTS)
        side = wrapped(self.up.name, _FONT, room / POINTS)
        ticks = max(text_width(bound, _FONT) for bound in self.up.bounds) + 6
        left = ticks + text_height(side, _FONT)
        below = 14 + text_height(foot, _FONT) + (18 if self.missing else 0)
        right = max(width, (width + text_width(foot, _FONT)) / 2)
        top = max(height, (height + text_width(side, _FONT)) / 2)
        area = DrawingArea(left + right, below + top, xdescent=left, ydescent=below)

        def write(x: float, y: float, text: str, ha: str, va: str, colour: str = INK) -> Text:
            artist = Text(x, y, literal(text), color=colour, size=_FONT, ha=ha, va=va)
            area.add_artist(artist)
            return artist

        for (column, row), colour in np.ndenumerate(self.colours):
            x, y = cell * np.array([column, row])
            area.add_artist(Rectangle((x, y), cell, cell, facecolor=colour, edgecolor="white"))
            ink = INK if np.mean(to_rgb(colour)) > 0.5 else "white"
            write(
                x + cell / 2, y + cell / 2, f"{self.counts[column, row]:,}", "center", "center", ink
            )
        for place, bound in enumerate(self.across.bounds, 1):
            write(cell * place, -3, bound, "center", "top")
        for place, bound in enumerate(self.up.bounds, 1):
            write(-3, cell * place, bound, "right", "center")
        write(width / 2, -14, foot, "center", "top")
        write(-ticks, height / 2, side, "right", "center").set(rotation=90, ma="center")
        if self.missing:
            swatch = Rectangle((0, -below), 13, 8)
            swatch.update_from(canvas.swatches([NO_DATA])[0])
            swatch.set_transform(area.get_transform())
            area.add_artist(swatch)
            write(17, 4 - below, f"no data ({self.missing:,})", "left", "center")
        box = AnchoredOffsetbox(
            "center left",
            child=area,
            pad=0.2,
            frameon=False,
            bbox_to_anchor=(1, 0.5),
            bbox_transform=ax.transAxes,
        )
        ax.add_artist(box)
        box.set_clip_on(False)
        return box
