"""Maps of the weights themselves."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D

from ..core.alignment.graphs import on_same_ids
from ..core.alignment.ids import match_ids
from ..core.alignment.rows import rows_for
from ..core.colours import CLUSTER_COLOURS
from ..core.matrix import Matrix, Weights
from ..errors import InputError, counted, few, shorten
from ..weights.summary import difference_table
from . import canvas
from .canvas import BLUE, RED
from .parts.labels import area_labels, label_areas
from .parts.outlines import Outline, draw_outline, outline_shapes
from .parts.sheet import ListKey, Sheet, check_panels
from .parts.sizes import Size
from .projection import Page, page_of

_MOST_LINES = 100_000
_MOST_NAMED = 12
_LAND = "#f4f4f1"
_BORDER = "#cfcfcf"
_FOCAL = "#fdd9a0"
_LESS = "#6fb0d8"  # lighter than RED, for print in grey


class _Lines(NamedTuple):
    """What the drawn links add to the sheet."""

    key: ListKey | None
    caption: str


def _rows(page: Page, matrix: Matrix) -> np.ndarray:
    """Where each of the matrix's areas stands on the page; -1 if it is not drawn."""
    rows = rows_for(page.areas, matrix)
    return np.where(page.panel[rows] >= 0, rows, -1)


def _draw_lines(ax: Axes, page: Page, ends: np.ndarray, values: np.ndarray, title: str) -> _Lines:
    """Draw each link from its own area to the midpoint, the heaviest last."""
    own, other = ends
    drawable = np.flatnonzero((own >= 0) & (other >= 0) & (page.panel[own] == page.panel[other]))
    shown = drawable[np.argsort(np.abs(values[drawable]), kind="stable")[-_MOST_LINES:]]
    if not len(shown):
        return _Lines(None, "There is no link to draw.")
    start = page.points[own[shown]]
    middle = (start + page.points[other[shown]]) / 2
    sizes = np.abs(values[shown])
    top = np.quantile(sizes, 0.98)
    widest = float(np.clip(40 / np.sqrt(len(page.ids)), 0.5, 4))
    are_equal = np.ptp(sizes) <= 1e-12 * top
    if are_equal:
        widest *= 0.4
    is_signed = (values < 0).any()

    def colour(value: float) -> str:
        if not is_signed:
            return BLUE
        return RED if value > 0 else _LESS

    lines = LineCollection(
        list(np.stack([start, middle], axis=1)),
        linewidths=widest * sizes.clip(max=2 * top) / top,
        colors=[colour(value) for value in values[shown]],
        capstyle="butt",
    )
    ax.add_collection(lines, autolim=False)

    shares = [1] if are_equal else [1, 0.5, 0.25]
    if is_signed:
        shares = [1, 0.5, -0.5, -1]
    round_top = float(f"{top:.3g}" if are_equal else f"{top:.1g}")
    steps = [round_top * share for share in shares]
    handles = [Line2D([], [], color=colour(s), linewidth=widest * abs(s) / top) for s in steps]
    key = ListKey(handles, [f"{s:+,g}" if is_signed else f"{s:,g}" for s in steps], title)
    if hidden := len(values) - len(shown):
        where = "off the map, between insets, or the weakest"
        return _Lines(key, f"{counted(hidden, 'link')} not drawn: {where}.")
    return _Lines(key, "")


