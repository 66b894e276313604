"""Shapes that stand in a table's ordinary columns: as text, or as pairs of coordinates."""

import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from ...core.origin import Origin
from ...errors import InputError, caution, collect_notes, few, note, shorten
from ..files import explaining_failure, read_text
from .crs import could_be_degrees

_WKT = re.compile(
    r"(SRID=\d+;\s*)?(MULTI)?(POINT|POLYGON|LINESTRING|GEOMETRYCOLLECTION)\s*Z?M?\s*(\(|EMPTY)",
    re.IGNORECASE,
)
_SRID = re.compile(r"SRID=(\d+);\s*", re.IGNORECASE)
_WKB = re.compile(
    r"(\\x)?(01[0-9a-f]{4}00[02468ace]0|00[02468ace]000[0-9a-f]{4})[0-9a-f]{32}", re.I
)
_GEOJSON = re.compile(r'\{.*"coordinates"\s*:', re.DOTALL)
_SHAPE_NAMES = ("geometry", "geom", "the_geom", "wkt", "shape", "geo_shape")
_SPREADSHEET_CELL = 32_767  # characters, at which Excel cuts a cell

# The names of the two axes, which may have the same words around them: lon_dd and lat_dd.
_DEGREES = (
    r"(?:intpt|decimal)?(?:longitude|longitud|longitudine|längengrad|long|lon|lng)(?:\d\d)?",
    r"(?:intpt|decimal)?(?:latitude|latitud|latitudine|breitengrad|lat)(?:\d\d)?",
)
_PLANE = (
    r"eastings?|rechtswert|(?:point|coord|centroid|utm)_?x|x_?(?:coord|coordinate|centroid|utm)",
    r"northings?|hochwert|(?:point|coord|centroid|utm)_?y|y_?(?:coord|coordinate|centroid|utm)",
)


def with_shapes(rows: pd.DataFrame, path: Path) -> gpd.GeoDataFrame:
    """A table's rows with the shapes that they spell out."""
    shapes = find_shapes(rows, path)
    if shapes is None:
        raise InputError(
            f"{path.name} has no polygons or points: no column of WKT, and no coordinates under "
            "names such as lon and lat. Rename them so, or pass a layer such as a shapefile and "
            "join this table to it with --data."
        )
    return shapes


def find_shapes(
    rows: pd.DataFrame, path: Path, *, bare_axes: bool = True
) -> gpd.GeoDataFrame | None:
    """`with_shapes`, or None for a table that has none.

    Columns called just x and y, as variables often are, count only with `bare_axes`.
    """
    with collect_notes(relay=True) as notes:
        if column := _shape_column(rows, path.name):
            shapes = _parsed(rows[column], path.name)
            rows = rows.drop(columns=column)
        elif axes := _axes(rows, path.name, bare_axes):
            shapes = _points(rows[axes[0]], rows[axes[1]], path.name)
        else:
            return None
    if (prj := path.with_suffix(".prj")).exists():  # GDAL and QGIS write one beside a CSV
        with explaining_failure(prj.name, "a CRS"):
            shapes = shapes.set_crs(pyproj.CRS(read_text(prj).strip()), allow_override=True)
    columns = rows.rename(columns={"geometry": "geometry_2"})
    areas = gpd.GeoDataFrame(columns, geometry=shapes.array)
    origin = Origin.of(rows).with_cautions(notes)
    return origin.stamp(areas)


def shapes_by_area(rows: gpd.GeoDataFrame) -> gpd.GeoSeries | None:
    """Of a table with many rows for an area, each area's shape, if its rows agree on one."""
    placed = rows.geometry[~shapely.is_missing(rows.geometry)]
    first = placed[~placed.index.duplicated()]
    agree = shapely.equals_exact(placed.to_numpy(), first.loc[placed.index].to_numpy())
    return first if agree.all() else None


def _as_text(cell: object) -> str:
    if isinstance(cell, bytes):
        return cell.hex()
    return cell.strip() if isinstance(cell, str) else ""


def _is_shape(text: str) -> bool:
    return any(pattern.match(text) for pattern in (_WKT, _WKB, _GEOJSON))


def _shape_column(rows: pd.DataFrame, source: str) -> str | None:
    """Of several, the one with the usual name, or else the only one of polygons."""
    heads = {
        str(name): [_as_text(cell) for cell in cells.dropna().head(20)]
        for name, cells in rows.items()
        if cells.dtype.kind == "O"
    }
    names = [name for name, head in heads.items() if sum(map(_is_shape, head)) > len(head) / 2]
    usual = [name for name in names if name.casefold() in _SHAPE_NAMES]
    polygons = [name for name in names if "polygon" in "".join(heads[name]).casefold()]
    for fitting in (names, usual, polygons):
        if len(fitting) == 1:
            if len(names) > 1:
                note(f"{source}: of the shapes in {few(names)}, those in {fitting[0]} were taken.")
            return fitting[0]
    if names:
        raise InputError(f"{source} has shapes in {few(names)}. Call the one to use geometry.")
    return None


