"""A fit as text and as a dictionary."""

from typing import Any

import numpy as np
import pandas as pd

from ..core import limits
from ..core.results import format_number, format_p_value, format_two_places, text_table, to_jsonable
from ..errors import SpilloverCaution, TooNarrow, few
from .fitted import FittedModel
from .inference import bias
from .inference.diagnostics import TITLES

_REPORTED = ["estimate", "std_error", "p_value", "lower", "upper"]
JOINT_TERMS = (
    "A marginal impact is a variable's mean effect through all of its terms. Terms that share a "
    "variable cannot change alone."
)
INTERVALS = {
    "simulated": "The impacts' intervals and p-values are simulated, and their standard errors are "
    "by the delta method.",
    "delta": "The impacts' standard errors, intervals and p-values are by the delta method.",
}
_FACTS = (
    "formula",
    "model",
    "method",
    "errors",
    "clusters",
    "intervals",
    "engine",
    "n",
    "loglik",
    "aic",
    "sigma2",
    "r2",
)


def title(fit: FittedModel) -> str:
    if fit.label == "2sls":
        return fit.method[0].upper() + fit.method[1:]
    return f"{fit.model} by {fit.method}"


def instrumented(fit: FittedModel) -> list[str]:
    terms = [] if fit.first_stage is None else fit.first_stage.index
    return [term.replace("rho", "Wy") if term in fit.spatial_terms else term for term in terms]


def heading(fit: FittedModel) -> str:
    """As in 'lag by maximum likelihood, 46 areas by 30 periods, effects: unit'."""
    design = fit._design
    spec = design.spec
    areas = f"{len(design.matrix):,} areas"
    if spec.grouped:
        parts = [f"{len(design.y):,} rows in {areas}", f"effects: {spec.effects}"]
    elif spec.time is not None:
        parts = [f"{areas} by {len(design.periods)} periods", f"effects: {spec.effects}"]
    else:
        parts = [areas]
    if spec.lee_yu:
        parts.append("Lee-Yu correction")
    if spec.dynamic:
        parts.append("dynamic, bias-corrected" if fit.bias_corrected else "dynamic, uncorrected")
    if design.clusters is not None:
        parts.append(f"{design.clusters.max() + 1:,} clusters by {spec.cluster}")
    if design.kernel is not None:
        parts.append(f"cutoff {design.kernel.label}")
    if spec.case_weights is not None:
        parts.append(f"weighted by {spec.case_weights}")
    if design.simulated:
        parts.append("simulated data")
    return ", ".join([title(fit), *parts])


def titled_tests(fit: FittedModel) -> pd.DataFrame:
    asked = {key: f"Wald: {text}" for key, text in fit._hypothesis_keys.items()}
    return fit.tests().rename(TITLES | asked)


def _nested(impacts: pd.DataFrame) -> dict[str, dict[str, Any]]:
    by_name: dict[str, dict[str, Any]] = {}
    for (name, kind), row in impacts[_REPORTED].to_dict("index").items():
        by_name.setdefault(name, {})[kind] = row
    return by_name


def as_data(fit: FittedModel) -> dict[str, Any]:
    data = {name: getattr(fit, name) for name in _FACTS}
    data["coefficients"] = fit.tidy()[_REPORTED].to_dict("index")
    data["marginal_impacts"] = _nested(fit.marginal_impacts())
    data["impacts"] = _nested(fit.impacts())
    if fit.largest_root is not None:
        data["long_run_marginal_impacts"] = _nested(fit.marginal_impacts(long_run=True))
        data["long_run_impacts"] = _nested(fit.impacts(long_run=True))
        data["largest_root"] = fit.largest_root
    data["tests"] = fit.tests().to_dict("index")
    for key, text in fit._hypothesis_keys.items():
        data["tests"][key]["hypothesis"] = text
    data["reading"] = fit.reading
    if fit.sigma2_group is not None:
        data["sigma2_group"] = fit.sigma2_group
    if fit.first_stage is not None:
        data["first_stage"] = fit.first_stage.to_dict("index")
        data["first_stage_coefficients"] = _nested(fit.first_stage_coefficients())
        data["instruments"] = fit.instruments
    if fit.local_maxima is not None and fit.model in ("sac", "gns"):
        data["local_maxima"] = fit.local_maxima.to_dict("records")
    if effects := fit.effects():
        data["effects"] = {kind: values.to_dict() for kind, values in effects.items()}
    design = fit._design
    data |= {name: getattr(design.spec, name) for name in ("cluster", "conley", "case_weights")}
    data["options"] = design.spec.to_dict()
    if design.spec.grouped and design.spec.has_rho and len(design.matrix) <= limits.MAX_DENSE_AREAS:
        data["own_effects"] = fit.own_effects().to_dict()
    return to_jsonable(data)


