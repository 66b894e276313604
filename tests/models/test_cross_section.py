import cases
import numpy as np
import pandas as pd
import pytest
from literal import Gaussian, logdet, reduced_form
from scipy import sparse
from support import dense, graph_of, noted, peer, standardised

import geospatial_w as gw
from geospatial_w.adapters import spreg as adapter
from geospatial_w.models.estimators.likelihood import Likelihood
from geospatial_w.models.numerics import logdet as jacobians
from geospatial_w.weights import spectrum

CRIME = "CRIME ~ INC + HOVAL"
close = np.testing.assert_allclose


@pytest.fixture(scope="module")
def columbus():
    return cases.columbus()


@pytest.fixture(params=["queen", "knn:4", "w1", "w3"])
def case(request, columbus):
    spec = request.param
    if spec in columbus[1]:
        return (CRIME, columbus[0], columbus[1][spec]), peer("spatialreg")[spec]
    counties, flows = request.getfixturevalue("florida")
    return (cases.FLORIDA, counties, gw.build_weights(counties, spec, flows=flows)), peer(
        "spatialreg"
    )[spec]


@pytest.mark.parametrize("engine", ["auto", "sparse"])
@pytest.mark.parametrize("model", ["ols", "lag", "error", "durbin", "sdem", "sac", "gns"])
def test_spatialreg_agrees(case, model, engine):
    fit, theirs = gw.fit(*case[0], model, engine=engine), case[1][model]
    if (
        model in ("sac", "gns") and fit.loglik > theirs["loglik"] + 1e-4
    ):  # R stopped on a lower peak
        assert (fit.local_maxima["loglik"] - theirs["loglik"]).abs().min() < 1e-6
        return
    close(
        [fit.loglik, fit.aic, fit.sigma2],
        [theirs[key] for key in ("loglik", "aic", "sigma2")],
        1e-6,
    )
    close((fit.coefficients - theirs["estimate"]) / theirs["std_error"], 0, atol=3e-5)
    close(fit.tidy()["std_error"], theirs["std_error"], 1e-5)
    for kind, values in theirs.get("impacts", {}).items():
        close(fit.impacts()["estimate"].xs(kind, level=1), values, 1e-4)
    for kind, values in theirs.get(
        "impact_errors", {}
    ).items():  # R simulates, so they differ a little
        close(
            fit.impacts()["std_error"].xs(kind, level=1), values, 0.05 if kind == "direct" else 0.3
        )


def test_spdep_agrees_on_the_residual_tests(case):
    tests = gw.fit(*case[0], "ols").tests()
    for name, figures in case[1]["tests"].items():
        close(tests.loc[name, ["statistic", "p_value"]], figures, 1e-8)


def test_spatialreg_agrees_on_instruments(case):
    table = gw.fit(*case[0], "lag", method="gmm").tidy()
    for column, values in case[1]["gmm_lag"].items():
        close(table[column], np.roll(values, -1), 1e-7)
    formula, data, graph = case[0]
    if formula == CRIME:  # R's instruments are WX and WWX
        data = data.assign(a=graph.lag(data["INC"]), b=graph.lag(data["HOVAL"]))
        fit = gw.fit(formula, data, graph, "gs2sls", lag_instruments="INC,HOVAL,a,b")
        assert fit.coefficients["lambda"] == pytest.approx(case[1]["gs2sls_lambda"], abs=1e-5)


def test_floridas_figures(florida):
    w1 = gw.build_weights(florida[0], "w1", flows=florida[1])
    figures = {
        "lag": [0.214930, 44.479787],
        "error": [0.087642, 43.195777],
        "durbin": [0.087831, 45.788951],
        "sac": [0.468610, -0.468501, 46.092594],
    }
    for model, expected in figures.items():
        fit = gw.fit(cases.FLORIDA, florida[0], w1, model)
        close([*fit.coefficients[1 - len(expected) :], fit.loglik], expected, atol=1e-6)
    impacts = gw.fit(cases.FLORIDA, florida[0], w1, "durbin").impacts()["estimate"]
    close(impacts["Unemployment_rate_2018"][:2], [-0.1180935, -0.0367690], atol=1e-7)


