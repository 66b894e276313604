"""Names beside points or within areas, of which no two overlap."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.text import Annotation
from matplotlib.transforms import Affine2D

from ...core.formula.values import variable_cells
from ...errors import counted, note, shorten
from .. import canvas
from ..canvas import INK, MUTED, literal
from ..classes.shading import category_name
from ..projection import Page
from .sizes import POINTS, text_height, text_width

_FEW = 30  # so few labels may stand apart from their places, at the end of a line
_MOST_TRIED = 1500
_PAD = 1.0  # in points
_DIRECTIONS = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_BACKING = {"boxstyle": "round,pad=0.08", "facecolor": "white", "alpha": 0.75, "linewidth": 0}


class Labels(Artist):
    """Gives each label the first free spot, in the order given, and hides those that find none.

    That is done again at each drawing, since a figure's size and layout may change until then. A
    label of one of `shapes` stands on it if it can, and other labels stand beside their points,
    where they hide the fewest of `markers`.
    """

    def __init__(
        self,
        ax: Axes,
        points: np.ndarray,
        names: Sequence[str],
        font_size: float,
        shapes: np.ndarray | None = None,
        markers: np.ndarray | None = None,
    ) -> None:
        super().__init__()
        self._ax = ax
        self._points = points
        self._shapes = np.full(len(names), None) if shapes is None else shapes
        self._markers = np.empty((0, 2)) if markers is None else markers
        self._halves = [
            np.array([1.04 * text_width(name, font_size), text_height(name, font_size)]) / 2 + _PAD
            for name in names
        ]
        self._fixed = list(ax.texts)
        self.texts = [
            self._annotate(name, point, font_size)
            for name, point in zip(names, points, strict=True)
        ]
        self.set(zorder=0, in_layout=False)  # drawn, and so arranged, before the texts
        ax.add_artist(self)
        self.arrange()

    def _annotate(self, name: str, point: np.ndarray, font_size: float) -> Annotation:
        line = {"arrowstyle": "-", "color": MUTED, "linewidth": 0.5, "shrinkA": 0, "shrinkB": 0}
        return self._ax.annotate(
            literal(name),
            tuple(point),
            (0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=font_size,
            color=INK,
            zorder=6,
            in_layout=False,
            bbox=_BACKING,  # a halo would turn the letters into outlines in SVG and PDF
            arrowprops=line if len(self._points) <= _FEW else None,
        )

    @property
    def hidden(self) -> int:
        return sum(not text.get_visible() for text in self.texts)

    def draw(self, renderer: Any) -> None:
        self.arrange()

    def arrange(self) -> None:
        """All lengths here are in points, and a box is its lower left and upper right corners."""
        ax = self._ax
        ax.apply_aspect()
        from_pixels = Affine2D().scale(POINTS / canvas.figure_of(ax).dpi)
        to_page = ax.transData + from_pixels
        frame = ax.bbox.transformed(from_pixels).get_points()
        fixed = [text.get_window_extent().transformed(from_pixels) for text in self._fixed]
        taken = np.reshape([box.get_points() for box in fixed], (-1, 2, 2))
        anchors = to_page.transform(self._points)
        markers = to_page.transform(self._markers)
        for text, anchor, half, shape in zip(
            self.texts, anchors, self._halves, self._shapes, strict=True
        ):
            offsets, is_apart = self._offsets(half, shape is not None)
            centres = anchor + offsets
            boxes = np.stack([centres - half, centres + half], axis=1)
            is_free = (boxes[:, 0] >= frame[0]).all(axis=1) & (boxes[:, 1] <= frame[1]).all(axis=1)
            is_free &= ~_overlaps(boxes, taken)
            if shape is not None:
                on_shape = shapely.intersects_xy(shape, to_page.inverted().transform(centres))
                is_free &= on_shape | is_apart
            if len(anchors) <= _FEW:  # nor may it cover the place of another label
                is_free &= ~is_apart | ~_overlaps(boxes, np.stack([anchors, anchors], axis=1))
            text.set_visible(bool(is_free.any()))
            if is_free.any():
                across = np.abs(markers[:, 0] - centres[:, :1]) < half[0] + _PAD
                up = np.abs(markers[:, 1] - centres[:, 1:]) < half[1] + _PAD
                covered = (across & up).sum(axis=1)
                first = np.where(is_free, covered, np.inf).argmin()
                text.xyann = tuple(offsets[first])
                if text.arrow_patch is not None:
                    text.arrow_patch.set_visible(bool(is_apart[first]))
                taken = np.concatenate([taken, boxes[first, None]])

    def _offsets(self, half: np.ndarray, has_shape: bool) -> tuple[np.ndarray, np.ndarray]:
        """Where a label's centre may go, best first, and which of those spots need a line."""
        if has_shape:
            near = np.vstack([[0, 0], *(_DIRECTIONS * step for step in (2.5, 5, 9))])
        else:
            near = np.zeros((0, 2)) if len(self._points) <= _FEW else _DIRECTIONS * (half + 2)
        gaps = (4, 9, 16, 26, 40) if len(self._points) <= _FEW else ()
        offsets = np.vstack([near, *(_DIRECTIONS * (half + gap) for gap in gaps)])
        return offsets, np.arange(len(offsets)) >= len(near)


def _overlaps(boxes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Which of `boxes` meet any of `others`."""
    meets = (boxes[:, None, 0] < others[None, :, 1]) & (boxes[:, None, 1] > others[None, :, 0])
    return np.asarray(np.any(np.all(meets, axis=2), axis=1))


def label_cells(areas: pd.DataFrame, labels: str) -> pd.Series:
    """A column or an expression, or the ids, which our readers move to the index."""
    if labels == areas.index.name and labels not in areas.columns:
        return areas.index.to_series()
    return variable_cells(areas, labels)


def area_labels(page: Page, labels: str) -> dict[int, str]:
    """The text for each row that has any, the largest areas first."""
    cells = label_cells(page.areas, labels)
    rows = np.flatnonzero(cells.notna().to_numpy() & (page.panel >= 0))
    shares = shapely.area(page.shapes[rows]) / (np.nansum(shapely.area(page.shapes)) or 1)
    rows = rows[np.lexsort([page.ids[rows].astype(str), -shares.round(12)])]
    texts = dict(zip(rows.tolist(), map(_label_text, cells.iloc[rows].tolist()), strict=True))
    return {row: text for row, text in texts.items() if text}


def _label_text(value: object) -> str:
    if isinstance(value, float) and not value.is_integer():
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return shorten(category_name(value), 30)


def label_areas(
    ax: Axes, page: Page, texts: dict[int, str], font_size: float | None = None
) -> None:
    if not texts:
        return
    rows = list(texts)[:_MOST_TRIED]
    shapes = page.shapes[rows]
    spots = page.points[rows]
    if (outside := ~shapely.intersects_xy(shapes, spots)).any():
        spots[outside] = shapely.get_coordinates(shapely.point_on_surface(shapes[outside]))
    polygons = shapes.copy()
    polygons[shapely.get_dimensions(shapes) != 2] = None
    font_size = font_size or (8 if len(texts) <= _FEW else 6)
    placed = Labels(ax, spots, [texts[row] for row in rows], font_size, polygons)
    if hidden := placed.hidden + len(texts) - len(rows):
        note(
            f"No room for {counted(hidden, 'label')} of {len(texts):,}; the larger areas came "
            "first. Raise --size, or label fewer areas with a column that is empty for the rest."
        )
