"""Tests of the fitted model itself: its residuals, and hypotheses about its coefficients."""

import cases
import numpy as np
import pytest
from linearmodels.iv import IV2SLS
from support import SAMPLE_AREAS, dense, geow, geow_json, standardised

import geospatial_w as gw
from geospatial_w.models.inference.wald import restrictions

close = np.testing.assert_allclose
PANEL, GRAPH = cases.state_panel()
LATTICE = gw.lattice_weights(22, 22)


def left(fit):
    return fit.tests().loc["residual_dependence"]


def test_the_lag_models_test_nears_anselins():
    data = gw.simulate(LATTICE, beta=2, rho=0.4, lam=0.25)
    fit = gw.fit("y ~ x1", data, LATTICE)
    w = standardised(dense(LATTICE, data.index))
    g = w @ np.linalg.inv(np.eye(len(w)) - fit.coefficients["rho"] * w)
    e = fit.residuals.to_numpy()
    variance = np.trace((w + w.T) @ w) - np.trace((w + w.T) @ g) ** 2 * fit.covariance.iloc[-1, -1]
    close(np.sqrt(left(fit)["statistic"]), e @ w @ e / fit.sigma2 / np.sqrt(variance), 0.1)


def test_the_test_of_least_squares_is_its_dense_formula():
    fit = gw.fit("y ~ x", PANEL, GRAPH, "ols", time="year", effects="twoway")
    units = np.tile(np.eye(36), (5, 1))
    x = np.column_stack([PANEL["x"], units, np.repeat(np.eye(5), 36, axis=0)[:, 1:]])
    m = np.eye(180) - x @ np.linalg.pinv(x)
    w = m @ np.kron(np.eye(5), dense(GRAPH)) @ m
    e = fit.residuals.to_numpy()
    q = (units.T * e) @ w @ (units.T * e).T * (1 - np.eye(36))
    score = e @ w @ e - fit.sigma2 * np.trace(w)
    close(left(fit)["statistic"], score**2 / (q * (q + q.T)).sum())


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ({}, {}),
        ({}, {"method": "gmm"}),
        ({"periods": 2}, {"time": "time"}),
        ({"households": 2, "sigma_group": 1}, {"grouped": True}),
    ],
)
def test_a_missing_spatial_error_is_found_and_a_modelled_one_is_not(shape, options):
    data = gw.simulate(LATTICE, beta=3, rho=0.3, lam=0.6, **shape)
    wrong, right = (gw.fit("y ~ x1", data, LATTICE, model, **options) for model in ("lag", "sac"))
    assert left(wrong)["p_value"] < 1e-4
    assert "still show spatial dependence" in wrong.summary()
    assert left(right)["p_value"] > 0.01


def test_wald_agrees_with_linearmodels_and_with_a_single_t():
    fit = gw.fit(
        "y ~ x + d + z1", PANEL, GRAPH, "ols", time="year", effects="none", cluster="state"
    )
    rows = PANEL.reset_index().assign(one=1.0)
    theirs = IV2SLS(rows["y"], rows[["one", "x", "d", "z1"]], None, None).fit(
        cov_type="clustered", clusters=rows["state"], debiased=True
    )
    wald = theirs.wald_test(formula=["x - d = 0", "z1 = 0.5"]).stat
    test = fit.wald("x = d, 2 * z1 = 1")
    close([test.statistic, test.df], [wald / 2, 2])
    close(fit.wald("z1 = 0").p_value, fit.tidy().loc["z1", "p_value"])
    assert fit.wald("x = d, d = x, z1 = .5") == pytest.approx(test)


NAMES = ["x", "W_x", "x:z", "I(x^2)", "C(k)[T.a = b]", "poly(z, 2)[1]", "`a name`", "lambda", "b0"]


@pytest.mark.parametrize(
    ("text", "factors"),
    [
        ("x+W_x==1e-1", {"x": 1, "W_x": 1, "": -0.1}),
        ("x:z = -(x - 2) / 4", {"x:z": 1, "x": 0.25, "": -0.5}),
        ("I( x ^ 2 ) = `C(k)[T.a = b]`", {"I(x^2)": 1, "C(k)[T.a = b]": -1}),
        ("poly(z,2)[1] * 3 = a name", {"poly(z, 2)[1]": 3, "`a name`": -1}),
        ("lambda - b0,", {"lambda": 1, "b0": -1}),
    ],
)
def test_names_may_hold_any_sign(text, factors):
    close(restrictions(text, NAMES), [[factors.get(name, 0) for name in [*NAMES, ""]]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("xx = 0", "no coefficient 'xx'"),
        ("x > 0", "no coefficient '>'"),
        ("x * d = 0", "not a list of linear"),
        ("x / 0 = 1", "not a list of linear"),
        ("x = ", "not a list of linear"),
        ("1 = 1", "restricts no coefficient"),
        ("", "restricts no coefficient"),
        ("x = 0, x = 1", "contradict"),
        ("lambda = 0", "no standard error"),
        ("x = d = z1 = z2 = rho = 0", "too few clusters"),
    ],
)
def test_hypotheses_that_cannot_be_tested(text, message):
    options = {"time": "year", "cluster": "year", "test": text}
    with pytest.raises(gw.InputError, match=message):
        gw.fit("y ~ x + d + z1 + z2", PANEL, GRAPH, "gs2sls", **options)


def test_each_model_reports_the_tests_whose_terms_it_has(tmp_path):
    command = ["fit", SAMPLE_AREAS, "PctPov ~ PctBlack + PctBach", "--model", "ols"]
    command += ["--model", "lag", "--test", "PctBlack = PctBach", "--test", "rho = 0"]
    ols, lag = geow_json(*command, "-o", tmp_path / "table.tex")["fits"]
    assert ols["tests"]["wald"]["hypothesis"] == "PctBlack = PctBach"
    assert "wald_2" not in ols["tests"]
    close(lag["tests"]["wald_2"]["p_value"], lag["coefficients"]["rho"]["p_value"])
    assert "Wald: rho = 0 &  &" in (tmp_path / "table.tex").read_text()
    assert "no coefficient 'theta'" in geow(*command, "--test", "theta", status=2).stderr