@pytest.mark.parametrize("transform", ["row", "none"])
@pytest.mark.parametrize("model", ["lag", "error", "durbin", "sdem"])
def test_the_engines_agree(georgia, model, transform):
    graph = gw.build_weights(
        georgia[0], "w3" if transform == "row" else "w1", flows=georgia[1], transform=transform
    )
    fits = [
        gw.fit(
            "PctPov ~ PctBlack + TotPop90", georgia[0], graph, model, engine=e, transform=transform
        )
        for e in ("spreg", "sparse")
    ]
    assert [fit.engine for fit in fits] == ["spreg", "sparse"]
    close(*(fit.tidy()[["estimate", "std_error"]] for fit in fits), 1e-5)


@pytest.mark.parametrize("engine", ["auto", "sparse"])
def test_a_dense_model_agrees_with_islands_and_unscaled_weights(engine):
    rng = np.random.default_rng(1)
    w = rng.random((40, 40)) * (rng.random((40, 40)) < 0.1) * (1 - np.eye(40))
    w[:3] = 0
    graph = graph_of(w, range(40))
    data = gw.simulate(graph, rho=0.25, lam=0.2, theta=0.5, transform="none")
    fit = gw.fit("y ~ x1", data, graph, "gns", transform="none", engine=engine, lag_intercept=False)
    x, eye = np.column_stack([np.ones(40), data["x1"], w @ data["x1"]]), np.eye(40)
    point = np.append(fit.coefficients, fit.sigma2)
    Gaussian(
        data["y"].to_numpy(),
        lambda p: reduced_form(eye - p[3] * w, eye - p[4] * w, x @ p[:3], p[5] * eye),
    ).check(fit, point, 5)

    def impacts(p):
        effects = np.linalg.solve(eye - p[3] * w, p[1] * eye + p[2] * w)
        return np.array([effects.trace(), effects.sum() - effects.trace(), effects.sum()]) / 40

    gradient = logdet(impacts, point[:5])
    close(fit.impacts()["estimate"], impacts(point), 1e-7)
    close(
        fit.impacts()["std_error"],
        np.sqrt(np.diag(gradient.T @ fit.covariance.to_numpy() @ gradient)),
        1e-5,
    )
    close(fit.predict("trend"), x @ point[:3])


@pytest.mark.parametrize("model", ["ols", "slx", "lag", "error", "durbin", "sdem", "sac", "gns"])
def test_elhorsts_table_1(model):
    trios = graph_of(np.kron(np.eye(20), [[0, 1, 0], [0.3, 0, 0.7], [0, 1, 0]]), range(60))
    fit = gw.fit("y ~ x1", gw.simulate(trios, rho=0.4, theta=0.5), trios, model)
    beta, theta, rho = (fit.coefficients.get(name, 0) for name in ("x1", "W_x1", "rho"))
    direct = ((3 - rho**2) * beta + 2 * rho * theta) / (3 * (1 - rho**2))
    indirect = ((3 * rho + rho**2) * beta + (3 + rho) * theta) / (3 * (1 - rho**2))
    close(fit.impacts()["estimate"][:2], [direct, indirect], atol=1e-10)


def test_lags_under_several_matrices(columbus):
    areas, graphs = columbus
    fit = gw.fit(CRIME, areas, graphs["queen"], "durbin", lag_weights=graphs, lag_terms="INC")
    byhand = areas.assign(a=graphs["queen"].lag(areas["INC"]), b=graphs["knn:4"].lag(areas["INC"]))
    assert list(fit.coefficients.index[3:5]) == ["W[queen]_INC", "W[knn:4]_INC"]
    close(fit.tidy(), gw.fit(CRIME + " + a + b", byhand, graphs["queen"], "lag").tidy(), 1e-5)
    _, beta, _, first, second, rho = fit.coefficients
    w, v = (dense(graph) for graph in graphs.values())
    effects = np.linalg.solve(np.eye(49) - rho * w, beta * np.eye(49) + first * w + second * v)
    close(
        fit.impacts()["estimate"]["INC"][["direct", "total"]],
        [effects.trace() / 49, effects.sum() / 49],
        1e-7,
    )