def plot_links(
    areas: gpd.GeoDataFrame,
    weights: Weights,
    *,
    outline: Outline = True,
    labels: str | None = None,
    title: str | None = None,
    size: Size | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the links between neighbours on a map, with wider lines for larger weights.

    A line has two halves. The half that starts at area i shows ``w_ij``, the weight that i gives to
    j, and the other half shows ``w_ji``.

    Parameters
    ----------
    areas
        The shapes. They meet the weights by id.
    weights
        Drawn as they are, without standardising.
    outline, labels, title, size, ax
        As in `plot_choropleth`.

    Returns
    -------
    matplotlib.axes.Axes
        The map, with a legend of line widths and with islands in yellow. At most the 100,000
        heaviest links are drawn, and the caption counts any that are not.
    """
    page = page_of(areas)
    matrix = Matrix.of(weights).without_diagonal()
    place = _rows(page, matrix)
    borders = outline_shapes(page, outline)
    texts = {} if labels is None else area_labels(page, labels)
    fills = np.full(len(page.ids), _LAND, object)
    islands = place[(matrix.neighbour_counts == 0) & (place >= 0)]
    fills[islands] = CLUSTER_COLOURS["island"]
    sheet = Sheet(1, ax, size)
    (panel,) = sheet.panels
    canvas.draw_areas(panel, page, fills, _BORDER)
    rows, columns, values = matrix.links()
    lines = _draw_lines(panel, page, np.array([place[rows], place[columns]]), values, "weight")
    draw_outline(panel, page, borders)
    captions = ["Each half of a line shows the weight that the area at its end gives the other."]
    if len(islands):
        captions.append("Islands are yellow.")
    title = "Links" if title is None else title
    sheet.finish(title, lines.key, [*captions, lines.caption, page.caption])
    label_areas(panel, page, texts)
    return panel


def plot_weights_difference(
    areas: gpd.GeoDataFrame,
    first: Weights,
    second: Weights,
    *,
    outline: Outline = True,
    title: str | None = None,
    size: Size | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the links whose weights differ: red where `second` gives more, blue where less.

    Parameters
    ----------
    areas
        The shapes. They meet the weights by id.
    first, second
        Compared as they are, without standardising.
    outline, title, size, ax
        As in `plot_choropleth`.

    Returns
    -------
    matplotlib.axes.Axes
        The map. The half of a line that starts at area i shows the change in the weight that i
        gives, and is wider for a larger change.

    See Also
    --------
    weights_difference : The same differences as a table.
    """
    page = page_of(areas)
    before, after = on_same_ids(Matrix.of(first), Matrix.of(second))
    table = difference_table(before, after)
    largest = np.max([*before.values.data, *after.values.data], initial=0)
    table = table[table["difference"].abs() > 1e-12 * largest]
    ends = np.array([before.ids.get_indexer(table[end]) for end in ("focal", "neighbor")])
    ends = _rows(page, before)[ends]
    borders = outline_shapes(page, outline)
    sheet = Sheet(1, ax, size)
    (panel,) = sheet.panels
    canvas.draw_areas(panel, page, _LAND, _BORDER)
    lines = _draw_lines(panel, page, ends, table["difference"].to_numpy(), "change in weight")
    draw_outline(panel, page, borders)
    captions = ["Each half of a line belongs to the area at its end.", lines.caption, page.caption]
    title = "Second weights less first" if title is None else title
    sheet.finish(title, lines.key, captions)
    return panel


def _find_area(page: Page, area: object) -> int:
    if (place := int(match_ids(pd.Index([area]), page.ids)[0])) >= 0:
        return place
    namesakes = np.flatnonzero(page.names.str.casefold() == str(area).casefold())
    if len(namesakes) == 1:
        return int(namesakes[0])
    remedy = f"Use an id, such as {page.ids[0]}"
    if len(namesakes):
        remedy = f"Several have that name: use one of {few(page.ids[namesakes], 10)}"
    raise InputError(f"Cannot tell which area {area!r} is. {remedy}.")


def _weights_given(page: Page, focal: int, weights: Weights) -> np.ndarray:
    """What the focal area gives to each of the page's areas that share its part of the map."""
    matrix = Matrix.of(weights)
    place = _rows(page, matrix)
    values = matrix.values[np.flatnonzero(place == focal)].sum(axis=0)
    given = np.zeros(len(page.ids))
    given[place[place >= 0]] = values[place >= 0]
    return np.where(page.panel == page.panel[focal], given, 0)


def plot_neighbours(
    areas: gpd.GeoDataFrame,
    area: object,
    weights: Mapping[str, Weights],
    *,
    outline: Outline = True,
    labels: str | None = None,
    title: str | None = None,
    size: Size | None = None,
    ax: Sequence[Axes] | None = None,
) -> list[Axes]:
    """Map one area's neighbours under several matrices side by side, shaded by their weights.

    Parameters
    ----------
    areas
        The shapes. They meet the weights by id.
    area
        An id or a name.
    weights
        The matrices by name.
    labels
        The column of the neighbours' names, if not the areas' usual ones.
    outline, title, size
        As in `plot_choropleth`.
    ax
        Axes to draw on, one for each matrix.

    Returns
    -------
    list of matplotlib.axes.Axes
        A close-up map for each matrix, in the order of `weights`. All share one scale of shades,
        and the weights are shown as they are given, without standardising. Up to 12 neighbours with
        the largest weights are labelled with their names and weights.
    """
    page = page_of(areas)
    focal = _find_area(page, area)
    if page.panel[focal] < 0:
        raise InputError(f"{area} is not on this map. Draw its own state, with --state.")
    check_panels(len(weights))
    shares = np.array([_weights_given(page, focal, graph) for graph in weights.values()])
    heaviest = [
        np.argsort(-row, kind="stable")[: min(_MOST_NAMED, np.count_nonzero(row))] for row in shares
    ]
    bounds = shapely.total_bounds(page.shapes[np.concatenate([[focal], *heaviest])])
    borders = outline_shapes(page, outline)
    names = {} if labels is None else area_labels(page, labels)
    sheet = Sheet(len(weights), ax, size)
    for panel, row in zip(sheet.panels, shares, strict=True):
        fills = np.full(len(row), _LAND, object)
        tints = colormaps["Blues"](0.08 + 0.5 * row[row > 0] / (shares.max() or 1))
        fills[row > 0] = [to_hex(tint) for tint in tints]
        fills[focal] = _FOCAL
        canvas.draw_areas(panel, page, fills, "#999999", close_up=True)
        draw_outline(panel, page, borders, 1.6)
        canvas.frame_map(panel, bounds, 0.04)
    headings = [f"{page.names.iloc[focal]} under {name}" for name in weights]
    captions = []
    if np.count_nonzero(shares, axis=1).max() > _MOST_NAMED:
        captions.append(f"Darker neighbours weigh more. At most {_MOST_NAMED} are named.")
    sheet.finish(title or "", None, captions, headings)
    for panel, row, named in zip(sheet.panels, shares, heaviest, strict=True):
        texts = {
            spot: shorten(names.get(spot, page.names.iloc[spot]), 22) for spot in (focal, *named)
        }
        texts |= {spot: f"{texts[spot]}\n{row[spot]:.3g}" for spot in named if spot != focal}
        label_areas(panel, page, texts)
    return sheet.panels
