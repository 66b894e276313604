"""The values behind WX, which may come from more areas than the model has rows for."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from ..core.matrix import Matrix
from ..weights.algebra import transformed
from ..weights.lags import lag_of_known


@dataclass(frozen=True, eq=False)
class Pool:
    """`values` are by area, period and lagged term, with NaN where a term is unknown.

    The model's own areas come first, in its order. Those that only lend their x follow.
    """

    ids: pd.Index
    values: np.ndarray

    def cut(self, whole: Matrix, transform: str) -> sparse.csr_array:
        """W between the pool's areas, scaled. An area that `whole` lacks has no links."""
        places = whole.ids.get_indexer(self.ids)
        present = sparse.diags_array((places >= 0).astype(float))
        values = present @ whole.without_diagonal().values[places][:, places] @ present
        return transformed(Matrix(whole.values, self.ids).with_values(values), transform).values

    def lags(self, w: sparse.csr_array, transform: str) -> np.ndarray:
        """In the shape of `values`, with NaN where no neighbour's value is known."""
        columns = self.values.reshape(len(self.ids), -1)
        return lag_of_known(w, columns, transform).reshape(self.values.shape)
