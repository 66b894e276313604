"""Fingerprints, which identify the rows of a frame without ids after sorting or filtering."""

import base64
import json
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd
import shapely

from ...errors import InputError
from ..origin import Origin
from .ids import ROW_ID, census_keys, is_counter, match_ids

USE_IDS = (
    "Index the frame by an id column before anything is built on it, as in "
    'frame.set_index("GEOID"), or build the weights again from the frame as it is now.'
)
PLACE = "place"
_TEXT = "text:"
_NUMBER = "number:"
_MOST_COLUMNS = 4  # of each kind


def is_numbered_by_row(index: pd.Index) -> bool:
    """Whether an index holds pandas' row numbers, or ours for a file without ids."""
    return index.is_unique and (is_counter(index) or index.name == ROW_ID)


def shapes_or_none(frame: pd.DataFrame) -> np.ndarray | None:
    name = getattr(frame, "active_geometry_name", None)
    return np.asarray(frame[name].array) if name in frame.columns else None


@dataclass(frozen=True, eq=False)
class Fingerprints:
    """Each row's label, its census id if it has one, and hashes of what else sets it apart.

    The hashes are of its centroid (`PLACE`), and of some columns in which no value repeats.
    """

    labels: pd.Index
    census_ids: pd.Index | None
    hashes: dict[str, np.ndarray]

    @classmethod
    def take_from(cls, frame: pd.DataFrame) -> "Fingerprints":
        names: dict[str, list[str]] = {_TEXT: [], _NUMBER: []}
        for name, cells in frame.items():
            kind = _kind(cells)
            if kind and len(names[kind]) < _MOST_COLUMNS and _sets_rows_apart(cells):
                names[kind].append(f"{kind}{name}")
        hashes = _hashes(frame, [PLACE, *names[_TEXT], *names[_NUMBER]])
        return cls(frame.index.astype(str), census_keys(frame), hashes)

    @staticmethod
    def of(origin: Origin, labels: pd.Index) -> "Fingerprints | None":
        """The recorded fingerprints of these rows, in this order. None if some rows have none."""
        return _decode(origin.fingerprints).for_labels(labels) if origin.fingerprints else None

    def encode(self) -> str:
        return json.dumps(
            {
                "labels": self.labels.tolist(),
                "census_ids": None if self.census_ids is None else self.census_ids.tolist(),
                "hashes": {name: pack(values) for name, values in self.hashes.items()},
            }
        )

    def for_labels(self, labels: pd.Index) -> "Fingerprints | None":
        places = self.labels.get_indexer(labels.astype(str))
        if (places < 0).any():
            return None
        census_ids = None if self.census_ids is None else self.census_ids[places]
        hashes = {name: values[places] for name, values in self.hashes.items()}
        return Fingerprints(self.labels[places], census_ids, hashes)

    def hashes_in(self, frame: pd.DataFrame) -> dict[str, np.ndarray]:
        """The same hashes for another frame's rows, as far as it has the columns."""
        return _hashes(frame, list(self.hashes))

    def find(self, name: str, hashes: np.ndarray) -> np.ndarray:
        """Which of the fingerprinted rows has each hash; -1 if none or several do."""
        own = pd.Series(np.arange(len(self.labels)), self.hashes[name])
        own = own[~own.index.duplicated(keep=False)]
        return np.append(own.to_numpy(), -1)[own.index.get_indexer(hashes)]


def recognise(
    fingerprints: Fingerprints, hashes: dict[str, np.ndarray], by_label: np.ndarray
) -> np.ndarray | None:
    """The recorded row that each row is, by its `hashes` or, where they agree, by its label."""
    names = [name for name in fingerprints.hashes if name in hashes]
    agreeing = [
        (by_label >= 0) & (fingerprints.hashes[name][by_label] == hashes[name]) for name in names
    ]
    matches = {name: fingerprints.find(name, hashes[name]) for name in names}
    matches = {name: at for name, at in matches.items() if covers(at, len(fingerprints.labels))}
    if certain := [places for name, places in matches.items() if _identifies(name)]:
        places = max(certain, key=lambda places: (places >= 0).sum())
        return np.where((places < 0) & np.any(agreeing, axis=0), by_label, places)
    if (by_label >= 0).any() and any(same[by_label >= 0].all() for same in agreeing):
        return by_label
    if any(((places >= 0) & (places != by_label)).any() for places in matches.values()):
        raise InputError(
            "The rows were sorted or dropped and then numbered anew, and there is no id, name or "
            f"shape to know them by. {USE_IDS}"
        )
    return None


