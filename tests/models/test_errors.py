"""Clustered, Conley and robust errors, against peers and against dense formulas."""

import cases
import numpy as np
import pandas as pd
import pytest
from literal import logdet
from scipy import linalg
from support import SAMPLE_AREAS, dense, geow, geow_json, grid, noted, peer, standardised

import geospatial_w as gw
from geospatial_w.models.covariance import quadratic

close = np.testing.assert_allclose
PANEL, GRAPH = cases.state_panel()
FIRST = PANEL[PANEL["year"] == 2001]
W = dense(GRAPH)
N, T = len(W), 5
UNITS = np.tile(np.eye(N), (T, 1))


def fit(model="ols", data=PANEL, formula="y ~ x + d", **options):
    time = "year" if data["year"].nunique() > 1 and "grouped" not in options else None
    return gw.fit(formula, data, GRAPH, model, time=time, **options)


def residuals(x, y):
    return y - x @ np.linalg.lstsq(x, y)[0]


def sandwich(x, errors, weights):
    influence = np.linalg.pinv(x) * errors
    return influence @ weights @ influence.T


@pytest.mark.parametrize("call", cases.FIXEST)
def test_pyfixest_agrees(call):
    shuffled = PANEL.sample(frac=1, random_state=0)
    ours = fit(data=shuffled, **cases.FIXEST[call]).tidy().loc[["x", "d"]]
    close(ours, peer("errors")["pyfixest"][call], 1e-6, 1e-12)


def test_households_cluster_like_a_pooled_panel():
    grouped = fit(grouped=True, effects="none", cluster="state")
    close(grouped.tidy(), fit(effects="none", cluster="state").tidy())
    assert "correlated within areas" in fit(grouped=True, effects="none").summary()


@pytest.mark.parametrize("conley", ["25km", "15km:uniform"])
def test_conley_is_the_dense_formula_however_the_pairs_are_divided(conley, monkeypatch):
    monkeypatch.setattr("geospatial_w.models.covariance.conley._BLOCK_PAIRS", 50)
    xy = FIRST.centroid.get_coordinates().to_numpy() / 1000
    distances = np.linalg.norm(xy[:, None] - xy, axis=2)
    near = distances <= 15 if "uniform" in conley else (1 - distances / 25).clip(0)

    x = np.column_stack([np.ones(N), FIRST["x"]])
    expected = sandwich(x, residuals(x, FIRST["y"].to_numpy()), near) * N / (N - 2)
    close(fit(data=FIRST, formula="y ~ x", conley=conley).covariance, expected)

    x = residuals(UNITS, PANEL[["x", "d"]].to_numpy())
    errors = residuals(np.hstack([x, UNITS]), PANEL["y"].to_numpy())
    weights = np.maximum(np.kron(np.eye(T), near), UNITS @ UNITS.T)
    shuffled = PANEL.sample(frac=1, random_state=0)
    expected = sandwich(x, errors, weights) * N * T / (N * T - 3)
    close(fit(data=shuffled, conley=conley).covariance, expected)


def test_conley_measures_great_circles_across_the_antimeridian():
    points = FIRST.set_geometry(FIRST.centroid.to_crs(4326))
    moved = points.set_geometry(points.translate(180 - points.geometry.x.mean()))
    wrapped = moved.translate(-360).where(moved.geometry.x > 180, moved.geometry)
    expected = fit(data=points, conley="25km").covariance
    close(fit(data=moved.set_geometry(wrapped), conley="25km").covariance, expected, 1e-7)
    close(fit(data=FIRST, conley="25km").covariance.iloc[1, 1], expected.iloc[1, 1], 0.01)


def test_a_conley_covariance_that_is_not_positive_is_mended_whatever_the_units():
    rows, columns = np.divmod(np.arange(N), 6)
    data = FIRST.assign(y=(-1.0) ** (rows + columns) + FIRST["y"] / 100)
    found = fit(data=data, conley="11km:uniform")
    assert "not positive definite" in " ".join(found.cautions)
    assert np.linalg.eigvalsh(found.covariance).min() > 0
    rescaled = fit(data=data.assign(x=1000 * data["x"] + 5), conley="11km:uniform")
    close(rescaled.tidy()["statistic"][1:], found.tidy()["statistic"][1:])


def test_too_few_independent_parts_get_a_caution():
    assert "only 12 clusters" in fit(cluster="state").cautions[0]
    assert "independent parts" in fit(conley="40km").cautions[0]
    assert "No two areas" in fit(conley="5km").cautions[0]
    treated = PANEL.assign(policy=1.0 * ((PANEL["state"] == 4) & (PANEL["year"] > 2003)))
    found = fit(data=treated, formula="y ~ x + policy", cluster="GEOID")
    assert "inform policy (3.0)" in found.cautions[0]


