"""The refusal of options that no estimator takes together, with the nearest ones that would do."""

from collections.abc import Sequence
from typing import Any

from ...errors import InputError, listed
from ..spec import MODELS, Spec, flag
from .table import ESTIMATORS, RESTRICTED, Estimator, setting

_MOST_REMEDIES = 3
_WITH_WX = [model for model, parts in MODELS.items() if parts.wx]


def check_supported(spec: Spec) -> None:
    _check_prerequisites(spec)
    changes = [(row, frozenset(row.unsupported(spec))) for row in ESTIMATORS]
    changes = [change for change in changes if change[1].isdisjoint({"time", "grouped"})]
    fewest = min(len(options) for _, options in changes)
    if not fewest:
        return
    # The sets of options to change, each with the estimators that would then serve.
    ways: dict[frozenset[str], list[Estimator]] = {}
    for row, options in sorted(changes, key=lambda change: _cost(change[1])):
        if len(options) <= fewest + 1 and not any(known < options for known in ways):
            ways.setdefault(options, []).append(row)
    nearest = list(ways.items())[:_MOST_REMEDIES]
    at_fault = [name for name in RESTRICTED if any(name in options for options, _ in nearest)]
    given = [_spelled(name, [value]) for name in at_fault if (value := setting(spec, name))]
    remedies = "; or ".join(_remedy(spec, options, rows) for options, rows in nearest)
    raise InputError(
        f"No estimator takes {listed(given)} {'together' if given[1:] else 'with these options'}. "
        f"{remedies[0].upper()}{remedies[1:]}."
    )


def _check_prerequisites(spec: Spec) -> None:
    """Options that mean nothing without another, whatever the estimator."""
    panel = "a panel. Name its periods with --time"
    lags = f"lags of X. Use {_spelled('model', _WITH_WX)}"
    endogenous = "something to stand for. Name a term with --endog"
    no_periods = "rows without periods. Leave out --time, and use --effects random, unit or none"
    prerequisites = {
        "lag_terms": (spec.has_wx, lags),
        "lag_weights": (spec.has_wx, lags),
        "grouped": (not (spec.time or spec.time_effects), no_periods),
        "effects": (not spec.is_cross_section, panel),
        "balance": (spec.time is not None, panel),
        "dynamic": (spec.time is not None, panel),
        "bias_correction": (spec.dynamic, "--dynamic. Add that, or leave it out"),
        "lee_yu": (spec.unit_effects or spec.time_effects, "fixed effects. Leave it out"),
        "instruments": (spec.endog or spec.has_rho, endogenous),
        "lag_instruments": (spec.endog or spec.has_rho, endogenous),
        "conley": (spec.cluster is None, "to be the only kind of errors. Choose it or --cluster"),
    }
    for name, (is_met, need) in prerequisites.items():
        if not is_met and getattr(spec, name) not in (getattr(Spec, name), {}):
            raise InputError(f"{flag(name)} needs {need}.")


def _cost(options: frozenset[str]) -> tuple[int, bool, bool]:
    """An analyst would rather change few options, and the model or its method last of all."""
    return len(options), "model" in options, "method" in options


def _spelled(option: str, values: Sequence[Any]) -> str:
    return flag(option) if values[0] is True else f"{flag(option)} {listed(values, 'or')}"


def _remedy(spec: Spec, options: frozenset[str], rows: list[Estimator]) -> str:
    """Where several options must change, the values of one row alone are sure to go together."""
    rows = rows if len(options) == 1 else rows[:1]
    used = []
    dropped = []
    for name in filter(options.__contains__, RESTRICTED):
        values = list(dict.fromkeys(value for row in rows for value in row.allowed(name)))
        if name == "model":  # of a model with WX, the analyst would not give up the lags
            values = [model for model in values if MODELS[model].wx == spec.has_wx] or values
        if values != [False]:
            used.append(_spelled(name, values))
        elif name in ("robust", "conley") and True in rows[0].allowed("cluster"):
            used.append(f"--cluster in place of {flag(name)}")
        else:
            dropped.append(flag(name))
    steps = {"use": used, "leave out": dropped}
    return ", and ".join(f"{verb} {listed(flags)}" for verb, flags in steps.items() if flags)
