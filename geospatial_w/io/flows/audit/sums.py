"""Whether one column of counts is the sum of others, allowing for rounding and suppression.

A real place may lie near a sum by chance, so a match must also be unlikely. Its evidence is counted
in bits: a row gives log2(spread / gap), where `gap` is its distance from the sum and `spread` is
how far off a real place would be. Ten bits are odds of about a thousand to one.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy  # its parts load when first used
from scipy import sparse

ENOUGH_BITS = 12.0
_UNITS = (1000, 100, 50, 25, 10, 5, 3, 1, 0.1, 0.01, 0.001)  # that offices round counts to
_MOST_HIDDEN = 0.35  # of a total, in parts that are suppressed
_MOST_MISFITS = 0.1  # of the rows: some are totals themselves, or were perturbed
_COPY = 0.98  # a column this near to a total in size is no part of it, but the same total again
_MOST_REGRESSORS = 200
_CHANCE_BITS = 2.0  # what a row gives by chance, when the parts were picked to fit


@dataclass(frozen=True)
class Precision:
    """What a table's counts are rounded to, and how many a cell that it omits may hide."""

    unit: float
    unlisted: float

    @classmethod
    def of(cls, counts: np.ndarray) -> "Precision":
        """
        >>> Precision.of(np.array([10.0, 250, 30])), Precision.of(np.array([11.0, 250, 10]))
        (Precision(unit=10.0, unlisted=5.0), Precision(unit=1.0, unlisted=9.5))
        """
        smallest = float(counts.min(initial=np.inf))
        counts = counts[:: 1 + len(counts) // 5000]
        for unit in _UNITS:
            steps = counts / unit
            # Some offices print the smallest counts apart, as 4 in a table rounded to 5.
            if np.mean((np.abs(steps - steps.round()) < 1e-3) | (steps < 1)) > 0.95 and (
                np.mean(steps < 1) < 0.5
            ):
                break
        if unit == 1 and smallest < 3:
            return cls(1.0, 0.0)
        return cls(float(unit), max(smallest, unit) - unit / 2)


@dataclass(frozen=True)
class Ledger:
    """Counts in columns, one of which may be the sum of others in every row."""

    values: sparse.csc_array
    precision: Precision
    hidden: np.ndarray  # the most that each row's suppressed and omitted cells may hold

    @classmethod
    def of(cls, values: sparse.sparray, is_suppressed: np.ndarray) -> "Ledger":
        """`is_suppressed` says which rows have a cell that is marked as suppressed."""
        columns = sparse.csc_array(values)
        precision = Precision.of(columns.data)
        used = np.count_nonzero(np.diff(columns.indptr))
        omitted = used - np.bincount(columns.indices, minlength=columns.shape[0])
        return cls(
            columns, precision, np.where(is_suppressed, np.inf, omitted * precision.unlisted)
        )

    def only(self, cells: np.ndarray) -> "Ledger":
        """The same with some of the stored cells."""
        values = self.values.copy()
        values.data[~cells] = 0
        values.eliminate_zeros()
        return Ledger(values, self.precision, self.hidden)

    @cached_property
    def sizes(self) -> np.ndarray:
        return self.values.sum(axis=0)

    @cached_property
    def cell_columns(self) -> np.ndarray:
        """The column of each stored cell."""
        return np.repeat(np.arange(self.values.shape[1]), np.diff(self.values.indptr))

    @cached_property
    def _peaks(self) -> tuple[np.ndarray, np.ndarray]:
        """The row and the value of each column's largest cell."""
        used = self.sizes > 0
        values = np.zeros(len(used))
        values[used] = np.maximum.reduceat(self.values.data, self.values.indptr[:-1][used])
        at_peak = self.values.data == values[self.cell_columns]
        rows = np.zeros(len(used), int)
        rows[self.cell_columns[at_peak]] = self.values.indices[at_peak]
        return rows, values

    def _cells(self, column: int) -> tuple[np.ndarray, np.ndarray]:
        span = slice(*self.values.indptr[column : column + 2])
        return self.values.indices[span], self.values.data[span]

    def column(self, column: int) -> np.ndarray:
        rows, values = self._cells(column)
        return np.bincount(rows, values, self.values.shape[0])

    def added(self, parts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each row's sum over some columns, and how many of them it lists."""
        cells, height = self.values[:, parts], self.values.shape[0]
        return (
            np.bincount(cells.indices, cells.data, height),
            np.bincount(cells.indices, minlength=height),
        )

    def rounding(self, total: np.ndarray, terms: np.ndarray | int) -> np.ndarray:
        """How far a total may lie from its terms' sum. Their errors add up as a square root."""
        return self.precision.unit * (1 + np.sqrt(terms)) + 0.002 * total

    def could_add_up(self, total: float, parts: float) -> bool:
        """A first test, on the sizes of a column and of its supposed parts."""
        return (1 - _MOST_HIDDEN) * total <= parts <= 1.1 * total

    def evidence(
        self,
        column: int,
        parts: np.ndarray,
        *,
        foreseen: bool = False,
        picked: bool = False,
        where_listed: bool = False,
    ) -> float:
        """Bits in favour of `column` being the sum of `parts`; 0 if it is not.

        Parts are `foreseen` if codes or the table's shape point to them, and `picked` if they were
        chosen for their fit. With `where_listed`, rows that list none of them do not count.
        """
        total = self.column(column)
        summed, terms = self.added(parts)
        if where_listed:
            total = np.where(terms > 0, total, 0)
        if len(parts) < 2 or not self.could_add_up(total.sum(), summed.sum()):
            return 0.0
        gap, rounding = total - summed, self.rounding(total, terms)
        fits = (gap >= -rounding) & (gap <= rounding + self.hidden)
        fits |= (total == 0) & np.isinf(self.hidden)  # the total itself is suppressed
        spread = total / 3
        if not foreseen:  # places that only grow and shrink together prove nothing
            largest = self.column(parts[self.sizes[parts].argmax()])
            spread = np.minimum(spread, np.abs(total - largest * total.sum() / largest.sum()))
        telling = fits & (terms > 1) & (spread > rounding)
        if (~fits).sum() > _MOST_MISFITS * (telling | ~fits).sum():
            return 0.0
        # Rows with the same total may be copies of one another, so they count once.
        rows = np.flatnonzero(telling)[np.unique(total[telling], return_index=True)[1]]
        if len(rows) < 3:
            return 0.0
        bits = np.log2(spread[rows] / (np.abs(gap[rows]) + self.precision.unit / 2)).clip(min=0)
        return max(float(np.sum(bits - _CHANCE_BITS if picked else bits)), 0.0)

    def smaller_than(self, column: int) -> np.ndarray:
        return np.flatnonzero((self.sizes > 0) & (self.sizes < _COPY * self.sizes[column]))

    def is_sum_of_rest(self, column: int) -> bool:
        """Whether a column is the sum of all the smaller ones."""
        parts = self.smaller_than(column)
        if not self.could_add_up(self.sizes[column], self.sizes[parts].sum()):
            return False
        largest = self.sizes[column] >= _COPY * self.sizes.max()
        if self.evidence(column, parts, foreseen=largest) >= ENOUGH_BITS:
            return True
        summed, terms = self.added(parts)  # small counts prove it too, if they agree exactly
        return largest and (terms > 1).sum() >= 3 and np.allclose(summed, self.column(column))

    def is_sum_of_some(self, column: int) -> bool:
        """Whether a column is the sum of any others."""
        total = self.column(column)
        peak_rows, peaks = self._peaks
        pool = self.smaller_than(column)
        above = total[peak_rows[pool]]
        pool = pool[(above > 0) & (peaks[pool] <= above + self.rounding(above, 1))]
        if self.sizes[pool].sum() < (1 - _MOST_HIDDEN) * self.sizes[column]:
            return False
        pool = pool[np.argsort(-self.sizes[pool], kind="stable")]
        for order in self._orders(total, pool):
            parts = self._fill(total, order)
            # There were C(pool, parts) ways to choose so many, and each had its chance to fit.
            rest = len(pool) - len(parts)
            choices = -np.log(len(pool) + 1) - scipy.special.betaln(rest + 1, len(parts) + 1)
            if self.evidence(column, parts, picked=True) >= ENOUGH_BITS + choices / np.log(2):
                return True
        return False

    def _orders(self, total: np.ndarray, pool: np.ndarray) -> Iterator[np.ndarray]:
        """The pool by size; then with those first that non-negative least squares would add.

        By size alone, a large place may fit into a total that it is no part of, and crowd out the
        true parts.
        """
        yield pool
        cells = self.values[:, pool]
        ceiling = total + self.rounding(total, 1)
        cells.data = (cells.data - ceiling[cells.indices]).clip(min=0)
        within = pool[cells.sum(axis=0) <= 0.02 * self.sizes[pool]][:_MOST_REGRESSORS]
        if self.sizes[within].sum() < (1 - _MOST_HIDDEN) * total.sum():
            return
        rows = np.flatnonzero(total)
        rows = rows[:: 1 + len(rows) // (3 * _MOST_REGRESSORS)]
        scale = self.rounding(total[rows], 9)
        design = self.values[:, within].tocsr()[rows].toarray() / scale[:, None]
        with suppress(RuntimeError):  # no convergence
            shares = scipy.optimize.nnls(design, total[rows] / scale, maxiter=10 * len(within))[0]
            yield within[np.argsort(shares < 0.5, kind="stable")]

    def _fill(self, total: np.ndarray, pool: np.ndarray) -> np.ndarray:
        """Take each column in turn that fits into what is left of the total."""
        left, terms = total.copy(), np.ones(len(total))
        peak_rows, peaks = self._peaks
        parts = []
        for part in pool.tolist():
            if left[peak_rows[part]] < peaks[part] / 2:
                continue
            rows, values = self._cells(part)
            after = left[rows] - values
            excess = (-after - self.rounding(total[rows], terms[rows])).clip(min=0).sum()
            if excess <= 0.02 * self.sizes[part] and np.abs(after).sum() < np.abs(left[rows]).sum():
                left[rows] = after
                terms[rows] += 1
                parts.append(part)
        return np.array(parts, dtype=int)
