"""New weights from old. Values are kept, and ids stay in the first argument's order."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal, get_args

import numpy as np
import pandas as pd

from ..core import limits
from ..core.alignment.graphs import on_same_ids, real_ids, remembering_links
from ..core.alignment.ids import match_ids
from ..core.choices import Transform
from ..core.matrix import Graph, Matrix, Weights
from ..errors import InputError, choose, counted, few, note

TRANSFORMS = get_args(Transform)


def transformed(matrix: Matrix, how: str) -> Matrix:
    values = matrix.values
    if choose("--transform", how, TRANSFORMS) == "none" or not values.nnz:
        return matrix
    if how == "row":
        return matrix.with_values(
            values.data / np.repeat(values.sum(axis=1), matrix.neighbour_counts)
        )
    if how == "minmax":
        return matrix.with_values(values.data / min(values.sum(axis=a).max() for a in (0, 1)))
    from .spectrum import spectral_radius

    if (radius := spectral_radius(values)) <= 1e-9 * values.data.max():
        raise InputError(
            "The weights have no eigenvalue to scale by. Use --transform row or minmax."
        )
    return matrix.with_values(values.data / radius)


def transform(weights: Weights, how: Transform = "row") -> Graph:
    """Scale weights, by default so that each row sums to 1.

    Parameters
    ----------
    weights
        A libpysal Graph or W.
    how
        ``"row"`` divides each row by its sum, ``"spectral"`` all by the largest eigenvalue,
        ``"minmax"`` by the lesser of the largest row and column sums, and ``"none"`` by 1.

    Returns
    -------
    libpysal.graph.Graph
        The same areas and links with scaled weights. An island keeps its row of zeros.

    Notes
    -----
    Row standardisation gives ``w_ij / sum_k w_ik``, so that the spatial lag of a variable is a
    weighted mean of the neighbours' values. It usually makes a symmetric matrix asymmetric.
    ``"spectral"`` and ``"minmax"`` divide the whole matrix by one number, and so keep its symmetry
    and the ratios between its rows.
    """
    return transformed(Matrix.of(weights), how).to_graph()


def within_steps(matrix: Matrix, order: int) -> Matrix:
    order = limits.whole_number("The order of contiguity", order, 1, limits.MAX_AREAS)
    if order == 1:
        return matrix
    step = reached = matrix.values > 0
    for _ in range(order - 1):
        before = reached.nnz
        reached = reached + reached @ step
        limits.check_links(reached.nnz, f"Order {order}", "Choose a lower order.")
        if reached.nnz == before:
            break
    return matrix.with_values(reached).without_diagonal()


def higher_order(weights: Weights, order: int, *, inclusive: bool = True) -> Graph:
    """Link the areas that can reach each other within a number of steps.

    Parameters
    ----------
    weights
        Their links count, and their values do not.
    order
        The number of links to follow.
    inclusive
        Keep the nearer neighbours too.

    Returns
    -------
    libpysal.graph.Graph
        Binary weights on the same areas, not standardised. ``w_ij`` is 1 if the shortest path from
        i to j has at most `order` links or, with ``inclusive=False``, exactly that many. No area is
        its own neighbour.
    """
    matrix = remembering_links(Matrix.of(weights)).without_diagonal()
    matrix = matrix.with_values(matrix.values > 0)
    reached = within_steps(matrix, order)
    if not inclusive and order > 1:
        reached = reached.with_values(reached.values - within_steps(matrix, order - 1).values)
    return reached.to_graph()


def union(first: Weights, second: Weights) -> Graph:
    """Combine two matrices into one that has every link of either.

    Parameters
    ----------
    first, second
        Weights on the same areas, in any order. An area that one lacks is an island of it.

    Returns
    -------
    libpysal.graph.Graph
        Weights that are those of `first` where it has a link, and those of `second` elsewhere. They
        are not standardised again. The areas are those of `first`, followed by any that only
        `second` has.

    See Also
    --------
    intersection : Keep only the links that both matrices have.
    mix : Take a weighted mean of two matrices.
    """
    a, b = on_same_ids(Matrix.of(first), Matrix.of(second))
    return a.with_values(a.values + (b.values - b.values.multiply(a.values > 0))).to_graph()


def intersection(first: Weights, second: Weights) -> Graph:
    """Keep the links that two matrices have in common.

    Parameters
    ----------
    first, second
        Weights on the same areas, in any order. An area that one lacks is an island of it.

    Returns
    -------
    libpysal.graph.Graph
        The weights of `first` on the links that `second` has too. They are not standardised again.
        The areas are those of `first`, followed by any that only `second` has.
    """
    a, b = on_same_ids(Matrix.of(first), Matrix.of(second))
    return a.with_values(a.values.multiply(b.values > 0)).to_graph()


def mix(first: Weights, second: Weights, alpha: float) -> Graph:
    """Take a weighted mean of two matrices.

    The matrices are mixed as they are given. Standardise each with `transform` first, or the
    meaning of `alpha` will depend on their units.

    Parameters
    ----------
    first, second
        Weights on the same areas, in any order. An area that one lacks is an island of it.
    alpha
        The share of `first`, from 0 to 1.

    Returns
    -------
    libpysal.graph.Graph
        The mixed weights, not standardised again. If both matrices are row-standardised, a row sums
        to 1 unless its area is an island in either. The areas are those of `first`, followed by any
        that only `second` has.

    See Also
    --------
    compare : Estimate alpha from data, with ``mix=True``.

    Notes
    -----
    The result is ``W = alpha W1 + (1 - alpha) W2``, as in Case (1991), where W1 is `first` and W2
    is `second`.
    """
    if not 0 <= alpha <= 1:
        raise InputError(f"alpha cannot be {alpha}. Choose it between 0 and 1.")
    a, b = on_same_ids(Matrix.of(first), Matrix.of(second))
    return a.with_values(alpha * a.values + (1 - alpha) * b.values).to_graph()


def subset(weights: Weights, ids: Iterable[object]) -> Graph:
    """Cut weights down to some of their areas.

    Parameters
    ----------
    weights
        A libpysal Graph or W.
    ids
        The areas to keep, each once.

    Returns
    -------
    libpysal.graph.Graph
        The areas of `ids`, in that order, with the links among them. The weights keep their values,
        so a standardised row that loses a neighbour no longer sums to 1. An area that loses all its
        neighbours becomes an island, and a note names it.
    """
    matrix = Matrix.of(weights)
    wanted = pd.Index(list(ids))
    places = match_ids(wanted, matrix.ids)
    if (places < 0).any() and (census_ids := real_ids(matrix)) is not None:
        places = match_ids(wanted, census_ids)
    if (wrong := (places < 0) | pd.Index(places).duplicated()).any() or not len(wanted):
        raise InputError(
            f"Name each area once, from those of the weights. Not so: {few(wanted[wrong])}."
        )
    kept = matrix.take(places)
    if len(lone := kept.islands.difference(matrix.islands)):
        note(f"The subset makes {counted(len(lone), 'new island')}: {few(lone)}.")
    return kept.to_graph()


def symmetrise(weights: Weights, how: Literal["mean", "max", "min"] = "mean") -> Graph:
    """Give both directions of each link the same weight.

    Parameters
    ----------
    weights
        A libpysal Graph or W.
    how
        What to take of the two weights. A missing link counts as zero.

    Returns
    -------
    libpysal.graph.Graph
        Symmetric weights on the same areas, not standardised again. Both ``w_ij`` and ``w_ji``
        become the mean, the larger or the smaller of the two. So ``"min"`` removes a link that runs
        one way only, and the other two make it mutual.
    """
    matrix = remembering_links(Matrix.of(weights))
    there = matrix.values
    back = matrix.values.T
    if choose("how", how, ("mean", "max", "min")) == "mean":
        return matrix.with_values((there + back) / 2).to_graph()
    return matrix.with_values((there.maximum if how == "max" else there.minimum)(back)).to_graph()


def links_only(matrix: Matrix) -> Matrix:
    return replace(matrix, values=(matrix.values > 0).astype(float))
