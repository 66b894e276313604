"""Learned weights against a literal dense likelihood. The outcomes are simulated."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import optimize, stats
from support import dense, graph_of, grid, noted, standardised

import geospatial_w as gw
from geospatial_w.models.spec import MODELS, OPTIONS, Spec, options_of
from geospatial_w.selection.learning import estimation, links, regions, traits, wording
from geospatial_w.weights.builder import Builder

pytestmark = pytest.mark.filterwarnings("ignore::geospatial_w.DataWarning")
TRAITS = "size:mass,same:kind"


@cache
def world(periods=1, truth=(1.0, 0.5), rho=0.6, seed=1):
    """A grid whose last square is an island, its data, b_ij and each trait's t_ij."""
    rng = np.random.default_rng(seed)
    areas = grid(8, 8) if periods == 1 else grid(5, 6)
    n = len(areas)
    areas.loc[areas.index[-1], "geometry"] = shapely.box(20, 20, 21, 21)
    areas = areas.assign(mass=rng.lognormal(size=n), kind=rng.choice(["a", "b"], n))
    b = dense(noted(gw.contiguity, areas)[0], areas.index)
    kind = areas["kind"].to_numpy(str)
    t = np.array([np.tile(areas["mass"], (n, 1)), np.where(kind[:, None] == kind, np.e, 1)])
    w = weights_at(b, t, truth)
    spread = np.linalg.inv(np.eye(n) - rho * w)
    x = rng.normal(size=(n, periods))
    y = spread @ (3 + x + w @ x + 0.5 * spread @ rng.normal(size=(n, periods)))
    columns = {"y": y.T.ravel(), "x": x.T.ravel(), "t": np.repeat(np.arange(periods), n)}
    return areas, pd.DataFrame(columns, np.tile(areas.index, periods)), b, t


def weights_at(b, t, exponents):
    return standardised(b * np.prod(t ** np.reshape(exponents, (-1, 1, 1)), axis=0))


class Literal:
    """Every matrix in full, and a dummy for each effect. A place is exponents, rho and lambda."""

    def __init__(self, data, b, t, model, effects="none"):
        self.b = b
        self.t = t
        self.parts = MODELS[model]
        self.y = data["y"].to_numpy()
        self.x = data[["x"]].to_numpy()
        self.periods = len(data) // len(b)
        self.others = [np.ones((len(data), 1))]
        if self.parts.wy or self.parts.wx:
            self.others.append(np.tile(b.sum(axis=1) == 0, self.periods)[:, None])
        if effects in ("unit", "twoway"):
            self.others.append(np.tile(np.eye(len(b)), (self.periods, 1)))
        if effects in ("time", "twoway"):
            self.others.append(np.repeat(np.eye(self.periods), len(b), axis=0))

    def __call__(self, place, beta=None):
        k = len(self.t)
        w = np.kron(np.eye(self.periods), weights_at(self.b, self.t, place[:k]))
        a = np.eye(len(w)) - (place[k] * w if self.parts.wy else 0)
        b = np.eye(len(w)) - (place[-1] * w if self.parts.error else 0)
        x = np.hstack([self.x, *([w @ self.x] if self.parts.wx else []), *self.others])
        if beta is None:
            beta = np.linalg.lstsq(b @ x, b @ a @ self.y, 1e-10)[0]
        errors = b @ (a @ self.y - x @ beta)
        densities = stats.norm.logpdf(errors, 0, np.sqrt(np.mean(errors**2)))
        return densities.sum() + np.linalg.slogdet(b @ a)[1]

    def best(self, start, held=()):
        free = [place for place in range(len(start)) if place not in held]

        def filled(values):
            place = np.array(start, float)
            place[free] = values
            return place

        bounds = [(-5, 5) if place < len(self.t) else (-0.999, 0.999) for place in free]
        found = optimize.minimize(
            lambda values: -self(filled(values)), np.take(start, free), bounds=bounds, tol=1e-11
        )
        return filled(found.x), -found.fun


