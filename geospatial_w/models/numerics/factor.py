"""Determinants, traces and solutions from one LU factorisation.

Factorise in one thread at a time. Two at once fight over a lock in OpenBLAS, and can take twice as
long as one after the other.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import linalg as sparse_linalg

Solver = Callable[[np.ndarray], np.ndarray]
_STEP = 1e-20
_FULL = 0.1  # a matrix with this share of its cells filled takes no more room dense
_BLOCK_CELLS = 2_000_000
# Neighbours are mostly mutual, so an ordering for symmetric patterns fills in far less.
_SYMMETRIC = "MMD_AT_PLUS_A"
_OPTIONS = {"SymmetricMode": True}


class LogDet(NamedTuple):
    value: float
    slope: float


def identity_minus(w: sparse.csr_array, rho: float | np.ndarray) -> sparse.csr_array:
    """I - rho W, with one rho or one for each row."""
    n = w.shape[0]
    return sparse.csr_array(
        sparse.eye_array(n) - sparse.diags_array(np.broadcast_to(rho, n), dtype=float) @ w
    )


def is_full(matrix: sparse.csr_array) -> bool:
    return bool(matrix.nnz > _FULL * matrix.shape[0] ** 2 or matrix.shape[0] < 100)


def ordering(w: sparse.csr_array) -> np.ndarray:
    """An order of the areas that keeps the factors of I - rho W sparse, whatever the weights are.

    Finding it takes as long as a factorisation, so it is worth keeping. SciPy gives it only with a
    factorisation, of which an incomplete one that drops everything is the cheapest.
    """
    pattern = abs(w).sign()
    dominant = sparse.csc_array(sparse.diags_array(pattern.sum(axis=1) + 1.0) - pattern)
    factors = sparse_linalg.spilu(
        dominant, 1.0, 1.0, permc_spec=_SYMMETRIC, diag_pivot_thresh=0.0, options=_OPTIONS
    )
    return np.argsort(factors.perm_c)


def sparse_lu(matrix: sparse.sparray, *, is_ordered: bool = False) -> sparse_linalg.SuperLU:
    columns = sparse.csc_array(matrix)
    rule = "NATURAL" if is_ordered else _SYMMETRIC
    return sparse_linalg.splu(columns, rule, 0.001, relax=1, panel_size=2, options=_OPTIONS)


def reordered(matrix: sparse.csr_array, order: np.ndarray | None) -> sparse.csr_array:
    if order is None:
        return matrix
    return sparse.csr_array(matrix)[order][:, order].sorted_indices()


def log_det(
    matrix: sparse.csr_array, direction: sparse.csr_array, *, is_ordered: bool = False
) -> LogDet:
    """log|M| and its derivative tr(M^-1 E) in the direction E.

    A tiny imaginary step along E carries the derivative through the factorisation, exact to
    rounding.
    """
    stepped = matrix + 1j * _STEP * direction
    if is_full(stepped):
        pivots = linalg.lu_factor(stepped.toarray(), overwrite_a=True)[0].diagonal()
    else:
        pivots = sparse_lu(stepped, is_ordered=is_ordered).U.diagonal()
    value = np.log(np.abs(pivots.real)).sum()
    slope = (pivots.imag / pivots.real).sum() / _STEP
    return LogDet(float(value), float(slope))


def trace(
    matrix: sparse.csr_array, direction: sparse.csr_array, *, is_ordered: bool = False
) -> float:
    """tr(M^-1 E)."""
    return log_det(matrix, direction, is_ordered=is_ordered).slope


def solver(matrix: sparse.csr_array, order: np.ndarray | None = None) -> tuple[Solver, float]:
    """A function that gives M^-1 B, and log|M|."""
    if is_full(matrix):
        dense = linalg.lu_factor(matrix.toarray(), overwrite_a=True)
        return lambda b: linalg.lu_solve(dense, b), float(np.log(np.abs(dense[0].diagonal())).sum())
    factors = sparse_lu(reordered(matrix, order), is_ordered=order is not None)
    value = float(np.log(np.abs(factors.U.diagonal())).sum())
    if order is None:
        return factors.solve, value
    back = np.argsort(order)
    return lambda b: factors.solve(b[order])[back], value


def diagonal(operate: Solver, n: int) -> np.ndarray:
    """The diagonal of an operation's matrix, from a few of its columns at a time."""
    parts = []
    for start in range(0, n, step := max(1, _BLOCK_CELLS // n)):
        parts.append(operate(np.eye(n, min(step, n - start), -start)).diagonal(-start).copy())
    return np.concatenate(parts)


def lag_diagonal(w: sparse.csr_array, solve: Solver) -> np.ndarray:
    """The diagonal of W M^-1."""
    return diagonal(lambda columns: w @ solve(columns), w.shape[0])
