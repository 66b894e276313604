"""How the weights were made."""

import re
from pathlib import Path

from ...errors import counted, listed
from ...io.weights.formats import is_weights_file
from ...study.analysis import Analysis
from ...weights.builder import Builder

_TRANSFORMS = {
    "row": "row-standardised",
    "none": "left unscaled",
    "spectral": "divided by their largest eigenvalue",
    "minmax": "divided by the lesser of their largest row and column sums",
}
_ISLANDS = {
    "drop": "Areas without neighbours were dropped.",
    "nearest": "Areas without neighbours were linked to the nearest area.",
}
# Each spec in words, by a pattern for the whole of it. The first that matches is used.
_SPECS = {
    r"(queen|rook):(\d+)": r"link areas within \2 steps of \1 contiguity",
    r"knn:(\d+)": r"link each area to its \1 nearest",
    r"band:(.+)": r"link areas within \1",
    r"idw": "are inverse distances",
    r"idw:(.+)": r"are inverse distances up to \1",
    r"idw\^([^:]+)": r"are inverse distances to the power \1",
    r"idw\^([^:]+):(.+)": r"are inverse distances to the power \1, up to \2",
    r"kernel:([^:]+)": r"follow a triangular kernel with a bandwidth of \1",
    r"kernel:([^:]+):(.+)": r"follow a \2 kernel with a bandwidth of \1",
    r"block:(.+)": r"link areas with the same \1",
    r"size:(.+)": r"multiply each base link by the neighbour's \1",
    r"similar:(.+)": r"multiply each base link by the two areas' likeness in \1",
    r"flows(@.+)?": "count the workers who commute from one area to the other",
    r"binary:(.+)": r"are the links of \1 without their values",
    r"all": "link every pair of areas",
}
_FALLBACKS = {
    "base": " Any area without an overlap kept its base weights.",
    "zero": " Any area without an overlap was left without neighbours.",
}


def weights_sentences(analysis: Analysis) -> list[str]:
    builder = analysis.builder
    specs = list(analysis.matrices)
    subject = listed(list(analysis.series))
    if len(periods := analysis.periods) > 1:
        subject += f" in each of {len(periods)} periods, {periods[0]} to {periods[-1]},"
    elif periods:
        subject += f" in {periods[0]}"
    sentences = [
        f"We studied {subject} on a map of {counted(len(builder.areas), 'area')} under the "
        f"spatial weights {listed(specs)}, {_TRANSFORMS[analysis.settings.transform]}."
    ]
    if supplied := [name for name in specs if not builder.rule(name)]:
        sentences.append(f"The weights {listed(supplied)} were supplied by the analyst.")
    rules = [builder.rule(name).lower() for name in specs]
    if any(re.match("w[1-4]($|@)|size:|similar:", rule) for rule in rules):
        sentences.append(f"The base links are those of {builder.base}.")
        specs = list(dict.fromkeys([*specs, builder.base]))
    sentences += filter(None, (_definition(builder, name) for name in specs))
    sentences += _geometry(builder, [builder.rule(name).lower() for name in specs])
    if refined := [name for name in specs if re.match("(?i)w[1-4]($|@)", builder.rule(name))]:
        sentences.append(_commuting(builder, refined))
    if sources := _flow_sources(builder, specs):
        sentences.append(f"The flows are from {listed(sources)}.")
    if builder.islands in _ISLANDS:
        sentences.append(_ISLANDS[builder.islands])
    return sentences


def _definition(builder: Builder, name: str) -> str:
    """'' for the weights that other sentences describe."""
    rule = builder.rule(name)
    for pattern, words in _SPECS.items():
        if match := re.fullmatch(pattern, rule, re.IGNORECASE):
            return f"The weights {name} {match.expand(words)}."
    if rule and is_weights_file(rule):
        return f"The weights in {Path(rule).name} were supplied by the analyst."
    return "" if rule in ("", name) else f"The weights {name} are {rule}."


def _geometry(builder: Builder, rules: list[str]) -> list[str]:
    """What contiguity and distance mean, for the weights that use them."""
    kinds = {re.split("[:^]", rule.removeprefix("binary:"))[0] for rule in rules}
    contacts = {"queen": "touch or overlap", "rook": "share a border or overlap"}
    if builder.vertices:
        contacts = {"queen": "share a vertex", "rook": "share an edge between the same vertices"}
    gap = f", after closing gaps of up to {builder.snap}" if builder.snap else ""
    sentences = [
        f"{kind.capitalize()} contiguity links areas whose polygons {contact}{gap}."
        for kind, contact in contacts.items()
        if kind in kinds
    ]
    if kinds & {"knn", "band", "idw", "kernel"}:
        ends = "the areas' centroids" if builder.points is None else "points given by the analyst"
        sentences.append(f"Distances are between {ends}.")
    return sentences


def _flow_sources(builder: Builder, specs: list[str]) -> list[str]:
    rules = [builder.rule(name) for name in specs]
    tables = [
        builder.table(rule, match[1])
        for rule in rules
        if (match := re.fullmatch("(?i)(?:binary:)?(?:w[1-4]|flows)(?:@(.+))?", rule))
    ]
    names = [f"{table.source} (simulated)" if table.simulated else table.source for table in tables]
    return list(dict.fromkeys(names))


def _commuting(builder: Builder, names: list[str]) -> str:
    kinds = {builder.rule(name)[:2].lower() for name in names}
    text = (
        "The commuting weights (Rincke 2010, equations 3 to 6) multiply each base link by the "
        "overlap between the two areas' shares of commuters to third places, including any in the "
        "table that lie outside the study area"
    )
    if damped := sorted(kinds & {"w2", "w4"}):
        text += f"; under {listed(damped)} a small overlap is damped further"
    if sized := sorted(kinds & {"w3", "w4"}):
        text += f"; under {listed(sized)} it is multiplied by the number of the neighbour's "
        text += "commuters to third places"
    return f"{text}.{_FALLBACKS.get(builder.fallback, '')}"
