"""Whether a dynamic panel settles.

Each period multiplies y by A = (I - rho W)^-1 (tau I + eta W). An eigenvalue w of W gives A the
root (tau + eta w) / (1 - rho w), and the process is stable if every root is less than 1 in size.
"""

import numpy as np

from ..numerics.logdet import LogDeterminant


def largest_roots(points: np.ndarray, logdet: LogDeterminant) -> np.ndarray:
    """The size of the largest root, for each row of tau, eta and rho.

    Over a disc or an interval of eigenvalues it is found at a real end. So a large W needs only its
    highest eigenvalue, and its lowest if that end could be the one.
    """
    if logdet.eigenvalues is not None and np.iscomplex(logdet.eigenvalues).any():
        return _sizes(points, logdet.eigenvalues).max(axis=1)
    at_top, at_bottom = _sizes(points, np.array([logdet.radius, 1 / logdet.low])).T
    if (at_bottom > at_top).any() and logdet.widen():
        return largest_roots(points, logdet)
    return np.asarray(np.maximum(at_top, at_bottom))


def _sizes(points: np.ndarray, eigenvalues: np.ndarray) -> np.ndarray:
    tau, eta, rho = points.T[:, :, None]
    return np.asarray(np.abs(tau + eta * eigenvalues) / np.abs(1 - rho * eigenvalues).clip(1e-12))
