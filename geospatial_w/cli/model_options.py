"""The options of a model, which fit, compare, learn and report share."""

from dataclasses import dataclass
from typing import Annotated

from .options import SEED, Seed, text
from .parameters import Argument, Option

INSTRUMENTS = {"endog", "instruments", "lag_instruments", "filter_instruments"}
FORMULA_HELP = "As in 'log(y) ~ x1 + C(kind) + `a name`'."
Formula = Annotated[str, Argument(metavar="FORMULA", help=FORMULA_HELP)]


@dataclass(frozen=True)
class ModelOptions:
    method: Annotated[str, text("--method", "ml|gmm", "gmm is robust to heteroskedasticity.")] = (
        "ml"
    )
    engine: Annotated[str, text("--engine", "NAME", "auto, spreg or sparse.")] = "auto"
    robust: Annotated[bool, Option("--robust", help="Errors that allow unequal variances.")] = False
    lag_terms: Annotated[
        str | None, text("--lag-terms", "TERMS", "The terms that get a lag; by default all.")
    ] = None
    lag_weights: Annotated[
        list[str] | None, text("--lag-weights", "SPEC", "Lag X by these, not by W. Repeatable.")
    ] = None
    lag_intercept: Annotated[
        bool | None,
        Option(
            "--lag-intercept/--no-lag-intercept",
            help="Add the row sums of W as a regressor, or leave them out. By default a model "
            "gets 'island' or 'W_Intercept' where it needs one.",
        ),
    ] = None
    endog: Annotated[str | None, text("--endog", "COLS", "Endogenous terms of the formula.")] = None
    instruments: Annotated[str | None, text("--instruments", "COLS", "Outside instruments.")] = None
    lag_instruments: Annotated[
        str | None, text("--lag-instruments", "COLS", "Columns whose lags are instruments.")
    ] = None
    filter_instruments: Annotated[
        bool,
        Option(
            "--filter-instruments/--no-filter-instruments",
            help="gs2sls: Rincke filters them, spreg does not.",
        ),
    ] = True
    time: Annotated[str | None, text("--time", "COL", "The periods of a panel.")] = None
    effects: Annotated[
        str | None,
        text("--effects", "KIND", "none, unit (a panel's default), time, twoway or random."),
    ] = None
    balance: Annotated[bool, Option("--balance", help="Keep only the areas with every period.")] = (
        False
    )
    lee_yu: Annotated[bool, Option("--lee-yu", help="Correct the bias from fixed effects.")] = False
    regime: Annotated[
        str | None, text("--regime", "COL", "True or false: each regime gets its own rho.")
    ] = None
    grouped: Annotated[
        bool, Option("--grouped", help="Several rows for each area: Case's model.")
    ] = False


@dataclass(frozen=True)
class ErrorOptions:
    cluster: Annotated[
        str | None, text("--cluster", "COL", "Errors may be correlated within its values.")
    ] = None
    conley: Annotated[
        str | None,
        text("--conley", "200km[:uniform]", "Errors may be correlated up to this distance."),
    ] = None
    intervals: Annotated[
        str, text("--intervals", "simulated|delta", "How the impacts get their intervals.")
    ] = "simulated"


@dataclass(frozen=True)
class FitOptions:
    """Those of a single fit, which do not go with a ranking of weights."""

    case_weights: Annotated[
        str | None, text("--case-weights", "COL", "Each row's precision, such as its population.")
    ] = None
    dynamic: Annotated[
        bool, Option("--dynamic", help="In a panel, add last period's y and Wy.")
    ] = False
    bias_correction: Annotated[
        bool,
        Option("--bias-correction/--no-bias-correction", help="Correct the bias of --dynamic."),
    ] = True
    test: Annotated[
        list[str] | None, text("--test", "'a = b, c = 0'", "A joint Wald test. Repeatable.")
    ] = None


@dataclass(frozen=True)
class DrawOptions:
    draws: Annotated[
        int, text("--draws", "N", "Redraw the flows by their margins of error, and see what moves.")
    ] = 0
    seed: Seed = SEED
