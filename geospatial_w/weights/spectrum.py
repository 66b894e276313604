"""What W's eigenvalues say: its scale, and the range of rho."""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph
from scipy.sparse import linalg as sparse_linalg

DENSE_UP_TO = 500


def symmetric_twin(w: sparse.csr_array) -> sparse.csr_array | None:
    """A symmetric matrix with the eigenvalues of `w`, if `w` is one with its rows rescaled."""
    return None if log_row_scales(w) is None else sparse.csr_array(w.multiply(w.T).sqrt())


def log_row_scales(w: sparse.csr_array) -> np.ndarray | None:
    """log d, such that d_i w_ij = d_j w_ji, if there is such a d."""
    back = sparse.csr_array(w.T)
    back.sort_indices()
    if not (np.array_equal(w.indptr, back.indptr) and np.array_equal(w.indices, back.indices)):
        return None
    n = w.shape[0]
    ratios = sparse.csr_array((np.log(w.data / back.data), w.indices, w.indptr), w.shape)
    # Along a spanning forest, the log ratios fix each row's scale; all other links must agree.
    narrow = sparse.safely_cast_index_arrays(w)  # older SciPy takes 32-bit indices only
    forest = csgraph.minimum_spanning_tree(sparse.csr_array((w.data, *narrow), w.shape)).tocoo()
    roots = np.unique(csgraph.connected_components(forest, directed=False)[1], return_index=True)[1]
    ends = np.append(forest.row, np.full(len(roots), n)), np.append(forest.col, roots)
    tree = sparse.csr_array((np.ones(len(ends[0])), ends), (n + 1, n + 1))
    parent = csgraph.breadth_first_order(tree, n, directed=False)[1]
    parent[n] = n
    scale = np.zeros(n + 1)
    inner = np.flatnonzero(parent[:n] < n)
    if inner.size:
        scale[inner] = ratios[parent[inner], inner]
    while (parent < n).any():
        scale = scale + scale[parent]
        parent = parent[parent]
    rows = np.repeat(np.arange(n), np.diff(w.indptr))
    if not np.allclose(scale[w.indices] - scale[rows], ratios.data, rtol=0, atol=1e-10):
        return None
    return scale[:n]


def eigenvalues(w: sparse.csr_array) -> np.ndarray:
    """All of them, from a dense copy."""
    twin = symmetric_twin(w)
    return linalg.eigvals(w.toarray()) if twin is None else linalg.eigvalsh(twin.toarray())


def _extreme(w: sparse.csr_array, largest: bool) -> float:
    """The real part of the rightmost or leftmost eigenvalue."""
    start = np.random.default_rng(0).uniform(0.5, 1.5, w.shape[0])
    options = {"k": 1, "v0": start, "ncv": 40, "tol": 1e-10, "return_eigenvectors": False}
    if (twin := symmetric_twin(w)) is not None:
        solve = sparse_linalg.eigsh
        matrix = twin
        which = "LA" if largest else "SA"
    else:
        solve = sparse_linalg.eigs
        matrix = w
        which = "LR" if largest else "SR"
    try:
        return float(solve(matrix, which=which, maxiter=2000, **options)[0].real)
    except sparse_linalg.ArpackError:  # no eigenvalue lies beyond the largest row or column sum
        return (1 if largest else -1) * min(w.sum(axis=0).max(), w.sum(axis=1).max())


def spectral_radius(w: sparse.csr_array) -> float:
    """The largest eigenvalue, which for weights of 0 or more is real and largest in size."""
    sums = w.sum(axis=1)
    linked = sums > 0
    if not w.nnz or (np.ptp(sums[linked]) <= 1e-12 * sums.max() and linked[w.indices].all()):
        return float(sums.max(initial=0))
    if w.shape[0] <= DENSE_UP_TO:
        return float(np.abs(eigenvalues(w)).max())
    return _extreme(w, largest=True)


def lowest_rho(w: sparse.csr_array, values: np.ndarray | None = None) -> float:
    """1 / the most negative real eigenvalue. Above it, I - rho W is never singular.

    Of a large matrix, only the leftmost eigenvalue is found. Should that be complex, its real
    part gives a bound a little inside the true one.
    """
    if values is None and w.shape[0] <= DENSE_UP_TO:
        values = eigenvalues(w)
    if values is None:
        lowest = _extreme(w, largest=False)
    else:
        size = np.abs(values).max()
        lowest = values.real[np.abs(values.imag) <= 1e-7 * size].min(initial=0)
        lowest = lowest if lowest < -1e-7 * size else -size
    return 1 / float(lowest) if lowest < 0 else -np.inf
