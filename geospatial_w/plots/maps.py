"""Choropleth and cluster maps, alone or as small multiples."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..core.alignment.ids import find_ids, is_counter
from ..core.alignment.rows import Roster, by_area, rows_for
from ..core.arguments import gathered
from ..core.origin import Origin
from ..errors import InputError, no_column, note
from ..explore.changes import is_change
from ..explore.local_moran import LisaResult
from ..explore.subjects import Subject, for_each, is_several, subjects_of
from ..explore.variable import described
from .classes import Classes, Colours, Shading, cluster_classes, shade, shown_values
from .layers import keep_shown
from .parts.drawing import class_key, draw_maps
from .parts.outlines import Outline
from .parts.sheet import check_panels
from .parts.sizes import Size
from .projection import Page, page_of

_MOST_SQUEEZED = 5  # a shared legend may span this many times a variable's own range


def plot_choropleth(
    areas: gpd.GeoDataFrame,
    variable: str | Sequence[str],
    *,
    population: str | Sequence[str] | None = None,
    per: float | None = None,
    data: pd.DataFrame | None = None,
    time: str | None = None,
    scheme: str = "quantiles",
    classes: int = 5,
    breaks: str | Sequence[float] | None = None,
    categories: str | Sequence[object] | None = None,
    diverging: bool | None = None,
    cmap: Colours | None = None,
    outline: Outline = True,
    labels: str | None = None,
    title: str | None = None,
    size: Size | None = None,
    ax: Axes | Sequence[Axes] | None = None,
) -> Axes | list[Axes]:
    """Shade areas by a variable, with a class of its own for no data.

    Several variables or periods give a list of Axes, under one set of breaks and one legend.
    Longitude and latitude are projected, and a national map of the United States gets insets.

    Parameters
    ----------
    areas
        The shapes, and the variables unless `data` has them.
    variable
        A column of numbers or categories, an expression such as ``"rate_2018 - rate_2009"``, or a
        list of them.
    population
        Those at risk, where `variable` counts events: one column, or one for each variable.
        The map is then of empirical-Bayes rates.
    per
        With `population`, show events per so many, such as 100000. `breaks` are in these units.
    data
        A table that holds the variables, matched to the areas by id.
    time
        The column of periods, where `data` or `areas` has a row for each area and period.
    scheme
        quantiles, equal_interval, fisher_jenks, natural_breaks, jenks_caspall, maximum_breaks,
        pretty_breaks, std_mean, box_plot, head_tail_breaks or percentiles.
    classes
        How many the scheme makes. A change has up to half of them, rounded up, on each side.
    breaks
        Your own bounds in place of a scheme's, such as ``[5, 10, 20]``. A class holds its upper
        bound.
    categories
        The categories from low to high. An ordered ``pandas.Categorical`` needs none.
    diverging
        Whether colours part at zero. By default they do for a change: a difference, the log of a
        ratio, or a column that is named as a change and has both signs.
    cmap
        A matplotlib colour map, a colour for each class, or a dictionary of colours by category.
        By default YlGnBu, and RdBu_r for a change.
    outline
        A column whose groups get borders, or a layer or its file. True draws the borders between
        US states, and False none.
    labels
        A column to write on the areas. Empty cells are skipped, as are labels that find no room.
    title
        By default, the variable.
    size
        The figure's width, or width and height: ``(7, 4.5)`` in inches, ``"180mm"``, ``"12x9cm"``.
    ax
        Axes to draw on, one for each map.

    Returns
    -------
    matplotlib.axes.Axes or list of matplotlib.axes.Axes
        The map. A list of variables, or `time`, gives a list with a map for each variable and
        period, even if there is only one.

    See Also
    --------
    save_figure : Write the map as an image, or as a GeoPackage for QGIS.
    plot_bivariate : Show two variables on one map.

    Notes
    -----
    With `population`, the map shows ``m + (r - m) a / (a + m / p)`` (Marshall 1991). Here r is an
    area's crude rate, p its population, m the overall rate, and a the estimated variance of the
    true rates between areas. The fewer people a rate rests on, the further it is drawn towards m.

    Examples
    --------
    >>> import geospatial_w as gw
    >>> counties, _ = gw.load_sample()
    >>> ax = plot_choropleth(counties, "PctPov", breaks=[10, 20])
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['10 or less (13)', '10 to 20 (75)', 'over 20 (71)']
    """
    if time is not None and data is None:
        areas, data = _split_long(areas, time)
    page = page_of(areas)
    shading = gathered(Shading, locals())
    subjects = subjects_of(page.areas if data is None else data, variable, population, time)
    shaded = shade_subjects(page, subjects, shading, per)
    panels = draw_shaded(
        page, shaded, outline=outline, labels=labels, title=title, size=size, ax=ax
    )
    return panels if is_several(variable, time) else panels[0]


class Shaded(NamedTuple):
    """Maps under one set of classes. `values` and the classes' codes hold them end to end."""

    subjects: list[Subject]
    values: pd.Series
    classes: Classes
    per: float | None = None


