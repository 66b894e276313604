import numpy as np
import pytest
from literal import logdet
from support import dense, graph_of, standardised

import geospatial_w as gw
from geospatial_w.models.inference import multipliers

close = np.testing.assert_allclose
N = 48
W = standardised(dense(gw.lattice_weights(6, 8, "queen")) * np.random.default_rng(3).random((N, N)))
W[:2] = 0
GRAPH = graph_of(W, range(N))
STEP = 1e-6
TERMS = {
    "a": lambda d: d["a"],
    "b": lambda d: d["b"],
    "I(a ** 2)": lambda d: d["a"] ** 2,
    "log(a)": lambda d: np.log(d["a"]),
    "a:b": lambda d: d["a"] * d["b"],
    "flag": lambda d: d["flag"],
    "a:flag": lambda d: d["a"] * d["flag"],
    "kind[T.q]": lambda d: d["kind"] == "q",
    "kind[T.r]": lambda d: d["kind"] == "r",
    "a:kind[T.q]": lambda d: d["a"] * (d["kind"] == "q"),
    "a:kind[T.r]": lambda d: d["a"] * (d["kind"] == "r"),
    "C(code)[T.7]": lambda d: d["code"] == 7,
    "a:C(code)[T.7]": lambda d: d["a"] * (d["code"] == 7),
    "I(b > 0)": lambda d: d["b"] > 0,
    "a:I(b > 0)": lambda d: d["a"] * (d["b"] > 0),
}


def simulated(**options):
    data = gw.simulate(GRAPH, beta=[1, 1], **{"rho": 0.4} | options)
    rng = np.random.default_rng(1)
    return data.assign(
        a=np.exp(data["x1"] / 2),
        b=data["x2"],
        kind=rng.choice(["p", "q", "r"], len(data)),
        code=rng.choice([3, 7], len(data)),
        flag=rng.random(len(data)) < 0.5,
    )


def check(fit, data, name, change=None, w=W, rows=lambda values: values):
    """Against the dense reduced form, with the variable changed in one area at a time."""
    column, low, high = change or (name, data[name] - STEP, data[name] + STEP)
    before, after = ({**data.to_dict("series"), column: v} for v in (low, high))
    n = len(w)

    def three(values):
        p = dict(zip(fit.coefficients.index, values, strict=True))
        trends = np.zeros((n, n))  # column j: how every trend moves when area j changes
        for term in TERMS.keys() & p.keys():
            moved = np.asarray(TERMS[term](after), float) - np.asarray(TERMS[term](before), float)
            moved = np.diag(rows(np.broadcast_to(moved, len(data))))
            trends += p[term] * moved + p.get(f"W_{term}", 0) * w @ moved
        rho = np.where(data["regime"], p["rho_1"], p["rho_0"]) if "rho_1" in p else p.get("rho", 0)
        effects = np.linalg.solve(np.eye(n) - np.reshape(rho, (-1, 1)) * w, trends)
        effects /= n if change else 2 * STEP * n
        return np.array([effects.trace(), effects.sum() - effects.trace(), effects.sum()])

    gradient = logdet(three, fit.coefficients.to_numpy())
    errors = np.sqrt(np.diag(gradient.T @ fit.covariance.to_numpy() @ gradient))
    table = fit.marginal_impacts().loc[name]
    close(table["estimate"], three(fit.coefficients), 1e-6, 1e-8)
    close(table["std_error"], errors, 1e-5, 1e-8)


@pytest.mark.parametrize("model", ["ols", "slx", "lag", "durbin", "gns"])
@pytest.mark.parametrize("terms", ["a + I(a**2) + b", "a * b", "log(a) + b"])
def test_numeric_variables(model, terms):
    data = simulated()
    fit = gw.fit(f"y ~ {terms}", data, GRAPH, model)
    check(fit, data, "a")
    check(fit, data, "b")


def test_traces_by_factoring_equal_those_by_the_diagonal(monkeypatch):
    monkeypatch.setattr(multipliers, "_SOLVES_PER_FACTOR", 0)
    data = simulated()
    check(gw.fit("y ~ a * b", data, GRAPH, "durbin", lag_terms="a"), data, "a")


@pytest.mark.parametrize(
    ("terms", "name", "change"),
    [
        ("a * flag", "flag", ("flag", False, True)),
        ("a * kind", "kind[T.r]", ("kind", "p", "r")),
        ("a * C(code)", "C(code)[T.7]", ("code", 3, 7)),
        ("a * I(b > 0)", "I(b > 0)", ("b", -1, 1)),
        ("a + kind", "kind[T.q]", ("kind", "p", "q")),
    ],
)
def test_categories_change_from_their_base(terms, name, change):
    data = simulated()
    fit = gw.fit(f"y ~ {terms}", data, GRAPH, "durbin")
    check(fit, data, name, change)
    check(fit, data, "a")


@pytest.mark.parametrize("options", [{"effects": "twoway"}, {"regime": "regime"}])
def test_panels(options):
    data = simulated(periods=3, rho=(0.5, 0.2))
    fit = gw.fit("y ~ a * b", data, GRAPH, "durbin", time="time", **options)
    check(fit, data, "a", w=np.kron(np.eye(3), W))


def test_households_change_together():
    data = simulated(households=np.arange(N) % 4 + 1, sigma_group=1)
    fit = gw.fit("y ~ a * b", data, GRAPH, grouped=True)
    check(fit, data, "a", rows=lambda v: np.bincount(data.index, v) / np.bincount(data.index))


def test_every_way_to_write_a_curve_gives_the_same_impacts():
    data = simulated()
    tables = [
        gw.fit(f"y ~ {terms}", data, GRAPH, "durbin").marginal_impacts()
        for terms in (
            "a + I(a**2) + I(a**3)",
            "poly(a, 3)",
            "bs(a, df=3)",
            "scale(a) + I((a - mean(a))**2) + I((a - 10)**3)",
        )
    ]
    for table in tables[1:]:
        close(table.loc["a"].iloc[:, :2], tables[0].loc["a"].iloc[:, :2], 1e-5)


def test_jumps_add_nothing_and_a_cusp_leaves_a_blank():
    data = simulated().assign(a=lambda d: (d["a"] - 0.8).clip(0).round(1))
    fit = gw.fit("y ~ a + I(a == 0) + I(a > 0.5)", data, GRAPH)
    close(fit.marginal_impacts().loc["a"], fit.impacts().loc["a"], 1e-5)
    assert gw.fit("y ~ sqrt(a)", data, GRAPH).marginal_impacts().isna().all(axis=None)


def test_a_variable_that_the_effects_absorb_has_no_marginal_impact():
    data = simulated(periods=3).assign(fixed=lambda d: d.index % 5)
    fit = gw.fit("y ~ a + a:fixed", data, GRAPH, time="time")
    assert list(fit.marginal_impacts().index.unique(0)) == ["a"]


def test_they_are_printed_first_where_terms_move_together():
    data = simulated()
    curved, straight = (gw.fit(f"y ~ {t}", data, GRAPH) for t in ("a + I(a**2)", "a + kind"))
    assert straight.marginal_impacts().equals(straight.impacts())
    assert "marginal" not in straight.summary()
    assert curved.summary().index("marginal impact") < curved.summary().index("I(a ** 2), direct")
    assert curved.to_dict()["marginal_impacts"]["a"]["total"]["estimate"] == pytest.approx(
        curved.marginal_impacts().loc[("a", "total"), "estimate"]
    )
