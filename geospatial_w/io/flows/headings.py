"""The ids of a matrix's columns, from headings that are merged, cut short or spelled for R."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from ...core.alignment.ids import ROW_ID, match_ids
from ...errors import note
from ..tables.spellings import unmarked


def column_ids(headings: list[str], below: list[str], row_ids: list[str], source: str) -> list[str]:
    """An id for each column. `below` is the header's next row, if it has one."""
    across = _without_r_prefix(_spread(headings, below), row_ids)
    return _as_in_rows(_without_marks(across, row_ids), row_ids, source)


def names_the_areas(labels: list[str], layer: pd.Index) -> bool:
    """Whether labels are the ids of most areas. Numbers that count the rows match by chance."""
    distinct = list(dict.fromkeys(filter(None, labels)))
    digits = [label for label in distinct if label.isdigit()]
    counters = ([str(start + row) for row in range(len(digits))] for start in (0, 1))
    if layer.name == ROW_ID or (digits and digits in counters):
        return False
    places = match_ids(pd.Index(distinct, dtype=str), layer)
    return len(np.unique(places[places >= 0])) > max(2, 0.8 * len(layer))


def _spread(headings: list[str], below: list[str]) -> list[str]:
    """A heading spans the blanks after it, where a further row says what each column holds.

    >>> _spread(["Ohio", "", "Iowa", ""], ["Men", "Women", "Men", "Women"])
    ['Ohio', 'Ohio', 'Iowa', 'Iowa']
    """
    uses = Counter(below)
    spread = list(headings)
    for place in range(1, len(below)):
        if not spread[place] and below[place] and uses[below[place]] > 1:
            spread[place] = spread[place - 1]
    return spread


def as_bands(above: list[str]) -> list[str]:
    """A row over the ids that is mostly blank holds bands, such as a year over a set of columns.

    >>> as_bands(["2019", "", "", "2020", "", ""])
    ['2019', '2019', '2019', '2020', '2020', '2020']
    """
    if 2 * sum(map(bool, above)) > len(above):
        return above
    bands = [""]
    for cell in above:
        bands.append(cell or bands[-1])
    return bands[1:]


def _without_r_prefix(across: list[str], down: list[str]) -> list[str]:
    bare = [name.removeprefix("X") for name in across]
    closer = len(set(bare) & set(down)) > len(set(across) & set(down))
    return bare if closer or all(re.fullmatch(r"X\d{4,}", name) for name in across) else across


def _without_marks(across: list[str], down: list[str]) -> list[str]:
    """Headings less their column's number or footnote mark, where that leaves a row's name.

    >>> _without_marks(["Ash (2)", "Elm (3)", "Oak (4)"], ["Ash", "Elm"])
    ['Ash', 'Elm', 'Oak (4)']
    """
    rows = set(down)
    lacking = rows - set(across)
    spellings = Counter(map(unmarked, set(across) - rows))
    found = {name for name in lacking if spellings[name] == 1}
    return [
        unmarked(name) if unmarked(name) in found and name not in rows else name for name in across
    ]


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


def _as_in_rows(across: list[str], down: list[str], source: str) -> list[str]:
    """The rows' names for headings that are pieces of them, if both run in the same order.

    So 'New.York' becomes 'New York', and 'town' under 'Campbell-' becomes 'Campbelltown'.
    """
    pairs = list(zip(across, down, strict=False))
    fitting = [
        heading == name or (any(map(str.isalpha, heading)) and _letters(heading) in _letters(name))
        for heading, name in pairs
    ]
    if sum(fitting) < 0.9 * len(pairs):
        return across
    # A heading that is a row's whole name is that row's column, unless the row has one of its own.
    unplaced = set(down) - {name for name, fits in zip(down, fitting, strict=False) if fits}
    changed = {
        place: name
        for place, (heading, name) in enumerate(pairs)
        if fitting[place] and heading != name and heading not in unplaced
    }
    if changed:
        first = min(changed)
        note(
            f"{source}: its columns are in the order of its rows, so headings such as "
            f"{across[first]!r} were read as the rows have them, {changed[first]!r}."
        )
    return [changed.get(place, heading) for place, heading in enumerate(across)]
