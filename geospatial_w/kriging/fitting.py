"""Fitting the variogram that was asked for, or choosing one."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import geopandas as gpd
import numpy as np
import pandas as pd

from ..core.arguments import gathered
from ..core.results import keeps_notes
from ..errors import InputError, caution, choose, note
from ..geometry.space import Length, parse_length
from ..spelling import keywords_for
from . import calibration, likelihood
from .lags import LONGEST_RANGE, empirical, least_squares
from .sites import Sites
from .variograms import SHAPES, Check, Parameters, Variogram

ModelName = Literal["auto", "exponential", "spherical", "matern", "gaussian"]
Estimator = Literal["classical", "robust"]
LAGS = 15
MOST_LAGS = 1000
_CUTOFF = 0.33333  # of the samples' diagonal, as in gstat
# Leaving one sample out says little of wider gaps, in which a Gaussian model that is not quite
# right is the most overconfident. So it must win by this much, in the scores' sum.
_GAUSSIAN_HANDICAP = 10
_TIE = 1e-3  # in the scores' sum; the rougher model wins a tie
_LEAST_GAIN = 0.02  # in RMSE over the trend alone


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """What the user said of the variogram. The function `variogram` explains each field."""

    estimator: Estimator = "classical"
    cutoff: Length | None = None
    lags: int = LAGS
    nugget: float | None = None
    partial_sill: float | None = None
    range: Length | None = None

    def __post_init__(self) -> None:
        choose("--estimator", self.estimator, ("classical", "robust"))
        if not (isinstance(self.lags, int | np.integer) and 1 <= self.lags <= MOST_LAGS):
            raise InputError(
                f"--lags cannot be {self.lags}. Give a whole number from 1 to {MOST_LAGS:,}."
            )
        for option, sill in (("--nugget", self.nugget), ("--partial-sill", self.partial_sill)):
            if sill is not None and not 0 <= sill < math.inf:
                raise InputError(f"{option} cannot be {sill}. Give a finite number, 0 or more.")
        if self.nugget == 0 and self.partial_sill == 0:
            raise InputError("--nugget and --partial-sill cannot both be zero. Raise one.")

    def stated(self) -> list[str]:
        """The fields that are not at their defaults."""
        defaults = vars(Recipe())
        return [name for name, value in vars(self).items() if value != defaults[name]]


@keeps_notes
def fit_variogram(sites: Sites, model: str, recipe: Recipe) -> Variogram:
    """Fit and check a variogram. Its notes are those of this step alone."""
    choose("--variogram", model, ["auto", *SHAPES])
    fixed = Parameters(
        nugget=recipe.nugget,
        partial_sill=recipe.partial_sill,
        range=None if recipe.range is None else parse_length(recipe.range, sites.source),
    )
    _check_scale(sites, fixed)
    cutoff = _CUTOFF * sites.diagonal
    if recipe.cutoff is not None:
        cutoff = parse_length(recipe.cutoff, sites.source)
    table = empirical(sites.xy, sites.residuals, cutoff, recipe.lags)

    if model == "auto" and fixed.all_fixed:
        note("With every parameter fixed, the variogram is gaussian. See --variogram.")
        model = "gaussian"
    if model == "auto":
        fitted = _best(sites, table, recipe, fixed)
    elif fixed.all_fixed:
        fitted = _assembled(sites, model, fixed, table)
    else:
        parameters = least_squares(table, recipe.estimator, model, fixed)
        fitted = _assembled(sites, model, parameters, table)

    fitted = calibration.checked(sites, fitted, chosen=model == "auto" and fixed.all_free)
    if fixed.range is None and len(table):
        longest = min(LONGEST_RANGE * table["distance"].max(), 2 * sites.diagonal)
        if fitted.range > 0.99 * longest:
            advice = "" if sites.trend else " Try --trend xy."
            note(
                "The variogram rises without levelling off, so its range and sill mean little."
                + advice
            )
    if _is_level(fitted) or (model == "auto" and _gains_nothing(fitted.check)):
        caution(
            f"The variogram of {sites.variable} is all or nearly all nugget: near places are "
            "hardly more alike than far ones, so kriging does little more than return the mean or "
            "trend."
        )
    return fitted


def _check_scale(sites: Sites, fixed: Parameters) -> None:
    """Refuse a parameter so far from the data's scale that the arithmetic would lose it."""
    variance = float(sites.residuals.var())
    for option, value, what, scale in (
        ("--nugget", fixed.nugget, f"the variance of {sites.variable}", variance),
        ("--partial-sill", fixed.partial_sill, f"the variance of {sites.variable}", variance),
        ("--range", fixed.range, "the samples' diagonal", sites.diagonal),
    ):
        if value and not 1e-30 < value / scale < 1e30:
            raise InputError(
                f"{option} cannot be {value:g}, since {what} is {scale:.4g}. Check its units."
            )


def _assembled(sites: Sites, model: str, parameters: Parameters, table: pd.DataFrame) -> Variogram:
    if not (parameters.nugget or parameters.partial_sill):
        raise InputError(
            f"{sites.variable} is the same at all places within the cut-off. Lengthen --cutoff."
        )
    assert parameters.range is not None
    return Variogram(
        variable=sites.variable,
        model=model,
        nugget=float(parameters.nugget or 0),
        partial_sill=float(parameters.partial_sill or 0),
        range=parameters.range,
        unit=sites.unit,
        variance=float(sites.residuals.var(ddof=1)),
        table=table,
    )