@pytest.mark.parametrize("model", ["lag", "sac", "regimes"])
@pytest.mark.parametrize("cluster", [None, "GEOID", "state"])
def test_the_sandwich_of_ml_is_its_dense_formula(model, cluster):
    regime = PANEL["z1"].to_numpy() > 0
    options = {"regime": "regime"} if model == "regimes" else {}
    found = fit(
        "lag" if options else model,
        PANEL.assign(regime=regime),
        cluster=cluster,
        robust=True,
        case_weights="pop",
        lag_intercept=False,
        **options,
    )
    root = np.sqrt(PANEL["pop"].to_numpy())
    x = np.column_stack([PANEL[["x", "d"]], regime])[:, : 3 if options else 2]
    k = x.shape[1]
    big = np.kron(np.eye(T), W)
    eye = np.eye(N * T)
    net = residuals(root[:, None] * UNITS, eye)
    lags = [regime[:, None] * big, ~regime[:, None] * big] if options else [big]

    def parts(point):
        a = eye - sum(rho * lag for rho, lag in zip(point[k:], lags, strict=False))
        b = eye - point[-1] * big * (model == "sac")
        return a, b, net @ (root * (b @ (a @ PANEL["y"].to_numpy() - x @ point[:k])))

    def loglik(point):
        a, b, e = parts(point)
        return np.linalg.slogdet(a @ b)[1] - N * T / 2 * np.log(e @ e)

    point = found.coefficients.to_numpy()
    a, b, e = parts(point)
    forms = [lag @ np.linalg.inv(a) for lag in lags] + [big @ np.linalg.inv(b)] * (model == "sac")
    forms = np.array([root[:, None] * form / root for form in forms])
    spread = net @ (forms @ e).T
    means = -logdet(lambda p: parts(p)[2], point).T
    means[:, k:] -= spread
    sigma2 = e @ e / len(e)
    traces = np.einsum("aii->a", forms)
    curvature = means.T @ means
    curvature[k:, k:] += spread.T @ spread + sigma2 * (
        np.einsum("aij,bji->ab", forms, forms) - 2 * np.outer(traces, traces) / len(e)
    )
    labels = np.arange(N * T) if cluster is None else PANEL.reset_index()[cluster]
    groups = pd.get_dummies(labels).to_numpy(float) * e[:, None]
    q = groups.T @ (forms * (1 - eye)) @ groups
    own = groups.T @ means
    own[:, k:] += np.einsum("agg->ga", q)
    count = len(own)
    q *= 1 - np.eye(count)
    meat = own.T @ own
    meat[k:, k:] += np.einsum("agh,bgh->ab", q, q + q.swapaxes(1, 2))
    factor = count / (count - 1) * (N * T - 1) / (N * T - len(point) - 1)
    bread = np.linalg.inv(curvature)
    expected = bread @ meat @ bread * (T / (T - 1) if cluster is None else factor)
    close(logdet(loglik, point), 0, atol=1e-3)
    close(found.tidy()["std_error"], np.sqrt(expected.diagonal()), 1e-5)


def test_with_well_behaved_errors_the_sandwich_nears_the_information(monkeypatch):
    graph = gw.lattice_weights(20, 20)
    data = gw.simulate(graph, rho=0.5, beta=0.2, periods=3)
    options = {"time": "time", "lee_yu": True}
    exact = gw.fit("y ~ x1", data.rename_axis("id"), graph, cluster="id", **options)
    classical = gw.fit("y ~ x1", data, graph, **options)
    close(exact.tidy()["std_error"], classical.tidy()["std_error"], 0.1)
    monkeypatch.setattr(quadratic, "_PROBE_CELLS", 0)
    probed = gw.fit("y ~ x1", data.rename_axis("id"), graph, cluster="id", **options)
    close(probed.tidy()["std_error"], exact.tidy()["std_error"], 0.02)


def test_the_error_model_clusters_its_filtered_regression():
    found = fit("error", FIRST, cluster="state")
    b = np.eye(N) - found.coefficients["lambda"] * W
    x = b @ np.column_stack([np.ones(N), FIRST[["x", "d"]]])
    same = linalg.block_diag(*[np.ones((3, 3))] * 12)
    expected = sandwich(x, residuals(x, b @ FIRST["y"]), same) * 12 / 11 * (N - 1) / (N - 4)
    close(found.covariance.iloc[:3, :3], expected, 1e-6)


def test_the_errors_reach_impacts_tests_and_json():
    found = fit("durbin", cluster="GEOID")
    names = ["x", "W_x", "rho"]

    def total(point):
        return np.linalg.solve(np.eye(N) - point[2] * W, point[0] + point[1] * W.sum(axis=1)).mean()

    slope = logdet(total, found.coefficients[names].to_numpy())
    variance = slope @ found.covariance.loc[names, names] @ slope
    close(found.impacts().loc[("x", "total"), "std_error"], np.sqrt(variance), 1e-5)
    data = found.to_dict()
    assert (data["errors"], data["clusters"], data["cluster"]) == ("clustered", N, "GEOID")
    assert not [name for name in data["tests"] if name.startswith(("lr_", "hausman"))]
    assert data["tests"]["simplifies_to_lag"]["p_value"] == found.wald("W_x, W_d").p_value
    assert "shocks" in " ".join(fit("lag", cluster="state").cautions)


