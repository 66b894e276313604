"""The guard against fitting noise: exponents learned without a region are tried on it."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from ...core.parallel import in_parallel
from ...errors import caution, few
from .exponents import Optimum
from .optimizer import BFGS

MOST_REGIONS = 100
_LANDMARKS = 6
_LEAST_FREEDOM = 3


def default_count(areas: int) -> int:
    """Halves of a state, and quarters of anything with 200 areas."""
    return 2 if areas < 200 else 4


def compact_regions(points: np.ndarray, count: int) -> np.ndarray:
    """Regions of equal size, numbered from 1, by cutting across the longest axis again and again.

    >>> compact_regions(np.array([[0.0, 0], [9, 0], [1, 1], [8, 1]]), 2)
    array([1, 2, 1, 2])
    """
    regions = np.ones(len(points), int)
    if count == 1 or len(points) < 2:
        return regions
    centred = points - points.mean(axis=0)
    axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    along = centred @ axis * np.sign(axis[np.abs(axis).argmax()])
    order = np.argsort(np.round(along / (np.ptp(along) or 1), 9), kind="stable")
    fewer = count // 2
    first, second = np.split(order, [len(points) * fewer // count])
    regions[first] = compact_regions(points[first], fewer)
    regions[second] = fewer + compact_regions(points[second], count - fewer)
    return regions


def points_from_links(w: sparse.csr_array) -> np.ndarray:
    """For areas without shapes: the number of links to each of a few areas that lie far apart."""
    _, parts = csgraph.connected_components(w, directed=False)
    landmark = int(np.argmax(parts == np.bincount(parts).argmax()))
    columns = []
    for _ in range(_LANDMARKS + 1):
        steps = csgraph.dijkstra(w, directed=False, indices=landmark, unweighted=True)
        columns.append(np.where(np.isfinite(steps), steps, 0))
        landmark = int(np.min(columns, axis=0).argmax())
    return np.column_stack(columns[1:])


def held_out(
    optimum: Optimum, regions: np.ndarray, names: list[str], n_jobs: int | None
) -> pd.DataFrame:
    """By region: its areas, the exponents learned without it, and its gain under them."""
    labels = np.unique(regions)
    members = [regions == label for label in labels]
    trial = partial(_try_on, optimum.optimizer, optimum.maximum.place)
    rows = in_parallel(trial, members, n_jobs, doing="Holding out regions")
    table = pd.DataFrame(rows, pd.Index(labels, name="region"), [*names, "gain"])
    table.insert(0, "areas", [int(inside.sum()) for inside in members])
    if len(untried := table.index[table["gain"].isna()]):
        caution(
            f"The held-out gain leaves out region {few(untried)}: there, or in the rest, are too "
            "few rows or links to fit the model. Use fewer --regions or fewer terms."
        )
    return table


def _try_on(optimizer: BFGS, maximum: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """Every search starts from the base graph, so that the region cannot steer the exponents."""
    is_exponent = optimizer.likelihood.is_exponent
    rest = _among(optimizer, ~inside)
    region = _among(optimizer, inside)
    if rest is None or region is None:
        return np.full(is_exponent.sum() + 1, np.nan)
    start = np.where(is_exponent, 0, maximum)
    learned = rest.maximise(start).place
    gain = (
        region.maximise(learned, ~is_exponent).loglik - region.maximise(start, ~is_exponent).loglik
    )
    return np.append(learned[is_exponent], gain)


def _among(optimizer: BFGS, chosen: np.ndarray) -> BFGS | None:
    likelihood = optimizer.likelihood.among(np.flatnonzero(chosen))
    if not len(likelihood.links.logs) or likelihood.freedom < _LEAST_FREEDOM:
        return None
    return replace(
        optimizer, likelihood=likelihood, information=optimizer.information * chosen.mean()
    )