def hessian(function, point, step=1e-3):
    steps = step * np.eye(len(point))
    signs = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    return np.array(
        [
            [sum(s * z * function(point + s * i + z * j) for s, z in signs) for j in steps]
            for i in steps
        ]
    ) / (4 * step**2)


@cache
def learned(model, effects=None):
    areas, data, *_ = world(4 if effects else 1)
    panel = {"time": "t", "effects": effects} if effects else {}
    return gw.learn_weights(
        "y ~ x", data, "queen", model, traits=TRAITS, areas=areas, engine="sparse", **panel
    )


def place_of(result):
    spatial = result.fit.coefficients[result.fit.spatial_terms]
    return np.append(result.exponents["estimate"], spatial)


@pytest.mark.parametrize(
    ("model", "effects"),
    [
        *[(model, None) for model in ("lag", "error", "durbin", "sdem", "slx", "sac")],
        *[("lag", "unit"), ("error", "twoway"), ("durbin", "twoway"), ("sdem", "time")],
    ],
)
def test_the_top_and_its_curvature_are_those_of_the_dense_likelihood(model, effects):
    _, data, b, t = world(4 if effects else 1)
    literal = Literal(data, b, t, model, effects)
    result = learned(model, effects)
    place = place_of(result)
    assert result.loglik == pytest.approx(literal(place), abs=1e-6)
    covariance = np.linalg.inv(-hessian(literal, place))
    slopes = [(literal(place + h) - literal(place - h)) / 2e-5 for h in 1e-5 * np.eye(len(place))]
    assert np.abs(covariance @ slopes).max() < 1e-3  # Newton's step from there
    if effects in ("unit", "twoway"):
        covariance *= 4 / 3
    errors = np.sqrt(covariance.diagonal()[:2])
    assert result.exponents["std_error"].to_numpy() == pytest.approx(errors, rel=2e-3)
    assert dense(result.weights) == pytest.approx(weights_at(b, t, place[:2]))


def test_intervals_and_tests_come_from_the_profile():
    literal = Literal(*world()[1:], "durbin")
    result = learned("durbin")
    row = result.exponents.iloc[0]

    def ratio(exponent):
        return 2 * (result.loglik - literal.best([exponent, 0, 0.5], held=[0])[1])

    assert [ratio(row.lower), ratio(row.upper)] == pytest.approx([3.8415] * 2, abs=0.02)
    assert row.p_value == pytest.approx(stats.chi2.sf(ratio(0), 1), rel=1e-3)
    assert row.p_value_one == pytest.approx(stats.chi2.sf(ratio(1), 1), rel=1e-3)
    assert result.base_loglik == pytest.approx(literal.best([0, 0, 0.5], held=[0, 1])[1])
    assert result.profile()[1.0] == pytest.approx(result.loglik - ratio(1) / 2)


def test_errors_of_coefficients_and_impacts_allow_for_the_exponents():
    """What they gain over a fit with W given is what the joint Hessian adds to its own block."""
    _, data, b, t = world()
    literal = Literal(data, b, t, "durbin")
    result = learned("durbin")
    fit = result.fit
    given = gw.fit("y ~ x", data, result.weights, "durbin", engine="sparse")
    terms = ["rho", "x", "W_x", "Intercept", "island"]
    point = np.append(result.exponents["estimate"], fit.coefficients[terms])
    information = -hessian(lambda p: literal(p[:3], p[3:]), point)
    added = np.linalg.inv(information)
    added[2:, 2:] -= np.linalg.inv(information[2:, 2:])
    gained = (fit.covariance - given.covariance).loc[terms, terms]
    assert gained.to_numpy() == pytest.approx(added[2:, 2:], rel=0.02, abs=1e-6)

    def impacts(p):
        w = weights_at(b, t, p[:2])
        effects = np.linalg.solve(np.eye(len(w)) - p[2] * w, p[3] * np.eye(len(w)) + p[4] * w)
        return np.array([effects.trace(), effects.sum() - effects.trace(), effects.sum()]) / len(w)

    slopes = np.array([(impacts(point + h) - impacts(point - h)) / 2e-5 for h in 1e-5 * np.eye(7)])
    for table in ("impacts", "marginal_impacts"):
        ours, theirs = (getattr(own, table)()["std_error"].to_numpy() for own in (fit, given))
        assert ours**2 - theirs**2 == pytest.approx(np.diag(slopes.T @ added @ slopes), rel=0.02)
    assert fit.aic == pytest.approx(given.aic + 4)


