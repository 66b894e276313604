"""Where areas are and how far apart: centroids, lengths with units, great circles."""

import math
import re
from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from ..core.alignment.ids import area_index
from ..core.alignment.rows import point_rows
from ..core.origin import Origin
from ..errors import InputError, few, note

Length = float | str
EARTH_RADIUS_KM = 6371.0088
METRES_PER_DEGREE = 1000 * EARTH_RADIUS_KM * math.pi / 180
_MOST_STRETCH = 0.05
_UNITS = {"mm": 0.001, "cm": 0.01, "m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344}
_LENGTH = re.compile(r"([0-9.]+(?:e[+-]?[0-9]+)?)\s*([a-z]*)")


def shapes_of(areas: pd.DataFrame) -> np.ndarray:
    """A frame's geometries as an array."""
    if not isinstance(areas, gpd.GeoDataFrame) or areas.active_geometry_name is None:
        raise InputError(
            "The data have no polygons or points. Pass a layer, or give the weights as a file."
        )
    check_finite(areas, Origin.of(areas).source or "The frame")
    return np.asarray(areas.geometry.array)


def check_finite(areas: gpd.GeoDataFrame, source: str) -> None:
    """Refuse infinite coordinates, and NaN in an outline. A point at NaN is merely unplaced."""
    shapes = np.asarray(areas.geometry.array)
    with np.errstate(invalid="ignore"):
        broken = np.isinf(shapely.bounds(shapes)).any(axis=1) | ~np.isfinite(shapely.length(shapes))
    if (broken := broken & ~shapely.is_missing(shapes)).any():
        raise InputError(
            f"{source} has an infinite or undefined coordinate in {few(areas.index[broken])}, as "
            "a failed projection leaves. Correct the shape, or leave it out with --where."
        )


def in_degrees(areas: gpd.GeoDataFrame) -> bool:
    return bool(areas.crs is not None and areas.crs.is_geographic)


def true_to_scale(areas: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The areas in coordinates that lengths can be taken from, which a world map's are not."""
    shapes_of(areas)
    return rescaled(areas)


def rescaled(areas: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """`true_to_scale`, for areas whose shapes have been checked."""
    origin = Origin.of(areas)
    if origin.coordinates == "maybe degrees" and areas.crs is None:
        raise InputError(
            f"{origin.source or 'The layer'} has no CRS, and its coordinates may be "
            "degrees, which are no length. Pass --crs EPSG:4326 for longitude and latitude, "
            "or --crs planar for coordinates on a plane."
        )
    return areas.to_crs(4326) if _is_stretched(areas) else areas


def _is_stretched(areas: gpd.GeoDataFrame) -> bool:
    crs = areas.crs
    if crs is None or not (crs.is_geographic or crs.is_projected):
        return False
    if crs.is_geographic:
        return bool(crs.axis_info[0].unit_name.startswith("grad"))
    method = getattr(crs.coordinate_operation, "method_name", "")
    if "Mercator" in method and not re.search("Transverse|Oblique", method):
        return True
    projection = pyproj.Proj(crs)
    x, y = areas.total_bounds.reshape(2, 2).mean(axis=0)
    factors = projection.get_factors(*projection(x, y, inverse=True))
    scales = np.array([factors.tissot_semimajor, factors.tissot_semiminor])
    return bool(np.isfinite(scales).all() and np.abs(scales - 1).max() > _MOST_STRETCH)


def metres_per_unit(areas: gpd.GeoDataFrame) -> float | None:
    """Of a projected layer; None without a CRS."""
    return None if areas.crs is None else float(areas.crs.axis_info[0].unit_conversion_factor)


def parse_length(length: Length, areas: gpd.GeoDataFrame) -> float:
    """A length in the layer's own unit, or in metres for longitude and latitude."""
    found = _LENGTH.fullmatch(str(length).strip().lower())
    try:
        value = float(found[1]) if found and found[2] in ("", *_UNITS) else math.nan
    except ValueError:
        value = math.nan
    if not found or not 0 < value < math.inf:
        raise InputError(
            f"{length!r} is not a length. Give a positive number and one of the units "
            f"{', '.join(_UNITS)}, as in 50km."
        )
    if not found[2]:
        if in_degrees(areas):
            raise InputError(f"Give the length {length} a unit, as in {length}km or {length}m.")
        return value
    unit = 1.0 if in_degrees(areas) else metres_per_unit(areas)
    if unit is None:
        raise InputError(
            f"The layer has no CRS, so {length} cannot be measured on it. Name the CRS with --crs, "
            "or give a bare number in the units of its coordinates."
        )
    return value * _UNITS[found[2]] / unit


def length_text(value: float, areas: gpd.GeoDataFrame) -> str:
    """The inverse of `parse_length`, rounded up to two digits."""
    unit = 1.0 if in_degrees(areas) else metres_per_unit(areas)
    value, suffix = (value, "") if unit is None else (value * unit, "m")
    if suffix and value >= 1000:
        value = value / 1000
        suffix = "km"
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return f"{math.ceil(value / step) * step:g}{suffix}"


def moved(
    shapes: np.ndarray, longitudes: np.ndarray, scales: np.ndarray | None = None
) -> np.ndarray:
    """Copies with longitude counted from each one's own meridian, then each axis scaled."""
    xy, owner = shapely.get_coordinates(shapes, return_index=True)
    xy[:, 0] = (xy[:, 0] - longitudes[owner] + 180) % 360 - 180
    return shapely.set_coordinates(
        shapely.force_2d(shapes), xy if scales is None else xy * scales[owner]
    )


def centres(areas: gpd.GeoDataFrame) -> np.ndarray:
    """Centroids, also of areas that lie across the antimeridian; NaN without a geometry."""
    shapes = shapes_of(areas).copy()
    bounds = shapely.bounds(shapes)
    across = in_degrees(areas) & (bounds[:, 2] - bounds[:, 0] > 180)
    if across.any():
        shapes[across] = moved(shapes[across], np.full(across.sum(), 180.0))
    xy = shapely.bounds(shapely.centroid(shapes))[:, :2]
    xy[across, 0] = xy[across, 0] % 360 - 180
    return xy


def unit_vectors(lonlat: np.ndarray) -> np.ndarray:
    lon, lat = np.radians(lonlat).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def local_crs(lonlat: np.ndarray, projection: str) -> str:
    """An azimuthal projection centred on these points."""
    x, y, z = np.nanmean(unit_vectors(lonlat), axis=0)
    lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    return f"+proj={projection} +lon_0={lon:.4f} +lat_0={lat:.4f} +datum=WGS84 +units=m"


@dataclass(frozen=True, eq=False)
class Places:
    """A point for each area. Distances are in the layer's unit, or in km on the sphere."""

    areas: gpd.GeoDataFrame
    xy: np.ndarray

    @classmethod
    def of(cls, areas: gpd.GeoDataFrame, points: gpd.GeoDataFrame | None = None) -> "Places":
        areas = true_to_scale(areas)
        if areas.crs is None and Origin.of(areas).coordinates == "unchecked":
            note("The frame has no CRS, so its coordinates are taken to lie on a plane.")
        xy = centres(areas if points is None else own_points(areas, points))
        if (lost := ~np.isfinite(xy).all(axis=1)).any():
            raise InputError(
                f"Distances need a place for every area, but {few(area_index(areas)[lost])} have "
                "no geometry. Leave them out with --where."
            )
        return cls(areas, xy)

    @cached_property
    def spherical(self) -> bool:
        return in_degrees(self.areas)

    @cached_property
    def points(self) -> np.ndarray:
        """Coordinates in which straight lines rank pairs as their distances do."""
        return EARTH_RADIUS_KM * unit_vectors(self.xy) if self.spherical else self.xy

    def length(self, length: Length) -> float:
        return parse_length(length, self.areas) / (1000 if self.spherical else 1)

    def chord(self, distance: float) -> float:
        """The straight line between `points` that are this far apart."""
        if not self.spherical:
            return distance
        return 2 * EARTH_RADIUS_KM * math.sin(min(distance / EARTH_RADIUS_KM, math.pi) / 2)

    def distances(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        chords = np.sqrt(sum((axis[rows] - axis[columns]) ** 2 for axis in self.points.T))
        if not self.spherical:
            return np.asarray(chords)
        return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / (2 * EARTH_RADIUS_KM), 1))


def own_points(areas: gpd.GeoDataFrame, points: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    if isinstance(points, gpd.GeoSeries):
        points = gpd.GeoDataFrame(geometry=points)
    shapes_of(points)
    points = in_crs_of(areas, points, "The points")
    places = point_rows(areas, points)
    if (places < 0).any():
        raise InputError(
            f"There is no point for {few(area_index(areas)[places < 0])}. "
            "Give --points one row for each area, under the same ids."
        )
    return points.iloc[places]


def in_crs_of(areas: gpd.GeoDataFrame, other: gpd.GeoDataFrame, what: str) -> gpd.GeoDataFrame:
    if (other.crs is None) != (areas.crs is None):
        raise InputError(f"{what} and the areas must both have a CRS, or neither. Set it on both.")
    return other if areas.crs is None else other.to_crs(areas.crs)
