"""Pairs on several rows: groups that add up, or the same workers counted again."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from ....core.alignment.ids import clean_ids
from ....errors import InputError, caution, counted, few, note
from ..counts import TELLING_COUNTS
from ..words import A_PERIOD, GROUPING, MEASURE, NO_COUNT, PERIOD, TOTAL_GROUP
from .sums import ENOUGH_BITS, Ledger

MOST_GROUPS = 400  # a column with more values than this measures or names something
MOST_GROUPINGS = 8  # records of persons have more, and none with totals
_TOTAL_CODES = frozenset({"", "0", "00", "-1", "9", "99", "999", "9999"})


@dataclass(frozen=True, kw_only=True)
class Rows:
    """A table's rows, or in a streamed table the sums of like rows."""

    source: str
    pairs: np.ndarray  # a number for each home and workplace
    workers: np.ndarray  # NaN where suppressed
    copies: np.ndarray  # how many of the file's rows each stands for
    alike: np.ndarray  # whether those all have one count
    others: pd.DataFrame  # the columns that may tell a pair's rows apart
    stated: Collection[str]  # those of them that --flows-where reads


@dataclass(frozen=True)
class _Split:
    """A column's values, and the counts under each for rows that are otherwise the same."""

    name: str
    codes: np.ndarray
    labels: list[str]
    ledger: Ledger

    @property
    def used(self) -> np.ndarray:
        return np.flatnonzero(self.ledger.sizes)

    def __str__(self) -> str:
        return f"column {self.name} ({few([self.labels[k] or 'blank' for k in self.used], 4)})"

    def condition(self, group: int) -> str:
        """The --flows-where that keeps one group."""
        column = self.name if self.name.isidentifier() else f'\\"{self.name}\\"'
        label = self.labels[group]
        value = label if label.isdigit() else "'" + label.replace("'", "''") + "'"
        test = f"= {value}" if label else "IS NULL"
        return f'--flows-where "{column} {test}"'


def counted_once(rows: Rows) -> np.ndarray:
    """The workers of each row, with 0 for those who are on another row too."""
    workers = rows.workers.copy()
    if rows.copies.sum() == len(pd.unique(rows.pairs)):
        return workers
    kept = np.ones(len(workers), bool)
    groupings = _groupings(rows)
    adding = []
    for name in groupings:
        split = _split(rows, name, groupings, kept)
        if len(split.used) < 2:
            continue
        groups = _groups_to_keep(split, rows)
        kept &= np.isin(split.codes, groups)
        if np.isin(split.used, groups).sum() > 1:
            adding.append(name)
    # These are judged last, when the other columns' totals are gone.
    _check_parts([_split(rows, name, groupings, kept) for name in adding], rows)
    workers[~kept] = 0
    cells = _combined(rows.pairs, *(codes for codes, _ in groupings.values()))
    return _without_copies(rows, workers, cells, explained=bool(adding))


def likely_groupings(head: pd.DataFrame) -> list[str]:
    """The columns that may hold groups, judging by a table's first rows."""
    values = head.nunique()

    def rank(name: str) -> tuple[bool, int]:
        named = any(words.search(name) for words in (PERIOD, MEASURE, GROUPING))
        return not named, values[name]

    return sorted(values.index[values <= MOST_GROUPS], key=rank)[: 2 * MOST_GROUPINGS]


def _combined(*codes: np.ndarray) -> np.ndarray:
    """A number from 0 for each combination of codes."""
    combined = pd.factorize(codes[0])[0]
    for more in codes[1:]:
        combined = pd.factorize(combined.astype(np.int64) * (more.max() + 1) + more)[0]
    return combined


