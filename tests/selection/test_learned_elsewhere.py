"""Learned weights in fit, compare, files and the report; and redrawn flows."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from support import SAMPLE, dense, geow, geow_json

import geospatial_w as gw
from geospatial_w.core.flows import MARGIN_Z
from geospatial_w.selection.draws import redrawn

FORMULA = "PctPov ~ PctBlack + PctBach"


@cache
def world(true):
    counties, flows = gw.load_sample()
    graph = gw.build_weights(counties, true, flows=flows)
    return counties.join(gw.simulate(graph, beta=4, rho=0.6, seed=1)), flows


def test_compare_charges_for_the_exponent():
    data, flows = world("queen")
    result = gw.compare("y ~ x1", data, ["queen", "learned"], flows=flows)
    learned, queen = (result.ranking.loc[name] for name in ("learned", "queen"))
    assert learned.loglik >= queen.loglik and learned.probability < queen.probability
    assert learned.aic + 2 * learned.loglik == pytest.approx(queen.aic + 2 * queen.loglik + 2)

    # Against the likelihood averaged over a standard normal exponent, by quadrature.
    own = result.learned["learned"]
    profile = own._learning.optimum.profile
    grid = (
        own.exponents["estimate"].item()
        + np.linspace(-5, 5, 21) * own.exponents["std_error"].item()
    )
    heights = [profile(0, a).loglik - own.base_loglik - a**2 / 2 for a in grid]
    odds = np.trapezoid(np.exp(heights), grid) / np.sqrt(2 * np.pi)
    assert learned.probability / queen.probability == pytest.approx(odds, rel=0.1)


def test_a_result_of_learn_weights_competes_like_the_name():
    data, flows = world("w1")
    learned = gw.learn_weights("y ~ x1", data, flows=flows)
    by_result = gw.compare("y ~ x1", data, {"queen": gw.contiguity(data), "learned": learned})
    by_name = gw.compare("y ~ x1", data, ["queen", "learned"], flows=flows)
    pd.testing.assert_frame_equal(by_result.ranking, by_name.ranking, rtol=1e-5)
    assert by_name.verdict.startswith("The data favour learned")


def test_fit_and_learn_give_one_model():
    options = [*SAMPLE, FORMULA, "--robust", "--test", "PctBach = 0"]
    (fit,) = geow_json("fit", *options, "-w", "learned:similarity,border")["fits"]
    learned = geow_json("learn", *options, "--traits", "similarity,border")
    assert fit["learned"]["exponents"].keys() == learned["exponents"].keys()
    assert fit["errors"] == "robust" and "wald" in learned["fit"]["tests"]
    for term, row in learned["fit"]["coefficients"].items():
        assert fit["coefficients"][term] == pytest.approx(row, rel=1e-5)


def test_without_a_formula_the_remedy_is_named():
    refusal = geow("lisa", *SAMPLE, "--var", "PctPov", "-w", "learned", status=2).stderr
    assert "geow learn -o FILE" in refusal


def test_the_outcome_that_taught_a_file_gets_a_caution(tmp_path):
    geow("learn", *SAMPLE, FORMULA, "-o", tmp_path / "w.gwt")
    for variable, is_doubted in {"log(PctPov)": True, "PctBach": False}.items():
        answer = geow_json("moran", SAMPLE[0], "--var", variable, "-w", tmp_path / "w.gwt")
        assert any("learned from PctPov" in text for text in answer["cautions"]) == is_doubted


@pytest.mark.slow
def test_the_report_learns_when_it_has_flows_and_a_formula(tmp_path):
    data, flows = world("w1")
    options = {"flows": flows, "formula": "y ~ x1", "permutations": 99, "correction": "none"}
    report = gw.write_report(data, "y", tmp_path, dpi=10, **options)
    assert "learned" in report.comparison.ranking.index and "learned" not in report.morans
    assert "Commuting matters" in dict(report.findings["y ~ x1"])["How much does commuting matter?"]
    written = dense(gw.read_weights(tmp_path / "learned.gwt", areas=data), data.index)
    assert written == pytest.approx(dense(report.comparison.learned["learned"].weights, data.index))
    assert not any("learned from y" in text for text in report.cautions)


def test_a_redrawn_flow_has_its_count_and_its_margin():
    _, flows = gw.load_sample()
    flows = replace(flows, margins=flows.counts * 0.5 * MARGIN_Z)
    ratios = redrawn(flows, np.random.default_rng(0)).counts.data / flows.counts.data
    assert [ratios.mean(), ratios.std()] == pytest.approx([1, 0.5], abs=0.02)


@pytest.mark.slow
def test_draws_rebuild_only_what_rests_on_flows_and_follow_the_seed():
    data, flows = world("w1")
    flows = replace(flows, margins=flows.counts * 1.0)
    options = {"flows": flows, "draws": 4}
    names = ["queen", "w1", "w2", "learned"]
    result = gw.compare("y ~ x1", data, names, **options)
    ranking = result.ranking
    assert ranking["first_in_draws"].sum() == pytest.approx(1)
    assert ranking.loc["queen", "loglik_sd"] == pytest.approx(0, abs=1e-9)
    assert (ranking.loc[["w1", "learned"], ["loglik_sd", "rho_sd"]] > 0).all(axis=None)
    assert "corrects nothing" in result.summary() and not result.cautions

    streams = np.random.SeedSequence(12345).spawn(4)
    tables = [redrawn(flows, np.random.default_rng(stream)) for stream in streams]
    fits = [gw.fit("y ~ x1", data, gw.build_weights(data, "w1", flows=t)) for t in tables]
    assert ranking.loc["w1", "loglik_sd"] == pytest.approx(
        np.std([f.loglik for f in fits], ddof=1), 1e-4
    )
    learned = gw.learn_weights("y ~ x1", data, n_jobs=2, **options)
    afresh = gw.learn_weights("y ~ x1", data, flows=tables[0]).exponents["estimate"].item()
    assert learned.draws.loc[1, "similarity"] == pytest.approx(afresh, abs=1e-3)
    assert learned.exponents["draws_sd"].item() == pytest.approx(
        ranking.loc["learned", "similarity_sd"]
    )


def test_a_table_without_margins_states_its_count_model(tmp_path):
    bare = pd.read_csv(SAMPLE[2], dtype=str).filter(regex="^(?!.*(?i:moe|margin))")
    bare.to_csv(tmp_path / "bare.csv", index=False)
    given = [*SAMPLE[:2], tmp_path / "bare.csv", FORMULA]
    answer = geow_json("compare", *given, "-w", "queen", "-w", "w1", "--draws", "2")
    assert {"first_in_draws", "loglik_sd"} <= answer["ranking"][0].keys()
    assert "variance of a Poisson count" in " ".join(answer["cautions"])
    refusal = geow(
        "compare", *SAMPLE, FORMULA, "-w", "queen", "-w", "rook", "--draws", "2", status=2
    )
    assert "nothing here is built from them" in refusal.stderr


def test_learned_weights_that_lead_but_do_not_travel_are_not_the_ones_to_report():
    data, flows = world("w1")
    result = gw.compare("y ~ x1", data, ["queen", "learned"], flows=flows)
    learned = result.learned["learned"]
    losing = replace(learned, held_out=learned.held_out.assign(gain=-1.0))
    result = replace(result, learned={"learned": losing})
    assert result.ranking.index[0] == "learned" and losing.verdict.endswith("Use queen.")
    assert result.verdict.startswith("learned is set aside")
    assert "The data favour queen, with a posterior probability of over 99%" in result.verdict
    assert result.stability.endswith("those under queen.")


def test_a_matrix_that_this_outcome_taught_is_not_favoured_free_of_charge():
    data, flows = world("w1")
    taught = gw.learn_weights("y ~ x1", data, flows=flows).weights
    result = gw.compare("y ~ x1", data, {"queen": gw.contiguity(data), "file": taught})
    assert result.ranking.index[0] == "file"
    assert result.verdict.startswith("file is set aside: it was learned from this outcome")
    assert "The data favour queen" in result.verdict
