"""What the report's formula says, and whether the weights matter to it."""

import math
from collections.abc import Callable

import pandas as pd

from ...models.design import TIME_LAGS
from ...models.result import Fit
from ...selection.ranking import contest
from ...selection.verdicts import NO_W
from ...study.analysis import Analysis
from .phrases import Finding, favourite, span

_MOST_IMPACTS = 3
_QUESTION = "What does the model say?"
_LEARNED_QUESTIONS = {"learned": "How much does commuting matter?"}


def model_findings(analysis: Analysis) -> list[Finding]:
    spec = analysis.leading_fit_spec
    fit = analysis.fits[spec]
    model = f"the {fit.model} model {fit.formula}"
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
        return [Finding(_QUESTION, _joined(sentences)), *_learned(analysis)]
    if contest(comparison).index[0] == NO_W:
        estimates = _estimates(comparison.fits[NO_W], "Without spatial terms")
        change = comparison.stability
    else:
        estimates = _estimates(fit, f"Under {spec}")
        change = _joined([comparison.stability, _ranges(analysis)])
    findings = [
        favourite(comparison, model),
        *_learned(analysis),
        Finding(_QUESTION, estimates),
        Finding("Do the estimates depend on the weights?", change),
    ]
    return [finding for finding in findings if finding.answer]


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
    return text


def _impact(fit: Fit, name: str, kinds: pd.DataFrame) -> str:
    total = _with_interval(kinds.loc["total"], _three_digits)
    noun = "marginal impact" if fit.has_joint_terms else "impact"
    if not fit.has_spillovers:
        return f"the {noun} of {name} is {total}"
    direct = _three_digits(kinds.loc["direct", "estimate"])
    return f"{name} has a total {noun} of {total} and a direct one of {direct}"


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
