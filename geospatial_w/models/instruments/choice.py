"""The instruments of a model, and whether they identify it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.formula.columns import Columns, as_term, columns_in, evaluate
from ...core.rank import independent
from ...errors import InputError, caution, counted, few, note
from ..design import Design
from ..lagged_intercept import linked_rows_sum_alike


class System(NamedTuple):
    """Regressors `z` and instruments `h`, exogenous columns first.

    `order` has the place of each column of `z` among X and Wy, and `names` the endogenous ones.
    `instruments` names the columns of `h`.
    """

    z: np.ndarray
    h: np.ndarray
    order: np.ndarray
    names: list[str]
    instruments: list[str]


def with_instruments(design: Design, x: Columns, frame: pd.DataFrame) -> Design:
    """With the endogenous columns marked, their lags too, and the instruments that were named."""
    spec = design.spec
    written = {design.names[lag.column]: lag for lag in design.lagged if lag.written}
    named_lags = [written[name] for name in spec.endog if name in written]
    endogenous = x.find([name for name in spec.endog if name not in written], "--endog")
    _check_outcome(design)
    # In u:metro, u makes the term endogenous; metro does not, if it also stands outside such terms.
    inner = {alias for place in endogenous for alias in x.aliases[place]}
    inner -= {a for place, known in enumerate(x.aliases) if place not in endogenous for a in known}

    def columns(terms: list[str], prefix: str = "") -> dict[str, np.ndarray]:
        if not terms:
            return {}
        found = evaluate(" + ".join(as_term(term, frame.columns) for term in terms), frame)
        if bad := [n for n, known in zip(found.names, found.aliases, strict=True) if known & inner]:
            raise InputError(
                f"{few(bad)} is endogenous, so it cannot give an instrument. Choose another."
            )
        named = zip(found.names, found.values.T, strict=True)
        return {prefix + name: values for name, values in named if name != "Intercept"}

    outside = columns(list(spec.instruments))
    to_lag = columns(list(spec.lag_instruments), "W_")
    lags = [lag for lag in design.lagged if lag.term in [x.names[place] for place in endogenous]]
    if spec.model == "gs2sls" and not to_lag:
        to_lag = {
            f"W_{name}": x.values[:, place]
            for place, name in enumerate(x.names)
            if place not in endogenous and name != "Intercept"
        }
        exogenous = [name for name, lag in written.items() if lag not in (*lags, *named_lags)]
        to_lag |= {f"W_{name}": design.x[:, written[name].column] for name in exogenous}
        to_lag = {n: c for n, c in to_lag.items() if f"W({n[2:]})" not in written}
    instruments = outside | {name: design.lag(column) for name, column in to_lag.items()}
    for lag in lags:  # the lag of an endogenous term has the lags of the outside instruments
        label, _, w = design.lags[lag.matrix]
        instruments |= {f"W{label}_{n}": design.across_areas(w.dot, c) for n, c in outside.items()}
    if spec.model != "gs2sls" and spec.has_rho:
        instruments |= {f"W{n}": design.lag(instruments[n]) for n in to_lag}
    places = (*endogenous, *dict.fromkeys(lag.column for lag in (*lags, *named_lags)))
    return replace(design, endogenous=places, instruments=instruments)


def _check_outcome(design: Design) -> None:
    outcome = set(design.outcome_columns)
    for name in (*design.spec.instruments, *design.spec.lag_instruments):
        if outcome and outcome <= {name, *columns_in(name, outcome)}:
            caution(
                f"The instrument {name} is made of the outcome, and so of its errors. The "
                "estimates are then biased. Choose another instrument."
            )


def _instruments(design: Design, exogenous: np.ndarray) -> dict[str, np.ndarray]:
    """Those named, and for Wy outside gs2sls also WX and WWX, each split by any regime.

    The constant counts among X where the row sums of W differ, as in spatialreg's stsls. Without
    its lags, the instruments would depend on the origin of x.
    """
    spec = design.spec
    if not spec.has_rho:
        return design.instruments
    constant = {}
    if spec.lag_intercept is not False and not linked_rows_sum_alike(design.w):
        constant = {"Intercept": np.ones(len(design.y))} if design.has_constant else {}
    if spec.model == "gs2sls":
        lags = {f"W_{name}": design.lag(column) for name, column in constant.items()}
        return design.instruments | {n: c for n, c in lags.items() if not design.spans(c)}
    columns = {design.names[place]: design.x[:, place] for place in exogenous}
    columns = {n: c for n, c in columns.items() if n not in ("Intercept", spec.regime)}
    columns = constant if spec.lag_instruments else columns | constant
    instruments = dict(design.instruments)
    for prefix in ("W_", "WW_"):
        columns = {name: design.lag(column) for name, column in columns.items()}
        instruments |= {prefix + name: column for name, column in columns.items()}
    if design.regime is not None:
        instruments |= {f"{n} in the regime": c * design.regime for n, c in instruments.items()}
    return instruments


def identified(design: Design) -> System:
    k = len(design.names)
    r = design.wy.shape[1]
    if not k:
        raise InputError("This estimator needs a regressor or an intercept. Add one.")
    exogenous = np.delete(np.arange(k), design.endogenous)
    order = np.concatenate([exogenous, design.endogenous, np.arange(k, k + r)]).astype(int)
    names = [[*design.names, *design.spatial_names][place] for place in order[len(exogenous) :]]
    z = np.hstack([design.x, design.wy])[:, order]
    outside = _instruments(design, exogenous)
    h = np.column_stack([design.x[:, exogenous], *outside.values()])
    labels = [*(design.names[place] for place in exogenous), *outside]
    kept = design.informative(h)
    useful = [name for place, name in enumerate(outside, len(exogenous)) if place in kept]
    if idle := [name for name in design.instruments if name not in useful]:
        others = "the regressors or the fixed effects" if design.absorbed else "the regressors"
        note(f"Instruments that repeat the others or {others} were left out: {few(idle)}.")
    h = h[:, kept]
    basis = np.linalg.qr(design.within(h))[0]
    if (
        len(useful) < len(names)
        or len(independent(basis.T @ design.within(z))) < z.shape[1]
        or len(h) <= h.shape[1] + design.absorbed
    ):
        raise InputError(
            f"The model is under-identified: {counted(len(names), 'endogenous term')} "
            f"({few(names)}) "
            f"against {counted(len(useful), 'outside instrument')} ({few(useful) or 'none'}), in "
            f"{len(h):,} rows. Add exogenous regressors, or --instruments."
        )
    return System(z, h, order, names, [labels[place] for place in kept])
