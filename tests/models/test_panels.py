import numpy as np
import pandas as pd
import pytest
from literal import Gaussian, logdet, reduced_form
from scipy import linalg, stats
from support import dense, graph_of, noted, standardised

import geospatial_w as gw

close = np.testing.assert_allclose
N, T = 16, 4
W = standardised(dense(gw.lattice_weights(4, 4, "queen")) * np.random.default_rng(0).random((N, N)))
W[0] = 0  # an island, so that filtering does not keep a period's effect constant
GRAPH, BIG, EYE = graph_of(W, range(N)), np.kron(np.eye(T), W), np.eye(N * T)
UNITS, PERIODS = np.tile(np.eye(N), (T, 1)), np.repeat(np.eye(T), N, axis=0)


def panel(**parameters):
    return gw.simulate(GRAPH, periods=T, sigma_group=1, **parameters)


@pytest.mark.parametrize("effects", ["none", "unit", "time", "twoway"])
@pytest.mark.parametrize("model", ["ols", "slx", "lag", "error", "durbin", "sac"])
def test_fixed_effects_equal_explicit_dummies(model, effects):
    data = panel(rho=0.4, theta=0.5, beta=2)
    fit = gw.fit(
        "y ~ x1", data.sample(frac=1, random_state=0), GRAPH, model, time="time", effects=effects
    )
    dummies = {
        "none": "",
        "unit": " + C(unit)",
        "time": " + C(time)",
        "twoway": " + C(unit) + C(time)",
    }[effects]
    stacked = data.reset_index(names="unit")
    lags = {"lag_terms": "x1"} if model in ("slx", "durbin") else {}
    theirs = gw.fit("y ~ x1" + dummies, stacked, graph_of(BIG, range(N * T)), model, **lags)
    close(fit.tidy(), theirs.tidy().loc[fit.coefficients.index], 1e-4, 1e-7)
    close([fit.loglik, fit.aic, fit.sigma2], [theirs.loglik, theirs.aic, theirs.sigma2], 1e-7)
    close(fit.impacts().loc["x1"].iloc[:, :2], theirs.impacts().loc["x1"].iloc[:, :2], 1e-4, 1e-9)
    for kind in ("trend", "reduced", "loo"):
        close(fit.predict(kind).swaplevel().sort_index(), theirs.predict(kind), atol=1e-5)
    tests = ["lm_lag", "lm_error", "robust_lm_lag", "robust_lm_error"]
    close(fit.tests().loc[tests], theirs.tests().loc[tests], 1e-7)


def test_the_tests_of_the_effects():
    data = panel(rho=0.4, beta=2)
    fits = {
        e: gw.fit("y ~ x1", data, GRAPH, time="time", effects=e)
        for e in ("unit", "time", "twoway", "random")
    }
    tests = fits["twoway"].tests()
    close(
        tests.loc["lr_unit_effects", ["statistic", "df"]],
        [2 * (fits["twoway"].loglik - fits["time"].loglik), N - 2],  # the island has its own
    )
    close(
        tests.loc["lr_time_effects", ["statistic", "df"]],
        [2 * (fits["twoway"].loglik - fits["unit"].loglik), T - 1],
    )
    assert fits["twoway"].effects()["time"].sum() == pytest.approx(0, abs=1e-10)
    assert fits["unit"].tests().loc["hausman"].tolist() == pytest.approx(
        fits["random"].tests().loc["hausman"].tolist(), nan_ok=True
    )


def test_hausman_rejects_effects_that_follow_the_regressor():
    graph = gw.lattice_weights(12, 12)
    data = gw.simulate(graph, periods=5, rho=0.3, sigma_group=1)
    tied = data.assign(y=data["y"] + 2 * data.groupby(level=0)["x1"].transform("mean").to_numpy())
    p_values = [
        gw.fit("y ~ x1", d, graph, "ols", time="time").tests().loc["hausman", "p_value"]
        for d in (data, tied)
    ]
    assert p_values[0] > 0.05 > 1e-4 > p_values[1]


