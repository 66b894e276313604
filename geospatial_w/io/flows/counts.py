"""Counts between places, before they meet a layer, and the adding up of several files."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import sparse

from ...census.levels import at_level
from ...core.alignment.id_parts import embedded_code
from ...core.alignment.ids import is_rounded, loose_key
from ...core.flows import MARGIN_Z
from ...errors import InputError, caution, counted, note
from ...spelling import either

TELLING_COUNTS = 5  # so many different counts do not all recur by chance


@dataclass(frozen=True, kw_only=True)
class Counts:
    """Square counts between the places `ids`, with homes in rows."""

    values: sparse.csr_array
    suppressed: sparse.csr_array  # the pairs whose count is withheld
    ids: pd.Index
    source: str
    names: Mapping[str, str] = field(default_factory=dict)  # of workplaces, by id
    by_workplace: bool = False  # the layout is one that lists the jobs of a region
    summed: tuple[int, int] | None = None  # the lengths of the codes, if they were cut on reading
    variances: sparse.csr_array | None = None  # also of pairs that have since left `values`

    def margins(self, move: sparse.csr_array, homes: int) -> sparse.csr_array | None:
        """Of the sums that `move` makes of the places, for its first `homes`. Variances add."""
        if self.variances is None:
            return None
        squares = move.power(2)
        summed = squares[:, :homes].T @ self.variances.multiply(self.values > 0) @ squares
        return sparse.csr_array(MARGIN_Z * summed.sqrt()).sorted_indices()

    def named(self, place: str) -> str:
        """An id with its name, for a message."""
        name = self.names.get(place, place)
        return place if name == place else f"{place} ({name})"


@dataclass(frozen=True)
class End:
    """One end of each flow, as positions in a list of ids."""

    codes: np.ndarray
    ids: list[str]

    def __getitem__(self, rows: np.ndarray) -> "End":
        return End(self.codes[rows], self.ids)

    def at(self, row: int) -> str:
        return self.ids[self.codes[row]]


def on_one_list(home: End, work: End, source: str) -> tuple[End, End]:
    """Both ends over one list of places. '1001' and '01001' are one, unless both are homes."""
    names = [*home.ids, *work.ids]
    if rounded := [name for name in names if not name.isdigit() and is_rounded(name)]:
        raise InputError(
            f"{source}: ids such as {rounded[0]} were rounded by a spreadsheet. "
            "Download the file again and pass it unopened."
        )
    spelling: dict[str, str] = {}
    for name in sorted(set(names), key=lambda name: (-len(name), name)):
        spelling.setdefault(loose_key(name), name)
    home_names = set(home.ids)
    spelled = [name if name in home_names else spelling[loose_key(name)] for name in names]
    if len(home_names.intersection(spelled[len(home.ids) :])) <= 1:  # a total may be at both ends
        aliases = _aliases(home.ids, work.ids)
        spelled = [aliases.get(name, name) for name in spelled]
    codes, distinct = pd.factorize(pd.Index(spelled, dtype=str))
    of_homes, of_works = np.split(codes.astype(np.int32), [len(home.ids)])
    ids = distinct.tolist()
    return End(of_homes[home.codes], ids), End(of_works[work.codes], ids)


def _aliases(homes: list[str], works: list[str]) -> dict[str, str]:
    """One spelling for the places whose code or name both ends give, each in its own way.

    >>> _aliases(["0114 Väsby (home)", "0115 Vallentuna"], ["0114 Väsby (work)", "Vallentuna"])
    {'0114 Väsby (work)': '0114 Väsby (home)', 'Vallentuna': '0115 Vallentuna'}
    """
    aliases: dict[str, str] = {}
    for labelled, others in ((homes, works), (works, homes)):
        owners = defaultdict(set)
        for label in labelled:
            if (code := embedded_code(label)) != label:
                owners[loose_key(code)].add(label)
                owners[loose_key(label.replace(code, "", 1).strip(" :|-.()[]"))].add(label)
        for other in others:
            if len(found := owners.get(loose_key(embedded_code(other)), set())) == 1:
                aliases[other] = min(found)
        if aliases:
            break
    return aliases


def square(workers: np.ndarray, home: End, work: End, source: str) -> Counts:
    """Add up rows whose ends are `on_one_list`. NaN stands for a suppressed count."""
    shape = (len(home.ids), len(home.ids))
    withheld = np.isnan(workers)
    values = sparse.csr_array((np.nan_to_num(workers), (home.codes, work.codes)), shape=shape)
    values.eliminate_zeros()
    pairs = (home.codes[withheld], work.codes[withheld])
    suppressed = sparse.csr_array((np.ones(withheld.sum()), pairs), shape=shape)
    return Counts(
        values=values, suppressed=suppressed, ids=pd.Index(home.ids, dtype=str), source=source
    )


def add_up(parts: list[Counts]) -> Counts:
    """The sum of files that are parts of one table. Files that overlap are refused."""
    if not parts:
        raise InputError("No flow table was given. Pass one with --flows.")
    if len(parts) == 1:
        return parts[0]
    source = " + ".join(part.source for part in parts)
    level = next((part.summed for part in parts if part.summed), None)
    ids = [name for part in parts for name in at_level(part.ids.tolist(), level)]
    everywhere = End(np.arange(len(ids)), ids)
    places = on_one_list(everywhere, everywhere, source)[0]
    offsets = np.cumsum([0, *(len(part.ids) for part in parts)])

    def moved(values: sparse.csr_array, offset: int) -> sparse.csr_array:
        cells = values.tocoo()
        pairs = (places.codes[cells.row + offset], places.codes[cells.col + offset])
        return sparse.csr_array((cells.data, pairs), shape=(len(places.ids),) * 2)

    starts = list(zip(parts, offsets, strict=False))
    values = [moved(part.values, offset) for part, offset in starts]
    for first, second in combinations(range(len(parts)), 2):
        names = f"{parts[first].source} and {parts[second].source}"
        _check_apart(values[first], values[second], names)
    note(f"{source}: these tables were added together.")
    variances = [moved(p.variances, offset) for p, offset in starts if p.variances is not None]
    if 0 < len(variances) < len(parts):
        note(f"{source}: only some of these have margins of error, so none were kept.")
    return Counts(
        variances=sum(variances[1:], variances[0]) if len(variances) == len(parts) else None,
        values=sum(values[1:], values[0]),
        suppressed=sum(moved(part.suppressed, offset) for part, offset in starts),
        ids=pd.Index(places.ids, dtype=str),
        source=source,
        names={place: name for part in parts for place, name in part.names.items()},
        by_workplace=all(part.by_workplace for part in parts),
    )


def _check_apart(first: sparse.csr_array, second: sparse.csr_array, names: str) -> None:
    """Parts of one table have no pair in common."""
    shared = (first > 0).multiply(second > 0)
    if not shared.nnz:
        return
    ours, theirs = first.multiply(shared), second.multiply(shared)
    same = shared.nnz - (ours != theirs).nnz
    # As when two states' files both list those who cross the border between them.
    copied = same == shared.nnz and len(np.unique(ours.data)) >= TELLING_COUNTS
    if copied or shared.nnz > min(first.nnz, second.nnz) / 2:
        overlap = (
            f"give the same counts for {counted(same, 'pair')}"
            if copied
            else "count mostly the same pairs"
        )
        example = either(
            "--flows 2000=old.csv --flows 2013=new.csv", 'flows={"2000": a, "2013": b}'
        )
        raise InputError(
            f"{names} {overlap}, so they are not parts of one table, and their sum would count "
            "workers twice. Pass one; or label each to set them side by side, as in "
            f"{example}. If they count different workers, stack them in "
            "one table with a column that says which."
        )
    caution(
        f"{names} both count {counted(shared.nnz, 'pair')}, with {ours.minimum(theirs).sum():,.0f} "
        "workers or more. They were added, which is wrong if they are the same workers."
    )