def _best(sites: Sites, table: pd.DataFrame, recipe: Recipe, fixed: Parameters) -> Variogram:
    """Fit every model, and keep the one with the lowest leave-one-out score."""
    if recipe.estimator == "robust":
        fits = {model: least_squares(table, "robust", model, fixed) for model in SHAPES}
    else:
        if {"cutoff", "lags"} & set(recipe.stated()):
            note(
                "--cutoff and --lags shape only the table and its plot, since the chosen variogram "
                "is fitted to the samples themselves. Name a --variogram to fit it to the lags."
            )
        groups = likelihood.groups_of(sites)
        fits = {model: likelihood.most_likely(sites, groups, model, fixed) for model in SHAPES}

    candidates = []
    scores = []
    for model, parameters in fits.items():
        candidate = _assembled(sites, model, parameters, table)
        outcome = calibration.check(sites, candidate)
        score = outcome.score
        if not (fixed.nugget or fixed.partial_sill):
            # Scaling both sills by the squared ratio calibrates the errors and leaves the
            # predictions as they are. Models are compared so; but standard errors are only ever
            # widened, since narrowing them to fit the samples fails between clusters of samples.
            squared_ratio = outcome.error_ratio**2
            score += math.log(squared_ratio) + 1 - squared_ratio
            if squared_ratio > 1:
                candidate = replace(
                    candidate,
                    nugget=candidate.nugget * squared_ratio,
                    partial_sill=candidate.partial_sill * squared_ratio,
                )
        candidates.append(candidate)
        scores.append(outcome.n * score + (_GAUSSIAN_HANDICAP if model == "gaussian" else 0))
    return candidates[int(np.argmax(np.array(scores) <= min(scores) + _TIE))]


def _is_level(fitted: Variogram) -> bool:
    """Whether the model has all but reached its height at the first lag."""
    curve = fitted(fitted.table["distance"].to_numpy())
    if len(curve) < 2:
        return False
    mean = np.average(curve, weights=fitted.table["pairs"])
    level = curve[0] > 0.8 * curve[-1] or mean > 0.99 * curve[-1]
    # Dense samples can be alike over distances shorter than the first lag.
    return bool(level) and not (fitted.check and fitted.check.rmse < 0.9 * fitted.check.trend_rmse)


def _gains_nothing(outcome: Check | None) -> bool:
    return outcome is not None and outcome.rmse > (1 - _LEAST_GAIN) * outcome.trend_rmse


@keywords_for(variogram="model")
@keeps_notes
def variogram(
    areas: gpd.GeoDataFrame,
    variable: str,
    model: ModelName = "auto",
    *,
    trend: str | None = None,
    points: gpd.GeoDataFrame | None = None,
    estimator: Estimator = "classical",
    cutoff: Length | None = None,
    lags: int = LAGS,
    nugget: float | None = None,
    partial_sill: float | None = None,
    range: Length | None = None,
) -> Variogram:
    """Describe how the difference between two places grows with their distance.

    The variogram is gamma(h) = nugget + partial_sill * shape(h / range), half the expected squared
    difference at distance h. Each one is checked by predicting every sample from the others, and
    gets a caution if the errors are larger than it claims.

    Parameters
    ----------
    areas
        The samples: points, or polygons that stand at their centroids. Longitude and latitude are
        measured in metres.
    variable
        The column to study. Rows without a value are left out.
    model
        ``"auto"`` fits each model by restricted maximum likelihood, keeps the one with the best
        leave-one-out errors, and raises its sills if those errors are larger than it claims. A
        named model is fitted to the lags by least squares, weighted by their pairs, as in gstat.
    trend
        ``"xy"`` or a formula's right side. The variogram is that of what the trend leaves.
    points
        Points to measure from in place of centroids, with the areas' ids.
    estimator
        ``"robust"`` fits Cressie and Hawkins's estimates, which resist outliers, by least squares.
    cutoff
        The longest lag, as in ``"200km"``. By default a third of the samples' diagonal.
    lags
        The number of lags, from 1 to 1,000.
    nugget
        Fixes the jump at distance zero, in the variable's units squared.
    partial_sill
        Fixes the rise above the nugget.
    range
        Fixes the range, as in ``"80km"``. With all three fixed, ``"auto"`` means gaussian.

    Returns
    -------
    Variogram
        The fitted model with its nugget, partial sill and range, the empirical variogram by lag,
        and the leave-one-out check. The nugget and sill are in the variable's unit squared, and
        distances are in the result's ``unit``.

    See Also
    --------
    plot_variogram : Draw the estimates and the fitted curve.
    krige : Predict with the variogram.

    Notes
    -----
    The models are those of R's gstat. With t = h / range, their shapes are::

        exponential   1 - exp(-t)
        spherical     1.5 t - 0.5 t**3 up to t = 1, and 1 beyond
        matern        1 - (1 + t) exp(-t), which is gstat's Mat with kappa = 1.5
        gaussian      1 - exp(-t**2)

    For a lag of N pairs whose values differ by d, the classical estimate and Cressie and Hawkins's
    robust estimate of the semivariance are::

        classical = mean(d**2) / 2
        robust    = mean(sqrt(|d|))**4 / (0.457 + 0.494 / N) / 2

    Examples
    --------
    >>> import geospatial_w as gw
    >>> counties, _ = gw.load_sample()
    >>> variogram(counties, "PctPov", "spherical", range="150km").range
    150000.0
    >>> 0.9 < variogram(counties, "PctPov").check.coverage < 0.99
    True
    """
    recipe = gathered(Recipe, locals())
    return fit_variogram(Sites.of(areas, variable, trend, points), model, recipe)