@pytest.mark.parametrize("model", ["ols", "lag", "error"])
def test_random_effects_against_the_dense_likelihood(model):
    data = panel(rho=0.3, lam=0.3)
    fit = gw.fit("y ~ x1", data, GRAPH, model, time="time", effects="random", lag_intercept=False)
    x = np.column_stack([np.ones(N * T), data["x1"]])

    def moments(p):
        a, b = (EYE - p[2] * BIG * (model == kind) for kind in ("lag", "error"))
        return reduced_form(a, b, x @ p[:2], p[-2] * EYE + p[-1] * b @ UNITS @ UNITS.T @ b.T)

    point, literal = (
        np.append(fit.coefficients, [fit.sigma2, fit.sigma2_group]),
        Gaussian(data["y"].to_numpy(), moments),
    )
    literal.check(fit, point, 2 + (model == "lag"))
    if model == "error":  # lambda's error comes from the observed information
        hessian = logdet(lambda p: logdet(literal.loglik, p, 1e-4), point, 1e-4)
        assert fit.tidy().loc["lambda", "std_error"] == pytest.approx(
            np.sqrt(-np.linalg.inv(hessian)[2, 2]), rel=1e-3
        )
    if model != "lag":
        mean, covariance = moments(point)
        close(
            fit.effects()["unit"].sort_index(),
            fit.sigma2_group * UNITS.T @ np.linalg.solve(covariance, data["y"] - mean),
            atol=1e-8,
        )


def test_two_regimes_against_the_dense_likelihood():
    data = panel(rho=(0.6, 0.1), beta=2)
    fit = gw.fit(
        "y ~ x1",
        data,
        GRAPH,
        "durbin",
        time="time",
        effects="twoway",
        regime="regime",
        lag_intercept=False,
    )
    d, effects = data["regime"].to_numpy(float), fit.effects()
    x = np.column_stack([data["x1"], BIG @ data["x1"], d, UNITS, PERIODS[:, 1:]])
    assert list(fit.coefficients.index) == ["x1", "W_x1", "regime", "rho_1", "rho_0"]

    def system(p):
        return EYE - (p[3] * d + p[4] * (1 - d))[:, None] * BIG

    first = effects["time"].iloc[0]
    point = np.concatenate(
        [
            fit.coefficients,
            effects["unit"].sort_index() + first,
            effects["time"].iloc[1:] - first,
            [fit.sigma2],
        ]
    )
    Gaussian(
        data["y"].to_numpy(),
        lambda p: reduced_form(system(p), EYE, x @ np.delete(p, [3, 4, -1]), p[-1] * EYE),
    ).check(fit, point, 5)

    def impacts(p):
        matrix = np.linalg.solve(system(p), p[0] * EYE + p[1] * BIG)
        return np.array([matrix.trace(), matrix.sum() - matrix.trace(), matrix.sum()]) / (N * T)

    gradient, v = logdet(impacts, point[:5]), fit.covariance.to_numpy()
    close(
        fit.impacts().loc["x1"].iloc[:, :2],
        np.column_stack([impacts(point), np.sqrt(np.diag(gradient.T @ v @ gradient))]),
        1e-4,
    )
    wald = (point[3] - point[4]) ** 2 / (v[3, 3] + v[4, 4] - 2 * v[3, 4])
    assert fit.tests().loc["equal_rho", "statistic"] == pytest.approx(wald)


@pytest.mark.parametrize("method", ["ml", "gmm"])
def test_two_regimes_are_recovered(method):
    graph = gw.lattice_weights(15, 15)
    data = gw.simulate(graph, periods=6, rho=(0.5, 0.1), beta=2, sigma_group=1)
    table = (
        gw.fit("y ~ x1", data, graph, time="time", regime="regime", method=method)
        .tidy()
        .loc[["rho_1", "rho_0"]]
    )
    assert ((table["estimate"] - [0.5, 0.1]).abs() < 3 * table["std_error"]).all()
    assert (table["std_error"] < 0.05).all()


