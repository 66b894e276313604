"""Fitting a model by formula."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..core.choices import Transform
from ..core.matrix import Matrix, Weights
from ..core.parallel import blas_threads
from ..core.results import keeps_notes
from ..errors import IntervalCaution, caution, collect_notes, counted, note
from . import lagged_intercept
from .design import Design
from .estimate import Estimate
from .estimators import engines
from .inference import bias, heteroskedasticity
from .inference.residual_tests import check_between_areas, check_within_areas
from .inference.wald import UnknownTerm
from .numerics.logdet import LogDeterminant
from .panels.dynamic import check_stability
from .prediction import Predictor
from .preparation import prepare
from .result import Fit
from .spec import Effects, Engine, Intervals, LagWeights, Method, Model, Spec, Terms

_FEW_ROWS = 100
_FEW_PERIODS = 10  # with fewer, area effects take over 5% off the standard errors


@keeps_notes
def fit(
    formula: str,
    data: pd.DataFrame,
    weights: Weights,
    model: Model = "lag",
    *,
    method: Method | None = "ml",
    engine: Engine | None = "auto",
    transform: Transform | None = "row",
    robust: bool | None = False,
    lag_terms: Terms | None = None,
    lag_weights: LagWeights | None = None,
    lag_intercept: bool | None = None,
    endog: Terms | None = None,
    instruments: Terms | None = None,
    lag_instruments: Terms | None = None,
    filter_instruments: bool | None = True,
    time: str | None = None,
    effects: Effects | None = None,
    balance: bool | None = False,
    lee_yu: bool | None = False,
    regime: str | None = None,
    grouped: bool | None = False,
    cluster: str | None = None,
    conley: str | float | None = None,
    case_weights: str | None = None,
    test: str | Sequence[str] | None = None,
    intervals: Intervals | None = "simulated",
    dynamic: bool | None = False,
    bias_correction: bool | None = True,
) -> Fit:
    """Fit ``y = rho Wy + X beta + WX theta + u``, with ``u = lambda Wu + e``, or a part of it.

    Rows meet areas by id. Rows with a missing value leave the data and W together, and W is then
    standardised. Islands stay, with a lag of zero. None for an option means its default.

    Parameters
    ----------
    formula
        As in ``"log(y) ~ x1 + C(kind) + `a name`"``.
    data
        One row for each area; several under `time` or `grouped`.
    weights
        A libpysal Graph or W.
    model
        ols, slx (WX), lag (Wy), error, durbin (Wy, WX), sdem (WX, error), sac (Wy, error), gns
        (all three), or gs2sls (Wy and error, by instruments).
    method
        ml, or gmm: instruments and moments, robust to heteroskedasticity.
    engine
        Who maximises the likelihood: spreg, sparse (ours), or auto, which takes spreg where it is
        right and quick. `Fit.engine` says which it was.
    transform
        How W is scaled: row, none, spectral or minmax.
    robust
        Standard errors that allow each row its own variance.
    lag_terms
        The terms that get a lag; by default all.
    lag_weights
        Weights by name that lag X in place of W, with one set of lags for each.
    lag_intercept
        Whether the row sums of W are a regressor, which frees the estimates from the origins of y
        and x. By default a model with Wy or WX gets the dummy ``island`` if W is row-standardised
        and has islands, and a model with WX gets ``W_Intercept`` under any other scaling.
    endog
        Endogenous terms of the formula, for ols, slx, gs2sls or `method` gmm.
    instruments
        Outside instruments.
    lag_instruments
        The columns whose lags are instruments; in a model with Wy, by default the exogenous terms.
    filter_instruments
        For gs2sls, whether the last step filters the instruments. Rincke does, spreg does not.
    time
        The column that holds a panel's periods.
    effects
        none, unit, time, twoway or random. The default is unit in a panel, random if `grouped`.
    balance
        Keep only the areas that have every period.
    lee_yu
        Correct the bias that a panel's fixed effects leave.
    regime
        A true-or-false column that gives each regime its own rho.
    grouped
        Case's model of several rows, such as households, in each area.
    cluster
        The column, or the name of the index, within whose values errors may be correlated.
    conley
        The distance within which errors may be correlated, as in ``"200km"`` or
        ``"200km:uniform"``. `data` must then have a geometry.
    case_weights
        The column that holds each row's precision, such as its population.
    test
        Linear restrictions to test jointly, as in ``"a = b, c = 0"``, or a list of such tests.
    intervals
        How the impacts get their intervals and p-values: simulated, or delta, whose intervals are
        symmetric and too narrow in small samples.
    dynamic
        In a panel, add last period's y and Wy, as the terms ``y_lag`` and ``W_y_lag``.
    bias_correction
        Whether a dynamic model is corrected for the bias that its area effects cause.

    Examples
    --------
    >>> import geospatial_w as gw
    >>> counties, _ = gw.load_sample()
    >>> result = fit("PctPov ~ PctBlack + PctBach", counties, gw.contiguity(counties), "durbin")
    >>> list(result.tidy().index)
    ['Intercept', 'PctBlack', 'PctBach', 'W_PctBlack', 'W_PctBach', 'rho']
    """
    options = {
        "method": method,
        "engine": engine,
        "transform": transform,
        "robust": robust,
        "lag_terms": lag_terms,
        "lag_weights": lag_weights,
        "lag_intercept": lag_intercept,
        "endog": endog,
        "instruments": instruments,
        "lag_instruments": lag_instruments,
        "filter_instruments": filter_instruments,
        "time": time,
        "effects": effects,
        "balance": balance,
        "lee_yu": lee_yu,
        "regime": regime,
        "grouped": grouped,
        "cluster": cluster,
        "conley": conley,
        "case_weights": case_weights,
        "intervals": intervals,
        "dynamic": dynamic,
        "bias_correction": bias_correction,
    }
    fitted = fit_design(prepare(formula, data, Matrix.of(weights), Spec.of(model, options)))
    return with_tests([fitted], test)[0]


def with_tests(fits: Sequence[Fit], tests: str | Sequence[str] | None) -> list[Fit]:
    """Each fit with the Wald tests whose coefficients it has. Some fit must have them."""
    tested = list(fits)
    for text in dict.fromkeys([tests] if isinstance(tests, str) else tests or []):
        refusals = []
        for place, fitted in enumerate(tested):
            try:
                tested[place] = fitted._with_test(text)
            except UnknownTerm as error:
                refusals.append(error)
        if len(refusals) == len(fits):
            raise refusals[-1]
        if refusals:
            note(f"--test {text!r} skips {counted(len(refusals), 'model')} without its terms.")
    return tested


def fit_design(design: Design) -> Fit:
    """The fit, which carries the notes of the design and of its own making."""
    with collect_notes(relay=True) as notes:
        lagged_intercept.report(design)
        logdet = engines.logdet_of(design)
        # Between sparse steps idle threads spin, which slows the one that works.
        with blas_threads(None if logdet.long_range else 1):
            estimate = engines.estimate(design, logdet)
        _check_precision(design, estimate, logdet)
        _check_rows(design)
        _check_periods(design)
        bias.report(design, estimate, logdet)
        heteroskedasticity.report(design, estimate, Predictor(design, estimate, logdet).residuals)
        check_between_areas(design, estimate, logdet)
        check_within_areas(design, estimate, logdet)
        check_stability(design, estimate, logdet)
        stable = engines.is_stable(design, estimate, logdet)
    names = pd.Index([*design.names, *design.spatial_names], name="term")
    return Fit(
        formula=design.formula,
        model=design.spec.model,
        method=_method(design.spec),
        engine=estimate.engine,
        n=len(design.y),
        loglik=estimate.loglik,
        aic=2 * design.parameter_count - 2 * estimate.loglik,
        sigma2=estimate.sigma2,
        sigma2_group=estimate.sigma2_group,
        coefficients=pd.Series(estimate.values, names, name="estimate"),
        covariance=pd.DataFrame(estimate.covariance, names, names),
        first_stage=estimate.first_stage,
        local_maxima=estimate.maxima,
        notes=(*design.notes, *notes),
        _design=design,
        _estimate=estimate,
        _logdet=logdet,
        _stable=stable,
    )


def _method(spec: Spec) -> str:
    if not spec.has_likelihood:
        name = "GMM" if spec.has_lambda and spec.model != "gs2sls" else "two-stage least squares"
    elif spec.has_rho or spec.has_lambda or spec.effects == "random":
        name = "maximum likelihood"
    else:
        name = "least squares"
    return name if spec.errors == "classical" else f"{name} with {spec.errors} errors"


def _check_precision(design: Design, estimate: Estimate, logdet: LogDeterminant) -> None:
    errors = np.sqrt(estimate.covariance.diagonal())[len(design.names) :]
    pairs = zip(design.spatial_names, errors, strict=True)
    if vague := [name for name, error in pairs if error > logdet.high]:
        caution(
            f"The data barely identify {' and '.join(vague)}: a 95% interval is wider than the "
            "stable range. Add a regressor that matters, or choose a simpler model."
        )


def _check_rows(design: Design) -> None:
    """Simulated on 67 counties, only least squares and the plain lag model hold their level."""
    spec = design.spec
    is_plain = spec.errors == "classical" and spec.has_likelihood
    is_plain_lag = is_plain and spec.model == "lag" and spec.case_weights is None
    if len(design.y) < _FEW_ROWS and not (is_plain_lag or (is_plain and spec.is_least_squares)):
        note(
            IntervalCaution(
                f"With only {len(design.y)} rows, this model's standard errors tend to be too "
                "small: a 95% interval may hold the truth about 90% of the time."
            )
        )


def _check_periods(design: Design) -> None:
    spec = design.spec
    periods = len(design.periods)
    allowed_for = spec.lee_yu or spec.dynamic
    if spec.unit_effects and spec.has_likelihood and not allowed_for and 1 < periods < _FEW_PERIODS:
        harm = "the LM tests reject too often"
        if design.spatial_names and spec.errors == "classical":
            harm = f"the standard errors are too small, and {harm}"
        caution(f"With area effects and only {periods} periods, {harm}. Use --lee-yu.")
