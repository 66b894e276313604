"""Cautions about spillovers, instruments and coarse regressors: when they come, and when not."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from linearmodels.iv import IV2SLS
from support import SAMPLE_AREAS, dense, geow, geow_json, grid, standardised

import geospatial_w as gw

AREAS = grid(18, 18)
GRAPH = gw.contiguity(AREAS)
W = standardised(dense(GRAPH))
N = len(W)
DOUBT = "impacts are in doubt"


def world(rho=0.0, lam=0.0, theta=0.0, periods=1, noise=1.0):
    rng = np.random.default_rng(1)
    x = np.linalg.solve(np.eye(N) - 0.7 * W, rng.normal(size=(N, periods)))
    errors = np.linalg.solve(np.eye(N) - lam * W, noise * rng.normal(size=(N, periods)))
    y = np.linalg.solve(np.eye(N) - rho * W, x + theta * W @ x + errors)
    columns = {"x": x.T.ravel(), "y": y.T.ravel(), "t": np.repeat(np.arange(periods), N)}
    data = pd.DataFrame(columns, np.tile(AREAS.index, periods)).rename_axis("GEOID")
    return data.assign(on=rng.random(len(data)) < 0.5)


def said(fit, words):
    return [text for text in fit.cautions if words in text]


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("lag", {}),
        ("lag", {"robust": True}),
        ("lag", {"regime": "on"}),
        ("lag", {"method": "gmm"}),
        ("sac", {}),
        ("gs2sls", {}),
        ("lag", {"time": "t", "effects": "twoway", "cluster": "GEOID"}),
        ("lag", {"time": "t", "effects": "random"}),
        ("lag", {"time": "t", "dynamic": True}),
        ("gs2sls", {"time": "t"}),
    ],
)
def test_the_wider_model_tells_a_true_lag_from_a_wrong_one(model, options):
    periods = 6 if "time" in options else 1
    true = gw.fit("y ~ x", world(rho=0.5, periods=periods, noise=0.5), GRAPH, model, **options)
    assert not said(true, DOUBT)
    assert true.tests().loc["wider_no_spillover", "p_value"] < 0.1
    wrong = world(rho=0.6, theta=-1.2, periods=periods, noise=0.3)
    assert "Durbin model" in said(gw.fit("y ~ x", wrong, GRAPH, model, **options), DOUBT)[0]


def test_the_caution_stands_above_the_impacts_with_the_durbin_models_estimate():
    data = world(lam=0.7)
    fit = gw.fit("y ~ x", data, GRAPH)
    assert fit.impacts().loc[("x", "indirect"), "p_value"] < 0.05
    durbin = gw.fit("y ~ x", data, GRAPH, "durbin")
    (text,) = said(fit, DOUBT)
    assert f"{durbin.impacts().loc[('x', 'indirect'), 'estimate']:.4f} for x" in text
    for shown in (fit.summary(), gw.regression_table([fit]).summary()):
        assert shown.count(text) == 1 and shown.index(text) < shown.index("x, direct")
    beta, theta, rho = durbin.coefficients[1:]
    gradient = np.array([0, rho, 1, beta])
    wald = (theta + rho * beta) ** 2 / (gradient @ durbin.covariance @ gradient) * (N - 4) / N
    assert fit.tests().loc["wider_no_spillover", "statistic"] == pytest.approx(wald, 1e-4)


def test_a_model_that_finds_no_spillover_or_has_wx_is_not_doubted():
    assert not gw.fit("y ~ x", world(), GRAPH).cautions
    assert not said(gw.fit("y ~ x + W(x)", world(lam=0.7), GRAPH), DOUBT)


def test_several_weights_share_one_caution():
    ranked = gw.compare("y ~ x", AREAS.join(world(lam=0.7)), ["queen", "rook", "knn:4"])
    (text,) = said(ranked, DOUBT)
    assert text.startswith("queen: ") and text.endswith("fails for rook; knn:4.")


@pytest.mark.parametrize(
    ("truth", "stated", "model"),
    [({"lam": 0.7}, None, "durbin"), ({"lam": 0.7}, "lag", "lag"), ({"rho": 0.5}, None, "lag")],
)
def test_a_report_leaves_a_doubted_default(truth, stated, model, tmp_path):
    areas = AREAS.join(world(**truth))
    options = {"formula": "y ~ x", "model": stated, "permutations": 9, "dpi": 20}
    report = gw.write_report(areas, "y", tmp_path, **options)
    answers = dict(report.findings["y ~ x"])
    assert report.table.fits["queen"].model == model
    assert ("Which model was fitted?" in answers) == (model == "durbin")
    assert bool(said(report, DOUBT)) == (stated == "lag")
    described = pd.read_csv(tmp_path / "descriptives.csv", index_col=0)
    expected = areas[["y", "x"]].agg(["count", "mean", "std", "min", "max"]).T
    np.testing.assert_allclose(described, expected)


def test_findings_say_what_makes_their_intervals_too_narrow(tmp_path):
    areas = AREAS.join(world(lam=0.7)).iloc[:90]
    options = {"formula": "y ~ x", "model": "slx", "permutations": 9, "dpi": 20}
    answer = (
        gw.write_report(areas, "y", tmp_path, robust=True, **options).findings["y ~ x"][0].answer
    )
    assert "left in the residuals" in answer and "tend to be too small" in answer


def instrumented(apart):
    rng = np.random.default_rng(0)
    z1, z2, z3, shared, a, b = rng.normal(size=(6, N))
    data = AREAS.assign(z1=z1, z2=z2, z3=z3, a=z1 + z2 + shared + a)
    data["b"] = z1 + z2 + apart * z3 + shared + b
    return data.assign(y=data["a"] + data["b"] + shared)


@pytest.mark.parametrize("apart", [0, 1])
def test_the_conditional_f_and_the_first_stage(apart):
    data = instrumented(apart).assign(one=1)
    fit = gw.fit("y ~ a + b", data, GRAPH, "ols", endog="a,b", instruments="z1,z2,z3")
    assert fit.first_stage["f"].min() > 50 and bool(said(fit, "jointly weak")) == (not apart)
    z = data[["z1", "z2", "z3"]]
    left = IV2SLS(data["a"], data["one"], data["b"], z).fit().resids
    explained = IV2SLS(left, data[["one", *z]], None, None).fit().rsquared
    expected = explained / (3 - 1) / ((1 - explained) / (N - 4))
    assert fit.first_stage.loc["a", "conditional_f"] == pytest.approx(expected)
    peer = IV2SLS(data["b"], data[["one", *z]], None, None).fit(
        cov_type="unadjusted", debiased=True
    )
    found = fit.first_stage_coefficients().loc["b", ["estimate", "std_error"]]
    np.testing.assert_allclose(found, np.column_stack([peer.params, peer.std_errors]))
    assert "point to" not in fit.reading and "find no spatial" not in fit.reading


def test_two_stage_least_squares_is_never_headed_ols(tmp_path):
    words = ["PctPov ~ PctBach", "--endog", "PctBach", "--instruments", "PctFB,PctRural"]
    shown = geow("fit", SAMPLE_AREAS, *words, "--model", "ols", "--model", "gs2sls").stdout
    assert "ols" not in shown and "2sls, queen" in shown and "PctBach, Wy" in shown
    words = ["--var", "PctPov", "--formula", *words, "--model", "ols", "--dpi", 20]
    geow("report", SAMPLE_AREAS, *words, "--permutations", 9, "-o", tmp_path)
    page = (tmp_path / "index.html").read_text()
    assert "instrumented by PctFB and PctRural" in page and "ols model" not in page


def test_a_regressor_that_is_set_for_groups():
    rng = np.random.default_rng(0)
    row, column = np.divmod(np.arange(N), 18)
    data = world().assign(district=row // 6 * 3 + column // 6, kind=rng.integers(9, size=N))
    data = data.assign(policy=rng.normal(size=9)[data["district"]], urban=1 * (data["kind"] < 3))

    def cautions(terms, **options):
        return said(gw.fit(f"y ~ x + {terms}", data, GRAPH, "error", **options), "share the same")

    assert 'Use cluster="district"' in cautions("policy")[0]
    assert cautions("W(policy)")
    assert cautions("on", method="gmm", endog="x", instruments="policy")
    assert not cautions("policy", cluster="district")
    assert not cautions("urban") and not cautions("C(district)")


def test_the_states_are_known_from_the_ids(nation):
    counties = nation[0]
    policy = counties.index.str[:2].astype(int) % 3
    data = counties[["Unemployment_rate_2018", "Metro_2013", "STATEFP"]].assign(policy=policy)
    graph = gw.contiguity(counties)
    formula = "Unemployment_rate_2018 ~ Metro_2013 + policy"
    assert said(gw.fit(formula, data, graph, "ols"), 'cluster="STATEFP"')
    assert said(gw.fit(formula, data.drop(columns="STATEFP"), graph, "ols"), "of one state")
    formula = "Unemployment_rate_2018 ~ Metro_2013"
    assert not said(gw.fit(formula, counties, graph, "ols"), "share the same")
    fit = gw.fit(f"{formula} + C(STATEFP)", data, graph, "ols", cluster="STATEFP")
    assert not said(fit, "few in effect")


def test_a_command_is_silent_on_columns_that_its_formula_does_not_use(georgia, tmp_path):
    table = georgia[0][["PctBach"]].rename(columns={"PctBach": "degrees"}).astype(object)
    table.iloc[0] = "(D)"
    table.to_csv(tmp_path / "t.csv")
    for term, expected in (("degrees", True), ("PctBlack", False)):
        notes = geow_json("fit", SAMPLE_AREAS, f"PctPov ~ {term}", "--data", tmp_path / "t.csv")
        assert any("suppressed" in text for text in notes["notes"]) == expected


SCRIPT = """
import geospatial_w as gw
graph = gw.lattice_weights(6, 6)
data = gw.simulate(graph)
fits = [gw.fit("y ~ x1", data, graph, "error")]
fits += [gw.fit("y ~ x1", data, graph, "sdem")]
assert all("With only 36 rows" in fit.summary() for fit in fits)
"""


@pytest.mark.slow
@pytest.mark.parametrize(("flags", "count"), [([], 1), (["-Walways"], 2)])
def test_a_script_is_warned_once(flags, count):
    done = subprocess.run([sys.executable, *flags, "-c", SCRIPT], capture_output=True, text=True)
    assert done.returncode == 0 and done.stderr.count("With only 36 rows") == count


def test_gs2sls_with_written_lags_is_the_model_that_its_caution_quotes():
    data = world(rho=0.6, theta=-1.2, noise=0.3)
    (text,) = said(gw.fit("y ~ x", data, GRAPH, "gs2sls"), DOUBT)
    wide = gw.fit("y ~ x + W(x)", data, GRAPH, "gs2sls")
    assert f"{wide.impacts().loc[('x', 'indirect'), 'estimate']:.4f} for x" in text


def test_instruments_and_lags():
    data = instrumented(1)
    fit = gw.fit("y ~ b + W(a)", data, GRAPH, "ols", endog="W(a)", instruments="W(z1)")
    columns = data.assign(wa=W @ data["a"], wz=W @ data["z1"])
    expected = gw.fit("y ~ b + wa", columns, GRAPH, "ols", endog="wa", instruments="wz")
    np.testing.assert_allclose(fit.tidy(), expected.tidy())
    for instrument in ("y", "W(y)"):
        fit = gw.fit("y ~ a", data, GRAPH, "ols", endog="a", instruments=instrument)
        assert said(fit, "is made of the outcome")
