"""Estimators by instruments and moments, composed from spreg's: 2SLS, gs2sls and robust GMM."""

import numpy as np
from scipy import linalg, sparse

from ...adapters import spreg
from ...core.rank import qr_r
from ..covariance.dependence import dependence_of, linear_sandwich
from ..design import Design
from ..estimate import Estimate
from ..instruments.choice import identified
from ..instruments.diagnostics import first_stage, overidentification
from ..numerics import search
from ..numerics.logdet import LogDeterminant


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
    if not spec.has_lambda:
        values = spreg.two_stage_least_squares(y, z, h, inside)
    else:
        w = _weights_of_rows(design)
        moments = spreg.error_by_moments(y, z, h, inside, w, radius, robust=spec.model != "gs2sls")
        values = moments.values[:-1]
        lam = float(moments.values[-1])
        search.check_bounds(["lambda"], [lam], (-spreg.REACH / radius, spreg.REACH / radius))
        y, z, filtered_h = (
            design.whitened(design.filtered(columns, lam), lam=lam)
            for columns in (design.y, system.z, system.h)
        )
        if spec.model == "gs2sls":
            h = filtered_h if spec.filter_instruments else h
            values = spreg.two_stage_least_squares(y, z, h, inside)
        elif not names:
            h = z
    errors = y - z @ values
    basis = np.linalg.qr(h)[0]
    back = np.argsort(system.order)
    fitted = basis @ (basis.T @ z[:, back])
    values = values[back]
    if spec.has_lambda and spec.model != "gs2sls" and spec.errors == "robust":
        order = np.append(back, len(back))
        covariance = moments.covariance[np.ix_(order, order)]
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
        first_stage=first_stage(design, z, h, names, system.instruments) if names else None,
        fitted=fitted,
    )


def _weights_of_rows(design: Design) -> sparse.csr_array:
    """W in every period, between rows that the roots of the case weights have scaled.

    Kelejian and Prucha's moments hold under it for deviations from the areas' means too (Kapoor,
    Kelejian and Prucha 2007).
    """
    roots = np.sqrt(design.precisions)
    cells = design.period * len(design.matrix) + design.area
    w = sparse.kron(sparse.eye_array(len(design.periods)), design.w, "csr")[cells][:, cells]
    return sparse.diags_array(roots) @ w @ sparse.diags_array(1 / roots)
