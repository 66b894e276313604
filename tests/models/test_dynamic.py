"""The dynamic panel, against its formulas written densely and against a known truth."""

import re

import numpy as np
import pandas as pd
import pytest
from literal import logdet
from scipy import linalg, optimize
from support import dense, geow_json, graph_of, noted, standardised

import geospatial_w as gw

close = np.testing.assert_allclose
N, T = 20, 12
W = standardised(dense(gw.lattice_weights(4, 5, "queen")) * np.random.default_rng(0).random((N, N)))
GRAPH = graph_of(W, range(N))
TERMS = ["y_lag", "W_y_lag", "x", "rho"]


def panel(w=W, periods=T + 1, tau=0.5, eta=-0.1, rho=0.3, seed=0):
    rng = np.random.default_rng(seed)
    n = len(w)
    inverse = np.linalg.inv(np.eye(n) - rho * w)
    x = rng.normal(size=(periods + 20, n))
    effects = rng.normal(size=n)
    y = [np.zeros(n)]
    for own in x:
        y.append(inverse @ (tau * y[-1] + eta * w @ y[-1] + own + effects + rng.normal(size=n)))
    columns = {"y": np.ravel(y[-periods:]), "x": x[-periods:].ravel()}
    columns["year"] = np.repeat(2000 + np.arange(periods), n)
    return pd.DataFrame(columns, np.tile(np.arange(n), periods))


def fit(data, graph=GRAPH, formula="y ~ x", **options):
    return gw.fit(formula, data, graph, **{"time": "year", "dynamic": True} | options)


def literal(data, twoway, weights):
    """Yu, de Jong and Lee's estimates, their correction, and its standard errors."""
    y, x = (data[name].to_numpy().reshape(-1, N) * np.sqrt(weights) for name in "yx")
    w = np.sqrt(weights)[:, None] * W / np.sqrt(weights)
    if twoway:
        basis = linalg.null_space(np.sqrt(weights)[None])
        y, x, w = y @ basis, x @ basis, basis.T @ w @ basis
    n, eye = len(w), np.eye(len(w))

    def demeaned(values):
        return (values - values.mean(axis=0)).ravel()

    z = np.column_stack([demeaned(part) for part in (y[:-1], y[:-1] @ w.T, x[1:])])

    def given(rho):
        target = demeaned(y[1:] - rho * y[1:] @ w.T)
        delta = np.linalg.lstsq(z, target)[0]
        return np.array([*delta, rho, np.mean((target - z @ delta) ** 2)])

    def loss(rho):
        return n / 2 * np.log(given(rho)[-1]) - np.linalg.slogdet(eye - rho * w)[1]

    def information(theta):
        g = w @ np.linalg.inv(eye - theta[3] * w)
        means = np.column_stack([z, ((z @ theta[:3]).reshape(T, n) @ g.T).ravel()])
        sigma = np.pad(means.T @ means / (n * T * theta[4]), (0, 1))
        mixed = np.trace(g) / (n * theta[4])
        sigma[3:, 3:] += [[np.trace(g @ g + g.T @ g) / n, mixed], [mixed, 0.5 / theta[4] ** 2]]
        return sigma

    plain = given(optimize.minimize_scalar(loss, bounds=(-0.9, 0.9), options={"xatol": 1e-10}).x)
    tau, eta, _, rho, sigma2 = plain
    inverse = np.linalg.inv(eye - rho * w)
    g = w @ inverse
    m = np.linalg.inv(eye - inverse @ (tau * eye + eta * w)) @ inverse
    traces = [np.trace(m), np.trace(w @ m), 0, np.trace(tau * g @ m + eta * g @ w @ m + g)]
    corrected = (
        plain + np.linalg.solve(information(plain), [*np.divide(traces, n), 0.5 / sigma2]) / T
    )
    errors = np.sqrt(np.linalg.inv(information(corrected)).diagonal() / (n * T))
    return plain[:4], corrected[:4], errors[:4]