def _parsed(cells: pd.Series, source: str) -> gpd.GeoSeries:
    texts = [_as_text(cell) for cell in cells]
    with np.errstate(invalid="ignore"):
        shapes = np.array([_shape(text) for text in texts], object)
    for row, text, shape in zip(cells.index, texts, shapes, strict=True):
        if shape is None and text.casefold() not in ("", "none", "null", "nan", "na"):
            cut = len(text) >= _SPREADSHEET_CELL - 1
            remedy = "A spreadsheet may have cut it: use the file as it was published"
            raise InputError(
                f"{source}: column {cells.name} holds no whole shape for {row}, but "
                f"{shorten(text, 40)!r}. {remedy if cut else 'Correct or empty that cell'}."
            )
    codes = set(shapely.get_srid(shapes)) - {0, -1}
    if len(codes) > 1:
        raise InputError(f"{source} mixes the CRSs {few(sorted(codes))}. Save it in one.")
    with explaining_failure(source, "a table of shapes"):
        return gpd.GeoSeries(shapes, crs=int(codes.pop()) if codes else None)


def _shape(text: str) -> shapely.Geometry | None:
    """WKT, WKB in hexadecimal or GeoJSON; with PostGIS's code for the CRS, if it has one."""
    if text.startswith("{"):
        return shapely.set_srid(shapely.from_geojson(text, on_invalid="ignore"), 4326)
    if _WKB.match(text):
        return shapely.from_wkb(text.removeprefix("\\x"), on_invalid="fix")
    if code := _SRID.match(text):
        return shapely.set_srid(_shape(text[code.end() :]), min(int(code[1]), 2**31 - 1))
    return shapely.from_wkt(text, on_invalid="fix")


def _axes(rows: pd.DataFrame, source: str, bare: bool) -> tuple[str, str] | None:
    """The columns of eastward and northward coordinates. Degrees win, as they state a CRS."""
    for patterns in (_DEGREES, _PLANE):
        eastward, northward = (_by_context(rows, pattern) for pattern in patterns)
        pairs = {key: (eastward[key], northward[key]) for key in eastward if key in northward}
        if len(pairs) > 1 and "" not in pairs:
            raise InputError(
                f"{source} has several pairs of coordinates: "
                f"{few([' and '.join(pair) for pair in pairs.values()])}. "
                "Call the pair to use lon and lat, or easting and northing."
            )
        if pairs:
            return pairs.get("") or next(iter(pairs.values()))
        if "x" in eastward and "y" in northward:  # x_lon and y_lat
            return eastward["x"], northward["y"]
    names = {str(name).casefold(): str(name) for name in rows}
    return (names["x"], names["y"]) if bare and {"x", "y"} <= set(names) else None


def _by_context(rows: pd.DataFrame, pattern: str) -> dict[str, str]:
    """The columns that name an axis, each under the rest of its name."""
    axis = re.compile(f"(?:^|_)(?:{pattern})(?:_|$)")
    words = {str(name): re.sub(r"\W+", "_", str(name).casefold()) for name in rows}
    return {axis.sub("_", key).strip("_"): name for name, key in words.items() if axis.search(key)}


def _points(east: pd.Series, north: pd.Series, source: str) -> gpd.GeoSeries:
    x, y = (_coordinates(cells, source) for cells in (east, north))
    degrees = bool(_by_context(east.to_frame(), _DEGREES[0]))
    placed = ~(np.isnan(x) | np.isnan(y))
    if not placed.any():
        raise InputError(f"{source} has no values in {east.name} and {north.name}. Fill them in.")
    points = gpd.GeoSeries(np.where(placed, shapely.points(x, y), None))
    told = f"{source}: points were made of the columns {east.name} and {north.name}"
    outside = (np.abs(y) > 90) | (x < -180) | (x > 360)
    if degrees and outside.any() and not outside[placed].all():
        place = int(outside.argmax())
        raise InputError(
            f"{source}: {east.index[place]} is at {east.name} {x[place]:g} and {north.name} "
            f"{y[place]:g}, which is nowhere on Earth. Correct or empty those cells, or see "
            "whether the two columns are swapped."
        )
    if not (degrees and could_be_degrees(points)):
        if degrees and np.nanmax(np.abs(y)) <= 180 and np.nanmax(np.abs(x)) <= 90:
            raise InputError(
                f"{source}: {north.name} is beyond 90 degrees, so it and {east.name} seem to be "
                "swapped. Exchange the two names."
            )
        note(f"{told}. Name their CRS with --crs.")
        return points
    note(f"{told}, taken as WGS 84. See --crs.")
    at_zero = (x == 0) & (y == 0)
    others = np.hypot(x, y)[placed & ~at_zero]
    if at_zero.any() and others.size and others.min() > 10:
        caution(
            f"{source} puts {few(east.index[at_zero])} at longitude 0 and latitude 0, far from the "
            "rest. If that means unknown, leave those rows out with --where."
        )
    return points.set_crs(4326)


def _coordinates(cells: pd.Series, source: str) -> np.ndarray:
    numbers = pd.to_numeric(cells, errors="coerce")
    if (wrong := (numbers.isna() & cells.notna()).to_numpy()).any():
        place = int(wrong.argmax())
        raise InputError(
            f"{source}: column {cells.name} has {shorten(str(cells.iloc[place]))!r} for "
            f"{cells.index[place]}, which is no coordinate. Write it as a decimal number."
        )
    return numbers.to_numpy(float, na_value=np.nan)
