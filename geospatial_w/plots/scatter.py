"""The Moran scatter plot."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..census.fips import place_names
from ..core.alignment.ids import area_index
from ..core.alignment.rows import Roster, rows_for
from ..core.colours import CLASS_COLOURS
from ..core.limits import MAX_AREAS, whole_number
from ..core.origin import Origin
from ..errors import InputError, shorten
from ..explore.global_moran import MoranResult
from ..explore.local_moran import LisaResult
from ..explore.local_statistics import NOT_SIGNIFICANT
from ..explore.scatter import Scatter
from . import canvas
from .canvas import INK, MUTED, RULE, literal
from .parts.labels import Labels, label_cells
from .parts.sheet import check_panels, given_panels
from .parts.sizes import Inches, Size, in_inches, wrapped

SCATTER_SIZE = (6.8, 5.0)
_NARROW = 5  # inches, below which the legend goes under the plot
_CORNERS = {
    "high-high": {"x": 0.99, "y": 0.99, "ha": "right", "va": "top"},
    "low-low": {"x": 0.01, "y": 0.01, "ha": "left", "va": "bottom"},
    "high-low": {"x": 0.99, "y": 0.01, "ha": "right", "va": "bottom"},
    "low-high": {"x": 0.01, "y": 0.99, "ha": "left", "va": "top"},
}
Tested = MoranResult | LisaResult


def plot_scatter(
    areas: pd.DataFrame,
    result: Tested | Mapping[str, Tested],
    *,
    outliers: int = 5,
    labels: str | None = None,
    title: str | None = None,
    size: Size | None = None,
    ax: Axes | Sequence[Axes] | None = None,
) -> Axes | list[Axes]:
    """Draw the Moran scatter plot: each area's standardised value against its spatial lag.

    The line is fitted by least squares. If the weights are row-standardised, its slope is Moran's
    I.

    Parameters
    ----------
    areas
        Gives the points their names.
    result
        What `moran` returned, or `lisa`, whose classes then colour the points. A dictionary of
        results gives a list of Axes on the same scales.
    outliers
        How many of the areas that lie farthest from the line are named.
    labels
        The column of those names, if not the areas' usual ones.
    title
        By default, the variable. The slope follows it.
    size
        The figure's width, or width and height: ``(7, 4.5)`` in inches, ``"180mm"``, ``"12x9cm"``.
    ax
        Axes to draw on, one for each result.

    Returns
    -------
    matplotlib.axes.Axes or list of matplotlib.axes.Axes
        The plot, with a point for each area that was tested. The value is on the horizontal axis,
        in standard deviations from the mean, and its lag is on the vertical one. A dictionary of
        results gives a list of plots in its order.
    """
    results = dict(result) if isinstance(result, Mapping) else {"": result}
    if not results or not all(isinstance(each, Tested) for each in results.values()):
        raise InputError("plot_scatter draws the result of moran() or lisa(). Pass one of those.")
    check_panels(len(results))
    names = place_names(areas) if labels is None else label_cells(areas, labels)
    panels = _new_panels(len(results), size) if ax is None else given_panels(ax, len(results), size)
    is_alone = len(results) == 1
    figure = canvas.figure_of(panels[0])
    scatters = [Scatter.of(each.table) for each in results.values()]
    for panel, scatter, (name, each) in zip(panels, scatters, results.items(), strict=True):
        _draw(panel, scatter, _colours(each))
        value = each.variable if each.population is None else f"rate of {each.variable}"
        room = 0.95 * panel.get_position().width * figure.get_figwidth()
        font_size = 11 if is_alone and room > 4 else 9
        heading = (each.heading if title is None else title) if is_alone else name
        canvas.style_chart(
            panel,
            wrapped(f"{value}, standardised", 9.5, room),
            "weighted mean of the neighbours" if is_alone and room > 4 else "neighbours' mean",
            "",
        )
        slope = f"slope {scatter.slope:z.3f}"
        heading = wrapped(f"{heading}: {slope}" if heading else slope, font_size, room)
        panel.set_title(literal(heading), loc="left", fontsize=font_size, color=INK)
    _share_limits(panels)
    if title and not is_alone:
        figure.suptitle(literal(title), x=0.01, ha="left", fontsize=11, color=INK)
    _add_legend(panels, list(results.values()), is_ours=ax is None)
    for panel, scatter in zip(panels, scatters, strict=True):
        _name_outliers(panel, scatter, outliers, areas, names)
    return panels if isinstance(result, Mapping) else panels[0]


def _new_panels(count: int, size: Size | None) -> list[Axes]:
    columns = count if count <= 3 else math.ceil(math.sqrt(count))
    rows = math.ceil(count / columns)
    natural = Inches(*SCATTER_SIZE) if count == 1 else Inches(min(3.4 * columns, 11))
    width, height = natural if size is None else in_inches(size)
    if height is None:
        height = 0.75 * width if count == 1 and width >= _NARROW else rows * width / columns + 0.5
    figure = canvas.new_figure((width, height), exact=True)
    figure.set_layout_engine("constrained")
    return [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def _colours(result: Tested) -> dict[str, str]:
    """Of the classes that have points."""
    if not isinstance(result, LisaResult):
        return {}
    colours = CLASS_COLOURS[result.statistic]
    return {name: colours[name] for name in colours if name not in ("island", "no data")}


def _draw(ax: Axes, scatter: Scatter, colours: dict[str, str]) -> None:
    z, lag = scatter.points.T
    size = float(np.clip(3000 / len(z), 5, 26))
    for name, colour in colours.items():
        chosen = (scatter.table["cluster"] == name).to_numpy()
        layer = 2 if name == NOT_SIGNIFICANT else 3
        ax.scatter(
            z[chosen], lag[chosen], size, colour, edgecolors=MUTED, linewidths=0.3, zorder=layer
        )
    if not colours:
        ax.scatter(z, lag, size, MUTED, alpha=0.7, linewidths=0, zorder=2)
    ax.axhline(0, color=RULE, linewidth=0.8, zorder=1)
    ax.axvline(0, color=RULE, linewidth=0.8, zorder=1)
    ends = np.array([z.min(), z.max()])
    ax.plot(ends, scatter.line_at(ends), color=INK, linewidth=1.3, zorder=4)
    ax.margins(0.1)
    for name, corner in _CORNERS.items():
        style = {"fontsize": 8, "color": MUTED, "style": "italic", **corner}
        ax.text(s=name, transform=ax.transAxes, **style)  # type: ignore[arg-type]


def _share_limits(panels: list[Axes]) -> None:
    across = np.array([panel.get_xlim() for panel in panels])
    up = np.array([panel.get_ylim() for panel in panels])
    for panel in panels:
        panel.set(xlim=(across.min(), across.max()), ylim=(up.min(), up.max()))


def _add_legend(panels: list[Axes], results: list[Tested], *, is_ours: bool) -> None:
    colours = {name: colour for each in results for name, colour in _colours(each).items()}
    if not colours:
        return
    markers = [
        Line2D([], [], linestyle="", marker="o", color=colour, mec=MUTED, mew=0.3)
        for colour in colours.values()
    ]
    names = list(colours)
    if len(results) == 1 and isinstance(results[0], LisaResult):
        names = [f"{name} ({results[0].counts[name]:,})" for name in names]
    figure = canvas.figure_of(panels[0])
    width = figure.get_figwidth()
    if is_ours and (len(results) > 1 or width < _NARROW):
        columns = int(np.clip(width // 1.5, 1, len(names)))
        figure.legend(
            markers, names, loc="outside lower center", ncols=columns, frameon=False, fontsize=8.5
        )
    else:
        canvas.side_legend(panels[-1], markers, names)


def _name_outliers(
    ax: Axes, scatter: Scatter, count: int, areas: pd.DataFrame, names: pd.Series
) -> None:
    farthest = scatter.farthest(whole_number("outliers", count, 0, MAX_AREAS))
    table = scatter.table
    rows = rows_for(areas, Roster(area_index(table), Origin.of(table), "result"))[farthest]
    texts = [
        names.iloc[row] if row >= 0 and pd.notna(names.iloc[row]) else own_id
        for row, own_id in zip(rows, table.index[farthest], strict=True)
    ]
    if texts:
        texts = [shorten(str(text), 30) for text in texts]
        Labels(ax, scatter.points[farthest], texts, 8, markers=scatter.points)
