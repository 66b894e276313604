"""The panel with a random area effect beside a lagged error, u = mu + (I - lambda W)^-1 e.

After filtering by B = I - lambda W, the area means have covariance sigma2 (I + T phi B B') / T,
which is not diagonal. So this one model factors a sparse matrix at every step.
"""

import numpy as np
from scipy import linalg, optimize, sparse

from ...core.rank import qr_r
from ...errors import note
from ..design import Design
from ..estimate import Estimate
from ..numerics import factor, search
from ..numerics.logdet import LogDeterminant
from .likelihood import POOLED, Likelihood, gaussian

_ON_ZERO = 1e-6  # SLSQP stops a rounding error short of a bound


def between_solver(design: Design, lam: float, phi: float) -> tuple[factor.Solver, float]:
    """For M = I + T phi B B'."""
    b = factor.identity_minus(design.w, lam)
    return factor.solver(sparse.eye_array(b.shape[0]) + len(design.periods) * phi * (b @ b.T))


def estimate(design: Design, logdet: LogDeterminant) -> Estimate:
    (n, k) = design.x.shape
    t = len(design.periods)
    radius = logdet.radius
    # An orthonormal basis keeps the cross-products below well conditioned.
    columns, back = np.linalg.qr(np.column_stack([design.x, design.y]))
    means = design.means(columns)
    inner = columns - means[design.area]
    inner = qr_r(np.hstack([inner, design.lag(inner)]))

    def root(place: np.ndarray) -> tuple[np.ndarray, float]:
        """At (lambda radius, log(1 + T phi)): R of the whitened [X, y], and the log-likelihood."""
        lam = place[0] / radius
        phi = np.expm1(place[1]) / t
        solve, log_det = between_solver(design, lam, phi)
        within = inner[:, : k + 1] - lam * inner[:, k + 1 :]
        between = means - lam * (design.w @ means)
        r = linalg.cholesky(within.T @ within + t * between.T @ solve(between)) @ back
        return r, float(gaussian(r[k, k] ** 2, n) + t * logdet(lam).value - log_det / 2)

    def objective(place: np.ndarray) -> tuple[float, np.ndarray]:
        ends = np.array(
            [[root(place + step)[1], root(place - step)[1]] for step in 1e-5 * np.eye(2)]
        )
        return float(ends.mean()) / n, (ends[:, 0] - ends[:, 1]) / (2e-5 * n)

    # The close relative whose effect is filtered too gives the start.
    start = Likelihood(design, logdet).maxima()[0]
    bounds = np.array([0.999 * radius * np.array(logdet.bounds), [0, 25]])
    place = np.array([start.lam * radius, np.log1p(start.phi * t)]).clip(*bounds.T)
    for _ in range(20):
        place = optimize.minimize(
            lambda place: -root(place)[1] / n,
            place,
            method="SLSQP",
            jac="3-point",
            bounds=bounds,
            tol=1e-14,
        ).x
        if not logdet.pin(place[0] / radius):
            break
    if place[1] < _ON_ZERO:
        place[1] = 0
    lam = place[0] / radius
    phi = np.expm1(place[1]) / t
    search.check_convergence(
        ["lambda", "the variance of the random effect"], objective(place)[1], place, bounds
    )
    search.check_bounds(["lambda"], [lam], (bounds[0, 0] / radius, bounds[0, 1] / radius))
    hessian = n * search.curvature(objective, place, np.full(2, 5e-4))
    if not phi:
        note(POOLED)
        hessian = hessian[:1, :1]
    r, loglik = root(place)
    sigma2 = r[k, k] ** 2 / n
    inverse = np.linalg.inv(r[:k, :k])
    covariance = linalg.block_diag(
        sigma2 * inverse @ inverse.T, -np.linalg.inv(hessian)[0, 0] / radius**2
    )
    return Estimate(
        values=np.append(inverse @ r[:k, k], lam),
        covariance=covariance,
        sigma2=sigma2,
        loglik=loglik,
        sigma2_group=phi * sigma2,
    )


def loglik(design: Design, logdet: LogDeterminant) -> float:
    return estimate(design, logdet).loglik
