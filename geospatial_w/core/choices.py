"""The values that options take in several parts. It loads no library, so `--help` can use it."""

from typing import Literal

Transform = Literal["row", "none", "spectral", "minmax"]
Islands = Literal["keep", "drop", "nearest"]
Fallback = Literal["base", "zero", "error"]
Correction = Literal["fdr", "none"]
PValue = Literal["two-sided", "folded"]
Statistic = Literal["moran", "getis-ord"]

SEED = 12345  # the default of everything that draws at random
