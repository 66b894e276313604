"""What a frame or a graph knows of where it came from: the one record that rides in `.attrs`."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Literal, TypeVar

from ..errors import Caution, caution, cautions_among, few, note

if TYPE_CHECKING:  # a command needs this module before it needs pandas
    import pandas as pd

Carrier = TypeVar("Carrier", "pd.DataFrame", "pd.Series")
WHOLE = ""  # stands for a column's name where a caution concerns all of them
_KEY = "geospatial_w"


@dataclass(frozen=True, kw_only=True)
class Origin:
    """Any field may be lost, since libpysal and some of pandas drop `.attrs`.

    So a record may add to what is checked, and no result may be wrong for the lack of it.

    >>> import pandas as pd
    >>> table = Origin(source="income.csv").stamp(pd.DataFrame({"income": [30, 50]}))
    >>> Origin.of(table.sort_values("income")).source
    'income.csv'
    """

    source: str | None = None  # the file's name
    path: str | None = None  # of a layer, which is then never written over
    simulated: bool = False
    cautions: Mapping[str, Sequence[str]] = field(default_factory=dict)  # by column, or WHOLE

    # Of a layer, and of the weights built on it.
    layer: str | None = None
    id_column: str | None = None
    id_prefix: str = ""  # what stands before the ids in that column, such as 0500000US
    unpadded_column: str | None = None  # an id column without their leading zeros, as numbers are
    composed_ids: bool = False  # made of several columns, so that no one column holds them
    subset: bool = False  # some of the file's rows were left out on purpose
    coordinates: Literal["unchecked", "checked", "maybe degrees"] = "unchecked"
    valid_shapes: int | None = None  # their fingerprint, if all were found valid on reading

    # Of a table.
    unread: Mapping[str, str] = field(default_factory=dict)  # why a column of numbers is text
    unmatched: Sequence[str] = ()  # its ids that the layer lacks
    mismatch_cause: str = ""

    # Of weights.
    island_hint: str = ""
    drop_islands: bool = False  # also those that missing data make
    taught_by: Sequence[str] = ()  # the columns of the outcome that they were learned from

    # Of anything whose ids are row numbers, as `fingerprints.py` and `order_check.py` encode them.
    fingerprints: str = ""
    unverified_links: Sequence[str] = ()

    @staticmethod
    def of(carrier: pd.DataFrame | pd.Series) -> Origin:
        text = carrier.attrs.get(_KEY)
        return _parse(text) if isinstance(text, str) else Origin()

    def stamp(self, carrier: Carrier) -> Carrier:
        """Put the record on a frame of our own making, and return that frame.

        It is stored as text, which pandas copies at no cost and can write to Parquet.
        """
        values = {part.name: getattr(self, part.name) for part in fields(self)}
        carrier.attrs = carrier.attrs | {_KEY: json.dumps(values)}
        return carrier

    def joined(self, table: Origin, renamed: Mapping[str, str]) -> Origin:
        """The record of this frame with a table's columns added, some under new names."""
        unread = {renamed.get(name, name): why for name, why in table.unread.items()}
        joined = replace(self, unread={**self.unread, **unread})
        for name, cautions in table.cautions.items():
            joined = joined.with_cautions(map(Caution, cautions), [renamed.get(name, name)])
        return joined

    def with_cautions(self, notes: Iterable[str], columns: Iterable[str] = (WHOLE,)) -> Origin:
        """The record with the cautions among `notes`, to be repeated when `columns` are used."""
        if not (new := cautions_among(notes)):
            return self
        added = {name: [*dict.fromkeys([*self.cautions.get(name, ()), *new])] for name in columns}
        return replace(self, cautions={**self.cautions, **added})

    def cautions_of(self, columns: Iterable[str] = ()) -> list[str]:
        """Those of the whole, and of these columns."""
        return [Caution(text) for name in (WHOLE, *columns) for text in self.cautions.get(name, ())]

    def repeat_cautions(self, columns: Iterable[str] = ()) -> None:
        """Issue what was said on reading, so that it reaches the result now being made."""
        for text in self.cautions_of(columns):
            note(text)

    def doubt_outcome(self, columns: Iterable[str], remedy: str) -> None:
        """Caution if these weights were learned from the outcome that is now tried under them."""
        if same := [name for name in columns if name in self.taught_by]:
            caution(
                f"These weights were learned from {few(same)}, and so chosen to make it look "
                f"dependent. P-values for it under them are too small. {remedy}"
            )


@lru_cache(maxsize=16)
def _parse(text: str) -> Origin:
    known = {part.name for part in fields(Origin)}  # a saved frame may be of another release
    return Origin(**{name: value for name, value in json.loads(text).items() if name in known})
