"""Places whose labels are marked, translated or set above their rows, in small made-up tables."""

import numpy as np
import pandas as pd
import pytest
from support import grid, noted

import geospatial_w as gw
from geospatial_w.errors import cautions_among

PLACES = ["Ash", "Birch", "Cedar", "Elm", "Fir"]
COUNTS = np.random.default_rng(0).integers(20, 90, (5, 5)) + 400 * np.eye(5, dtype=int)


def areas(ids=PLACES):
    return pd.DataFrame(index=pd.Index(ids, name="key"))


def line(*cells):
    return ",".join(map(str, cells))


def pairs(homes, works):
    rows = [(homes[i], works[j], count) for (i, j), count in np.ndenumerate(COUNTS)]
    return pd.DataFrame(rows, columns=["home", "work", "workers"])


@pytest.fixture
def saved(tmp_path):
    def from_lines(lines):
        (tmp_path / "t.csv").write_text("\n".join(lines), "utf-8")
        return tmp_path / "t.csv"

    return from_lines


@pytest.mark.usefixtures("flags")
def test_notes_on_a_layers_file_reach_python_as_warnings(tmp_path):
    grid(1, 2).assign(name=["Złotów", "Kęty"]).to_file(tmp_path / "a.shp", encoding="cp1250")
    (tmp_path / "a.cpg").unlink()
    with pytest.warns(gw.DataWarning, match="--encoding"):
        gw.read_areas(tmp_path / "a.shp")


def test_an_empty_layer_is_called_empty(tmp_path):
    (tmp_path / "a.geojson").touch()
    with pytest.raises(gw.InputError, match="is empty"):
        gw.read_areas(tmp_path / "a.geojson")


@pytest.mark.parametrize(
    ("outside", "wording"),
    [
        (["Oak"], "outside the areas. The only workplace there: Oak 0.3%. Leave"),
        (["Oak", "Yew"], "outside the areas. The largest workplaces there: Oak 0.3%, Yew 0.3%."),
    ],
)
def test_the_wording_of_outside_workplaces(outside, wording):
    leaving = pd.DataFrame({"home": "Ash", "work": outside, "workers": 10})
    table = pd.concat([pairs(PLACES, PLACES), leaving], ignore_index=True)
    assert wording in noted(gw.read_flows, table, areas=areas())[1]


def test_workplaces_that_are_no_homes_are_doubted_without_a_layer():
    flows, _ = noted(gw.read_flows, pairs(PLACES, [f"To {place}" for place in PLACES]))
    assert "none of its 5 homes" in "".join(cautions_among(flows.notes))


def test_a_misspelled_workplace_is_doubted_without_a_layer():
    flows, _ = noted(gw.read_flows, pairs(PLACES, [*PLACES[:4], "Fur"]))
    assert "Fir to Fur" in "".join(cautions_among(flows.notes))


def test_a_table_without_counts_says_so():
    with pytest.raises(gw.InputError, match="no column of counts"):
        gw.read_flows(pairs(PLACES, PLACES).drop(columns="workers"))


@pytest.mark.parametrize("count", ["2017", "2017 Persons"])
def test_a_column_goes_by_any_name_that_a_message_gave_it(saved, count):
    rows = [line(*row, 2 * row[2]) for row in pairs(PLACES, PLACES).to_numpy()]
    path = saved(["Von,Nach,2016,2017", "Von,Nach,Persons,Persons", *rows])
    flows, _ = noted(gw.read_flows, path, home="Von", work="Nach", count=count)
    assert flows.workers == 2 * COUNTS.sum()


@pytest.mark.parametrize("title", ["Commuters", "Commuters, by area, 2020"])
def test_commas_in_labels_and_footnotes_do_not_outvote_the_separator(saved, title):
    table = pairs([f"{p}, home (3)" for p in PLACES], [f"{p}, at work (6)" for p in PLACES])
    rows = [";".join(map(str, row)) for row in table.to_numpy()]
    footer = ["Notes:", "3;Revised, in part, in May.", "6;Rounded, as before, to ones."]
    path = saved([title, "Area, home;Area, work;Workers", *rows, *footer])
    flows, _ = noted(gw.read_flows, path, areas=areas())
    np.testing.assert_equal(flows.counts.toarray(), COUNTS)


def test_a_list_in_every_row_does_not_make_its_semicolons_the_separator(saved):
    path = saved(["area,routes,y", "Ash,1;2;3,4", "Birch,2;5;7,5", "Cedar,1;4;9,6"])
    assert noted(gw.read_table, path, id="area")[0]["y"].tolist() == [4, 5, 6]


