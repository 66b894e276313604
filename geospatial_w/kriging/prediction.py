"""Ordinary and universal kriging."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ..core.alignment.ids import area_index
from ..core.arguments import gathered
from ..core.results import Result, format_number, keeps_notes, to_jsonable
from ..errors import InputError, caution, counted, few, note
from ..geometry.space import Length, own_points, shapes_of
from .fitting import LAGS, Estimator, ModelName, Recipe
from .grids import Grid
from .kriger import Kriger
from .sites import Sites
from .variograms import Variogram


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class KrigingResult(Result):
    """Kriged predictions with their standard errors, as `krige` returns them.

    Attributes
    ----------
    variable : str
        The column that was predicted.
    variogram : Variogram
        The variogram that was used, with its leave-one-out check on these samples.
    table : geopandas.GeoDataFrame
        One row for each target, under the target's id and with its geometry. ``prediction`` and
        ``std_error`` are both in the variable's unit, and are NaN for a target without a geometry.
        On a grid, the targets are the centres of the cells inside the areas. They are numbered from
        ``"1"``, and the columns ``x`` and ``y`` hold their coordinates in the CRS of the areas.
    grid : Grid or None
        The layout of the cells, if the targets were a grid.
    """

    variable: str
    variogram: Variogram
    table: gpd.GeoDataFrame
    grid: Grid | None
    _kriger: Kriger

    def leave_one_out(self) -> pd.Series:
        """Predict each sample from the others, under the same variogram.

        Returns
        -------
        pandas.Series
            The predictions in the variable's unit, indexed by the ids of the areas that have a
            value. Samples that share a place are left out together.
        """
        return self._kriger.leave_one_out()

    def _data(self) -> dict[str, Any]:
        rows = self.table.drop(columns="geometry").to_dict("records")
        predictions = [
            {"id": str(name), **row} for name, row in zip(self.table.index, rows, strict=True)
        ]
        return {"variogram": self.variogram._data(), "predictions": to_jsonable(predictions)}

    def _text(self) -> str:
        sites = self._kriger.sites
        kind = f"Universal kriging with trend {sites.trend}" if sites.trend else "Ordinary kriging"
        return (
            f"{kind}, from {len(sites):,} places to {len(self.table):,}\n"
            f"{self.variogram._text()}\n"
            f"predictions {_span(self.table['prediction'])}; "
            f"standard errors {_span(self.table['std_error'])}"
        )


def _span(values: pd.Series | np.ndarray) -> str:
    return f"{format_number(values.min())} to {format_number(values.max())}"


@keeps_notes
def krige(
    areas: gpd.GeoDataFrame,
    variable: str,
    *,
    at: gpd.GeoDataFrame | None = None,
    grid: int | None = None,
    trend: str | None = None,
    variogram: ModelName | Variogram = "auto",
    neighbours: int | None = None,
    points: gpd.GeoDataFrame | None = None,
    estimator: Estimator = "classical",
    cutoff: Length | None = None,
    lags: int = LAGS,
    nugget: float | None = None,
    partial_sill: float | None = None,
    range: Length | None = None,
) -> KrigingResult:
    """Predict a variable where it was not measured, with standard errors.

    Each prediction is the weighted mean of the samples that is unbiased and has the least variance
    under the variogram. Without `at` or `grid`, the targets are the areas that lack a value.

    Parameters
    ----------
    areas
        The samples: points, or polygons that stand at their centroids.
    variable
        The column to predict.
    at
        A layer of targets: points, or polygons that stand at their centroids.
    grid
        The targets are a grid with this many cells on its longer side, clipped to the areas.
    trend
        ``"xy"`` or a formula's right side, for universal kriging. Targets need its columns too.
    variogram
        ``"auto"`` chooses by leave-one-out errors. Or a model's name, or what the function
        `variogram` returned; either gets a caution if it fails the leave-one-out check.
    neighbours
        Use only each target's nearest samples: by default all, or 50 of more than 2,000.
    points
        Points to measure from in place of centroids, with the areas' ids.
    estimator
        ``"robust"`` fits the variogram to Cressie and Hawkins's estimates.
    cutoff
        The variogram's longest lag, as in ``"200km"``.
    lags
        The variogram's number of lags.
    nugget
        Fixes the variogram's nugget.
    partial_sill
        Fixes its partial sill.
    range
        Fixes its range, as in ``"80km"``. With all three fixed, ``"auto"`` means gaussian.

    Returns
    -------
    KrigingResult
        Its ``table`` is a GeoDataFrame with a row for each target, and the columns ``prediction``
        and ``std_error`` in the variable's unit. Its ``variogram`` is the one that was used.

    See Also
    --------
    variogram : Fit and inspect the variogram first.
    plot_kriging : Map the predictions or their standard errors.
    cross_validate : Compare kriging with spatial regression.

    Notes
    -----
    Let C be the covariances among the samples under the variogram, and c their covariances with the
    target. Let F and f be the trend's terms at the samples and at the target; in ordinary kriging
    the only term is a constant. The weights w and the Lagrange multipliers m solve::

        C w + F m = c        F'w = f

    The prediction is w'y, and its variance is ``nugget + partial_sill - w'c - m'f``. These are the
    standard equations, and the results are checked against R's gstat. The standard error treats the
    variogram as known. A polygon is predicted at its centroid, and not as a mean over its area.

    Examples
    --------
    >>> import geospatial_w as gw
    >>> counties, _ = gw.load_sample()
    >>> list(krige(counties.iloc[3:], "PctPov", at=counties.iloc[:3]).table.columns)
    ['prediction', 'std_error', 'geometry']
    """
    if at is not None and grid is not None:
        raise InputError("Predict either --at a layer or on a --grid, not both.")
    recipe = gathered(Recipe, locals())
    sites = Sites.of(areas, variable, trend, points)
    cells = None if grid is None else Grid.over(sites, grid)
    if cells is None and at is None:
        at = _without_a_value(areas, variable, points)
    kriger = Kriger.of(sites, variogram, neighbours, recipe)
    table = _at_layer(kriger, at) if cells is None else _on_grid(kriger, cells, areas)
    _check_overshoot(sites, table)
    return KrigingResult(
        variable=variable, variogram=kriger.model, table=table, grid=cells, _kriger=kriger
    )


def _without_a_value(
    areas: gpd.GeoDataFrame, variable: str, points: gpd.GeoDataFrame | None
) -> gpd.GeoDataFrame:
    targets = areas[areas[variable].isna()]
    if targets.empty:
        raise InputError(
            f"Every area has a value of {variable}. Say where to predict, with --at or --grid."
        )
    if points is None:
        return targets
    return targets.assign(**{targets.geometry.name: own_points(targets, points).geometry.array})


def _on_grid(kriger: Kriger, grid: Grid, areas: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    sites = kriger.sites
    xy = grid.xy
    covariates = areas.iloc[grid.area[grid.inside]] if sites.coding else areas
    table = kriger.predict(xy, sites.drift_at(xy, covariates))
    centres = gpd.points_from_xy(*xy.T, crs=sites.plane.crs)
    if areas.crs is not None:
        centres = centres.to_crs(areas.crs)
    ids = pd.RangeIndex(1, len(xy) + 1, name="cell").astype(str)
    return gpd.GeoDataFrame(table.assign(x=centres.x, y=centres.y).set_axis(ids), geometry=centres)


def _at_layer(kriger: Kriger, targets: gpd.GeoDataFrame | gpd.GeoSeries) -> gpd.GeoDataFrame:
    sites = kriger.sites
    if isinstance(targets, gpd.GeoSeries):
        targets = targets.to_frame("geometry")
    shapes_of(targets)
    ids = area_index(targets)
    xy = sites.locate(targets)
    if (lost := ~np.isfinite(xy).all(axis=1)).any():
        note(
            f"No prediction for {counted(lost.sum(), 'target')} without a geometry: "
            f"{few(ids[lost])}."
        )
    middle = (sites.xy.min(axis=0) + sites.xy.max(axis=0)) / 2
    longer_side = np.ptp(sites.xy, axis=0).max()
    if (far := (np.abs(xy - middle) > longer_side).any(axis=1)).any():
        caution(
            "Far outside the sampled region, so little more than the mean or trend: "
            f"{few(ids[far])}."
        )
    table = kriger.predict(xy, sites.drift_at(xy, targets)).set_axis(ids)
    return gpd.GeoDataFrame(table, geometry=targets.geometry.array)


def _check_overshoot(sites: Sites, table: pd.DataFrame) -> None:
    """Leaving samples out cannot show what a smooth model or a trend does far from all of them."""
    allowance = np.ptp(sites.values) / 2
    predictions = table["prediction"]
    beyond = (predictions < sites.values.min() - allowance) | (
        predictions > sites.values.max() + allowance
    )
    if beyond.any():
        caution(
            f"The samples of {sites.variable} run from {_span(sites.values)}, but the predictions "
            f"from {_span(predictions)}. Those far beyond are extrapolated by the variogram or the "
            f"trend: {few(table.index[beyond])}. Compare with --variogram exponential and no "
            "--trend."
        )
