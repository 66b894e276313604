"""Regressors that are set for whole groups of areas, such as a state's policy.

The areas of a group share other things too, so such a regressor rests on far fewer independent
observations than there are rows (Moulton 1990). Neither rho nor lambda makes up for that.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...census.levels import states_of
from ...errors import few, interval_caution
from ..design import Design
from .dependence import is_nested

_FEWEST_GROUPS = 3
_LEAST_SIZE = 3  # the mean number of areas in a group
_SCATTERED = 15  # fewer groups that do not lie together are kinds of area, such as rural or urban
_TOGETHER = 0.4  # groups lie together if they hold this share of the links, beyond chance
_STATES = "a column of the states"


def check_coarse_regressors(design: Design, rows: pd.DataFrame) -> None:
    """`rows` are the design's, with all the columns of the data."""
    periods = design.period
    most_values = len(design.matrix) * len(design.periods) / _LEAST_SIZE
    own = [place for place in design.own_columns if place in design.of_interest]
    columns = {design.names[place]: design.x[:, place] for place in own} | design.instruments
    for lag in design.lagged:  # a term that enters only as W(x)
        if design.pool and lag.column in design.of_interest and lag.term not in design.names:
            columns[lag.term] = design.pool.values[design.area, periods, lag.source]
    columns = {
        name: values
        for name, values in columns.items()
        if len(np.unique(values)) <= most_values and not is_nested(periods, values)
    }
    if not columns:
        return
    for name, groups in _groupings(design, rows):
        cells = groups * len(design.periods) + periods
        coarse = [term for term, values in columns.items() if is_nested(cells, values)]
        columns = {term: values for term, values in columns.items() if term not in coarse}
        if coarse and not (design.clusters is not None and is_nested(groups, design.clusters)):
            unit = "state" if name == _STATES else f"value of {name}"
            option = f"--cluster with {name}" if name == _STATES else f"--cluster {name}"
            interval_caution(
                f"All the areas of one {unit} share the same {few(coarse)}, so there are only "
                f"{groups.max() + 1:,} independent groups to learn from, and the standard errors "
                f"may be far too small. Use {option}."
            )


def _groupings(design: Design, rows: pd.DataFrame) -> list[tuple[str, np.ndarray]]:
    """Each row's group under each coarse column: the states first, and then the coarsest."""
    n = len(design.matrix)
    first = np.unique(design.area, return_index=True)[1]
    one, other, _ = design.matrix.links()
    states = _states(design)
    found = []
    for name, groups in _columns(rows, states):
        count = groups.max() + 1
        if groups.min() < 0 or not _FEWEST_GROUPS <= count <= n / _LEAST_SIZE:
            continue
        if not is_nested(design.area, groups):
            continue
        by_area = groups[first]
        chance = np.sum((np.bincount(by_area) / n) ** 2)
        within = (np.mean(by_area[one] == by_area[other]) - chance) / (1 - chance)
        is_state = states is not None and np.array_equal(groups, states)
        is_other = count >= _SCATTERED and name not in design.variables
        if is_state or is_other or within >= _TOGETHER:
            found.append(((not is_state, count, name in design.variables), name, groups))
    return [(name, groups) for _, name, groups in sorted(found, key=lambda own: own[0])]


def _states(design: Design) -> np.ndarray | None:
    """Each row's state, where the ids are census codes."""
    states = states_of(pd.DataFrame(index=design.matrix.ids.rename(design.whole.origin.id_column)))
    return None if states is None else pd.factorize(states[design.area])[0]


def _columns(rows: pd.DataFrame, states: np.ndarray | None) -> Iterator[tuple[str, np.ndarray]]:
    for name, cells in rows.items():
        if cells.dtype.name != "geometry" and not (cells.dtype.kind == "f" and (cells % 1).any()):
            is_list = cells.dtype == object and not pd.api.types.is_hashable(cells.iloc[0])
            yield str(name), pd.factorize(cells.astype(str) if is_list else cells)[0]
    if states is not None:
        yield _STATES, states
