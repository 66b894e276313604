import cases
import numpy as np
import pytest
from support import SAMPLE, dense, geow_json, graph_of

import geospatial_w as gw
from geospatial_w.core.matrix import Matrix
from geospatial_w.models.lagged_intercept import share
from geospatial_w.models.lagged_terms import with_scaled_weights
from geospatial_w.models.preparation import prepare
from geospatial_w.models.spec import Spec

close = np.testing.assert_allclose
FORMULA = "PctPov ~ PctBach"


@pytest.fixture(scope="module")
def islands(georgia):
    """The sample, with three counties cut off."""
    counties = georgia[0]
    w = np.sign(dense(gw.contiguity(counties), counties.index))
    w[:3] = w[:, :3] = 0
    return counties.assign(alone=np.arange(159) < 3, links=w.sum(axis=1)), graph_of(
        w, counties.index
    )


@pytest.mark.parametrize(
    ("model", "options", "term"),
    [
        ("lag", {}, "island"),
        ("slx", {}, "island"),
        ("gs2sls", {}, "island"),
        ("error", {}, None),
        ("error", {"lag_intercept": True}, "island"),
        ("durbin", {"lag_intercept": False}, None),
        ("sdem", {"transform": "none"}, "W_Intercept"),
        ("lag", {"transform": "none"}, None),
        ("lag", {"transform": "none", "lag_intercept": True}, "W_Intercept"),
    ],
)
def test_which_models_get_which_term(islands, model, options, term):
    fit = gw.fit(FORMULA, *islands, model, **options)
    assert set(fit.coefficients.index) & {"island", "W_Intercept"} == ({term} if term else set())
    assert list(fit.impacts().index.unique("term")) == ["PctBach"]
    if term:
        options = options | {"lag_intercept": False}
        if model in ("slx", "sdem"):
            options["lag_terms"] = "PctBach"
        column = "alone" if term == "island" else "links"
        by_hand = gw.fit(f"{FORMULA} + {column}", *islands, model, **options)
        close(fit.tidy(), by_hand.tidy().rename({column: term}).loc[fit.tidy().index], 1e-5, 1e-9)


def test_a_users_own_dummy_or_name_is_respected(islands):
    counties, graph = islands
    assert "island" not in gw.fit(f"{FORMULA} + alone", counties, graph).coefficients
    clash = gw.fit("PctPov ~ island", counties.assign(island=counties["PctBach"]), graph)
    close(clash.coefficients, gw.fit(FORMULA, counties, graph).coefficients)


def test_a_model_without_the_term_has_a_caution_where_y_is_far_from_zero(islands):
    counties, graph = islands
    centred = counties.assign(PctPov=counties["PctPov"] - counties["PctPov"].mean())
    for options in ({"transform": "spectral"}, {"lag_intercept": False}):
        assert "origin of PctPov" in gw.fit(FORMULA, counties, graph, **options).cautions[0]
        assert "origin" not in " ".join(gw.fit(FORMULA, centred, graph, **options).cautions)
    assert "origin of PctBach" in gw.fit(FORMULA, *islands, "slx", lag_intercept=False).cautions[0]
    assert "origin" not in " ".join(gw.fit(FORMULA, counties, graph).cautions)


def test_likelihood_ratios_are_between_the_models_that_fit_gives(islands):
    fits = {m: gw.fit(FORMULA, *islands, m) for m in ("ols", "lag", "error", "durbin", "sac")}
    for larger, smaller, df in (
        ("lag", "ols", 2),
        ("durbin", "lag", 1),
        ("durbin", "error", 2),
        ("sac", "error", 2),
    ):
        expected = [2 * (fits[larger].loglik - fits[smaller].loglik), df]
        close(fits[larger].tests().loc[f"lr_{smaller}", ["statistic", "df"]], expected, 1e-6)


def test_candidates_can_share_their_terms(islands):
    counties, graph = islands
    graphs = {"cut": graph}
    graphs["queen"] = gw.build_weights(counties, "queen", transform="none")
    for transform, terms in (
        ("row", ["island"]),
        ("none", ["W_Intercept[cut]", "W_Intercept[queen]"]),
    ):
        spec = Spec.of("durbin", {"transform": transform})
        designs = share(
            {n: prepare(FORMULA, counties, Matrix.of(g), spec) for n, g in graphs.items()}
        )
        first, second = designs.values()
        mixed = with_scaled_weights(first, *[0.3 * first.w + 0.7 * second.w] * 2)
        assert first.names[3:] == second.names[3:] == mixed.names[3:] == terms
        close(first.x[:, 3:], second.x[:, 3:])
        assert mixed.spans(mixed.w.sum(axis=1))


def test_the_flags():
    for flags, present in (([], False), (["--lag-intercept"], True)):
        (fit,) = geow_json("fit", *SAMPLE, FORMULA, "--transform", "spectral", *flags)["fits"]
        assert ("W_Intercept" in fit["coefficients"]) == present
        assert bool(fit["cautions"]) != present


def test_the_nation_keeps_its_islands(nation):
    queen = gw.contiguity(nation[0])
    for model, rho in (("lag", 0.6726), ("durbin", 0.7227)):
        fit = gw.fit(cases.FLORIDA, nation[0], queen, model)
        assert (fit.n, fit.coefficients["rho"]) == (3141, pytest.approx(rho, abs=5e-5))
