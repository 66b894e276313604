"""How the columns of X change with each variable of the formula.

A numeric variable gives each row's derivative. A category or a true-or-false variable gives, for
each level, the change from the base level with the row's other variables held as they are.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...core.formula.columns import Columns, evaluate
from ...errors import InputError, collect_notes
from ..design import Design

_STEP = 1e-4  # of a value's size, which is taken to lie between _STEP and 1 standard deviation
_SMOOTH = 1e-2  # slopes over a step and over half of it agree this well, unless at a jump or a cusp
_MOST_LEVELS = 200


@dataclass(frozen=True, eq=False)
class Change:
    """`values` has a column for each of the `terms`, and follows the design's rows.

    Without `values`, the change is one unit of a single term, whose impacts are known already.
    """

    name: str
    terms: list[str]
    values: np.ndarray | None = None


class Variables:
    """The variables on the right of a design's formula."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.frame = design.variables
        self.right = design.terms

    @cached_property
    def _columns(self) -> Columns:
        with collect_notes():  # all said when the model was fitted
            return evaluate(self.right, self.frame)

    @cached_property
    def _places(self) -> dict[str, list[int]]:
        """For each variable, the columns that it enters."""
        places = {}
        for name in self.frame.columns:
            try:
                places[name] = self._columns.find([name], "")
            except InputError:  # the formula takes it out again, as in x * z - z - x:z
                continue
        return places

    def _own_places(self, name: str) -> list[int]:
        """The columns that this variable alone makes."""
        shared = {p for other, places in self._places.items() if other != name for p in places}
        return [place for place in self._places[name] if place not in shared]

    def _interacts(self, name: str) -> bool:
        return self._own_places(name) != self._places[name]

    def _are_dummies(self, places: list[int]) -> bool:
        """Whether these columns mark groups of rows that do not overlap."""
        values = self._columns.values[:, places]
        return bool(np.isin(values, (0, 1)).all() and values.sum(axis=1).max() <= 1)

    @property
    def terms_mislead(self) -> bool:
        """Whether some term cannot change alone, as in a polynomial or an interaction."""
        return any(
            self._interacts(name) or (len(places) > 1 and not self._are_dummies(places))
            for name, places in self._places.items()
        )

    def changes(self) -> Iterator[Change]:
        for name, places in self._places.items():
            terms = [self._columns.names[place] for place in places]
            cells = self.frame[name]
            if name == self.design.spec.regime or self._is_absorbed(cells):
                continue  # a change in it would also move rho, or effects that we do not know
            is_number = pd.api.types.is_numeric_dtype(cells)
            itself = is_number and terms == [name]
            if not self._interacts(name) and (itself or self._are_dummies(places)):
                yield from (Change(term, [term]) for term in terms)
            elif is_number and (slopes := self._slopes(name)) is not None:
                yield Change(name, terms, slopes)
            elif is_number or self._interacts(name) or len(terms) > 1:
                yield from self._steps(name, terms)
            else:  # a number that is drawn from text or a date
                yield Change(terms[0], terms)

    def _is_absorbed(self, cells: pd.Series) -> bool:
        if not self.design.absorbed:
            return False
        is_number = pd.api.types.is_numeric_dtype(cells)
        values = cells.to_numpy(float) if is_number else pd.factorize(cells)[0] + 1.0
        return bool(self.design.is_absorbed(values))

    def _with(self, name: str, cells: Any) -> np.ndarray:
        """The variable's columns, were these its values."""
        frame = self.frame.copy()
        frame[name] = cells
        with collect_notes():
            return evaluate(self.right, frame, like=self._columns).values[:, self._places[name]]

    def _slopes(self, name: str) -> np.ndarray | None:
        """Each row's derivatives; None for a variable that moves its columns only in steps.

        A row's slope is the mean of those on its two sides, less a side that has a jump or lies
        beyond the data, where a spline or a root may be undefined.
        """
        x = self.frame[name].to_numpy(float)
        if np.isin(x, (0, 1)).all() or not np.ptp(x):
            return None
        step = _STEP * np.clip(np.abs(x), _STEP * x.std(), x.std())
        try:
            sides = np.array([self._one_sided(name, x, sign * step) for sign in (1, -1)])
        except InputError:  # it is a category, of which these are no levels
            return None
        counts = np.isfinite(sides).sum(axis=0)
        slopes = np.nansum(sides, axis=0) / np.where(counts > 0, counts, np.nan)
        # A dummy such as x == 0 may jump on both sides of a row, but has no slope.
        slopes[:, np.isin(self._columns.values[:, self._places[name]], (0, 1)).all(axis=0)] = 0
        return slopes if np.nan_to_num(slopes).any() else None

    def _one_sided(self, name: str, x: np.ndarray, step: np.ndarray) -> np.ndarray:
        """Richardson's extrapolation from a step and half of it; NaN where that fails."""
        here = self._columns.values[:, self._places[name]]
        inside = (x + step >= x.min()) & (x + step <= x.max())
        quotients = []
        for share in (1, 0.5):
            moved = np.where(inside, x + share * step, x)
            distance = np.where(moved != x, moved - x, np.nan)
            quotients.append((self._with(name, moved) - here) / distance[:, None])
        whole, half = quotients
        typical = here.std(axis=0) / x.std()
        smooth = np.abs(whole - half) <= _SMOOTH * (np.abs(whole) + typical)
        return np.where(smooth, 2 * half - whole, np.nan)

    def _steps(self, name: str, terms: list[str]) -> Iterator[Change]:
        """From the base level to each other one that the formula tells apart."""
        cells = self.frame[name].reset_index(drop=True)
        own = self._own_places(name)
        patterns = self._columns.values[:, own]
        rows = cells.drop_duplicates().sort_values().index.to_numpy()
        if len(rows) > _MOST_LEVELS:  # a number that is cut into classes: one row of each will do
            first = np.unique(patterns[rows], axis=0, return_index=True)[1]
            rows = rows[np.unique([0, *first, len(rows) - 1])]
        base = next((row for row in rows if not patterns[row].any()), rows[0])

        def at(row: int) -> np.ndarray:
            return self._with(name, cells.iloc[np.full(len(cells), row)].array)

        start = at(base)
        seen = {hash(start.tobytes())}
        named = set()
        for row in rows:
            columns = at(row)
            if (key := hash(columns.tobytes())) in seen:
                continue
            seen.add(key)
            difference = patterns[row] - patterns[base]
            label = f"{name}[T.{cells[row]}]"
            if np.abs(difference).sum() == difference.max(initial=0) == 1:  # its own dummy's name
                dummy = self._columns.names[own[difference.argmax()]]
                label = label if dummy in named else dummy
            elif len(rows) == 2 and cells[base] == 0 and cells[row] == 1:
                label = name
            named.add(label)
            moving = np.flatnonzero((columns != start).any(axis=0))
            yield Change(label, [terms[place] for place in moving], (columns - start)[:, moving])
