"""What all the maps of a report share, in its figures and on its page."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..core.arguments import gathered
from ..errors import collect_notes
from ..explore.changes import is_change
from ..explore.subjects import Subject
from ..explore.variable import described
from ..io.layers import read_areas
from ..plots.classes import Classes, Colours, Shading
from ..plots.maps import Shaded, have_unlike_ranges, shade_subjects, values_on
from ..plots.parts.labels import area_labels
from ..plots.parts.outlines import Outline, are_own_borders, names_a_layer, outline_shapes
from ..plots.parts.sheet import check_panels
from ..plots.parts.sizes import Size, in_inches
from ..plots.projection import Page


@dataclass(frozen=True, eq=False, kw_only=True)
class MapStyle:
    """`write_report` documents the fields."""

    per: float | None = None
    scheme: str = "quantiles"
    classes: int = 5
    breaks: str | Sequence[float] | None = None
    diverging: bool | None = None
    cmap: Colours | None = None
    outline: Outline = True
    labels: str | None = None
    title: str | None = None
    size: Size | None = None
    dpi: int = 200


@dataclass(frozen=True, eq=False, kw_only=True)
class MapSet:
    """`choropleths` are the groups of subjects that share a legend, by the name of each group.

    `labels` are the texts by row.
    """

    page: Page
    style: MapStyle
    choropleths: dict[str, Shaded]
    labels: dict[int, str]

    @classmethod
    def of(cls, page: Page, subjects: list[Subject], style: MapStyle) -> "MapSet":
        """Made before the analysis, so that a mistaken option is refused at once."""
        check_panels(len(subjects))
        if style.size is not None:
            in_inches(style.size)
        if names_a_layer(style.outline, page.areas):
            style = replace(style, outline=read_areas(str(style.outline)))
        if not are_own_borders(style.outline, page.areas):  # those are slow, and cannot fail
            outline_shapes(page, style.outline)
        shading = gathered(Shading, vars(style))
        groups = _sharing_a_legend(page, subjects, shading)
        return cls(
            page=page,
            style=style,
            choropleths={
                name: shade_subjects(page, group, shading, style.per)
                for name, group in groups.items()
            },
            labels={} if style.labels is None else area_labels(page, style.labels),
        )

    @property
    def lines(self) -> np.ndarray:
        """The outlines as they lie on the page."""
        return outline_shapes(self.page, self.style.outline)

    @property
    def keywords(self) -> dict[str, Any]:
        """Those that every map's function takes."""
        return {"outline": self.style.outline, "labels": self.style.labels, "size": self.style.size}

    def values_and_classes(self) -> dict[str, tuple[pd.Series, Classes]]:
        """Each subject's own part of its choropleth, by its label."""
        count = len(self.page.ids)
        parts = {}
        for shaded in self.choropleths.values():
            for number, subject in enumerate(shaded.subjects):
                rows = slice(number * count, (number + 1) * count)
                own_classes = replace(shaded.classes, codes=shaded.classes.codes[rows])
                parts[subject.label] = (shaded.values.iloc[rows], own_classes)
        return parts


def _sharing_a_legend(
    page: Page, subjects: list[Subject], shading: Shading
) -> dict[str, list[Subject]]:
    """A variable's periods always do. So do variables under stated breaks or on like scales."""
    by_variable: dict[str, list[Subject]] = {}
    for subject in subjects:
        name = described(subject.variable, subject.population, None)
        by_variable.setdefault(name, []).append(subject)
    if len(by_variable) > 1 and shading.breaks is None:
        with collect_notes():  # shading them will say the same
            if not _are_alike(page, list(by_variable.values()), shading):
                return by_variable
    return {", ".join(by_variable): subjects}


def _are_alike(page: Page, groups: list[list[Subject]], shading: Shading) -> bool:
    """Whether all are levels or all are changes, and none would be lost in a class or two."""
    columns = []
    kinds = set()
    for group in groups:
        values = pd.concat([values_on(page, subject, shading) for subject in group])
        columns.append(values)
        kinds.add(is_change(group[0].variable, group[0].data, values))
    return len(kinds) == 1 and not have_unlike_ranges(columns)