@pytest.mark.parametrize("model", ["lag", "error"])
def test_the_held_out_gain_follows_its_definition(model):
    _, data, b, t = world()
    result = learned(model)
    gains = []
    for region in (1, 2):
        inside = (result.regions == region).reindex(data.index).to_numpy()
        own, rest = (
            Literal(data[rows], b[rows][:, rows], t[:, rows][:, :, rows], model)
            for rows in (inside, ~inside)
        )
        elsewhere, _ = rest.best([0, 0, 0.5])
        gains.append(own.best(elsewhere, [0, 1])[1] - own.best([0, 0, 0.5], [0, 1])[1])
    assert result.held_out["gain"].to_numpy() == pytest.approx(gains, abs=5e-3)
    assert result.held_out_gain == pytest.approx(sum(gains), abs=0.01)


def test_flipped_errors_move_the_gradient_as_in_the_dense_likelihood():
    _, data, b, t = world(4)
    result = learned("durbin", "twoway")
    place = place_of(result)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], len(b))
    flips = np.tile(signs, 4) - 1
    errors = result.fit.residuals.to_numpy()
    a = np.eye(len(data)) - place[2] * np.kron(np.eye(4), weights_at(b, t, place[:2]))
    flipped = data.assign(y=data["y"] + np.linalg.solve(a, flips * errors))
    literal = Literal(flipped, b, t, "durbin", "twoway")
    slopes = [(literal(place + h) - literal(place - h)) / 2e-5 for h in 1e-5 * np.eye(3)]
    likelihood = result._learning.optimum.optimizer.likelihood
    assert likelihood.gradient_changes(place, [signs])[0] == pytest.approx(slopes, abs=0.01)


def test_repeating_a_period_is_no_new_evidence_to_the_robust_error():
    areas, data, *_ = world()
    panel = pd.concat([data.assign(t=period) for period in range(9)])
    options = {"traits": TRAITS, "areas": areas, "time": "t", "effects": "none"}
    result = gw.learn_weights("y ~ x", panel, "queen", "durbin", **options)
    once = learned("durbin").exponents
    assert result.exponents["std_error"].tolist() == pytest.approx(once["std_error"] / 3, rel=1e-3)
    robust = ["robust_estimate", "robust_std_error"]
    pd.testing.assert_frame_equal(result.exponents[robust], once[robust], rtol=1e-3)
    assert "Report the robust estimate" in " ".join(result.cautions)


def test_sparse_factors_give_what_the_inverse_gives(monkeypatch):
    areas, data, *_ = world()
    before = learned("lag")
    monkeypatch.setattr(links, "_DENSE_UP_TO", 0)
    monkeypatch.setattr(links, "_FULL", 1)
    after = gw.learn_weights("y ~ x", data, traits=TRAITS, areas=areas)
    pd.testing.assert_frame_equal(after.exponents, before.exponents, rtol=1e-4)


def test_order_units_and_workers_change_nothing():
    from joblib import parallel_config

    areas, data, *_ = world()
    other = data.assign(y=1e4 * data["y"] + 1e6, x=data["x"] / 50 + 7).sample(
        frac=1, random_state=0
    )
    with parallel_config("threading"):
        result = gw.learn_weights(
            "y ~ x", other, "queen", "durbin", traits=TRAITS, areas=areas[::-1], n_jobs=2
        )
    pd.testing.assert_frame_equal(result.exponents, learned("durbin").exponents, rtol=1e-3)
    assert result.held_out_gain == pytest.approx(learned("durbin").held_out_gain, abs=1e-2)


