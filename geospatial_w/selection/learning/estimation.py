"""From a design and traits to the exponents and the fit under them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...core.matrix import Matrix
from ...core.progress import step
from ...core.rank import check_rank
from ...errors import InputError, caution, collect_notes, few, note
from ...models.design import Design
from ...models.estimate import Test
from ...models.fitting import fit_design
from ...models.lagged_terms import check_lags_can_change
from ...models.result import Fit
from ...models.spec import OPTIONS, Spec, flag, options_of
from ...spelling import either
from .estimated_w_covariance import LearnedFit, design_at, quick_fit, with_estimated_w_covariance
from .exponents import Optimum, global_optimum
from .likelihood import LARGEST_RHO, ExponentLikelihood
from .links import LinkTraits
from .optimizer import BFGS
from .robustness import Robust
from .traits import Traits

_DEPENDENCE_LEVEL = 0.01  # strict, as the exponents are free to chase noise where W does nothing
_ALIKE = 1e-8  # a smaller spread of a log trait is rounding
_MOST_GROWTH = 2.0  # of a standard error, or of its bias in standard errors, without a caution
_SAME_PEAK = 1e-3  # in log-likelihood


@dataclass(frozen=True, eq=False, kw_only=True)
class Learning:
    """`design` is under the base graph. `plain_fit` takes the learned W as given.

    `determined` says of each exponent whether the data pin it down.
    """

    traits: Traits
    design: Design
    optimum: Optimum
    robust: Robust
    plain_fit: Fit
    base_fit: Fit
    determined: np.ndarray

    @cached_property
    def fit(self) -> LearnedFit:
        return with_estimated_w_covariance(self.plain_fit, self.design, self.optimum)

    @property
    def matrix(self) -> Matrix:
        """The learned weights between all the areas of the base graph, with data or without."""
        base = self.traits.base
        return base.with_values(LinkTraits(base, self.traits.logs).weights(self.optimum.exponents))


def check_spec(spec: Spec) -> None:
    """Refuse what cannot be learned with, so that no option goes unheeded."""
    later = either(
        "geow learn -o FILE writes W, and geow fit -w FILE takes every option, with W as given.",
        "The result's weights can then go to fit, which takes every option, with W as given.",
    )
    if spec.model in ("ols", "gs2sls"):
        raise InputError(
            f"Weights are learned from the likelihood of a spatial model, and {spec.model} has "
            "none. Use --model lag, error, durbin or sdem. " + later
        )
    if spec.model == "slx" and spec.lag_weights:
        raise InputError("With --lag-weights, slx makes no use of W. Leave that option out.")
    if spec.transform != "row":
        raise InputError(
            "Learned weights are row-standardised by definition. Leave out --transform."
        )
    for name in OPTIONS:
        if name not in options_of("learn") and getattr(spec, name) != getattr(Spec, name):
            raise InputError(
                f"Weights cannot be learned with {flag(name)}. Learn without it. {later}"
            )
    if spec.effects == "random":
        raise InputError(
            f"Weights cannot be learned with random effects. Use --effects unit. {later}"
        )


def learn(design: Design, traits: Traits) -> Learning:
    """`design` is under `traits.base`."""
    step("Learning the exponents")
    check_lags_can_change(design)
    likelihood = ExponentLikelihood.of(design, LinkTraits(traits.base, traits.logs))
    _check_traits(likelihood.links, traits.names)
    if likelihood.freedom <= likelihood.traits + 1:
        raise InputError(
            f"Too few rows: {len(design.y)} for {design.parameter_count + likelihood.traits} "
            "parameters, exponents included. Use fewer terms or traits, or more areas."
        )
    base_fit = quick_fit(design)
    optimizer = BFGS.of(likelihood)
    start = _place_of(base_fit, np.zeros(likelihood.traits))
    for _ in range(3):  # under the new W, the fit's own search may find a higher peak in rho
        optimum = global_optimum(optimizer, start)
        with collect_notes() as notes:
            fit = fit_design(design_at(design, optimum, optimum.exponents))
        start = _place_of(fit, optimum.exponents)
        if fit.loglik < optimum.maximum.loglik + _SAME_PEAK:
            break
    for text in notes:
        note(text)

    lags = likelihood.sources.shape[2]
    dependence = optimum.test(likelihood.without_w(), likelihood.size + lags)
    robust = Robust.of(optimum)
    with collect_notes(relay=True) as doubts:
        determined = _determined(optimum, fit, dependence, traits)
        _check_errors(robust, determined, traits.names)
    fit = replace(fit, notes=(*fit.notes, *doubts))
    return Learning(
        traits=traits,
        design=design,
        optimum=optimum,
        robust=robust,
        plain_fit=fit,
        base_fit=base_fit,
        determined=determined,
    )


def _place_of(fit: Fit, exponents: np.ndarray) -> np.ndarray:
    spatial = fit.coefficients[fit.spatial_terms].to_numpy()
    return np.append(exponents, spatial.clip(-0.99, 0.99))


def _check_traits(links: LinkTraits, names: tuple[str, ...]) -> None:
    spreads = np.linalg.norm(links.contrasts, axis=0)
    if flat := [name for name, spread in zip(names, spreads, strict=True) if spread < _ALIKE]:
        raise InputError(
            f"{few(flat)} is the same for all the neighbours of each area, so no exponent changes "
            "W. Choose another trait, or a --base with more links."
        )
    check_rank(links.contrasts, names, "Leave one of these traits out.")


def _determined(optimum: Optimum, fit: Fit, dependence: Test, traits: Traits) -> np.ndarray:
    """Which exponents the data pin down. Each of the others gets a caution."""
    k = len(traits.names)
    consequence = f"There is no verdict on it; use {traits.base_name}."
    cause = ""
    if dependence.p_value >= _DEPENDENCE_LEVEL:
        cause = (
            "they show too little spatial dependence, even under the best weights "
            f"(p = {dependence.p_value:.3f} against none)"
        )
    elif (np.abs(optimum.maximum.place[k:]) >= LARGEST_RHO).any():
        cause = f"{' or '.join(fit.spatial_terms)} reaches -1 or 1, where the search must stop"
    elif not optimum.maximum.converged or abs(fit.loglik - optimum.maximum.loglik) > _SAME_PEAK:
        cause = "the search did not settle on one maximum"
    if cause:
        caution(
            f"The data do not determine the exponent of {few(traits.names)}: {cause}. {consequence}"
        )
        return np.zeros(k, bool)
    table: pd.DataFrame = optimum.table[["std_error", "lower", "upper"]]
    determined = np.isfinite(table).all(axis=1).to_numpy()
    for trait in np.flatnonzero(~determined):
        limit = optimum.optimizer.limits[trait]
        known = " The model's standard errors take it as known."
        caution(
            f"The data do not determine the exponent of {traits.names[trait]}: its 95% interval "
            f"does not close between {-limit:g} and {limit:g}, where one neighbour has nearly all "
            f"the weight. {consequence}{known if np.isnan(optimum.errors[trait]) else ''}"
        )
    return np.asarray(determined)


def _check_errors(robust: Robust, determined: np.ndarray, names: tuple[str, ...]) -> None:
    optimum = robust.optimum
    doubt = np.maximum(robust.errors, np.abs(robust.estimates - optimum.exponents))
    if (wrong := determined & (doubt > _MOST_GROWTH * optimum.errors)).any():
        caution(
            "The errors' variances are far from equal, or the errors last over time, so the "
            f"likelihood's interval for the exponent of {few(np.array(names)[wrong])} is too "
            "narrow. Report the robust estimate and standard error, on which the verdict rests."
        )
