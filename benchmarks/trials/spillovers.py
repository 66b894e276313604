"""Conclusions under truths that the model does not assume, and the cautions' false alarms."""

import numpy as np
from outcomes import OUTCOMES, REGRESSORS, counties_and_flows
from regions import Region

import geospatial_w as gw

from . import COPIES, FORMULA, RHO, Experiment, Outcome, Rng, Trial, draw

PANEL = {"time": "copy", "effects": "twoway", "lee_yu": True}
SETTINGS = {
    "lag": ("lag", {}),
    "sac": ("sac", {}),
    "lag by GMM": ("lag", {"method": "gmm"}),
    "gs2sls": ("gs2sls", {}),
    "two-way lag panel": ("lag", PANEL),
}


def finds_spillover(fit) -> bool:
    return fit.impacts().loc[("x1", "indirect"), "p_value"] < 0.05


def says(fit, words: str) -> bool:
    return any(words in text for text in fit.cautions)


def unwarned(fit, label: str) -> Outcome:
    is_wrong = finds_spillover(fit) and not says(fit, "impacts are in doubt")
    return Outcome(f"a false spillover without its caution, {label}", 0.05, is_wrong, at_most=True)


def false_alarm(fit, words: str, label: str, limit: float = 0.05) -> Outcome:
    return Outcome(f"false alarm: {label}", limit, says(fit, words), at_most=True)


def found(fit, label: str) -> Outcome:
    return Outcome(f"a false spillover, {label}", 0.05, finds_spillover(fit), bool(fit.cautions))


def error_process(region: Region, rng: Rng) -> Trial:
    for name, (model, options) in SETTINGS.items():
        data = draw(region, rng, lam=0.7, copies=COPIES if options is PANEL else 1)
        fit = gw.fit("y ~ x1 + x2", data, region.graph(), model, **options)
        if name == "lag":
            yield found(fit, "lag, error process")
            yield found(gw.fit(FORMULA, data, region.graph(), "durbin"), "durbin, error process")
        yield unwarned(fit, f"{name}, error process")


def county_errors(region: Region, rng: Rng) -> Trial:
    """A smooth field, shocks that a state shares, and more noise in small counties, together."""
    noise = np.sqrt(np.median(region.workers) / region.workers).clip(max=4)
    errors = region.field(rng) + 0.5 * region.by_state(rng)
    errors += 0.5 * noise * rng.normal(size=len(noise))
    data = region.regressors(rng)
    data["y"] = data["x1"] + data["x2"] + errors
    for name, (model, options) in list(SETTINGS.items())[:4]:
        fit = gw.fit(FORMULA, data, region.graph(), model, **options)
        if name == "lag":
            yield found(fit, "lag, county-like errors")
            durbin = gw.fit(FORMULA, data, region.graph(), "durbin")
            yield found(durbin, "durbin, county-like errors")
        yield unwarned(fit, f"{name}, county-like errors")


def true_lag(region: Region, rng: Rng) -> Trial:
    for name, (model, options) in SETTINGS.items():
        truth = {"rho": RHO, "lam": 0.3 if model in ("sac", "gs2sls") else 0.0}
        data = draw(region, rng, **truth, copies=COPIES if options is PANEL else 1)
        fit = gw.fit(FORMULA, data, region.graph(), model, **options)
        yield false_alarm(fit, "impacts are in doubt", f"spillover in doubt, true {name}", 0.1)


