"""The short and the long run, each as a static model: a rho, and a scale for beta and theta."""

from dataclasses import dataclass

import numpy as np

from ..design import Design
from ..numerics.logdet import LogDeterminant
from ..panels.stability import largest_roots


@dataclass(frozen=True, eq=False)
class ShortRun:
    """Within the period. The methods take the `curved` parameters, with a row for each draw."""

    design: Design
    logdet: LogDeterminant

    @property
    def curved(self) -> list[int]:
        """The places of the parameters in which impacts are not linear."""
        first = len(self.design.names)
        return list(range(first, first + self.design.wy.shape[1]))

    def rhos(self, curved: np.ndarray) -> np.ndarray:
        return curved

    def scales(self, curved: np.ndarray) -> np.ndarray:
        return np.ones(len(curved))

    def derivatives(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of each rho and of the scale, with a row for each curved parameter."""
        return np.eye(len(point)), np.zeros(len(point))

    def is_stable(self, curved: np.ndarray) -> np.ndarray:
        if curved.min(initial=0) <= self.logdet.low:
            self.logdet.widen()
        return np.asarray(((curved > self.logdet.low) & (curved < self.logdet.high)).all(1))


class LongRun(ShortRun):
    """Once y has settled. The curved parameters are tau, eta and rho, and

    ((1 - tau) I - (rho + eta) W)^-1  =  (I - (rho + eta) / (1 - tau) W)^-1 / (1 - tau)
    """

    @property
    def curved(self) -> list[int]:
        return [*self.design.time_lag_columns, len(self.design.names)]

    def rhos(self, curved: np.ndarray) -> np.ndarray:
        _, eta, rho = curved.T
        return np.asarray(((rho + eta) * self.scales(curved))[:, None])

    def scales(self, curved: np.ndarray) -> np.ndarray:
        return np.asarray(1 / (1 - curved[:, 0]))

    def derivatives(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        tau, eta, rho = point
        scale = 1 / (1 - tau)
        return np.array([[(rho + eta) * scale**2], [scale], [scale]]), np.array([scale**2, 0, 0])

    def is_stable(self, curved: np.ndarray) -> np.ndarray:
        settles = largest_roots(curved, self.logdet) < 1
        in_range = super().is_stable(np.column_stack([curved[:, 2], self.rhos(curved)]))
        return np.asarray(settles & in_range)
