"""Empirical-Bayes rates and Gi*, against spdep and against a known truth. Counts are simulated."""

import numpy as np
import pandas as pd
import pytest
from support import geow, geow_json, grid, noted, peer

import geospatial_w as gw

SPDEP = peer("rates")
AREAS = grid(6, 7).assign(**SPDEP["data"])
QUEEN = gw.contiguity(AREAS)


def lisa(data, variable, weights=QUEEN, **options):
    return gw.lisa(data, variable, weights, **{"permutations": 99, **options})


def hamlets(seed):
    """One risk everywhere, and a corner where very few people live."""
    areas = grid(20, 20)
    down, across = np.divmod(np.arange(400), 20)
    people = np.where((down < 5) & (across < 5), 300, 50_000)
    events = np.random.default_rng(seed).poisson(0.002 * people)
    return areas.assign(people=people, events=events, rate=(1e5 * events / people).round(2))


@pytest.mark.parametrize("events", ["events", "even"])
def test_rates_as_spdep_has_them(events):
    theirs = SPDEP["rates"][events]
    result = gw.moran(AREAS, events, QUEEN, population="people", permutations=0)
    assert result.moran.statistic == pytest.approx(theirs["moran"])
    np.testing.assert_allclose(result.table["value"], theirs["smoothed"])
    np.testing.assert_allclose(result.table["crude_rate"], AREAS[events] / AREAS["people"])
    local = lisa(AREAS, events, population="people").table[["statistic", "z"]]
    np.testing.assert_allclose(local * [42 / 41, 1], theirs["local"])
    spots = lisa(AREAS, events, population="people", statistic="getis-ord")
    np.testing.assert_allclose(spots.table["z"], theirs["gi_star"])


def test_sudden_infant_deaths(data):
    counties = gw.read_areas(data / "weights/sids2.shp")
    result = gw.moran(counties, "SID74", gw.contiguity(counties), population="BIR74")
    assert result.moran.statistic == pytest.approx(0.2487462, abs=1e-7)
    smoothed = result.table["value"][:3]
    np.testing.assert_allclose(smoothed, [0.001697297, 0.001705378, 0.001773087], atol=1e-9)


def test_equal_risks_are_rejected_at_the_stated_rate():
    areas = hamlets(0)
    graph = gw.contiguity(areas)
    counts = np.random.default_rng(1).poisson(0.002 * areas["people"], (30, 400))
    data = pd.DataFrame(counts.T, areas.index).add_prefix("e")
    names = list(data)
    data["people"] = areas["people"]

    def rejected(variables, **options):
        results = gw.moran(data, variables, graph, permutations=0, **options)
        return np.mean([result.moran.p_value < 0.05 for result in results.values()])

    assert rejected(names, population="people") < 0.15
    assert rejected([f"{name} / people" for name in names[:10]]) > 0.3


@pytest.mark.parametrize("variable", ["rate", "1000 * events / people"])
@pytest.mark.usefixtures("flags")
def test_a_crude_rate_is_doubted(variable):
    areas = hamlets(0)
    (caution,) = gw.moran(areas, variable, gw.contiguity(areas), permutations=0).cautions
    assert "--var events --population people" in caution


def test_a_rate_that_chance_hardly_moves_is_not_doubted():
    areas = hamlets(0)
    areas["events"] = (areas["people"] * np.linspace(0.1, 0.9, 400)).round()
    assert not gw.moran(areas, "events / people", gw.contiguity(areas), permutations=0).cautions


def test_a_true_excess_is_found_and_the_hamlets_are_not(tmp_path):
    areas = hamlets(0)
    block = [f"{1001 + 20 * down + across:05d}" for down in (14, 15, 16) for across in (14, 15, 16)]
    areas.loc[block, "events"] += 60
    areas.to_file(tmp_path / "a.geojson")
    found = geow_json("lisa", tmp_path / "a.geojson", "--var", "events", "--population", "people")
    clusters = pd.DataFrame(found["areas"]).set_index("id")["cluster"]
    assert (clusters[block[1::2]] == "high-high").all()  # the middles of its sides
    assert (clusters[areas["people"] == 300] == "not significant").all()


