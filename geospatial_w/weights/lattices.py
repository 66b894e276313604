"""Regular weights for simulation (Kelejian and Piras, section 1.4). Units are numbered from 1."""

from itertools import product
from typing import Literal

import numpy as np
import pandas as pd

from ..core import limits
from ..core.matrix import Graph, Matrix
from ..errors import InputError, choose


def _graph(n: int, rows: np.ndarray, columns: np.ndarray) -> Graph:
    return Matrix.from_links(rows, columns, 1.0, pd.RangeIndex(1, n + 1).astype(str)).to_graph()


def lattice_weights(
    rows: int, columns: int, kind: Literal["rook", "queen", "double-queen"] = "rook"
) -> Graph:
    """Link the neighbouring cells of a regular grid, for use in simulations.

    Parameters
    ----------
    rows, columns
        The size of the grid.
    kind
        ``"double-queen"`` links all cells within two queen steps.

    Returns
    -------
    libpysal.graph.Graph
        Binary, symmetric weights, not standardised. The ids are the cells' numbers as text, counted
        row by row from ``"1"``.

    Notes
    -----
    Rook neighbours share a side, and queen neighbours a side or a corner. The grid does not wrap
    around at its edges. Such grids are described by Kelejian and Piras (2017, section 1.4).

    Examples
    --------
    >>> lattice_weights(5, 5).neighbors["13"]
    ('8', '12', '14', '18')
    """
    reach = 2 if choose("kind", kind, ("rook", "queen", "double-queen")) == "double-queen" else 1
    rows = limits.whole_number("rows", rows, 1, limits.MAX_AREAS)
    columns = limits.whole_number("columns", columns, 1, limits.MAX_AREAS)
    limits.check_declared(rows * columns, "The lattice")
    down, across = np.divmod(np.arange(rows * columns), columns)
    focal = []
    neighbours = []
    for south, east in product(range(-reach, reach + 1), repeat=2):
        if (south or east) and not (kind == "rook" and south and east):
            inside = (down + south >= 0) & (down + south < rows)
            cells = np.flatnonzero(inside & (across + east >= 0) & (across + east < columns))
            focal.append(cells)
            neighbours.append(cells + south * columns + east)
    return _graph(rows * columns, np.concatenate(focal), np.concatenate(neighbours))


def circular_weights(n: int, k: int) -> Graph:
    """Link each unit on a circle to the `k` units ahead of it and the `k` behind it.

    Parameters
    ----------
    n
        The number of units.
    k
        The number of neighbours on each side.

    Returns
    -------
    libpysal.graph.Graph
        Binary, symmetric weights, not standardised, in which every unit has 2k neighbours. The ids
        are the numbers from 1 to `n`, as text.

    Notes
    -----
    This is the design of Kelejian and Piras (2017, section 1.4). Their equation 1.4.2 shows the
    first row of the example below after row standardisation.

    Examples
    --------
    >>> circular_weights(9, 3).neighbors["1"]
    ('2', '3', '4', '7', '8', '9')
    """
    n = limits.whole_number("n", n, 1, limits.MAX_AREAS)
    k = limits.whole_number("k", k, 1, limits.MAX_AREAS)
    if not 2 * k < n:
        raise InputError(f"{k} ahead and {k} behind do not fit a circle of {n}. Keep 0 < 2k < n.")
    limits.check_links(2 * k * n, "The circle", "Choose a smaller one.")
    rows = np.repeat(np.arange(n), 2 * k)
    steps = np.delete(np.arange(-k, k + 1), k)
    return _graph(n, rows, (rows + np.tile(steps, n)) % n)
