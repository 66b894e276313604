"""Robust and clustered errors for maximum likelihood: curvature^-1 meat curvature^-1."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from ...core.limits import MAX_DENSE_AREAS
from ...errors import caution, note
from ..design import Design
from ..estimate import Estimate
from ..numerics.logdet import LogDeterminant
from .dependence import Clusters, is_nested
from .innovations import Innovations, Operator
from .quadratic import quadratic_forms

_COLOURS = 64
_LARGE_BIAS = 0.5  # in standard errors: a 95% interval then covers 92%


def with_sandwich(
    design: Design, estimate: Estimate, logdet: LogDeterminant, clusters: Clusters
) -> Estimate:
    innovations = Innovations.of(design, estimate, logdet)
    errors = innovations.errors
    k = len(design.names)
    spatial = len(design.spatial_names)
    basis, r = np.linalg.qr(innovations.means[:, :k])
    means = np.hstack([basis, innovations.means[:, k:]])
    curvature = means.T @ means
    scores = means * errors[:, None]
    if design.spec.dynamic:  # corrected estimates do not set the scores' sums to zero
        scores -= scores.mean(axis=0)
    sums = clusters.sums @ scores
    meat = np.zeros_like(curvature)
    drift = np.zeros(k + spatial)
    if spatial:
        curvature[k:, k:] += innovations.spatial_curvature
        diagonals = _diagonals(innovations)
        hollow = list(map(_without_diagonal, innovations.operators, diagonals.T))
        forms = quadratic_forms(hollow, errors, clusters.groups, _COLOURS)
        if not is_nested(clusters.groups, design.area):
            sums[:, k:] += forms.within
        meat[k:, k:] = forms.between
        drift[k:] = errors**2 @ (diagonals - innovations.mean_diagonals)
    meat += sums.T @ sums
    bread = linalg.block_diag(np.linalg.inv(r), np.eye(spatial)) @ np.linalg.inv(curvature)
    clusters.check(means @ bread.T)
    covariance = clusters.factor(k + spatial) * bread @ meat @ bread.T
    if design.spec.has_rho:
        _check_unequal_variances(design, bread @ drift, covariance)
        _check_shared_shocks(design, clusters)
    return replace(
        estimate, covariance=covariance, classical=estimate.covariance, residual_df=clusters.df
    )


def _diagonals(innovations: Innovations) -> np.ndarray:
    design = innovations.design
    if len(design.matrix) <= MAX_DENSE_AREAS and not innovations.logdet.long_range:
        return innovations.diagonals()
    if design.spec.has_rho:
        note(
            "With so many areas or links, the bias that unequal variances give ML's rho was not "
            "checked. --method gmm has none."
        )
    return np.tile(innovations.mean_diagonals, (len(design.y), 1))


def _without_diagonal(operate: Operator, diagonal: np.ndarray) -> Operator:
    return lambda columns: operate(columns) - diagonal[:, None] * columns


def _check_unequal_variances(design: Design, bias: np.ndarray, covariance: np.ndarray) -> None:
    """ML's rho is biased if the variances go with the diagonal of G (Lin and Lee 2010)."""
    for place, name in enumerate(design.spatial_names, len(design.names)):
        if name != "lambda" and bias[place] ** 2 > _LARGE_BIAS**2 * covariance[place, place]:
            remedy = "--case-weights" if design.spec.dynamic else "--method gmm or --case-weights"
            caution(
                f"Unequal variances bias ML's {name} by about {bias[place]:+.3f}, which no "
                f"standard error mends. Use {remedy}."
            )


def _check_shared_shocks(design: Design, clusters: Clusters) -> None:
    """Where a cluster holds linked areas, its shocks pass for spillovers between them."""
    if is_nested(clusters.groups, design.area):
        return
    remedy = "" if design.spec.dynamic else " --method gmm is free of this: compare its rho."
    caution(
        f"If the areas in one {design.spec.cluster} share shocks, ML takes those for spillovers: "
        "rho and the impacts are then biased, and their intervals miss. A test that a regressor "
        f"has no effect still holds.{remedy}"
    )
