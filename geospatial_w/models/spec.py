"""A model's options, each declared once, as a field of `Spec`.

The command line's flags and help, the report's settings and a fit's JSON are made from the fields.
So that `geow --help` stays quick, this module loads no library.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal, NamedTuple, TypeAlias, cast, get_args, get_origin

from ..core.choices import Transform, Weights
from ..errors import InputError, choose

Model = Literal["ols", "slx", "lag", "error", "durbin", "sdem", "sac", "gns", "gs2sls"]
Method = Literal["ml", "gmm"]
Engine = Literal["auto", "spreg", "sparse"]
Effects = Literal["none", "unit", "time", "twoway", "random"]
Intervals = Literal["simulated", "delta"]
Errors = Literal["classical", "robust", "clustered", "Conley"]
Terms: TypeAlias = str | Sequence[str]
LagWeights: TypeAlias = Mapping[str, Weights] | Sequence[Weights] | Weights


class Parts(NamedTuple):
    """Which spatial terms a model has."""

    wy: bool = False
    error: bool = False
    wx: bool = False


MODELS = {
    "ols": Parts(),
    "slx": Parts(wx=True),
    "lag": Parts(wy=True),
    "error": Parts(error=True),
    "durbin": Parts(wy=True, wx=True),
    "sdem": Parts(error=True, wx=True),
    "sac": Parts(wy=True, error=True),
    "gns": Parts(wy=True, error=True, wx=True),
    "gs2sls": Parts(wy=True, error=True),
}

WIDER: dict[str, Model] = {"lag": "durbin", "sac": "gns"}  # the same with WX

# The headings of --help.
MODEL = "The model"
ERRORS = "Standard errors and tests"
PANELS = "Panels, regimes and households"
INSTRUMENTS = "Instruments"
_ALL = "report compare learn sweep"


class Option(NamedTuple):
    """How a field of `Spec` is offered. `fit` and `shock` take every option.

    `value` is what --help shows after the flag; a switch has none. `also` names the other commands
    that take the option, and with them their functions in Python.
    """

    section: str
    help: str
    value: str | None = None
    also: str = "report"
    repeats: bool = False


def _option(default: Any, *described: Any, **more: Any) -> Any:
    return field(default=default, metadata={"option": Option(*described, **more)})


@dataclass(frozen=True)
class Spec:
    """`fit` documents the fields in full. `estimators/table.py` says which go together."""

    model: Model = "lag"
    transform: Transform = "row"
    method: Method = _option(
        "ml", MODEL, "gmm is robust to heteroskedasticity.", "ml|gmm", also="report sweep"
    )
    case_weights: str | None = _option(
        None, MODEL, "Each row's precision, such as its population.", "COL", also="report sweep"
    )
    lag_terms: Sequence[str] = _option(
        (), MODEL, "The terms that get a lag; by default all.", "TERMS", also="compare learn sweep"
    )
    lag_weights: Mapping[str, Weights] | None = _option(
        None, MODEL, "Lag X by these, not by W.", "SPEC", also="compare learn sweep", repeats=True
    )
    lag_intercept: bool | None = _option(
        None,
        MODEL,
        "Add the row sums of W as a regressor, or leave them out. By default a model gets 'island' "
        "or 'W_Intercept' where it needs one.",
        also=_ALL,
    )
    engine: Engine = _option(
        "auto", MODEL, "auto, spreg or sparse.", "NAME", also="compare learn sweep"
    )

    robust: bool = _option(False, ERRORS, "Errors that allow unequal variances.", also=_ALL)
    cluster: str | None = _option(
        None, ERRORS, "Errors may be correlated within its values.", "COL", also=_ALL
    )
    conley: str | float | None = _option(
        None,
        ERRORS,
        "Errors may be correlated up to this distance.",
        "200km[:uniform]",
        also="report compare sweep",
    )
    intervals: Intervals = _option(
        "simulated",
        ERRORS,
        "How the impacts get their intervals.",
        "simulated|delta",
        also="report compare learn",
    )
    test: Sequence[str] = _option(
        (), ERRORS, "A joint Wald test.", "'a = b, c = 0'", also="report learn", repeats=True
    )

    time: str | None = _option(
        None, PANELS, "The periods of a panel.", "COL", also="compare learn sweep"
    )
    effects: Effects = _option(
        "none", PANELS, "none, unit (a panel's default), time, twoway or random.", "KIND", also=_ALL
    )
    balance: bool = _option(False, PANELS, "Keep only the areas with every period.", also=_ALL)
    lee_yu: bool = _option(False, PANELS, "Correct the bias from fixed effects.", also=_ALL)
    dynamic: bool = _option(False, PANELS, "In a panel, add last period's y and Wy.")
    bias_correction: bool = _option(True, PANELS, "Correct the bias of --dynamic.")
    regime: str | None = _option(
        None, PANELS, "True or false: each regime gets its own rho.", "COL", also="compare sweep"
    )
    grouped: bool = _option(
        False, PANELS, "Several rows for each area: Case's model.", also="compare"
    )

    endog: Sequence[str] = _option(
        (), INSTRUMENTS, "Endogenous terms of the formula.", "COLS", also="report sweep"
    )
    instruments: Sequence[str] = _option(
        (), INSTRUMENTS, "Outside instruments.", "COLS", also="report sweep"
    )
    lag_instruments: Sequence[str] = _option(
        (), INSTRUMENTS, "Columns whose lags are instruments.", "COLS", also="sweep"
    )
    filter_instruments: bool = _option(
        True, INSTRUMENTS, "gs2sls: Rincke filters them, spreg does not.", also=""
    )

    @classmethod
    def of(cls, model: str, arguments: Mapping[str, Any]) -> "Spec":
        """From those of a call's `arguments` that are options. None means an option's default."""
        stated = {**arguments, "model": model}
        given = {
            option.name: _normalised(option.name, option.type, stated[option.name])
            for option in fields(cls)
            if stated.get(option.name) is not None
        }
        if given.get("grouped") or "time" in given:
            given.setdefault("effects", "random" if given.get("grouped") else "unit")
        return cls(**given)

    def to_dict(self) -> dict[str, Any]:
        """The options as JSON holds them. `lag_weights` are given by their names."""
        values = {name: getattr(self, name) for name in ("transform", *OPTIONS)}
        return values | {"lag_weights": list(self.lag_weights or ())}

    @property
    def label(self) -> str:
        """The model's name in a heading. Least squares with instruments is not ols."""
        return "2sls" if self.model == "ols" and self.endog else self.model

    @property
    def has_rho(self) -> bool:
        return MODELS[self.model].wy

    @property
    def has_lambda(self) -> bool:
        return MODELS[self.model].error

    @property
    def has_wx(self) -> bool:
        return MODELS[self.model].wx

    @property
    def has_likelihood(self) -> bool:
        if self.model in ("ols", "slx"):
            return not self.endog
        return self.method == "ml" and self.model != "gs2sls"

    @property
    def can_rank_weights(self) -> bool:
        plain = self.case_weights is None and not self.dynamic
        return self.has_likelihood and self.model != "ols" and plain

    @property
    def is_least_squares(self) -> bool:
        return self.model in ("ols", "slx") and self.effects != "random" and not self.endog

    @property
    def errors(self) -> Errors:
        if self.cluster is not None:
            return "clustered"
        if self.conley is not None:
            return "Conley"
        return "robust" if self.robust or self.method == "gmm" else "classical"

    @property
    def is_cross_section(self) -> bool:
        return self.time is None and not self.grouped

    @property
    def unit_effects(self) -> bool:
        return self.effects in ("unit", "twoway")

    @property
    def time_effects(self) -> bool:
        return self.effects in ("time", "twoway")

    @property
    def period_effects_bias(self) -> bool:
        """Whether period effects are estimated beside rho or lambda, and nothing allows for it."""
        return self.time_effects and not (self.lee_yu or self.dynamic)

    @property
    def simulates_intervals(self) -> bool:
        """Without rho the impacts are linear, and the delta method is exact."""
        return self.intervals == "simulated" and self.has_rho

    @property
    def has_unfiltered_effect(self) -> bool:
        """Whether a random effect stands beside the lagged error, not within it as in Case."""
        return self.time is not None and self.effects == "random" and self.has_lambda


