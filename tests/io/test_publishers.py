"""Habits of statistical offices, each in a small made-up table."""

import unicodedata

import numpy as np
import pandas as pd
import pytest
from support import geow, grid, noted

import geospatial_w as gw
from geospatial_w.core.origin import Origin

NAN = np.nan


@pytest.fixture
def read(tmp_path):
    def from_text(text, *ids, **options):
        (tmp_path / "t.csv").write_text(text, "utf-8")
        areas = pd.DataFrame(index=pd.Index(ids, name="key")) if ids else None
        return noted(gw.read_table, tmp_path / "t.csv", areas=areas, **options)

    return from_text


DASHED = "FIPS,y\n1001,40\n1003,-\n1005,1\n1007,...\n1009,25\n\nSource: made up\n"


@pytest.mark.parametrize(
    "legend",
    [
        '"-","Zero absoluto, sem arredondar."',
        "- Represents zero.",
        "\u2013 nil or rounded to zero (including null cells)",
        "Zeichen: - = nichts vorhanden; . = geheim",
    ],
)
def test_a_dash_is_zero_where_the_legend_says_so(read, legend):
    table, notes = read(DASHED + legend)
    np.testing.assert_equal(table["y"].to_numpy(), [40, 0, 1, NAN, 25])
    assert "as the table's legend says" in notes and not Origin.of(table).cautions_of(["y"])
    assert read(DASHED + legend, missing="-")[0]["y"].isna().sum() == 2


@pytest.mark.parametrize("legend", ["", "- Zero or not available", "- Zero rates were revised."])
def test_any_other_dash_is_missing_and_doubted_if_zeros_are_lacking(read, legend):
    def doubts(text, **options):
        table, _ = read(text + legend, **options)
        assert np.isnan(table["y"]["01003"])
        return Origin.of(table).cautions_of(["y"])

    assert "may stand for zero" in doubts(DASHED)[0]
    assert not doubts(DASHED, missing="-")
    assert not doubts(DASHED.replace(",1\n", ",0\n"))
    assert not doubts(DASHED.replace(",1\n", ",31\n"))


@pytest.mark.parametrize("sep", ["\t", ","])
@pytest.mark.usefixtures("flags")
def test_points_between_thousands_are_not_taken_for_fractions(read, sep):
    text = "area y\nAsh 2.935\nElm 975\nOak 1.200\nFir 412\n".replace(" ", sep)
    assert "--decimal" in Origin.of(read(text, id="area")[0]).unread["y"]
    assert read(text, id="area", decimal=",")[0]["y"].tolist() == [2935, 975, 1200, 412]


@pytest.mark.parametrize("where", [None, "area <> 'Nation'"])
def test_a_row_that_is_left_out_still_shows_the_decimal_mark(read, where):
    text = "area\ty\nNation\t1.100.500\nAsh\t600.200\nElm\t500.300\n"
    assert read(text, "Ash", "Elm", where=where)[0]["y"].tolist() == [600200, 500300]


def test_labels_in_the_first_row_of_each_group(read):
    rows = ["Ash,men,2019,1", ",,2020,2", ",women,2019,3", ",,2020,4"]
    rows += ["Elm,men,2019,5", ",,2020,6", ",women,2019,7", ",,2020,8"]
    text = "\n".join(["area,sex,year,y", *rows])
    assert list(read(text, "Ash", "Elm")[0].index) == ["Ash"] * 4 + ["Elm"] * 4
    table, _ = read(text, "Ash", "Elm", where="sex = 'women' AND year = 2020")
    assert table["y"].to_dict() == {"Ash": 4, "Elm": 8}


def test_groups_of_unequal_length(read):
    text = "year,area,y\n2019,Ash,1\n,Elm,2\n2020,Ash,3\n,Elm,4\n,Oak,5\n"
    table, _ = read(text, "Ash", "Elm", "Oak", where="year = 2020")
    assert table["y"].to_dict() == {"Ash": 3, "Elm": 4, "Oak": 5}