@pytest.mark.parametrize("engine", ["auto", "sparse"])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("effects", ["unit", "twoway"])
def test_the_dense_formulas(effects, weighted, engine):
    weights = np.linspace(1, 4, N) if weighted else np.ones(N)
    data = panel().assign(pop=np.tile(weights, T + 1))
    plain, corrected, errors = literal(data, effects == "twoway", weights)
    options = {"effects": effects, "engine": engine, "case_weights": "pop" if weighted else None}
    shuffled = data.sample(frac=1, random_state=0)
    close(fit(shuffled, bias_correction=False, **options).coefficients[TERMS], plain, atol=1e-6)
    table = fit(shuffled, **options).tidy().loc[TERMS]
    close(table["estimate"], corrected, atol=1e-6)
    close(table["std_error"], errors, rtol=1e-4)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--no-bias-correction"], [0.869812, -0.276683, 0.302486, -0.114822, -0.020792]),
        ([], [0.928944, -0.300133, 0.307773, -0.086529, -0.021872]),
        (
            ["--model", "durbin", "--effects", "twoway"],
            [0.864570, -0.015297, 0.076340, -0.265977, 0.099796],
        ),
    ],
)
def test_cigarettes(data, options, expected):
    given = ["--id", "state", "-w", data / "panels/Spat-Sym-US.xls", "--time", "year", "--dynamic"]
    answer = geow_json("fit", data / "panels/cigarette.xls", "logc ~ logp + logy", *given, *options)
    (found,) = answer["fits"]
    terms = ["y_lag", "W_y_lag", "rho", "logp", "logy"]
    close([found["coefficients"][term]["estimate"] for term in terms], expected, atol=2e-6)
    assert set(found["long_run_impacts"]) == {"logp", "logy"} and found["largest_root"] < 1


@pytest.mark.parametrize("long_run", [False, True])
def test_impacts_and_their_errors(long_run):
    found = fit(panel(), model="durbin")

    def impacts(values):
        beta, theta, tau, eta, rho = values * [1, 1, long_run, long_run, 1]
        matrix = np.linalg.solve(
            (1 - tau) * np.eye(N) - (rho + eta) * W, beta * np.eye(N) + theta * W
        )
        return np.array([np.trace(matrix), matrix.sum() - np.trace(matrix), matrix.sum()]) / N

    values = found.coefficients.to_numpy()
    slopes = logdet(impacts, values)
    table = found.impacts(long_run=long_run)
    assert list(table.index.unique("term")) == ["x"]
    close(table["estimate"], impacts(values), atol=1e-8)
    close(table["std_error"] ** 2, np.diag(slopes.T @ found.covariance.to_numpy() @ slopes), 1e-4)
    pd.testing.assert_frame_equal(found.marginal_impacts(long_run=long_run), table)


def test_the_largest_root_is_that_of_the_dense_matrix():
    for eta in (-0.45, 0.1):
        found = fit(panel(eta=eta))
        tau, eta, _, rho = found.coefficients[TERMS]
        step = np.linalg.solve(np.eye(N) - rho * W, tau * np.eye(N) + eta * W)
        assert found.largest_root == pytest.approx(np.abs(np.linalg.eigvals(step)).max())


def test_the_truth_is_recovered_with_an_island_and_the_stated_bias_is_right():
    w = dense(gw.lattice_weights(25, 25, "queen")).copy()
    w[0] = w[:, 0] = 0
    w = standardised(w)
    data = panel(w, periods=17)
    graph = graph_of(w, range(len(w)))
    table = fit(data, graph, effects="twoway").tidy().loc[TERMS]
    assert (np.abs(table["estimate"] - [0.5, -0.1, 1, 0.3]) < 3 * table["std_error"]).all()
    plain = fit(data, graph, effects="twoway", bias_correction=False)
    stated = re.search(r"leaves y_lag about (\S+) too low", " ".join(plain.cautions))[1]
    found = plain.tidy().loc["y_lag"]
    assert 0.5 - found.estimate == pytest.approx(float(stated), abs=3 * found.std_error)


