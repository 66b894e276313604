"""The map of where the choice of weights matters."""

import geopandas as gpd
import pandas as pd
from matplotlib.axes import Axes

from ..core.alignment.rows import by_area
from ..core.colours import AGREEMENT_COLOURS
from ..errors import InputError
from ..study.agreement import AgreementResult
from .classes import Classes
from .parts.drawing import draw_classes
from .parts.outlines import Outline
from .parts.sizes import Size
from .projection import Page, page_of


def agreement_classes(page: Page, *results: AgreementResult) -> Classes:
    """The classes that occur, each in the colour that it has on every such map.

    The codes of several results stand end to end.
    """
    columns = [by_area(page.areas, result.table)["agreement"] for result in results]
    labels = pd.concat(columns).fillna("no data")
    occurring = set(labels)
    names = [name for name in results[0].classes if name in occurring]
    colours = [AGREEMENT_COLOURS[name] for name in names]
    return Classes(codes=pd.Index(names).get_indexer(labels), labels=names, colours=colours)


def agreement_title(result: AgreementResult) -> str:
    kind = "Hot and cold spots" if "always hot spot" in result.classes else "Clusters"
    return f"{kind} of {result.heading} under {len(result.weights)} matrices"


def agreement_caption(result: AgreementResult) -> str:
    return f"Weights: {', '.join(result.weights)}. {result.rule[0].upper()}{result.rule[1:]}."


def plot_agreement(
    areas: gpd.GeoDataFrame,
    result: AgreementResult,
    *,
    outline: Outline = True,
    labels: str | None = None,
    title: str | None = None,
    size: Size | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Map the clusters that hold under every matrix in full colour, and the others in tints.

    Parameters
    ----------
    areas
        The polygons.
    result
        What `agreement` returned.
    outline, labels, size
        As in `plot_choropleth`.
    title
        In place of one that names the variable.
    ax
        Axes to draw on, in place of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The map, with a legend of the classes that occur. `save_figure` writes it to a file.
    """
    if not isinstance(result, AgreementResult):
        raise InputError("plot_agreement draws the result of agreement(). Pass that second.")
    page = page_of(areas)
    title = agreement_title(result) if title is None else title
    return draw_classes(
        page,
        agreement_classes(page, result),
        ax,
        title,
        agreement_caption(result),
        outline=outline,
        labels=labels,
        size=size,
    )
