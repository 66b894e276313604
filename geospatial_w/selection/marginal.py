"""The likelihood with beta, theta and sigma integrated out, at given spatial parameters.

Write A = I - rho W and B = I - lambda W. X holds the k regressors that all candidates share, and Z
the q that are lagged under the candidate's W. Regress BAy on BX, leaving the sum of squares S0,
and on BX and BZ, leaving S. With m residual degrees of freedom in the first, the result is

    |A| |B|  |X'B'BX|^-1/2  S0^-m/2  (|X'X| / |X'A'AX|)^1/2  E[(1+g)^((m-q)/2) (1 + g S/S0)^-m/2]

The last factor is from Zellner's g-prior on theta, which knows nothing of the scale of Z. g has the
density (1 + g/m)^-3/2 / 2m: a fixed g = m would charge log(m)/2 for each lag, and so deny a plain
rho in a model with many regressors.

The factor before it is the prior on beta. Regressors that are smooth on the map, such as the
intercept or dummies for states, leave residuals that are negatively correlated, which a flat prior
would credit to a W with many links. This prior takes that out of A, as |X'B'BX| takes it out of B.
"""

import numpy as np
from scipy import interpolate, linalg

from ..core.rank import qr_r
from ..models.design import Design
from ..models.estimators.random_error import between_solver

_LOG_G_RANGE = (-8.0, 36.0)
_KNOTS = 1000


class Marginal:
    """The logarithm of all of the above but |A| |B|, up to a constant that the candidates share."""

    def __init__(self, design: Design) -> None:
        self.design = design
        lagged = [lag.column for lag in design.lagged_by_w]
        x = design.within(np.delete(design.x, lagged, axis=1))
        x = x / np.linalg.norm(x, axis=0)
        others = design.within(np.column_stack([design.x[:, lagged], design.wy, design.y]))
        self.k = x.shape[1]
        self.q = len(lagged)
        self.freedom = len(design.y) - design.absorbed - self.k

        # The blocks: X, Z, Wy and y; their lags, for lambda; and a lag of X for each rho.
        own = np.column_stack([x, others])
        blocks = [own, design.lag(own) if design.spec.has_lambda else own[:, :0]]
        if design.regime is not None:
            blocks += [design.lag(x) * rows[:, None] for rows in (design.regime, ~design.regime)]
        elif design.spec.has_rho:
            blocks.append(design.lag(x))
        self._ends = np.cumsum([block.shape[1] for block in blocks])[:-1]
        columns = design.within(np.hstack(blocks))
        if design.spec.effects == "random":
            self._means = design.means(columns)
            self._inner = qr_r(columns - self._means[design.area])
        else:
            self._means = columns[:0]
            self._inner = qr_r(columns)

    def on_grid(self, rhos: np.ndarray, lams: np.ndarray, phi: float = 0.0) -> np.ndarray:
        """Lambda by rho. `rhos` has a row for each point, and a column for each of the model's.

        `phi` is the variance of a random effect over sigma2.
        """
        sizes = self.design.sizes[: len(self._means)]
        between = np.sqrt(sizes / (1 + sizes * phi))[:, None] * self._means
        own, lags, *x_lags = np.hsplit(qr_r(np.vstack([between, self._inner])), self._ends)
        roots = qr_r(own - lams[:, None, None] * lags if lags.size else own[None])
        heights = self._heights(roots, rhos) - np.log1p(sizes * phi).sum() / 2
        if x_lags and self.k:
            x = own[:, : self.k]
            heights += _log_volume(x) - _log_volume(x - np.tensordot(rhos, x_lags, 1))
        return np.asarray(heights)

    def with_unfiltered_effect(self, lam: float, phi: float) -> float:
        """For the panel whose random effect stands outside the spatial filter."""
        periods = len(self.design.periods)
        inner, inner_lags = np.hsplit(self._inner, self._ends)
        means, mean_lags = np.hsplit(self._means, self._ends)
        solve, log_det = between_solver(self.design, lam, phi)
        # An orthonormal basis keeps the cross-products well conditioned.
        basis, back = np.linalg.qr(means - lam * mean_lags)
        between = linalg.cholesky(periods * basis.T @ solve(basis)) @ back
        root = qr_r(np.vstack([between, inner - lam * inner_lags]))
        return float(self._heights(root[None], np.zeros((1, 0))).item() - log_det / 2)

    def _heights(self, roots: np.ndarray, rhos: np.ndarray) -> np.ndarray:
        """From a stack of triangular roots of the cross-products of BX, BZ, BWy and By."""
        k, q = self.k, self.q
        to_filtered_y = np.column_stack([-rhos, np.ones(len(rhos))]).T
        squares = (roots[:, k:, k + q :] @ to_filtered_y) ** 2
        without_lags = squares.sum(axis=1)
        log_volumes = np.log(np.abs(roots.diagonal(axis1=1, axis2=2)[:, :k])).sum(axis=1)
        heights = -self.freedom / 2 * np.log(without_lags) - log_volumes[:, None]
        if q:
            heights += self._log_gain(squares[:, q:].sum(axis=1) / without_lags)
        return np.asarray(heights)

    def _log_gain(self, share_left: np.ndarray) -> np.ndarray:
        """The Bayes factor of Z, where `share_left` is S / S0. A large grid is interpolated."""
        if share_left.size <= _KNOTS:
            return self._summed_over_g(share_left)
        # The likelihood ratio -m log(S / S0) is spread over many orders of magnitude.
        stretched = np.log1p(-self.freedom * np.log(share_left))
        knots = np.linspace(0, stretched.max() + 0.1, _KNOTS)
        gains = self._summed_over_g(np.exp(-np.expm1(knots) / self.freedom))
        return np.asarray(interpolate.CubicSpline(knots, gains)(stretched))

    def _summed_over_g(self, share_left: np.ndarray) -> np.ndarray:
        m = self.freedom
        q = self.q
        step = min(1.0, np.sqrt(2 / q))  # the width of the integrand's peak
        total = np.full(share_left.shape, -np.inf)
        for g in np.exp(np.arange(*_LOG_G_RANGE, step)):
            prior = np.log(step * g / (2 * m)) - 1.5 * np.log1p(g / m)
            gain = (m - q) / 2 * np.log1p(g) - m / 2 * np.log1p(g * share_left)
            total = np.logaddexp(total, prior + gain)
        return total


def _log_volume(columns: np.ndarray) -> np.ndarray:
    """log |X'X|^1/2, of one matrix or of each in a stack."""
    return np.asarray(np.log(np.abs(qr_r(columns).diagonal(axis1=-2, axis2=-1))).sum(axis=-1))