def test_other_blanks_stay_blank(read):
    table, _ = read("FIPS,a,b\n1001,5,1\n1003,,2\n1005,7,1\n1007,,2\n")
    assert table["a"].isna().sum() == 2
    table, _ = read("area,kind,y\nAsh,town,1\n,total,2\nElm,city,3\n,total,4\n", "Ash", "Elm")
    assert table["y"].to_dict() == {"Ash": 1, "Elm": 3}
    assert "rows without an id follow" in Origin.of(table).cautions_of(["y"])[0]


def test_areas_along_the_header(read):
    text = 'Measure,Nation,Ash,Elm,Oak\nPeople,"9,000","4,000","3,000","2,000"\nRate,2.5,1.5,x,3\n'
    table, notes = read(text, "Oak", "Ash", "Elm")
    assert table["People"].to_dict() == {"Ash": 4000, "Elm": 3000, "Oak": 2000}
    assert table["Rate"].dropna().to_dict() == {"Ash": 1.5, "Oak": 3}
    assert "its columns are areas" in notes


def test_the_lower_of_two_rows_names_the_columns(read):
    table, _ = read("Town,Year,Variable\nTown,Year,People\nAsh,2018,5\nElm,2018,7\n", "Ash", "Elm")
    assert list(table) == ["Year", "People"]


def test_names_match_whatever_their_typography(read):
    names = ["Do\u00f1a Ana", "O'Brien", "Live Oak", "Ash-Elm"]
    typed = [
        unicodedata.normalize("NFD", names[0]),
        "O\u2019Brien",
        "..Live\u00a0Oak",
        ".Ash\u2013Elm",
    ]
    text = "\n".join(["name,y", *(f"{name},{y}" for y, name in enumerate(typed))])
    assert read(text, *names)[0]["y"].to_dict() == dict(zip(names, range(4), strict=True))


@pytest.mark.usefixtures("flags")
def test_short_codes_are_found_only_if_scattered(read):
    codes = ["101", "147", "151", "360", "751"]
    text = "\n".join(["area;y", *(f"{code};{y}" for y, code in enumerate(codes, 1))])
    assert read(text, *codes)[0]["y"].to_dict() == dict(zip(codes, range(1, 6), strict=True))
    with pytest.raises(gw.InputError, match="--data-id"):
        read(text, *"12345")


def test_letters_before_a_code(read):
    text = "code,y\nGM0014,1\nWK001400,2\nGM1400,3\nGM0034,4\n"
    table, notes = read(text, "0014", "0034", "1400")
    assert table["y"].to_dict() == {"0014": 1, "1400": 3, "0034": 4} and "GM0014 were" in notes
    table, _ = read("code,y\n14,1\n1400,3\n", "GM0014", "GM1400", id="code")
    assert table["y"].to_dict() == {"GM0014": 1, "GM1400": 3}
    with pytest.raises(gw.InputError, match="no id in column"):
        read("row,y\n1,5\n2,6\n", "GM0001", "GM0002", id="row")


@pytest.mark.parametrize(
    "text",
    [
        "```\narea,y\nAsh,1\nElm,2\n```\n",
        "area,y\nAsh\0\0,1\nElm,2\n",
        "area,y\nAsh,1\nElm,2\nTotal,3\n",
    ],
)
def test_what_is_no_area_is_no_row(read, text):
    assert read(text, id="area")[0]["y"].to_dict() == {"Ash": 1, "Elm": 2}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("area,y\n,1\n,2\n", "column area is empty"),
        ('<?xml version="1.0"?>\n<Workbook>\n', "is XML"),
        ('CHARSET="ANSI";\nDATA=\n1 2;\n', "PC-Axis"),
    ],
)
def test_refusals(read, text, cause):
    with pytest.raises(gw.InputError, match=cause):
        read(text, id="area")


