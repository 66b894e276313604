"""Variograms and kriged maps."""

from itertools import pairwise
from typing import Any, Literal, cast

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.ticker import MaxNLocator
from scipy import ndimage

from ..core.colours import SURFACE_COLOUR_MAPS
from ..errors import choose
from ..geometry.validity import repaired
from ..kriging.grids import Grid
from ..kriging.prediction import KrigingResult
from ..kriging.variograms import Variogram
from . import canvas
from .canvas import BLUE, INK, MUTED, RED
from .classes import number_labels, palette
from .maps import plot_choropleth
from .projection import Page

_HEADINGS = {"prediction": "Kriged", "std_error": "Standard error of kriged"}


def plot_variogram(variogram: Variogram, *, ax: Axes | None = None) -> Axes:
    """Draw the classical and robust estimates, the fitted model, and the variance.

    Parameters
    ----------
    variogram
        What `variogram` returned, or a kriging result's ``variogram``.
    ax
        The Axes to draw on. By default a new figure's.

    Returns
    -------
    matplotlib.axes.Axes
        The chart of semivariance against distance. Lags with more pairs have larger markers.
        Distances are in the variogram's unit, but metres are shown as kilometres if the longest lag
        is over 5 km.
    """
    ax = canvas.axes(ax)
    table = variogram.table
    longest = table["distance"].max() if len(table) else variogram.range
    in_km = variogram.unit == "m" and longest > 5000
    scale = 1000 if in_km else 1
    lags = table["distance"] / scale
    sizes = 12 + 50 * table["pairs"] / table["pairs"].max()
    ax.scatter(lags, table["classical"], sizes, BLUE, label="classical", zorder=3)
    hollow_squares: dict[str, Any] = {"c": "none", "marker": "s", "edgecolors": RED}
    ax.scatter(lags, table["robust"], sizes, label="Cressie-Hawkins", zorder=3, **hollow_squares)
    distances = np.linspace(1e-9, 1.05, 200) * longest
    ax.plot(distances / scale, variogram(distances), color=INK, label=f"{variogram.model} model")
    ax.axhline(variogram.variance, color=MUTED, linestyle=":", label="variance")
    ax.set(xlim=(0, None), ylim=(0, None))
    ax.legend(frameon=False, fontsize=8.5, title="larger marks: more pairs", title_fontsize=8)
    unit = "km" if in_km else variogram.unit
    canvas.style_chart(
        ax, f"distance ({unit})", "semivariance", f"Variogram of {variogram.variable}"
    )
    return ax


def plot_kriging(
    result: KrigingResult,
    column: Literal["prediction", "std_error"] = "prediction",
    *,
    ax: Axes | None = None,
) -> Axes:
    """Map the predictions or their standard errors: contours for a grid, else shaded targets.

    Parameters
    ----------
    result
        What `krige` returned.
    column
        Which of the two to map.
    ax
        The Axes to draw on. By default a new figure's.

    Returns
    -------
    matplotlib.axes.Axes
        The map, with a legend in the variable's unit. A grid is drawn as filled contours, with a
        dot for each sample. Other targets are shaded as `plot_choropleth` shades areas.
    """
    heading = _HEADINGS[choose("column", column, _HEADINGS)]
    cmap = SURFACE_COLOUR_MAPS[column]
    title = f"{heading} {result.variable}"
    grid = result.grid
    if grid is None:
        return cast(Axes, plot_choropleth(result.table, column, cmap=cmap, title=title, ax=ax))

    shapes = np.asarray(grid.areas.geometry.array)
    page = Page(areas=grid.areas, shapes=shapes, panel=np.zeros(len(grid.areas)))
    ax = canvas.axes(ax, canvas.map_size(page))
    x, y, values = _to_the_border(grid, result.table[column].to_numpy())
    levels = np.asarray(MaxNLocator(8).tick_values(np.nanmin(values), np.nanmax(values)))
    colours = palette(cmap, len(levels) - 1)
    bands = ax.contourf(x, y, values, levels, colors=colours)
    lines = ax.contour(x, y, values, levels, colors=INK, linewidths=0.4, linestyles="solid")
    border = ax.add_patch(_border(page))
    bands.set_clip_path(border)
    lines.set_clip_path(border)

    size = float(np.clip(600 / len(grid.samples), 0.3, 8))
    sample_x, sample_y = grid.samples.T
    dots = ax.scatter(sample_x, sample_y, size, INK, edgecolors="white", linewidths=0.2, zorder=3)
    labels = [f"{low} to {high}" for low, high in pairwise(number_labels(levels.round(12)))]
    canvas.side_legend(ax, [*canvas.swatches(colours), dots], [*labels, "sample"])
    canvas.frame_map(ax, page.bounds, 0.01)
    canvas.set_title(ax, title)
    return ax


def _to_the_border(grid: Grid, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The x, y and values of the grid's whole rectangle, and of one cell around it.

    Cells outside take their nearest value, so that the contours reach the border they are cut at.
    """
    values = np.full(grid.inside.shape, np.nan)
    values[grid.inside] = cells
    rows, columns = ndimage.distance_transform_edt(
        ~grid.inside, return_distances=False, return_indices=True
    )
    x = np.pad(grid.x, 1, "reflect", reflect_type="odd")
    y = np.pad(grid.y, 1, "reflect", reflect_type="odd")
    return x, y, np.pad(values[rows, columns], 1, "edge")


def _border(page: Page) -> PathPatch:
    """The outline of the polygons, or the hull of the points."""
    outline = shapely.union_all(repaired(page.outlines()))
    if not outline.area:
        outline = outline.convex_hull
    (path,) = canvas.paths_of(shapely.orient_polygons([outline]))
    return PathPatch(path, fill=False, edgecolor=MUTED, linewidth=0.6)
