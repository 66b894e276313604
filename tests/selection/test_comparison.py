import csv
import pickle

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from support import graph_of, noted

import geospatial_w as gw
from geospatial_w.selection import verdicts
from geospatial_w.selection.verdicts import NO_W

close = np.testing.assert_allclose


@pytest.fixture(scope="module")
def candidates(georgia):
    return {
        spec: gw.build_weights(georgia[0], spec, flows=georgia[1]) for spec in ("queen", "w1", "w3")
    }


def test_the_verdict_follows_the_evidence(candidates):
    strong = gw.compare("y ~ x1", gw.simulate(candidates["w3"], rho=0.7, beta=4), candidates)
    assert strong.verdict.startswith("The data favour w3")
    assert strong.ranking["loo_rmse"].idxmin() == "w3"
    assert len(gw.plot_comparison(strong)) == 4


@pytest.fixture(scope="module")
def far_reaching(georgia):
    return {spec: gw.build_weights(georgia[0], spec) for spec in ("queen", "knn:25", "idw")}


@pytest.mark.parametrize("rho", [0, 0.5])
def test_lags_that_vary_little_win_nothing(far_reaching, rho):
    winners = []
    for seed in range(5):
        data = gw.simulate(far_reaching["queen"], beta=[1, 1, 1], rho=rho, seed=seed)
        result = gw.compare("y ~ x1 + x2 + x3", data, far_reaching, "durbin")
        winners.append(result.ranking.index[0])
    assert winners == ["queen" if rho else NO_W] * 5


def test_dummies_for_regions_are_not_taken_for_dependence(georgia, far_reaching):
    centres = georgia[0].to_crs(5070).centroid
    region = 10 * pd.qcut(centres.x, 5, labels=False) + pd.qcut(centres.y, 5, labels=False)
    data = gw.simulate(far_reaching["queen"]).assign(region=region)
    ranking = gw.compare("y ~ x1 + C(region)", data, far_reaching).ranking
    assert ranking["loglik"].max() - ranking["loglik"][NO_W] > 3
    assert ranking["probability"][NO_W] * 10 > ranking["probability"].max()


def test_a_polynomial_is_compared_by_its_marginal_impacts(candidates):
    data = gw.simulate(candidates["w3"], rho=0.5)
    result = gw.compare("y ~ x1 + I(x1^2)", data, candidates)
    compared = result.estimates().xs("w3", level="weights")["estimate"]
    assert list(compared.index) == ["rho", "x1, direct", "x1, indirect", "x1, total"]
    assert list(compared)[1:] == list(result.fits["w3"].marginal_impacts()["estimate"])
    assert "I(x1^2)" not in result.stability


def test_the_model_without_spatial_terms_is_ranked_too(candidates):
    data = gw.simulate(candidates["w3"])
    result = gw.compare("y ~ x1", data, candidates, mix=True)
    assert "There is no W to choose." in result.verdict
    assert "share means nothing" in result.cautions[0]
    ols = gw.fit("y ~ x1", data, candidates["w3"], "ols")
    assert result.ranking.loc[NO_W, "aic"] == pytest.approx(ols.aic)
    assert [result.fits[name].loglik for name in result.ranking.index] == list(
        result.ranking["loglik"]
    )
    assert list(result.fits) == list(candidates)
    assert result.to_dict()["ranking"][0]["weights"] == NO_W
    assert pickle.loads(pickle.dumps(result.fits))[NO_W].model == "ols"
    assert len(gw.plot_comparison(result)[0].get_yticks()) == 3
    with pytest.raises(gw.InputError, match="name of its own"):
        gw.compare("y ~ x1", data, {NO_W: candidates["w1"], **candidates})


def ranked(**probabilities):
    names = [NO_W if name == "none" else name for name in probabilities]
    return pd.DataFrame({"probability": probabilities.values(), "loo_rmse": 1.0}, names)