def test_likelihood_ratios(columbus):
    fits = {
        model: gw.fit(CRIME, columbus[0], columbus[1]["queen"], model)
        for model in ("lag", "error", "durbin")
    }
    for model in ("lag", "error"):
        expected = [2 * (fits["durbin"].loglik - fits[model].loglik), 2]
        close(fits["durbin"].tests().loc[f"lr_{model}", ["statistic", "df"]], expected, 1e-7)


@pytest.mark.parametrize("engine", ["auto", "sparse"])
def test_rho_below_minus_one_is_found(engine):
    graph = gw.lattice_weights(15, 15, "queen")
    fit = gw.fit("y ~ x1", gw.simulate(graph, rho=-1.5, beta=3), graph, engine=engine)
    assert fit.coefficients["rho"] == pytest.approx(-1.5, abs=0.08)


@pytest.mark.parametrize(("rho", "lam"), [(0.97, 0), (-1.3, 0.5), (0.7, -0.2)])
def test_the_sparse_and_eigenvalue_routes_agree(rho, lam, monkeypatch):
    graph = gw.lattice_weights(26, 26, "queen")
    data = gw.simulate(graph, rho=rho, lam=lam, beta=0.4)
    sparse = gw.fit("y ~ x1", data, graph, "sac")
    monkeypatch.setattr(spectrum, "DENSE_UP_TO", 1000)
    exact = gw.fit("y ~ x1", data, graph, "sac")
    close(sparse.local_maxima, exact.local_maxima, atol=1e-6)
    close(sparse.impacts().iloc[:, :2], exact.impacts().iloc[:, :2], 1e-4)


@pytest.mark.parametrize(("limit", "tolerance"), [(10_000, 2e-5), (0, 3e-3)])
def test_long_range_weights(limit, tolerance, monkeypatch):
    rng = np.random.default_rng(0)
    graph = graph_of(
        rng.random((700, 700)) ** 4 * (rng.random((700, 700)) < 0.03) * (1 - np.eye(700)),
        range(700),
    )
    data = gw.simulate(graph, rho=0.6, theta=0.5)
    monkeypatch.setattr(jacobians, "MAX_DENSE_AREAS", limit)
    far, notes = noted(gw.fit, "y ~ x1", data, graph, "durbin")
    monkeypatch.setattr(spectrum, "DENSE_UP_TO", 1000)
    exact = gw.fit("y ~ x1", data, graph, "durbin", engine="auto")
    assert "reach far" in notes
    close(far.coefficients, exact.coefficients, atol=tolerance)
    close(far.tidy()["std_error"], exact.tidy()["std_error"], 0.01)
    close(far.impacts().iloc[:, :2], exact.impacts().iloc[:, :2], 0.02)


def test_rows_meet_areas_by_id(columbus, capsys):
    areas, graph = columbus[0].copy(), columbus[1]["queen"]
    areas.loc[["7", "30"], "INC"] = np.nan
    fit, notes = noted(gw.fit, CRIME, areas.sample(frac=1, random_state=0), graph.to_W(), "durbin")
    kept = areas.dropna(subset="INC")
    expected = gw.fit(
        CRIME, kept, graph_of(standardised(dense(graph, kept.index)), kept.index), "durbin"
    )
    close(fit.tidy().iloc[:, :2], expected.tidy().iloc[:, :2], 1e-6)
    close(fit.tidy(), expected.tidy(), 1e-4)  # a small p-value magnifies the search's last digits
    pd.testing.assert_series_equal(
        fit.predict("loo")[kept.index], expected.predict("loo"), check_names=False
    )
    assert "2 rows left out for a missing value of INC: 30, 7" in notes
    assert capsys.readouterr().out == ""


