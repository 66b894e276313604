"""The exponents learned again from redrawn flows."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import pandas as pd

from ...core.flows import Flows
from ..draws import over_draws
from .estimation import Learning
from .exponents import Optimum
from .likelihood import ExponentLikelihood
from .links import LinkTraits
from .traits import Traits


def relearned(learning: Learning, traits: Traits) -> Optimum:
    """The maximum under the same traits measured anew. The search starts from the old one."""
    likelihood = ExponentLikelihood.of(learning.design, LinkTraits(traits.base, traits.logs))
    optimizer = replace(learning.optimum.optimizer, likelihood=likelihood)
    return Optimum(optimizer, optimizer.maximise(learning.optimum.maximum.place))


def redraw(learning: Learning, *, draws: int, seed: int, n_jobs: int | None) -> pd.DataFrame:
    """A row for each draw: the exponents, rho or lambda, and the log-likelihood."""
    tables = learning.traits.tables
    rows = over_draws(partial(_row, learning), tables, draws=draws, seed=seed, n_jobs=n_jobs)
    columns = [*learning.traits.names, *learning.design.spatial_names, "loglik"]
    return pd.DataFrame(rows, pd.RangeIndex(1, draws + 1, name="draw"), columns)


def _row(learning: Learning, others: Mapping[Flows, Flows]) -> list[float]:
    (flows,) = others.values()
    maximum = relearned(learning, learning.traits.under(flows)).maximum
    return [*maximum.place, maximum.loglik]
