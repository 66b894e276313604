"""Fitting a model by formula."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from ..core.choices import Transform
from ..core.matrix import Matrix, Weights
from ..core.parallel import blas_threads
from ..core.results import keeps_notes
from ..errors import collect_notes, counted, note
from . import lagged_intercept
from .design import Design
from .estimators import table as estimators
from .inference.checks import is_stable
from .inference.spillover import check_spillover
from .inference.wald import UnknownTerm
from .preparation import prepare
from .result import Fit
from .spec import Effects, Engine, Intervals, LagWeights, Method, Model, Spec, Terms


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

    Rows meet areas by id. Rows with a missing value leave the sample, and W is cut to the rest
    and standardised. In a model without Wy, an area that has x still counts in its neighbours' WX.
    Islands stay, with a lag of zero. None for an option means its default.

    Parameters
    ----------
    formula
        As in ``"log(y) ~ x1 + C(kind) + `a name`"``. ``W(x)`` is the spatial lag of x.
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

    Returns
    -------
    Fit
        The estimates. Its methods give the impacts, the tests and the predictions.

    See Also
    --------
    compare : Rank several weights under one model.
    regression_table : Set several fits side by side.

    Notes
    -----
    With A = I - rho W, B = I - lambda W and n rows, maximum likelihood maximises ::

        -n/2 log(2 pi sigma2) + log|A| + log|B| - e'e / (2 sigma2),  e = B (Ay - X beta - WX theta)

    A lag or sac model is also checked against the wider one that adds WX, and has a caution if
    that does not bear out its indirect impacts.

    The family of models and the panels follow Elhorst, gs2sls follows Rincke (2010, section 3.1),
    and `grouped` follows Case (1991). The manual's page on methods lists the estimators, and which
    options each one supports.

    Examples
    --------
    >>> import geospatial_w as gw
    >>> counties, _ = gw.load_sample()
    >>> result = fit("PctPov ~ PctBlack + PctBach", counties, gw.contiguity(counties), "durbin")
    >>> list(result.tidy().index)
    ['Intercept', 'PctBlack', 'PctBach', 'W_PctBlack', 'W_PctBach', 'rho']
    """
    spec = Spec.of(model, locals())
    fitted = fit_design(prepare(formula, data, Matrix.of(weights), spec))
    return with_tests([fitted], spec.test)[0]


def with_tests(fits: Sequence[Fit], tests: Sequence[str]) -> list[Fit]:
    """Each fit with the Wald tests whose coefficients it has. Some fit must have them."""
    tested = list(fits)
    for text in dict.fromkeys(tests):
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


def fit_design(design: Design, *, checked: bool = True) -> Fit:
    """The fit, which carries the notes of the design and of its own making."""
    spec = design.spec
    estimator = estimators.estimator_of(spec)
    errors = "" if spec.errors == "classical" else f" with {spec.errors} errors"
    with collect_notes(relay=True) as notes:
        lagged_intercept.report(design)
        logdet = estimators.logdet_of(design)
        # Between sparse steps idle threads spin, which slows the one that works.
        with blas_threads(None if logdet.long_range else 1):
            estimate = estimators.estimate(design, logdet)
            stable = is_stable(design, estimate, logdet)
            for check in estimator.checks if checked else ():
                check(design, estimate, logdet)
            if checked and stable:
                tests = estimate.tests | check_spillover(design, estimate, logdet)
                estimate = replace(estimate, tests=tests)
    names = pd.Index([*design.names, *design.spatial_names], name="term")
    return Fit(
        formula=design.formula,
        model=spec.model,
        method=estimator.method + errors,
        engine=estimate.engine,
        n=len(design.y),
        loglik=estimate.loglik,
        aic=2 * design.parameter_count - 2 * estimate.loglik,
        sigma2=estimate.sigma2,
        sigma2_group=estimate.sigma2_group,
        coefficients=pd.Series(estimate.values, names, name="estimate"),
        covariance=pd.DataFrame(estimate.covariance, names, names),
        first_stage=estimate.first_stage.strength if estimate.first_stage else None,
        local_maxima=estimate.maxima,
        notes=(*design.notes, *notes),
        _design=design,
        _estimate=estimate,
        _logdet=logdet,
        _stable=stable,
    )