def test_an_area_without_data_stays_in_the_learned_matrix():
    areas, data, b, t = world()
    result = gw.learn_weights("y ~ x", data.iloc[3:], traits=TRAITS, areas=areas)
    literal = Literal(data.iloc[3:], b[3:, 3:], t[:, 3:, 3:], "lag")
    assert result.loglik == pytest.approx(literal(place_of(result)))
    assert dense(result.weights) == pytest.approx(weights_at(b, t, place_of(result)[:2]))


def test_a_base_graph_with_values_and_no_shapes():
    areas, data, b, t = world()
    uneven = b * np.random.default_rng(0).uniform(0.5, 2, b.shape)
    table = data.join(areas.drop(columns="geometry"))
    result = gw.learn_weights("y ~ x", table, graph_of(uneven, areas.index), traits=TRAITS)
    assert result.loglik == pytest.approx(Literal(data, uneven, t, "lag")(place_of(result)))
    region = result.regions[areas.index].to_numpy()
    assert (b * (region[:, None] == region)).sum() > 0.8 * b.sum()


def test_the_traits_of_commuting_follow_their_definitions():
    areas = grid(3, 3)
    counts = np.random.default_rng(0).integers(0, 30, (9, 9)).astype(float)
    counts[0, 2:] = 0  # it sends nobody to a third place, as seen from its neighbour 1
    flows = gw.read_flows(pd.DataFrame(counts, areas.index, areas.index), areas=areas, rows="home")
    measured = traits.measure("similarity,commuters,exchange", Builder(areas, flows), "queen")
    for i, j, logs in zip(*measured.base.links()[:2], measured.logs, strict=True):
        ours, theirs = np.delete(counts[[i, j]], [i, j], axis=1)
        s = 1.0
        if ours.sum() and theirs.sum():
            s = np.abs(ours / ours.sum() - theirs / theirs.sum()).sum() / 2
        expected = [1 - s + 0.01, theirs.sum() + 1, 1 + counts[i, j] + counts[j, i]]
        assert np.exp(logs) == pytest.approx(expected)


@pytest.mark.parametrize(("crs", "km"), [("EPSG:32617", 0.001), ("EPSG:4326", 111.195)])
def test_borders_and_distances(crs, km):
    measured = traits.measure("border,distance", Builder(grid(2, 2, crs=crs)), "queen")
    border, distance = np.exp(measured.logs[:3].T)  # from the first square
    assert border - 1 == pytest.approx([km, km, 0], rel=1e-3)
    assert distance / distance[0] == pytest.approx([1, 1, np.sqrt(2)], rel=1e-3)


def test_without_dependence_there_is_a_caution_and_no_verdict():
    areas, data, *_ = world()
    noise = data.assign(y=np.random.default_rng(3).normal(size=len(data)))
    result = gw.learn_weights("y ~ x", noise, traits="size:mass", areas=areas)
    assert (result.verdict, result.recommended, result.meaning) == (None, "queen", [])
    assert "too little spatial dependence" in result.cautions[0]
    assert result.fit.cautions == result.cautions
    assert "No verdict" in result.summary()


def test_an_exponent_that_runs_away_gets_no_verdict():
    areas, data, *_ = world(truth=(40.0, 0.0))
    result = gw.learn_weights("y ~ x", data, "queen", "durbin", traits="size:mass", areas=areas)
    assert result.exponents["upper"].item() == np.inf
    assert result.to_dict()["exponents"]["size:mass"]["upper"] is None
    assert result.verdict is None
    assert "does not close" in " ".join(result.cautions)