def _estimates(name_of_rows: str, table: pd.DataFrame, ratio: str) -> str:
    rows = [
        [
            name,
            format_number(row.estimate),
            format_number(row.std_error),
            format_number(row.statistic, 2),
            format_p_value(row.p_value),
        ]
        for name, row in table.iterrows()
    ]
    return text_table([[name_of_rows, "estimate", "std. error", ratio, "p"], *rows])


def _impacts(name_of_rows: str, table: pd.DataFrame) -> str:
    figures = ["estimate", "std_error", "lower", "upper"]
    rows = [
        [", ".join(name), *map(format_number, row[figures]), format_p_value(row.p_value)]
        for name, row in table.iterrows()
    ]
    return text_table([[name_of_rows, "estimate", "std. error", "95% from", "to", "p"], *rows])


def horizons(fit: FittedModel) -> dict[str, bool]:
    """The word that goes before 'impact', and whether it is the long run."""
    return {"short-run ": False, "long-run ": True} if fit._design.spec.dynamic else {"": False}


def _all_impacts(fit: FittedModel) -> list[str]:
    """Marginal impacts come first."""
    parts = []
    for word, long_run in horizons(fit).items() if fit.has_joint_terms else ():
        marginal = fit.marginal_impacts(long_run=long_run)
        if not fit.has_spillovers:
            marginal = marginal[marginal.index.isin(["total"], "impact")]
        parts.append(_impacts(f"{word}marginal impact", marginal))
    if parts:
        parts[-1] += f"\n{JOINT_TERMS}"
    if fit.has_spillovers and len(fit.impacts()):
        noun = "impact of one term alone" if fit.has_joint_terms else "impact"
        for word, long_run in horizons(fit).items():
            parts.append(_impacts(word + noun, fit.impacts(long_run=long_run)))
        if fit._design.spec.has_rho:
            parts[-1] += f"\n{INTERVALS[fit.intervals]}"
    return parts


def as_text(fit: FittedModel) -> str:
    ratio = "t" if np.isfinite(fit._estimate.residual_df) else "z"
    slight = [text for text in fit.notes if type(text) is TooNarrow]
    remark = " ".join([*slight, bias.remark(fit._design, fit._estimate, fit._logdet)]).strip()
    sizes = {
        "log-likelihood": format_two_places(fit.loglik),
        "AIC": format_two_places(fit.aic),
        "R2": format_number(fit.r2),
        "sigma2": format_number(fit.sigma2),
        "sigma2_group": format_number(fit.sigma2_group),
        "largest root": format_number(fit.largest_root),
        "engine": fit.engine,
    }
    parts = [
        f"{fit.formula}\n{heading(fit)}",
        f"{_estimates('term', fit.tidy(), ratio)}\n{remark}".strip(),
        ", ".join(f"{name} {value}" for name, value in sizes.items() if value),
        *(f"Caution: {text}" for text in fit.notes if isinstance(text, SpilloverCaution)),
        *_all_impacts(fit),
    ]
    if fit.first_stage is not None:
        rows = [
            [name, format_number(f, 2), format_number(conditional, 2), format_number(shea)]
            for name, (f, shea, conditional) in zip(
                instrumented(fit), fit.first_stage.to_numpy(), strict=True
            )
        ]
        table = text_table([["first stage", "F", "conditional F", "Shea's R2"], *rows])
        parts.append(f"{table}\nInstruments: {few(fit.instruments, 20)}.")
    rows = [
        [name, format_number(test.statistic), format_p_value(test.p_value)]
        for name, test in titled_tests(fit).dropna(subset="statistic").iterrows()
    ]
    tests = text_table([["test", "statistic", "p"], *rows])
    return "\n\n".join([*parts, f"{tests}\n{fit.reading}".strip()])
