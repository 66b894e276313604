"""United States geography: states, county codes that changed, and why ids fail to match."""

import re
from collections.abc import Iterable, Sequence

import pandas as pd

from ..core.alignment.ids import ID_COLUMNS, area_names, code_width, is_rounded, match_ids
from ..errors import InputError, few, note
from .download import matching_downloads

_STATE_LIST = """
01 AL Alabama, 02 AK Alaska, 04 AZ Arizona, 05 AR Arkansas, 06 CA California, 08 CO Colorado,
09 CT Connecticut, 10 DE Delaware, 11 DC District of Columbia, 12 FL Florida, 13 GA Georgia,
15 HI Hawaii, 16 ID Idaho, 17 IL Illinois, 18 IN Indiana, 19 IA Iowa, 20 KS Kansas, 21 KY Kentucky,
22 LA Louisiana, 23 ME Maine, 24 MD Maryland, 25 MA Massachusetts, 26 MI Michigan, 27 MN Minnesota,
28 MS Mississippi, 29 MO Missouri, 30 MT Montana, 31 NE Nebraska, 32 NV Nevada,
33 NH New Hampshire, 34 NJ New Jersey, 35 NM New Mexico, 36 NY New York, 37 NC North Carolina,
38 ND North Dakota, 39 OH Ohio, 40 OK Oklahoma, 41 OR Oregon, 42 PA Pennsylvania,
44 RI Rhode Island, 45 SC South Carolina, 46 SD South Dakota, 47 TN Tennessee, 48 TX Texas,
49 UT Utah, 50 VT Vermont, 51 VA Virginia, 53 WA Washington, 54 WV West Virginia, 55 WI Wisconsin,
56 WY Wyoming, 60 AS American Samoa, 66 GU Guam, 69 MP Northern Mariana Islands,
72 PR Puerto Rico, 78 VI Virgin Islands
"""
_STATES = [entry.split(maxsplit=2) for entry in _STATE_LIST.strip().split(",")]
POSTAL_CODES = {code: postal for code, postal, _ in _STATES}

RENAMES = {
    "29193": "29186",  # Ste. Genevieve; older than 1990, but still met in later files
    "12025": "12086",  # Dade to Miami-Dade, 1997
    "46113": "46102",  # Shannon to Oglala Lakota, 2015
    "02270": "02158",  # Wade Hampton to Kusilvak, 2015
}
MERGERS = {
    "51780": "51083",  # South Boston into Halifax, 1995
    "51560": "51005",  # Clifton Forge into Alleghany, 2001
    "51515": "51019",  # Bedford city into Bedford, 2013
}
SPLITS = {
    "02231": ("02232", "02282"),  # Skagway-Yakutat-Angoon, 1992
    "30113": ("30031", "30067"),  # Yellowstone National Park, 1997
    "02232": ("02105", "02230"),  # Skagway-Hoonah-Angoon, 2007
    "02201": ("02198", "02130", "02275"),  # Prince of Wales-Outer Ketchikan, 2008
    "02280": ("02195", "02275"),  # Wrangell-Petersburg, 2008
    "02261": ("02063", "02066"),  # Valdez-Cordova, 2019
}
CARVED_OUT = {"02068": "Denali, in 1990", "08014": "Broomfield, in 2001"}
LEVELS = {2: "states", 5: "counties", 10: "towns", 11: "tracts", 12: "block groups", 15: "blocks"}


def state_codes(states: str | int | Sequence[str | int]) -> list[str]:
    """Two-digit codes for states given by postal code, name or number.

    >>> state_codes("fl, Georgia, 1")
    ['12', '13', '01']
    """
    known = {spelling.casefold(): state[0] for state in _STATES for spelling in state}
    given = str(states).split(",") if isinstance(states, str | int) else map(str, states)
    names = [name.strip().zfill(2) for name in given]
    if unknown := [name for name in names if name.casefold() not in known]:
        raise InputError(f"Unknown state: {few(unknown)}. Use postal codes, as in --state FL,GA.")
    return [known[name.casefold()] for name in names]


