"""Simulated intervals of impacts, against plain random draws through the dense multiplier."""

import numpy as np
import pytest
from support import SAMPLE, dense, geow, geow_json

import geospatial_w as gw
from geospatial_w.models.inference import bias

GRAPH = gw.transform(gw.lattice_weights(7, 7, "queen"), "row")
W = dense(GRAPH)


@pytest.mark.parametrize("engine", ["auto", "sparse"])
def test_against_random_draws(engine):
    fit = gw.fit("y ~ x1", gw.simulate(GRAPH, beta=1, rho=0.5), GRAPH, "durbin", engine=engine)
    rng = np.random.default_rng(0)
    df = 49 - 4
    centre = bias.without_bias(fit._design, fit._estimate, fit._logdet)
    variances, axes = np.linalg.eigh(fit.covariance * 49 / df)
    draws = centre + rng.standard_t(df, (200_000, 4)) * np.sqrt(variances) @ axes.T
    _, beta, theta, rho = draws[draws[:, 3] < 1].T
    roots = np.linalg.eigvals(W).real
    direct = ((beta[:, None] + theta[:, None] * roots) / (1 - rho[:, None] * roots)).mean(axis=1)
    total = (beta + theta) / (1 - rho)
    table = fit.impacts().loc["x1"]
    for kind, values in {"direct": direct, "indirect": total - direct, "total": total}.items():
        lower, upper = np.quantile(values, [0.025, 0.975])
        row = table.loc[kind]
        assert [row.lower, row.upper] == pytest.approx([lower, upper], abs=0.015 * (upper - lower))
        assert row.p_value == pytest.approx(
            2 * min(np.mean(values < 0), np.mean(values > 0)), abs=0.01
        )


def test_the_engine_does_not_move_an_interval():
    data = gw.simulate(GRAPH, beta=1, rho=0.5)
    auto, sparse = (gw.fit("y ~ x1", data, GRAPH, "durbin", engine=e) for e in ("auto", "sparse"))
    np.testing.assert_allclose(sparse.impacts(), auto.impacts(), rtol=0.01, atol=1e-3)


@pytest.mark.parametrize(
    ("truth", "options"),
    [
        ({"rho": 0.5}, {}),
        ({"rho": (0.5, 0.2)}, {"regime": "regime"}),
        ({"rho": 0.5, "periods": 12}, {"time": "time"}),
    ],
)
def test_in_a_large_sample_both_methods_agree(truth, options):
    graph = gw.lattice_weights(30, 30)
    data = gw.simulate(graph, beta=2, **truth)
    simulated, delta = (
        gw.fit("y ~ x1 + I(x1^2)", data, graph, intervals=how, **options).marginal_impacts()
        for how in ("simulated", "delta")
    )
    assert simulated["std_error"].tolist() == pytest.approx(delta["std_error"].tolist())
    for end in ("lower", "upper"):
        assert (np.abs(simulated[end] - delta[end]) < 0.3 * delta["std_error"]).all()


def test_small_samples_are_covered_where_the_delta_method_misses():
    total = 2 / (1 - 0.8)
    covered = {"simulated": 0, "delta": 0}
    for seed in range(40):
        data = gw.simulate(GRAPH, beta=2, rho=0.8, seed=seed)
        for how in covered:
            row = gw.fit("y ~ x1", data, GRAPH, intervals=how).impacts().loc["x1", "total"]
            covered[how] += row.lower <= total <= row.upper
    assert covered["simulated"] >= 36 and covered["simulated"] > covered["delta"]


def test_the_output_says_which_it_is():
    formula = "PctPov ~ PctBlack"
    assert "intervals and p-values are simulated" in geow("fit", *SAMPLE, formula).stdout
    (fit,) = geow_json("fit", *SAMPLE, formula, "--intervals", "delta")["fits"]
    total = fit["impacts"]["PctBlack"]["total"]
    assert fit["intervals"] == "delta"
    assert total["upper"] - total["estimate"] == pytest.approx(1.959964 * total["std_error"])


def test_several_formulas_give_a_column_each(tmp_path):
    formulas = ["PctPov ~ PctBlack", "log(PctPov) ~ PctBlack + PctBach"]
    answer = geow_json("fit", *SAMPLE, *formulas, "--robust", "-o", tmp_path / "table.tex")
    assert [fit["formula"] for fit in answer["fits"]] == formulas
    table = (tmp_path / "table.tex").read_text()
    for row in ("outcome & PctPov & log(PctPov)", "W & queen & queen", "errors & robust & robust"):
        assert row in table
