"""Estimators by instruments and moments, composed from spreg's: 2SLS, gs2sls and robust GMM."""

import numpy as np
from scipy import linalg, sparse

from ...core.rank import qr_r
from ...errors import InputError
from ..covariance.dependence import dependence_of, linear_sandwich
from ..design import Design
from ..estimate import Estimate
from ..instruments.choice import identified
from ..instruments.diagnostics import first_stage, overidentification
from ..numerics import search
from ..numerics.logdet import LogDeterminant
from .delegated import orthonormal, quiet_spreg

_SPREG_LIMIT = 0.99  # on lambda times the spectral radius


def _two_stage(y: np.ndarray, z: np.ndarray, h: np.ndarray, inside: int) -> np.ndarray:
    columns, back = orthonormal(z)
    with quiet_spreg() as spreg:
        found = spreg.twosls.BaseTSLS(
            y[:, None], columns[:, :inside], columns[:, inside:], h=orthonormal(h)[0]
        )
    return np.asarray(back @ found.betas[:, 0])


def _covariance(design: Design, fitted: np.ndarray, errors: np.ndarray) -> np.ndarray:
    if dependence := dependence_of(design):
        return linear_sandwich(dependence, fitted, errors)
    back = np.linalg.inv(qr_r(fitted))
    return np.asarray(errors @ errors / (len(errors) - design.absorbed) * back @ back.T)


def estimate(design: Design, logdet: LogDeterminant) -> Estimate:
    spec = design.spec
    radius = logdet.radius
    system = identified(design)
    names = system.names
    inside = len(system.order) - len(names)
    y, z, h = map(design.whitened, (design.y, system.z, system.h))
    values = _two_stage(y, z, h, inside)
    if spec.has_lambda:
        scale = float(np.std(y - z @ values))
        values, with_lambda, lam = _moments(design, y, z, h, inside, scale, radius)
        search.check_bounds(["lambda"], [lam], (-_SPREG_LIMIT / radius, _SPREG_LIMIT / radius))
        y, z, filtered_h = (
            design.whitened(design.filtered(columns, lam), lam=lam)
            for columns in (design.y, system.z, system.h)
        )
        if spec.model == "gs2sls":
            h = filtered_h if spec.filter_instruments else h
            values = _two_stage(y, z, h, inside)
        elif not names:
            h = z
    errors = y - z @ values
    basis = np.linalg.qr(h)[0]
    back = np.argsort(system.order)
    fitted = basis @ (basis.T @ z[:, back])
    values = values[back]
    if spec.has_lambda and spec.model != "gs2sls" and spec.errors == "robust":
        order = np.append(back, len(back))
        covariance = with_lambda[np.ix_(order, order)]
    else:
        covariance = _covariance(design, fitted, errors)
        if spec.has_lambda:  # the moments give it no standard error under these errors
            covariance = linalg.block_diag(covariance, np.nan)
    dependence = dependence_of(design)
    return Estimate(
        values=np.append(values, lam) if spec.has_lambda else values,
        covariance=covariance,
        sigma2=float(np.mean(errors**2)),
        engine="spreg",
        residual_df=dependence.df if dependence else np.inf,
        tests={"overidentification": overidentification(design, errors, z, h)} if names else {},
        first_stage=first_stage(design, z, h, names) if names else None,
        fitted=fitted,
    )


def _weights_of_rows(design: Design) -> sparse.csr_array:
    """W in every period, between rows that the roots of the case weights have scaled.

    Kelejian and Prucha's moments hold under it for deviations from the areas' means too (Kapoor,
    Kelejian and Prucha 2007).
    """
    roots = np.sqrt(design.precisions)
    w = sparse.kron(sparse.eye_array(len(design.periods)), design.w, "csr")
    return sparse.diags_array(roots) @ w @ sparse.diags_array(1 / roots)


def _moments(
    design: Design,
    y: np.ndarray,
    z: np.ndarray,
    h: np.ndarray,
    inside: int,
    scale: float,
    radius: float,
) -> tuple[np.ndarray, np.ndarray, float]:
    """spreg's estimates with a lagged error. Its search suits a variance and a radius of 1."""
    columns, back = orthonormal(z)
    # Its robust estimator takes the last coefficient for rho, and clips it to 0.9 without a word.
    stretch = np.append(np.ones(z.shape[1] - 1), 10 * max(np.abs(y).max() / scale, 1))
    has_endogenous = inside < z.shape[1]
    if has_endogenous and design.spec.model != "gs2sls":
        columns = columns * stretch
        back = back * stretch
    w = sparse.csr_matrix(_weights_of_rows(design) / radius)
    outside = orthonormal(h)[0][:, inside:]
    arguments = (y[:, None] / scale, columns[:, :inside], columns[:, inside:], outside, w)
    with quiet_spreg() as spreg:
        try:
            if design.spec.model == "gs2sls":
                found = spreg.error_sp.BaseGM_Endog_Error(*arguments)
            elif has_endogenous:
                found = spreg.error_sp_het.BaseGM_Endog_Error_Het(*arguments)
            else:
                found = spreg.error_sp_het.BaseGM_Error_Het(*arguments[:2], w)
        except Exception as error:  # it raises the bare class
            raise InputError(
                f"The moments of lambda could not be solved ({error}). Use --method ml."
            ) from error
    to_units = linalg.block_diag(scale * back, 1 / radius)
    values = to_units @ found.betas[:, 0]
    size = len(found.vm)
    return (
        values[:-1],
        to_units[:size, :size] @ np.asarray(found.vm) @ to_units[:size, :size].T,
        float(values[-1]),
    )
