"""The estimators: what each supports, the function that fits it, and the checks that follow.

To add a model, write its `estimate` and give it a row. The refusals of options that do not go
together, and the table in docs/methods.md, are made from the rows.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from ..covariance.dependence import Clusters, dependence_of
from ..covariance.sandwich import with_sandwich
from ..design import Design
from ..estimate import Estimate
from ..inference import bias, heteroskedasticity
from ..inference.checks import check_periods, check_precision, check_rows
from ..inference.residual_tests import check_between_areas, check_within_areas
from ..numerics.logdet import LogDeterminant
from ..panels import dynamic
from ..spec import Spec
from . import cross_section, instrumental, least_squares, likelihood, random_error, regimes

Check = Callable[[Design, Estimate, LogDeterminant], None]
Choices = Mapping[str, Sequence[Any]]

# Of most options it matters only whether they are given.
MAY = (False, True)
MUST = (True,)
_BY_VALUE = {"model": (), "method": ("ml",), "engine": ("auto", "sparse"), "effects": ("none",)}
# These options choose the estimator. The others only adjust it.
_DECIDING = {"model", "method", "endog", "time", "grouped", "effects", "regime", "dynamic"}
_DECIDING |= {"case_weights"}


@dataclass(frozen=True, kw_only=True)
class Estimator:
    """`supports` lists each option's possible values. One that it leaves out must not be given.

    `method` is how a result names the estimator. `loglik` gives the highest log-likelihood without
    the cost of standard errors.
    """

    title: str
    method: str = "maximum likelihood"
    supports: Choices
    estimate: Callable[[Design, LogDeterminant], Estimate]
    loglik: Callable[[Design, LogDeterminant], float] = likelihood.loglik
    checks: Sequence[Check]

    def allowed(self, option: str) -> Sequence[Any]:
        return self.supports.get(option, _BY_VALUE.get(option, (False,)))

    def unsupported(self, spec: Spec) -> list[str]:
        """The options that would have to change for this estimator to fit the spec."""
        return [name for name in RESTRICTED if setting(spec, name) not in self.allowed(name)]


_LINEAR = ("ols", "slx")
_WITH_RHO = ("lag", "durbin")
_SPATIAL = ("lag", "error", "durbin", "sdem", "sac", "gns")
_BY_SPREG: Choices = {"engine": ("auto", "sparse", "spreg")}
_CLUSTERED: Choices = {"robust": MAY, "cluster": MAY}
_STATIC: Choices = {"time": MAY, "effects": ("none", "unit", "time", "twoway"), "case_weights": MAY}
_LEAST_SQUARES: Choices = {"cluster": MAY, "conley": MAY, "case_weights": MAY, **_BY_SPREG}
_INSTRUMENTS: Choices = {"endog": MAY, "instruments": MAY, "lag_instruments": MAY, "robust": MAY}
_ANY_METHOD: Choices = {"method": ("ml", "gmm")}

_SAMPLE = (check_precision, check_rows)
_OF_LIKELIHOOD = (bias.report, heteroskedasticity.report)
_OF_LEAST_SQUARES = (check_rows, check_periods, check_between_areas, check_within_areas)
_WITHOUT_CLUSTERS = partial(check_within_areas, takes_clusters=False)

_least_squares = partial(
    Estimator, method="least squares", estimate=least_squares.estimate, checks=_OF_LEAST_SQUARES
)
_two_stage = partial(
    Estimator,
    method="two-stage least squares",
    estimate=instrumental.estimate,
    checks=(*_SAMPLE, check_within_areas),
)

ESTIMATORS = (
    _least_squares(
        title="Least squares",
        supports={"model": _LINEAR, "robust": MAY, "lee_yu": MAY}
        | {**_ANY_METHOD, **_STATIC, **_LEAST_SQUARES},
    ),
    _two_stage(
        title="Two-stage least squares",
        supports={"model": _LINEAR, **_ANY_METHOD, **_STATIC, **_LEAST_SQUARES, **_INSTRUMENTS}
        | {"endog": MUST},
    ),
    _two_stage(
        title="Spatial two-stage least squares",
        supports={"model": _WITH_RHO, "method": ("gmm",), "regime": MAY}
        | {**_STATIC, **_LEAST_SQUARES, **_INSTRUMENTS},
    ),
    _two_stage(
        title="Rincke's generalised two-stage least squares",
        supports={"model": ("gs2sls",), "filter_instruments": MAY}
        | {**_ANY_METHOD, **_STATIC, **_LEAST_SQUARES, **_INSTRUMENTS},
    ),
    _two_stage(
        title="GMM with a lagged error",
        method="GMM",
        supports={"model": ("error", "sdem", "sac", "gns"), "method": ("gmm",)}
        | {**_LEAST_SQUARES, **_INSTRUMENTS},
    ),
    Estimator(
        title="ML with rho or lambda, on a cross-section",
        supports={"model": ("lag", "error", "durbin", "sdem"), **_CLUSTERED, **_BY_SPREG},
        estimate=cross_section.estimate,
        checks=(*_SAMPLE, *_OF_LIKELIHOOD),
    ),
    Estimator(
        title="ML in general",
        supports={"model": _SPATIAL, "lee_yu": MAY, **_STATIC, **_CLUSTERED},
        estimate=likelihood.estimate,
        checks=(*_SAMPLE, check_periods, *_OF_LIKELIHOOD, check_within_areas),
    ),
    Estimator(
        title="ML with two regimes",
        supports={"model": _WITH_RHO, "regime": MUST, "lee_yu": MAY, **_STATIC, **_CLUSTERED},
        estimate=regimes.estimate,
        loglik=regimes.loglik,
        checks=(*_SAMPLE, check_periods, heteroskedasticity.report, check_within_areas),
    ),
    Estimator(
        title="ML of a dynamic panel",
        supports={"model": _WITH_RHO, "dynamic": MUST, "time": MUST, "effects": ("unit", "twoway")}
        | {"bias_correction": MAY, "case_weights": MAY, **_CLUSTERED},
        estimate=dynamic.estimate,
        checks=(*_SAMPLE, *_OF_LIKELIHOOD, check_within_areas, dynamic.check_stability),
    ),
    Estimator(
        title="ML with random effects",
        supports={"model": _LINEAR + _WITH_RHO, "time": MUST, "effects": ("random",)}
        | {"cluster": MAY},
        estimate=likelihood.estimate,
        checks=(*_SAMPLE, check_within_areas),
    ),
    Estimator(
        title="ML with random effects and a lagged error",
        supports={"model": ("error", "sdem"), "time": MUST, "effects": ("random",)},
        estimate=random_error.estimate,
        loglik=random_error.loglik,
        checks=(*_SAMPLE, _WITHOUT_CLUSTERS),
    ),
    _least_squares(
        title="Households, pooled", supports={"model": _LINEAR, "grouped": MUST, **_LEAST_SQUARES}
    ),
    _least_squares(
        title="Households with fixed effects",
        supports={"model": ("ols",), "grouped": MUST, "effects": ("unit",), **_LEAST_SQUARES},
    ),
    Estimator(
        title="Households with random effects",
        supports={"model": _LINEAR, "grouped": MUST, "effects": ("random",), "cluster": MAY},
        estimate=likelihood.estimate,
        checks=_SAMPLE,
    ),
    Estimator(
        title="Case's spatial models of households",
        supports={"model": _SPATIAL, "grouped": MUST, "effects": ("none", "random")},
        estimate=likelihood.estimate,
        checks=(*_SAMPLE, *_OF_LIKELIHOOD, _WITHOUT_CLUSTERS),
    ),
)
# An option that no row names goes with every estimator.
RESTRICTED = list(dict.fromkeys(name for row in ESTIMATORS for name in row.supports))


def setting(spec: Spec, option: str) -> Any:
    """An option as the rows speak of it: its value, or whether it is given."""
    if option in _BY_VALUE:
        return getattr(spec, option)
    if option == "robust":  # clustered and Conley errors include it
        return spec.robust and spec.errors == "robust"
    return getattr(spec, option) != getattr(Spec, option)


def estimator_of(spec: Spec) -> Estimator:
    """It also serves the models that a test derives from a spec, whose options may be idle."""
    return next(row for row in ESTIMATORS if _DECIDING.isdisjoint(row.unsupported(spec)))


def logdet_of(design: Design) -> LogDeterminant:
    spec = design.spec
    return LogDeterminant(design.w, sparse_only=spec.engine == "sparse" or not spec.has_likelihood)


def estimate(design: Design, logdet: LogDeterminant) -> Estimate:
    """With the standard errors that the spec asks for."""
    estimator = estimator_of(design.spec)
    found = estimator.estimate(design, logdet)
    clusters = dependence_of(design)
    if estimator.method == "maximum likelihood" and isinstance(clusters, Clusters):
        return with_sandwich(design, found, logdet, clusters)
    return found


def loglik(design: Design, logdet: LogDeterminant) -> float:
    return estimator_of(design.spec).loglik(design, logdet)