def _groupings(rows: Rows) -> dict[str, tuple[np.ndarray, list[str]]]:
    """The columns that tell a pair's rows apart, each as codes and labels. Words come first."""
    candidates = []
    for name, cells in rows.others.items():
        if cells.nunique() > MOST_GROUPS:
            continue
        codes, labels = pd.factorize(clean_ids(cells))
        numeric = labels.str.fullmatch(r"[-+\d.,eE]*").all()
        if not numeric or (not NO_COUNT.search(name) and not labels.str.contains("[.,]").any()):
            rank = (not _is_period(name, labels.tolist()), numeric, len(labels))
            candidates.append((rank, str(name), codes, labels.tolist()))
    groupings: dict[str, tuple[np.ndarray, list[str]]] = {}
    cells = _combined(rows.pairs)
    for _, name, codes, labels in sorted(candidates, key=lambda candidate: candidate[0]):
        finer = _combined(cells, codes)
        parted = finer.max() - cells.max()
        # A column of further counts parts some rows too, but has new values for every pair.
        recurring = parted >= len(labels) - 1 and len(labels) ** 2 <= 25 * len(codes)
        is_number = all(label.lstrip("-").isdigit() for label in labels if label)
        if is_number and not (_is_period(name, labels) or GROUPING.search(name)):
            recurring &= len(labels) <= 2 * np.bincount(_combined(rows.pairs)).max()
            recurring &= parted >= 3
        if parted and recurring and len(groupings) < MOST_GROUPINGS:
            groupings[name] = (codes, labels)
            cells = finer
    return groupings


def _is_period(name: str, labels: Collection[str]) -> bool:
    return bool(PERIOD.search(name)) or all(map(A_PERIOD.fullmatch, labels))


def _split(
    rows: Rows, name: str, groupings: dict[str, tuple[np.ndarray, list[str]]], kept: np.ndarray
) -> _Split:
    codes, labels = groupings[name]
    others = [other[kept] for key, (other, _) in groupings.items() if key != name]
    cells = _combined(rows.pairs[kept], *others)
    workers = rows.workers[kept]
    shape = (cells.max() + 1, len(labels))
    values = sparse.csc_array((np.nan_to_num(workers), (cells, codes[kept])), shape=shape)
    values.eliminate_zeros()
    return _Split(name, codes, labels, Ledger.of(values, np.bincount(cells, np.isnan(workers)) > 0))


def _groups_to_keep(split: _Split, rows: Rows) -> np.ndarray:
    """The total alone, where there is one; else all but subtotals and margins of error."""
    ledger, labels, source = split.ledger, split.labels, rows.source
    named = [group for group in split.used if TOTAL_GROUP.fullmatch(labels[group])]
    if _is_period(split.name, labels) and split.name not in rows.stated and not named:
        latest = max(split.used, key=labels.__getitem__)
        raise _refusal(split, source, "each period counts the same workers again", latest)
    no_counts = [group for group in split.used if NO_COUNT.search(labels[group])]
    if len(no_counts) == len(split.used) - 1 and split.name not in rows.stated:
        (count,) = np.setdiff1d(split.used, no_counts)
        note(f"{source}: of {split}, only the rows for {labels[count]!r} count workers.")
        return np.array([count])
    largest = int(ledger.sizes.argmax())
    if _is_total(split, largest):
        note(
            f"{source}: in {split}, {labels[largest]!r} is the total of the others, so only its "
            "rows were read. See --flows-where."
        )
        return np.array([largest])
    if split.name in rows.stated:
        if named or ledger.is_sum_of_rest(largest):
            caution(f"{source}: {split} was added up as asked, but seems to include a total.")
        return np.arange(len(labels))
    if named or ledger.is_sum_of_rest(largest):
        total = named[0] if named else largest
        raise _refusal(split, source, f"{labels[total]!r} may be a total of others", total)
    if subtotals := [group for group in split.used if ledger.is_sum_of_some(group)]:
        note(
            f"{source}: in {split}, the rows for {few([labels[group] for group in subtotals])} "
            "are sums of others, and were left out. See --flows-where."
        )
    return np.setdiff1d(np.arange(len(labels)), subtotals)


