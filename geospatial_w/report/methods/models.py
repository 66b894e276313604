"""How the formula was fitted, and how the weights were ranked."""

import re

from ...errors import listed
from ...models.result import Fit
from ...models.spec import MODELS, Spec
from ...models.summary import instrumented
from ...study.analysis import Analysis
from ..findings.phrases import count_span

_EFFECTS = {
    "none": "pooled",
    "unit": "with fixed effects of the areas",
    "time": "with fixed effects of the periods",
    "twoway": "with fixed effects of the areas and the periods",
    "random": "with random effects of the areas",
}


def model_sentences(analysis: Analysis) -> list[str]:
    if not analysis.fits:
        return []
    fit = analysis.fits[analysis.leading_fit_spec]
    model = "linear" if fit.label == "2sls" else fit.model
    sentences = [
        f"The {model} model {fit.formula} was estimated by {fit.method} on {_sample(analysis)}."
    ]
    if analysis.left_lag_model:
        sentences.append(
            "It was chosen after tests at 5% did not support the spatial lag model, which it nests."
        )
    if fit.instruments:
        sentences.append(
            f"The endogenous terms, {listed(instrumented(fit))}, were instrumented by "
            f"{listed(fit.instruments)}, beside the exogenous regressors."
        )
    terms = {term for own in analysis.fits.values() for term in own.coefficients.index}
    if any(term.partition("[")[0] == "island" for term in terms):
        sentences.append("Areas without neighbours were given an intercept of their own.")
    if any(re.fullmatch(r"W(\[.*\])?_Intercept(\[.*\])?", term) for term in terms):
        sentences.append("The spatial lag of the intercept was included as a regressor.")
    for name, learned in analysis.learned.items():
        sentences.append(
            f"The weights {name} multiply each link of {learned.base} by a power of its "
            f"{listed(list(learned.exponents.index))}, estimated by maximum likelihood with the "
            f"model and tried on {len(learned.held_out)} held-out regions. The standard errors "
            "allow for that estimation."
        )
    return [*sentences, *_options(analysis.settings.spec, fit), *_impacts(fit)]


def _sample(analysis: Analysis) -> str:
    spec = analysis.settings.spec
    size = count_span([fit.n for fit in analysis.fits.values()])
    if spec.time is None:
        return f"{size} areas"
    correction = " and Lee and Yu's correction of their bias" if spec.lee_yu else ""
    return f"{size} observations, {_EFFECTS[spec.effects]}{correction}"


def _options(spec: Spec, fit: Fit) -> list[str]:
    sentences = []
    if spec.dynamic:
        correction = ", with the bias correction of Yu and others (2008)"
        sentences.append(
            "It included the previous period's outcome and its spatial lag, and was conditioned on "
            f"the first period{correction if fit.bias_corrected else ''}."
        )
    if spec.case_weights is not None:
        sentences.append(f"Observations were weighted by {spec.case_weights}.")
    if spec.cluster is not None:
        sentences.append(f"Errors were clustered by {spec.cluster} ({fit.clusters:,} clusters).")
    if spec.conley is not None:
        cutoff, _, kernel = str(spec.conley).partition(":")
        weight = "equal weight" if kernel else "a weight that falls in a straight line"
        sentences.append(
            f"The standard errors allowed for correlation between areas (Conley 1999), with "
            f"{weight} up to a cutoff of {cutoff}."
        )
    return sentences


def _impacts(fit: Fit) -> list[str]:
    sentences = []
    if fit.has_spillovers and len(fit.impacts()):
        simulated = " and simulated intervals" if fit.intervals == "simulated" else ""
        sentences.append(
            "Direct and indirect impacts follow LeSage and Pace (2009), with standard errors by "
            f"the delta method{simulated}."
        )
    if fit.has_joint_terms:
        sentences.append("A variable's marginal impact is its mean effect through all its terms.")
    return sentences


def ranking_sentences(analysis: Analysis) -> list[str]:
    by_variable = any(pattern.comparison for pattern in analysis.patterns.values())
    if not (by_variable or analysis.comparison):
        return []
    basis = ""
    if by_variable:
        subject = " of the standardised rates" if analysis.settings.population else ""
        basis = f" in a spatial lag model{subject} without regressors"
    sentences = [
        f"The weights were ranked by posterior probability{basis} (LeSage and Pace 2009), "
        "beside the model without spatial terms, all with the same prior probability."
    ]
    if any(MODELS[fit.model].wx for fit in analysis.fits.values()):
        sentences.append("The coefficients of the lagged regressors had a g-prior.")
    return sentences
