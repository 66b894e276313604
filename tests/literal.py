"""Models written out with dense matrices, for small samples."""

import numpy as np
from scipy import stats


def logdet(function, point, step=1e-6):
    steps = step * np.eye(len(point))
    return np.array([(function(point + s) - function(point - s)) / (2 * step) for s in steps])


class Gaussian:
    """y is normal, with the mean and covariance that `moments` gives for the parameters."""

    def __init__(self, y, moments):
        self.y, self.moments = y, moments

    def loglik(self, point):
        return stats.multivariate_normal(*self.moments(point)).logpdf(self.y)

    def covariance(self, point):
        """The inverse of the expected information, by numerical derivatives of the moments."""
        precision = np.linalg.inv(self.moments(point)[1])
        means = logdet(lambda p: self.moments(p)[0], point)
        spreads = precision @ logdet(lambda p: self.moments(p)[1], point)
        return np.linalg.inv(
            means @ precision @ means.T + np.einsum("aij,bji->ab", spreads, spreads) / 2
        )

    def given_others(self, point, linear):
        """Each y from the rest, refitting without it the parameters `linear`, of the mean alone."""
        mean, covariance = self.moments(point)
        z = logdet(lambda p: self.moments(p)[0], point, 1e-3)[linear].T
        predictions = []
        for i in range(len(mean)):
            rest = np.arange(len(mean)) != i
            precision = np.linalg.inv(covariance[rest][:, rest])
            weighed = z[rest].T @ precision
            if np.linalg.matrix_rank(z[rest], 1e-7) < len(linear):
                predictions.append(np.nan)
                continue
            refitted = mean + z @ np.linalg.solve(
                weighed @ z[rest], weighed @ (self.y - mean)[rest]
            )
            predictions.append(
                refitted[i] + covariance[i, rest] @ precision @ (self.y - refitted)[rest]
            )
        return np.array(predictions)

    def check(self, fit, point, shown):
        """The fit is a stationary point, with this likelihood, covariance and prediction."""
        errors = np.sqrt(np.diag(self.covariance(point)))
        np.testing.assert_allclose(fit.loglik, self.loglik(point), atol=1e-7)
        np.testing.assert_allclose(logdet(self.loglik, point) * errors, 0, atol=2e-5)
        np.testing.assert_allclose(fit.predict(), self.moments(point)[0], atol=1e-8)
        spreads = logdet(lambda p: self.moments(p)[1], point)
        refitted = self.given_others(point, np.flatnonzero(~spreads.any(axis=(1, 2))))
        np.testing.assert_allclose(fit.predict("loo"), refitted, atol=1e-7)
        np.testing.assert_allclose(fit.tidy()["std_error"][:shown], errors[:shown], rtol=1e-5)


def reduced_form(a, b, trend, v):
    """The moments of y where B (A y - trend) has covariance V."""
    spread = np.linalg.inv(b @ a)
    return np.linalg.solve(a, trend), spread @ v @ spread.T
