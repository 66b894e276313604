"""Putting areas on a page: a fitting projection, and insets for the United States."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from typing import Any, NamedTuple, TypeVar

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..census.fips import place_names
from ..core.alignment.ids import area_index
from ..core.origin import Origin
from ..errors import InputError, counted, note
from ..geometry.space import centres, in_degrees, local_crs, shapes_of, true_to_scale, unit_vectors

Made = TypeVar("Made")


class Box(NamedTuple):
    """In degrees, with every longitude west of Greenwich."""

    west: float
    south: float
    east: float
    north: float

    def holds(self, lonlat: np.ndarray) -> np.ndarray:
        lon, lat = lonlat.T
        lon = np.where(lon > 0, lon - 360, lon)
        across = (lon >= self.west) & (lon < self.east)
        return np.asarray(across & (lat >= self.south) & (lat < self.north))


@dataclass(frozen=True, kw_only=True)
class View:
    """How the shapes within `box` reach the page: projected, scaled, then shifted."""

    crs: Any
    box: Box | None = None
    clipped: bool = False
    scale: float = 1.0
    shift: tuple[float, float] = (0.0, 0.0)

    def draw(self, shapes: gpd.GeoSeries) -> np.ndarray:
        if self.clipped:
            shapes = shapes.to_crs(4326).clip_by_rect(*self.box or ())
        projected = np.asarray(shapes.to_crs(self.crs).array)
        return shapely.transform(projected, lambda xy: xy * self.scale + self.shift)


_MAINLAND = Box(-125.5, 24.0, -66.5, 49.6)
_INSETS = {
    "Alaska": View(box=Box(-190.0, 51.0, -129.0, 72.0), crs="EPSG:3338", scale=0.35),
    # Honolulu County reaches 2,000 km to the north-west.
    "Hawaii": View(box=Box(-161.0, 18.5, -154.0, 22.6), crs="ESRI:102007", clipped=True),
    "Puerto Rico": View(box=Box(-68.1, 17.7, -65.15, 18.7), crs="EPSG:32161", scale=2.0),
}
_LEFT_OFF = {
    "the Virgin Islands": Box(-65.15, 17.5, -64.4, 18.6),
    "Guam": Box(-216.0, 13.0, -214.5, 13.9),
    "the Northern Marianas": Box(-216.0, 13.9, -213.0, 21.0),
    "American Samoa": Box(-172.0, -15.0, -168.0, -10.5),
    "the Northwestern Hawaiian Islands": Box(-179.0, 22.6, -161.0, 29.0),
}
# Each inset's lower left corner on the whole mainland, in metres of EPSG:5070.
_CORNERS = {
    "Alaska": (-2_450e3, 150e3),
    "Hawaii": (-1_080e3, 180e3),
    "Puerto Rico": (1_820e3, 250e3),
}
_DETAIL = 5000  # outlines keep what shows on a map this many pixels wide


@dataclass(frozen=True, eq=False, kw_only=True)
class Page:
    """The areas as drawn. `panel` is 0 for the main map, above 0 in an inset, -1 if left off.

    `views` is empty where the areas are drawn in coordinates of no known system.
    """

    areas: gpd.GeoDataFrame
    shapes: np.ndarray
    panel: np.ndarray
    views: tuple[View, ...] = ()
    labels: dict[str, tuple[float, float]] = field(default_factory=dict)
    caption: str = ""
    kept: dict[tuple[object, ...], Any] = field(default_factory=dict, init=False)

    @cached_property
    def ids(self) -> pd.Index:
        return area_index(self.areas)

    @cached_property
    def names(self) -> pd.Series:
        return place_names(self.areas)

    @cached_property
    def points(self) -> np.ndarray:
        return shapely.bounds(shapely.centroid(self.shapes))[:, :2]

    @cached_property
    def bounds(self) -> np.ndarray:
        return shapely.total_bounds(self.shapes)

    @property
    def span(self) -> float:
        """The longer side of the bounds."""
        return float(np.ptp(self.bounds.reshape(2, 2), axis=0).max())

    def simplified(self, shapes: np.ndarray, detail: int = _DETAIL) -> np.ndarray:
        return shapely.simplify(shapes, self.span / detail)

    def outlines(self, detail: int = _DETAIL) -> np.ndarray:
        return shapely.orient_polygons(self.simplified(self.shapes, detail))

    def place(self, shapes: gpd.GeoSeries) -> np.ndarray:
        """The parts of another layer on this page. One without a CRS is taken to share ours."""
        parts = shapes[~shapes.is_empty].explode(ignore_index=True).dropna()
        if not self.views or parts.empty:
            return np.array(parts.array, object)
        if parts.crs is None:
            parts = parts.set_crs(self.areas.crs or 4326)
        lonlat = shapely.get_coordinates(parts.representative_point().to_crs(4326).array)
        drawn = np.concatenate(
            [view.draw(parts[view.box.holds(lonlat)] if view.box else parts) for view in self.views]
        )
        return drawn[np.isfinite(shapely.bounds(drawn)).all(axis=1)]


def kept_with_page(function: Callable[..., Made]) -> Callable[..., Made]:
    """A report draws one page many times, and in two processes. What is made of it goes along."""

    @wraps(function)
    def keeping(page: Page, *arguments: object) -> Any:
        key = (function.__name__, *arguments)
        if key not in page.kept:
            page.kept[key] = function(page, *arguments)
        return page.kept[key]

    return keeping


def page_of(areas: gpd.GeoDataFrame | Page) -> Page:
    if isinstance(areas, Page):
        return areas
    shapes = shapes_of(areas).copy()
    shapes[shapely.is_empty(shapes)] = None
    panel = np.where(shapely.is_missing(shapes), -1, 0)
    if (panel < 0).all():
        raise InputError("No area has a geometry to draw. Check the layer.")
    as_given = Page(areas=areas, shapes=shapes, panel=panel)
    layer = gpd.GeoDataFrame(geometry=shapes, crs=areas.crs)
    if areas.crs is None:
        may_be_degrees = Origin.of(areas).coordinates == "maybe degrees"
        if not (may_be_degrees and _MAINLAND.holds(centres(layer)).mean() > 0.5):
            return as_given
        layer = layer.set_crs(4326)
    layer = true_to_scale(layer)
    if layer.crs.geodetic_crs is None:
        return as_given
    spots = gpd.GeoSeries.from_xy(*np.nan_to_num(centres(layer)).T, crs=layer.crs).to_crs(4326)
    lonlat = np.where(panel[:, None] < 0, np.nan, np.column_stack([spots.x, spots.y]))
    if _is_national(layer, lonlat):
        return _with_insets(areas, layer, lonlat)
    if in_degrees(layer):
        is_compact = np.linalg.norm(np.nanmean(unit_vectors(lonlat), axis=0)) > 0.75
        layer = layer.to_crs(local_crs(lonlat, "laea") if is_compact else "EPSG:8857")
    return replace(as_given, shapes=shapes_of(layer), views=(View(crs=layer.crs),))


def _is_coast_to_coast(lonlat: np.ndarray) -> bool:
    return bool(np.ptp(lonlat[_MAINLAND.holds(lonlat), 0]) > 50)


def _is_national(layer: gpd.GeoDataFrame, lonlat: np.ndarray) -> bool:
    """Whether this is the US mainland with outlying parts, or all of it and not yet projected."""
    lonlat = lonlat[~np.isnan(lonlat[:, 0])]
    mainland = _MAINLAND.holds(lonlat)
    boxes = [_MAINLAND, *(view.box for view in _INSETS.values()), *_LEFT_OFF.values()]
    is_american = np.any([box.holds(lonlat) for box in boxes if box], axis=0)
    if not (is_american.all() and mainland.any()):
        return False
    return not mainland.all() or (_is_coast_to_coast(lonlat) and in_degrees(layer))


def _with_insets(areas: gpd.GeoDataFrame, layer: gpd.GeoDataFrame, lonlat: np.ndarray) -> Page:
    """The insets go in their usual places, or in a row under a part of the mainland."""
    mainland = _MAINLAND.holds(lonlat)
    is_whole = _is_coast_to_coast(lonlat)
    crs = "EPSG:5070" if is_whole else local_crs(lonlat[mainland], "laea")
    views = [View(crs=crs, box=_MAINLAND)]
    shapes = np.full(len(layer), None, object)
    shapes[mainland] = views[0].draw(layer.geometry[mainland])
    panel = np.where(mainland, 0, -1)
    left, bottom, _, _ = shapely.total_bounds(shapes)
    labels = {}
    for number, (name, view) in enumerate(_INSETS.items(), 1):
        if view.box is None or not (chosen := view.box.holds(lonlat)).any():
            continue
        low, high = shapely.total_bounds(view.draw(layer.geometry[chosen])).reshape(2, 2)
        width, height = high - low
        x, y = _CORNERS[name] if is_whole else (left, bottom - height - 80e3)
        views.append(replace(view, shift=(x - low[0], y - low[1])))
        shapes[chosen] = views[-1].draw(layer.geometry[chosen])
        panel[chosen] = number
        labels[name] = (x + width / 2, y)
        left += width + 150e3
    caption = " ".join(filter(None, [_scales_text(list(labels)), _left_off_text(lonlat)]))
    return Page(
        areas=areas, shapes=shapes, panel=panel, views=tuple(views), labels=labels, caption=caption
    )


def _scales_text(insets: list[str]) -> str:
    scales = [f"{name} at {_INSETS[name].scale:.0%}" for name in insets if _INSETS[name].scale != 1]
    return f"{' and '.join(scales)} of the main map's scale." if scales else ""


def _left_off_text(lonlat: np.ndarray) -> str:
    counts = {name: int(box.holds(lonlat).sum()) for name, box in _LEFT_OFF.items()}
    names = [name for name, count in counts.items() if count]
    if not names:
        return ""
    places = names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"
    areas = f"{counted(sum(counts.values()), 'area')} in {places}"
    note(f"Maps leave off {areas}. The statistics do not.")
    return f"Not shown: {areas}."
