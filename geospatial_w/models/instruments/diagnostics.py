"""Whether instruments are strong, and whether they agree, under the errors in use."""

import numpy as np
import pandas as pd
from scipy import linalg

from ...core.rank import qr_r
from ...errors import caution, collect_notes, few
from ..covariance.dependence import Rows, dependence_of
from ..design import Design
from ..estimate import FirstStage, Test, chi2_test, with_inference

_WEAK_F = 10


def _meat(design: Design, basis: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """The covariance of basis' errors, for an orthonormal basis."""
    if (dependence := dependence_of(design)) is None:
        return np.mean(errors**2) * np.eye(basis.shape[1])
    with collect_notes():  # any repair of Conley's covariance is reported for the coefficients
        return dependence.meat(basis * errors[:, None])


def _wald(design: Design, basis: np.ndarray, errors: np.ndarray, sums: np.ndarray) -> float:
    """That `sums`, which vary as basis' errors does, have mean zero. NaN with too few clusters."""
    if (dependence := dependence_of(design)) and len(sums) > dependence.df:
        return np.nan
    return float(sums @ np.linalg.lstsq(_meat(design, basis, errors), sums)[0])


def first_stage(
    design: Design, z: np.ndarray, h: np.ndarray, names: list[str], instruments: list[str]
) -> FirstStage:
    """Of the last columns of `z`, which have these `names`. The `instruments` name those of `h`.

    The conditional F (Sanderson and Windmeijer 2016) is that of what the other endogenous terms
    leave of one, by two-stage least squares. Each of the others uses up one instrument.
    """
    n, width = h.shape
    inside = z.shape[1] - len(names)
    basis, root = np.linalg.qr(h)
    fitted = basis.T @ z
    lengths = [(np.linalg.inv(qr_r(columns)) ** 2).sum(axis=1) for columns in (z, fitted)]
    dependence = dependence_of(design)
    if dependence is None or isinstance(dependence, Rows):
        factor = n / (n - width - design.absorbed)
    else:
        factor = dependence.factor(width)

    def f_statistic(column: np.ndarray, count: int) -> float:
        sums = basis.T @ column
        return (
            _wald(design, basis[:, inside:], column - basis @ sums, sums[inside:]) / count / factor
        )

    rows = []
    regressions = []
    back = np.linalg.inv(root)
    for place in range(inside, z.shape[1]):
        others = np.delete(np.arange(inside, z.shape[1]), place - inside)
        slopes = np.linalg.lstsq(fitted[inside:, others], fitted[inside:, place])[0]
        conditional = f_statistic(z[:, place] - z[:, others] @ slopes, width - inside - len(others))
        shea = lengths[0][place] / lengths[1][place]
        rows.append([f_statistic(z[:, place], width - inside), shea, conditional])
        meat = _meat(design, basis, z[:, place] - basis @ fitted[:, place])
        errors = np.sqrt(factor * (back @ meat @ back.T).diagonal())
        regression = {"estimate": back @ fitted[:, place], "std_error": errors}
        regressions.append(pd.DataFrame(regression, instruments))
    strength = pd.DataFrame(rows, names, ["f", "shea_r2", "conditional_f"])
    _check_strength(strength)
    coefficients = pd.concat(regressions, keys=names, names=["term", "instrument"])
    df = dependence.df if dependence else np.inf
    return FirstStage(strength, with_inference(coefficients, df), instruments[inside:])


def _check_strength(strength: pd.DataFrame) -> None:
    if len(weak := strength.index[strength["f"] < _WEAK_F]):
        caution(
            f"The instruments are weak for {few(weak)} (first-stage F under {_WEAK_F}), so the "
            "estimates may be biased."
        )
    jointly = strength["conditional_f"][strength["conditional_f"] < _WEAK_F].drop(
        weak, errors="ignore"
    )
    if len(jointly):
        caution(
            "The instruments are jointly weak: they cannot tell the endogenous terms apart. The "
            f"conditional F of {few(jointly.index)} is as low as {jointly.min():.1f}, where "
            f"{_WEAK_F} is needed, so the estimates may be biased and their intervals wrong. Add "
            "an instrument that moves one endogenous term and not the others."
        )
    if strength["f"].isna().any():
        caution("There are too few clusters to tell whether so many instruments are strong.")


def overidentification(design: Design, errors: np.ndarray, z: np.ndarray, h: np.ndarray) -> Test:
    """Sargan's n R2, or Hansen's J at the efficient second step.

    Either tests the moments that no coefficient can move: those of the instruments' combinations
    that are orthogonal to the regressors.
    """
    if not (df := h.shape[1] - z.shape[1]):
        return Test(np.nan, np.nan, 0)
    basis = np.linalg.qr(h)[0]
    spare = basis @ linalg.qr(basis.T @ np.linalg.qr(z)[0])[0][:, -df:]
    statistic = _wald(design, spare, errors, spare.T @ errors)
    if design.spec.errors in ("classical", "robust"):
        statistic *= 1 - design.absorbed / len(z)
    return chi2_test(statistic, df)