def shade_subjects(
    page: Page, subjects: list[Subject], shading: Shading, per: float | None
) -> Shaded:
    is_rate = subjects[0].population is not None
    if per is not None and not (is_rate and 0 < per < np.inf):
        raise InputError("--per takes a number such as 100000, and goes with --population.")
    check_panels(len(subjects))
    columns = for_each(subjects, lambda subject: values_on(page, subject, shading))
    values = _pooled(list(columns.values()))
    are_several = len({subject.variable for subject in subjects}) > 1
    if are_several and shading.breaks is None and have_unlike_ranges(list(columns.values())):
        note(
            "The variables share one legend, though their ranges are unlike, so that a map may "
            "show only a class or two. Map them apart, or choose --breaks."
        )
    if per is not None:
        values = values * per
    classes = shade(values, shading, change=_are_changes(subjects, values, shading))
    if is_rate:
        rate = "rate" if per is None else f"per {per:,.10g}"
        classes = replace(classes, title=", ".join(filter(None, [rate, classes.title])))
    return Shaded(subjects, values, classes, per)


def have_unlike_ranges(columns: list[pd.Series]) -> bool:
    """Whether one of them would be lost in a class or two of a shared legend."""
    extremes = [(own.min(), own.max()) for own in columns if own.dtype.kind == "f"]
    return bool(extremes and np.ptp(extremes) > _MOST_SQUEEZED * np.ptp(extremes, axis=1).min())


def draw_shaded(
    page: Page,
    shaded: Shaded,
    *,
    outline: Outline = True,
    labels: str | None = None,
    title: str | None = None,
    size: Size | None = None,
    ax: Axes | Sequence[Axes] | None = None,
) -> list[Axes]:
    subjects = shaded.subjects
    first = subjects[0]
    captions = []
    if first.population is not None:
        among = " and ".join(dict.fromkeys(str(subject.population) for subject in subjects))
        captions.append(f"Empirical-Bayes rates among {among}.")
    if Origin.of(first.data).simulated:
        captions.append("Simulated data.")
    if title is None:
        title = _shaded_title(shaded)
    has_headings = len(subjects) > 1 or first.period is not None
    headings = [subject.label for subject in subjects] if has_headings else []
    panels = draw_maps(
        page,
        np.split(shaded.classes.fills, len(subjects)),
        class_key(page, shaded.classes),
        title=title,
        headings=headings,
        captions=captions,
        outline=outline,
        labels=labels,
        size=size,
        ax=ax,
    )
    keep_shown(panels, page.areas, shaded.classes, {"value": shaded.values}, headings)
    return panels


def _shaded_title(shaded: Shaded) -> str:
    """What all the panels show. A map of rates must not pass for one of counts."""
    first = shaded.subjects[0]
    if any(subject.variable != first.variable for subject in shaded.subjects):
        return ""
    if shaded.per is None or any(each.population != first.population for each in shaded.subjects):
        return str(first.variable) if first.population is None else f"Rate of {first.variable}"
    return f"{first.variable} per {shaded.per:,.10g} {first.population}"


