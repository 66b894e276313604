"""One or more maps on a figure of an exact size, with a title, one legend and a caption."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from matplotlib.axes import Axes

from ...errors import InputError, counted
from .. import canvas
from ..canvas import INK, MUTED, literal
from .sizes import POINTS, Inches, Size, in_inches, text_height, wrapped

_MOST_PANELS = 36
# In inches.
_MARGIN = 0.08
_GAP = 0.1
_SMALLEST_MAP = 0.4
# In points.
_HEADING = 9
_CAPTION = 7.5


class Key(Protocol):
    def add_to(self, ax: Axes, columns: int = 1) -> Any:
        """Put a legend to the right of the axes, and return it."""


@dataclass(frozen=True, eq=False)
class ListKey:
    """A legend with a mark and a label on each line."""

    handles: Sequence[Any]
    labels: Sequence[str]
    title: str = ""

    def add_to(self, ax: Axes, columns: int = 1) -> Any:
        return canvas.side_legend(ax, self.handles, self.labels, self.title, columns)


class _Extent(NamedTuple):
    width: float
    height: float


class _Grid(NamedTuple):
    columns: int
    rows: int
    map_width: float


def check_panels(count: int) -> None:
    if not 1 <= count <= _MOST_PANELS:
        raise InputError(
            f"That makes {count:,} panels, and a figure holds 1 to {_MOST_PANELS}. Choose periods "
            "with --data-where, or give fewer variables."
        )


def given_panels(ax: Axes | Sequence[Axes], count: int, size: Size | None) -> list[Axes]:
    """The caller's Axes as a list."""
    panels = list(np.ravel(np.asarray(ax, object)))
    if len(panels) != count:
        raise InputError(
            f"ax holds {len(panels)} Axes for {counted(count, 'panel')}. Give one for each."
        )
    if size is not None:
        raise InputError("size is for a new figure. Leave out either size or ax.")
    return panels


