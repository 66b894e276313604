"""Kriging against autoregression, by leave-one-out error (Montes-Rojas 2012)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import geopandas as gpd
import numpy as np
import pandas as pd

from ..core.alignment.ids import area_index
from ..core.arguments import gathered
from ..core.flows import Flows
from ..core.matrix import Weights
from ..core.results import Result, format_number, keeps_notes, text_table, to_jsonable
from ..errors import InputError, caution, counted, few, note, notes_under
from ..geometry.space import Length
from ..kriging.fitting import LAGS, Estimator, ModelName, Recipe
from ..kriging.kriger import Kriger
from ..kriging.sites import Sites
from ..kriging.variograms import Variogram
from ..models.fitting import fit
from ..models.spec import Spec
from ..selection.candidates import common_designs
from ..weights.builder import Builder


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Result):
    """The leave-one-out errors of several methods, as `cross_validate` returns them.

    Attributes
    ----------
    variable : str
        The column that was predicted.
    errors : pandas.DataFrame
        The observed value less the prediction, in the variable's unit. There is a row for each area
        that every method could predict, indexed by id, and a column for each method. The methods
        are ``"ordinary kriging"``, ``"universal kriging"`` and ``"ols"``, and for each matrix a
        pair such as ``"error, queen"`` and ``"lag, queen"``.
    """

    variable: str
    errors: pd.DataFrame

    @property
    def table(self) -> pd.DataFrame:
        """The errors summarised in a DataFrame with a row for each method, the lowest rmse first.

        The columns are the root mean squared error ``rmse``, the mean absolute error ``mae``, and
        ``mean_error``, which is positive if a method predicts too low. All are in the variable's
        unit.
        """
        errors = self.errors
        columns = {
            "rmse": np.sqrt((errors**2).mean()),
            "mae": errors.abs().mean(),
            "mean_error": errors.mean(),
        }
        return pd.DataFrame(columns).sort_values("rmse", kind="stable").rename_axis("method")

    def _data(self) -> dict[str, Any]:
        return to_jsonable(
            {"n": len(self.errors), "leave_one_out": self.table.reset_index().to_dict("records")}
        )

    def _text(self) -> str:
        rows = [[name, *map(format_number, row)] for name, row in self.table.iterrows()]
        table = text_table([["method", "RMSE", "MAE", "mean error"], *rows])
        return f"Leave-one-out errors of {self.variable}, {len(self.errors):,} areas\n{table}"


def default_specs(builder: Builder) -> list[str]:
    """The paper's three."""
    return ["queen", "idw", *(f"flows@{label}" if label else "flows" for label in builder.tables)]