def test_a_lacking_column_recalls_what_was_guessed(tmp_path):
    grid(1, 2).to_parquet(tmp_path / "a.parquet")
    (tmp_path / "t.csv").write_text("Title\nFIPS,\u4eba\u53e3\n1001,5\n1002,6\n", "cp932")
    run = ["moran", tmp_path / "a.parquet", "--data", tmp_path / "t.csv", "--var", "\u4eba\u53e3"]
    message = geow(*run, status=2).stderr
    assert "--encoding" in message and "--header" in message and message.count("\n") == 1


def test_footnote_marks_on_ids(read):
    text = "name,y\nAsh (a),1\nElm*,2\nOak 1/,3\nFir\u00b2,4\nYew,5\nYew (b),6\nBox (part),7\n"
    table, _ = read(text, "Ash", "Elm", "Oak", "Fir", "Yew", "Box", id="name")
    assert table["y"].to_dict() == {"Ash": 1, "Elm": 2, "Oak": 3, "Fir": 4, "Yew": 5}


@pytest.mark.usefixtures("flags")
def test_two_tables_in_one_file(read):
    text = "FIPS,y\n1001,4\n1003,5\n\nTable 2\nFIPS,z\n1005,40\n1007,50\n"
    with pytest.raises(gw.InputError, match=r"another table from row 6.*--header"):
        read(text)
    assert read(text, header=1)[0].to_dict() == {"y": {"01001": 4, "01003": 5}}
    assert read(text, header=6)[0].to_dict() == {"z": {"01005": 40, "01007": 50}}


@pytest.mark.parametrize("between", ["Women\nFIPS,y\n", "Women,\n", "FIPS,y\n"])
def test_the_same_areas_under_several_headings(read, between):
    text = f"FIPS,y\n1001,4\n1003,5\n{between}1001,40\n1003,50\n1005,60\n"
    table, _ = read(text, "01001", "01003", "01005", where="block = 2")
    assert table["y"].to_dict() == {"01001": 40, "01003": 50, "01005": 60}


def test_a_header_on_every_page_makes_no_blocks(read):
    table, _ = read("FIPS,y\n1001,4\n1003,5\nFIPS,y\n1005,6\n")
    assert table.to_dict() == {"y": {"01001": 4, "01003": 5, "01005": 6}}


def test_a_short_row_is_named(read):
    assert "too few cells (3)" in read("FIPS,a,b\n1001,1,2\n1003,4\n1005,5,6\n")[1]


@pytest.mark.parametrize(
    ("cells", "values", "doubt"),
    [
        ("12,5;(4,5);7,1", [12.5, -4.5, 7.1], "mark uncertain values"),
        ("12,5;(4,5);-7,1", [12.5, 4.5, -7.1], "read as positive"),
        ("$12;($450);$7", [12, -450, 7], ""),
        ("4,5%;0,05;6%", [4.5, 0.05, 6], "a percentage and the other a fraction"),
        ("4,5%;5,5;0,6", [4.5, 5.5, 0.6], ""),
        ("4;#N/D;#WERT!", [4, NAN, NAN], ""),
    ],
)
def test_cells_with_two_meanings(read, cells, values, doubt):
    rows = [f"{1001 + place};{cell}" for place, cell in enumerate(cells.split(";"))]
    table, _ = read("\n".join(["FIPS;y", *rows]))
    np.testing.assert_equal(table["y"].to_numpy(), values)
    doubts = " ".join(Origin.of(table).cautions_of(["y"]))
    assert doubt in doubts and bool(doubt) == bool(doubts)


def test_a_heading_ends_with_the_group_above_it(read):
    text = ",Leaving,,,,Arriving,\n,Car,,Bus,,,\n,n,moe,n,moe,n,moe\n"
    table, _ = read(text + "Ash,40,4,30,3,90,9\nElm,50,5,20,2,80,8\n", "Ash", "Elm")
    assert list(table)[2:] == ["Leaving Bus n", "Leaving Bus moe", "Arriving n", "Arriving moe"]


def test_a_name_merged_down_three_rows(read):
    text = "Table 1\nRegion,People,Moved,,,\n,,Near,,Far,\n,,Same town,Next town,Inland,Abroad\n"
    table, _ = read(text + "Ash,400,4,30,3,9\nElm,500,5,20,2,8\n", "Ash", "Elm")
    assert list(table) == ["People", "Same town", "Next town", "Inland", "Abroad"]