@pytest.mark.usefixtures("flags")
def test_residuals_that_last_get_a_caution_until_they_are_clustered():
    rng = np.random.default_rng(0)
    lasting = PANEL.assign(y=rng.normal(size=(T, N)).cumsum(axis=0).ravel())
    for model, options in (("ols", {}), ("ols", {"robust": True}), ("lag", {"cluster": "year"})):
        assert "Use --cluster" in " ".join(fit(model, lasting, **options).cautions)
    for options in ({"cluster": "state"}, {"conley": "15km"}):
        assert "within areas" not in " ".join(fit(data=lasting, **options).cautions)
    assert "within areas" not in " ".join(fit("lag").cautions)


def test_rows_without_a_cluster_leave():
    data = FIRST.assign(state=FIRST["state"].where(FIRST["state"] > 0).astype("Int64"))
    found, notes = noted(fit, data=data, cluster="state")
    assert (found.n, found.clusters) == (N - 3, 11)
    assert "missing value of state" in notes


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("ols", {"cluster": "state", "conley": "9km"}, "Choose it or --cluster"),
        ("ols", {"cluster": "staet"}, "Did you mean state"),
        ("ols", {"cluster": ["state", "year"]}, "one column"),
        ("ols", {"cluster": "one", "data": PANEL.assign(one=1)}, "one cluster"),
        ("ols", {"conley": "far"}, "not a length"),
        ("ols", {"conley": "9km:gauss"}, "bartlett, uniform"),
        ("ols", {"conley": "9km", "data": pd.DataFrame(PANEL)}, "where the areas are"),
        (
            "ols",
            {
                "conley": "9km",
                "data": PANEL.set_geometry(PANEL.geometry.array[np.arange(N * T) // T]),
            },
            "several",
        ),
        ("lag", {"conley": "9km"}, "se --method gmm"),
        ("error", {"conley": "9km"}, "use --model ols"),
        ("lag", {"effects": "random", "robust": True}, "se --cluster in place of"),
        ("lag", {"effects": "random", "cluster": "year"}, "parts the rows"),
        ("error", {"effects": "random", "cluster": "state"}, "Use --effects none, unit"),
        ("lag", {"grouped": True, "cluster": "state"}, "use --model ols"),
    ],
)
@pytest.mark.usefixtures("flags")
def test_refusals(model, options, message):
    with pytest.raises(gw.InputError, match=message):
        fit(model, **options)


def test_the_command_line_places_the_rows_of_a_long_table(tmp_path):
    FIRST[["geometry", "state"]].to_file(tmp_path / "areas.gpkg")
    PANEL.drop(columns=["geometry", "state"]).to_csv(tmp_path / "panel.csv")
    command = ["fit", tmp_path / "areas.gpkg", "y ~ x + d", "--data", tmp_path / "panel.csv"]
    command += ["--time", "year", "--model", "ols", "--case-weights", "pop"]
    for option, value in (("conley", "25km"), ("cluster", "state"), ("cluster", "GEOID")):
        (found,) = geow_json(*command, f"--{option}", value)["fits"]
        expected = fit(case_weights="pop", **{option: value}).tidy().loc["x", "std_error"]
        close(found["coefficients"]["x"]["std_error"], expected)
    ranked = geow(
        "compare",
        SAMPLE_AREAS,
        "PctPov ~ PctBlack",
        "-w",
        "queen",
        "-w",
        "knn:4",
        "--conley",
        "50km",
        status=2,
    )
    assert "Conley" in ranked.stderr


def test_errors_that_count_too_little_get_a_caution():
    areas = grid(30, 30)
    queen = gw.contiguity(areas)
    spread = np.linalg.inv(np.eye(900) - 0.8 * standardised(dense(queen)))
    noise = np.random.default_rng(0).normal(size=(900, 3))
    areas[["y", "x"]] = spread @ noise[:, :2]
    areas["plain"] = noise[:, 2]

    def cautions(formula, data=areas, **options):
        return " ".join(gw.fit(formula, data, queen, "ols", **options).cautions)

    assert "Neighbours' residuals are correlated" in cautions("y ~ x", robust=True)
    assert "count only part" in cautions("y ~ x", conley="3m")
    assert not cautions("y ~ x", conley="2m:uniform") + cautions("plain ~ x", conley="3m")
    assert "only 60 rows" in cautions("plain ~ x", areas[:60], robust=True)