def may_count_rows(ids: pd.Index) -> bool:
    """Whole numbers that lie close together, as codes such as FIPS seldom do."""
    numbers = pd.to_numeric(ids, errors="coerce").to_numpy(float)
    return bool(len(ids) and numbers.max() <= 3 * ids.nunique())


def counts_from_the_top(ids: pd.Index) -> bool:
    """Whether ids are those that `reset_index`, or reading a file, gives to any rows at all."""
    numbers = pd.to_numeric(ids, errors="coerce").to_numpy(float)
    return bool(numbers.min() <= 1 and np.ptp(numbers) == len(ids) - 1)


def covers(places: np.ndarray, count: int) -> bool:
    """Whether matches are too many for chance: most of the rows, or of `count` areas."""
    return bool(len(places)) and (
        max(float(np.mean(places >= 0)), len(set(places) - {-1}) / count) > 2 / 3
    )


def _identifies(name: str) -> bool:
    """Places and names stay with their areas. Numbers may have been shuffled on purpose."""
    return not name.startswith(_NUMBER)


def fingerprints_text(frame: pd.DataFrame) -> str:
    """`Origin.row_marks` for something made from a frame; nothing if the frame has ids."""
    return Fingerprints.take_from(frame).encode() if is_numbered_by_row(frame.index) else ""


def fingerprinted(table: pd.DataFrame, parent_fingerprints: str) -> pd.DataFrame:
    """Let a table of our making, under its parent's row numbers, keep the parent's fingerprints.

    It gets fingerprints of its own too, which show whether its rows are still under those numbers.
    """
    if not is_numbered_by_row(table.index):
        return table
    fingerprints = Fingerprints.take_from(table)
    if parent_fingerprints and (parent := _decode(parent_fingerprints).for_labels(table.index)):
        fingerprints = replace(parent, hashes=parent.hashes | fingerprints.hashes)
    return replace(Origin.of(table), fingerprints=fingerprints.encode()).stamp(table)


def inherited_fingerprints(table: pd.DataFrame) -> Fingerprints | None:
    """What `fingerprinted` recorded for each row. None if the rows cannot be identified."""
    text = Origin.of(table).fingerprints
    if not text or not is_numbered_by_row(table.index):
        return None
    fingerprints = _decode(text)
    places = recognise(
        fingerprints, fingerprints.hashes_in(table), match_ids(table.index, fingerprints.labels)
    )
    if places is None or (places < 0).any():
        return None
    return fingerprints.for_labels(fingerprints.labels[places])


def pack(values: np.ndarray) -> str:
    return base64.b64encode(values.astype("<i8").tobytes()).decode()


def unpack(text: str) -> np.ndarray:
    return np.frombuffer(base64.b64decode(text), "<i8")


@lru_cache(maxsize=4)
def _decode(text: str) -> Fingerprints:
    stored = json.loads(text)
    census_ids = stored["census_ids"]
    return Fingerprints(
        pd.Index(stored["labels"], dtype=str),
        None if census_ids is None else pd.Index(census_ids, dtype=str),
        {name: unpack(values) for name, values in stored["hashes"].items()},
    )


def _kind(cells: pd.Series | pd.Index) -> str | None:
    if cells.dtype.kind in "iuf":
        return _NUMBER
    is_text = cells.dtype.name != "geometry" and pd.api.types.infer_dtype(cells) == "string"
    return _TEXT if is_text else None


def _sets_rows_apart(cells: pd.Series) -> bool:
    if not len(cells) or cells.hasnans or not cells.is_unique:
        return False
    # A column that counts the rows may have been made anew after sorting.
    numbers = pd.to_numeric(cells.head(1000), errors="coerce")
    return not ((numbers % 1 == 0).all() and numbers.max() <= len(cells))


def _hashes(frame: pd.DataFrame, names: list[str]) -> dict[str, np.ndarray]:
    columns = {str(name): cells for name, cells in frame.items()}
    for level in filter(None, frame.index.names):
        columns.setdefault(str(level), frame.index.get_level_values(level))
    hashes = {}
    for name in names:
        if name == PLACE:
            if (shapes := shapes_or_none(frame)) is None:
                continue
            values = pd.DataFrame(shapely.bounds(shapely.centroid(shapes))[:, :2])
        else:
            cells = columns.get(name.partition(":")[2])
            if cells is None or not name.startswith(_kind(cells) or "?"):
                continue
            values = cells.astype(object if name.startswith(_TEXT) else float)
        hashes[name] = pd.util.hash_pandas_object(values, index=False).to_numpy().view(np.int64)
    return hashes