def test_names_indented_with_an_ellipsis(read):
    table, _ = read("Place,y\nNORTH,12\n\u2026.Ash,5\n\u2026\u2026Elm,7\n", "Ash", "Elm")
    assert table["y"].to_dict() == {"Ash": 5, "Elm": 7}


def test_names_with_their_state(read):
    text = 'Area,y\n"Ash, Ohio",1\n"Elm, Ohio",2\n"Oak, Ohio",3\n'
    table, notes = read(text, "Ash", "Elm", "Oak", id="Area")
    assert table["y"].to_dict() == {"Ash": 1, "Elm": 2, "Oak": 3}
    assert "'Ash, Ohio' were read as 'Ash'" in notes
    with pytest.raises(gw.InputError, match="no id in column Area"):
        read(text + '"Ash, Iowa",4\n', "Ash", "Elm", "Oak", id="Area")
    with pytest.raises(gw.InputError, match="no id in column Area"):
        read(text, "Ash", "Elm", "Oak", "Fir", "Yew", id="Area")


def test_codes_filled_out_with_zeros(read):
    text = "Kod,y\n0000000,9\n0200000,1\n0201000,7\n1000000,2\n2000000,3\n"
    table, notes = read(text, "02", "10", "20", id="Kod")
    assert table["y"].to_dict() == {"02": 1, "10": 2, "20": 3}
    assert "'0200000' were read as '02'" in notes


def test_sheets_that_share_only_a_row_outside_the_layer(tmp_path):
    sheets = {"N": ["Ash", "Elm"], "S": ["Oak", "Fir"], "E": ["Yew", "Box"], "W": ["Yew", "Bay"]}
    with pd.ExcelWriter(tmp_path / "t.xlsx") as book:
        for sheet, towns in sheets.items():
            rows = pd.DataFrame({"town": ["Nation", *towns], "y": [99, 4, 7]})
            rows.to_excel(book, sheet_name=sheet, index=False)
    areas = pd.DataFrame(index=["Ash", "Elm", "Oak", "Fir"])
    table = gw.read_table(tmp_path / "t.xlsx", areas=areas, id="town")
    assert table["y"].tolist() == [4, 7, 4, 7]


def test_a_city_beside_its_districts(tmp_path):
    areas = grid(3, 3)
    areas.loc["01099", "geometry"] = areas.iloc[[0, 1, 3, 4]].union_all()
    areas.set_crs(32617, allow_override=True).to_parquet(tmp_path / "a.parquet")
    assert "their own parts: 01099." in noted(gw.read_areas, tmp_path / "a.parquet")[1]
    assert "parts" not in noted(gw.read_areas, tmp_path / "a.parquet", where="GEOID < 1099")[1]


def test_a_row_of_units_within_the_header(read):
    text = "Town,People,,Area,Change\n,,,(km2),\n,2010,2020,a/,2010-20\n,(1),(2),(3),(4)\n"
    table, _ = read(text + "Ash,400,440,3.5,10\nElm,500,450,2.5,-10\n", "Ash", "Elm")
    assert list(table)[:2] == ["People 2010 (1)", "People 2020 (2)"]
    assert table["Area (km2) a/ (3)"].tolist() == [3.5, 2.5]


def test_axes_under_both_their_names(tmp_path):
    (tmp_path / "t.csv").write_text("FIPS,x_lon,y_lat\n1001,7.5,45.25\n1003,7.75,44.5\n")
    assert gw.read_areas(tmp_path / "t.csv").geometry.y.tolist() == [45.25, 44.5]


def test_broken_json_is_named_by_its_file(tmp_path):
    (tmp_path / "t.geojson").write_text("# my areas\n{}")
    with pytest.raises(gw.InputError, match=r"t\.geojson cannot be read") as error:
        gw.read_areas(tmp_path / "t.geojson")
    assert "vsimem" not in str(error.value)
