"""Dynamic panels: the intervals of their parameters and of their long-run impacts."""

import numpy as np
from regions import Region

import geospatial_w as gw

from . import FORMULA, Experiment, Outcome, Rng, Trial, covered, covered_impacts, rejections

TRUTH = {"y_lag": 0.5, "W_y_lag": -0.1, "rho": 0.3}
_SETTLING = 20  # periods that are drawn and then left out


def panel(region: Region, rng: Rng, periods: int):
    tau, eta, rho = TRUTH.values()
    n = len(region.areas)
    data = region.regressors(rng, _SETTLING + periods)
    trends = (data["x1"] + data["x2"]).to_numpy().reshape(-1, n) + rng.normal(size=n)
    y = [np.zeros(n)]
    for trend in trends:
        shocks = rng.normal() + rng.normal(size=n)
        y.append(region.spread(tau * y[-1] + eta * region.lag(y[-1]) + trend + shocks, rho))
    return data.assign(y=np.ravel(y[1:]), county=data.index).query(f"copy >= {_SETTLING}")


def dynamic(periods: int, **options):
    def trial(region: Region, rng: Rng) -> Trial:
        tau, eta, rho = TRUTH.values()
        data = panel(region, rng, periods)
        given = {"time": "copy", "effects": "twoway", "dynamic": True, **options}
        fit = gw.fit(FORMULA, data, region.graph(), **given)
        setting = f"two-way dynamic, {periods} periods{', `--cluster county`' if options else ''}"
        yield from covered(fit, setting, fit.tidy().rename({"x1": "beta"}), TRUTH | {"beta": 1})
        truth = region.impacts((rho + eta) / (1 - tau), 1 / (1 - tau))[["direct", "total"]]
        yield from covered_impacts(fit, "long run, the same", fit.impacts(long_run=True), truth)
        yield from rejections(fit, "the same", residual_dependence="dependence left")
        row = fit.tidy().loc["y_lag"]
        missed = not row["lower"] <= tau <= row["upper"] and not fit.cautions
        yield Outcome("y_lag missed without a caution, the same", 0.05, missed, at_most=True)

    return trial


EXPERIMENTS = [
    Experiment("dynamic", dynamic(17), small=400, medium=150, large=120),
    Experiment("dynamic-short", dynamic(6), small=200, large=20),
    Experiment("dynamic-clustered", dynamic(17, cluster="county"), small=200),
]
