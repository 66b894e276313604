"""Writing tables and layers."""

import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import geopandas as gpd
import pandas as pd
import pyogrio

from ..core.alignment.ids import area_index, area_names
from ..errors import InputError, few, note
from .files import FilePath, explaining_failure, kind
from .writing import atomic, split_layer

if TYPE_CHECKING:
    from .styles import Legends

_LAYERS = (".gpkg", ".geojson", ".shp", ".parquet")
_FORMULA = re.compile(r"[=@\t\r]|[+-](?![0-9.,]+(e[+-]?[0-9]+)?\**$)")


def as_text(value: object) -> object:
    """Keep a spreadsheet from running text as a formula.

    >>> as_text("=1+1"), as_text("-0.25**")
    ("'=1+1", '-0.25**')
    """
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def write_csv(frame: pd.DataFrame, path: FilePath, *, index: bool = True) -> None:
    """Write CSV with every digit, in which text stays text."""
    table = pd.DataFrame(frame.reset_index(allow_duplicates=True) if index else frame).copy()
    for place, dtype in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            table.isetitem(place, table.iloc[:, place].astype(object).map(as_text))
        elif dtype == "float64":  # Python finds the same digits sooner than NumPy
            table.isetitem(place, table.iloc[:, place].astype(object))
    with atomic(path) as scratch:
        table.rename(columns=as_text).to_csv(scratch, index=False, lineterminator="\n")


def check_extension(path: FilePath, allowed: tuple[str, ...]) -> str:
    """An output file's extension, which must be one of `allowed`."""
    extension = split_layer(path)[0].suffix.lower()
    if extension not in allowed:
        raise InputError(
            f"Cannot write {Path(path).name}. End its name in one of {', '.join(allowed)}."
        )
    return extension


def write_area_table(
    table: pd.DataFrame,
    areas: pd.DataFrame,
    path: FilePath,
    *,
    statistic: str | None = None,
    legends: "Legends | None" = None,
) -> None:
    """Write a row for each of the areas, under its id and name: CSV, or a layer with its shape.

    A GeoPackage gets QGIS styles too, for which `statistic` names the kind of clusters, or
    `legends` gives the classes and their colours.
    """
    table = table.set_axis(area_index(areas).rename(areas.index.name or "id"))
    if ((names := area_names(areas)) != table.index.astype(str)).any():
        table.insert(0, "name", names.to_numpy())
    spatial = isinstance(areas, gpd.GeoDataFrame)
    if check_extension(path, (".csv", *_LAYERS) if spatial else (".csv",)) == ".csv":
        write_csv(table, path)
        return
    clash = str(table.index.name).casefold() in map(str.casefold, table)
    table = table.rename_axis("id") if clash else table
    layer = gpd.GeoDataFrame(table.reset_index(), geometry=areas.geometry.array)
    layer.attrs = {}
    with atomic(path) as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        file, name = split_layer(scratch)
        if kind(file) == ".parquet":
            layer.to_parquet(file)
        elif kind(file) == ".gpkg":
            _write_layer(layer, file, name or file.stem, statistic, legends)
        else:
            layer.to_file(file)
    if kind(Path(path)) == ".shp" and any(len(str(name)) > 10 for name in layer):
        note(f"{Path(path).name}: a shapefile cuts column names to 10 letters; .gpkg keeps them.")


def _write_layer(
    layer: gpd.GeoDataFrame, file: Path, name: str, statistic: str | None, legends: "Legends | None"
) -> None:
    """Add a layer to a GeoPackage. One of the same name is replaced only if it is such a result."""
    from .styles import STYLE_TABLE, save_styles, styles_of  # these load SQLite and XML

    styles = styles_of(layer, statistic, legends)
    if name.casefold() == STYLE_TABLE:
        raise InputError(f"QGIS keeps its styles in {STYLE_TABLE}. Give the layer another name.")
    with explaining_failure(file.name, "a GeoPackage"):
        names = list(pyogrio.list_layers(file)[:, 0]) if file.exists() else []
        same = next((other for other in names if other.casefold() == name.casefold()), None)
        if same and not set(pyogrio.read_info(file, layer=same)["fields"]) <= set(layer.columns):
            raise InputError(
                f"{file.name} has a layer {same} with other columns, which would be lost. Name a "
                f"new layer, as in {file.name}#results, or write to another file."
            )
        layer.to_file(
            file,
            layer=same or name,
            promote_to_multi=layer.geom_type.nunique() > 1,  # QGIS wants one type to a layer
            dataset_options={"VERSION": "1.2"},  # GDAL 3.6 warns about the default, 1.4
        )
        save_styles(file, same or name, styles)
    if others := [other for other in names if other not in (same, STYLE_TABLE)]:
        note(f"{file.name}: the layer {name} was written beside {few(others)}.")
