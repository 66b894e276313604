"""One variable on the areas that have both a value and neighbours."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.alignment.fingerprints import fingerprinted, fingerprints_text
from ..core.alignment.rows import in_id_order, note_outside, unique_positions, usable
from ..core.choices import Transform
from ..core.formula.columns import columns_in
from ..core.formula.values import variable_values
from ..core.matrix import Matrix
from ..errors import InputError, counted, few, note
from ..weights.algebra import transformed
from ..weights.islands import without_islands
from ..weights.lags import with_lags
from .crude_rates import doubt_crude_rate
from .rates import Rates
from .subjects import Subject

_FEWEST = 4  # the variance under randomisation divides by n - 3
_FINEST = 1e-10


@dataclass(frozen=True, eq=False, kw_only=True)
class Variable:
    """`z` is standardised and in the order of `matrix`; `rows` are its positions in `values`.

    Two values of `z` that are closer than `resolution` differ only by rounding.
    """

    values: pd.Series
    rates: Rates | None
    rows: np.ndarray
    z: np.ndarray
    resolution: float
    matrix: Matrix
    fingerprints: str

    @classmethod
    def of(cls, subject: Subject, whole: Matrix, transform: Transform) -> "Variable":
        name = subject.variable
        data = with_lags(subject.data, [name], whole, transform)
        places = unique_positions(data, whole)
        values = variable_values(data, name)
        used = [name] if name in data.columns else columns_in(name, data.columns)
        whole.origin.doubt_outcome(used, "Rely on the test under their base graph.")
        missing = values.isna().to_numpy()
        _note_absent(data, name, missing, places, whole)
        rates = None
        if subject.population is not None:
            rates = Rates.of(data, name, subject.population)
            values = pd.Series(rates.smoothed, data.index)
            missing = values.isna().to_numpy()

        rows = np.flatnonzero((places >= 0) & ~missing)
        if not len(rows):
            raise InputError(f"{name} has no value for any area. Check the column and the join.")
        rows = rows[in_id_order(whole.ids[places[rows]])]
        cut = usable(whole.take(places[rows]))
        matrix = _linked_areas(cut, whole, name)
        rows = rows[cut.ids.get_indexer(matrix.ids)]

        if rates is None:
            y = values.to_numpy()[rows]
            _refuse_constant(y, name)
            doubt_crude_rate(data, name, values.to_numpy())
        else:
            _refuse_constant(rates.crude[rows], f"The rate of {name}")
            y = rates.take(rows).standardised  # so that areas left out have no say in the test
        z, resolution = _standardise(y)
        return cls(
            values=values,
            rates=rates,
            rows=rows,
            z=z,
            resolution=resolution,
            matrix=transformed(matrix, transform),
            fingerprints=fingerprints_text(data),
        )

    @property
    def lag(self) -> np.ndarray:
        """Wz, with zero for what is zero but for rounding."""
        lag = self.matrix.values @ self.z
        return np.where(np.abs(lag) > self.resolution * self.matrix.values.sum(axis=1), lag, 0.0)

    def table(self, **columns: np.ndarray) -> pd.DataFrame:
        """Columns for every row of the data; NaN for the rows left out."""
        columns = {"standardised": self.z, "lag": self.lag, **columns}
        cells = np.full((len(self.values), len(columns)), np.nan)
        cells[self.rows] = np.column_stack(list(columns.values()))
        table = pd.DataFrame(cells, self.values.index, list(columns))
        table.insert(0, "value", self.values.to_numpy())
        if self.rates is not None:
            table.insert(1, "crude_rate", self.rates.crude)
        return fingerprinted(table, self.fingerprints)


def described(variable: str, population: str | None, period: str | None) -> str:
    """What a result is about, for a heading.

    >>> described("deaths", "births", "1974")
    'deaths among births, 1974'
    """
    name = str(variable) if population is None else f"{variable} among {population}"
    return name if period is None else f"{name}, {period}"


def _note_absent(
    data: pd.DataFrame, name: str, missing: np.ndarray, places: np.ndarray, whole: Matrix
) -> None:
    note_outside(data, places)
    if (lost := missing & (places >= 0)).any():
        note(
            f"{name} is missing for {counted(int(lost.sum()), 'area')}, left out of the "
            f"statistics: {few(sorted(whole.ids[places[lost]], key=str))}."
        )
    if len(absent := whole.ids.delete(places[places >= 0])):
        note(f"The data lack {counted(len(absent), 'area')} of the weights: {few(absent)}.")


def _linked_areas(cut: Matrix, whole: Matrix, name: str) -> Matrix:
    """`cut`, which is `whole` on the areas with a value, less its islands."""
    matrix = without_islands(cut)
    if len(islands := cut.ids.difference(matrix.ids, sort=False)):
        text = f"{counted(len(islands), 'island')} left out of the statistics: {few(islands)}."
        if len(new := islands.difference(whole.islands, sort=False)):
            text += f" Of these, {few(new)} lost their neighbours to missing data."
        note(text)
    if len(matrix) < _FEWEST:
        raise InputError(
            f"Only {len(matrix)} areas have both a value of {name} and a neighbour; the "
            f"statistics need {_FEWEST}. Use more areas, or weights with more links."
        )
    return matrix


def _refuse_constant(y: np.ndarray, name: str) -> None:
    if np.ptp(y) <= 1e-12 * np.abs(y).max():
        raise InputError(
            f"{name} is constant ({y[0]:g} in every area), so it has no spatial pattern. "
            "Choose another column."
        )


def _standardise(y: np.ndarray) -> tuple[np.ndarray, float]:
    """z, and the error that rounding leaves in it, which grows as y lies far from zero."""
    centred = (y - y.mean()) / np.ptp(y)  # so that no square overflows
    spread = centred.std()
    rounding = np.finfo(float).eps * np.abs(y).max() / np.ptp(y) / spread
    resolution = max(_FINEST, 8 * float(rounding))
    z = centred / spread
    return np.where(np.abs(z) > resolution, z, 0.0), resolution
