"""The values that options take in several parts. It loads no library, so `--help` can use it."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias

if TYPE_CHECKING:
    from libpysal.graph import Graph as Graph
    from libpysal.weights import W

    Weights: TypeAlias = Graph | W
else:  # libpysal takes seconds to import, so signatures only name its types
    Graph = Annotated[Any, "libpysal.graph.Graph"]
    Weights = Annotated[Any, "libpysal.graph.Graph or libpysal.weights.W"]

Transform = Literal["row", "none", "spectral", "minmax"]
Islands = Literal["keep", "drop", "nearest"]
Fallback = Literal["base", "zero", "error"]
Correction = Literal["fdr", "none"]
PValue = Literal["two-sided", "folded"]
Statistic = Literal["moran", "getis-ord"]

SEED = 12345  # the default of everything that draws at random