def plot_lisa(
    areas: gpd.GeoDataFrame,
    result: LisaResult | Mapping[str, LisaResult],
    *,
    outline: Outline = True,
    labels: str | None = None,
    title: str | None = None,
    size: Size | None = None,
    ax: Axes | Sequence[Axes] | None = None,
) -> Axes | list[Axes]:
    """Map clusters or hot spots. Each class has the same colour on every such map.

    Parameters
    ----------
    areas
        The shapes. They meet the result by id.
    result
        What `lisa` returned. A dictionary of results gives a list of Axes with one legend.
    outline, labels, title, size, ax
        As in `plot_choropleth`.

    Returns
    -------
    matplotlib.axes.Axes or list of matplotlib.axes.Axes
        The map, with a caption that says how the clusters were called. A dictionary of results
        gives a list of maps in its order.
    """
    results = dict(result) if isinstance(result, Mapping) else {"": result}
    if not results or not all(isinstance(each, LisaResult) for each in results.values()):
        raise InputError("plot_lisa draws the result of lisa(). Pass that as the second argument.")
    first = next(iter(results.values()))
    if any(each.statistic != first.statistic for each in results.values()):
        raise InputError("Clusters and hot spots cannot share a legend. Draw them apart.")
    check_panels(len(results))
    page = page_of(areas)
    table = pd.concat([by_area(page.areas, each.table) for each in results.values()])
    classes = cluster_classes(table["cluster"].fillna("no data"), first.statistic)
    classes = classes.without_empty("island", "no data")
    headings = [str(name) for name in results] if len(results) > 1 else []
    rules = dict.fromkeys(each.rule for each in results.values())
    panels = draw_maps(
        page,
        np.split(classes.fills, len(results)),
        class_key(page, classes),
        title=lisa_title(list(results.values())) if title is None else title,
        headings=headings,
        captions=[f"{rule[0].upper()}{rule[1:]}." for rule in rules],
        outline=outline,
        labels=labels,
        size=size,
        ax=ax,
    )
    values = {name: table[name] for name in ("value", "z", "p_value", "p_adjusted")}
    keep_shown(panels, page.areas, classes, values, headings)
    return panels if isinstance(result, Mapping) else panels[0]


def lisa_title(results: list[LisaResult]) -> str:
    first = results[0]
    title = "Clusters" if first.statistic == "moran" else "Hot and cold spots"
    if any(each.variable != first.variable for each in results):
        return title
    if len(results) == 1:
        return f"{title} of {first.heading}"
    is_shared = all(each.population == first.population for each in results)
    return f"{title} of {described(first.variable, first.population if is_shared else None, None)}"


def values_on(page: Page, subject: Subject, shading: Shading) -> pd.Series:
    """What the map shows for each of the page's areas."""
    values = shown_values(subject, shading).reset_index(drop=True)
    if subject.data is page.areas:
        return values
    rows = rows_for(subject.data, Roster.of(page.areas, "areas"))
    if outside := len(values) - int((rows >= 0).sum()):
        note(f"The areas lack {outside:,} of the table's rows, which are not drawn.")
    return values.reindex(rows)


def _pooled(columns: list[pd.Series]) -> pd.Series:
    """The maps' values end to end, so that one set of classes serves all."""
    known = [values for values in columns if values.notna().any()]
    if len({values.dtype.kind == "f" for values in known}) > 1:
        raise InputError("Numbers and categories cannot share a legend. Map them apart.")
    kind = (known or columns)[0].dtype
    columns = [values if values.notna().any() else values.astype(kind) for values in columns]
    return pd.concat(columns, ignore_index=True).rename(columns[0].name)


def _are_changes(subjects: list[Subject], values: pd.Series, shading: Shading) -> bool:
    if subjects[0].population is not None or shading.diverging is not None:
        return False
    if not all(is_change(subject.variable, subject.data, values) for subject in subjects):
        return False
    if subjects[0].variable in subjects[0].data.columns:
        note(
            f"{subjects[0].variable} is taken for a change, so its colours part at zero. "
            "--no-diverging shades it from low to high."
        )
    return True


def _split_long(long: gpd.GeoDataFrame, time: str) -> tuple[gpd.GeoDataFrame, pd.DataFrame]:
    """The areas and the table, from a frame that repeats each shape in every period."""
    if time in long.index.names:
        long = long.reset_index(time)
    if time not in long.columns:
        raise InputError(f"{no_column(time, long.columns)} Pass a long table as data.")
    if is_counter(long.index) and long.index.is_unique:
        ids = find_ids(long, None, "The areas")
        if ids is None:
            raise InputError(
                "With time, the rows must name their areas. Index the frame by its id column."
            )
        long = long.set_axis(ids)
    return long[~long.index.duplicated()], long