@pytest.mark.parametrize(
    ("ranking", "verdict", "stability"),
    [
        (ranked(a=0.99, c=0.009, none=0.001), "favour a, with a", "those under a."),
        (
            ranked(a=0.6, b=0.391, c=0.009),
            "tell a and b apart",
            "where significant, under a and b,",
        ),
        (ranked(a=0.5, c=0.4, b=0.1), "has 50% and the next 40%", "5% changes for rho."),
        (ranked(a=0.8, none=0.19, b=0.01), "a and the model without", "5% changes for rho."),
        (ranked(none=0.6, c=0.39, a=0.01), "no W to choose", "keeps its significance"),
        (ranked(none=0.6, a=0.39, c=0.01), "under a is not ruled out", "those without spatial"),
        (ranked(none=0.95, a=0.05), "No candidate beats", "No matrix is in play"),
    ],
)
def test_only_the_models_in_play_count(ranking, verdict, stability):
    intervals = {"a": (0.1, 0.5), "b": (0.2, 0.4), "c": (-0.1, 0.3)}
    index = pd.MultiIndex.from_product([["rho"], intervals], names=["quantity", "weights"])
    estimates = pd.DataFrame(intervals.values(), index, ["lower", "upper"])
    assert verdict in verdicts.verdict(ranking)
    assert "predicts" not in verdicts.verdict(ranking)
    assert stability in verdicts.stability(ranking, estimates)


def test_a_better_predictor_out_of_play_is_named():
    ranking = ranked(a=0.99, b=0.01).assign(loo_rmse=[1.0, 0.9])
    assert verdicts.verdict(ranking).endswith("But b predicts left-out areas best.")


def test_equal_candidates_keep_the_order_given(georgia, candidates):
    queen = candidates["queen"]
    twins = {"a": queen, "b": gw.transform(queen, "spectral"), "c": gw.transform(queen)}
    for names in ("abc", "cba"):
        weights = {name: twins[name] for name in names}
        result = gw.compare("PctPov ~ PctBlack", georgia[0], weights)
        assert list(result.ranking.index) == [*names, NO_W]
        assert result.ranking["probability"].is_monotonic_decreasing


def test_each_fit_has_its_own_notes(georgia, candidates):
    looped = gw.union(candidates["w1"], graph_of(np.eye(159), georgia[0].index))
    data = georgia[0].assign(PctBach=georgia[0]["PctBach"].iloc[1:])
    weights = {"queen": candidates["queen"], "looped": looped}
    result = gw.compare("PctPov ~ PctBach", data, weights, "durbin")
    missing, loops = result.fits["looped"].notes
    assert result.fits["queen"].notes == result.fits[NO_W].notes == (missing,)
    assert result.notes == (missing, f"looped: {loops}")


def test_a_sweep_by_the_outcome_is_doubted(georgia, candidates):
    result = gw.sweep(
        "PctPov ~ PctBach", georgia[0], candidates["queen"], regime="PctPov", thresholds=[20]
    )
    assert "chosen by the outcome" in result.cautions[0]


@pytest.mark.parametrize(
    ("drawn", "options"),
    [
        ({"periods": 4}, {"time": "time"}),
        ({"households": 3, "sigma_group": 0.3}, {"grouped": True}),
        ({"periods": 3, "rho": (0.7, 0.4)}, {"time": "time", "regime": "regime"}),
        ({"lam": 0.3}, {"model": "sac"}),
    ],
)
def test_every_kind_of_model_can_be_compared(candidates, drawn, options):
    data = gw.simulate(candidates["w3"], **{"rho": 0.6, "beta": 4} | drawn)
    assert gw.compare("y ~ x1", data, candidates, **options).ranking["probability"]["w3"] > 0.99


def test_candidates_share_one_sample(georgia, candidates):
    fewer = gw.subset(candidates["w1"], georgia[0].index[5:])
    result, notes = noted(
        gw.compare, "PctPov ~ PctBlack", georgia[0], {"a": candidates["queen"], "b": fewer}
    )
    assert [fit.n for fit in result.fits.values()] == [154, 154]
    assert "common sample, 5 areas" in notes


