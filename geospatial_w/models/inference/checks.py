"""Cautions about a sample that is too small for its model, and about an explosive rho."""

import numpy as np

from ...errors import caution, interval_caution
from ..design import Design
from ..estimate import Estimate
from ..numerics.logdet import LogDeterminant

_FEW_ROWS = 100
_FEW_PERIODS = 10  # with fewer, area effects take over 5% off the standard errors


def check_precision(design: Design, estimate: Estimate, logdet: LogDeterminant) -> None:
    errors = np.sqrt(estimate.covariance.diagonal())[len(design.names) :]
    pairs = zip(design.spatial_names, errors, strict=True)
    if vague := [name for name, error in pairs if error > logdet.high]:
        caution(
            f"The data barely identify {' and '.join(vague)}: a 95% interval is wider than the "
            "stable range. Add a regressor that matters, or choose a simpler model."
        )


def check_rows(design: Design, *_: object) -> None:
    """Simulated on 67 counties, only least squares and the plain lag model hold their level."""
    spec = design.spec
    is_plain = spec.errors == "classical" and spec.has_likelihood
    is_plain_lag = is_plain and spec.model == "lag" and spec.case_weights is None
    if len(design.y) < _FEW_ROWS and not (is_plain_lag or (is_plain and spec.is_least_squares)):
        interval_caution(
            f"With only {len(design.y)} rows, this model's standard errors tend to be too "
            "small: a 95% interval may hold the truth about 90% of the time."
        )


def check_periods(design: Design, *_: object) -> None:
    spec = design.spec
    periods = len(design.periods)
    if spec.unit_effects and not spec.lee_yu and 1 < periods < _FEW_PERIODS:
        short = f"With area effects and only {periods} periods"
        remedy = "the LM tests reject too often. Use --lee-yu."
        if design.spatial_names and spec.errors == "classical":
            interval_caution(f"{short}, the standard errors are too small, and {remedy}")
        else:
            caution(f"{short}, {remedy}")


def is_stable(design: Design, estimate: Estimate, logdet: LogDeterminant) -> bool:
    """Whether rho lies in its range, as estimates by instruments need not."""
    rhos = estimate.split(design).rhos
    if rhos.min(initial=0) <= logdet.low:
        logdet.widen()
    if ((rhos > logdet.low) & (rhos < logdet.high)).all():
        return True
    caution(
        f"rho ({', '.join(f'{rho:.3f}' for rho in rhos)}) lies beyond the bounds of its range, "
        f"{logdet.low:.3f} to {logdet.high:.3f}. The model is explosive, and has no impacts."
    )
    return False
