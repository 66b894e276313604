import cases
import numpy as np
import pytest
from literal import Gaussian, reduced_form
from support import dense, peer

import geospatial_w as gw

close = np.testing.assert_allclose
PANEL, GRAPH = cases.state_panel(side=4, periods=3)
PANEL = PANEL.assign(regime=PANEL["z1"] > 0)
W = dense(GRAPH)
N = len(W)


def test_spatialreg_and_lm_agree():
    areas, graphs = cases.columbus()
    theirs = peer("errors")["spatialreg"]
    arguments = "CRIME ~ INC + HOVAL", areas, graphs["queen"]
    fit = gw.fit(*arguments, "error", case_weights="DISCBD")
    close(fit.coefficients, theirs["estimate"], 1e-6)
    close(fit.tidy()["std_error"][:3], theirs["std_error"], 1e-6)
    close([fit.loglik, fit.sigma2], [theirs["loglik"], theirs["sigma2"]], 1e-6)
    ols = gw.fit(*arguments, "ols", case_weights="DISCBD")
    close([ols.loglik, ols.r2, ols.sigma2, ols.tests()["p_value"]["moran"]], theirs["ols"], 1e-7)


@pytest.mark.parametrize(
    ("model", "effects"),
    [
        ("lag", None),
        ("gns", None),
        ("durbin", "twoway"),
        ("sac", "twoway"),
        ("error", "time"),
        ("error", "unit"),
        ("regimes", "unit"),
    ],
)
def test_the_dense_likelihood_agrees(model, effects):
    data = PANEL if effects else PANEL[PANEL["year"] == 2001]
    options = {"time": "year", "effects": effects} if effects else {}
    if model == "regimes":
        model = "lag"
        options["regime"] = "regime"
    fit = gw.fit("y ~ x", data, GRAPH, model, case_weights="pop", lag_intercept=False, **options)
    periods = len(data) // N
    big = np.kron(np.eye(periods), W)
    eye = np.eye(len(big))
    regime = data["regime"].to_numpy()
    columns = {
        "Intercept": np.ones(len(big)),
        "x": data["x"],
        "W_x": big @ data["x"],
        "regime": regime,
    }
    dummies = {"unit": np.tile(np.eye(N), (periods, 1)), "time": np.repeat(np.eye(periods), N, 0)}
    fixed = {kind: values.to_numpy() for kind, values in fit.effects().items()}
    if effects == "twoway":
        dummies["time"] = dummies["time"][:, 1:]
        fixed = {
            "unit": fixed["unit"] + fixed["time"][0],
            "time": fixed["time"][1:] - fixed["time"][0],
        }
    names = list(fit.coefficients.index)
    shown = len(names)
    absorbed = np.hstack([eye[:, :0], *(dummies[kind] for kind in fixed)])

    def moments(point):
        named = dict(zip(names, point, strict=False))
        rho = named.get("rho", np.where(regime, named.get("rho_1", 0), named.get("rho_0", 0)))
        trend = sum(named[name] * np.asarray(c) for name, c in columns.items() if name in named)
        return reduced_form(
            eye - np.reshape(rho, (-1, 1)) * big,
            eye - named.get("lambda", 0) * big,
            trend + absorbed @ point[shown:-1],
            np.diag(point[-1] / data["pop"].to_numpy()),
        )

    point = np.concatenate([fit.coefficients, *fixed.values(), [fit.sigma2]])
    Gaussian(data["y"].to_numpy(), moments).check(fit, point, shown)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("sac", {"effects": "twoway", "lee_yu": True}),
        ("lag", {"regime": "regime", "effects": "twoway", "lee_yu": True}),
        ("gs2sls", {"effects": "twoway"}),
        ("durbin", {"method": "gmm"}),
    ],
)
def test_equal_weights_change_only_sigma2(model, options):
    arguments = "y ~ x + d", PANEL.assign(pop=250.0), GRAPH, model
    plain = gw.fit(*arguments, time="year", **options)
    weighted = gw.fit(*arguments, time="year", case_weights="pop", **options)
    close(weighted.tidy(), plain.tidy(), 1e-4, 1e-7)
    close(weighted.tests(), plain.tests().loc[weighted.tests().index], 1e-4, 1e-7)
    close([weighted.loglik, weighted.sigma2], [plain.loglik, 250 * plain.sigma2], 1e-5)


def test_the_lm_error_test_is_the_score_of_the_weighted_likelihood():
    data = PANEL[PANEL["year"] == 2001]
    fit = gw.fit("y ~ x", data, GRAPH, "ols", case_weights="pop")
    root = np.sqrt(data["pop"].to_numpy())
    e = root * fit.residuals.to_numpy()
    w = root[:, None] * W / root
    expected = (N * e @ w @ e / (e @ e)) ** 2 / np.trace(w @ w + w.T @ w)
    close(fit.tests().loc["lm_error", "statistic"], expected)


@pytest.mark.parametrize(
    ("model", "pop", "options", "message"),
    [
        ("lag", PANEL["x"], {}, "above zero, but is not in"),
        ("lag", "many", {}, "finite numbers"),
        ("lag", 1.0, {"effects": "random"}, "Use --effects none, unit"),
        ("gs2sls", PANEL["pop"], {}, "changes over time"),
        ("lag", 1.0, {"engine": "spreg"}, "Use --engine auto or sparse"),
    ],
)
@pytest.mark.usefixtures("flags")
def test_refusals(model, pop, options, message):
    with pytest.raises(gw.InputError, match=message):
        gw.fit(
            "y ~ x", PANEL.assign(pop=pop), GRAPH, model, time="year", case_weights="pop", **options
        )