OPTIONS = {own.name: cast(Option, own.metadata["option"]) for own in fields(Spec) if own.metadata}


def options_of(command: str) -> list[str]:
    """The options that a command takes."""
    return [name for name, own in OPTIONS.items() if command in ("fit", "shock", *own.also.split())]


def flag(name: str) -> str:
    """An option as the command line spells it. One that is on by default is spelled as off."""
    return ("--no-" if getattr(Spec, name) is True else "--") + name.replace("_", "-")


def _normalised(name: str, kind: Any, value: Any) -> Any:
    """A value in the one form that its field holds."""
    from ..core.formula.columns import split_terms

    if get_origin(kind) is Literal:
        return choose(flag(name), value, get_args(kind))
    option = OPTIONS[name]
    if option.value is None:
        return bool(value)
    if option.value == "COL" and not isinstance(value, str | int):
        raise InputError(f"{flag(name)} takes the name of one column of the data.")
    if kind == Sequence[str] and isinstance(value, str):
        return (value,) if option.repeats else split_terms(value)
    if name == "lag_weights" and not isinstance(value, Mapping):
        listed = value if isinstance(value, list | tuple) else [value]
        return {str(number): weights for number, weights in enumerate(listed, 1)}
    return tuple(value) if kind == Sequence[str] else value
