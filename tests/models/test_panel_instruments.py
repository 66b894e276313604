import cases
import numpy as np
import pandas as pd
import pytest
from linearmodels.iv import IV2SLS, IVGMM
from scipy import optimize
from support import dense, noted

import geospatial_w as gw

close = np.testing.assert_allclose
PANEL, GRAPH = cases.state_panel()
N, T = 36, 5
BIG = np.kron(np.eye(T), dense(GRAPH))
DUMMIES = np.hstack([np.tile(np.eye(N), (T, 1)), np.repeat(np.eye(T), N, axis=0)[:, 1:]])
OPTIONS = {"time": "year", "effects": "twoway", "endog": "d", "instruments": "z1,z2"}
COLUMNS = {name: PANEL[name].to_numpy() for name in ("y", "x", "d", "z1", "z2")}
COLUMNS |= {f"W_{name}": BIG @ column for name, column in COLUMNS.items()}
COLUMNS |= {"WW_x": BIG @ COLUMNS["W_x"], "rho": COLUMNS["W_y"]}
# The exogenous terms, the endogenous ones and the instruments.
MODELS = {
    "ols": ("x", "d", "z1 z2"),
    "slx": ("x W_x", "d W_d", "z1 z2 W_z1 W_z2"),
    "lag": ("x", "d rho", "z1 z2 W_x WW_x"),
    "gs2sls": ("x", "d rho", "z1 z2 W_x"),
}


def with_dummies(model, lam):
    """The arguments of linearmodels, filtered."""
    b = np.eye(N * T) - lam * BIG
    frame = pd.DataFrame({name: b @ column for name, column in COLUMNS.items()})
    inside, endogenous, outside = (frame[names.split()] for names in MODELS[model])
    return frame["y"], inside.join(pd.DataFrame(b @ DUMMIES).add_prefix("f")), endogenous, outside


@pytest.mark.parametrize("model", MODELS)
def test_linearmodels_agrees_under_clustered_errors(model):
    method = "gmm" if model == "lag" else "ml"
    fit = gw.fit("y ~ x + d", PANEL, GRAPH, model, method=method, cluster="state", **OPTIONS)
    y, inside, endogenous, outside = with_dummies(model, fit.coefficients.get("lambda", 0))
    states = PANEL["state"].to_numpy()
    theirs = IV2SLS(y, inside, endogenous, outside).fit(cov_type="clustered", clusters=states)
    names = [name for name in fit.coefficients.index if name != "lambda"]

    def factor(k):
        return 12 / 11 * (N * T - 1) / (N * T - k - T)

    close(fit.coefficients[names], theirs.params[names], 1e-7)
    errors = theirs.std_errors[names] * np.sqrt(factor(len(names)))
    close(fit.tidy()["std_error"][names], errors, 1e-7)

    def net(frame):
        return frame - inside.to_numpy() @ np.linalg.lstsq(inside, frame)[0]

    gmm = IVGMM(
        net(y), None, net(endogenous), net(outside), weight_type="clustered", clusters=states
    )
    close(fit.tests().loc["overidentification", "statistic"], gmm.fit().j_stat.stat, 1e-6)
    stage = IV2SLS(net(endogenous["d"]), net(outside), None, None)
    count = outside.shape[1]
    wald = stage.fit(cov_type="clustered", clusters=states).wald_test(np.eye(count)).stat
    width = count + len(MODELS[model][0].split())
    close(fit.first_stage.loc["d", "f"], wald / count / factor(width), 1e-6)


def test_classical_diagnostics_count_the_effects():
    fit = gw.fit("y ~ x + d", PANEL, GRAPH, "ols", **OPTIONS)
    parts = with_dummies("ols", 0)
    theirs = IV2SLS(*parts).fit(cov_type="unadjusted")
    kept = 1 - DUMMIES.shape[1] / (N * T)
    close(fit.tidy()["std_error"], theirs.std_errors[["x", "d"]] / np.sqrt(kept), 1e-7)
    close(fit.tests().loc["overidentification", "statistic"], theirs.sargan.stat * kept, 1e-7)
    first = IV2SLS(*parts).fit(cov_type="unadjusted", debiased=True).first_stage.diagnostics
    close(
        fit.first_stage.loc["d"],
        first.loc["d", ["f.stat", "shea.rsquared", "f.stat"]].astype(float),
    )
    assert fit.method == "two-stage least squares"


def test_lambda_solves_the_moments_of_the_within_residuals():
    fit = gw.fit("y ~ x + d", PANEL, GRAPH, "gs2sls", **OPTIONS)
    u = IV2SLS(*with_dummies("gs2sls", 0)).fit().resids.to_numpy()

    def gaps(point):
        e = u - point[0] * BIG @ u
        lag = BIG @ e
        return [e @ e - point[1] * len(u), lag @ lag - point[1] * (BIG**2).sum(), e @ lag]

    close(fit.coefficients["lambda"], optimize.least_squares(gaps, [0, 1]).x[0], atol=1e-4)


@pytest.mark.parametrize("model", ["ols", "gs2sls"])
def test_the_only_regressor_may_be_endogenous(model):
    fit = gw.fit("y ~ d", PANEL, GRAPH, model, lag_instruments="z1", **OPTIONS)
    assert fit.coefficients["d"] == pytest.approx(1, abs=0.25)


def test_gmm_with_a_lagged_error_takes_endogenous_terms_as_spreg_does():
    import spreg

    areas, graphs = cases.columbus()
    areas = areas.assign(HOVAL=10 * areas["HOVAL"])  # spreg clips its coefficient to 0.9
    w = graphs["queen"].to_W()
    options = {"method": "gmm", "endog": "HOVAL", "instruments": "DISCBD"}
    fit = gw.fit("CRIME ~ INC + HOVAL", areas, w, "error", **options)
    columns = (areas[[name]].to_numpy() for name in ("CRIME", "INC", "HOVAL", "DISCBD"))
    theirs = spreg.GM_Endog_Error_Het(*columns, w=w)
    close(fit.tidy().iloc[:, :2], np.column_stack([theirs.betas, theirs.std_err]), 1e-4)


@pytest.mark.usefixtures("flags")
def test_an_instrument_that_the_effects_absorb_is_named():
    options = OPTIONS | {"instruments": "z1,state"}
    _, notes = noted(gw.fit, "y ~ x + d", PANEL, GRAPH, "ols", **options)
    assert "fixed effects were left out: state" in notes
    for model, changes, message in (
        ("ols", {"instruments": "state"}, "under-identified"),
        ("ols", {"endog": None}, "something to stand for"),
        ("lag", {}, "Use --method gmm; or use .*gs2sls"),
        ("sac", {"method": "gmm"}, "gs2sls"),
        ("ols", {"effects": "random"}, "--effects none, unit"),
    ):
        with pytest.raises(gw.InputError, match=message):
            gw.fit("y ~ x + d", PANEL, GRAPH, model, **OPTIONS | changes)
