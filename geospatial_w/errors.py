"""How the package tells its user that something is wrong, or worth knowing."""

import contextlib
import difflib
import inspect
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from itertools import islice
from pathlib import Path
from typing import Any, SupportsInt

from .spelling import either, spelled

_PACKAGE = str(Path(__file__).parent)
# Collected notes bypass the warning filters, which any library or thread may change.
_collecting: ContextVar[list[str] | None] = ContextVar("notes", default=None)
_naming: ContextVar[str | None] = ContextVar("naming", default=None)
_shown: set[str] = set()


class InputError(ValueError):
    """A file, frame or argument cannot be used. The message names the cause and the remedy."""

    def __init__(self, message: str = "", *more: object) -> None:
        super().__init__(spelled(str(message)), *more)

    def __reduce__(self) -> tuple[Any, ...]:
        """An error from a worker is spelled already, so its copy skips `__init__`."""
        return type(self).__new__, (type(self), *self.args)


class DuplicateIds(InputError):
    """A layer's ids repeat. `geow check` reports this and goes on."""


class MismatchedIds(InputError):
    """A table's ids are not the layer's. `geow check` reports this and goes on."""


class MissingColumn(InputError):
    """A column is not there, perhaps because its table's header or code page was misjudged."""


class DataWarning(UserWarning):
    """Something was done to the data, or found in it, that bears on the result."""


class Caution(str):
    """The text of a note that puts a result in doubt."""


class TooNarrow(str):
    """The text of a note that a model's standard errors or intervals are too small."""


class IntervalCaution(Caution, TooNarrow):
    """One that concerns only a model's intervals, and so not its predictions or its ranking."""


class SpilloverCaution(Caution):
    """One that a model's spillovers may not be real. Its figures differ from fit to fit."""


def note(message: str) -> None:
    """Hand a note to `collect_notes`, or else warn at the caller's line rather than ours."""
    message = spelled(message)
    if (notes := _collecting.get()) is not None:
        if message not in notes:
            notes.append(message)
        return
    if message in _shown and _warns_once(message):
        return
    _shown.add(message)
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_code.co_filename.startswith((_PACKAGE, contextlib.__file__)):
        frame = frame.f_back
        level += 1
    warnings.warn(str(message), DataWarning, stacklevel=level)


def _warns_once(message: str) -> bool:
    """Whether the user has left our warnings to Python's default, which is to show each once.

    Python counts each line of a script apart, and starts afresh whenever a library sets a filter.
    """
    actions = [
        action
        for action, text, kind, module, _ in warnings.filters
        if issubclass(DataWarning, kind) and not module and (not text or text.match(message))
    ]
    return actions[:1] in ([], ["default"])


@contextlib.contextmanager
def naming_columns(words: str | None) -> Iterator[None]:
    """Within the block, readers are silent about the columns that these words do not name."""
    token = _naming.set(words)
    try:
        yield
    finally:
        _naming.reset(token)


def is_in_use(column: object) -> bool:
    return (words := _naming.get()) is None or str(column).casefold() in words.casefold()


def interval_caution(message: str) -> None:
    note(IntervalCaution(message))


def caution(message: str) -> None:
    """A note that a reader of the result must see: its numbers may mislead."""
    note(Caution(message))


def cautions_among(notes: Iterable[str]) -> tuple[str, ...]:
    return tuple(text for text in notes if isinstance(text, Caution))


def labelled_note(label: str, text: str) -> str:
    """A note under the name of the part that made it. A caution stays one."""
    return type(text)(f"{label}: {text}")


def shared_or_labelled(notes: Mapping[str, Sequence[str]]) -> list[str]:
    """The notes of several parts, each once. One that only some parts have bears their names.

    >>> shared_or_labelled({"a": ["Odd.", "Thin."], "b": ["Odd.", "Thin."], "c": ["Odd."]})
    ['Odd.', 'a, b: Thin.']
    """
    merged = []
    for text in dict.fromkeys(text for own in notes.values() for text in own):
        owners = [name for name, own in notes.items() if text in own]
        if isinstance(text, SpilloverCaution) and len(notes) > 1:
            doubted = [name for name, own in notes.items() if SpilloverCaution in map(type, own)]
            if owners[0] != doubted[0]:
                continue
            if others := [name for name in doubted if name not in owners]:
                text = SpilloverCaution(f"{text} The same check fails for {'; '.join(others)}.")
        merged.append(text if len(owners) == len(notes) else labelled_note(", ".join(owners), text))
    return merged


def note_each(notes: Mapping[str, Sequence[str]]) -> None:
    for text in shared_or_labelled(notes):
        note(text)


@contextlib.contextmanager
def notes_under(label: str) -> Iterator[None]:
    """Label the notes of a model whose intervals are not shown, but for those made before it."""
    with collect_notes() as notes:
        yield
    said = _collecting.get() or []
    for text in notes:
        if not isinstance(text, IntervalCaution):
            note(text if text in said else labelled_note(label, text))


@contextlib.contextmanager
def only_new_notes() -> Iterator[None]:
    """Drop the block's notes that were made before it, with or without a label."""
    with collect_notes() as notes:
        yield
    said = list(_collecting.get() or [])
    for text in notes:
        if not any(earlier.endswith(text) or text.endswith(f": {earlier}") for earlier in said):
            note(text)


@contextlib.contextmanager
def collect_notes(*, relay: bool = False) -> Iterator[list[str]]:
    """Gather the block's notes in a list, each once. With `relay`, issue them again at its end."""
    notes: list[str] = []
    token = _collecting.set(notes)
    try:
        yield notes
    finally:
        _collecting.reset(token)
    for message in notes if relay else ():
        note(message)


def few(items: Collection[object], most: int = 5) -> str:
    """The first items of a list, for a message.

    >>> few(range(8), 3)
    '0, 1, 2 and 5 more'
    """
    shown = ", ".join(shorten(str(item)) for item in islice(items, most))
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def listed(items: Sequence[object], last: str = "and") -> str:
    """All the items, as a sentence lists them.

    >>> listed(["a", "b", "c"], "or")
    'a, b or c'
    """
    *others, final = map(str, items)
    return f"{', '.join(others)} {last} {final}" if others else final


def shorten(text: str, most: int = 70) -> str:
    """Text on one line, cut to a length that a message can carry."""
    text = " ".join(text.split())
    return text if len(text) <= most else text[: most - 3] + "..."


def counted(number: SupportsInt, noun: str) -> str:
    """A count with its noun: '1 area', '3,233 areas'."""
    return f"{int(number):,} {noun}{'' if number == 1 else 's'}"


def choose(option: str, value: str, allowed: Collection[str]) -> str:
    """Return `value` if it is one of `allowed`."""
    if value not in allowed:
        raise InputError(f"{option} cannot be {value!r}. Choose from {', '.join(allowed)}.")
    return value


def no_column(name: str, columns: Iterable[object], source: str = "The data") -> InputError:
    """The error for a column that is not there, with the likeliest that are."""
    names = [str(column) for column in columns if column != "geometry"]
    folded = {column.casefold(): column for column in names}
    close = [folded[match] for match in difflib.get_close_matches(str(name).casefold(), folded)]
    hint = f"Did you mean {' or '.join(close)}?" if close else f"Use one of {few(names, 20)}."
    if name == "pct_commuting":
        hint = "It comes from commuting flows. " + either(
            "Pass a table with --flows.", "Pass flows= to read_areas, or join flows.by_area()."
        )
    return MissingColumn(f"{source} has no column {name!r}. {hint}")