def test_a_bar_in_every_label_is_no_separator(saved):
    path = saved(["area,y", "01001 | Ash,4", "01003 | Birch,5", "01005 | Cedar,6"])
    assert noted(gw.read_table, path, id="area")[0]["y"].tolist() == [4, 5, 6]


def test_footnote_marks_on_the_places_of_flows():
    table = pairs(["Ash (a)", *PLACES[1:]], [*PLACES[:4], "Fir*"])
    flows, notes = noted(gw.read_flows, table, areas=areas())
    np.testing.assert_equal(flows.counts.toarray(), COUNTS)
    assert "without their footnote marks" in notes


SHORT = ["350010", "350020", "350030", "350040", "350050"]
CHECKED = ["3500105", "3500204", "3500303", "3500402", "3500501"]


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        (SHORT, CHECKED),
        (CHECKED, SHORT),
        ([f"{code} {name}" for code, name in zip(SHORT, PLACES, strict=True)], CHECKED),
    ],
)
def test_codes_with_and_without_a_check_digit(theirs, ours):
    table = pd.DataFrame({"code": theirs, "y": range(5)})[::-1]
    joined, notes = noted(gw.read_table, table, id="code", areas=areas(ours))
    assert joined["y"][ours].tolist() == [0, 1, 2, 3, 4]
    assert "check digit" in notes
    flows, _ = noted(gw.read_flows, pairs(theirs, theirs), areas=areas(ours))
    np.testing.assert_equal(flows.counts.toarray(), COUNTS)


@pytest.mark.parametrize("parts", [["1"], ["1", "2", "3"]])
def test_a_digit_that_numbers_the_parts_of_areas_is_no_check_digit(parts):
    finer = [code + part for code in SHORT for part in parts]
    for theirs, ours in ((SHORT, finer), (finer, SHORT)):
        with pytest.raises(gw.InputError, match="no id in column"):
            gw.read_table(pd.DataFrame({"code": theirs, "y": 1}), id="code", areas=areas(ours))


def test_names_in_several_languages():
    ours = ["Ash/Esche", "Birch", "Ceder/Cedar", "Elm", "Fir", "Oak", "Yew"]
    theirs = ["Ash / Esche", "Birke / Birch", "Cedar/Ceder", "Elm/Fir", "Oak", "Oak/Pine", "Yew"]
    table = pd.DataFrame({"name": theirs, "y": range(7)})
    joined, _ = noted(gw.read_table, table, id="name", areas=areas(ours))
    assert joined["y"].to_dict() == {
        "Ash/Esche": 0,
        "Birch": 1,
        "Ceder/Cedar": 2,
        "Oak": 4,
        "Yew": 6,
    }


@pytest.mark.parametrize("layer", [None, areas()])
def test_numbered_columns_of_a_matrix(saved, layer):
    header = line("Home (1)", *(f"{place} ({k})" for k, place in enumerate(PLACES, 2)))
    path = saved([header, *(line(place, *row) for place, row in zip(PLACES, COUNTS, strict=True))])
    flows, _ = noted(gw.read_flows, path, rows="home", areas=layer)
    np.testing.assert_equal(flows.counts.toarray(), COUNTS)


def test_a_matrix_with_its_ids_on_the_right(saved):
    rows = [line(*row, place) for place, row in zip(PLACES, COUNTS, strict=True)]
    flows, _ = noted(gw.read_flows, saved([line(*PLACES, "home"), *rows]), rows="home")
    np.testing.assert_equal(flows.counts.toarray(), COUNTS)


def test_a_matrix_whose_places_head_their_rows(saved):
    lines = ["Moves", line("", *PLACES)]
    for place, row in zip(PLACES, COUNTS, strict=True):
        lines += [place, line(2015, *row), line(2010, *(row + 7))]
    path = saved([*lines, "", "Source:", "Made up"])
    with pytest.raises(gw.InputError, match="is a matrix"):
        noted(gw.read_flows, path)
    with pytest.raises(gw.InputError, match="home_label2 = 2015"):
        noted(gw.read_flows, path, rows="home")
    flows, _ = noted(gw.read_flows, path, rows="home", flows_where="home_label2 = 2015")
    np.testing.assert_equal(flows.counts.toarray(), COUNTS)


@pytest.mark.parametrize("corner", ["", "Area"])
def test_a_table_whose_areas_head_their_rows(saved, corner):
    lines = [line(corner, "jobs", "firms")]
    for k, place in enumerate(PLACES):
        lines += [line(place, "", ""), line(2015, 50 + k, 5), line(2010, 40 + k, 4)]
    table, _ = noted(gw.read_table, saved(lines), areas=areas(), where="label = 2010")
    assert table["jobs"].to_dict() == dict(zip(PLACES, range(40, 45), strict=True))