@pytest.mark.parametrize(
    ("p_value", "of_flows", "gain", "matters", "advice"),
    [
        (0.001, 0.001, 3.0, True, "Use the learned weights."),
        (0.001, 0.001, -3.0, False, "Use queen."),
        (0.001, 0.001, np.nan, False, "Use queen."),
        (0.3, 0.3, 3.0, False, "Use queen."),
        (0.001, 0.4, 3.0, False, "Use the learned weights."),
        (0.001, None, 3.0, False, "Use the learned weights."),
    ],
)
def test_commuting_matters_only_if_it_is_significant_and_travels(
    p_value, of_flows, gain, matters, advice
):
    overall = wording.Evidence(0.001, p_value)
    of_flows = of_flows and wording.Evidence(of_flows, 0.001)
    text = wording.verdict(base="queen", overall=overall, of_flows=of_flows, gain=gain)
    assert ("commuting matters" in text.lower()) == matters
    assert advice in text


def test_regions_are_equal_and_compact():
    points = np.indices((12, 6)).reshape(2, -1).T.astype(float)
    cut = regions.compact_regions(points, 3)
    assert np.array_equal(cut, 1 + points[:, 0] // 4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"traits": "likeness"}, "Unknown trait"),
        ({"traits": "size:mass,size:mass"}, "each once"),
        ({"traits": "similarity"}, "needs commuting flows"),
        ({"traits": "size:mas"}, "Did you mean mass"),
        ({"traits": "size:less"}, "above zero"),
        ({"traits": "same:one"}, "same for all the neighbours"),
        ({"traits": "size:mass,size:square"}, "collinear"),
        ({"model": "ols"}, "Use --model lag"),
        ({"method": "gmm"}, "cannot be learned with --method"),
        ({"transform": "none"}, "row-standardised by definition"),
        ({"regions": 1}, "--regions cannot be 1"),
        ({"regions": "one"}, "names 1"),
    ],
)
@pytest.mark.usefixtures("flags")
def test_refusals(options, message):
    areas, data, *_ = world()
    areas = areas.assign(less=areas["mass"] - 1, one=1, square=areas["mass"] ** 2)
    with pytest.raises(gw.InputError, match=message):
        gw.learn_weights("y ~ x", data, areas=areas, **{"traits": TRAITS} | options)


def test_no_option_of_a_model_goes_unheeded():
    for name in OPTIONS.keys() - options_of("learn"):
        with pytest.raises(gw.InputError, match=name):
            estimation.check_spec(Spec("lag", **{name: "something"}))
    with pytest.raises(gw.InputError, match="random effects"):
        estimation.check_spec(Spec("lag", time="t", effects="random"))


@pytest.fixture(scope="module")
def mainland(nation, data):
    areas, flows = nation
    areas = areas[~areas.index.str[:2].isin(["02", "15", "60", "66", "69", "72", "78"])]
    areas = areas.drop(gw.contiguity(areas).isolates)
    poverty = gw.read_table(data / "attributes/PovertyEstimates.xls", areas=areas)
    return areas.assign(poverty=poverty["PCTPOVALL_2018"]), flows


@pytest.mark.parametrize(
    ("y", "w1", "exponent", "gain"),
    [
        ("log(Median_Household_Income_2018)", -22.2, 0.331, 8.76),
        ("poverty", -0.4, 0.485, 17.83),
        ("I(Unemployment_rate_2010 - Unemployment_rate_2007)", 21.1, 0.613, 34.61),
    ],
)
def test_the_nation_gives_the_figures_of_an_independent_prototype(mainland, y, w1, exponent, gain):
    areas, flows = mainland
    formula = f"{y} ~ log(Civilian_labor_force_2018) + Metro_2013"
    result = gw.learn_weights(formula, areas, "queen", "error", flows=flows)
    assert result.fit.n == 3106
    assert result.exponents["estimate"].item() == pytest.approx(exponent, abs=1e-3)
    assert result.loglik - result.base_loglik == pytest.approx(gain, abs=0.005)
    assert result.w1_loglik - result.base_loglik == pytest.approx(w1, abs=0.05)
    assert result.verdict.startswith("Commuting matters")
