"""The clusters, places and case weights of a design's rows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.columns import numeric_column
from ...errors import InputError, counted, few
from ..design import Design
from .conley import ConleyKernel
from .dependence import is_nested


def with_error_columns(design: Design, frame: pd.DataFrame) -> Design:
    """`frame` holds the design's rows, in its order."""
    spec = design.spec
    if spec.cluster is not None:
        design = replace(design, clusters=_clusters(design, frame[spec.cluster]))
    if spec.conley is not None:
        design = replace(design, kernel=ConleyKernel.of(spec.conley, frame, design.area))
    if spec.case_weights is not None:
        weights = _case_weights(design, numeric_column(frame, spec.case_weights))
        design = replace(design, case_weights=weights)
    return design


def _clusters(design: Design, cells: pd.Series) -> np.ndarray:
    clusters = np.asarray(pd.factorize(cells)[0])
    option = f"--cluster {cells.name}"
    if not clusters.any():
        raise InputError(
            f"{option} puts every row in one cluster. Choose a column with many values, or use "
            "--robust or --conley."
        )
    if design.spec.effects == "random" and not is_nested(design.area, clusters):
        raise InputError(
            f"{option} parts the rows of an area, which its random effect ties together. Cluster "
            "by the areas' ids or by larger units."
        )
    return clusters


def _case_weights(design: Design, cells: pd.Series) -> np.ndarray:
    weights = cells.to_numpy()
    option = f"--case-weights {cells.name}"
    if (bad := weights <= 0).any():
        raise InputError(
            f"{option} must be above zero, but is not in {counted(bad.sum(), 'row')}: "
            f"{few(cells.index[bad].unique())}. Empty those cells to leave the rows out."
        )
    spec = design.spec
    if spec.model == "gs2sls" and spec.unit_effects and not is_nested(design.area, weights):
        raise InputError(
            f"{option} changes over time, and then the moments of lambda do not hold under area "
            "effects. Use one weight for each area, or --model lag --method gmm."
        )
    return weights
