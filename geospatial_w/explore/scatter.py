"""The numbers of a Moran scatter plot."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.alignment.rows import in_id_order


@dataclass(frozen=True, eq=False, kw_only=True)
class Scatter:
    """The least-squares line of Wz on z. Its slope is Moran's I where W is row-standardised."""

    table: pd.DataFrame  # the result's rows for the areas that were tested
    slope: float
    intercept: float

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Scatter":
        table = table.dropna(subset="lag")
        slope, intercept = np.polyfit(table["standardised"], table["lag"], 1)
        return cls(table=table, slope=float(slope), intercept=float(intercept))

    @property
    def points(self) -> np.ndarray:
        return self.table[["standardised", "lag"]].to_numpy()

    def line_at(self, z: np.ndarray) -> np.ndarray:
        return self.intercept + self.slope * z

    def farthest(self, count: int) -> np.ndarray:
        """The rows that lie farthest from the line. Ties go by id."""
        z, lag = self.points.T
        distances = np.abs(lag - self.line_at(z)) / (np.abs(lag).max() or 1)
        order = in_id_order(self.table.index)
        return order[np.argsort(-distances[order].round(9), kind="stable")[:count]]
