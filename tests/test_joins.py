"""Frames that users build themselves, whose row numbers must never pass for ids."""

import numpy as np
import pandas as pd
import pytest
from support import SAMPLE_FLOWS, dense, grid, noted

import geospatial_w as gw


@pytest.fixture
def plain(georgia):
    """As geopandas reads it: a GEOID column, and a counter for an index."""
    return georgia[0].reset_index()


def test_flows_follow_the_id_column(georgia, plain):
    expected = gw.moran(georgia[0], "PctPov", gw.build_weights(georgia[0], "w1", flows=georgia[1]))
    flows = gw.read_flows(SAMPLE_FLOWS, areas=plain)
    resorted = plain.sort_values("PctBach").reset_index(drop=True)
    for frame, w1 in (
        (resorted, gw.build_weights(resorted, "w1", flows=flows)),
        (resorted, gw.build_weights(plain, "w1", flows=flows)),
        (plain, gw.commuting_weights(gw.contiguity(plain), gw.read_flows(SAMPLE_FLOWS))),
        (plain, gw.commuting_weights(gw.contiguity(plain[["geometry"]]), flows)),
        (georgia[0], gw.build_weights(resorted, "w1", flows=flows)),
    ):
        found = gw.moran(frame, "PctPov", w1).moran.statistic
        assert found == pytest.approx(expected.moran.statistic)


def test_row_numbers_are_not_state_codes(georgia, plain):
    with pytest.raises(gw.InputError, match="match no area"):
        gw.commuting_weights(gw.contiguity(plain[["geometry"]].iloc[:20]), georgia[1])


def test_a_file_names_areas_by_the_id_column(georgia, plain, tmp_path):
    part = plain.iloc[::-1].iloc[:60]
    gw.write_weights(gw.contiguity(part), tmp_path / "w.gal", areas=part)
    ids = list(part["GEOID"])
    found = gw.read_weights(tmp_path / "w.gal")
    assert (dense(found, ids) == dense(gw.contiguity(georgia[0].loc[ids]))).all()


@pytest.mark.parametrize("kind", [int, str])
def test_a_long_tables_row_numbers_do_not_beat_its_ids(kind):
    areas = grid(5, 5)  # 01001 to 01025, which are row numbers too in a table of 2,000
    graph = gw.contiguity(areas.set_axis(areas.index.astype(kind)))
    table = pd.DataFrame({"FIPS": np.arange(2000) + 500, "y": np.arange(2000) % 7})
    table = table[table["FIPS"] != 1001].reset_index(drop=True)
    expected = gw.moran(table.set_index("FIPS"), "y", graph).moran
    assert gw.moran(table, "y", graph).moran == expected
    with_total = pd.concat([table, pd.DataFrame({"FIPS": [0], "y": [1]})]).set_index("FIPS")
    assert gw.moran(with_total, "y", graph).moran == expected
    with pytest.raises(gw.InputError, match="not those of the weights"):
        gw.moran(table.rename(columns={"FIPS": "code"}).iloc[1:], "y", graph)


@pytest.mark.parametrize("reading", ["rows", "ids"])
def test_numbers_that_could_be_rows_or_ids(tmp_path, reading):
    ids = np.random.default_rng(0).permutation(16) + 1
    areas = grid(4, 4).set_axis(pd.Index(ids.astype(str), name="POLY_ID"))
    queen = dense(gw.contiguity(areas))
    order = np.arange(16) if reading == "rows" else np.argsort(ids)
    np.savetxt(tmp_path / "w.csv", queen[np.ix_(order, order)], "%d", ",")
    found, notes = noted(gw.read_weights, tmp_path / "w.csv", areas=areas)
    assert (dense(found) == queen).all() and f"taken for {reading}" in notes