def recode_counties(ids: pd.Index, layer: pd.Index, source: str, *, mergers: bool) -> pd.Index:
    """Replace retired county codes that `layer` lacks by the codes that it has.

    Renames are followed in either direction. The county part of a longer code counts too.
    """
    changes = RENAMES | {new: old for old, new in RENAMES.items()} | (MERGERS if mergers else {})
    distinct = ids.unique()
    padded = ((name, "0" + name if len(name) == 4 else name) for name in distinct.tolist())
    moves = {
        name: changes[code[:5]] + code[5:]
        for name, code in padded
        if code[:5] in changes and len(code) in LEVELS
    }
    if not moves:
        return ids
    old, new = pd.Index(list(moves)), pd.Index(list(moves.values()))
    wanted = (match_ids(old, layer) < 0) & (match_ids(new, layer) >= 0)
    if not mergers:  # a table with a row under each code needs no second one
        wanted &= match_ids(new, distinct) < 0
    moves = dict(zip(old[wanted], new[wanted], strict=True))
    if moves:
        pairs = [f"{before} to {after}" for before, after in sorted(moves.items())]
        note(f"{source}: changed county codes were recoded: {few(pairs, 8)}.")
    return ids.map(lambda name: moves.get(name, name)) if moves else ids


def explain_mismatch(table: Iterable[str], layer: Iterable[str]) -> str:
    """Why a table's ids and a layer's may fail to meet, with the remedy; '' if nothing is known."""
    theirs, ours = set(table), set(layer)
    extra, lacking = theirs - ours, ours - theirs
    if rounded := [name for name in extra if is_rounded(name)]:
        return (
            f"Ids such as {min(rounded)} were rounded by a spreadsheet. "
            "Download the file again and pass it unopened."
        )
    regions, counties = re.compile(r"091[1-9]0|91[1-9]0$"), re.compile(r"090[01]\d|90[01]\d$")
    for new, old, side in ((extra, lacking, "table"), (lacking, extra, "layer")):
        if any(map(regions.match, new)) and any(map(counties.match, old)):
            return (
                f"The {side} uses Connecticut's planning regions (09110 to 09190), which replaced "
                "its counties (09001 to 09015) in 2022. Use files of one vintage "
                f"({matching_downloads()}), or --crosswalk."
            )
    their_width, our_width = code_width(theirs), code_width(ours)
    if their_width != our_width and their_width in LEVELS and our_width in LEVELS:
        their_level, our_level = LEVELS[their_width or 0], LEVELS[our_width or 0]
        if not theirs & ours:
            return (
                f"They look like different levels of geography: {their_level} in the table, "
                f"{our_level} in the layer. Use files of one level, or --crosswalk."
            )
    if our_width in (11, 12, 15) and {n[:5] for n in extra} & {n[:5] for n in lacking}:
        return (
            f"Each has {LEVELS[our_width or 0]} that the other lacks within the same counties, "
            "as when 2010 tracts meet 2020 tracts. Use files of one census, or --crosswalk."
        )
    causes = [
        f"{old} was split into {', '.join(parts)}"
        for old, parts in SPLITS.items()
        if (old in extra and lacking & set(parts)) or (old in lacking and theirs & set(parts))
    ]
    causes += [f"{code} is new ({when})" for code, when in CARVED_OUT.items() if code in lacking]
    causes += [
        f"{old} has merged into {new}"
        for old, new in MERGERS.items()
        if old in lacking and new in theirs
    ]
    if not causes:
        return ""
    return (
        f"Counties changed: {'; '.join(causes)}. Use files of one vintage "
        f"({matching_downloads()}), or --crosswalk."
    )


def place_names(areas: pd.DataFrame) -> pd.Series:
    """The areas' names, each with its state where census ids span several: 'Orange, FL'."""
    names = area_names(areas)
    ids = names.index.astype(str)
    states = pd.Series(ids.str[:2], names.index).map(POSTAL_CODES)
    census = str(ids.name).casefold() in ID_COLUMNS and (ids.str.len() >= 5).all()
    if not census or states.isna().any() or states.nunique() < 2 or (names == ids).any():
        return names
    return names.where(names.str.contains(", [A-Z]{2}$"), names + ", " + states)