def sound(region: Region, rng: Rng) -> Trial:
    """Analyses that deserve no caution."""
    data = draw(region, rng)
    fit = gw.fit(FORMULA, data, region.graph())
    yield false_alarm(fit, "impacts are in doubt", "spillover in doubt, no dependence", 0.1)
    z1, z2, shared, other = rng.normal(size=(4, len(data)))
    data = data.assign(z1=z1, z2=z2, d1=z1 + shared, d2=z2 + 0.5 * z1 + other)
    data = data.assign(y=data["y"] + data["d1"] + data["d2"] + shared)
    options = {"endog": "d1,d2", "instruments": "z1,z2"}
    fit = gw.fit("y ~ x1 + x2 + d1 + d2", data, region.graph(), "ols", **options)
    yield false_alarm(fit, "jointly weak", "jointly weak, with an instrument for each term")
    data = data.assign(state=data.index.str[:2], urban=1 * (rng.random(len(data)) < 0.3))
    fit = gw.fit(f"{FORMULA} + urban + C(state)", data, region.graph(), "ols", cluster="state")
    yield false_alarm(fit, "few in effect", "few clusters, with dummies for the states")
    fit = gw.fit(f"{FORMULA} + urban + C(state)", data, region.graph(), "ols")
    yield false_alarm(fit, "share the same", "a regressor set by state, in the same model")


def missing_outcomes(region: Region, rng: Rng) -> Trial:
    data = draw(region, rng, theta=1.0)
    data.loc[rng.random(len(data)) < 0.3, "y"] = np.nan
    fit = gw.fit(FORMULA, data, region.graph(), "slx")
    lower, upper = fit.tidy().loc["W_x1", ["lower", "upper"]]
    label = "interval of theta, slx, 30% of outcomes missing"
    yield Outcome(label, 0.95, lower <= 1 <= upper, bool(fit.cautions))


def shocks(region: Region, rng: Rng) -> Trial:
    data = draw(region, rng, rho=RHO, theta=0.5)
    area = int(rng.choice(np.flatnonzero(region.w().sum(axis=1))))
    change = 1.0 * (np.arange(len(data)) == area)
    truth = region.spread(change + 0.5 * region.lag(change), RHO)
    shock = gw.fit(FORMULA, data, region.graph(), "durbin").shock({"x1": 1}, data.index[area])
    neighbour = region.w()[[area]].indices[0]
    for name, row, value in (
        ("a neighbour", shock.table.loc[data.index[neighbour]], truth[neighbour]),
        ("all other areas", shock.totals.loc["outside"], truth.sum() - truth[area]),
    ):
        label = f"interval of a shock's effect on {name}"
        yield Outcome(label, 0.95, row["lower"] <= value <= row["upper"], bool(shock.cautions))


def placebos(region: Region, rng: Rng) -> Trial:
    """A made-up regressor in the regression of a real outcome, drawn from the worked case's."""
    counties = counties_and_flows()[0].drop(columns="geometry")
    rows = region.areas.index.get_indexer(counties.index)
    outcome = rng.choice(list(OUTCOMES.values()))
    formula = f"{outcome} ~ {REGRESSORS} + placebo"
    field = region.field(rng)
    for kind, values, options in (
        ("half smooth, half noise", field + rng.normal(size=len(field)), {}),
        ("a smooth field", field, {}),
        ("set by state", region.by_state(rng), {}),
        ("set by state, `--cluster`", region.by_state(rng), {"cluster": "STATEFP"}),
    ):
        for model in ("lag", "durbin", "error"):
            data = counties.assign(placebo=values[rows])
            fit = gw.fit(formula, data, region.graph(), model, **options)
            is_found = fit.impacts().loc[("placebo", "total"), "p_value"] < 0.05
            label = f"a placebo matters to a real outcome, {kind}, {model}"
            yield Outcome(label, 0.05, is_found, bool(fit.cautions))
        if kind == "set by state":
            is_silent = is_found and not says(fit, "share the same")
            yield Outcome("the same, without advice to cluster", 0.05, is_silent, at_most=True)


EXPERIMENTS = [
    Experiment("no-spillover", error_process, small=100, medium=100, large=60),
    Experiment("county-errors", county_errors, small=100, medium=100, large=60),
    Experiment("true-spillover", true_lag, small=100, medium=300, large=100),
    Experiment("false-alarms", sound, small=100, medium=100, large=60),
    Experiment("missing-y", missing_outcomes, small=300, large=100),
    Experiment("shocks", shocks, small=200, medium=200),
    Experiment("real-placebos", placebos, large=100),
]
