"""What all figures share: axes, type, colours, drawing areas, and saving."""

import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
import shapely
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.patches import Patch
from matplotlib.path import Path
from PIL import Image

from ..core.colours import AGREEMENT_COLOURS, CLUSTER_COLOURS, NO_DATA
from ..errors import InputError, few, note
from ..io.export import check_extension
from ..io.files import FilePath
from ..io.writing import atomic
from .layers import save_layer
from .projection import Page, kept_with_page

FIGURES = (".png", ".svg", ".pdf")
MAPS = (*FIGURES, ".gpkg")
INK = "#222222"
MUTED = "#666666"
RULE = "#bbbbbb"
RED = "#b2182b"
BLUE = "#2166ac"
# In grey print, any plain fill would pass for one of the other classes.
_HATCHES = {
    NO_DATA: "//////",
    CLUSTER_COLOURS["island"]: "xxxxx",
    AGREEMENT_COLOURS["always outlier"]: "------",
    AGREEMENT_COLOURS["sometimes outlier"]: "------",
}
_MOST_PIXELS = 400e6
_COMPRESSION = 3  # of flat colours, quicker than the usual 6 and no larger
_SAVING: dict[str, dict[str, Any]] = {
    ".png": {"pil_kwargs": {"compress_level": _COMPRESSION}},
    ".svg": {"metadata": {"Date": None}},
    ".pdf": {"metadata": {"CreationDate": None}},
}
_offscreen = ContextVar("offscreen", default=False)


class ExactFigure(Figure):
    """A figure that is saved at its own size, where others are trimmed to their contents."""


@contextmanager
def offscreen() -> Iterator[None]:
    """New figures within this block are only for saving: pyplot and its windows stay out."""
    token = _offscreen.set(True)
    try:
        yield
    finally:
        _offscreen.reset(token)


def literal(text: object) -> str:
    """Text that matplotlib will not take for mathematics."""
    return str(text).replace("$", r"\$")


def new_figure(size: tuple[float, float], *, exact: bool = False, managed: bool = True) -> Figure:
    """One that pyplot does not track, unless `managed`."""
    kind = ExactFigure if exact else Figure
    if _offscreen.get() or not managed:
        return kind(figsize=size, layout="none")  # type: ignore[arg-type]
    import matplotlib.pyplot as plt

    return plt.figure(figsize=size, layout="none", FigureClass=kind)


def figure_of(ax: Axes) -> Figure:
    return ax.figure.figure  # the second step leads out of a subfigure


