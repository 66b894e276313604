"""`read_areas(flows=...)` gives the columns, notes and cautions of the command line's --flows."""

import subprocess
import sys
import warnings

import pandas as pd
import pytest
from support import SAMPLE_AREAS, SAMPLE_FLOWS, geow, geow_json, grid, noted

import geospatial_w as gw

COLUMNS = ["workers", "commuters", "pct_commuting"]


def from_command(column, *arguments):
    found = geow_json("lisa", *arguments, "--var", column, "--permutations", 9)
    return {area["id"]: area["value"] for area in found["areas"]}


@pytest.fixture
def layer(tmp_path):
    grid(2, 3).to_file(tmp_path / "layer.gpkg")
    return tmp_path / "layer.gpkg"


@pytest.fixture
def table():
    """In the k-th area 100 workers stay, and 10 k go to the next one."""
    ids = list(grid(2, 3).index)
    rows = [(home, home, 100) for home in ids]
    rows += [(home, ids[k % 6], 10 * k) for k, home in enumerate(ids, 1)]
    return pd.DataFrame(rows, columns=["home", "work", "workers"])


def assert_as_tabled(areas):
    assert list(areas["commuters"]) == [10, 20, 30, 40, 50, 60]
    assert list(areas["workers"]) == [110, 120, 130, 140, 150, 160]
    assert areas["pct_commuting"].iloc[-1] == 37.5


@pytest.mark.parametrize("column", COLUMNS)
def test_the_values_are_the_command_lines(column):
    areas, _ = noted(gw.read_areas, SAMPLE_AREAS, flows=SAMPLE_FLOWS)
    assert areas[column].to_dict() == from_command(column, SAMPLE_AREAS, "--flows", SAMPLE_FLOWS)


def test_every_kind_of_source_gives_the_same(layer, table, tmp_path):
    table.to_csv(tmp_path / "all.csv", index=False)
    table[:6].to_csv(tmp_path / "stay.csv", index=False)
    table[6:].to_csv(tmp_path / "go.csv", index=False)
    parts = [tmp_path / "stay.csv", tmp_path / "go.csv"]
    for flows in (table, str(tmp_path / "all.csv"), parts, gw.read_flows(table)):
        assert_as_tabled(noted(gw.read_areas, layer, flows=flows)[0])


def test_acs_flows_are_downloaded(site, georgia):
    areas, _ = noted(gw.read_areas, "census:2022", flows="acs:2020")
    pd.testing.assert_frame_equal(areas[COLUMNS], georgia[1].by_area(), check_names=False)


def test_flows_of_a_wider_layer_still_count_those_who_leave_it(georgia):
    areas, _ = noted(gw.read_areas, SAMPLE_AREAS, where="PctPov > 20", flows=georgia[1])
    assert len(areas) == 71
    pd.testing.assert_frame_equal(areas[COLUMNS], georgia[1].by_area().loc[areas.index])


def test_notes_are_the_command_lines_and_cautions_reach_results(layer, table, tmp_path):
    table[table["home"] != "01006"].to_csv(flows := tmp_path / "flows.csv", index=False)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        areas = gw.read_areas(layer, flows=flows)
    said = [str(warning.message) for warning in caught if warning.category is gw.DataWarning]
    assert said and len(said) == len(set(said))
    arguments = ["moran", layer, "--flows", flows, "--var", "pct_commuting"]
    printed = " ".join(geow(*arguments).output.split())
    assert [text for text in said if text not in printed] == []

    assert areas.loc["01006", "workers"] == 0 and pd.isna(areas.loc["01006", "pct_commuting"])
    result, _ = noted(gw.moran, areas, "pct_commuting", gw.contiguity(areas))
    assert any("No flows from 01006" in text for text in result.cautions)
    assert list(result.cautions) == geow_json(*arguments)["results"][0]["cautions"]


def test_reading_options_go_to_the_files_that_they_are_for(layer, table, tmp_path):
    data = tmp_path / "data.csv"
    data.write_text("GEOID|x\n" + "".join(f"0100{k}|{k}\n" for k in range(1, 7)))
    parts = [tmp_path / "stay.csv", tmp_path / "go.csv"]
    for part, rows in zip(parts, (table[:6], table[6:]), strict=True):
        rows.assign(label="Łódź").to_csv(part, sep="!", index=False, encoding="cp1250")
    sep = {"data.csv": "|", "stay.csv": "!", "go.csv": "!"}
    areas, notes = noted(gw.read_areas, layer, data=data, flows=parts, sep=sep, encoding="cp1250")
    assert_as_tabled(areas)
    assert list(areas["x"]) == [1, 2, 3, 4, 5, 6] and "UTF-8" not in notes


def test_the_crosswalk_is_applied_to_the_flows(layer, table, tmp_path):
    table.replace({"01006": "01999"}).to_csv(flows := tmp_path / "flows.csv", index=False)
    (crosswalk := tmp_path / "walk.csv").write_text("old,new\n01999,01006\n")
    areas, _ = noted(gw.read_areas, layer, flows=flows, crosswalk=crosswalk)
    assert_as_tabled(areas)
    expected = from_command("workers", layer, "--flows", flows, "--crosswalk", crosswalk)
    assert areas["workers"].to_dict() == expected


def test_a_crosswalk_for_the_data_leaves_flows_that_fit_alone(layer, table):
    data = pd.DataFrame({"GEOID": grid(2, 3).index, "x": range(6)})
    crosswalk = pd.DataFrame({"old": ["01001", "01002"], "new": ["01002", "01001"]})
    areas, notes = noted(gw.read_areas, layer, data=data, flows=table, crosswalk=crosswalk)
    assert_as_tabled(areas)
    assert "the crosswalk was not applied" in notes


def test_a_column_of_the_same_name_is_kept(layer, table):
    data = pd.DataFrame({"GEOID": grid(2, 3).index, "workers": 7})
    areas, _ = noted(gw.read_areas, layer, data=data, flows=table)
    assert set(areas["workers"]) == {7} and areas["pct_commuting"].iloc[-1] == 37.5


def test_several_tables_or_none_are_refused(georgia):
    for flows in ([], [georgia[1]], {"2020": georgia[1]}):
        with pytest.raises(gw.InputError, match="flows takes one table"):
            gw.read_areas(SAMPLE_AREAS, flows=flows)


def test_the_flow_readers_are_loaded_only_for_flows():
    code = (
        "import sys, geospatial_w as gw; gw.read_areas(sys.argv[1]); "
        "print([name for name in sys.modules if name.startswith('geospatial_w.io.flows.')])"
    )
    run = subprocess.run([sys.executable, "-c", code, SAMPLE_AREAS], capture_output=True, text=True)
    assert run.stdout.strip() == "['geospatial_w.io.flows.columns']", run.stderr