def test_a_sweep_is_a_fit_at_each_threshold():
    data = panel(rho=0.3).assign(margin=np.random.default_rng(0).uniform(50, 90, N * T))
    swept = gw.sweep("y ~ x1", data, GRAPH, time="time", regime="margin", thresholds=[75, 60])
    fit = gw.fit(
        "y ~ x1",
        data.assign(close=data["margin"] <= 75),
        GRAPH,
        "durbin",
        time="time",
        regime="close",
    )
    close(
        swept.table.loc[75, ["intercept", "rho_1", "rho_0", "loglik"]],
        [*fit.coefficients[["close", "rho_1", "rho_0"]], fit.loglik],
    )
    assert len(gw.plot_sweep(swept).containers) == 2
    assert "chosen beforehand" in swept.summary()


def test_lee_and_yus_correction_is_close_to_their_transformed_likelihood():
    graph, n, t = gw.lattice_weights(7, 7), 49, 5
    data = gw.simulate(graph, rho=0.5, periods=t, beta=0.5)
    plain, corrected = (
        gw.fit("y ~ x1", data, graph, time="time", effects="twoway", lee_yu=flag)
        for flag in (False, True)
    )
    f, g = (linalg.null_space(np.ones((1, size))) for size in (n, t))
    y, x = (np.kron(g, f).T @ data[name] for name in ("y", "x1"))
    w = np.kron(np.eye(t - 1), f.T @ standardised(dense(graph)) @ f)
    rhos = np.linspace(0.3, 0.8, 501)
    variances = np.array(
        [np.linalg.lstsq(x[:, None], y - rho * w @ y)[1][0] / len(y) for rho in rhos]
    )
    best = np.argmax(
        np.log(np.abs(1 - np.outer(rhos, np.linalg.eigvals(w)))).sum(axis=1)
        - len(y) / 2 * np.log(variances)
    )
    assert abs(corrected.coefficients["rho"] - rhos[best]) < 0.2 * abs(
        plain.coefficients["rho"] - rhos[best]
    )
    assert corrected.sigma2 == pytest.approx(variances[best], rel=0.01)


@pytest.mark.usefixtures("flags")
def test_faulty_panels():
    data = panel().assign(always=True, fixed=np.tile(np.arange(N) ** 2, T))
    gappy = data[~((data.index == 5) & (data["time"] == 3))]
    for frame, formula, options, message in (
        (gappy, "y ~ x1", {}, "5 lacks 3.*--balance"),
        (pd.concat([data, data[:1]]), "y ~ x1", {}, "duplicate rows: 0 in 1"),
        (data, "y ~ x1 + fixed", {}, "absorb fixed"),
        (data, "y ~ x1 + C(time)", {"effects": "twoway"}, r"absorb C\(time\)"),
        (data, "y ~ x1", {"regime": "always"}, "true in 64 of 64"),
        (data, "y ~ x1", {"regime": "fixed"}, "--thresholds"),
        (data, "y ~ x1", {"time": None}, "duplicate ids.*--time"),
    ):
        with pytest.raises(gw.InputError, match=message):
            gw.fit(formula, frame, GRAPH, **{"time": "time"} | options)
    fit, notes = noted(
        gw.fit, "y ~ x1", gappy.set_index("time", append=True), GRAPH, time="time", balance=True
    )
    assert fit.n == (N - 1) * T
    assert "5 lacks 3" in notes


def test_cigarettes(data):
    from support import geow_json

    arguments = (
        "--id",
        "state",
        "-w",
        data / "panels/Spat-Sym-US.xls",
        "--time",
        "year",
        "--effects",
        "twoway",
        "--model",
        "durbin",
    )
    (fit,) = geow_json("fit", data / "panels/cigarette.xls", "logc ~ logp + logy", *arguments)[
        "fits"
    ]
    estimates = [entry["estimate"] for entry in fit["coefficients"].values()]
    close(estimates, [-1.002451, 0.600653, 0.056462, -0.294995, 0.229200], atol=1e-6)
    close(
        [fit["coefficients"]["rho"]["std_error"], fit["loglik"]], [0.032835, 1691.53828], atol=1e-5
    )


