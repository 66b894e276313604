"""What the page's interactive map draws, packed for its scripts in `assets/`."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from ..census.fips import POSTAL_CODES
from ..core.results import to_jsonable
from ..explore.scatter import Scatter
from ..plots.agreement import agreement_classes
from ..plots.classes import Classes, cluster_classes
from ..plots.projection import Page
from ..study.analysis import Analysis
from ..study.neighbourhoods import SharedCommuting, neighbourhoods
from ..study.patterns import Pattern
from .map_set import MapSet
from .outlines import Grid, encoded_outlines, encoded_polygons
from .packing import decimal_codes, pack, steps

_DOT_STEPS = 1000  # along each axis of the scatter plot


def map_data(analysis: Analysis, map_set: MapSet) -> str:
    """What the page needs at once: shapes, names, values and classes."""
    page = map_set.page
    shaded = map_set.values_and_classes()
    grid = Grid.of(page.shapes)
    is_drawn = ~shapely.is_missing(page.shapes)
    x, y = grid.snap(np.where(is_drawn[:, None], _anchors(page), grid.corner)).T
    ids = [str(name) for name in page.ids]
    names = page.names.tolist()
    return pack(
        {
            "size": grid.size.tolist(),
            "polygons": encoded_polygons(page.shapes, grid),
            "centres": {"x": steps(x), "y": steps(y), "isDrawn": is_drawn},
            "insets": {name: grid.snap(np.array(at)).tolist() for name, at in page.labels.items()},
            "outlines": encoded_outlines(map_set.lines, grid),
            "labels": {"areas": list(map_set.labels), "texts": list(map_set.labels.values())},
            "ids": ids,
            "names": None if names == ids else names,
            "matrices": list(analysis.matrices),
            "variables": [
                _variable(page, pattern, *shaded[label])
                for label, pattern in analysis.patterns.items()
            ],
        }
    )


def _anchors(page: Page) -> np.ndarray:
    """Where links meet each area: its centroid, or a point inside it if that lies outside."""
    points = page.points.copy()
    is_polygon = shapely.get_dimensions(page.shapes) == 2
    outside = is_polygon & ~shapely.contains_xy(page.shapes, *points.T)
    points[outside] = shapely.bounds(shapely.point_on_surface(page.shapes[outside]))[:, :2]
    return points


def _variable(page: Page, pattern: Pattern, values: pd.Series, classes: Classes) -> dict[str, Any]:
    return {
        "name": pattern.heading,
        "isRate": pattern.first.population is not None,
        "values": to_jsonable([float(f"{value:.7g}") for value in values.tolist()]),
        "classes": _legend(page, classes),
        "agreement": pattern.agreement
        and _legend(page, agreement_classes(page, pattern.agreement)),
        "clusters": [
            _legend(page, cluster_classes(result.table["cluster"], result.statistic))
            for result in pattern.clusters.values()
        ],
        "scatters": [_scatter(result.table) for result in pattern.clusters.values()],
    }


def _legend(page: Page, classes: Classes) -> dict[str, Any]:
    return {
        "codes": classes.codes,
        "labels": classes.labels,
        "legend": classes.counted_labels(page.panel >= 0),
        "colours": classes.colours,
        "title": classes.title,
    }


def _scatter(table: pd.DataFrame) -> dict[str, Any]:
    """Each dot in whole steps of a `unit`, and the line through them."""
    scatter = Scatter.of(table)
    line = {"slope": scatter.slope, "intercept": scatter.intercept}
    data: dict[str, Any] = {**line, "isTested": table["lag"].notna().to_numpy()}
    for axis, column in (("x", "standardised"), ("y", "lag")):
        values = table[column].fillna(0).to_numpy()
        unit = float(np.ptp(values) or 1) / _DOT_STEPS
        data[axis] = {"unit": unit, "steps": np.rint(values / unit).astype(int)}
    return data


def link_data(analysis: Analysis) -> str:
    """What the page unpacks only once an area is chosen: links, weights and commuting."""
    near = neighbourhoods(analysis)
    tables = analysis.builder.tables
    homes = near.rows[near.stands_for_pair]
    return pack(
        {
            "listed": np.bincount(near.rows, minlength=len(analysis.builder.areas)),
            "offsets": near.columns - near.rows,
            "standsForPair": near.stands_for_pair,
            "matrices": [
                {
                    "weights": decimal_codes(near.weights[spec]),
                    "counts": near.counts[spec],
                    "flows": _table_number(analysis, spec),
                }
                for spec in analysis.matrices
            ],
            "flows": [
                {"label": label, "simulated": tables[label].simulated, **_commuting(shared, homes)}
                for label, shared in near.commuting.items()
            ],
        }
    )


def _table_number(analysis: Analysis, spec: str) -> int:
    """The flow table that a matrix rests on, or else the first."""
    labels = list(analysis.builder.tables)
    label = analysis.builder.rule(spec).partition("@")[2]
    return labels.index(label) if label in labels else 0


def _commuting(shared: SharedCommuting, homes: np.ndarray) -> dict[str, Any]:
    """Shares are in whole percent, and an undefined similarity is -1."""
    counts = np.diff(shared.shares.indptr)
    return {
        "similarity": np.nan_to_num(np.rint(100 * shared.similarity), nan=-1).astype(int),
        "workplaceCounts": counts,
        "workplaceOffsets": shared.shares.indices - np.repeat(homes, counts),
        "shares": np.rint(100 * shared.shares.data).astype(int),
        "outside": list(map(_with_state, shared.outside)),
    }


def _with_state(workplace: str) -> str:
    is_census_id = len(workplace) in (5, 11) and workplace.isdigit()
    state = POSTAL_CODES.get(workplace[:2]) if is_census_id else None
    return f"{workplace} in {state}" if state else workplace