def _is_total(split: _Split, group: int) -> bool:
    """Whether it is certain, from the label and the sums together or from the sums alone."""
    ledger, label = split.ledger, split.labels[group]
    if TOTAL_GROUP.fullmatch(label):  # then it need only cover each of the others
        total = ledger.column(group)
        beyond = (ledger.values.max(axis=1).toarray().ravel() - total).clip(min=0)
        beyond[beyond <= ledger.rounding(total, 1) * (total > 0)] = 0
        return bool(beyond.sum() <= 0.01 * total.sum())
    if label in _TOTAL_CODES and ledger.is_sum_of_rest(group):
        return True
    # Made-up shares of a half, a third and a sixth would add up too, so the parts must vary.
    parts = ledger.smaller_than(group)
    return len(parts) == len(split.used) - 1 and ledger.evidence(group, parts) >= ENOUGH_BITS


def _check_parts(splits: list[_Split], rows: Rows) -> None:
    """These columns' groups are to be added up. Refuse those that may be the same workers."""
    source = rows.source
    splits = [split for split in splits if len(split.used) > 1]
    unknown = [s for s in splits if s.name not in rows.stated and not GROUPING.search(s.name)]
    for split in unknown:
        largest = int(split.ledger.sizes.argmax())
        if MEASURE.search(split.name) or any(NO_COUNT.search(split.labels[k]) for k in split.used):
            raise _refusal(split, source, "these may be measures of the same workers", largest)
        if _has_twins(split.ledger):
            raise _refusal(split, source, "two of these have much the same counts", largest)
    message = f"{source}: the rows of each pair were added up over {'; '.join(map(str, splits))}."
    if any(_is_period(split.name, split.labels) for split in splits):
        caution(f"{message} The counts are sums over periods, not numbers of workers.")
    elif unknown:
        caution(f"{message} If they count the same workers, choose rows with --flows-where.")
    elif splits:
        note(message)


def _has_twins(ledger: Ledger) -> bool:
    """Whether the two largest groups agree more closely than different workers would.

    Workers dealt at random to two groups of n in all differ by about the square root of n.
    """
    first, second = map(ledger.column, np.argsort(-ledger.sizes, kind="stable")[:2])
    both = (first > 0) & (second > 0)
    if both.sum() < np.count_nonzero(second) / 4:
        return False
    both &= first + second >= 20 * ledger.precision.unit  # small counts often tie
    if len(np.unique(first[both])) < TELLING_COUNTS:
        return False
    first, second = first[both], second[both]
    return bool(np.median(np.abs(first - second) / np.sqrt(first + second)) < 0.3)


def _refusal(split: _Split, source: str, cause: str, example: int) -> InputError:
    return InputError(
        f"{source} lists its pairs of home and workplace once for each value of {split}, and "
        f"{cause}. Say which rows to read, as in {split.condition(example)}. Those that the "
        "condition keeps are added up."
    )


def _without_copies(
    rows: Rows, workers: np.ndarray, cells: np.ndarray, *, explained: bool
) -> np.ndarray:
    """Deal with the rows that repeat a pair though no column of groups tells them apart."""
    live = workers > 0
    copies = np.bincount(cells[live], rows.copies[live], cells.max() + 1)
    repeated = live & (copies[cells] > 1)
    if not repeated.any():
        return workers
    counts = pd.Series(workers[repeated] / rows.copies[repeated]).groupby(cells[repeated])
    identical = rows.alike[repeated].all() and (counts.min() == counts.max()).all()
    repeats = counted(int((copies[copies > 1] - 1).sum()), "row")
    # Records of persons may share a weight, but then pairs come in all numbers of copies.
    if identical and counts.min().nunique() >= TELLING_COUNTS and len(set(copies) - {0, 1}) <= 2:
        note(f"{rows.source}: {repeats} with the pair and the count of another left out.")
        return np.where(repeated, workers / np.maximum(copies[cells], 1), workers)
    message = f"{rows.source}: {repeats} with a repeated pair added to its first."
    usual = np.bincount(copies[copies > 0].astype(int))
    stacked = usual.argmax() > 1 and usual.max() > max(usual.sum() / 2, 3)
    if not explained and (stacked or (identical and counts.min().min() > 10)):
        caution(
            f"{message} If they are the same workers again, as in another year, mend the table "
            "or choose rows with --flows-where."
        )
    else:
        note(message)
    return workers
