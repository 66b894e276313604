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


def _lag_sums(design: Design, matrix: int) -> tuple[np.ndarray, bool]:
    """For weights that lag X: each row's sum, and whether the rows that have a lag sum alike."""
    assert design.pool is not None
    w = design.lags[matrix].pooled
    sources = [lag.source for lag in design.lagged if lag.matrix == matrix]
    has_lags = np.isfinite(design.pooled_lags(design.pool, matrix)[:, sources]).all(axis=1)
    return w.sum(axis=1)[design.area] * has_lags, linked_rows_sum_alike(w)


def row_sums(design: Design) -> tuple[np.ndarray, bool]:
    """The same for the W that lags y."""
    return design.w.sum(axis=1)[design.area], linked_rows_sum_alike(design.w)


def wanted_terms(design: Design) -> dict[str, np.ndarray]:
    """The columns that the design's model, weights and `lag_intercept` call for, by name."""
    spec = design.spec
    if spec.lag_intercept is False or not (spec.lag_intercept or design.has_constant):
        return {}
    lagging = {"": row_sums(design)} if spec.has_rho or spec.lag_intercept else {}
    for matrix in sorted({lag.matrix for lag in design.lagged}):
        if (label := design.lags[matrix].label) or not spec.has_rho:
            lagging[label] = _lag_sums(design, matrix)
    terms = {}
    for label, (sums, are_alike) in lagging.items():
        if are_alike:
            if (sums == 0).any():
                terms[f"island{label}"] = (sums == 0).astype(float)
        elif design.lagged or spec.lag_intercept:
            terms[f"W{label}_Intercept"] = sums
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
    islands = design.matrix.islands
    if design.lagged_by_w and not (design.spec.has_rho or design.spec.has_lambda):
        islands = design.matrix.ids[np.unique(design.area[_lag_sums(design, 0)[0] == 0])]
    if len(islands):
        own = any(design.names[place].startswith("island") for place in design.intercept_columns)
        how = "a lag of zero and a separate intercept" if own else "a lag of zero"
        note(f"{counted(len(islands), 'island')} kept in the model, with {how}: {few(islands)}.")
    if not design.has_constant:
        return
    exposed = {}
    if design.spec.has_rho and not takes_up(design, *row_sums(design), by_regime=True):
        exposed[design.formula.split("~")[0].strip()] = design.y
    for matrix in sorted({lag.matrix for lag in design.lagged}):
        if design.pool and not takes_up(design, *_lag_sums(design, matrix)):
            cells = design.pool.values[: len(design.matrix)]
            exposed |= {g.term: cells[..., g.source] for g in design.lagged if g.matrix == matrix}
    if exposed:
        far = any(abs(values.mean()) > _NEAR_ZERO * values.std() for values in exposed.values())
        say = caution if far else note
        say(
            "The rows of W have unequal sums, so the estimates depend on the origin of "
            f"{few(exposed)}: adding a constant would change them. Use --lag-intercept, unless "
            "zero is a natural origin."
        )


def takes_up(design: Design, sums: np.ndarray, are_alike: bool, *, by_regime: bool = False) -> bool:
    """Whether the regressors and effects can stand in for these row sums."""
    if are_alike:
        sums = np.sign(sums)
    if by_regime and design.regime is not None:
        return design.spans(sums) and design.spans(sums * design.regime)
    return design.spans(sums)
