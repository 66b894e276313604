"""Describing a matrix, and the difference between two."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csgraph

from ..core.alignment.graphs import on_same_ids
from ..core.matrix import Matrix, Weights
from ..core.results import Result, keeps_notes, to_jsonable
from ..errors import caution, counted, few
from .algebra import transformed
from .spectrum import lowest_rho, spectral_radius

_FEWEST_FOR_A_TREND = 10


@dataclass(frozen=True, repr=False)
class WeightsSummary(Result):
    """The structure of a weights matrix, as `describe_weights` returns it.

    Attributes
    ----------
    n : int
        The number of areas, islands included.
    links : int
        The number of weights that are not zero. A mutual pair of neighbours counts twice.
    islands : list of str
        The ids of the areas that have no neighbour, so that their row is all zero.
    components : int
        The number of groups of areas that no link joins to one another, in either direction. An
        area without any link is a component of its own.
    neighbours : dict
        The ``"min"``, ``"mean"`` and ``"max"`` of the areas' numbers of neighbours.
    symmetric : bool
        Whether ``w_ij`` equals ``w_ji`` for every pair. Row standardisation usually makes this
        false, even if all links are mutual.
    one_way_links : int
        The number of links from i to j that have no link back from j to i.
    rho_range : tuple of float
        The bounds between which ``I - rho W`` is sure to be invertible: 1 over the most negative
        real eigenvalue, and 1 over the largest. For a large matrix with complex eigenvalues, the
        lower bound may lie a little inside the true one.
    max_row_sum, max_column_sum : float
        The largest sum of a row and of a column, in the unit of the weights.
    bounded_sums : bool
        False if the typical area spreads its weight evenly over half of all areas or more, or if
        one area receives half of all the row-standardised weight. Either suggests that the matrix
        fails the conditions on row and column sums in Elhorst (2010), and gives a caution. It is
        always true for fewer than 10 areas.
    """

    n: int
    links: int
    islands: list[str]
    components: int
    neighbours: dict[str, float]
    symmetric: bool
    one_way_links: int
    rho_range: tuple[float, float]
    max_row_sum: float
    max_column_sum: float
    bounded_sums: bool

    def _data(self) -> dict[str, Any]:
        return to_jsonable({name: value for name, value in asdict(self).items() if name != "notes"})

    def _text(self) -> str:
        counts = self.neighbours
        pattern = (
            f"{counted(self.one_way_links, 'link')} one way"
            if self.one_way_links
            else "all links mutual"
        )
        lines = {
            "areas": f"{self.n:,}",
            "links": f"{self.links:,}",
            "neighbours": f"{counts['min']} to {counts['max']}, mean {counts['mean']:.2f}",
            "islands": f"{len(self.islands):,}"
            + (f" ({few(self.islands)})" if self.islands else ""),
            "components": f"{self.components:,}",
            "symmetric": "yes" if self.symmetric else f"no; {pattern}",
            "range of rho": "{:.4f} to {:.4f}".format(*self.rho_range),
            "largest sums": f"row {self.max_row_sum:.4g}, column {self.max_column_sum:.4g}"
            + ("; small beside the number of areas" if self.bounded_sums else "; see the caution"),
        }
        return "\n".join(f"{name:<14}{text}" for name, text in lines.items())


def _has_bounded_sums(matrix: Matrix) -> bool:
    """Elhorst's condition concerns a growing N; of one matrix we ask whether its sums near N."""
    n = len(matrix)
    values = matrix.values
    if n < _FEWEST_FOR_A_TREND or not values.nnz:
        return True
    linked = matrix.neighbour_counts > 0
    spread = np.median(values.sum(axis=1)[linked] / values.max(axis=1).toarray().ravel()[linked])
    pull = transformed(matrix, "row").values.sum(axis=0)
    if spread >= (n - 1) / 2:
        caution(
            f"The typical area spreads its weight about evenly over {spread:,.0f} of {n:,} areas, "
            "so row sums grow as fast as N before standardising. That fails Elhorst's conditions "
            "on W, and estimates of rho are not consistent. Use fewer neighbours or a "
            "steeper decay."
        )
    elif pull.max() >= n / 2:
        caution(
            f"{matrix.ids[pull.argmax()]} receives {pull.max() / n:.0%} of all weight, so its "
            "column sum grows as fast as N. That fails Elhorst's conditions on W."
        )
    return bool(spread < (n - 1) / 2 and pull.max() < n / 2)


@keeps_notes
def summarise(matrix: Matrix) -> WeightsSummary:
    values = matrix.values
    counts = matrix.neighbour_counts
    radius = spectral_radius(values)
    return WeightsSummary(
        n=len(matrix),
        links=values.nnz,
        islands=[str(name) for name in matrix.islands],
        components=csgraph.connected_components(values, directed=False)[0],
        neighbours={
            "min": int(counts.min()),
            "mean": float(counts.mean()),
            "max": int(counts.max()),
        },
        symmetric=bool(abs(values - values.T).max() <= 1e-12 * values.max()),
        one_way_links=((values > 0) != (values.T > 0)).nnz // 2,
        rho_range=(lowest_rho(values), 1 / radius) if radius > 0 else (-np.inf, np.inf),
        max_row_sum=float(values.sum(axis=1).max()),
        max_column_sum=float(values.sum(axis=0).max()),
        bounded_sums=_has_bounded_sums(matrix),
    )


def describe_weights(weights: Weights) -> WeightsSummary:
    """Summarise the structure of a weights matrix.

    The weights are described as they are given, without being standardised first.

    Parameters
    ----------
    weights
        A libpysal Graph or W.

    Returns
    -------
    WeightsSummary
        The numbers of areas, links, neighbours and components, the islands, whether the matrix is
        symmetric, the range that rho may take, and the largest row and column sums.

    Examples
    --------
    >>> import geospatial_w as gw
    >>> describe_weights(gw.transform(gw.lattice_weights(4, 4))).links
    48
    """
    return summarise(Matrix.of(weights))


def difference_table(a: Matrix, b: Matrix) -> pd.DataFrame:
    """Of two matrices on the same ids."""
    rows, columns, _ = a.with_values(a.values + b.values).links()
    table = pd.DataFrame({"focal": a.ids[rows], "neighbor": a.ids[columns]})
    for name, matrix in (("first", a), ("second", b)):
        table[name] = matrix.values[rows, columns] if len(rows) else 0.0
    table["difference"] = table["second"] - table["first"]
    size = -table["difference"].abs().round(14)
    order = np.lexsort((table["neighbor"].astype(str), table["focal"].astype(str), size))
    return table.iloc[order].reset_index(drop=True)


def weights_difference(first: Weights, second: Weights) -> pd.DataFrame:
    """List how two matrices differ, link by link.

    The weights are compared as they are given, so scale both in the same way first.

    Parameters
    ----------
    first, second
        Weights on the same areas, in any order. An area that one lacks is an island of it.

    Returns
    -------
    pandas.DataFrame
        One row for each link of either matrix, numbered from 0, with the largest absolute
        difference first. ``focal`` and ``neighbor`` hold the ids of the link's ends. ``first`` and
        ``second`` hold its weights, with 0 where a matrix lacks the link, and ``difference`` is the
        second less the first.

    See Also
    --------
    plot_weights_difference : Draw the differences on a map.
    """
    return difference_table(*on_same_ids(Matrix.of(first), Matrix.of(second)))
