"""W(x), neighbours that lack y, and shocks, against dense arithmetic."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from support import SAMPLE, SAMPLE_AREAS, dense, geow, geow_json, grid, noted, standardised

import geospatial_w as gw
from geospatial_w.models.inference import bias

AREAS = grid(9, 9)
GRAPH = gw.contiguity(AREAS)
W = standardised(dense(GRAPH))
N = len(W)
RNG = np.random.default_rng(5)
DATA = AREAS.assign(x=RNG.uniform(1, 9, N), z=RNG.normal(size=N), size=RNG.uniform(1, 5, N))
TREND = 20 + DATA["x"] + DATA["z"] + 2 * W @ DATA["x"]
DATA["y"] = np.linalg.solve(np.eye(N) - 0.4 * W, TREND + RNG.normal(size=N))
GAPS = DATA.assign(y=DATA["y"].mask(RNG.random(N) < 0.3), z=DATA["z"].mask(RNG.random(N) < 0.1))
PANEL = gw.simulate(GRAPH, rho=0.4, periods=7, sigma_group=1)
AT = list(AREAS.index[[10, 40]])
CHOSEN = AREAS.index.isin(AT)


def close(found, expected, tolerance=1e-8):
    np.testing.assert_allclose(np.asarray(found, float), expected, tolerance, tolerance)


def known_mean(values):
    return W @ np.nan_to_num(values) / (W @ np.isfinite(values))


def test_a_lag_goes_by_id_over_the_known_neighbours():
    shuffled = GAPS.sort_values("x")
    found = gw.lag(shuffled, "y", GRAPH)
    assert found.index.equals(shuffled.index) and found.name == "W(y)"
    close(found[AREAS.index], known_mean(GAPS["y"]))
    close(gw.lag(GAPS, "y", GRAPH, transform="none"), dense(GRAPH) @ GAPS["y"].fillna(0))
    close(gw.lag(DATA, "log(W(x))", GRAPH), W @ np.log(W @ DATA["x"]))


def test_an_area_with_no_known_neighbour_has_no_lag():
    lags, notes = noted(gw.lag, DATA.iloc[[0, 1, 80]], "x", GRAPH)
    assert lags.isna().tolist() == [False, False, True] and "no neighbour has a value" in notes


def test_each_period_is_lagged_on_its_own():
    found = gw.lag(PANEL[::-1], "x1", GRAPH, time="time")[::-1]
    close(found, np.concatenate([W @ own["x1"] for _, own in PANEL.groupby("time")]))


def test_a_variable_may_hold_a_lag():
    own = DATA.assign(gap=DATA["x"] - W @ DATA["x"])
    expected = gw.moran(own, "gap", GRAPH).moran.statistic
    assert gw.moran(DATA, "x - W(x)", GRAPH).moran.statistic == pytest.approx(expected)
    with pytest.raises(gw.InputError, match="needs weights"):
        gw.plot_choropleth(DATA, "W(x)")


@pytest.mark.parametrize(("plain", "wide"), [("ols", "slx"), ("lag", "durbin"), ("error", "sdem")])
@pytest.mark.parametrize("transform", ["row", "spectral"])
def test_written_lags_are_the_model_with_wx(plain, wide, transform):
    graph = gw.subset(GRAPH, AREAS.index.delete([1, 9, 10]))  # which leaves an island
    written = gw.fit("y ~ x + z + W(x) + W(z)", DATA, graph, plain, transform=transform)
    expected = gw.fit("y ~ x + z", DATA, graph, wide, transform=transform)
    close(written.tidy(), expected.tidy(), 1e-5)
    close(written.impacts(), expected.impacts(), 1e-5)


def test_impacts_count_a_lag_whose_variable_is_no_term():
    fit = gw.fit("y ~ z + W(log(x))", DATA, GRAPH, "lag")
    theta, rho = fit.coefficients[["W(log(x))", "rho"]]
    effects = np.linalg.solve(np.eye(N) - rho * W, theta * W)
    close(fit.impacts().loc["log(x)", "estimate"][::2], [effects.trace() / N, effects.sum() / N])
    by_x = effects / DATA["x"].to_numpy()
    close(fit.marginal_impacts().loc[("x", "total"), "estimate"], by_x.sum() / N, 1e-5)


def test_a_lag_within_a_term():
    fit = gw.fit("y ~ x + z:W(x)", DATA, GRAPH, "ols")
    expected = gw.fit("y ~ x + z:lag", DATA.assign(lag=W @ DATA["x"]), GRAPH, "ols")
    close(fit.coefficients, expected.coefficients)
    assert "variable of its own" in fit.cautions[0]
    effects = fit.coefficients["x"] * CHOSEN + fit.coefficients.iloc[2] * DATA["z"] * (W @ CHOSEN)
    close(fit.shock({"x": 1}, AT).table["effect"], effects)
    with pytest.raises(gw.InputError, match="cannot be ranked"):
        gw.compare("y ~ x + z:W(x)", DATA, ["queen", "rook"])


@pytest.mark.parametrize("formula", ["y ~ x + W(y)", "log(y) ~ x + z:W(log(y))"])
def test_the_lag_of_the_outcome_is_refused(formula):
    with pytest.raises(gw.InputError, match='model="lag"'):
        gw.fit(formula, DATA, GRAPH, "ols")


def test_an_area_without_y_still_counts_in_wx():
    fit = gw.fit("y ~ x + z", GAPS, GRAPH, "slx")
    lags = GAPS.assign(a=W @ GAPS["x"], b=known_mean(GAPS["z"]))
    close(fit.tidy(), gw.fit("y ~ x + z + a + b", lags, GRAPH, "ols").tidy())
    close(fit.impacts().loc[("x", "indirect"), "estimate"], fit.coefficients["W_x"])
    assert "held" in " ".join(gw.fit("y ~ x", GAPS, GRAPH, "durbin").cautions)


def test_a_neighbour_whose_term_is_undefined_does_not_count():
    absent = GAPS["y"].isna()
    odd = GAPS.assign(x=GAPS["x"].mask(absent, 0), kind=np.where(absent, "c", GAPS["size"] > 3))
    found = gw.fit("y ~ log(x) + kind", odd, GRAPH, "slx")
    close(found.tidy(), gw.fit("y ~ log(x) + kind", odd[~absent], GRAPH, "slx").tidy())


def test_the_areas_that_balance_drops_still_count():
    gaps = PANEL.assign(y=PANEL["y"].mask(np.arange(len(PANEL)) % 31 == 0))
    gaps["a"] = gw.lag(gaps, "x1", GRAPH, time="time")
    options = {"time": "time", "effects": "twoway", "balance": True}
    expected = gw.fit("y ~ x1 + a", gaps, GRAPH, "ols", **options)
    close(gw.fit("y ~ x1", gaps, GRAPH, "slx", **options).tidy(), expected.tidy())


@pytest.mark.parametrize("model", ["slx", "sdem"])
def test_learned_and_mixed_weights_keep_those_neighbours(model):
    learned = gw.learn_weights("y ~ x + z", GAPS, "queen", model, traits="size:size")
    close(learned.loglik, gw.fit("y ~ x + z", GAPS, learned.weights, model).loglik, 1e-7)
    close(learned.profile().max(), learned.loglik, 1e-6)
    ranked = gw.compare("y ~ x + z", GAPS, ["queen", "rook"], model, mix=True)
    close(ranked.mix.profile[[1.0, 0.0]], ranked.ranking["loglik"][["queen", "rook"]], 1e-7)


@pytest.mark.parametrize("model", ["slx", "lag", "durbin", "gns"])
def test_a_shock_is_the_difference_of_the_reduced_forms(model):
    fit = gw.fit("y ~ log(x) + z", DATA[::-1], GRAPH, model)
    given = fit.coefficients.get
    change = np.log(1.1) * CHOSEN
    shift = given("log(x)") * change + given("W_log(x)", 0) * W @ change
    expected = np.linalg.solve(np.eye(N) - given("rho", 0) * W, shift)
    shock = fit.shock("x=10%", AT)
    close(shock.table["effect"], expected)
    close(shock.totals["effect"], [expected[CHOSEN].sum(), expected[~CHOSEN].sum(), expected.sum()])
    assert shock.cautions == fit.cautions
    everywhere = fit.shock({"z": 1}, AREAS.index).totals.loc["total"] / N
    close(everywhere, fit.impacts().loc[("z", "total"), ["estimate", "lower", "upper"]], 0.02)


def test_a_shocks_intervals_are_those_of_plain_draws():
    fit = gw.fit("y ~ x", DATA, GRAPH, "durbin")
    centre = bias.without_bias(fit._design, fit._estimate, fit._logdet)
    draws = RNG.multivariate_normal(centre, fit.covariance * N / (N - 4), 6000)
    effects = [
        np.linalg.solve(np.eye(N) - r * W, b * CHOSEN + t * W @ CHOSEN) for _, b, t, r in draws
    ]
    expected = np.quantile(effects, [0.025, 0.975], axis=0).T
    found = fit.shock({"x": 1}, AT).table[["lower", "upper"]].to_numpy()
    assert (np.abs(found - expected) < 0.1 * np.ptp(expected, axis=1, keepdims=True)).all()


def test_a_shock_to_the_outcome():
    fit = gw.fit("log(y) ~ x", DATA, GRAPH, "durbin")
    multiplier = np.linalg.inv(np.eye(N) - fit.coefficients["rho"] * W)[:, CHOSEN]
    expected = multiplier @ np.linalg.solve(multiplier[CHOSEN], np.full(2, np.log(2)))
    close(fit.shock({"log(y)": np.log(2)}, AT).table["effect"], expected)
    close(fit.shock("y=100%", AT).table["effect"], expected)


def test_both_horizons_of_a_dynamic_shock():
    fit = gw.fit("y ~ x1", PANEL, GRAPH, time="time", dynamic=True)
    beta, tau, eta, rho = fit.coefficients
    shock = fit.shock({"x1": 2}, AT)
    close(shock.table["effect"], np.linalg.solve(np.eye(N) - rho * W, 2 * beta * CHOSEN))
    settled = (1 - tau) * np.eye(N) - (rho + eta) * W
    close(shock.table["long_run_effect"], np.linalg.solve(settled, 2 * beta * CHOSEN))
    figure = gw.plot_shock(AREAS, shock, long_run=True).figure
    own = shock.table["long_run_effect"][CHOSEN].min()
    assert any(f"changed: {own:+.3g}" in text.get_text() for text in figure.findobj(Text))


@pytest.mark.parametrize("options", [{"time": "time", "regime": "on"}, {"grouped": True}])
def test_a_shock_everywhere_is_the_total_impact(options):
    panel = PANEL.assign(on=np.arange(len(PANEL)) % 5 < 2)
    fit = gw.fit("y ~ x1", panel, GRAPH, "durbin", **options)
    found = fit.shock({"x1": 1}, AREAS.index).totals.loc["total"] / N
    close(found, fit.impacts().loc[("x1", "total"), ["estimate", "lower", "upper"]], 0.03)


@pytest.mark.parametrize(
    ("change", "at", "message"),
    [
        ("size=1", AT, "not in the formula"),
        ("x", AT, "a column and an amount"),
        ("x=nan", AT, "a column and an amount"),
        ("x=0", AT, "moves no term"),
        ("x=1", "99999", "no row for"),
        ("y=1", AT, "Without Wy"),
        (["x=1", "y=1"], AT, "by itself"),
    ],
)
def test_refusals(change, at, message):
    with pytest.raises(gw.InputError, match=message):
        gw.fit("y ~ x", DATA, GRAPH, "slx").shock(change, at)


def test_the_commands(georgia, tmp_path):
    counties = georgia[0]
    queen = gw.contiguity(counties)
    areas = geow_json("lag", SAMPLE_AREAS, "--var", "PctPov", "-o", tmp_path / "a.csv")["areas"]
    close([own["lag"] for own in areas], gw.lag(counties, "PctPov", queen))
    close(pd.read_csv(tmp_path / "a.csv")["value"], counties["PctPov"])
    words = ["PctPov ~ PctBach", "--change", "PctBach=5", "--at", "13121,13089"]
    files = ["-o", tmp_path / "b.gpkg", "--plot", tmp_path / "b.svg"]
    answer = geow_json("shock", SAMPLE_AREAS, *words, *files)
    expected = gw.fit(words[0], counties, queen).shock("PctBach=5", [13121, 13089])
    close([own["upper"] for own in answer["areas"]], expected.table["upper"])
    assert "impacts are in doubt" in answer["cautions"][0]
    geow("map", "choropleth", SAMPLE_AREAS, "--var", "W(PctPov)", "-o", tmp_path / "c.svg")
    words = ["--var", "W(PctPov)", "--var", "PctPov", "-w", "queen", "-w", "w1", "--dpi", 20]
    answer = geow_json("report", *SAMPLE, *words, "--permutations", 9, "-o", tmp_path)
    close(answer["descriptives"]["W(PctPov)"]["mean"], np.mean([own["lag"] for own in areas]))


@pytest.mark.parametrize(("data", "model"), [(DATA, "durbin"), (GAPS, "slx")])
def test_a_mix_with_learned_weights_ends_at_their_likelihood(data, model):
    learned = gw.learn_weights("y ~ x + z", data, "queen", model, traits="size:size")
    weights = {"learned": learned, "rook": gw.build_weights(AREAS[::-1], "rook")}
    ranked = gw.compare("y ~ x + z", data, weights, model, mix=True)
    close(ranked.mix.profile[[1.0, 0.0]], ranked.ranking["loglik"][list(weights)], 1e-7)
