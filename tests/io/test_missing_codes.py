"""One treatment of "no value", and columns that one bad cell cannot turn. All data are made up."""

import numpy as np
import pandas as pd
import pytest
from support import geow_json, grid, noted

import geospatial_w as gw
from geospatial_w.core.numbers import suspect_codes
from geospatial_w.core.origin import Origin

AREAS = grid(4, 4)
RANKS = np.random.default_rng(0).uniform(size=16).round(4)
NAN = np.nan


@pytest.fixture
def column(tmp_path):
    """Read cells as the column y of a table: its values or why there are none, and what is said."""

    def read(cells, between=",", **options):
        rows = [f'{13001 + 2 * row}{between}"{cell}"' for row, cell in enumerate(cells)]
        (tmp_path / "t.csv").write_text("\n".join([f"FIPS{between}y", *rows]), "utf-8")
        table, notes = noted(gw.read_table, tmp_path / "t.csv", **options)
        origin = Origin.of(table)
        values = origin.unread.get("y") or pytest.approx(table["y"].tolist(), nan_ok=True)
        return values, notes, " ".join(origin.cautions_of(["y"]))

    return read


@pytest.mark.parametrize(
    "mark",
    [
        "Unreliable",
        "Suppressed",
        "Not Applicable",
        "withheld",
        "d",
        "F",
        "np",
        "[c]",
        ": bu",
        "..C",
        "<10",
        "…",
        "/",
        "(1)",
        "[2]",
        "-666666666.0",
        "-666666688",
    ],
)
def test_marks_are_missing_and_named(column, mark):
    values, notes, doubts = column(["4.5", mark, "5.1", "7"])
    assert values == [4.5, NAN, 5.1, 7]
    assert "count as missing in y" in notes and not doubts


@pytest.mark.parametrize(
    "cell", ["45*", "*45", "45 (p)", "45(r382)", "45[1]", "45 bu", "45\u00b9", "45\u2020", "45 1/"]
)
def test_a_footnote_mark_leaves_its_number(column, cell):
    values, notes, _ = column(["12", cell, "30"])
    assert values == [12, 45, 30] and "without their footnote marks" in notes


@pytest.mark.parametrize("cell", ["45 k", "4.5M", "45 bn", "4 (million)", "4O", "O", "4.5r", "abc"])
def test_scales_and_typos_are_named(column, cell):
    assert f"row 3: {cell!r} in column y" in column(["12", cell, "30"])[0]


def test_an_unknown_word_that_recurs_is_missing_with_a_caution(column):
    cells = ["4.5", "ukjent", "5.1", "ukjent", "7"]
    values, _, doubts = column(cells)
    assert values == [4.5, NAN, 5.1, NAN, 7] and "--missing 'ukjent'" in doubts
    assert column(cells, missing="ukjent")[2] == ""


def test_classes_stay_text():
    rows = pd.DataFrame({"FIPS": [1, 2, 3, 4], "a": list("ABAC"), "b": ["1 A", "1 B", "2 A", "3"]})
    table = noted(gw.read_table, rows.assign(c=list("12AB")))[0]
    assert table.iloc[1].tolist() == ["B", "1 B", "2"]


def test_parentheses(column):
    assert column(["1,200", "(1,350)", "(2)"])[0] == [1200, -1350, -2]
    assert column(["-4", "(12)", "9"])[0] == [-4, NAN, 9]
    values, _, doubts = column(["40", "(1)", "9"])
    assert values == [40, NAN, 9] and "taken for footnotes" in doubts
    values, _, doubts = column(["40", "(12)", "9"])
    assert values == [40, -12, 9] and "--missing '(12)'" in doubts


@pytest.mark.parametrize("stated", [False, True])
@pytest.mark.parametrize(("between", "group"), [(",", ","), ("\t", ","), (";", "."), (";", ",")])
def test_one_typo_does_not_turn_a_column(column, between, group, stated):
    cells = [cell.replace(",", group) for cell in ("58,343", "61,200", "47,10", "39,875")]
    decimal = ",.".replace(group, "") if stated else None
    assert f"row 4: {cells[2]!r}" in column(cells, between, decimal=decimal)[0]


def test_one_typo_does_not_turn_another_column(tmp_path):
    (tmp_path / "t.txt").write_text("FIPS\ta\tb\n1001\t2.026\t7\n1003\t2.135\t4,5\n")
    assert noted(gw.read_table, tmp_path / "t.txt")[0]["a"].tolist() == [2.026, 2.135]


def test_a_stray_zero_makes_no_code(column):
    assert column(["120", "045", "7"])[0] == [120, 45, 7]


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([*RANKS, -999], [-999]),
        ([*RANKS, -1, 9999], [-1, 9999]),
        ([*(RANKS * 1e6), -99], [-99]),
        ([*(RANKS - 0.5), -9999, -8888], [-9999, -8888]),
        ([*range(-1, 30)], []),
        ([*(RANKS * 900), 999], []),
        ([*(RANKS * 4000 - 2000), -999], []),
        ([0, 1, -1], []),
    ],
)
def test_which_numbers_look_like_codes(values, codes):
    assert suspect_codes(np.array(values, float)) == codes


@pytest.mark.parametrize("place", ["layer", "table"])
def test_a_lone_code_is_doubted_only_where_it_is_used(tmp_path, place):
    columns = pd.DataFrame({"sound": RANKS, "rank": [-999, *RANKS[1:]]}, AREAS.index)
    run = ["moran", tmp_path / "a.gpkg", "--permutations", 99]
    if place == "layer":
        AREAS.join(columns).to_file(tmp_path / "a.gpkg")
    else:
        AREAS.to_file(tmp_path / "a.gpkg")
        columns.to_csv(tmp_path / "t.csv")
        run += ["--data", tmp_path / "t.csv"]
    (doubt,) = geow_json(*run, "--var", "rank")["cautions"]
    assert "--missing -999" in doubt
    assert geow_json(*run, "--var", "sound")["cautions"] == []
    answer = geow_json(*run, "--var", "rank", "--missing", "-999")
    assert answer["cautions"] == [] and answer["results"][0]["n"] == 15


def test_a_frame_that_was_not_read_here_is_doubted_too():
    areas = AREAS.assign(y=[-666666666, *RANKS[1:]])
    result, _ = noted(gw.moran, areas, "y", gw.contiguity(areas), permutations=9)
    assert "-666666666 in column y" in result.cautions[0]


def test_a_layer_is_treated_as_a_table_is(tmp_path):
    layer = grid(1, 3).assign(
        income=[52000, -666666666, 48000],
        rate=["4.5", "Suppressed", "1,200.5"],
        state=["13", "13", "12"],
        zip=["01002", "N/A", "01003"],
    )
    layer.to_file(tmp_path / "a.gpkg")
    areas, notes = noted(gw.read_areas, tmp_path / "a.gpkg")
    np.testing.assert_equal(areas[["income", "rate"]].to_numpy()[1:], [[NAN, NAN], [48000, 1200.5]])
    assert areas[["state", "zip"]].equals(layer[["state", "zip"]])
    assert "missing in income, rate" in notes


def test_flow_counts_take_the_same_marks():
    counts = ["50", "d", "(1)", "Suppressed", "70*", "-666666666"]
    table = pd.DataFrame({"home": list("AAABBB"), "work": list("ABCABC"), "workers": counts})
    assert noted(gw.read_flows, table)[0].workers == 120