def test_the_mix_and_its_interval(candidates):
    pair = {name: candidates[name] for name in ("queen", "w3")}
    data = gw.simulate(gw.mix(*pair.values(), 0.4), rho=0.7, beta=6, theta=1)
    result = gw.compare("y ~ x1", data, pair, "durbin", mix=True)
    mix = result.mix
    assert 0 < mix.lower < 0.4 < mix.upper < 1
    at = [
        gw.fit("y ~ x1", data, gw.mix(*pair.values(), a), "durbin").loglik
        for a in (mix.alpha, mix.lower, mix.upper, mix.alpha - 0.01, mix.alpha + 0.01)
    ]
    close(at[0] - np.array(at[1:3]), 1.9207, atol=0.01)
    assert at[0] > max(at[3:])
    assert f"{mix.alpha:.2f}" in gw.plot_mix(result).get_legend().get_texts()[1].get_text()


@pytest.mark.slow
def test_workers_change_no_number_and_lose_no_note(georgia, candidates):
    arguments = gw.compare, "PctPov ~ PctBlack", georgia[0], candidates, "gns"
    (alone, notes), (shared, relayed) = (noted(*arguments, n_jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(alone.ranking, shared.ranking, check_exact=True)
    assert notes == relayed != ""


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_numbers(georgia, candidates):
    distributed = pytest.importorskip("distributed")
    from joblib import Parallel, delayed

    def work():
        ranking = gw.compare("PctPov ~ PctBlack", georgia[0], candidates, n_jobs=-1).ranking
        draws = Parallel(-1)(
            delayed(lambda g, s: gw.simulate(g, rho=0.5, seed=s)["y"].sum())(candidates["w1"], s)
            for s in range(3)
        )
        return ranking.to_dict(), draws

    with parallel_config("sequential"):
        expected = work()
    cluster = distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, distributed.Client(cluster), parallel_config("dask"):
        assert work() == expected


def test_tables_keep_names_as_text(georgia, candidates, tmp_path):
    name = "=<b>a_1|&%"
    fit = gw.fit(
        f"PctPov ~ `{name}`", georgia[0].assign(**{name: georgia[0]["PctBlack"]}), candidates["w1"]
    )
    table = gw.regression_table({"<i>": fit, "two": fit})
    for extension in ("csv", "md", "tex", "html"):
        table.write(tmp_path / f"t.{extension}")
    assert "'" + name in [
        row[0] for row in csv.reader((tmp_path / "t.csv").read_text().splitlines())
    ]
    assert r"=&lt;b&gt;a\_1\|&amp;%" in (tmp_path / "t.md").read_text()
    assert r"=\textless{}b\textgreater{}a\_1\textbar{}\&\%" in (tmp_path / "t.tex").read_text()
    assert "<b>" not in (page := (tmp_path / "t.html").read_text())
    assert "<i>" not in page
    assert f"{fit.coefficients['rho']:.4f}***" in table.summary()


def test_dropping_islands_reaches_those_that_missing_data_make(georgia):
    counties = georgia[0].copy()
    specs = ("queen", "knn:3")
    graphs = {spec: gw.build_weights(counties, spec, islands="drop") for spec in specs}
    (walker,) = graphs["queen"].neighbors["13083"]  # Dade's only neighbour
    counties.loc[walker, "PctPov"] = np.nan

    kept, warned = noted(gw.fit, "PctPov ~ PctBach", counties, gw.contiguity(counties))
    assert kept.n == 158 and "a separate intercept" in warned

    ranked, notes = noted(gw.compare, "PctPov ~ PctBach", counties, graphs)
    assert "no neighbour has data: 13083" in notes
    rest = counties.drop([walker, "13083"])
    for spec in specs:
        alone = gw.fit("PctPov ~ PctBach", rest, graphs[spec])
        assert (ranked.fits[spec].n, ranked.fits[spec].loglik) == (157, pytest.approx(alone.loglik))
