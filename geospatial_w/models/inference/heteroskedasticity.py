"""What errors of unequal variance do to the evidence of spatial dependence.

That evidence is e'We, whose variance is about the sum of w_ij^2 var(e_i) var(e_j). The likelihood
and the LM tests put one sigma2 in the place of each variance. Where the noisy areas lie together,
as thinly settled counties do, the true sum is larger, and chance passes for dependence.
"""

import numpy as np

from ...errors import TooNarrow, interval_caution, note
from ..design import Design
from ..estimate import Estimate
from ..numerics.logdet import LogDeterminant
from ..prediction import Predictor

_HARMLESS = 1.25  # a variance this many times the assumed one makes a 5% test one of 8%
_BEYOND_CHANCE = 2.5  # in standard deviations
_Z_95 = 1.959964


def inflation(design: Design, errors: np.ndarray) -> float:
    """The variance of e'We over the one assumed; 1 if the excess is slight or could be chance."""
    squares = design.means(errors**2)
    squares = squares / squares.mean()
    links = design.w.power(2)
    links = links / links.sum()
    ratio = float(squares @ (links @ squares))

    # Its variance if the squares fell on the areas at random: a quadratic and a linear part.
    margins = links.sum(axis=0) + links.sum(axis=1)
    spread = squares.var()
    variance = 2 * links.power(2).sum() * spread**2 + len(margins) * margins.var() * spread
    is_real = ratio > max(_HARMLESS, 1 + _BEYOND_CHANCE * np.sqrt(variance))
    return ratio if is_real else 1.0


def report(design: Design, estimate: Estimate, logdet: LogDeterminant) -> None:
    """A note if rho or lambda is less precise than ML says; a caution if that could undo it."""
    spec = design.spec
    if spec.errors != "classical" or spec.effects == "random":
        return
    residuals = Predictor(design, estimate, logdet).residuals
    errors = design.weighted(design.filtered(residuals, estimate.split(design).lam))
    factor = np.sqrt(inflation(design, errors))
    if factor == 1:
        return
    first = len(design.names)
    ratios = np.abs(estimate.values[first:]) / np.sqrt(estimate.covariance.diagonal()[first:])
    text = (
        "The errors are larger in some parts of the map than in others, so the standard error of "
        f"{' and of '.join(design.spatial_names)} may be up to {factor:.1f} times too small."
    )
    remedy = ""
    if not spec.grouped:
        remedy = " --robust allows for that."
    if ((ratios > _Z_95) & (ratios < factor * _Z_95)).any():
        interval_caution(f"{text} Its significance is then in doubt.{remedy}")
    else:
        note(TooNarrow(text + remedy))
