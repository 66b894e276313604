"""What the tests say of a variable: whether it is clustered, where, and for how long."""

import numpy as np

from ...census.fips import place_names
from ...core.results import p_phrase
from ...errors import counted, listed
from ...explore.local_moran import LisaResult
from ...spelling import spelled
from ...study import patterns
from ...study.agreement import CONFLICTING, AgreementResult
from ...study.analysis import Analysis
from ...study.patterns import Clustering, Pattern
from .phrases import Finding, favourite, span

_MOST_GROUPS = 3
_CLUSTER_WORDS = {
    "high-high": "High among high neighbours",
    "low-low": "Low among low",
    "hot spot": "Hot spots",
    "cold spot": "Cold spots",
}


def pattern_findings(analysis: Analysis, pattern: Pattern) -> list[Finding]:
    """What is known of one variable."""
    findings = [
        Finding("Is it clustered?", _clustering(analysis, pattern)),
        Finding("Where?", _places(analysis, pattern)),
    ]
    if pattern.agreement and (pattern.agreement.holding or pattern.agreement.depending):
        findings.append(
            Finding("Does the map depend on the weights?", _dependence(pattern.agreement))
        )
    if pattern.comparison:
        basis = spelled("a lag model without regressors; --formula ranks them on your own model")
        findings.append(favourite(pattern.comparison, basis))
    return findings


def period_finding(name: str, series: list[Pattern]) -> Finding:
    """One variable's periods, earliest first. This describes, and tests nothing."""
    spec = next(iter(series[0].morans))
    sizes = [pattern.morans[spec].moran.statistic for pattern in series]
    text = (
        f"Under {spec}, Moran's I is {sizes[0]:z.2f} in {series[0].first.period} and "
        f"{sizes[-1]:z.2f} in {series[-1].first.period}"
    )
    if len(series) > 2:
        text += f", and {span(sizes)} over the {len(series)} periods"
    text += "; the change is not tested."
    ever, always = patterns.lasting_counts(series)
    if ever:
        scope = " under every matrix" if series[0].agreement else ""
        text += (
            f" In one period or another, {counted(ever, 'area')} stood out{scope}; "
            f"{format(always, ',') if always else 'none'} kept the same class throughout."
        )
    return Finding(f"Does the pattern of {name} last?", text)


def _dependence(agreement: AgreementResult) -> str:
    if not agreement.depending:
        return agreement.verdict
    if conflicts := agreement.counts[CONFLICTING]:
        return f"{agreement.verdict} In {counted(conflicts, 'area')}, they find different kinds."
    return f"{agreement.verdict} Nowhere do two matrices find different kinds of cluster."


def _clustering(analysis: Analysis, pattern: Pattern) -> str:
    alpha = analysis.settings.alpha
    draws = analysis.settings.global_permutations
    signs = patterns.directions(pattern.morans, alpha, draws)
    things = "rates" if pattern.first.population else "values"
    figures = _moran_figures(analysis, pattern, signs)
    match patterns.clustering(pattern.morans, alpha, draws):
        case Clustering.ALIKE:
            return f"Yes: neighbours have similar {things}. {figures}"
        case Clustering.UNLIKE:
            return f"No, the opposite: neighbours differ more than chance would have it. {figures}"
        case Clustering.ABSENT:
            return f"The test finds no sign of it at the level {alpha:g}. {figures}"
        case Clustering.DOUBTFUL:
            return (
                f"There is little sign of it. {_by_direction(signs)} But trying {len(signs)} "
                f"matrices can give that by chance. {figures}"
            )
        case Clustering.DEPENDS:
            return f"It depends on the weights. {_by_direction(signs)} {figures}"


def _by_direction(signs: dict[str, int]) -> str:
    parts = []
    for sign, word in ((1, "alike"), (-1, "unlike")):
        if specs := [spec for spec, own in signs.items() if own == sign]:
            parts.append(f"{word} under {listed(specs)}")
    others = [spec for spec, own in signs.items() if not own]
    rest = f", but not under {listed(others)}" if others else ""
    return f"Neighbours are significantly {', and '.join(parts)}{rest}."


def _moran_figures(analysis: Analysis, pattern: Pattern, signs: dict[str, int]) -> str:
    spec, result = next(iter(pattern.morans.items()))
    test = result.moran
    chance = p_phrase(test.p_value)
    if test.p_value <= analysis.settings.alpha and not signs[spec]:
        chance += f", but {p_phrase(test.p_permutation)} by permutation"
    text = f"Moran's I is {test.statistic:z.2f} under {spec} ({chance})"
    if len(pattern.morans) > 1:
        sizes = [own.moran.statistic for own in pattern.morans.values()]
        text += f", and {span(sizes)} across the {len(sizes)} matrices"
    return f"{text}."


def _places(analysis: Analysis, pattern: Pattern) -> str:
    """The clusters that hold under every matrix."""
    classes = pattern.common_classes
    sentences = []
    for cluster, words in _CLUSTER_WORDS.items():
        members = np.flatnonzero(classes.isin([cluster]))
        if len(members):
            sentences.append(f"{words}: {_whereabouts(analysis, pattern, members)}.")
    if outliers := classes.isin(["high-low", "low-high"]).sum():
        sentences.append(f"Unlike their neighbours: {counted(outliers, 'area')}.")
    result = pattern.first
    if not sentences:
        return _nowhere(pattern)
    if pattern.agreement:
        sentences.insert(0, "These hold under every matrix.")
    if result.correction == "none":
        sentences.append(f"The tests are not corrected for their number: {_by_chance(result)}.")
    return " ".join(sentences)


def _whereabouts(analysis: Analysis, pattern: Pattern, members: np.ndarray) -> str:
    names = place_names(analysis.builder.areas).to_numpy()
    if len(members) <= _MOST_GROUPS:
        return listed(sorted(names[members]))
    links = analysis.on_all_areas(next(iter(pattern.clusters)))
    groups = patterns.groups(members, pattern.first, links)
    count = counted(len(members), "area")
    if len(groups) == 1:
        return f"{count}, in one group with {names[groups[0].core]}"
    largest = [group for group in groups[:_MOST_GROUPS] if group.size > 1]
    if not largest:
        return f"{count}, none linked to another"
    shares = [f"{group.size:,} in a group with {names[group.core]}" for group in largest[:1]]
    shares += [f"{group.size:,} with {names[group.core]}" for group in largest[1:]]
    if rest := len(members) - sum(group.size for group in largest):
        shares.append(f"{rest:,} elsewhere")
    return f"{count} ({'; '.join(shares)})"


def _nowhere(pattern: Pattern) -> str:
    spec, result = next(iter(pattern.clusters.items()))
    if pattern.agreement and pattern.agreement.depending:
        counts = {name: patterns.flagged_count(own) for name, own in pattern.clusters.items()}
        most = max(counts, key=counts.__getitem__)
        text = (
            "No area stands out in the same way under every matrix. "
            f"The most that any finds is {counts[most]:,}, under {most}."
        )
        if result.correction == "none":
            text += f" The tests are not corrected for their number: {_by_chance(result)}."
        return text
    scope = " under any matrix" if pattern.agreement else ""
    text = f"No single area stands out{scope} ({result.rule})."
    if passing := patterns.uncorrected_count(result):
        text += (
            f" Without the correction for many tests, {counted(passing, 'area')} would under "
            f"{spec}; {_by_chance(result)}."
        )
    return text


def _by_chance(result: LisaResult) -> str:
    count = patterns.chance_count(result)
    return f"chance alone picks out {f'about {count:,}' if count else 'fewer than one'}"
