"""Seeded data from any of the models, on any weights."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..core import limits
from ..core.alignment.fingerprints import fingerprinted
from ..core.alignment.rows import in_id_order, usable
from ..core.choices import SEED, Transform
from ..core.matrix import Matrix, Weights
from ..core.origin import Origin
from ..errors import InputError
from ..weights.algebra import transformed
from .numerics import factor
from .numerics.logdet import LogDeterminant


def simulate(
    weights: Weights,
    *,
    beta: float | Sequence[float] = 1.0,
    theta: float | Sequence[float] = 0.0,
    rho: float | tuple[float, float] = 0.0,
    lam: float = 0.0,
    intercept: float = 0.0,
    sigma: float = 1.0,
    sigma_group: float = 0.0,
    periods: int = 1,
    households: int | Sequence[int] = 1,
    transform: Transform = "row",
    seed: int = SEED,
) -> pd.DataFrame:
    """Draw data from a spatial regression model whose parameters you choose.

    The data follow the equations below, in which the regressors X are standard normal. The error e
    of each row and the effect mu of each area are independent and normal::

        y = rho Wy + intercept + X beta + WX theta + u        u = lam Wu + mu + e

    The parameters that are not zero choose the model. For example, `rho` alone gives the spatial
    lag model, `lam` alone the spatial error model, and `rho` with `theta` the spatial Durbin model.

    Parameters
    ----------
    weights
        A libpysal Graph or W, whose ids index the result.
    beta
        The coefficient of each regressor.
    theta
        The coefficient of each regressor's lag, or one for all.
    rho
        The coefficient of Wy. A pair (rho_1, rho_0) adds a column regime, true in a random half of
        the rows.
    lam
        The coefficient of the lagged error.
    intercept
        The constant.
    sigma
        The standard deviation of e.
    sigma_group
        The standard deviation of the area effect mu.
    periods
        More than one make a panel, with a column time.
    households
        The rows of each area, as one number or one for each. The lags are then those of the
        districts' means, as in Case's model.
    transform
        How W is scaled: row, none, spectral or minmax.
    seed
        The same seed gives the same data.

    Returns
    -------
    pandas.DataFrame
        One row for each area, indexed by the ids of `weights` and in their order. The columns are
        ``y`` and a regressor for each `beta`, named ``x1``, ``x2`` and so on. A pair of rhos adds
        the boolean column ``regime``, which is true where the first applies. With several `periods`
        the rows are stacked period by period, and the column ``time`` counts from 1. With
        `households`, an area's id is repeated for each of its rows.

    See Also
    --------
    lattice_weights, circular_weights : Regular weights to simulate on.
    fit : Estimate the parameters from the data.

    Examples
    --------
    >>> import geospatial_w as gw
    >>> simulate(gw.lattice_weights(10, 10), beta=[2, -1], rho=0.6, periods=3).shape
    (300, 4)
    """
    _check_numbers(beta=beta, theta=theta, rho=rho, lam=lam, intercept=intercept)
    limits.finite_number("sigma", sigma, least=0)
    limits.finite_number("sigma_group", sigma_group, least=0)
    periods = limits.whole_number("periods", periods, 1, limits.MAX_SIMULATED_ROWS)
    for size in set(np.ravel(households).tolist()):
        limits.whole_number("households", size, 1, limits.MAX_SIMULATED_ROWS)
    whole = usable(Matrix.of(weights))
    order = in_id_order(whole.ids)
    matrix = transformed(whole.take(order), transform)
    n = len(matrix)
    w = matrix.values
    slopes = np.atleast_1d(beta).astype(float)
    rhos = np.atleast_1d(rho)
    if np.size(households) not in (1, n) or np.size(theta) not in (1, len(slopes)) or len(rhos) > 2:
        raise InputError(
            "Give one theta or one for each beta, one or two rhos, and households as one number or "
            "one for each area."
        )
    sizes = np.broadcast_to(households, n)[order].astype(int)
    rows = periods * int(sizes.sum())
    limits.whole_number("The number of simulated rows", rows, 1, limits.MAX_SIMULATED_ROWS)
    grouped = sizes.max() > 1
    if grouped and (periods > 1 or len(rhos) > 1):
        raise InputError("households go with one period and one rho. Leave out one or the other.")
    logdet = LogDeterminant(w, sparse_only=True)
    if min(*rhos, lam) <= logdet.low:
        logdet.widen()
    if not logdet.low < min(*rhos, lam) <= max(*rhos, lam) < logdet.high:
        raise InputError(
            f"With these weights, rho and lam must lie between {logdet.low:.4g} and "
            f"{logdet.high:.4g}."
        )

    rng = np.random.default_rng(limits.check_seed(seed))
    area = np.repeat(np.arange(n), sizes)
    effects = sigma_group * rng.normal(size=n)
    solve_rho = logdet.solver(float(rhos[0]))
    solve_lam = logdet.solver(lam)

    def means(values: np.ndarray) -> np.ndarray:
        return np.bincount(area, values) / sizes

    frames = []
    for period in range(1, periods + 1):
        x = rng.normal(size=(len(area), len(slopes)))
        u = effects[area] + sigma * rng.normal(size=len(area))
        u += lam * (w @ solve_lam(means(u)))[area]
        y = intercept + x @ slopes + (w @ means(x @ np.broadcast_to(theta, len(slopes))))[area] + u
        columns: dict[str, object] = {f"x{number}": column for number, column in enumerate(x.T, 1)}
        if len(rhos) == 2:
            columns["regime"] = regime = rng.random(n) < 0.5
            y = factor.solver(factor.identity_minus(w, np.where(regime, *rhos)))[0](y)
        else:
            y += rhos[0] * (w @ solve_rho(means(y)))[area]
        frame = pd.DataFrame(
            {"y": y, **columns, **({"time": period} if periods > 1 else {})}, matrix.ids[area]
        )
        frames.append(frame.iloc[np.argsort(order[area], kind="stable")])
    return fingerprinted(Origin(simulated=True).stamp(pd.concat(frames)), whole.origin.fingerprints)


def _check_numbers(**options: float | Sequence[float]) -> None:
    for option, values in options.items():
        for value in np.ravel(values).tolist():
            limits.finite_number(option, value)
