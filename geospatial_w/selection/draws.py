"""Sampling error in the flows: redraw them, and see how far a result moves.

Each flow comes from a gamma distribution with the table's count for its mean and the table's
standard error. This adds noise to noise, so it shows sensitivity and corrects nothing.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from ..core import limits
from ..core.alignment.rows import in_id_order
from ..core.flows import MARGIN_Z, Flows
from ..core.parallel import in_parallel
from ..errors import InputError, caution, collect_notes, counted, few

Outcome = TypeVar("Outcome")
MOST_DRAWS = 100_000
_LEAST_SHARE = 1e-6  # of its count, so that a redrawn flow never rounds to none


def check_draws(draws: int, tables: Sequence[Flows]) -> int:
    """The number of draws, which may be 0."""
    if not limits.whole_number("--draws", draws, 0, MOST_DRAWS):
        return 0
    if not tables:
        raise InputError(
            "--draws redraws the commuting flows, and nothing here is built from them. Use "
            "--flows with weights such as w1 or learned. In Python, give those by name with "
            "flows=, since a finished graph cannot be rebuilt."
        )
    if bare := [table.source for table in tables if table.margins is None]:
        caution(
            f"{few(bare)} has no margins of error, so each flow was redrawn with the variance of "
            "a Poisson count. A survey's errors are several times as large. If the table has "
            "margins, name their column with --margin."
        )
    return limits.whole_number("--draws", draws, 2, MOST_DRAWS)


def description(draws: int, tables: Sequence[Flows]) -> str:
    """What was done, and what it is good for."""
    hows = [
        "as Poisson counts" if t.margins is None else "by their margins of error" for t in tables
    ]
    return (
        f"The flows were redrawn {counted(draws, 'time')}, {' or '.join(dict.fromkeys(hows))}. "
        "That adds noise to noise: it shows sensitivity and corrects nothing."
    )


def redrawn(flows: Flows, rng: np.random.Generator) -> Flows:
    """The same pairs with other counts, whatever the order of the areas."""
    cells = flows.counts.tocoo()
    means = cells.data.astype(float)
    variances = means
    if flows.margins is not None:
        variances = (flows.margins[cells.row, cells.col] / MARGIN_Z) ** 2
    rank = np.argsort(in_id_order(flows.workplaces))
    order = np.lexsort((rank[cells.col], rank[cells.row]))
    order = order[(variances * means)[order] > 0]
    scales = variances[order] / means[order]
    counts = flows.counts.astype(float)
    counts.data[order] = rng.gamma(means[order] / scales, scales).clip(_LEAST_SHARE * means[order])
    return replace(flows, counts=counts)


def over_draws(
    function: Callable[[dict[Flows, Flows]], Outcome],
    tables: Sequence[Flows],
    *,
    draws: int,
    seed: int,
    n_jobs: int | None,
) -> list[Outcome]:
    """`function` of each draw, which maps each table to its redrawn copy and has its own seed."""
    seeds = np.random.SeedSequence(limits.check_seed(seed)).spawn(draws)
    return in_parallel(partial(_one, function, tables), seeds, n_jobs, doing="Redrawing the flows")


def _one(
    function: Callable[[dict[Flows, Flows]], Outcome],
    tables: Sequence[Flows],
    seed: np.random.SeedSequence,
) -> Outcome:
    rng = np.random.default_rng(seed)
    with collect_notes():  # all that they could say was said of the real flows
        return function({table: redrawn(table, rng) for table in tables})