def test_an_explosive_process_has_no_long_run():
    found = fit(panel(tau=0.95, eta=0))
    assert found.largest_root > 1 and "not stable" in " ".join(found.cautions)
    assert found.impacts(long_run=True)["estimate"].isna().all()
    assert found.impacts()["estimate"].notna().all()
    assert "long-run impact" in found.summary()
    assert not found.bias_corrected and "uncorrected" in found.heading


def test_a_correction_that_unsettles_the_process_says_so():
    found = fit(panel(tau=0.745, eta=0))
    assert found.bias_corrected and found.largest_root > 1
    assert "raises the largest root from 0.9" in " ".join(found.notes)


def test_the_first_period_needs_only_the_outcome():
    data = panel()
    blank = data.assign(x=data["x"].where(data["year"] > 2000))
    found, notes = noted(fit, blank)
    close(found.coefficients, fit(data).coefficients)
    assert found.n == N * T and "first period, 2000" in notes and "left out" not in notes


@pytest.mark.parametrize(
    "label",
    [
        lambda step: 1950 + 5 * step,
        lambda step: str(step + 1),
        lambda step: f"{2000 + step // 4}Q{step % 4 + 1}",
        lambda step: f"{2000 + step // 12}-{step % 12 + 1:02d}",
        lambda step: pd.Timestamp("2000-01-31") + pd.offsets.MonthEnd(step),
        lambda step: pd.Timestamp("2000-01-31") + pd.Timedelta(weeks=step),
    ],
)
def test_periods_of_every_kind_and_their_gaps(label):
    data = panel()
    relabelled = data.assign(year=[label(year - 2000) for year in data["year"]])
    close(fit(relabelled).coefficients, fit(data).coefficients)
    with pytest.raises(gw.InputError, match="has a gap from"):
        fit(relabelled[data["year"].to_numpy() != 2005])


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda d: d.query("year != 2005"), {}, "gap from 2004 to 2006"),
        (lambda d: d.query("year < 2003"), {}, "at least 4 periods"),
        (lambda d: d.assign(year="t" + d["year"].astype(str)), {}, "cannot tell the order"),
        (lambda d: d.assign(y_lag=d["x"] ** 2), {"formula": "y ~ y_lag"}, "Rename"),
        (lambda d: d, {"model": "error"}, "use --model lag"),
        (lambda d: d, {"effects": "random"}, "unit or twoway"),
        (lambda d: d, {"lee_yu": True}, "leave out --lee-yu"),
        (lambda d: d, {"case_weights": "year"}, "one weight for each area"),
        (lambda d: d, {"dynamic": False, "bias_correction": False}, "needs --dynamic"),
    ],
)
@pytest.mark.usefixtures("flags")
def test_refusals(change, options, words):
    with pytest.raises(gw.InputError, match=words):
        fit(change(panel()), **options)


@pytest.mark.usefixtures("flags")
def test_period_effects_need_rows_that_sum_alike():
    with pytest.raises(gw.InputError, match="--transform row"):
        fit(panel(), graph_of(np.sign(W), range(N)), effects="twoway", transform="spectral")


def test_a_static_fit_stands_beside_a_dynamic_one():
    fits = [fit(panel(), dynamic=False, cluster="year"), fit(panel())]
    table = gw.regression_table(fits, weights="mine").to_frame().set_index("term")
    assert [bool(cell) for cell in table.loc["x, long-run total impact"]] == [False, True]
    assert table.loc["errors"].tolist() == ["clustered by year", "classical"]
    assert table.loc["clusters"].tolist() == ["13", ""]
    assert table.loc[["W", "effects"], "(2)"].tolist() == ["mine", "areas, fixed"]
    with pytest.raises(gw.InputError, match="Only a dynamic panel"):
        fits[0].impacts(long_run=True)