def new_axes(
    count: int, size: tuple[float, float], *, managed: bool = True, rows: int = 1
) -> list[Axes]:
    """Axes in rows on a new figure."""
    figure = new_figure(size, managed=managed)
    figure.set_layout_engine("constrained")
    return list(figure.subplots(rows, count // rows, squeeze=False).flat)


def detached(size: tuple[float, float] = (6.0, 4.5)) -> Axes:
    """Axes for a figure that will be saved and never shown."""
    return new_axes(1, size, managed=False)[0]


def axes(ax: Axes | None, size: tuple[float, float] = (6.0, 4.5)) -> Axes:
    return new_axes(1, size)[0] if ax is None else ax


def map_size(page: Page) -> tuple[float, float]:
    """Inches for a map with its legend to the right."""
    width, height = np.ptp(page.bounds.reshape(2, 2), axis=0) + 1e-9
    tall = float(np.clip(7.5 * height / width, 2.5, 5.5))
    return float(np.clip(tall * width / height, 3, 7.5)) + 2.0, tall + 0.8


def set_title(ax: Axes, title: str) -> None:
    ax.set_title(literal(textwrap.fill(title, 80)), loc="left", fontsize=11, color=INK)


def set_caption(ax: Axes, *sentences: str) -> None:
    """Small print under a map."""
    if text := " ".join(filter(None, sentences)):
        width = max(40, int(17 * ax.get_position().width * figure_of(ax).get_figwidth()))
        ax.annotate(
            literal(textwrap.fill(text, width)),
            (0, 0),
            (0, -8),
            "axes fraction",
            "offset points",
            va="top",
            fontsize=7.5,
            color=MUTED,
        )


def style_chart(ax: Axes, x: str, y: str, title: str) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=8.5)
    ax.set_xlabel(literal(x), fontsize=9.5)
    ax.set_ylabel(literal(y), fontsize=9.5)
    set_title(ax, title)


def paths_of(shapes: np.ndarray) -> list[Path]:
    """One for each shape, from its rings."""
    parts, part_owners = shapely.get_parts(shapes, return_index=True)
    rings, ring_parts = shapely.get_rings(parts, return_index=True)
    vertices, ring_numbers = shapely.get_coordinates(rings, return_index=True)
    codes = np.full(len(vertices), Path.LINETO)
    codes[np.diff(ring_numbers, prepend=-1) > 0] = Path.MOVETO
    codes[np.diff(ring_numbers, append=len(rings)) > 0] = Path.CLOSEPOLY
    ends = np.searchsorted(part_owners[ring_parts[ring_numbers]], np.arange(1, len(shapes)))
    return list(map(Path, np.split(vertices, ends), np.split(codes, ends)))


@kept_with_page
def area_paths(page: Page) -> list[Path]:
    return paths_of(page.outlines())


def draw_areas(
    ax: Axes,
    page: Page,
    colours: Any,
    edge: str = "white",
    *,
    close_up: bool = False,
    line_scale: float = 1,
    name_insets: bool = True,
) -> None:
    """Fill each area with its colour, and frame the axes as a map."""
    colours = np.broadcast_to(np.asarray(colours, object), len(page.shapes))
    dimensions = shapely.get_dimensions(page.shapes)
    is_polygon = dimensions == 2
    spots = (dimensions >= 0) & ~is_polygon
    paths = area_paths(page)
    width = min(7 / np.sqrt(len(paths)), 0.6) * line_scale if len(paths) < 20_000 else 0
    collection = PathCollection(
        [paths[place] for place in np.flatnonzero(is_polygon)],
        facecolors=list(colours[is_polygon]),
        edgecolors=edge,
        linewidths=0.6 if close_up else width,
    )
    ax.add_collection(collection, autolim=False)
    for colour, hatch in _HATCHES.items():
        if hatched := [paths[place] for place in np.flatnonzero(is_polygon & (colours == colour))]:
            lines = PathCollection(
                [Path.make_compound_path(*hatched)],
                facecolors="none",
                edgecolors="white",
                linewidths=0,
                hatch=hatch,
            )
            ax.add_collection(lines, autolim=False)
    if spots.any():
        size = float(np.clip(6000 / spots.sum(), 3, 40))
        ax.scatter(
            page.points[spots, 0],
            page.points[spots, 1],
            s=size,
            c=list(colours[spots]),
            edgecolors=MUTED,
            linewidths=0.3,
        )
    if name_insets:
        _name_insets(ax, page)
    frame_map(ax, page.bounds, 0.03 if page.labels or spots.any() else 0.01)


def _name_insets(ax: Axes, page: Page) -> None:
    for name, place in page.labels.items():
        ax.annotate(
            name,
            place,
            (0, -2),
            textcoords="offset points",
            ha="center",
            va="top",
            fontsize=7,
            color=MUTED,
        )


def frame_map(ax: Axes, bounds: np.ndarray, margin: float) -> None:
    low, high = bounds.reshape(2, 2)
    pad = margin * (high - low).max() or 1.0
    ax.set(xlim=(low[0] - pad, high[0] + pad), ylim=(low[1] - pad, high[1] + pad), aspect="equal")
    ax.set_axis_off()


def side_legend(
    ax: Axes, handles: Sequence[Any], labels: Sequence[str], title: str = "", columns: int = 1
) -> Legend:
    legend = ax.legend(
        handles,
        [""] * len(labels),
        title=literal(title),
        loc="center left",
        alignment="left",
        bbox_to_anchor=(1, 0.5),
        frameon=False,
        fontsize=8.5,
        title_fontsize=8.5,
        ncols=columns,
        columnspacing=1.2,
        handlelength=1.6,
        handletextpad=0.6,
    )
    for handle in legend.legend_handles:
        if isinstance(handle, PathCollection):
            handle.set_sizes([30])
    for text, label in zip(legend.get_texts(), labels, strict=True):  # so that '_a' is kept
        text.set_text(literal(label))
    return legend


def swatches(colours: Sequence[str]) -> list[Patch]:
    return [
        Patch(facecolor=colour, edgecolor="white", linewidth=0, hatch=_HATCHES[colour])
        if colour in _HATCHES
        else Patch(facecolor=colour, edgecolor=RULE, linewidth=0.4)
        for colour in colours
    ]


def save_figure(ax: Axes | Sequence[Axes], path: FilePath, dpi: int = 200, label: str = "") -> None:
    """Save a figure as an image, or the classes of a map as a GeoPackage.

    In SVG and PDF files the text stays text, so that an editor or a typesetter can change it. The
    same figure always gives the same bytes. A figure that was made with `size` is saved at exactly
    that size, unless you add a `label`.

    Parameters
    ----------
    ax
        What a ``plot_*`` function returned.
    path
        A png, svg or pdf file. A gpkg gets a map's areas, values and classes, and opens in QGIS
        with the map's colours.
    dpi
        A PNG's pixels to the inch.
    label
        Small print for the top right corner, such as "simulated data".

    Returns
    -------
    None
        The file at `path` gets the whole figure to which the Axes belong, with all its panels. A
        GeoPackage gets a layer instead, with each area's shape, its class, and any values that
        the class rests on.
    """
    extension = check_extension(path, MAPS)
    panels = list(np.ravel(np.asarray(ax, object)))
    if not panels or not all(isinstance(panel, Axes) for panel in panels):
        raise InputError("save_figure takes what a plot_* function returned, and then the path.")
    if extension == ".gpkg":
        save_layer(panels, path)
        return
    figure = figure_of(panels[0])
    _check_dpi(figure, dpi, extension)
    if label:
        figure.text(1, 1, label.strip(" ()"), ha="right", va="bottom", fontsize=8.5, color=MUTED)
    settings: Any = {
        "svg.hashsalt": "geow",
        "svg.fonttype": "none",
        "pdf.fonttype": 42,
        "savefig.bbox": "standard" if isinstance(figure, ExactFigure) and not label else "tight",
    }
    with atomic(path) as scratch, rc_context(settings), _noting_glyphs(extension):
        figure.savefig(scratch, dpi=dpi, **_SAVING[extension])


def save_png(ax: Axes | Sequence[Axes], path: FilePath, dpi: int) -> Image.Image:
    """Write an `ExactFigure` that is done with, on white, and hand back its pixels."""
    figure = figure_of(np.ravel(np.asarray(ax, object))[0])
    _check_dpi(figure, dpi, ".png")
    figure.set(dpi=dpi, facecolor="white")
    surface = FigureCanvasAgg(figure)
    with _noting_glyphs(".png"):
        surface.draw()
    pixels = np.asarray(surface.buffer_rgba())
    image = Image.frombytes("RGB", pixels.shape[1::-1], pixels, "raw", "RGBX")
    with atomic(path) as scratch:
        image.save(scratch, dpi=(dpi, dpi), compress_level=_COMPRESSION)
    return image


def _check_dpi(figure: Figure, dpi: int, extension: str) -> None:
    is_huge = extension == ".png" and np.prod(figure.get_size_inches() * dpi) > _MOST_PIXELS
    if is_huge or not 10 <= dpi < np.inf:
        raise InputError(f"--dpi cannot be {dpi} at this size. Use a number such as 300 or 600.")


@contextmanager
def _noting_glyphs(extension: str) -> Iterator[None]:
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        yield
    glyphs = [re.match(r"Glyph (\d+)", str(warning.message)) for warning in said]
    if extension != ".svg" and (lacking := sorted({chr(int(g[1])) for g in glyphs if g})):
        note(
            f"The font lacks {few(lacking)}, drawn as boxes. Write an SVG, or set matplotlib's "
            "font.family."
        )
