from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import dense, graph_of, grid, noted, standardised

import geospatial_w as gw


def noise(rows, seed=0):
    areas = grid(rows, rows)
    return areas.assign(y=np.random.default_rng(seed).normal(size=len(areas))), gw.contiguity(areas)


def test_moments_are_those_of_every_arrangement():
    rng = np.random.default_rng(0)
    w, y = standardised(rng.random((6, 6)) * (1 - np.eye(6))), rng.normal(size=6)
    z = np.array(list(permutations(y - y.mean())))
    i = np.einsum("pi,ij,pj->p", z, w, z) / (z[0] @ z[0])
    c = 5 * (w * (z[:, :, None] - z[:, None]) ** 2).sum(axis=(1, 2)) / (12 * z[0] @ z[0])
    frame, graph = pd.DataFrame({"y": y}), graph_of(w, range(6))
    result = gw.moran(frame, "y", graph, permutations=20_000)
    for test, values in ((result.moran, i), (result.geary, c)):
        assert test.statistic == pytest.approx(values[0])
        assert test.z == pytest.approx((values[0] - values.mean()) / values.std())
        exact = 2 * min(np.mean(values >= values[0]), np.mean(values <= values[0]))
        assert test.p_permutation == pytest.approx(exact, abs=0.02)
    table = gw.lisa(frame, "y", graph, permutations=50_000).table
    for area in range(6):
        held = z[z[:, area] == z[0, area]]
        local = 5 * held[:, area] * (held @ w[area]) / (z[0] @ z[0])
        exact = min(1, 2 * min(np.mean(local >= local[0]), np.mean(local <= local[0])))
        assert table.loc[area, "statistic"] == pytest.approx(local[0])
        assert table.loc[area, "z"] == pytest.approx((local[0] - local.mean()) / local.std())
        assert table.loc[area, "p_value"] == pytest.approx(exact, abs=0.015)


def test_noise_is_flagged_at_the_stated_rate():
    areas, graph = noise(70)

    def flagged(**options):
        return (gw.lisa(areas, "y", graph, **options).table["cluster"] != "not significant").mean()

    assert flagged(correction="none") == pytest.approx(0.05, abs=0.012)
    assert flagged(correction="none", p_value="folded") == pytest.approx(0.10, abs=0.018)
    assert flagged() < 0.001


@pytest.mark.usefixtures("flags")
def test_one_small_cluster_survives_the_correction():
    areas, graph = noise(40)
    areas.loc[["01821", *graph.neighbors["01821"]], "y"] += 4
    assert gw.lisa(areas, "y", graph).table.loc["01821", "cluster"] == "high-high"
    assert "Raise --permutations" in noted(gw.lisa, areas, "y", graph, permutations=99)[1]


def test_ties_count_in_both_tails():
    areas = grid(10, 10).assign(y=np.isin(range(100), [11, 77]).astype(int))
    result = gw.lisa(areas, "y", gw.contiguity(areas), correction="none")
    assert result.counts["not significant"] == 100


def test_islands_and_missing_values_leave_the_statistics():
    areas, graph = noise(6)
    areas.loc[["01002", "01007", "01008"], "y"] = np.nan
    result, notes = noted(gw.lisa, areas, "y", graph)
    assert result.table.loc[["01001", "01002"], "cluster"].tolist() == ["island", "no data"]
    assert "01001 lost their neighbours" in notes
    rest = areas.dropna().iloc[1:]
    assert result.n == len(rest) == 32
    assert (
        gw.moran(areas, "y", graph).to_dict() == gw.moran(rest, "y", gw.contiguity(rest)).to_dict()
    )
    z, w = (rest["y"] - rest["y"].mean()).to_numpy(), standardised(dense(graph, rest.index))
    assert gw.moran(areas, "y", graph).moran.statistic == pytest.approx(z @ w @ z / (z @ z))


def test_order_arguments_and_random_state_do_not_matter(georgia):
    counties = georgia[0]
    legacy = gw.contiguity(counties).to_W()
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    shuffled = counties.sample(frac=1, random_state=np.random.default_rng(3))
    first = gw.lisa(counties, "PctPov", legacy).table
    pd.testing.assert_frame_equal(
        first, gw.lisa(shuffled, "PctPov", gw.contiguity(shuffled)).table.loc[first.index]
    )
    assert (
        gw.moran(counties, "PctEld", legacy).to_dict()
        == gw.moran(shuffled.reset_index(), "PctEld", legacy).to_dict()
    )
    assert legacy.transform == "O"
    assert (np.random.get_state()[1] == state).all()  # noqa: NPY002


