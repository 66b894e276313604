import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import dense, graph_of, grid, noted

import geospatial_w as gw
from geospatial_w.weights import commuting


def literal(b, c, kind):
    """Equations 1 and 3 to 6, one pair at a time."""
    w = np.zeros(b.shape)
    for i, j in zip(*np.nonzero(b), strict=True):
        third = [k for k in range(c.shape[1]) if k not in (i, j)]
        from_i, from_j = c[i, third].sum(), c[j, third].sum()
        if from_i and from_j:
            s = sum(abs(c[i, k] / from_i - c[j, k] / from_j) for k in third) / 2
            w[i, j] = b[i, j] * (1 - s) * (np.exp(-s) if kind in ("w2", "w4") else 1)
            w[i, j] *= from_j if kind in ("w3", "w4") else 1
    return w


def flows_of(counts, ids, areas=None):
    home, work = np.nonzero(counts)
    names = np.array([*ids, *(f"far{k}" for k in range(counts.shape[1] - len(ids)))])
    table = pd.DataFrame({"home": names[home], "work": names[work], "workers": counts[home, work]})
    return gw.read_flows(table.sample(frac=1, random_state=0), areas=areas)


@given(st.integers(0, 10**6), st.sampled_from(commuting.KINDS), st.integers(3, 9))
def test_weights_follow_the_equations(seed, kind, n):
    rng = np.random.default_rng(seed)
    base = rng.random((n, n)) * (rng.random((n, n)) < 0.6) * (1 - np.eye(n))
    counts = rng.integers(1, 99, (n, n + 3)) * (rng.random((n, n + 3)) < 0.4) + 5 * np.eye(n, n + 3)
    ids = [f"0{k}" for k in rng.permutation(n)]
    ours = gw.commuting_weights(graph_of(base, ids), flows_of(counts, ids), kind, fallback="zero")
    np.testing.assert_allclose(dense(ours, ids), literal(base, counts, kind), atol=1e-10)


def test_chunks_do_not_change_the_result(georgia, monkeypatch):
    whole = gw.similarity(gw.contiguity(georgia[0]), georgia[1])
    monkeypatch.setattr(commuting, "_CHUNK_ENTRIES", 300)
    pd.testing.assert_frame_equal(whole, gw.similarity(gw.contiguity(georgia[0]), georgia[1]))


def test_an_area_without_commuters_keeps_its_base_row():
    areas = grid(1, 3)
    flows = flows_of(np.array([[9, 2, 0, 0], [0, 9, 0, 4], [0, 0, 9, 4]]), areas.index, areas)
    queen = gw.contiguity(areas)
    w1, notes = noted(gw.commuting_weights, queen, flows)
    assert dense(w1).tolist() == [[0, 1, 0], [0, 0, 1], [0, 1, 0]]
    assert "undefined on 2 links" in notes
    assert "(01001). They keep their base weights" in notes
    assert list(gw.commuting_weights(queen, flows, fallback="zero").isolates) == ["01001"]
    with pytest.raises(gw.InputError, match="undefined"):
        gw.commuting_weights(queen, flows, fallback="error")


def test_a_subset_keeps_the_workplaces_outside_it(georgia):
    counties, flows = georgia
    north = counties[counties.bounds["miny"] > 33.5].sample(frac=1, random_state=0)
    whole = gw.build_weights(counties, "w4", flows=flows, transform="none")
    for part in (north, north.reset_index()):
        ours = gw.build_weights(part, "w4", flows=flows, transform="none")
        np.testing.assert_allclose(dense(ours), dense(whole, north.index))


def test_labelled_tables_stand_side_by_side(georgia):
    counties, flows = georgia
    table = flows.to_frame()
    tables = {
        "2000": gw.read_flows(table.assign(workers=np.sqrt(table["workers"])), areas=counties),
        "2013": flows,
    }
    old, new = (dense(gw.build_weights(counties, f"w1@{y}", flows=tables)) for y in tables)
    np.testing.assert_allclose(new, dense(gw.build_weights(counties, "w1", flows=flows)))
    assert np.abs(old - new).max() > 0.01
    with pytest.raises(gw.InputError, match="w1@2000, w1@2013"):
        gw.build_weights(counties, "w1", flows=tables)


def test_size_and_flow_weights():
    areas = grid(1, 3).assign(people=[10, 20, 70])
    assert dense(gw.build_weights(areas, "size:people"))[1].tolist() == [0.125, 0, 0.875]
    flows = flows_of(np.array([[9, 2, 3, 7], [1, 9, 0, 4], [0, 5, 9, 4]]), areas.index, areas)
    assert dense(gw.flow_weights(areas, flows)).tolist() == [[0, 2, 3], [1, 0, 0], [0, 5, 0]]


ORANGE = {
    "w1": [0.0996150429, 0.1878962798, 0.1652338501, 0.1349139315, 0.1745551614, 0.2377857343],
    "w2": [0.0798713953, 0.1919329497, 0.1586111677, 0.1191716463, 0.1718982461, 0.2785145948],
    "w3": [0.0581258709, 0.1798993653, 0.0814322180, 0.2170609848, 0.1029494984, 0.3605320625],
    "w4": [0.0455157400, 0.1794678984, 0.0763408153, 0.1872508078, 0.0990122149, 0.4124125236],
}


@pytest.mark.parametrize("kind", ORANGE)
def test_orange_county(florida, kind):
    row = gw.build_weights(florida[0], kind, flows=florida[1]).adjacency["12095"].sort_index()
    assert list(row.index) == ["12009", "12069", "12097", "12105", "12117", "12127"]
    np.testing.assert_allclose(row, ORANGE[kind], atol=1e-10)
