"""The terms that free a model from the origins of y and x: `island` and `W_Intercept`.

Adding c to y adds c W1 to Wy, where W1 holds the row sums, and likewise for x and WX. If all rows
sum alike, the intercept takes that up. If not, rho and theta must, unless W1 is a regressor too.
Where the rows differ only because islands sum to zero, a dummy for the islands does the same work.
"""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from ..errors import caution, counted, few, note
from .design import Design

_ALIKE = 1e-5  # row sums this close differ only by the rounding of a weights file
_NEAR_ZERO = 0.5  # a mean within so many standard deviations of zero is as good as centred


def linked_rows_sum_alike(w: sparse.csr_array) -> bool:
    sums = w.sum(axis=1)
    return bool(np.ptp(sums[sums > 0]) <= _ALIKE * sums.max())


def _lagging(design: Design) -> dict[str, sparse.csr_array]:
    """The matrices that lag y or X, each under the suffix that its terms carry."""
    spec = design.spec
    matrices = {}
    if spec.has_rho or (spec.has_wx and not spec.lag_weights) or spec.lag_intercept:
        matrices[""] = design.w
    if spec.lag_weights:
        suffixes = [f"[{label}]" for label in spec.lag_weights]
        matrices |= dict(zip(suffixes, design.lag_matrices, strict=True))
    return matrices


def wanted_terms(design: Design) -> dict[str, np.ndarray]:
    """The columns that the design's model, weights and `lag_intercept` call for, by name."""
    spec = design.spec
    if spec.lag_intercept is False or not (spec.lag_intercept or design.has_constant):
        return {}
    terms = {}
    for suffix, w in _lagging(design).items():
        sums = w.sum(axis=1)[design.area]
        if linked_rows_sum_alike(w):
            if (sums == 0).any():
                terms[f"island{suffix}"] = (sums == 0).astype(float)
        elif spec.has_wx or spec.lag_intercept:
            terms[f"W{suffix}_Intercept"] = sums
    return terms


def share(designs: Mapping[str, Design]) -> dict[str, Design]:
    """Give each of several designs on the same rows the terms of all.

    Their likelihoods then differ by W alone. Where one name would stand for different columns, each
    carries the name of its design, as in ``W_Intercept[queen]``.
    """
    # By name and then by design, with the rows in the order of the user's data.
    versions: dict[str, dict[str, np.ndarray]] = {}
    for label, design in designs.items():
        for name, column in design.intercept_terms.items():
            column = column[np.argsort(design.rows)]
            known = versions.setdefault(name, {})
            if not any(np.array_equal(column, other) for other in known.values()):
                known[label] = column
    terms = {
        name if len(known) == 1 else f"{name}[{label}]": column
        for name, known in versions.items()
        for label, column in known.items()
    }
    shared = {}
    for label, design in designs.items():
        ranks = np.argsort(np.argsort(design.rows))
        shared[label] = design.with_intercept_terms({n: c[ranks] for n, c in terms.items()})
    return shared


def report(design: Design) -> None:
    """Say what became of the islands, and whether the estimates hang on an origin."""
    if len(islands := design.matrix.islands):
        own = any(design.names[place].startswith("island") for place in design.intercept_columns)
        how = "a lag of zero and a separate intercept" if own else "a lag of zero"
        note(f"{counted(len(islands), 'island')} kept in the model, with {how}: {few(islands)}.")
    if not design.has_constant:
        return
    exposed = {}
    if design.spec.has_rho and not takes_up(design, design.w, by_regime=True):
        exposed[design.formula.split("~")[0].strip()] = design.y
    unguarded = [not takes_up(design, w) for w in design.lag_matrices]
    for lag in design.lagged:
        if unguarded[lag.matrix]:
            exposed[design.names[lag.source]] = design.x[:, lag.source]
    if exposed:
        far = any(abs(values.mean()) > _NEAR_ZERO * values.std() for values in exposed.values())
        say = caution if far else note
        say(
            "The rows of W have unequal sums, so the estimates depend on the origin of "
            f"{few(exposed)}: adding a constant would change them. Use --lag-intercept, unless "
            "zero is a natural origin."
        )


def takes_up(design: Design, w: sparse.csr_array, *, by_regime: bool = False) -> bool:
    """Whether the regressors and effects can stand in for the row sums of `w`."""
    sums = w.sum(axis=1)[design.area]
    if linked_rows_sum_alike(w):
        sums = np.sign(sums)
    if by_regime and design.regime is not None:
        return design.spans(sums) and design.spans(sums * design.regime)
    return design.spans(sums)