def test_geoda_finds_the_same_clusters(georgia):
    import pygeoda

    counties = georgia[0]
    theirs = pygeoda.local_moran(
        pygeoda.queen_weights(pygeoda.open(counties.reset_index())),
        counties["PctPov"].tolist(),
        permutations=9999,
    )
    ours = gw.lisa(
        counties, "PctPov", gw.contiguity(counties), correction="none", p_value="folded"
    ).table
    np.testing.assert_allclose(ours["statistic"], theirs.lisa_values(), atol=1e-9)
    names = np.array([theirs.lisa_labels()[code].lower() for code in theirs.lisa_clusters()])
    clear = (ours["p_value"] - 0.05).abs() > 0.01
    assert (ours["cluster"] == names)[clear].all()


def test_weights_numbered_from_one_do_not_meet_a_row_counter():
    with pytest.raises(gw.InputError, match="counts from 0"):
        gw.moran(pd.DataFrame({"y": range(9)}), "y", gw.lattice_weights(3, 3))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (1.0, "constant"),
        (np.nan, "no value"),
        ("a", "finite numbers"),
        ([np.inf, *range(8)], "finite"),
    ],
)
def test_unusable_variables(values, message):
    areas = grid(3, 3).assign(y=values)
    for statistic in (gw.moran, gw.lisa):
        with pytest.raises(gw.InputError, match=message):
            statistic(areas, "y", gw.contiguity(areas))


def test_equal_weights_on_all_pairs_test_nothing():
    areas, _ = noise(4)
    with pytest.raises(gw.InputError, match="every arrangement"):
        gw.moran(areas, "y", gw.build_weights(areas, "all"))


@pytest.mark.parametrize(
    ("spec", "figures"),
    [
        ("queen", [0.3470676575, 4.471682911, 0.6302126703, -4.398212797]),
        ("w1", [0.3722492275, 4.377802596, 0.6043737657, -4.284263036]),
        ("w4", [0.3868016835, 4.148560809, 0.6025060796, -3.562781108]),
    ],
)
def test_florida_as_spdep_has_it(florida, spec, figures):
    r = gw.moran(
        florida[0],
        "Median_Household_Income_2018",
        gw.build_weights(florida[0], spec, flows=florida[1]),
    )
    np.testing.assert_allclose(
        [r.moran.statistic, r.moran.z, r.geary.statistic, r.geary.z], figures, atol=1e-9
    )


@pytest.mark.parametrize("transform", ["row", "none"])
def test_local_moran_and_its_moments_are_those_of_esda(transform):
    import esda

    counties, flows = gw.load_sample()
    graph = gw.build_weights(counties, "w3", flows=flows, transform=transform)
    table = gw.lisa(counties, "PctPov", graph, permutations=9, transform=transform).table
    peer = esda.Moran_Local(
        counties["PctPov"].to_numpy(), graph, transformation=graph.transformation, permutations=0
    )
    n = len(counties)
    assert table["statistic"].to_numpy() == pytest.approx(peer.Is)
    assert table["z"].to_numpy() == pytest.approx(
        (peer.Is * n / (n - 1) - peer.EIc) / peer.VIc**0.5
    )


def test_close_calls_get_more_draws_so_that_the_seed_hardly_matters():
    queen = gw.lattice_weights(30, 30, "queen")
    noise = np.random.default_rng(0).normal(size=900)
    y = np.linalg.solve(np.eye(900) - 0.8 * standardised(dense(queen)), noise)
    data = pd.DataFrame({"y": y}, queen.unique_ids)

    def moved(**options):
        classes = [gw.lisa(data, "y", queen, seed=s, **options).table["cluster"] for s in range(5)]
        return (pd.concat(classes, axis=1).nunique(axis=1) > 1).sum()

    assert 2 * moved() < moved(permutations=9_999)


def test_the_correction_is_scipy_s(georgia):
    table = gw.lisa(georgia[0], "PctPov", gw.contiguity(georgia[0]), permutations=99).table
    np.testing.assert_allclose(table["p_adjusted"], stats.false_discovery_control(table["p_value"]))
