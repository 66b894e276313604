"""A map of what `check_areas` found."""

import geopandas as gpd
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..study.checks import CheckResult
from . import canvas
from .parts.sheet import ListKey, Sheet
from .projection import page_of

# Okabe and Ito's colours, and a shape each, since one area may carry several marks.
_MARKERS = {
    "invalid": ("#d55e00", "X"),
    "duplicate": ("#000000", "P"),
    "overlap": ("#cc79a7", "s"),
    "near miss": ("#0072b2", "D"),
    "island": ("#e69f00", "o"),
    "components": ("#56b4e9", "h"),
    "no flows": ("#009e73", "v"),
    "few commuters": ("#7a5195", "^"),
    "no data": ("#666666", "<"),
}


def plot_findings(areas: gpd.GeoDataFrame, result: CheckResult, *, ax: Axes | None = None) -> Axes:
    """Mark on a map the areas in which `check_areas` found a problem.

    Parameters
    ----------
    areas
        The areas that were checked.
    result
        What `check_areas` returned.
    ax
        Axes to draw on.

    Returns
    -------
    matplotlib.axes.Axes
        The map, with a symbol for each kind of finding and a legend that counts the areas. A
        missing CRS, empty shapes, and ids that repeat or that the layer lacks are not marked.
    """
    page = page_of(areas)
    sheet = Sheet(1, ax, None)
    (panel,) = sheet.panels
    canvas.draw_areas(panel, page, "#f7f7f5", canvas.RULE)
    handles: list[Line2D] = []
    labels = []
    for kind, (colour, marker) in _MARKERS.items():
        chosen = result.flagged(page.areas, kind)
        if chosen.any():
            x, y = page.points[chosen].T
            size = float(np.clip(3000 / len(page.ids), 10, 45)) * (1 + 0.5 * len(handles))
            panel.scatter(x, y, size, "none", marker=marker, edgecolors=colour, linewidths=0.9)
            handles.append(
                Line2D([], [], linestyle="", marker=marker, color=colour, fillstyle="none")
            )
            labels.append(f"{kind} ({chosen.sum():,})")
    if handles:
        sheet.finish("Findings", ListKey(handles, labels, "finding (areas)"), [page.caption])
    else:
        sheet.finish("Nothing to mark", None, [page.caption])
    return panel
