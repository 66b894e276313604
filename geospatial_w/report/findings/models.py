"""What the report's formula says, and whether the weights matter to it."""

import math
from collections.abc import Callable

import pandas as pd

from ...core.results import p_phrase
from ...errors import SpilloverCaution, TooNarrow
from ...models.design import TIME_LAGS
from ...models.result import Fit
from ...selection.ranking import contest
from ...selection.verdicts import NO_W
from ...spelling import spelled
from ...study.analysis import Analysis
from .phrases import Finding, favourite, span

_LEVEL = 0.05
_MOST_IMPACTS = 3
_QUESTION = "What does the model say?"
_LEARNED_QUESTIONS = {"learned": "How much does commuting matter?"}


def model_findings(analysis: Analysis) -> list[Finding]:
    spec = analysis.leading_fit_spec
    fit = analysis.fits[spec]
    model = f"the {fit.label} model {fit.formula}"
    comparison = analysis.comparison
    if comparison is None:
        sentences = [f"This is {model}.", _estimates(fit, f"Under {spec}"), _ranges(analysis)]
        if not fit.spatial_terms and fit.reading:
            sentences.append(f"Under {spec}: {fit.reading}")
        if len(analysis.fits) > 1:
            sentences.append(
                "Only a static spatial model, fitted by maximum likelihood without case weights, "
                "can rank the weights."
            )
        return [*_choice(analysis), Finding(_QUESTION, _joined(sentences)), *_learned(analysis)]
    if contest(comparison).index[0] == NO_W:
        estimates = _estimates(comparison.fits[NO_W], "Without spatial terms")
        change = comparison.stability
    else:
        estimates = _estimates(fit, f"Under {spec}")
        change = _joined([comparison.stability, _ranges(analysis)])
    findings = [
        *_choice(analysis),
        favourite(comparison, model),
        *_learned(analysis),
        Finding(_QUESTION, estimates),
        Finding("Do the estimates depend on the weights?", change),
    ]
    return [finding for finding in findings if finding.answer]


def _choice(analysis: Analysis) -> list[Finding]:
    if analysis.left_lag_model is None:
        return []
    name, fit = analysis.left_lag_model
    adequate, none = fit.tests()["p_value"][["wider_adequate", "wider_no_spillover"]]
    cause = f"rejects it ({p_phrase(adequate)})"
    if not adequate < _LEVEL:
        cause = "cannot tell its spillovers from correlated errors"
        cause += "" if math.isnan(none) else f" ({p_phrase(none)})"
    answer = (
        "The Durbin model, which adds the neighbours' regressors. The default lag model fixes "
        f"every spillover at one multiple of the direct impact, and under {name} the Durbin model "
        f"{cause}. To see the lag model all the same, use --model lag."
    )
    return [Finding("Which model was fitted?", spelled(answer))]


def _doubts(fit: Fit) -> list[str]:
    """What a reader must know before quoting a fit's intervals."""
    sentences: list[str] = [text for text in fit.notes if isinstance(text, TooNarrow)]
    if SpilloverCaution in map(type, fit.notes):
        sentences.insert(0, "The total impacts are in doubt: see the caution.")
    p_value = fit.tests()["p_value"].get("residual_dependence", math.nan)
    if p_value < _LEVEL:
        is_allowed_for = fit.errors in ("clustered", "Conley")
        consequence = "" if is_allowed_for else ", so these intervals may be too narrow"
        sentences.append(
            f"Spatial dependence is left in the residuals ({p_phrase(p_value)}): the model or the "
            f"weights miss some of it{consequence}."
        )
    return sentences


def _learned(analysis: Analysis) -> list[Finding]:
    return [
        Finding(_LEARNED_QUESTIONS.get(name, f"What was learned in {name}?"), learned.brief)
        for name, learned in analysis.learned.items()
    ]


def _joined(sentences: list[str]) -> str:
    return " ".join(filter(None, sentences))


def _estimates(fit: Fit, opening: str) -> str:
    """The spatial parameters and the first few impacts; '' if the model has neither."""
    table = fit.tidy()
    is_dynamic = fit.largest_root is not None
    parts = [
        f"{term} is {_with_interval(table.loc[term], '{:z.2f}'.format)}"
        for term in [*fit.spatial_terms, *(TIME_LAGS if is_dynamic else ())]
    ]
    # No term of a polynomial or an interaction can change alone, so its own impact would mislead.
    impacts_of = fit.marginal_impacts if fit.has_joint_terms else fit.impacts
    impacts = impacts_of()
    names = list(impacts.dropna(subset="estimate").index.unique(0))
    parts += [_impact(fit, name, impacts.loc[name]) for name in names[:_MOST_IMPACTS]]
    if not parts:
        return ""
    text = f"{opening}, with 95% intervals: {'; '.join(parts)}."
    if is_dynamic and names:
        totals = impacts_of(long_run=True).xs("total", level="impact").dropna(subset="estimate")
        lasting = [
            f"{_with_interval(row, _three_digits)} for {name}"
            for name, row in totals.head(_MOST_IMPACTS).iterrows()
        ]
        text += " Those are short-run impacts."
        text += f" The long-run totals are {'; '.join(lasting)}." if lasting else ""
    if len(names) > _MOST_IMPACTS:
        text += " The regression table has the others."
    return _joined([text, *_doubts(fit)])


def _impact(fit: Fit, name: str, kinds: pd.DataFrame) -> str:
    total = _with_interval(kinds.loc["total"], _three_digits)
    noun = "marginal impact" if fit.has_joint_terms else "impact"
    if not fit.has_spillovers:
        return f"the {noun} of {name} is {total}"
    direct = _three_digits(kinds.loc["direct", "estimate"])
    indirect = _with_interval(kinds.loc["indirect"], _three_digits)
    parts = f"a direct one of {direct} and an indirect one of {indirect}"
    return f"{name} has a total {noun} of {total}, {parts}"


def _ranges(analysis: Analysis) -> str:
    """Of the spatial parameters, over all the matrices."""
    fits = list(analysis.fits.values())
    parts = [
        f"{term} is {span([fit.coefficients[term] for fit in fits])}"
        for term in fits[0].spatial_terms
    ]
    if len(fits) == 1 or not parts:
        return ""
    return f"Across the {len(fits)} matrices, {' and '.join(parts)}."


def _three_digits(value: float) -> str:
    """
    >>> [_three_digits(value) for value in (-0.04256, 0.1, 999.7, 45210.7)]
    ['-0.0426', '0.100', '1,000', '45,211']
    """
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:z#.3g}"


def _with_interval(row: pd.Series, write: Callable[[float], str]) -> str:
    if math.isnan(row["lower"]):
        return f"{write(row['estimate'])} (no interval)"
    return f"{write(row['estimate'])} ({write(row['lower'])} to {write(row['upper'])})"
