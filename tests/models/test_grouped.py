import cases
import numpy as np
import pytest
from literal import Gaussian, reduced_form
from scipy import stats
from support import dense, graph_of, noted, peer, standardised

import geospatial_w as gw

close = np.testing.assert_allclose


def test_lme4_agrees():
    fit, theirs = gw.fit("y ~ x1 + z", *cases.households(), "ols", grouped=True), peer("lme4")
    close(fit.tidy()[["estimate", "std_error"]].T, [theirs["estimate"], theirs["std_error"]], 1e-6)
    for name in ("loglik", "aic", "sigma2", "sigma2_group"):
        assert getattr(fit, name) == pytest.approx(theirs[name], rel=1e-6)
    close(
        fit.effects()["unit"].sort_index(key=lambda ids: ids.astype(int)),
        theirs["effects"],
        atol=1e-6,
    )


@pytest.mark.parametrize("engine", ["auto", "sparse"])
@pytest.mark.parametrize("model", ["lag", "error", "sac"])
def test_cases_likelihood_written_densely(model, engine):
    data, graph = cases.households(rho=0.3, lam=0.3)
    data = data.sample(frac=1, random_state=0)
    fit = gw.fit("y ~ x1 + z", data, graph, model, grouped=True, engine=engine)
    member = (data.index.to_numpy()[:, None] == graph.unique_ids.to_numpy()).astype(float)
    w, eye = member @ standardised(dense(graph)) @ standardised(member.T), np.eye(len(data))
    x = np.column_stack([np.ones(len(data)), data[["x1", "z"]]])

    def moments(p):
        a, b = eye - p[3] * w * (model != "error"), eye - p[-3] * w * (model != "lag")
        return reduced_form(a, b, x @ p[:3], p[-2] * eye + p[-1] * member @ member.T)

    point = np.append(fit.coefficients, [fit.sigma2, fit.sigma2_group])
    Gaussian(data["y"].to_numpy(), moments).check(fit, point, len(fit.coefficients))
    multiplier = np.linalg.inv(
        np.eye(25) - fit.coefficients.get("rho", 0) * standardised(dense(graph))
    )
    close(fit.own_effects()[graph.unique_ids], multiplier.diagonal())


def test_parameters_are_recovered_and_the_ratios_reported():
    data, graph = cases.households(22, rho=0.4, lam=0.3, beta=2)
    fits = {
        model: gw.fit("y ~ x1", data.assign(y=data["y"] - data["z"]), graph, model, grouped=True)
        for model in ("ols", "lag", "error", "sac")
    }
    table, tests = fits["sac"].tidy(), fits["sac"].tests()["statistic"]
    assert ((table["estimate"] - [0, 2, 0.4, 0.3]).abs() < 3 * table["std_error"]).all()
    close([fits["sac"].sigma2, fits["sac"].sigma2_group], [1, 0.64], 0.2)
    pooled = gw.fit(
        "y ~ x1", data.assign(y=data["y"] - data["z"]), graph, "ols", grouped=True, effects="none"
    )
    for name, smaller in (("pooled", pooled), *list(fits.items())[:3]):
        assert tests[f"lr_{name}"] == pytest.approx(2 * (fits["sac"].loglik - smaller.loglik))
    assert len(gw.plot_likelihood(fits["sac"]).get_legend().get_texts()) == len(
        fits["sac"].local_maxima
    )


def test_fixed_effects_hausman_and_moran():
    data, graph = cases.households(8, lam=0.5)
    fixed = gw.fit("y ~ x1", data, graph, "ols", grouped=True, effects="unit")
    within = data - data.groupby(level=0).transform("mean").to_numpy()
    assert fixed.coefficients["x1"] == pytest.approx(
        within["x1"] @ within["y"] / (within["x1"] @ within["x1"])
    )
    random = gw.fit("y ~ x1 + z", data, graph, "error", grouped=True)
    gap, variances = (
        fixed.coefficients["x1"] - random.coefficients["x1"],
        [f.covariance.loc["x1", "x1"] for f in (fixed, random)],
    )
    close(
        random.tests().loc["hausman", ["statistic", "df"]],
        [gap**2 / (variances[0] * random.sigma2 / fixed.sigma2 - variances[1]), 1],
    )
    with pytest.raises(gw.InputError, match="absorb z"):
        gw.fit("y ~ x1 + z", data, graph, "ols", grouped=True, effects="unit")

    x = data.assign(one=1)[["one", "x1", "z"]]
    e = (
        (data["y"] - x.to_numpy() @ np.linalg.lstsq(x, data["y"])[0])
        .groupby(level=0)
        .mean()
        .to_numpy()
    )
    x = x.groupby(level=0).mean()
    omega, x, (d, k) = dense(graph, x.index), x.to_numpy(), x.shape
    joins, a, b = (
        omega.sum() / 2,
        *(np.linalg.solve(x.T @ x, x.T @ m @ x) for m in (omega, 4 * omega @ omega)),
    )
    statistic, mean = (
        e @ omega @ e / (2 * joins) / (e @ e / d),
        -d * a.trace() / (2 * joins * (d - k)),
    )
    variance = (
        d**2
        * (4 * joins + 2 * (a @ a).trace() - b.trace() - 2 * a.trace() ** 2 / (d - k))
        / (4 * joins**2 * (d - k) * (d - k + 2))
    )
    close(
        random.tests().loc["moran_joins"][:2],
        [statistic, 2 * stats.norm.sf(abs(statistic - mean) / np.sqrt(variance))],
    )


def test_districts_without_rows_leave_the_weights():
    data, graph = cases.households()
    fit, notes = noted(gw.fit, "y ~ x1", data.drop("13"), graph, grouped=True)
    assert "1 area without rows in the data left W: 13" in notes
    assert fit.loglik == pytest.approx(
        gw.fit(
            "y ~ x1", data.drop("13"), gw.subset(graph, set(data.index) - {"13"}), grouped=True
        ).loglik
    )


def test_cases_bali_matrix():
    joins = np.zeros((8, 8))
    for i, j in ("12", "18", "23", "28", "34", "36", "38", "45", "46", "56", "57", "67", "68"):
        joins[int(i) - 1, int(j) - 1] = 1
    w = dense(gw.transform(gw.symmetrise(graph_of(joins, range(1, 9)), "max"))).round(2)
    assert w[[0, 1, 5, 7]].tolist() == [
        [0, 0.5, 0, 0, 0, 0, 0, 0.5],
        [0.33, 0, 0.33, 0, 0, 0, 0, 0.33],
        [0, 0, 0.2, 0.2, 0.2, 0, 0.2, 0.2],
        [0.25, 0.25, 0.25, 0, 0, 0.25, 0, 0],
    ]