def test_produc(data):
    table, graph = (
        pd.read_csv(data / "panels/produc.csv"),
        gw.read_weights(data / "panels/usaww.csv"),
    )
    formula = "log(gsp) ~ log(pcap) + log(pc) + log(emp) + unemp"
    for model, figures in (
        ("lag", [0.274689, 0.023516, 0.6250902]),
        ("error", [0.557401, 0.033075, 0.7822540]),
    ):
        found = gw.fit(formula, table, graph, model, time="year").tidy()
        close([*found.iloc[-1, :2], found.loc["log(emp)", "estimate"]], figures, atol=1e-6)
    assert gw.fit(formula, table, graph, time="year", effects="random").coefficients[
        "rho"
    ] == pytest.approx(0.161615, abs=1e-6)


def test_the_county_panel_names_its_gaps(data):
    from support import geow, geow_json

    arguments = [
        "fit",
        data / "counties/cb_2018_us_county_20m.zip",
        "column3 ~ 1",
        "--data",
        data / "attributes/urates_counties.csv",
        "--time",
        "column2",
        "--effects",
        "twoway",
    ]
    assert "7 areas with gaps" in geow(*arguments, status=2).stderr
    assert geow_json(*arguments, "--balance")["fits"][0]["n"] % 17 == 0


@pytest.mark.parametrize(("model", "effects"), [("lag", "twoway"), ("error", "unit")])
@pytest.mark.slow
def test_hausman_holds_its_level_in_spatial_models(model, effects):
    graph, tests = gw.lattice_weights(9, 9), []
    spatial = {"rho" if model == "lag" else "lam": 0.4}
    for seed in range(30):
        data = gw.simulate(graph, beta=[1, -1], periods=3, sigma_group=1, seed=seed, **spatial)
        fit = gw.fit("y ~ x1 + x2", data, graph, model, time="time", effects=effects)
        tests.append(fit.tests().loc["hausman"])
    tests = pd.DataFrame(tests)
    assert tests.notna().all(axis=None) and (tests["p_value"] < 0.05).sum() <= 4
    assert tests["statistic"].mean() == pytest.approx(tests["df"].mean(), rel=0.4)
    tied = data.assign(y=data["y"] + 4 * data.groupby(level=0)["x1"].transform("mean").to_numpy())
    fit = gw.fit("y ~ x1 + x2", tied, graph, model, time="time", effects=effects)
    assert fit.tests().loc["hausman", "p_value"] < 0.001


@pytest.mark.usefixtures("flags")
def test_short_panels_get_the_lm_tests_of_the_transformed_model():
    data = gw.simulate(GRAPH, periods=2, rho=0.3, sigma_group=1)
    assert "Use --lee-yu" in noted(gw.fit, "y ~ x1", data, GRAPH, "ols", time="time")[1]
    corrected = gw.fit("y ~ x1", data, GRAPH, "ols", time="time", lee_yu=True).tests()
    differences = data[data["time"] == 2] - data[data["time"] == 1]
    expected = gw.fit("y ~ 0 + x1", differences, GRAPH, "ols").tests()
    names = ["lm_lag", "lm_error", "robust_lm_lag", "robust_lm_error"]
    close(corrected.loc[names], expected.loc[names])


def test_the_p_value_of_fixed_effects_is_that_of_their_f_test():
    weights = gw.lattice_weights(12, 12)
    data = gw.simulate(weights, periods=3, seed=1)
    found = gw.fit("y ~ x1", data, weights, "ols", time="time").tests().loc["lr_unit_effects"]
    pooled = np.column_stack([np.ones(432), data["x1"]])
    dummies = np.column_stack([pd.get_dummies(data.index).to_numpy(float), data["x1"]])
    few, many = (np.linalg.lstsq(x, data["y"])[1].item() for x in (pooled, dummies))
    f = (few - many) / 143 / (many / (432 - 145))
    assert found["p_value"] == pytest.approx(stats.f.sf(f, 143, 432 - 145))
