"""A frame's column as numbers."""

import numpy as np
import pandas as pd

from ..errors import InputError, caution, no_column
from ..spelling import spelled
from .numbers import code_doubt
from .origin import Origin


def numeric_column(frame: pd.DataFrame, column: str) -> pd.Series:
    """A column as floats, or an error that names the first value that is not a number."""
    if column not in frame.columns:
        raise no_column(column, frame.columns)
    cells = frame[column]
    if cells.ndim > 1:
        raise InputError(f"The data has two columns called {column}. Rename one.")
    numbers = pd.to_numeric(cells.astype(object) if cells.dtype.kind == "O" else cells, "coerce")
    values = pd.Series(numbers.to_numpy(float, na_value=np.nan), frame.index, name=column)
    text = cells.notna().to_numpy() & values.isna().to_numpy()
    if text.any() or np.isinf(values).any():
        place = int((text | np.isinf(values.to_numpy())).argmax())
        raise InputError(
            f"Column {column} must hold finite numbers, but has {str(cells.iloc[place])!r} at "
            f"{frame.index[place]}. Correct or empty that cell, or choose another column."
        )
    origin = Origin.of(frame)
    if cells.dtype.kind == "O" and column in origin.unread:
        raise InputError(origin.unread[column])
    origin.repeat_cautions([column])
    recorded = any(spelled("--missing") in text for text in origin.cautions_of([column]))
    if not recorded and (doubt := code_doubt(values.to_numpy(), column)):  # not read by us
        caution(doubt)
    return values
