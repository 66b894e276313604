"""Maximising a likelihood, with cautions where the search ends on a bound or fails to converge."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import optimize

from ...errors import caution

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]
_ON_BOUND = 1e-4


def curvature(objective: Objective, point: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """The Hessian, by central differences of the gradient."""
    rows = [objective(point + step)[1] - objective(point - step)[1] for step in np.diag(steps)]
    hessian = np.array(rows) / (2 * steps[:, None])
    return np.asarray((hessian + hessian.T) / 2)


def peaks(heights: np.ndarray) -> np.ndarray:
    """The places of a curve's local maxima, its ends included, the highest first."""
    padded = np.pad(heights, 1, constant_values=-np.inf)
    places = np.flatnonzero((heights >= padded[:-2]) & (heights > padded[2:]))
    return places[np.argsort(-heights[places], kind="stable")]


def maximise(
    objective: Objective, start: np.ndarray, bounds: np.ndarray, *, polish: bool = True
) -> np.ndarray:
    """A local maximum of a function that also gives its gradient, both of a size near 1."""

    def descent(point: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = objective(point)
        return -value, -gradient

    options = {"ftol": 1e-15, "gtol": 1e-8, "maxls": 12, "maxiter": 300}
    point = optimize.minimize(
        descent, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    ).x
    return _polished(objective, point, bounds) if polish else np.asarray(point)


def _polished(objective: Objective, point: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """Two of Newton's steps: values stop telling points apart long before gradients do."""
    for _ in range(2):
        room = np.minimum(point - bounds[:, 0], bounds[:, 1] - point)
        if room.min() < 1e-5:
            break
        hessian = curvature(objective, point, np.minimum(1e-5, room / 100))
        if np.linalg.eigvalsh(hessian).max() >= 0:
            break
        step = -np.linalg.solve(hessian, objective(point)[1])
        if (np.abs(step) < np.minimum(room, 1e-2)).all():
            point = point + step
    return np.asarray(point)


def check_bounds(
    names: Sequence[str], values: Sequence[float], bounds: tuple[float, float]
) -> None:
    low, high = bounds
    for name, value in zip(names, values, strict=True):
        if min(value - low, high - value) < _ON_BOUND * (high - low):
            caution(
                f"{name} sits on the bound of its range ({low:.4g} to {high:.4g}), so its standard "
                "error and the impacts are not to be trusted. Check the model and the weights."
            )


def check_convergence(
    names: Sequence[str], gradient: np.ndarray, point: np.ndarray, bounds: np.ndarray
) -> None:
    """`gradient` is per observation, as `maximise` takes it."""
    room = np.where(gradient > 0, bounds[:, 1] - point, point - bounds[:, 0])
    if stuck := [
        n for n, g, r in zip(names, gradient, room, strict=True) if abs(g) > 1e-4 and r > 1e-3
    ]:
        caution(
            f"The search for {' and '.join(stuck)} did not converge. Do not rely on these "
            "estimates."
        )
