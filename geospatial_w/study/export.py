"""Saving a result beside the areas that it is about."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, TypeGuard

import pandas as pd

from ..core.alignment.rows import by_area
from ..errors import InputError
from ..explore.local_moran import LisaResult
from ..io.export import write_area_table
from ..io.files import FilePath, tracking_inputs
from .agreement import AgreementResult

if TYPE_CHECKING:
    from ..kriging.prediction import KrigingResult
else:  # geow lisa should not wait for kriging's libraries
    KrigingResult = Annotated[Any, "KrigingResult"]


def write_results(
    result: LisaResult | Mapping[str, LisaResult] | AgreementResult | KrigingResult,
    path: FilePath,
    *,
    areas: pd.DataFrame | None = None,
) -> None:
    """Write a row for each area, as ``geow lisa -o`` and ``geow krige -o`` do.

    Parameters
    ----------
    result
        What `lisa`, `agreement` or `krige` returned. Several results of `lisa` stand side by
        side, in columns such as ``cluster_2018``.
    path
        A csv, gpkg, geojson, shp or parquet file. A GeoPackage keeps its other layers, and
        ``"maps.gpkg#clusters"`` names the new one. The file of `areas` is never replaced.
    areas
        Gives the rows their names and shapes. Without it, clusters can be written as CSV only.

    Returns
    -------
    None
        The file at `path` gets a row for each area or kriging target. A row holds the id, the name
        if `areas` has one, and the columns of the result's ``table``. Every format but CSV holds
        the shapes too, and a GeoPackage also gets styles for QGIS.
    """
    if isinstance(result, Mapping) and len(result) == 1:
        (result,) = result.values()
    if isinstance(result, Mapping) and result:
        _write_side_by_side(result, path, areas)
        return
    if not (isinstance(result, LisaResult | AgreementResult) or _is_kriged(result)):
        raise InputError("write_results takes the result of lisa(), agreement() or krige().")
    table = result.table.drop(columns="geometry", errors="ignore")
    statistic = result.statistic if isinstance(result, LisaResult) else None
    if areas is None:
        write_area_table(table, result.table, path)
        return
    with tracking_inputs(areas):
        write_area_table(by_area(areas, table), areas, path, statistic=statistic)


def _is_kriged(result: object) -> TypeGuard[KrigingResult]:
    from ..kriging import prediction

    return isinstance(result, prediction.KrigingResult)


def _write_side_by_side(
    results: Mapping[str, LisaResult], path: FilePath, areas: pd.DataFrame | None
) -> None:
    if areas is None or not all(isinstance(each, LisaResult) for each in results.values()):
        raise InputError("Several results must be those of lisa(), and need areas=.")
    tables = [by_area(areas, each.table).add_suffix(f"_{name}") for name, each in results.items()]
    table = _with_no_data(pd.concat(tables, axis=1))
    statistics = {each.statistic for each in results.values()}
    statistic = statistics.pop() if len(statistics) == 1 else None
    with tracking_inputs(areas):
        write_area_table(table, areas, path, statistic=statistic)


def _with_no_data(table: pd.DataFrame) -> pd.DataFrame:
    """An area that a period lacks has no data in it."""
    return table.fillna({name: "no data" for name in table if name.startswith("cluster_")})
