import numpy as np
import pandas as pd
import pytest
from support import SAMPLE, geow, geow_json, graph_of, grid

import geospatial_w as gw
from geospatial_w.plots.agreement import AGREEMENT_COLOURS

SPECS = ("queen", "knn:4", "w3")
CLUSTERS = {"high-high", "low-low", "high-low", "low-high"}


@pytest.fixture(scope="module")
def graphs(georgia):
    return {spec: gw.build_weights(georgia[0], spec, flows=georgia[1]) for spec in SPECS}


@pytest.fixture(scope="module")
def results(georgia, graphs):
    return {spec: gw.lisa(georgia[0], "PctPov", graph) for spec, graph in graphs.items()}


def test_the_counts_are_those_of_the_single_maps(results):
    result = gw.agreement(results)
    rows = list(zip(*(own.table["cluster"] for own in results.values()), strict=True))
    flagged = [set(row) for row in rows if set(row) & CLUSTERS]
    assert result.holding == sum(len(row) == 1 for row in flagged) > 0
    assert result.depending == sum(len(row) > 1 for row in flagged) > 0
    assert result.counts["always low-low"] == flagged.count({"low-low"})
    assert result.counts["sometimes low-low"] == flagged.count({"low-low", "not significant"})
    assert result.counts.sum() == 159
    assert result.table["cluster_w3"].equals(results["w3"].table["cluster"])


def test_a_cluster_that_only_one_matrix_can_see():
    """One block is high. Six scattered areas are high too, and only the second W links them."""
    areas = grid(14, 14)
    block = np.array([14 * row + column for row in range(4) for column in range(4)])
    club = np.array([14 * row + column for row in (7, 12) for column in (2, 7, 12)])
    y = np.random.default_rng(1).normal(size=196) / 10
    y[[*block, *club]] += 5
    queen = gw.contiguity(areas)
    links = queen.sparse.toarray()
    links[club] = 0
    links[np.ix_(club, club)] = 1 - np.eye(6)
    graphs = {"queen": queen, "club": graph_of(links, areas.index)}
    results = {name: gw.lisa(areas.assign(y=y), "y", w) for name, w in graphs.items()}
    classes = gw.agreement(results).table["agreement"].to_numpy()
    assert set(classes[[15, 16, 29, 30]]) == {"always high-high"}
    assert set(classes[club]) == {"sometimes high-high"}


def test_one_matrix_under_two_names_and_row_orders_agrees_with_itself(georgia, graphs, results):
    backwards = gw.lisa(georgia[0].iloc[::-1], "PctPov", gw.contiguity(georgia[0]))
    result = gw.agreement({"a": results["queen"], "b": backwards})
    assert result.depending == 0 < result.holding


def test_an_island_under_one_matrix_is_no_change_of_cluster(georgia):
    counties = georgia[0].drop("13295")  # Dade's only neighbour
    with pytest.warns(gw.DataWarning):
        graphs = {spec: gw.build_weights(counties, spec) for spec in ("queen", "knn:4")}
        results = {s: gw.lisa(counties, "PctBach", w, alpha=0.01) for s, w in graphs.items()}
        result = gw.agreement(results)
    dade = result.table.loc["13083"]
    assert (dade["cluster_queen"], dade["agreement"]) == ("island", "not significant")
    assert any(text.startswith("queen: 1 island") for text in result.notes)


@pytest.mark.parametrize(
    ("rows", "variable", "options", "message"),
    [
        (159, "PctBach", {}, "other values"),
        (159, "PctPov", {"alpha": 0.1}, "different rules"),
        (150, "PctPov", {}, "other areas"),
    ],
)
def test_results_that_differ_in_more_than_w(georgia, results, rows, variable, options, message):
    counties = georgia[0].iloc[:rows]
    other = gw.lisa(counties, variable, gw.knn_weights(counties, 4), **options)
    with pytest.raises(gw.InputError, match=message):
        gw.agreement({"queen": results["queen"], "other": other})


def test_each_area_is_drawn_in_its_class(georgia, results):
    from matplotlib.colors import to_hex

    result = gw.agreement(results)
    counties = georgia[0].sort_values("PctBach")
    fills = gw.plot_agreement(counties, result).collections[0].get_facecolors()
    expected = result.table["agreement"][counties.index].map(AGREEMENT_COLOURS)
    assert list(map(to_hex, fills)) == expected.tolist()


def test_the_command(results, tmp_path):
    words = ["map", "agreement", *SAMPLE, "--var", "PctPov"]
    weights = [word for spec in SPECS for word in ("-w", spec)]
    expected = gw.agreement(results)
    answer = geow_json(*words, *weights, "-o", tmp_path / "a.csv")
    assert answer["counts"] == expected.counts.to_dict()
    assert answer["areas"][0]["clusters"].keys() == set(SPECS)
    table = pd.read_csv(tmp_path / "a.csv")
    assert table["agreement"].tolist() == expected.table["agreement"].tolist()
    answer = geow_json(*words, "--permutations", 99, "-o", tmp_path / "a.png")
    assert answer["weights"] == ["queen", "w1", "w2", "w3", "w4"]
    assert (tmp_path / "a.png").exists()
    refusal = geow(*words, "-w", "queen", "-o", tmp_path / "b.png", status=2)
    assert "two or more" in refusal.stderr


def test_a_rate_is_named_with_its_population(tmp_path):
    rate = ["--var", "round(PctFB * TotPop90 / 100)", "--population", "TotPop90"]
    options = [*SAMPLE, *rate, "--permutations", 99]
    geow("map", "agreement", *options, "-o", tmp_path / "a.svg")
    assert "among TotPop90" in (tmp_path / "a.svg").read_text()
    assert "standardised empirical-Bayes" in geow("moran", *options).stdout
