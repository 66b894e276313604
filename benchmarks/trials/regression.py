"""Tests and intervals of the models."""

import numpy as np
from regions import Region

import geospatial_w as gw

from . import (
    COPIES,
    FORMULA,
    RHO,
    Experiment,
    Outcome,
    Rng,
    Trial,
    claim,
    covered,
    draw,
    rejections,
)


def no_dependence(region: Region, rng: Rng) -> Trial:
    fit = gw.fit(FORMULA, draw(region, rng), region.graph())
    yield from rejections(
        fit,
        "no dependence",
        moran="Moran's I of residuals",
        lm_lag="LM lag",
        lm_error="LM error",
        lr_ols="LR of lag against OLS",
    )
    yield claim("the LM reading finds dependence in noise", finds_dependence(fit), fit)


def finds_dependence(fit) -> bool:
    return any(words in fit.reading for words in ("find spatial", "point to", "consider"))


def unequal(region: Region, rng: Rng) -> Trial:
    """No dependence. At the median county, half of the error is that of sampling its workers."""
    data = region.regressors(rng)
    deviations = np.sqrt(1 + np.median(region.workers) / region.workers)
    data["y"] = data["x1"] + data["x2"] + deviations * rng.normal(size=len(data))
    fit = gw.fit(FORMULA, data, region.graph(), "error")
    is_significant = fit.tidy().loc["lambda", "p_value"] < 0.05
    yield Outcome("lambda = 0, noisier small counties", 0.05, is_significant, bool(fit.cautions))
    yield claim("the same, rejected without a caution", is_significant and not fit.cautions, fit)
    yield claim("the LM reading finds dependence in that noise", finds_dependence(fit), fit)
    fit = gw.fit(FORMULA, data, region.graph(), "error", method="gmm")
    is_significant = fit.tidy().loc["lambda", "p_value"] < 0.05
    yield Outcome("lambda = 0 in that noise, by GMM", 0.05, is_significant, bool(fit.cautions))


def lag(region: Region, rng: Rng) -> Trial:
    fit = gw.fit(FORMULA, draw(region, rng, rho=RHO), region.graph())
    yield from covered(fit, "lag", fit.tidy().rename({"x1": "beta"}), {"rho": RHO, "beta": 1})
    yield from rejections(fit, "true lag", robust_lm_error="robust LM error")
    yield claim("the LM reading names error, true lag", "the error model" in fit.reading, fit)


def error(region: Region, rng: Rng) -> Trial:
    fit = gw.fit(FORMULA, draw(region, rng, lam=RHO), region.graph(), "error")
    yield from covered(fit, "error", fit.tidy().rename({"x1": "beta"}), {"lambda": RHO, "beta": 1})
    yield from rejections(fit, "true error", robust_lm_lag="robust LM lag")
    yield claim("the LM reading names lag, true error", "the lag model" in fit.reading, fit)


def states(region: Region, rng: Rng) -> Trial:
    data = draw(region, rng, lam=RHO)
    data["state"] = data.index.str[:2]
    fit = gw.fit(f"{FORMULA} + C(state)", data, region.graph(), "error")
    yield from covered(fit, "error with state dummies", fit.tidy(), {"lambda": RHO})


def durbin(region: Region, rng: Rng) -> Trial:
    fit = gw.fit(FORMULA, draw(region, rng, rho=RHO), region.graph(), "durbin")
    yield from covered(
        fit, "durbin", fit.tidy().rename({"W_x1": "theta"}), {"rho": RHO, "theta": 0}
    )
    yield from rejections(fit, "true lag", lr_lag="LR of durbin against lag")


def common_factor(region: Region, rng: Rng) -> Trial:
    fit = gw.fit(FORMULA, draw(region, rng, lam=RHO), region.graph(), "durbin")
    yield from rejections(fit, "true error", lr_error="LR of durbin against error")


def sac(region: Region, rng: Rng) -> Trial:
    fit = gw.fit(FORMULA, draw(region, rng, rho=RHO, lam=0.3), region.graph(), "sac")
    yield from covered(fit, "sac", fit.tidy(), {"rho": RHO, "lambda": 0.3})


def instruments(region: Region, rng: Rng) -> Trial:
    data = draw(region, rng, rho=RHO, lam=0.3)
    fit = gw.fit(FORMULA, data, region.graph(), "gs2sls")
    yield from covered(fit, "gs2sls", fit.tidy(), {"rho": RHO})
    yield from rejections(fit, "gs2sls", overidentification="overidentification")
    fit = gw.fit(FORMULA, data, region.graph(), "sac", method="gmm")
    yield from covered(fit, "sac by GMM", fit.tidy(), {"rho": RHO, "lambda": 0.3})


def panel(region: Region, rng: Rng) -> Trial:
    data = draw(region, rng, rho=RHO, copies=COPIES)
    options = {"time": "copy", "effects": "twoway"}
    fit = gw.fit(FORMULA, data, region.graph(), **options)
    yield from covered(fit, "two-way panel", fit.tidy(), {"rho": RHO})
    fit = gw.fit(FORMULA, data, region.graph(), lee_yu=True, **options)
    yield from covered(fit, "the same with `--lee-yu`", fit.tidy(), {"rho": RHO})
    yield from rejections(fit, "with `--lee-yu`", lr_time_effects="LR of period effects")


def random_effects(region: Region, rng: Rng) -> Trial:
    data = draw(region, rng, rho=RHO, copies=COPIES)
    fit = gw.fit(FORMULA, data, region.graph(), time="copy", effects="random")
    yield from covered(fit, "random effects", fit.tidy(), {"rho": RHO})
    yield from rejections(fit, "random effects", hausman="Hausman")


def panel_tests(region: Region, rng: Rng) -> Trial:
    data = region.regressors(rng, COPIES)
    data["y"] = data["x1"] + data["x2"] + rng.normal(size=len(data))
    fit = gw.fit(FORMULA, data, region.graph(), "ols", time="copy", lee_yu=True)
    yield from rejections(
        fit,
        "panel with `--lee-yu`",
        lm_lag="LM lag",
        lm_error="LM error",
        lr_unit_effects="LR of area effects",
    )


def regimes(region: Region, rng: Rng) -> Trial:
    data = draw(region, rng, rho=RHO)
    data["z"] = rng.normal(size=len(data))
    result = gw.sweep(FORMULA, data, region.graph(), "lag", regime="z", thresholds=[0])
    is_rejected = result.table["p_value"].item() < 0.05
    yield Outcome("rho_1 = rho_0 in a sweep", 0.05, is_rejected, bool(result.cautions))


def households(region: Region, rng: Rng) -> Trial:
    data = draw(region, rng, rho=RHO, copies=COPIES, grouped=True)
    fit = gw.fit(FORMULA, data, region.graph(), grouped=True)
    yield from covered(fit, "households", fit.tidy(), {"rho": RHO})


EXPERIMENTS = [
    Experiment("none", no_dependence, small=800, large=150),
    Experiment("unequal", unequal, small=300, medium=200, large=100),
    Experiment("lag", lag, small=800, large=150),
    Experiment("error", error, small=600, large=150),
    Experiment("states", states, small=100, medium=50),
    Experiment("durbin", durbin, small=500, medium=100),
    Experiment("common", common_factor, small=400, medium=100),
    Experiment("sac", sac, small=400, medium=100),
    Experiment("instruments", instruments, small=400, large=100),
    Experiment("panel", panel, small=300, medium=100),
    Experiment("random", random_effects, small=300),
    Experiment("panel-tests", panel_tests, small=400, large=100),
    Experiment("regimes", regimes, small=400),
    Experiment("households", households, small=400),
]
