"""A model's options, and which of them go together."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from itertools import chain
from typing import Any, Literal, NamedTuple, TypeAlias, cast, get_args

from ..core.choices import Transform
from ..core.formula.columns import split_terms
from ..core.matrix import Weights
from ..errors import InputError, choose, few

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


@dataclass(frozen=True)
class Spec:
    """`fit` documents the fields."""

    model: Model
    method: str = "ml"
    engine: str = "auto"
    transform: Transform = "row"
    robust: bool = False
    lag_terms: Sequence[str] = ()
    lag_weights: Mapping[str, Weights] = field(default_factory=dict)
    lag_intercept: bool | None = None
    endog: Sequence[str] = ()
    instruments: Sequence[str] = ()
    lag_instruments: Sequence[str] = ()
    filter_instruments: bool = True
    time: str | None = None
    effects: str = "none"
    balance: bool = False
    lee_yu: bool = False
    regime: str | None = None
    grouped: bool = False
    cluster: str | None = None
    conley: str | float | None = None
    case_weights: str | None = None
    dynamic: bool = False
    bias_correction: bool = True
    intervals: str = "simulated"

    @classmethod
    def of(
        cls, model: str, options: Mapping[str, Any], first: Callable[["Spec"], None] | None = None
    ) -> "Spec":
        """From the keywords of `fit`, of which None means the default.

        `first` is the caller's own check, lest ours advise an option that the caller refuses.
        """
        known = [option.name for option in fields(cls)][1:]
        if unknown := [name for name in options if name not in known]:
            raise InputError(f"Unknown option {few(unknown)}. The options are {few(known, 30)}.")
        given = {name: value for name, value in options.items() if value is not None}
        for name in ("lag_terms", "endog", "instruments", "lag_instruments"):
            terms = given.get(name, ())
            given[name] = split_terms(terms) if isinstance(terms, str) else tuple(terms)
        if not isinstance(extra := given.get("lag_weights", {}), Mapping):
            listed = extra if isinstance(extra, list | tuple) else [extra]
            given["lag_weights"] = {str(number): w for number, w in enumerate(listed, 1)}
        if given.get("grouped"):
            given.setdefault("effects", "random")
        elif "time" in given:
            given.setdefault("effects", "unit")
        if "lag_intercept" in given:
            given["lag_intercept"] = bool(given["lag_intercept"])
        spec = cls(cast(Model, model), **given)
        if first:
            first(spec)
        spec._check()
        return spec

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
    def takes_clusters(self) -> bool:
        if self.grouped:
            return not (self.has_rho or self.has_lambda)
        return not self.has_unfiltered_effect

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

    @property
    def suits_spreg(self) -> bool:
        """Whether spreg has this model's ML estimator."""
        plain = self.is_cross_section and not self.regime and self.case_weights is None
        return plain and self.has_rho != self.has_lambda

    def _check(self) -> None:
        choose("--model", self.model, MODELS)
        choose("--method", self.method, get_args(Method))
        choose("--engine", self.engine, get_args(Engine))
        choose("--effects", self.effects, get_args(Effects))
        choose("--intervals", self.intervals, get_args(Intervals))
        for option, column in {
            "--cluster": self.cluster,
            "--case-weights": self.case_weights,
        }.items():
            if column is not None and not isinstance(column, str):
                raise InputError(f"{option} takes the name of one column of the data.")
        kinds = (self._of_dynamics(), self._conflicts(), self._of_instruments(), self._of_errors())
        if conflict := next(chain(*kinds), None):
            raise InputError(conflict)

    def _conflicts(self) -> Iterator[str]:
        model = self.model
        spatial = self.has_rho or self.has_lambda
        moments = self.method == "gmm" or not self.has_likelihood
        fixed = self.unit_effects or self.time_effects
        random = self.effects == "random"
        if (self.lag_terms or self.lag_weights) and not self.has_wx:
            yield "--lag-terms and --lag-weights need lags of X: --model slx, durbin, sdem or gns."
        if self.time and self.grouped:
            yield "--time and --grouped do not go together. Choose one."
        if self.is_cross_section and self.effects != "none":
            yield "--effects needs a panel. Name its periods with --time."
        if self.balance and not self.time:
            yield "--balance needs a panel. Name its periods with --time."
        if self.grouped and self.time_effects:
            yield "--grouped has no periods. Use --effects random, unit or none."
        if self.grouped and self.unit_effects and model != "ols":
            yield "Fixed effects absorb all spatial terms. Use --model ols or --effects random."
        if self.lee_yu and not (self.time and fixed and self.has_likelihood):
            yield "--lee-yu corrects ML on a panel with fixed effects. Leave it out."
        if self.regime and (model not in ("lag", "durbin") or random or self.grouped):
            yield "--regime needs --model lag or durbin, without random effects or --grouped."
        if (random or self.grouped) and moments:
            yield (
                "Random effects and --grouped are fitted by ML only. For instruments, use a panel "
                "with fixed effects."
            )
        if self.time and moments and self.has_lambda and model != "gs2sls":
            yield "A panel with a lagged error needs ML or --model gs2sls. GMM fits lag and durbin."
        if self.time and random and self.has_rho and self.has_lambda:
            yield "A random-effects panel takes Wy or a lagged error, not both. Use fixed effects."
        if self.engine == "spreg" and (spatial or random) and not (moments or self.suits_spreg):
            yield (
                "spreg fits lag, error, durbin and sdem on a cross-section only, without case "
                "weights. Drop --engine."
            )

    def _of_dynamics(self) -> Iterator[str]:
        if not self.dynamic:
            if not self.bias_correction:
                yield "--no-bias-correction belongs to --dynamic."
            return
        if self.time is None:
            yield "--dynamic needs a panel. Name its periods with --time."
        if self.model not in ("lag", "durbin"):
            yield f"--dynamic fits --model lag or durbin, not {self.model}."
        if not self.unit_effects:
            yield "--dynamic needs fixed effects of the areas. Use --effects unit or twoway."
        if self.method != "ml" or self.endog or self.instruments or self.lag_instruments:
            yield "--dynamic is fitted by ML, without instruments. Leave out one or the other."
        if self.regime:
            yield "--dynamic has one rho. Leave out --regime."
        if self.lee_yu:
            yield "--dynamic corrects its own bias. Leave out --lee-yu."

    def _of_instruments(self) -> Iterator[str]:
        instrumented = self.endog or self.instruments or self.lag_instruments
        if not self.filter_instruments and self.model != "gs2sls":
            yield "--no-filter-instruments belongs to --model gs2sls."
        if instrumented and not (self.endog or self.has_rho):
            yield "The instruments have nothing to stand for. Name a term with --endog."
        if instrumented and self.has_likelihood:
            yield f"ML takes no --endog or instruments. {self._nearest_with_instruments}"

    @property
    def _nearest_with_instruments(self) -> str:
        if self.grouped:
            return "Take the means of each area's rows, and use --model gs2sls on those."
        effects = ", with --effects unit or twoway" if self.effects == "random" else ""
        if self.time and self.has_lambda:
            return f"Use --model gs2sls{effects}."
        return f"Use --model gs2sls, or add --method gmm{effects}."

    def _of_errors(self) -> Iterator[str]:
        """Of the kind of errors, and of case weights."""
        random = self.effects == "random"
        by_ml = self.has_likelihood and not self.is_least_squares
        if self.cluster is not None and self.conley is not None:
            yield "--cluster and --conley are two kinds of errors. Choose one."
        if self.errors != "classical" and not self.takes_clusters:
            nearest = "--model ols or slx" if self.grouped else "fixed effects"
            yield f"This model has no {self.errors} errors. Use {nearest} with --cluster."
        if self.errors == "robust" and (random or self.grouped):
            yield "Robust errors would take an area's rows for independent. Use --cluster."
        if self.conley is not None and by_ml:
            nearest = "--method gmm" if self.has_rho else "--model ols or slx"
            if random or self.dynamic or (self.time and self.has_rho and self.has_lambda):
                nearest = "--cluster"
            yield (
                "Conley's errors are for least squares and instruments: ML takes any correlation "
                f"of nearby errors for a part of its model. Use {nearest}."
            )
        if self.case_weights is not None and (random or not self.takes_clusters):
            yield (
                "--case-weights does not go with random effects, or with spatial terms under "
                "--grouped. Use --effects unit or none, and with --grouped --model ols."
            )
