"""The trials of `compare`'s verdicts, among queen, knn:25 and idw.

They use its designs, likelihoods, marginal likelihoods and words. To afford many runs with a dense
W, the regressors are drawn once, and each Jacobian comes from eigenvalues that are found once.
"""

from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pandas as pd
from regions import Region
from scipy import special

import geospatial_w as gw
from geospatial_w.models.design import Design
from geospatial_w.models.estimators.likelihood import Likelihood
from geospatial_w.models.numerics.logdet import LogDeterminant
from geospatial_w.models.spec import Spec
from geospatial_w.selection.candidates import prepare_candidates, without_spatial_terms
from geospatial_w.selection.evidence import log_evidence
from geospatial_w.selection.verdicts import NO_W, in_play, verdict
from geospatial_w.weights import spectrum

from . import COMMUTING, COPIES, FORMULA, RHO, Experiment, Outcome, Rng, Trial, claim

CANDIDATES = ("queen", "knn:25", "idw")
SETTINGS = {
    **{
        model: Spec.of(model, {})
        for model in ["slx", "lag", "error", "durbin", "sdem", "sac", "gns"]
    },
    "two-way durbin panel": Spec.of("durbin", {"time": "copy", "effects": "twoway"}),
    "durbin for households": Spec.of("durbin", {"grouped": True}),
}


@cache
def logdet(region: Region, name: str) -> LogDeterminant:
    w = prepared(region, "lag")[1][name].w
    exact = LogDeterminant(w)
    exact.eigenvalues = np.real_if_close(spectrum.eigenvalues(w))
    exact.widen()
    return exact


@cache
def prepared(region: Region, setting: str) -> tuple[pd.DataFrame, dict[str, Design]]:
    spec = SETTINGS[setting]
    rng = np.random.default_rng(0)
    data = region.regressors(rng, 1 if spec.is_cross_section else COPIES)
    data["y"] = rng.normal(size=len(data))
    graphs = {name: region.graph(name) for name in CANDIDATES}
    designs = prepare_candidates(FORMULA, data, graphs, spec)
    return data, {NO_W: without_spatial_terms(designs.values()), **designs}


def assess(design: Design, exact: LogDeterminant) -> dict[str, float]:
    """A stand-in for the fit tells `log_evidence` where to put the fine part of its grid."""
    maxima = Likelihood(design, exact).maxima()
    variance = 1 / (len(design.periods) * np.sum(exact.eigenvalues**2).real)
    names = ["rho", "lambda"]
    fit = SimpleNamespace(
        _design=design,
        _logdet=exact,
        local_maxima=pd.DataFrame([(point.rho, point.lam) for point in maxima], columns=names),
        covariance=pd.DataFrame(variance * np.eye(2), names, names),
        sigma2=1.0,
        sigma2_group=maxima[0].phi,
    )
    return {"loglik": maxima[0].loglik, "evidence": log_evidence(fit)}


def ranking(region: Region, setting: str, true: str, rng: Rng) -> pd.DataFrame:
    spec = SETTINGS[setting]
    data, designs = prepared(region, setting)
    errors = rng.normal(size=len(data))
    if not spec.is_cross_section:
        errors += region.effects(rng, COPIES)
    y = 10 + data["x1"].to_numpy() + data["x2"].to_numpy()
    if true == NO_W:
        y += errors
    else:
        if spec.has_wx:
            x = data["x1"]
            y += region.faint * region.lag(
                x.groupby(level=0).transform("mean") if spec.grouped else x, true
            )
        y += region.spread(errors, region.faint if spec.has_lambda else 0, true, spec.grouped)
        y = region.spread(y, region.faint if spec.has_rho else 0, true, spec.grouped)
    rows = {
        name: assess(replace(design, y=y[design.rows]), logdet(region, name))
        for name, design in designs.items()
    }
    table = pd.DataFrame(rows).T.sort_values("evidence", ascending=False)
    return table.assign(probability=special.softmax(table["evidence"]), loo_rmse=1.0)


def choosing(setting: str):
    def trial(region: Region, rng: Rng) -> Trial:
        """Queen is the true W in half of the runs that have one."""
        for true in (NO_W, str(rng.choice(CANDIDATES, p=[0.5, 0.25, 0.25]))):
            table = ranking(region, setting, true, rng)
            is_wrong = verdict(table).startswith("The data favour") and table.index[0] != true
            truth = "no dependence" if true == NO_W else "a true W"
            yield Outcome(f"a wrong favourite, {setting}, {truth}", 0.05, is_wrong, at_most=True)
        matrices = table.drop(NO_W)
        for label, column in (("probability", "evidence"), ("likelihood", "loglik")):
            is_found = matrices[column].idxmax() == true
            yield Outcome(f"the true W leads by {label}, {setting}", np.nan, is_found)

    return trial


def commuting(region: Region, rng: Rng) -> Trial:
    """`compare` itself, among five matrices that are much alike."""
    graphs = {spec: region.graph(spec) for spec in COMMUTING}
    true = str(rng.choice(COMMUTING))
    data = region.regressors(rng)
    data["y"] = region.spread(10 + data["x1"] + data["x2"] + rng.normal(size=len(data)), RHO, true)
    result = gw.compare(FORMULA, data, graphs)
    is_named = result.verdict.startswith("The data favour")
    is_wrong = is_named and result.ranking.index[0] != true
    yield claim("a wrong favourite, lag, among queen and W1 to W4", is_wrong, result)
    yield claim("the true one of those is out of play", true not in in_play(result.ranking), result)
    yield Outcome("a favourite is named among those", np.nan, is_named)


def mix(region: Region, rng: Rng) -> Trial:
    pair = {spec: region.graph(spec) for spec in ("queen", "w3")}
    data = gw.simulate(gw.mix(*pair.values(), 0.5), beta=2, rho=RHO, seed=int(rng.integers(2**31)))
    result = gw.compare("y ~ x1", data, pair, mix=True)
    inside = result.mix.lower <= 0.5 <= result.mix.upper
    yield Outcome("interval of a mix's share", 0.95, inside, bool(result.cautions))


EXPERIMENTS = [
    *(
        Experiment(f"compare-{setting.split()[-1]}", choosing(setting), 200, 60, 40)
        for setting in SETTINGS
    ),
    Experiment("commuting", commuting, small=200, medium=30),
    Experiment("mix", mix, small=120),
]
