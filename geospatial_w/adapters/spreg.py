"""spreg's estimators, on columns that are scaled so that its inverses and searches are safe.

We call its `Base` classes, which spreg documents but does not promise to keep. Its other classes
add an intercept, which data that have been demeaned, weighted or filtered must not get.
`tests/test_adapters.py` holds the `Base` classes to what this module expects of them.
"""

import contextlib
import io
import threading
import warnings
from collections.abc import Iterator
from types import ModuleType
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from ..core.rank import orthonormal
from ..errors import InputError

REACH = 0.99  # spreg keeps rho and lambda, times the spectral radius, within this distance of zero
_ONE_AT_A_TIME = threading.RLock()  # all threads share one standard output


class Regression(NamedTuple):
    """The coefficients, followed by any rho or lambda, and their covariance."""

    values: np.ndarray
    covariance: np.ndarray
    sigma2: float = np.nan
    loglik: float = np.nan


@contextlib.contextmanager
def quiet_spreg() -> Iterator[ModuleType]:
    """spreg prints and warns as it goes."""
    with (
        _ONE_AT_A_TIME,
        warnings.catch_warnings(action="ignore"),
        contextlib.redirect_stdout(io.StringIO()),
        np.errstate(all="ignore"),
    ):
        import spreg

        yield spreg


def least_squares(y: np.ndarray, x: np.ndarray, df: float) -> Regression:
    """sigma2 is the sum of squared residuals over `df`."""
    columns, back = orthonormal(x)
    with quiet_spreg() as spreg:
        found = spreg.BaseOLS(y[:, None], columns)
    sigma2 = float((found.u**2).sum()) / df
    return Regression(back @ found.betas[:, 0], sigma2 * back @ found.xtxi @ back.T, sigma2)


def two_stage_least_squares(
    y: np.ndarray, z: np.ndarray, h: np.ndarray, exogenous: int
) -> np.ndarray:
    """The coefficients of `z`, by the instruments `h`. Both begin with the `exogenous` columns."""
    columns, back = orthonormal(z)
    with quiet_spreg() as spreg:
        found = spreg.BaseTSLS(
            y[:, None], columns[:, :exogenous], columns[:, exogenous:], h=orthonormal(h)[0]
        )
    return np.asarray(back @ found.betas[:, 0])


def maximum_likelihood(
    y: np.ndarray, x: np.ndarray, w: sparse.csr_array, radius: float, *, has_rho: bool
) -> Regression | None:
    """The lag or else the error model, or None where spreg fails. `radius` is W's spectral one."""
    from libpysal.weights import WSP

    n, k = x.shape
    columns, back = orthonormal(x)
    scale = y.std()
    with quiet_spreg() as spreg:
        weights = WSP(sparse.csr_matrix(w / radius)).to_W(silence_warnings=True)
        estimator = spreg.ml_lag.BaseML_Lag if has_rho else spreg.ml_error.BaseML_Error
        # Only with LU does its error model honour the tolerance that it is given.
        method = "full" if has_rho and n <= 500 else "LU"
        try:
            found = estimator(y[:, None] / scale, columns, weights, method=method, epsilon=1e-9)
        except Exception:  # it raises the bare class when its power series diverges
            return None
    if not np.isfinite(found.vm).all():
        return None
    to_units = np.zeros((k + 1, k + 1))
    to_units[:k, :k] = scale * back
    to_units[k, k] = 1 / radius
    return Regression(
        values=to_units @ found.betas[:, 0].real,
        covariance=to_units @ found.vm.real @ to_units.T,
        sigma2=float(np.ravel(found.sig2)[0].real) * scale**2,
        loglik=float(np.ravel(found.logll)[0].real) - n * np.log(scale),
    )


def error_by_moments(
    y: np.ndarray,
    z: np.ndarray,
    h: np.ndarray,
    exogenous: int,
    w: sparse.csr_array,
    radius: float,
    *,
    robust: bool,
) -> Regression:
    """Two-stage least squares with a lagged error, by Kelejian and Prucha's moments.

    The `robust` moments allow unequal variances, and only they give lambda a variance.
    spreg's search suits errors of variance 1 and a W of radius 1, so both are scaled to that.
    """
    scale = float(np.std(y - z @ two_stage_least_squares(y, z, h, exogenous)))
    columns, back = orthonormal(z)
    has_endogenous = exogenous < z.shape[1]
    if has_endogenous and robust:
        # That estimator takes the last coefficient for rho, and clips it to 0.9 without a word.
        stretch = np.append(np.ones(z.shape[1] - 1), 10 * max(np.abs(y).max() / scale, 1))
        columns = columns * stretch
        back = back * stretch
    regression = (y[:, None] / scale, columns[:, :exogenous])
    instrumented = (columns[:, exogenous:], orthonormal(h)[0][:, exogenous:])
    weights = sparse.csr_matrix(w / radius)
    with quiet_spreg() as spreg:
        try:
            if not robust:
                found = spreg.BaseGM_Endog_Error(*regression, *instrumented, weights)
            elif has_endogenous:
                found = spreg.BaseGM_Endog_Error_Het(*regression, *instrumented, weights)
            else:
                found = spreg.BaseGM_Error_Het(*regression, weights)
        except Exception as error:  # it raises the bare class
            raise InputError(
                f"The moments of lambda could not be solved ({error}). Use --method ml."
            ) from error
    to_units = linalg.block_diag(scale * back, 1 / radius)
    covered = to_units[: len(found.vm), : len(found.vm)]
    return Regression(to_units @ found.betas[:, 0], covered @ np.asarray(found.vm) @ covered.T)
