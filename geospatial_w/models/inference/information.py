"""Covariances from the expected information, and Lee and Yu's correction.

For y ~ N(m, Omega), the information of parameters a and b is (Magnus 1978)

    m_a' Omega^-1 m_b  +  tr(Omega^-1 Omega_a Omega^-1 Omega_b) / 2

where a subscript is a derivative. We call these the mean part and the trace part. Parameters are in
the order beta, the spatial ones, sigma2, and any random effect's variance.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg, sparse

from ...core.rank import qr_r
from ...errors import note
from ..design import Design
from ..estimate import Estimate
from ..numerics.logdet import LogDeterminant

# The traces are good to about 1e-8. A direction with less information than this is given this much,
# so that its standard error is huge, and the same whatever the rounding.
_LEAST_INFORMATION = 1e-6


def _root(matrix: np.ndarray, least: float) -> np.ndarray:
    """R with R'R = matrix, once the eigenvalues of its correlations are raised to `least`."""
    sizes = np.sqrt(matrix.diagonal())
    values, vectors = np.linalg.eigh(matrix / np.outer(sizes, sizes))
    return qr_r(np.sqrt(values.clip(least))[:, None] * vectors.T * sizes)


def invert(means: np.ndarray, trace_part: np.ndarray, k: int) -> np.ndarray:
    """The inverse of M'M + T, where M has the first columns and T those from `k` on.

    Working from square roots keeps regressors of very different sizes accurate.
    """
    size = k + len(trace_part)
    width = means.shape[1]
    root = np.zeros((size, size))
    root[:width, :width] = qr_r(means)
    given_beta = root[k:, k:].T @ root[k:, k:] + trace_part
    root[k:, k:] = _root(given_beta, _LEAST_INFORMATION)
    inverse = linalg.solve_triangular(root, np.eye(size))
    return np.asarray(inverse @ inverse.T)


def mean_part(
    design: Design, logdet: LogDeterminant, values: np.ndarray, sigma2: float, phi: float
) -> np.ndarray:
    """V^-1/2 B [X, E(Wy)], with B = I - lambda W and V the covariance of the errors."""
    k = len(design.names)
    lam = values[-1] if design.spec.has_lambda else 0.0
    columns = design.filtered(np.hstack([design.x, design.wy]), lam)
    if design.spec.has_rho:  # the expectation of Wy is Wy less what the errors add to it
        errors = design.within(design.filtered(design.y, lam) - columns @ values[: k + 1])
        solve = logdet.solver(values[k], once=len(design.periods) == 1)
        columns[:, k] -= design.across_areas(lambda e: logdet.w @ solve(e), errors)
    return design.whitened(columns, phi) / np.sqrt(sigma2)


def _trace_part(
    design: Design, logdet: LogDeterminant, spatial: list[float], sigma2: float, phi: float
) -> np.ndarray:
    """The errors fall into each area's mean, of variance v_i, and deviations from those means.

    With G = W (I - rho W)^-1, H the same at lambda, T periods, N rows and n areas, and s_i the
    derivative of log v_i by a variance, the blocks are (Anselin 1988, chapter 6; Case 1991)

        spatial by spatial      T (tr GH + tr G'H), with the areas scaled to equal v in the latter
        spatial by variance     tr(G diag(s)), and for sigma2 also (T - 1) tr G / sigma2
        variance by variance    s's / 2, and for sigma2 also (N - n) / (2 sigma2^2)
    """
    sizes = design.sizes
    periods = len(design.periods)
    alike = np.ptp(sizes) == 0
    variances = sigma2 * (phi + 1 / sizes)
    by_sigma2 = 1 / (sizes * variances)
    s = np.array([by_sigma2, 1 / variances] if design.spec.effects == "random" else [by_sigma2])

    variance_block = s @ s.T / 2
    variance_block[0, 0] += (len(design.y) - len(sizes)) / (2 * sigma2**2)
    if not spatial:
        return np.asarray(variance_block)

    products = np.array([[logdet.product(a, b) for a in spatial] for b in spatial])
    crossing = _crossing(design, logdet, spatial, None if alike else variances)
    spatial_block = periods * (products + crossing)

    traces = -logdet(np.array(spatial)).slope
    if alike:
        mixed_block = np.outer(traces, s[:, 0])
    else:
        weighted = [sparse.diags_array(row) @ logdet.w for row in s]
        mixed_block = np.array([[logdet.trace(point, w) for w in weighted] for point in spatial])
    mixed_block[:, 0] += (periods - 1) * traces / sigma2
    return np.block([[spatial_block, mixed_block], [mixed_block.T, variance_block]])


def _crossing(
    design: Design, logdet: LogDeterminant, spatial: list[float], variances: np.ndarray | None
) -> np.ndarray:
    """tr(G'H) in the mean period."""
    if design.case_weights is None:
        return logdet.cross_products(spatial, variances)
    by_period = design.by_period(design.case_weights)
    kinds, counts = np.unique(by_period, axis=0, return_counts=True)
    products = [logdet.cross_products(spatial, 1 / weights) for weights in kinds]
    return np.asarray(np.average(products, axis=0, weights=counts))


def one_regime_covariance(
    design: Design, logdet: LogDeterminant, values: np.ndarray, sigma2: float, phi: float
) -> np.ndarray:
    """Of `values`, followed by the variances."""
    k = len(design.names)
    spatial = values[k:].tolist()
    if spatial and logdet.long_range:
        users = "standard errors" if logdet.can_factor else "likelihood and the standard errors"
        note(
            f"These weights reach far, so the {users} use traces estimated from random vectors, "
            "good to 1 or 2%."
        )
    means = mean_part(design, logdet, values, sigma2, phi)
    return invert(means, _trace_part(design, logdet, spatial, sigma2, phi), k)


def lee_yu(estimate: Estimate, design: Design, row_sums: np.ndarray) -> Estimate:
    """Remove the bias that estimating the fixed effects leaves (Lee and Yu 2010).

    Period effects shift each spatial parameter's expected score by its drift: the sum over periods
    of the weighted mean of G's `row_sums`. Area effects shrink sigma2, and so the covariance, by
    (T - 1) / T.
    """
    periods = len(design.periods)
    values = np.append(estimate.values, estimate.sigma2)
    if design.spec.time_effects:
        shares = design.precisions / np.bincount(design.period, design.precisions)[design.period]
        drifts = shares @ row_sums
        scores = np.zeros(len(values))
        scores[-1 - len(drifts) :] = [*drifts, periods / (2 * estimate.sigma2)]
        values = values + estimate.covariance @ scores
    scale = periods / (periods - 1) if design.spec.unit_effects else 1.0
    return replace(
        estimate,
        values=values[:-1],
        sigma2=scale * values[-1],
        covariance=scale * estimate.covariance,
    )
