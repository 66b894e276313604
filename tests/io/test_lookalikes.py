"""Cells, rows and columns that could pass for something else."""

import numpy as np
import pandas as pd
import pytest
from support import SAMPLE, SAMPLE_AREAS, SAMPLE_FLOWS, geow_json, grid, noted

import geospatial_w as gw
from geospatial_w.io.flows import reader as flow_reader


def saved(folder, text, name="t.csv"):
    (folder / name).write_text(text)
    return folder / name


def test_a_list_in_one_cell_makes_no_decimal_comma(tmp_path):
    path = saved(tmp_path, 'FIPS,share,notes\n1001,2.026,\n1003,2.135,"1,2"\n')
    assert gw.read_table(path)["share"].tolist() == [2.026, 2.135]


def test_a_spreadsheets_numbers_ignore_the_decimal_mark(tmp_path):
    frame = pd.DataFrame({"FIPS": [1001, 1003], "share": [3.125, 2.512], "text": ["1,5", "2,25"]})
    frame.to_excel(tmp_path / "t.xlsx", index=False)
    table = gw.read_table(tmp_path / "t.xlsx", decimal=",")
    assert table.to_numpy().tolist() == [[3.125, 1.5], [2.512, 2.25]]


def test_first_rows_without_values_are_data(tmp_path):
    path = saved(tmp_path, "name,state,rate\nA,FL,NA\nB,FL,:\nC,FL,1\nD,FL,2\n")
    assert list(gw.read_table(path, id="name").index) == list("ABCD")


def test_years_in_a_second_header_row(tmp_path):
    path = saved(tmp_path, "FIPS,Name,Income,Income\n,,2017,2018\n12001,A,1,2\n12003,B,5,6\n")
    assert gw.read_table(path)["Income 2018"].tolist() == [2, 6]


def test_edge_lists_with_odd_headers(tmp_path):
    assert gw.read_weights(saved(tmp_path, "A,B\nB,A\nB,C\nC,B\nA,C\n")).n_edges == 5
    weighted = gw.read_weights(saved(tmp_path, "weight,id1,id2\n5,1,2\n7,2,1\n9,1,3\n4,3,1\n"))
    assert weighted.adjacency["1", "3"] == 9


def test_short_distances_in_a_gwt_are_noticed(georgia, tmp_path):
    counties = georgia[0]
    xy = counties.bounds[["minx", "miny"]]
    pairs = gw.knn_weights(counties, 6).adjacency.index
    lines = [f"{a} {b} {np.hypot(*(xy.loc[a] - xy.loc[b])) / 9}\n" for a, b in pairs]
    path = saved(tmp_path, "0 159 layer GEOID\n" + "".join(lines), "w.gwt")
    assert "may be distances" in noted(gw.read_weights, path, areas=counties)[1]
    gw.write_weights(gw.inverse_distance_weights(counties, cutoff="80km"), path)
    assert "distances" not in noted(gw.read_weights, path, areas=counties)[1]


def test_flows_as_pandas_and_r_leave_them(georgia, tmp_path):
    counties, flows = georgia
    long = flows.to_frame()
    square = long.pivot(index="home", columns="work", values="workers").fillna(0)
    square.add_prefix("X").to_csv(tmp_path / "r.csv")
    square.assign(**{"Row Sum": square.sum(axis=1)}).to_csv(tmp_path / "margin.csv")
    for source, rows in (
        (tmp_path / "r.csv", "home"),
        (tmp_path / "margin.csv", "home"),
        (long.pivot(index="home", columns="work"), "home"),
        (long.groupby(["home", "work"])["workers"].sum(), None),
    ):
        found = gw.read_flows(source, areas=counties, rows=rows)
        pd.testing.assert_frame_equal(found.by_area(), flows.by_area())


def test_workplaces_under_other_ids_are_refused(georgia):
    counties, flows = georgia
    long = flows.to_frame()
    with pytest.raises(gw.InputError, match="0 of 159 areas occur as workplaces"):
        gw.read_flows(long.assign(work="county " + long["work"]), areas=counties)
    away, notes = noted(gw.read_flows, long[long["home"] != long["work"]], areas=counties)
    assert "commuters only" in notes and away.by_area()["pct_commuting"].isna().all()


def test_totals_and_repeats_under_split_codes(tmp_path):
    rows = "1,1,1,1,5\n1,1,1,2,3\n1,1,,Total,8\n1,2,1,1,4\n1,2,1,1,1\n"
    path = saved(tmp_path, "home_state,home_county,work_state,work_county,flow\n" + rows)
    flows, notes = noted(gw.read_flows, path)
    assert flows.workers == 13 and "1 row of totals" in notes and "repeated pair" in notes


@pytest.mark.usefixtures("flags")
def test_a_subgroup_is_not_taken_for_the_count(tmp_path):
    with pytest.raises(gw.InputError, match="--count"):
        gw.read_flows(saved(tmp_path, "home,work,total,car_commuters\nA,B,5,2\nB,A,4,1\n"))


def test_a_streamed_header_may_span_lines(tmp_path, monkeypatch):
    monkeypatch.setattr(flow_reader, "STREAM_BYTES", 10)
    path = saved(tmp_path, 'home,work,workers,"made\non"\n11,12,5,x\n12,11,4,x\n11,13,2,x\n')
    assert gw.read_flows(path).workers == 11


def test_a_crosswalk_for_one_of_two_tables(tmp_path):
    path = saved(tmp_path, "old,new,share\n13001,13001,0.5\n13001,13003,0.5\n")
    both = [SAMPLE_AREAS, "--flows", f"a={SAMPLE_FLOWS}", "--flows", f"b={SAMPLE_FLOWS}"]
    tests = ["--var", "PctPov", "-w", "w3@a", "-w", "w3@b"]
    answer = geow_json("moran", *both, *tests, "--crosswalk", f"a={path}")
    untouched = geow_json("moran", *SAMPLE, "--var", "PctPov", "-w", "w3")["results"][0]["moran"]
    assert [result["moran"] == untouched for result in answer["results"]] == [False, True]
    assert any("fit the layer without it" in note for note in answer["notes"])


def test_a_crosswalk_may_lead_to_towns_within_the_layers_counties():
    areas = grid(1, 2).set_axis(pd.Index(["09001", "09003"], name="GEOID"))
    old, new = ["0912008070", "0911037070"], ["0900108070", "0900337070"]
    table = pd.DataFrame({"home": old, "work": old[::-1], "workers": [5, 3]})
    flows = gw.read_flows(table, areas=areas, crosswalk=pd.DataFrame({"a": old, "b": new}))
    assert flows.counts.toarray().tolist() == [[0, 5], [3, 0]]


def test_ids_need_to_be_unique_only_in_the_chosen_states(tmp_path):
    layer = grid(1, 3).assign(NAME=["Lee", "Polk", "Lee"], STATEFP=["12", "12", "13"])
    layer.to_file(tmp_path / "a.gpkg")
    assert list(gw.read_areas(tmp_path / "a.gpkg", id="NAME", state="FL").index) == ["Lee", "Polk"]


@pytest.mark.parametrize("crs", ["EPSG:4087", "EPSG:4807", "ESRI:54030"])
def test_world_projections_give_true_lengths(georgia, crs):
    links = [gw.band_weights(a, "80km").n_edges for a in (georgia[0], georgia[0].to_crs(crs))]
    assert links[1] == pytest.approx(links[0], rel=0.005)
