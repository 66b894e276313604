"""From a figure's recipe to its file and its copy on the page. It loads no models."""

import base64
import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from PIL import Image

from ..explore.local_moran import LisaResult
from ..plots import canvas
from ..plots.agreement import agreement_caption, agreement_classes
from ..plots.parts.drawing import class_key, draw_maps
from ..plots.parts.outlines import Outline, outline_shapes
from ..plots.projection import Page
from ..plots.scatter import plot_scatter
from ..study.agreement import AgreementResult

Kind = Literal["choropleth", "bivariate", "agreement", "lisa", "scatter", "links", "estimates"]
_WIDEST = 1100  # pixels, on the page; the files beside it keep the full size


@dataclass(frozen=True, kw_only=True)
class Figure:
    """`draw` is called with the page, the `arguments`, the title and the `keywords`."""

    kind: Kind
    file: str
    title: str
    draw: Callable[..., Axes | Sequence[Axes]]
    arguments: Sequence[Any]
    keywords: Mapping[str, Any] = field(default_factory=dict)


class Picture(NamedTuple):
    """A figure as the page holds it."""

    kind: Kind
    title: str
    source: str


def prepared_shapes(page: Page, outline: Outline) -> dict[tuple[object, ...], Any]:
    """Make what every map needs of a page, and return what the page then keeps."""
    canvas.area_paths(page)
    outline_shapes(page, outline)
    return page.kept


def saved(figure: Figure, folder: Path, dpi: int, page: Page) -> Picture | None:
    with canvas.offscreen():
        panels = figure.draw(page, *figure.arguments, title=figure.title, **figure.keywords)
        image = canvas.save_png(panels, folder / figure.file, dpi)
    if figure.kind == "links":  # the page draws those of the chosen area
        return None
    return Picture(figure.kind, figure.title, embedded(image))


def saved_estimates(panels: list[Axes], folder: Path, dpi: int, label: str, _: Page) -> Picture:
    path = folder / "estimates.png"
    canvas.save_figure(panels, path, dpi, label)
    with Image.open(path) as image:
        return Picture("estimates", "", embedded(image.convert("RGB")))


def embedded(image: Image.Image) -> str:
    image.thumbnail((_WIDEST, 2 * _WIDEST), Image.Resampling.HAMMING)
    buffer = io.BytesIO()
    image.save(buffer, "WEBP", quality=85, method=1)
    return "data:image/webp;base64," + base64.b64encode(buffer.getvalue()).decode()


def draw_scatter(page: Page, results: dict[str, LisaResult], title: str) -> Axes | Sequence[Axes]:
    return plot_scatter(page.areas, results, title=title)


def draw_agreement(
    page: Page, results: dict[str, AgreementResult], title: str, **keywords: Any
) -> list[Axes]:
    classes = agreement_classes(page, *results.values())
    return draw_maps(
        page,
        np.split(classes.fills, len(results)),
        class_key(page, classes),
        title=title,
        headings=list(results) if len(results) > 1 else [],
        captions=[agreement_caption(next(iter(results.values())))],
        **keywords,
    )
