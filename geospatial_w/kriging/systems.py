"""Solving the kriging equations: all samples at once through PyKrige, or the nearest ones."""

import numpy as np
from scipy import linalg
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ..errors import InputError
from .sites import Sites
from .variograms import Variogram

ALL_SAMPLES_UP_TO = 2000
NEIGHBOURS = 50
_CELLS = 4_000_000  # numbers in one chunk's largest array


def _correlations(model: Variogram, distances: np.ndarray) -> np.ndarray:
    return np.asarray(1 - model(distances) / (model.nugget + model.partial_sill))


def condition(sites: Sites, model: Variogram, neighbours: int | None) -> float:
    """The condition number of the covariances: of all samples, or the tightest neighbourhoods."""
    groups = [np.arange(len(sites.xy))]
    if neighbours is not None:
        distances, nearest = KDTree(sites.xy).query(sites.xy, neighbours)
        groups = list(
            nearest[[*np.argsort(distances[:, 1])[:10], *np.argsort(distances[:, -1])[:10]]]
        )
    worst = 1.0
    for group in groups:
        matrix = _correlations(model, cdist(sites.xy[group], sites.xy[group]))
        root, failed = linalg.lapack.dpotrf(matrix)
        worst = max(
            worst, np.inf if failed else 1 / linalg.lapack.dpocon(root, matrix.sum(axis=0).max())[0]
        )
    return worst


def from_all(sites: Sites, model: Variogram, xy: np.ndarray, drift: np.ndarray) -> np.ndarray:
    """Predictions and variances, as two rows."""
    from pykrige.uk import UniversalKriging

    sill, columns = model.nugget + model.partial_sill, list(sites.standardised(sites.drift).T)
    # Its constructor cross-validates at a cost of n^4, so it meets the samples only afterwards.
    few = [0.0, 1.0, 3.0]
    kriger = UniversalKriging(
        few,
        few,
        few,
        "custom",
        [],
        lambda _, h: np.ones_like(h),
        drift_terms=["specified"] if columns else None,
        specified_drift=[few],
    )
    origin, mean = sites.xy.mean(axis=0), sites.values.mean()
    kriger.variogram_function = lambda _, h: model(h * model.range) / sill
    kriger.X_ADJUSTED, kriger.Y_ADJUSTED = ((sites.xy - origin) / model.range).T
    kriger.XCENTER = kriger.YCENTER = 0.0
    kriger.Z, kriger.specified_drift_data_arrays = sites.values - mean, columns
    targets, found = np.column_stack([(xy - origin) / model.range, sites.standardised(drift)]), []
    for chunk in np.array_split(targets, 1 + len(targets) * len(sites.xy) // _CELLS):
        x, y, *trend = chunk.T
        found.append(np.array(kriger.execute("points", x, y, specified_drift_arrays=trend)))
    predictions, variances = np.hstack(found)
    return np.array([predictions + mean, variances * sill])


def _bordered(correlations: np.ndarray, drift: np.ndarray) -> np.ndarray:
    """[[C, F], [F', 0]], where F is a constant and the drift; for one system or a stack of them."""
    border = np.concatenate([np.ones((*drift.shape[:-1], 1)), drift], axis=-1)
    corner = np.zeros((*drift.shape[:-2], *[border.shape[-1]] * 2))
    return np.block([[correlations, border], [border.swapaxes(-1, -2), corner]])


def from_nearest(
    sites: Sites, model: Variogram, xy: np.ndarray, drift: np.ndarray, count: int, *, skip: int = 0
) -> np.ndarray:
    """As `from_all`, from each target's `count` nearest samples after the first `skip`.

    PyKrige's own moving window takes no trend, and still forms the matrix of all pairs.
    """
    tree, own, theirs = KDTree(sites.xy), sites.standardised(sites.drift), sites.standardised(drift)
    found = []
    for chunk in np.array_split(
        np.arange(len(xy)), min(len(xy), 1 + 4 * len(xy) * count**2 // _CELLS)
    ):
        distances, nearest = tree.query(xy[chunk], range(skip + 1, skip + count + 1))
        x, y = sites.xy[nearest].transpose(2, 0, 1)
        local = own[nearest]
        centre = local.mean(axis=1, keepdims=True)
        if own.shape[1] and np.linalg.svd(local - centre, compute_uv=False).min() < 1e-8:
            raise InputError(
                f"The trend's terms do not vary among the {count} samples nearest to some targets. "
                "Raise --neighbours, or drop those terms from --trend."
            )
        apart = np.sqrt((x[:, :, None] - x[:, None]) ** 2 + (y[:, :, None] - y[:, None]) ** 2)
        right = np.column_stack(
            [_correlations(model, distances), np.ones(len(chunk)), theirs[chunk] - centre[:, 0]]
        )
        weights = np.linalg.solve(
            _bordered(_correlations(model, apart), local - centre), right[..., None]
        )[..., 0]
        variances = (model.nugget + model.partial_sill) * (1 - (weights * right).sum(axis=1))
        found.append([(weights[:, :count] * sites.values[nearest]).sum(axis=1), variances])
    return np.hstack(found)


def left_out(sites: Sites, model: Variogram, neighbours: int | None) -> np.ndarray:
    """Each sample's prediction from the others, from one inverse by Dubrule's identity."""
    n = len(sites.xy)
    if neighbours is not None:
        return np.asarray(from_nearest(sites, model, sites.xy, sites.drift, neighbours, skip=1)[0])
    system = _bordered(
        _correlations(model, cdist(sites.xy, sites.xy)), sites.standardised(sites.drift)
    )
    inverse = np.linalg.inv(system)[:n, :n]
    return np.asarray(
        sites.values - inverse @ (sites.values - sites.values.mean()) / inverse.diagonal()
    )
