"""Weights from the areas' attributes (Kelejian and Piras, section 1.3), sizes and blocks."""

from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np
import pandas as pd
import scipy  # its parts load when first used
from scipy import sparse

from ..core import limits
from ..core.alignment.ids import area_index
from ..core.alignment.rows import rows_for
from ..core.columns import numeric_column
from ..core.matrix import Graph, Matrix, Weights, keeps_cautions, weights_origin
from ..errors import InputError, caution, choose, counted, few, no_column, note
from .distance import all_pairs
from .islands import treat_islands

Form = Literal["relative", "inverse", "squared", "cdf", "distance"]
FORMS = get_args(Form)


def _values(areas: pd.DataFrame, column: str, base: Matrix) -> np.ndarray:
    """A column in the order of the base graph."""
    rows = rows_for(areas, base)
    values = np.where(rows >= 0, numeric_column(areas, column).to_numpy()[rows], np.nan)
    if (missing := np.isnan(values)).any():
        note(
            f"{column} is missing for {counted(int(missing.sum()), 'area')}, so links that need it "
            f"get weight zero: {few(sorted(base.ids[missing], key=str))}."
        )
    return values


def _refuse_negative(values: np.ndarray, column: str, base: Matrix, remedy: str) -> None:
    if (values < 0).any():
        raise InputError(f"{column} is negative for {few(base.ids[values < 0])}. {remedy}")


@keeps_cautions
def size_matrix(areas: pd.DataFrame, column: str, base: Matrix) -> Matrix:
    sizes = _values(areas, column, base)
    _refuse_negative(sizes, column, base, "Choose a size, such as population.")
    _, columns, values = base.links()
    return base.with_values(values * np.nan_to_num(sizes)[columns])


@keeps_cautions
def attribute_matrix(
    areas: pd.DataFrame, columns: Sequence[str], base: Matrix | None, form: str | None
) -> Matrix:
    form = choose("The form", form or ("distance" if len(columns) > 1 else "relative"), FORMS)
    if len(columns) != 1 and (form != "distance" or not columns):
        raise InputError(f"The form {form} takes one column. For several, use the form distance.")
    if base is None:
        pairs = all_pairs(
            len(areas), "Likeness of all pairs", "Choose a sparser --base, such as knn:50."
        )
        base = Matrix.for_areas(areas, *pairs, 1.0)
    base = base.without_diagonal()
    rows, others, base_values = base.links()
    variables = [_values(areas, column, base) for column in columns]
    if form in ("cdf", "distance"):
        if flat := [c for c, z in zip(columns, variables, strict=True) if not np.nanstd(z) > 0]:
            raise InputError(f"{flat[0]} is constant, so it tells no areas apart. Choose another.")
        variables = [z / np.nanstd(z, ddof=1) for z in variables]
    apart = np.sqrt(sum((z[rows] - z[others]) ** 2 for z in variables))
    if form == "relative":
        z = variables[0]
        _refuse_negative(
            z, columns[0], base, f"Use similar:{columns[0]}:cdf, which takes any sign."
        )
        likeness = 1 - apart / np.where(apart == 0, 1, z[rows] + z[others])
    elif form == "cdf":
        likeness = scipy.special.ndtr(-apart)
    else:
        if (same := apart == 0).any():
            first = int(same.argmax())
            raise InputError(
                f"{base.ids[rows[first]]} and {base.ids[others[first]]} are equal in "
                f"{few(columns)}, "
                f"so the {form} form gives them an infinite weight. Use the form relative or cdf."
            )
        likeness = apart ** (-2.0 if form == "squared" else -1.0)
        caution(
            f"The {form} form is unbounded as two areas' values draw together, and the theory of "
            "the estimators assumes bounded weights. Its largest weight is "
            f"{np.nanmax(likeness) / np.nanmedian(likeness):,.0f} times its median."
        )
    return base.with_values(base_values * np.nan_to_num(likeness))


def block_matrix(areas: pd.DataFrame, column: str) -> Matrix:
    if column not in areas.columns:
        raise no_column(column, areas.columns)
    codes, _ = pd.factorize(areas[column])
    sizes = np.bincount(codes[codes >= 0]).astype(np.int64)
    limits.check_links(int(sizes @ (sizes - 1)), f"block:{column}", "Choose smaller blocks.")
    member = np.flatnonzero(codes >= 0)
    blocks = sparse.csr_array(
        (np.ones(len(member)), (member, codes[member])), (len(areas), len(sizes) + 1)
    )
    matrix = Matrix(
        sparse.csr_array(blocks @ blocks.T).sorted_indices(),
        area_index(areas),
        weights_origin(areas),
    )
    return matrix.without_diagonal()


def size_weights(base: Weights, areas: pd.DataFrame, column: str) -> Graph:
    """Weight each neighbour by its size, such as its population.

    Parameters
    ----------
    base
        The weights b_ij.
    areas
        A row for each area.
    column
        A size of 0 or more, such as population.

    Returns
    -------
    libpysal.graph.Graph
        Raw weights, not standardised, on the areas of `base`. With a binary base they are in the
        unit of `column`. A link to a neighbour whose size is zero or missing is dropped.

    Notes
    -----
    With ``x_j`` the value of `column` in area j, the weight is ``w_ij = b_ij x_j``. With contiguity
    and population, this is the population-weighted matrix of Rincke (2010).
    """
    return size_matrix(areas, column, Matrix.of(base)).to_graph()


def attribute_weights(
    areas: pd.DataFrame,
    columns: str | Sequence[str],
    *,
    base: Weights | None = None,
    form: Form | None = None,
) -> Graph:
    """Weight pairs of areas by how alike they are in one attribute or several.

    The forms are those of Kelejian and Piras (2017), whose equation numbers are given below. With d
    = abs(x_i - x_j), sd the sample standard deviation and Phi the standard normal distribution
    function, the likeness of areas i and j is::

        relative   1 - d / (x_i + x_j)             1.3.4, the default for one column
        inverse    1 / d                           1.3.3, unbounded
        squared    1 / d**2                        1.3.9, unbounded; make one matrix per variable
        cdf        Phi(-d / sd(x))                 1.3.5
        distance   1 / Euclidean distance of x/sd  1.3.6, unbounded; the default for several

    An unbounded form grows without limit as two values draw together. It comes with a caution, and
    is refused if two linked areas have equal values.

    Parameters
    ----------
    areas
        A row for each area.
    columns
        The attribute x, or several.
    base
        The links to weight. By default, all pairs.
    form
        One of those above.

    Returns
    -------
    libpysal.graph.Graph
        Raw weights, not standardised: each link's likeness times its weight in `base`. The areas
        are those of `base`, or of `areas` if there is no base. A link that needs a missing value is
        dropped.

    Examples
    --------
    >>> float(attribute_weights(pd.DataFrame({"income": [30, 50]}), "income").adjacency[0, 1])
    0.75
    """
    names = [columns] if isinstance(columns, str) else list(columns)
    return attribute_matrix(
        areas, names, None if base is None else Matrix.of(base), form
    ).to_graph()


def block_weights(areas: pd.DataFrame, column: str) -> Graph:
    """Link all the areas that belong to the same group, such as a state.

    Parameters
    ----------
    areas
        A row for each area.
    column
        Names each area's block. An area without a value is an island.

    Returns
    -------
    libpysal.graph.Graph
        Binary, symmetric weights under the index of `areas`, not standardised. ``w_ij`` is 1 if i
        and j are different areas with the same value in `column`. An area that is alone in its
        block is an island.
    """
    return treat_islands(block_matrix(areas, column), areas, "keep", f"block:{column}").to_graph()