def test_formulas(columbus):
    areas = columbus[0].assign(
        **{
            "house value": lambda a: a["HOVAL"],
            "side": lambda a: np.where(a["EW"], "e", "w"),
            "big": np.arange(49, dtype=np.int32) * 10**5,
        }
    )
    fit = gw.fit(
        "np.log(CRIME) ~ sqrt(`house value`) + side + C(CP) + I(big**2)",
        areas,
        columbus[1]["queen"],
        "ols",
    )
    x = np.column_stack(
        [np.ones(49), areas["HOVAL"] ** 0.5, 1 - areas["EW"], areas["CP"], np.arange(49) ** 2]
    )
    close(fit.coefficients * [1, 1, 1, 1, 1e10], np.linalg.lstsq(x, np.log(areas["CRIME"]))[0])


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("CRIME ~ INC + I(2 * INC)", {}, r"I\(2 \* INC\) is collinear with INC"),
        ("CRIME ~ INC + one", {}, "one is collinear with Intercept"),
        ("CRIME ~ log(CP)", {}, r"log\(CP\) is infinite or undefined for"),
        ("CRIME ~ INCC", {}, "Did you mean INC"),
        ("CRIME ~ `no such`", {}, "no column 'no such'"),
        ("CRIME ~ INC^2", {}, r"I\(x\*\*2\)"),
        ("CRIME ~ lag(INC)", {}, "order of the rows"),
        ("CRIME ~ INC +", {}, "Cannot evaluate"),
        ("CRIME", {}, "not a formula"),
        ("CRIME ~ text", {}, "numbers as text"),
        ("one ~ INC", {}, "constant"),
        ("CRIME ~ I(CRIME + INC) + INC", {}, "fits exactly"),
        ("CRIME ~ C(NEIG)", {}, "Too few rows"),
        ("CRIME ~ 1", {"model": "gs2sls"}, "under-identified"),
        (CRIME, {"model": "gs2sls", "endog": "INC,HOVAL", "instruments": "X"}, "under-identified"),
        (CRIME, {"model": "gs2sls", "endog": "X"}, "not in the formula"),
        (CRIME, {"model": "gs2sls", "endog": "INC", "lag_instruments": "INC"}, "endogenous"),
        (CRIME, {"endog": "INC"}, "gs2sls"),
        (CRIME, {"model": "sac", "engine": "spreg"}, "Use --engine auto or sparse"),
    ],
)
@pytest.mark.usefixtures("flags")
def test_models_that_cannot_be_fitted(columbus, formula, options, message):
    areas = columbus[0].assign(one=1, text=lambda a: a["INC"].astype(str))
    with pytest.raises(gw.InputError, match=message):
        gw.fit(formula, areas, columbus[1]["queen"], **options)


def test_without_a_regressor_rho_and_lambda_are_not_told_apart(columbus):
    areas, graphs = columbus
    fits = [  # other units stand in for another processor's rounding
        gw.fit("CRIME ~ 1", areas.assign(CRIME=areas["CRIME"] * unit), graphs["queen"], "sac")
        for unit in (1, 3, 1e-3, 7e4)
    ]
    for fit in fits:
        assert "barely identify rho and lambda" in " ".join(fit.cautions)
        close(fit.tidy().iloc[1:, :2], fits[0].tidy().iloc[1:, :2], 1e-4)


def test_of_two_mirrored_maxima_the_larger_rho_is_taken():
    graph = gw.lattice_weights(12, 12)
    data = gw.simulate(graph, beta=0, rho=-0.5, lam=0.8)
    for unit in (1, 3, 7, 11, 1e-3):
        fit = gw.fit("y ~ 1", data.assign(y=data["y"] * unit), graph, "sac")
        close(fit.local_maxima.iloc[0, :2], fit.local_maxima.iloc[1, 1::-1], 1e-5)
        assert fit.coefficients["rho"] > 0 > fit.coefficients["lambda"]
        assert "hardly tell the two apart" in fit.cautions[0]


