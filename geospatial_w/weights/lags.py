"""The spatial lag of a variable, over the neighbours whose value is known."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy import sparse

from ..core.alignment.rows import note_outside, unique_positions, usable
from ..core.choices import Transform
from ..core.formula.tokens import argument_of, lag_calls
from ..core.formula.values import variable_values
from ..core.matrix import Matrix, Weights
from ..errors import InputError, counted, few, no_column, note
from .algebra import transformed


def lag(
    data: pd.DataFrame,
    variable: str,
    weights: Weights,
    *,
    time: str | None = None,
    transform: Transform = "row",
) -> pd.Series:
    """The spatial lag of a variable: by default, the weighted mean of each area's neighbours.

    Rows meet areas by id, so the data may be in any order. libpysal's ``Graph.lag`` goes by
    position.

    Parameters
    ----------
    data
        A row for each area, or with `time` for each area and period.
    variable
        A column, or an expression such as ``"log(income)"``.
    weights
        Who neighbours whom.
    time
        The column of periods in a long table. Each period is lagged on its own.
    transform
        How W is scaled. ``"row"`` gives the mean of the neighbours, and ``"none"`` their weighted
        sum.

    Returns
    -------
    pandas.Series
        The lag, on the index of `data`, under a name such as ``W(income)``. It is missing for an
        area that has no neighbour with a value, such as an island. An area's own value may be
        missing.

    Notes
    -----
    The lag is ``sum_j w_ij x_j / sum_j w_ij``, where j runs over the neighbours whose x is known.
    Under the other transforms the denominator is left out. The same lag is written ``W(x)`` in a
    formula, and in the variable of `moran` or `lisa`.

    Examples
    --------
    >>> import geospatial_w as gw
    >>> lattice = gw.lattice_weights(1, 3)
    >>> data = pd.DataFrame({"x": [1.0, 5.0, 3.0]}, lattice.unique_ids)
    >>> lag(data, "x", lattice).tolist()
    [5.0, 2.0, 5.0]
    """
    if not isinstance(data, pd.DataFrame):
        raise InputError(f"Expected the data as a DataFrame, not {type(data).__name__}.")
    matrix = usable(Matrix.of(weights))
    data = with_lags(data, [variable], matrix, transform, time)
    values = variable_values(data, variable).to_numpy()
    lags = np.full(len(data), np.nan)
    is_partial = np.zeros(len(data), bool)
    is_placed = np.zeros(len(data), bool)
    scaled = transformed(matrix, transform).values
    for rows in _rows_by_period(data, time):
        places = unique_positions(data.iloc[rows], matrix)
        note_outside(data.iloc[rows], places)
        rows, places = rows[places >= 0], places[places >= 0]
        by_area = np.full(len(matrix), np.nan)
        by_area[places] = values[rows]
        lags[rows] = lag_of_known(scaled, by_area, transform)[places]
        is_partial[rows] = (scaled @ np.isnan(by_area))[places] > 0
        is_placed[rows] = True
    name = f"W({variable})"
    _note_rows(data, is_placed & np.isnan(lags), f"{name} is missing", "no neighbour has a value")
    _note_rows(
        data,
        is_partial & ~np.isnan(lags),
        f"{name} leaves out some neighbours",
        "they have no value",
    )
    return pd.Series(lags, data.index, name=name)


def lag_of_known(w: sparse.csr_array, values: np.ndarray, transform: str) -> np.ndarray:
    """`values` have a row for each area, and NaN where unknown. So does the result."""
    weight = w @ np.isfinite(values).astype(float)
    sums = np.where(weight > 0, w @ np.nan_to_num(values), np.nan)
    if transform != "row":
        return sums
    whole = w @ np.ones(values.shape)  # the known neighbours take all of the row's weight
    return np.asarray(sums * (whole / np.where(weight > 0, weight, 1)))


def with_lags(
    data: pd.DataFrame,
    texts: Iterable[str],
    matrix: Matrix,
    transform: Transform,
    time: str | None = None,
) -> pd.DataFrame:
    """The data, with a column for each W() in these formulas or variables, under its own text."""
    for text in texts:
        for call in () if text in data.columns else lag_calls(text, data.columns):
            lags = lag(data, argument_of(call), matrix, time=time, transform=transform)
            data = data.assign(**{call: lags.to_numpy()})
    return data


def _rows_by_period(data: pd.DataFrame, time: str | None) -> list[np.ndarray]:
    if time is None:
        return [np.arange(len(data))]
    if time not in (*data.columns, *data.index.names):
        raise no_column(time, data.columns)
    times = data[time] if time in data.columns else data.index.get_level_values(time)
    codes, periods = pd.factorize(times)
    return [np.flatnonzero(codes == code) for code in range(len(periods))]


def _note_rows(data: pd.DataFrame, chosen: np.ndarray, finding: str, cause: str) -> None:
    if chosen.any():
        ids = sorted(data.index[chosen].unique(), key=str)
        note(f"{finding} for {counted(chosen.sum(), 'row')}, as {cause}: {few(ids)}.")