def test_empty_areas_are_named_and_left_out():
    areas = AREAS.copy()
    areas.loc["01010", ["people", "events"]] = 0
    result = lisa(areas, "events", population="people")
    assert "people is zero for 1 area, left out as having no rate: 01010." in result.notes
    assert result.table.loc["01010", "cluster"] == "no data"
    rest = areas.drop("01010")
    without = lisa(rest, "events", gw.contiguity(rest), population="people")
    pd.testing.assert_frame_equal(result.table.drop("01010"), without.table)
    assert "01010" in noted(gw.plot_choropleth, areas, "events", population="people")[1]


@pytest.mark.parametrize(
    ("variable", "population", "message"),
    [
        ("negative", "people", "--missing"),
        ("even - events", "people", "a change"),
        ("events", "0 * people", "No area has both"),
        ("people", "people", "constant"),
        ("events", ["people", "whole"], "2 populations for 1 variable"),
    ],
)
@pytest.mark.usefixtures("flags")
def test_what_is_no_rate_is_refused(variable, population, message):
    with pytest.raises(gw.InputError, match=message):
        gw.moran(AREAS, variable, QUEEN, population=population)


@pytest.mark.parametrize(
    ("variable", "population", "message"),
    [("events / 7.3", "people", "not whole numbers"), ("people", "even + 1", "exceeds")],
)
def test_columns_in_the_wrong_roles_are_doubted(variable, population, message):
    assert message in gw.moran(AREAS, variable, QUEEN, population=population).cautions[0]


@pytest.mark.parametrize("variable", ["whole", "negative"])
@pytest.mark.parametrize(("transform", "style"), [("none", "B"), ("row", "W")])
def test_gi_star_as_spdep_has_it(variable, transform, style):
    """esda loses the weights of whole numbers, and the sign under a negative mean."""
    result = lisa(AREAS, variable, statistic="getis-ord", transform=transform)
    np.testing.assert_allclose(result.table["z"], SPDEP["gi_star"][variable][style])


def test_gi_star_under_unequal_weights():
    weights = gw.build_weights(AREAS, "idw:2.4")
    result = lisa(AREAS, "whole", weights, statistic="getis-ord")
    np.testing.assert_allclose(result.table["z"], SPDEP["gi_star_by_distance"])


def test_hot_spots_share_the_test_of_lisa(georgia):
    counties = georgia[0]
    queen = gw.contiguity(counties)
    clusters = gw.lisa(counties, "PctPov", queen).table
    spots = gw.lisa(counties, "PctPov", queen, statistic="getis-ord").table
    pd.testing.assert_series_equal(spots["p_adjusted"], clusters["p_adjusted"])
    for cluster, spot in (("high-high", "hot spot"), ("low-low", "cold spot")):
        assert set(spots["cluster"][clusters["cluster"] == cluster]) == {spot}


def test_a_pit_among_peaks_is_no_hot_spot():
    areas = grid(9, 9).assign(y=np.random.default_rng(0).normal(size=81))
    graph = gw.contiguity(areas)
    areas.loc[list(graph.neighbors["01041"]), "y"] = 5
    areas.loc["01041", "y"] = -60
    result = gw.lisa(areas, "y", graph, statistic="getis-ord")
    assert result.table.loc["01041", "cluster"] == "not significant"
    assert any("Neither hot nor cold" in text and "01041" in text for text in result.notes)


def test_hot_spots_from_the_command_line(tmp_path):
    path = tmp_path / "a.geojson"
    AREAS.to_file(path)
    found = geow_json("lisa", path, "--var", "whole", "--statistic", "getis-ord")
    np.testing.assert_allclose([a["z"] for a in found["areas"]], SPDEP["gi_star"]["whole"]["B"])
    assert list(found["counts"])[:2] == ["hot spot", "cold spot"]
    assert "getis-ord" in geow("lisa", path, "--var", "whole", "--statistic", "g", status=2).stderr
