"""The sections of a command's --help: the common options first, and the rare ones by subject."""

from collections.abc import Iterable

import click

from ..models.spec import OPTIONS

_COMMON = "Common options"
_OWN = "More options"  # any that no section names
_SECTIONS = {
    _COMMON: "var population data flows weights formula model change at time state out json help",
    _OWN: "",
    "Clusters": "statistic alpha correction p-value permutations",
    "Maps": "per scheme classes breaks categories diverging cmap outline labels title size dpi",
    **{
        own.section: " ".join(
            name.replace("_", "-") for name in OPTIONS if OPTIONS[name].section == own.section
        )
        for own in OPTIONS.values()
    },
    "Building weights": "base transform islands snap points fallback vertices",
    "Choosing rows and ids": "id where data-id data-where crosswalk no-recode",
    "Reading flows": "home work count margin rows flows-where drop-workplace",
    "Reading files": "missing header sep decimal encoding crs",
}
_PLACES = {
    f"--{flag}": (title, place)
    for title, flags in reversed(_SECTIONS.items())  # a common option stays among the common
    for place, flag in enumerate(flags.split())
}


def _place(parameter: click.Parameter) -> tuple[str, int]:
    if isinstance(parameter, click.Argument):
        return "Arguments", 0
    known = [_PLACES[flag] for flag in parameter.opts if flag in _PLACES]
    return known[0] if known else (_OWN, 0)


def sections(parameters: Iterable[click.Parameter]) -> dict[str, list[click.Parameter]]:
    """A command's parameters under their headings, in the order in which they are shown."""
    by_title: dict[str, list[click.Parameter]] = {title: [] for title in ("Arguments", *_SECTIONS)}
    for parameter in sorted(parameters, key=_place):
        title, _ = _place(parameter)
        by_title[title].append(parameter)
    return {title: members for title, members in by_title.items() if members}
