"""The variogram models, and a fitted variogram as a result."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..core.results import Result, format_number, to_jsonable

# The share of the partial sill that is reached at a distance h, in ranges. These are gstat's Exp,
# Sph, Mat with kappa = 1.5, and Gau. They run from the roughest surface to the smoothest.
SHAPES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "exponential": lambda h: -np.expm1(-h),
    "spherical": lambda h: 1.5 * np.minimum(h, 1) - 0.5 * np.minimum(h, 1) ** 3,
    "matern": lambda h: -np.expm1(-h) - h * np.exp(-h),
    "gaussian": lambda h: -np.expm1(-(h**2)),
}
# As a share of the partial sill, a nugget that keeps any model's equations solvable.
LEAST_NUGGET = 1e-6


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """A variogram's three numbers. None marks one that is still to be fitted."""

    nugget: float | None = None
    partial_sill: float | None = None
    range: float | None = None

    @property
    def all_free(self) -> bool:
        return self.nugget is None and self.partial_sill is None and self.range is None

    @property
    def all_fixed(self) -> bool:
        return None not in (self.nugget, self.partial_sill, self.range)


@dataclass(frozen=True, kw_only=True)
class Check:
    """How well a variogram predicts each sample from all the others.

    Attributes
    ----------
    n : int
        The number of samples that were predicted. Of more than 2,000, only 2,000 are.
    rmse : float
        The root mean squared error of those predictions, in the variable's unit.
    trend_rmse : float
        The same for predictions from the mean or trend alone. Kriging helps only as far as `rmse`
        is lower than this.
    error_ratio : float
        The root mean square of the errors divided by their standard errors. It should be near 1,
        and a larger value means that the standard errors are too small.
    coverage : float
        The share of the samples, from 0 to 1, that lie within their 95% prediction intervals.
    score : float
        The mean of ``log(variance) + error**2 / variance``, which is Dawid and Sebastiani's score.
        It is lowest when the errors are both small and as large as their variances claim.
    """

    n: int
    rmse: float
    trend_rmse: float
    error_ratio: float
    coverage: float
    score: float


@dataclass(frozen=True, eq=False, repr=False)
class Variogram(Result):
    """A fitted variogram, as the function `variogram` returns it.

    At a distance h above zero, the semivariance is ``nugget + partial_sill * shape(h / range)``.
    Call the object with an array of distances to get these values.

    Attributes
    ----------
    variable : str
        The column that the variogram describes.
    model : str
        The shape: ``"exponential"``, ``"spherical"``, ``"matern"`` or ``"gaussian"``.
    nugget : float
        The jump of the semivariance just above distance zero, in the variable's unit squared.
    partial_sill : float
        The further rise of the semivariance at long distances, in the variable's unit squared.
    range : float
        The scale of distance, in `unit`. The spherical model reaches its sill at this distance. The
        others only approach theirs, and the exponential one has risen 95% of the way at three times
        the range.
    unit : str
        The unit of all distances, such as ``"m"``. It is ``"layer units"`` without a CRS.
    variance : float
        The sample variance of the values, after any trend is taken out.
    table : pandas.DataFrame
        The empirical variogram, with one row for each lag that holds any pair of samples.
        ``distance`` is the mean distance of the pairs, and ``pairs`` their number. ``classical``
        and ``robust`` are the two estimates of the semivariance.
    check : Check or None
        How well the variogram predicts each sample from the others. It has the attributes ``n``,
        ``rmse``, ``trend_rmse``, ``error_ratio``, ``coverage`` and ``score``. Every variogram that
        `variogram` or `krige` returns has one.
    """

    variable: str
    model: str
    nugget: float
    partial_sill: float
    range: float
    unit: str
    variance: float
    table: pd.DataFrame
    check: Check | None = field(default=None, kw_only=True)

    def __call__(self, distances: np.ndarray) -> np.ndarray:
        """Return the model's semivariance at each distance, given in `unit`. At zero it is 0."""
        distances = np.asarray(distances, float)
        rise = self.partial_sill * SHAPES[self.model](distances / self.range)
        return np.where(distances > 0, self.nugget + rise, 0.0)

    def _data(self) -> dict[str, Any]:
        return to_jsonable(
            {
                "model": self.model,
                "nugget": self.nugget,
                "partial_sill": self.partial_sill,
                "range": self.range,
                "unit": self.unit,
                "check": asdict(self.check) if self.check else None,
                "lags": self.table.to_dict("records"),
            }
        )

    def _text(self) -> str:
        text = (
            f"{self.model} variogram of {self.variable}: nugget {format_number(self.nugget)}, "
            f"partial sill {format_number(self.partial_sill)}, "
            f"range {format_number(self.range)} {self.unit}"
        )
        if self.check is None:
            return text
        return (
            f"{text}\nleaving each sample out: RMSE {format_number(self.check.rmse)}; "
            f"95% intervals cover {self.check.coverage:.0%}"
        )