class Sheet:
    """Draw on `panels`, then call `finish`. Axes that the caller gave stay where they are."""

    def __init__(self, count: int, ax: Axes | Sequence[Axes] | None, size: Size | None) -> None:
        self._size = None if size is None else in_inches(size)
        self._is_ours = ax is None
        if ax is None:
            figure = canvas.new_figure((7, 5), exact=True)
            self.panels = [figure.add_axes((0, 0, 1, 1)) for _ in range(count)]
        else:
            self.panels = given_panels(ax, count, size)

    def finish(
        self, title: str, key: Key | None, captions: Sequence[str], headings: Sequence[str] = ()
    ) -> None:
        """`headings` stand over the panels, where there are several."""
        caption = " ".join(filter(None, captions))
        if self._is_ours:
            self._lay_out(title, key, caption, headings)
            return
        for panel, heading in zip(self.panels, headings or [title], strict=True):
            canvas.set_title(
                panel, ", ".join(filter(None, [title, heading])) if headings else title
            )
        if key is not None:
            key.add_to(self.panels[-1])
        canvas.set_caption(self.panels[0], caption)

    @property
    def _aspect(self) -> float:
        """A map's height over its width."""
        first = self.panels[0]
        return float(np.ptp(first.get_ylim()) / np.ptp(first.get_xlim()))

    def _lay_out(self, title: str, key: Key | None, caption: str, headings: Sequence[str]) -> None:
        """From the top: the title, the maps with the legend beside or below them, the caption."""
        beside = self._measure(key, 1)
        width, height = self._size or Inches(self._natural_width(beside.width))
        inner = width - 2 * _MARGIN
        title_size = 11 if width > 4.5 else 9.5
        title = wrapped(title, title_size, inner)
        caption = wrapped(caption, _CAPTION, inner)
        top = _MARGIN + _band(title, title_size)
        if title and headings:
            top += _GAP / 2
        bottom = _MARGIN + _band(caption, _CAPTION)
        room = None if height is None else height - top - bottom

        key_columns = 1
        below = beside
        if self._size is not None:  # at the natural width, the legend always stands beside
            key_columns = self._key_columns(key, inner)
            below = self._measure(key, key_columns)
        grid_beside = self._grid(inner - beside.width, room, headings)
        grid_below = self._grid(inner, None if room is None else room - below.height, headings)
        if room is None:
            most = 0.35 if self._aspect > 1 else 0.25  # a tall map can spare more of its width
            is_below = self._size is not None and beside.width > most * inner
        else:
            is_below = beside.height > room or grid_below.map_width > grid_beside.map_width
        grid = grid_below if is_below else grid_beside
        if grid.map_width < _SMALLEST_MAP / max(self._aspect, 1) or below.width > inner:
            raise InputError("--size leaves no room for the map and its legend. Make it larger.")

        headings, heading_band = _headings(headings, grid.map_width)
        map_height = grid.map_width * self._aspect
        block = _Extent(
            width=grid.columns * (grid.map_width + _GAP) - _GAP,
            height=grid.rows * (map_height + heading_band + _GAP) - _GAP,
        )
        body = block.height + below.height if is_below else max(block.height, beside.height)
        height = height or top + body + bottom
        figure = canvas.figure_of(self.panels[0])
        figure.set_size_inches(width, height)

        left = (width - block.width - (0 if is_below else beside.width)) / 2
        middle = (height - top + bottom) / 2
        block_top = middle + (body if is_below else block.height) / 2
        for place, panel in enumerate(self.panels):
            row, column = divmod(place, grid.columns)
            x = left + column * (grid.map_width + _GAP)
            y = block_top - (row + 1) * (map_height + heading_band) - row * _GAP
            panel.set_position((x / width, y / height, grid.map_width / width, map_height / height))
        if key is not None:
            legend = key.add_to(self.panels[-1], key_columns if is_below else 1)
            anchor = (left + block.width, middle)
            if is_below:
                anchor = ((width - below.width) / 2, block_top - block.height - below.height / 2)
            legend.set_bbox_to_anchor((anchor[0] / width, anchor[1] / height), figure.transFigure)

        corner = (_MARGIN / width, 1 - _MARGIN / height)
        style: dict[str, Any] = {"fontsize": title_size, "color": INK, "va": "top"}
        if headings:
            figure.suptitle(literal(title), x=corner[0], y=corner[1], ha="left", **style)
            for panel, heading in zip(self.panels, headings, strict=True):
                panel.set_title(literal(heading), loc="left", pad=4, fontsize=_HEADING, color=INK)
        else:
            text = self.panels[0].set_title(literal(title), loc="left", y=corner[1], **style)
            text.set(x=corner[0], transform=figure.transFigure)
        if caption:
            self.panels[0].text(
                _MARGIN / width,
                _MARGIN / height,
                literal(caption),
                transform=figure.transFigure,
                va="bottom",
                fontsize=_CAPTION,
                color=MUTED,
            )

    def _measure(self, key: Key | None, columns: int) -> _Extent:
        """The room that a legend takes, with the space that sets it off."""
        if key is None:
            return _Extent(0, 0)
        legend = key.add_to(self.panels[-1], columns)
        box = legend.get_window_extent()
        legend.remove()
        dpi = canvas.figure_of(self.panels[-1]).dpi
        return _Extent(box.width / dpi + _GAP, box.height / dpi + _GAP)

    def _key_columns(self, key: Key | None, width: float) -> int:
        """Below the maps: as few rows as fit, in columns of about equal length."""
        entries = len(key.labels) if isinstance(key, ListKey) else 1
        choices = dict.fromkeys(math.ceil(entries / rows) for rows in range(1, entries + 1))
        return next((n for n in choices if self._measure(key, n).width <= width), 1)

    def _natural_columns(self) -> int:
        """So that the block of maps is a little wider than tall, and its last row is not bare."""
        count = len(self.panels)

        def cost(columns: int) -> float:
            rows = math.ceil(count / columns)
            empty = rows * columns - count
            return abs(math.log(columns / (rows * self._aspect) / 1.6)) + 2 * empty / count

        return min(range(1, count + 1), key=cost)

    def _natural_width(self, key_width: float) -> float:
        one = float(np.clip(5.5 / self._aspect, 2.5, 7.5))
        maps = one if len(self.panels) == 1 else min(10, 0.65 * one * self._natural_columns())
        return maps + key_width + 2 * _MARGIN

    def _grid(self, width: float, height: float | None, headings: Sequence[str]) -> _Grid:
        """The grid that makes the maps largest in this room."""
        count = len(self.panels)
        grids = []
        for columns in [self._natural_columns()] if height is None else range(1, count + 1):
            rows = math.ceil(count / columns)
            map_width = (width + _GAP) / columns - _GAP
            if height is None:  # a long, thin layer must not make a figure without end
                map_width = min(map_width, 2 * width / self._aspect)
            else:
                cell = (height + _GAP) / rows - _GAP
                for _ in range(2):  # a narrower map may need another line for its heading
                    band = _headings(headings, map_width)[1]
                    map_width = min(map_width, (cell - band) / self._aspect)
            grids.append(_Grid(columns=columns, rows=rows, map_width=map_width))
        return max(grids, key=lambda grid: round(grid.map_width, 6))


def _band(text: str, font_size: float) -> float:
    """The height in inches of some lines of text, and of the space that sets them off."""
    return (text_height(text, font_size) + 5) / POINTS if text else 0


def _headings(headings: Sequence[str], width: float) -> tuple[list[str], float]:
    """The headings wrapped to a map's width, and the height of the tallest."""
    lines = [wrapped(heading, _HEADING, max(width, _SMALLEST_MAP)) for heading in headings]
    return lines, max((_band(text, _HEADING) for text in lines), default=0)
