"""Values sorted into coloured classes, for the printed maps and the interactive one."""

import pandas as pd

from ...core.colours import CLASS_COLOURS
from ...core.formula.values import variable_cells, variable_values
from ...core.origin import Origin
from ...explore.changes import is_change
from ...explore.rates import smoothed_rates
from ...explore.subjects import Subject
from .categories import category_classes, holds_categories
from .palettes import palette
from .ranges import number_labels, range_classes
from .shading import Classes, Colours, Shading

__all__ = [
    "Classes",
    "Colours",
    "Shading",
    "classify",
    "cluster_classes",
    "number_labels",
    "palette",
    "shade",
    "shown_values",
]


def cluster_classes(clusters: pd.Series, statistic: str = "moran") -> Classes:
    """The same classes and colours whichever of them occur."""
    colours = CLASS_COLOURS[statistic]
    return Classes(
        codes=pd.Index(list(colours)).get_indexer(clusters),
        labels=list(colours),
        colours=list(colours.values()),
    )


def shown_values(subject: Subject, shading: Shading) -> pd.Series:
    """What a map of the subject shows, row by row: floats, or else categories."""
    data = subject.data
    if subject.population is not None:
        return smoothed_rates(data, subject.variable, subject.population)
    cells = variable_cells(data, subject.variable)
    origin = Origin.of(data)
    if shading.names_categories or (
        holds_categories(cells) and subject.variable not in origin.unread
    ):
        origin.repeat_cautions([subject.variable])
        return cells if isinstance(cells.dtype, pd.CategoricalDtype) else cells.astype(object)
    return variable_values(data, subject.variable)


def shade(values: pd.Series, shading: Shading, *, change: bool = False) -> Classes:
    """Classes for what `shown_values` gave. A `change` diverges, unless `shading` says not."""
    if values.dtype.kind != "f":
        return category_classes(values, shading)
    diverging = change if shading.diverging is None else shading.diverging
    return range_classes(values, shading, diverging)


def classify(
    areas: pd.DataFrame, variable: str, scheme: str = "quantiles", *, population: str | None = None
) -> Classes:
    """The classes of `plot_choropleth` for one variable."""
    shading = Shading(scheme=scheme)
    subject = Subject(data=areas, variable=variable, population=population, label=variable)
    values = shown_values(subject, shading)
    return shade(values, shading, change=is_change(variable, areas, values))