@keeps_notes
def cross_validate(
    areas: gpd.GeoDataFrame,
    variable: str,
    weights: Mapping[str, Weights] | None = None,
    *,
    flows: Flows | Mapping[str, Flows] | None = None,
    trend: str = "xy",
    variogram: ModelName | Variogram = "auto",
    neighbours: int | None = None,
    points: gpd.GeoDataFrame | None = None,
    transform: Literal["row", "none", "spectral", "minmax"] = "row",
    estimator: Estimator = "classical",
    cutoff: Length | None = None,
    lags: int = LAGS,
    nugget: float | None = None,
    partial_sill: float | None = None,
    range: Length | None = None,
) -> Validation:
    """Compare kriging and autoregression by predicting each area from all the others.

    The methods are ordinary and universal kriging, OLS on the `trend`, and the error and lag
    models under each of `weights`. They are held to the same terms. All predict the same areas.
    Each estimates its mean or trend again without the area, and keeps the spatial parameters (the
    variogram, rho or lambda) that it estimated from the whole sample.

    Parameters
    ----------
    areas
        The polygons or points, with the variable.
    variable
        The column to predict.
    weights
        Graphs by name. By default queen, inverse distance and any `flows`.
    flows
        Commuting flows, or several by label, for the default weights.
    trend
        ``"xy"`` or a formula's right side, for every method but ordinary kriging.
    variogram
        ``"auto"``, a model's name, or what the function `variogram` returned.
    neighbours
        Krige from only this many nearest samples.
    points
        Points to measure from in place of centroids, with the areas' ids.
    transform
        How the weights are scaled.
    estimator
        ``"robust"`` fits the variograms to Cressie and Hawkins's estimates.
    cutoff
        The variograms' longest lag, as in ``"200km"``.
    lags
        The variograms' number of lags.
    nugget
        Fixes the variograms' nugget.
    partial_sill
        Fixes their partial sill.
    range
        Fixes their range, as in ``"80km"``.

    Returns
    -------
    Validation
        Its ``errors`` hold the observed value less the prediction, by area and method. Its
        ``table`` ranks the methods by their root mean squared error.

    Notes
    -----
    With e_i the error in predicting area i from the others, a method's root mean squared error is
    ``sqrt(mean(e_i**2))``, and its mean absolute error is ``mean(|e_i|)``. The comparison follows
    Montes-Rojas (2012). It does not test whether the methods differ by more than chance.
    """
    recipe = gathered(Recipe, locals())
    if weights is None:
        weights = _default_weights(Builder(areas, flows, points=points))
    if not isinstance(weights, Mapping) or not weights or not trend:
        raise InputError(
            'cross_validate takes weights by name, as in {"queen": queen}, and a trend.'
        )
    areas = areas.set_axis(area_index(areas))
    areas = areas.iloc[np.sort(Sites.of(areas, variable, trend, points).rows)]
    shared = common_designs(f"`{variable}` ~ 1", areas, weights, Spec("error", transform=transform))
    areas = areas[areas.index.isin(shared[0].labels)]

    predictions = {}
    with_trend = Sites.of(areas, variable, trend, points)
    level = Sites.of(areas, variable, None, points)
    for name, sites in (("ordinary kriging", level), ("universal kriging", with_trend)):
        with notes_under(name):
            predictions[name] = Kriger.of(sites, variogram, neighbours, recipe).leave_one_out()
    if len(level) < len(areas):
        caution(
            "Kriging leaves out together the samples that share a place, while the regressions "
            "leave out one at a time, which is easier. Keep one row for each place."
        )

    data, terms = _regressors(areas, with_trend)
    formula = f"`{variable}` ~ {terms}"
    predictions["ols"] = fit(formula, data, next(iter(weights.values())), "ols").predict("loo")
    for model in ("error", "lag"):
        for label, graph in weights.items():
            with notes_under(f"{model}, {label}"):
                fitted = fit(formula, data, graph, model, transform=transform)
                predictions[f"{model}, {label}"] = fitted.predict("loo")

    observed = areas[variable].to_numpy(float)
    errors = pd.DataFrame(
        {name: observed - values.to_numpy() for name, values in predictions.items()},
        area_index(areas),
    )
    if (lacking := errors.isna().any(axis=1)).any():
        note(
            f"Some methods cannot predict {counted(lacking.sum(), 'area')} from the others, so "
            f"none is judged there: {few(errors.index[lacking])}."
        )
    return Validation(variable, errors[~lacking])


def _default_weights(builder: Builder) -> dict[str, Weights]:
    weights: dict[str, Weights] = {}
    for spec in default_specs(builder):
        label = f"{spec} (simulated flows)" if builder.is_simulated(spec) else spec
        weights[label] = builder.raw(spec).to_graph()
    return weights


def _regressors(areas: gpd.GeoDataFrame, sites: Sites) -> tuple[gpd.GeoDataFrame, str]:
    """The data and the right side that give a regression the trend of universal kriging."""
    if sites.trend != "xy":
        return areas, str(sites.trend)
    x, y = sites.by_row(sites.xy - sites.xy.mean(axis=0)).T
    return areas.assign(x_coordinate=x, y_coordinate=y), "x_coordinate + y_coordinate"
