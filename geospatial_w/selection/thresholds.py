"""Two regimes at each of several thresholds of a continuous variable."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..core.choices import Transform
from ..core.columns import numeric_column
from ..core.formula.columns import columns_in
from ..core.limits import MAX_THRESHOLDS, finite_number, whole_number
from ..core.matrix import Matrix, Weights
from ..core.parallel import in_parallel
from ..core.results import (
    Result,
    format_number,
    format_p_value,
    format_two_places,
    keeps_notes,
    text_table,
    to_jsonable,
)
from ..errors import InputError, caution
from ..models.design import Design
from ..models.estimators.refusals import check_supported
from ..models.fitting import fit_design
from ..models.preparation import prepare, with_regime
from ..models.spec import Effects, Engine, LagWeights, Method, Spec, Terms
from ..spelling import either


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result):
    """The two-regime model at each of several thresholds.

    Attributes
    ----------
    variable : str
        The column that was split. Regime 1 holds the rows where it is at or below the threshold.
    table : DataFrame
        A row for each threshold. n_1 and n_0 count each regime's rows. rho_1, rho_0 and difference
        have their standard errors beside them, as in rho_1_se, and p_value tests that difference
        against zero. intercept is the coefficient of the regime's dummy, and loglik the
        log-likelihood.
    simulated : bool
        Whether the data are simulated.
    """

    variable: str
    table: pd.DataFrame
    simulated: bool

    def _data(self) -> dict[str, Any]:
        return to_jsonable(
            {"variable": self.variable, "sweep": self.table.reset_index().to_dict("records")}
        )

    def _text(self) -> str:
        def cell(row: pd.Series, name: str) -> str:
            return f"{row[name]:.3f} ({row[name + '_se']:.3f})"

        rows = [
            {
                "threshold": _written(threshold),
                "rows 1": f"{row.n_1:,.0f}",
                "rho_1": cell(row, "rho_1"),
                "rows 0": f"{row.n_0:,.0f}",
                "rho_0": cell(row, "rho_0"),
                "difference": cell(row, "difference"),
                "p": format_p_value(row.p_value),
                "intercept": format_number(row.intercept),
                "log-likelihood": format_two_places(row.loglik),
            }
            for threshold, row in self.table.iterrows()
        ]
        heading = (
            f"Regime 1: {self.variable} at or below the threshold. Standard errors in brackets."
        )
        if self.simulated:
            heading += " The data are simulated."
        table = text_table([list(rows[0]), *(list(row.values()) for row in rows)])
        return (
            f"{heading}\n{table}\n"
            "Each p-value holds for a threshold chosen beforehand, not for the best of these."
        )


def _written(threshold: float) -> str:
    return f"{threshold:.12g}"


def _row(design: Design, values: np.ndarray, variable: str, threshold: float) -> dict[str, float]:
    name = f"{variable} <= {_written(threshold)}"
    regime = values <= threshold
    fit = fit_design(with_regime(design, regime, name))
    rhos = fit.coefficients[["rho_1", "rho_0"]]
    covariance = fit.covariance.loc[rhos.index, rhos.index]
    contrast = np.array([1.0, -1.0])
    difference = contrast @ rhos
    error = np.sqrt(contrast @ covariance.to_numpy() @ contrast)
    return {
        "n_1": regime.sum(),
        "rho_1": rhos["rho_1"],
        "rho_1_se": np.sqrt(covariance.loc["rho_1", "rho_1"]),
        "n_0": (~regime).sum(),
        "rho_0": rhos["rho_0"],
        "rho_0_se": np.sqrt(covariance.loc["rho_0", "rho_0"]),
        "difference": difference,
        "difference_se": error,
        "p_value": fit.wald("rho_1 = rho_0").p_value,
        "intercept": fit.coefficients.get(name, np.nan),
        "loglik": fit.loglik,
    }


def sweep(
    formula: str,
    data: pd.DataFrame,
    weights: Weights,
    model: Literal["lag", "durbin"] = "durbin",
    *,
    regime: str,
    thresholds: Sequence[float],
    n_jobs: int | None = None,
    method: Method | None = "ml",
    engine: Engine | None = "auto",
    transform: Transform | None = "row",
    robust: bool | None = False,
    lag_terms: Terms | None = None,
    lag_weights: LagWeights | None = None,
    lag_intercept: bool | None = None,
    endog: Terms | None = None,
    instruments: Terms | None = None,
    lag_instruments: Terms | None = None,
    filter_instruments: bool | None = True,
    time: str | None = None,
    effects: Effects | None = None,
    balance: bool | None = False,
    lee_yu: bool | None = False,
    grouped: bool | None = False,
    cluster: str | None = None,
    conley: str | float | None = None,
    case_weights: str | None = None,
) -> Sweep:
    """Fit the two-regime model with the column `regime` split at each threshold in turn.

    This is Elhorst and Freret's table of yardstick competition.

    Parameters
    ----------
    formula
        As in `fit`.
    data
        One row for each area; several under `time`.
    weights
        A libpysal Graph or W.
    model
        lag or durbin.
    regime
        The continuous column to split.
    thresholds
        Where to split it. Regime 1 is at or below each.
    n_jobs
        The number of workers, or -1 for every core.
    method, endog, instruments, lag_instruments
        As in `fit`. With gmm, the instruments are split by regime too.
    engine, transform, lag_terms, lag_weights, time, effects, balance, lee_yu
        As in `fit`. Random effects do not go with two regimes.
    lag_intercept
        As in `fit`. Each regime gets its own such terms.
    robust, cluster, conley, case_weights
        As in `fit`.
    filter_instruments, grouped
        Options of `fit` that do not go with two regimes.

    Returns
    -------
    Sweep
        Both rhos and the test of their difference, at each threshold.

    Notes
    -----
    With D the diagonal matrix that marks regime 1, the model of Elhorst and Freret (2009) is ::

        y = rho_1 D Wy + rho_0 (I - D) Wy + X beta + WX theta + e

    The regime's dummy is a regressor too. The p-value is of Wald's test that rho_1 = rho_0.
    """
    spec = Spec.of(model, locals())
    return sweep_spec(formula, data, Matrix.of(weights), spec, thresholds, n_jobs)


@keeps_notes
def sweep_spec(
    formula: str,
    data: pd.DataFrame,
    matrix: Matrix,
    spec: Spec,
    thresholds: Sequence[float],
    n_jobs: int | None,
) -> Sweep:
    """`sweep`, once its options are gathered."""
    check_supported(spec)
    regime = str(spec.regime)
    if not len(thresholds):
        example = either("--thresholds 55,60,65", "thresholds=[55, 60, 65]")
        raise InputError(f"A sweep needs thresholds. Give some, as in {example}.")
    values = numeric_column(data, regime).to_numpy()
    design = prepare(formula, data, matrix, replace(spec, regime=None), also_needed=[regime])
    if regime in columns_in(formula.split("~")[0], data.columns):
        caution(
            f"{regime} is on the left of the formula, so the regimes are chosen by the outcome, "
            "and their rhos and tests do not hold. Split by another variable."
        )
    whole_number("The number of --thresholds", len(thresholds), 1, MAX_THRESHOLDS)
    levels = sorted({finite_number("--thresholds", level) for level in thresholds})
    at_threshold = partial(_row, design, values[design.rows], regime)
    rows = in_parallel(at_threshold, levels, n_jobs, [f"At {_written(level)}" for level in levels])
    return Sweep(regime, pd.DataFrame(rows, pd.Index(levels, name="threshold")), design.simulated)
