"""A layer's rows as its file has them, through GDAL or from GeoParquet."""

import codecs
import json
import warnings
from contextlib import suppress

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from ...errors import InputError, collect_notes, few, note
from ..files import explaining_failure, kind, read_text
from ..tables.dialect import Dialect
from ..tables.reader import PARQUET
from ..where import select_rows
from .containers import JSON, LayerFile
from .geojson import mend_json_layer

# What GDAL makes of the display settings of KML.
_KML_SETTINGS = ["altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon"]


def read_layer(file: LayerFile, where: str | None, dialect: Dialect) -> gpd.GeoDataFrame:
    """The rows that meet `where`."""
    with (
        collect_notes(relay=True),  # ours are issued once warnings are heard again
        explaining_failure(file.source, "a layer"),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")  # GDAL's remarks; we check for ourselves
        if kind(file.path) in PARQUET:
            frame = gpd.read_parquet(file.path)
            frame = frame.reset_index(drop=frame.index.name in (None, *frame))
        elif kind(file.path) in JSON:
            content = read_text(file.path, dialect.encoding).strip().encode()
            if not content:
                raise InputError(f"{file.source} is empty. Check that it was saved whole.")
            frame = mend_json_layer(_read(content, file), content, file.source)
        elif kind(file.path) == ".shp":
            frame = _read_shapefile(file, dialect.encoding)
        else:
            frame = _read(file.gdal_name, file)
    if len(frame) == 0:
        raise InputError(f"{file.source}: no rows. Check the file.")
    if (
        not isinstance(frame, gpd.GeoDataFrame)
        or (shapely.get_dimensions(frame.geometry) < 0).all()
    ):
        raise InputError(
            f"{file.source} has no polygons or points. Pass a layer that has, such as a shapefile, "
            "and join tables to it with --data."
        )
    if kind(file.path) == ".kml":
        frame = frame.drop(columns=_KML_SETTINGS, errors="ignore")
    return _meeting(_with_flat_cells(frame), where, file.source, dialect)


def _read(content: str | bytes, file: LayerFile, encoding: str | None = None) -> pd.DataFrame:
    """One layer, under GDAL's row numbers."""
    frame = pyogrio.read_dataframe(
        content,
        layer=_layer_name(content, file),
        encoding=encoding,
        on_invalid="fix",
        fid_as_index=True,
    )
    return frame.rename_axis(None)


def _layer_name(content: str | bytes, file: LayerFile) -> str | None:
    """The layer that was asked for, or the only one with shapes."""
    if isinstance(content, bytes) and b'"Topology"' not in content:
        return None  # GeoJSON has one, and to ask GDAL would be to parse it twice
    layers = pyogrio.list_layers(content)
    names = [name for name, shape in layers if shape] or [name for name, _ in layers]
    if file.layer in names:
        return file.layer
    alike = [name for name in names if file.layer and name.casefold() == file.layer.casefold()]
    if len(alike) == 1:
        return alike[0]
    if not names or (file.layer is None and len(names) == 1):
        return next(iter(names), None)
    holds = f"has no layer {file.layer}, but" if file.layer else "holds the layers"
    raise InputError(
        f"{file.source} {holds} {few(names, 12)}. "
        f"Pass one, as {file.source}#{file.prefix}{names[0]}."
    )


def _read_shapefile(file: LayerFile, encoding: str | None) -> pd.DataFrame:
    name = file.path.name
    if ".shx" not in file.companions:
        raise InputError(
            f"{name} has no .shx file beside it. A shapefile is several files: keep the .shp, "
            ".shx, .dbf and .prj of one name together, or pass the zip that they came in."
        )
    if ".dbf" not in file.companions:
        note(f"{name} has no .dbf file beside it, so it has no columns.")
    if encoding is not None:
        return _decoded(_read(file.gdal_name, file, "ISO-8859-1"), encoding, file.source)
    try:
        frame = _read(file.gdal_name, file)
    except UnicodeDecodeError:
        note(
            f"{file.source} is not the UTF-8 that it says it is, and was read as Latin-1. "
            "If accents look wrong, name the code page with --encoding."
        )
        return _read(file.gdal_name, file, "ISO-8859-1")
    if ".cpg" in file.companions:
        return frame
    # Without a .cpg file GDAL takes text for Latin-1, unless the .dbf names another code page.
    with suppress(InputError):
        return _decoded(frame, "utf-8", file.source)
    if pyogrio.read_info(file.gdal_name)["encoding"] != "UTF-8" or _is_garbled(frame):
        note(
            f"{file.source} has no .cpg file and is not UTF-8, so it was read as Latin-1. "
            "If names look wrong, name the code page with --encoding."
        )
    return frame


def _accented(frame: pd.DataFrame) -> list[str]:
    """The columns that hold text beyond ASCII."""
    texts = (name for name in frame if pd.api.types.infer_dtype(frame[name]) == "string")
    return [name for name in texts if not "".join(frame[name].dropna()).isascii()]


def _is_garbled(frame: pd.DataFrame) -> bool:
    """Another script read as Latin-1 gives runs of accents, which no Western word has."""
    runs = (frame[name].str.contains("[\x80-\xff]{3}", na=False) for name in _accented(frame))
    return any(run.any() for run in runs)


def _decoded(frame: pd.DataFrame, encoding: str, source: str) -> pd.DataFrame:
    """Text that was read byte for byte, as Latin-1, in its real code page."""

    def decode(text: str) -> str:
        try:
            return codecs.decode(text.encode("latin-1"), encoding)
        except UnicodeError as error:
            raise InputError(
                f"{source}: {text!r} is not {encoding} text. Name another code page with "
                "--encoding, such as cp1252, or leave the option out."
            ) from error

    try:
        codecs.lookup(encoding)
    except LookupError as error:
        raise InputError(
            f"--encoding {encoding} is unknown. Use a name such as utf-8 or cp1252."
        ) from error
    decoded = {name: frame[name].map(decode, na_action="ignore") for name in _accented(frame)}
    names = {name: decode(name) for name in frame if not name.isascii()}
    return frame.assign(**decoded).rename(columns=names)


def _with_flat_cells(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A list of one as that value; other lists and records as JSON text."""
    flat = frame.copy(deep=False)
    for name in frame.columns[frame.dtypes == "object"]:
        cells = [cell.tolist() if isinstance(cell, np.ndarray) else cell for cell in frame[name]]
        nested = [cell for cell in cells if isinstance(cell, list | dict)]
        if nested:
            single = all(isinstance(cell, list) and len(cell) <= 1 for cell in nested)
            flat[name] = pd.Series([_flat(cell, single) for cell in cells], frame.index)
    return flat


def _flat(cell: object, single: bool) -> object:
    if single and isinstance(cell, list):
        cell = cell[0] if cell else None
    if isinstance(cell, list | dict):
        return json.dumps(cell, ensure_ascii=False, default=str)
    return cell


def _meeting(
    frame: gpd.GeoDataFrame, where: str | None, source: str, dialect: Dialect
) -> gpd.GeoDataFrame:
    """The rows that meet a condition, which may use GDAL's names for row numbers and shapes."""
    shapes = frame.geometry
    hidden = {
        "FID": lambda: pd.Series(frame.index),
        "GEOM": lambda: shapes,
        "OGR_GEOMETRY": lambda: shapes.geom_type.str.upper(),
        "OGR_GEOM_AREA": lambda: pd.Series(shapely.area(shapes.to_numpy())),
        "OGR_GEOM_WKT": shapes.to_wkt,
    }
    rows = select_rows(
        frame,
        where,
        source=source,
        decimal=dialect.decimal,
        missing_codes=dialect.missing_codes,
        hidden=hidden,
    )
    return rows.reset_index(drop=True)
