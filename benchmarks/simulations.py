"""Seeded experiments on real county graphs: ``python benchmarks/simulations.py [NAME] [RUNS]``.

The outcomes are simulated. Runs go through joblib, so any backend gives the same tables.
"""

import sys
import warnings
from itertools import product

import inputs
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import geospatial_w as gw

RHO, BETA, ALPHA = 0.6, 2.0, 0.5
REGIONS = {"Florida": "FL", "the South-East": "AL,FL,GA,KY,MS,NC,SC,TN,VA,WV"}
# The cells of Elhorst and Freret's Table 3.
RHO_1, RHO_0 = 0.067 + 0.05 * np.arange(5), -0.066 + 0.05 * np.arange(5)


def quietly(function, *arguments) -> dict:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gw.DataWarning)
        return function(*arguments)


def repeat(function, cases) -> pd.DataFrame:
    return pd.DataFrame(Parallel(-1)(delayed(quietly)(function, *case) for case in cases))


def show(header: list[str], rows: list[list[str]]) -> None:
    for row in [header, ["---"] * len(header), *rows]:
        print(f"| {' | '.join(row)} |")
    print(flush=True)


def true_impacts(graph) -> dict[str, float]:
    """From the dense multiplier, so that they owe nothing to the code under trial."""
    multiplier = BETA * np.linalg.inv(np.eye(graph.n) - RHO * graph.sparse.toarray())
    direct, total = multiplier.diagonal().mean(), multiplier.sum(axis=1).mean()
    return {"direct": direct, "indirect": total - direct, "total": total}


def ranking_run(graphs: dict, true: str, impacts: dict, seed: int) -> dict:
    data = gw.simulate(graphs[true], beta=BETA, rho=RHO, seed=seed)
    ranked = gw.compare("y ~ x1", data, graphs)
    fit = ranked.fits[true]
    intervals = pd.concat([fit.tidy().loc[["rho"]], fit.impacts().loc["x1"]])
    truth = pd.Series({"rho": RHO, **impacts})
    covered = (intervals["lower"] <= truth) & (truth <= intervals["upper"])
    first, decided = ranked.ranking.index[0] == true, ranked.verdict.startswith("The data favour")
    return {**covered, "first": first, "decided": decided, "misled": decided and not first}


def mixing_run(pair: dict, seed: int) -> dict:
    data = gw.simulate(gw.mix(*pair.values(), ALPHA), beta=BETA, rho=RHO, seed=seed)
    mix = gw.compare("y ~ x1", data, pair, mix=True).mix
    return {"covered": mix.lower <= ALPHA <= mix.upper, "width": mix.upper - mix.lower}


def coverage(runs: int = 200) -> None:
    """How often 95% intervals hold the truth, and `compare` finds the true matrix."""
    ranks, mixes = [], []
    for region, states in REGIONS.items():
        areas, flows = inputs.counties(states)
        label = f"{region}, {len(areas):,} counties"
        graphs = {s: gw.build_weights(areas, s, flows=flows) for s in ("queen", "w1", "w3")}
        for number, (true, graph) in enumerate(graphs.items()):
            seeds, impacts = range(number * runs, (number + 1) * runs), true_impacts(graph)
            found = repeat(ranking_run, [(graphs, true, impacts, seed) for seed in seeds])
            ranks.append([label, true, *map("{:.1%}".format, found.mean())])
        pair = {spec: graphs[spec] for spec in ("queen", "w3")}
        found = repeat(mixing_run, [(pair, seed) for seed in range(runs)]).mean()
        mixes.append([label, f"{found['covered']:.1%}", f"{found['width']:.2f}"])
    verdicts = ["ranked first", "a favourite named", "a wrong one named"]
    show(["graph", "true W", "rho", "direct", "indirect", "total", *verdicts], ranks)
    show(["graph", "alpha covered", "mean width"], mixes)


def regime_run(queen, rho_1: float, rho_0: float, seed: int) -> dict:
    data = gw.simulate(queen, theta=0.5, rho=(rho_1, rho_0), periods=9, sigma_group=1, seed=seed)
    options = {"time": "time", "effects": "twoway", "regime": "regime"}
    methods = {"ML": {}, "ML, Lee-Yu": {"lee_yu": True}, "IV": {"method": "gmm"}}
    errors = {
        name: gw.fit("y ~ x1", data, queen, "durbin", **options, **how).coefficients["rho_1"]
        - rho_1
        for name, how in methods.items()
    }
    return {"rho_1": rho_1, "rho_0": rho_0, **errors}


def regimes(runs: int = 100) -> None:
    """Bias and RMSE of rho_1. Tennessee's 95 counties stand in for France's departments."""
    queen = gw.contiguity(inputs.counties("TN")[0])
    cells = product(RHO_1, RHO_0, range(runs))
    errors = repeat(regime_run, [(queen, a, b, seed) for seed, (a, b, _) in enumerate(cells)])
    errors = errors.set_index(["rho_1", "rho_0"])
    bias, rmse = (table.groupby(level=[0, 1]).mean() for table in (errors, errors**2))
    cells = bias.map("{:.3f}".format) + np.sqrt(rmse).map(" ({:.3f})".format)
    for method, column in cells.items():
        table = column.unstack()
        rows = [[f"{rho:.3f}", *row] for rho, row in table.iterrows()]
        show([f"{method}: rho_1 by rho_0", *map("{:.3f}".format, table.columns)], rows)
    overall = [
        [name, f"{e.mean():.3f}", f"{np.sqrt((e**2).mean()):.3f}"] for name, e in errors.items()
    ]
    show(["all cells", "bias", "RMSE"], overall)


if __name__ == "__main__":
    warnings.simplefilter("ignore", gw.DataWarning)
    for experiment in (coverage, regimes):
        if sys.argv[1:2] in ([], [experiment.__name__]):
            experiment(*map(int, sys.argv[2:]))