@pytest.mark.parametrize("model", ["lag", "error"])
def test_spreg_fits_alone_unless_it_stops_short(columbus, model, monkeypatch):
    arguments = CRIME, columbus[0], columbus[1]["queen"], model
    with monkeypatch.context() as patch:
        patch.delattr(Likelihood, "maxima")
        right = gw.fit(*arguments)
    assert right.engine == "spreg"
    short = adapter.Regression(right.coefficients.to_numpy() / 2, right.covariance.to_numpy())
    monkeypatch.setattr(adapter, "maximum_likelihood", lambda *_, **__: short)
    rescued = gw.fit(*arguments)
    assert rescued.engine == "sparse"
    close(rescued.coefficients, right.coefficients, 1e-5)


def test_a_second_peak_is_not_left_to_spreg(georgia):
    w3 = gw.build_weights(georgia[0], "w3", flows=georgia[1], transform="none")
    arguments = "PctPov ~ PctBlack + TotPop90", georgia[0], w3, "error"
    assert len(gw.fit(*arguments, transform="none").local_maxima) == 2
    with pytest.raises(gw.InputError, match="several peaks"):
        gw.fit(*arguments, transform="none", engine="spreg")


def test_a_fit_on_its_bound_says_so():
    graph = gw.lattice_weights(12, 12)
    fit, notes = noted(gw.fit, "y ~ x1", gw.simulate(graph, rho=-0.99999, beta=10), graph)
    assert fit.coefficients["rho"] < -0.9999
    assert "rho sits on the bound" in notes


@pytest.mark.parametrize("rho", [-0.7, 0.0, 0.5, 0.98])
@pytest.mark.parametrize("kind", ["mutual", "uneven", "one-sided"])
def test_the_trace_of_g_by_its_transpose_is_the_dense_one(rho, kind):
    rng = np.random.default_rng(0)
    raw = dense(gw.lattice_weights(14, 14, "rook")) * rng.uniform(0.2, 1, (196, 196))
    raw = raw if kind == "one-sided" else raw + raw.T
    raw[7] = raw[:, 7] = 0
    w = standardised(raw)
    variances = rng.lognormal(0, 4 if kind == "uneven" else 0.5, 196)
    g = w @ np.linalg.inv(np.eye(196) - rho * w)
    expected = (g**2 * variances / variances[:, None]).sum()
    logdet = jacobians.LogDeterminant(sparse.csr_array(w), sparse_only=True)
    close(logdet.cross_products([rho], variances), expected, rtol=1e-7)


@pytest.mark.parametrize("knot", [0, 1e-13, 1e-7, 1e-5, 0.01])
@pytest.mark.parametrize("rho", [-0.6, 0.5, 0.9])
def test_the_trace_of_g_squared_is_the_same_wherever_the_search_ended(rho, knot):
    w = standardised(dense(gw.lattice_weights(14, 14, "queen")))
    g = w @ np.linalg.inv(np.eye(196) - rho * w)
    logdet = jacobians.LogDeterminant(sparse.csr_array(w), sparse_only=True)
    logdet.pin(rho + knot)
    close(logdet.product(rho, rho), np.trace(g @ g), rtol=1e-7)


@pytest.mark.parametrize("rho", [-0.8, 0.3, 0.84, 0.99])
def test_one_column_of_a_large_system_is_solved_as_by_a_factor(rho, monkeypatch):
    monkeypatch.setattr(jacobians, "MAX_DENSE_AREAS", 100)
    w = standardised(dense(gw.lattice_weights(14, 14, "queen")))
    column = np.random.default_rng(0).uniform(1, 2, 196)
    solve = jacobians.LogDeterminant(sparse.csr_array(w), sparse_only=True).solver(rho, once=True)
    close(solve(column), np.linalg.solve(np.eye(196) - rho * w, column), rtol=1e-10)
