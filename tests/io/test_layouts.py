"""Tables in the layouts of their publishers, with made-up contents; and ids in their forms."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from support import geow, geow_json, grid, noted

import geospatial_w as gw
from geospatial_w.core.origin import Origin

NAN = np.nan


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (tmp_path / "t.csv").write_text(text, "utf-8")
        return noted(gw.read_table, tmp_path / "t.csv", **options)

    return from_text


def layer(*ids):
    return pd.DataFrame(index=pd.Index(ids, name="key"))


@pytest.mark.parametrize(
    "preamble",
    [
        '"A title"\n"Population :","All residents"\n"Date :","2011"\n\n',
        "Units:,Persons\nYear:,2011\n",
        "Units,Persons\nYear,2011\nTable,17\n\n",
        "# made on 3 May, 2020, by hand\n# rows: 3\n",
        "",
    ],
)
@pytest.mark.parametrize("name", ["2011", "people"])
def test_keys_and_values_above_a_narrow_table(read, preamble, name):
    text = f"{preamble}district,{name}\n\nAsh,5000\nElm,5037\nOak,5074\n"
    table, notes = read(text, areas=layer("Ash", "Elm", "Oak"))
    assert table.to_dict() == {name: {"Ash": 5000, "Elm": 5037, "Oak": 5074}}
    assert ("taken for the header" in notes) == bool(preamble)


@pytest.mark.parametrize("title", ["Topic:;Jobs", "Topic;Jobs", "Topic:;Jobs;;;", "Year;2020"])
def test_a_title_is_no_part_of_the_names(read, title):
    table, _ = read(f"{title}\nPlace;Key;Target;Key;Workers\nA;11;B;12;40\nB;12;A;11;30\n")
    assert list(table) == ["Place", "Key", "Target", "Key_2", "Workers"]


@pytest.mark.parametrize("word", ["withheld", "d", "ukjent"])
@pytest.mark.parametrize("columns", [1, 2])
def test_a_first_row_of_words_is_a_row(read, word, columns):
    rows = [["region", "a", "b"], ["North", word, word], ["South", "4.5", "1"], ["East", "5", "2"]]
    rows.append(["West", "3.3", "14"])
    table, _ = read("\n".join(",".join(row[: columns + 1]) for row in rows), id="region")
    assert list(table.index) == ["North", "South", "East", "West"]


def test_a_first_row_is_kept_where_there_is_no_header(read):
    table, _ = read("13001,oops,5\n13003,4,6\n13005,3,7\n13007,2,8\n", id="column1")
    assert table["column3"].tolist() == [5, 6, 7, 8]


@pytest.mark.parametrize("second", [",,persons,%", "Code,Name,Jobs in all,Share", "1,2,3,4"])
def test_further_header_rows_are_named(read, second):
    table, notes = read(f"FIPS,name,jobs,rate\n{second}\n1001,Ash,50,1.5\n1003,Elm,70,2.5\n")
    assert table["jobs"].tolist() == [50, 70] and "rows 1 to 2 were taken for the header" in notes


def test_years_under_a_group(read):
    table, _ = read("Area,People,People\nArea,2010,2020\nAsh,5,6\nElm,7,8\n", id="Area")
    assert table["People 2020"].to_dict() == {"Ash": 6, "Elm": 8}


@pytest.mark.parametrize(
    "footer",
    [
        '"---"\n"Query: all"\nMessages:\nnone\n',
        '\nFootnotes\n1,"Revised in May"\n2,Provisional\n',
        "SOURCE: the office, Leeds\nApril 20, 2018\n",
    ],
)
def test_footers_go_and_last_rows_without_values_stay(read, footer):
    table, notes = read(f"area,y\nAsh,1\nElm,2\nLive Oak,NA\nDe Soto,\n{footer}", id="area")
    assert list(table.index) == ["Ash", "Elm", "Live Oak", "De Soto"]
    assert "footnote rows skipped" in notes


FIXED = """\
          Jobs by county, 2016

            State  County
  Series    Code   Code   Name                 Jobs    Rate
-----------------------------------------------------------
CN1300100    13     001   Ash County, GA      1,234    10.0
CN1300300    13     003   {}     12,468     9.7
CN1300500    13     005   Elm County, GA               11.4
CN1300700    13     007   Oak County, GA        936    N.A.

Source: made up
"""


@pytest.mark.parametrize("name", ["Fir County, GA", "De Soto Co, GA"])
@pytest.mark.parametrize("options", [{}, {"sep": "fixed"}, {"header": "3-4"}])
def test_fixed_width(read, name, options):
    table, notes = read(FIXED.format(name), **options)
    assert list(table.index) == ["13001", "13003", "13005", "13007"] and "fixed-width" in notes
    assert table["Name"].iloc[1] == name
    right = [[1234, 10], [12468, 9.7], [NAN, 11.4], [936, NAN]]
    np.testing.assert_equal(table[["Jobs", "Rate"]].to_numpy(), right)


@pytest.mark.parametrize("place", range(3))
def test_a_blank_in_aligned_columns_shifts_nothing(read, place):
    rows = [f"100{row}    {' ' if row == place else row}    7" for row in range(3)]
    table, _ = read("\n".join(["FIPS    a    b", *rows]))
    np.testing.assert_equal(table.to_numpy(), [[NAN if r == place else r, 7] for r in range(3)])


def test_padded_csv_is_not_fixed_width(read):
    table, notes = read("FIPS  ,name     ,   y\n1001  ,De Soto  ,   1\n1003  ,Lee      ,  22\n")
    assert table["y"].tolist() == [1, 22] and "fixed" not in notes


def test_keys_packed_into_one_column(read):
    text = "sex,geo\\time\t2019 \t2020 \nF,XA11\t4.5 u\t: c\nF,XA12\t3 \t6 \nT,XA11\t9 \t9 \n"
    table, _ = read(text, areas=layer("XA11", "XA12"), where="sex = 'F'")
    assert table["2019"].to_dict() == {"XA11": 4.5, "XA12": 3}


def test_the_census_apis_json(read):
    rows = [["B01", "state", "county"], ["52", "01", "001"], [None, "01", "003"]]
    assert read(json.dumps(rows))[0]["B01"].dropna().to_dict() == {"01001": 52}


def test_an_archive_with_a_codebook(tmp_path):
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.writestr("x/t_codebook.txt", "About")
        archive.writestr("x/t.csv", "GISJOIN,y\nJoin code,Total\nG0100010,5\nG0100030,7\n")
    assert noted(gw.read_table, tmp_path / "t.zip")[0]["y"].to_dict() == {"01001": 5, "01003": 7}
    with zipfile.ZipFile(tmp_path / "t.zip", "a") as archive:
        archive.writestr("x/u.csv", "FIPS,y\n1001,9\n")
    with pytest.raises(gw.InputError, match=r"t\.zip#t\.csv"):
        gw.read_table(tmp_path / "t.zip")
    assert gw.read_table(f"{tmp_path}/t.zip#u.csv")["y"].tolist() == [9]


@pytest.mark.parametrize(
    ("text", "option"),
    [
        ("FIPS,y\n1001,1\n1003,2,3\n", "--sep"),
        ("a^b\n1001^1\n1003^2\n", "--sep"),
        ("a,b\nx1,1\nx2,2\n", "--data-id"),
        ("FIPS,y\n", "--header"),
    ],
)
@pytest.mark.usefixtures("flags")
def test_a_refusal_names_the_option(read, text, option):
    with pytest.raises(gw.InputError, match=option):
        read(text, areas=layer("01001", "01003"))


@pytest.mark.parametrize(
    "form", ["{} | Ash Co", "Ash | {}", "{} Ash", "{} - Ash", "Ash ({})", '"{}"', "county:{}"]
)
def test_codes_within_labels(form):
    rows = pd.DataFrame({"place": [form.format(code) for code in ("01003", "01001")], "y": [3, 1]})
    table, _ = noted(gw.read_table, rows, areas=layer("01001", "01003"))
    assert table["y"].to_dict() == {"01003": 3, "01001": 1}


@pytest.mark.usefixtures("flags")
def test_two_columns_that_disagree_are_not_chosen_between():
    rows = pd.DataFrame({"a": ["01001", "01003"], "b": ["01003", "01001"], "y": [1, 2]})
    with pytest.raises(gw.InputError, match="--data-id"):
        gw.read_table(rows, areas=layer("01001", "01003"))


TRACTS = layer(*(f"36047{tract}" for tract in ("000100", "000200", "010000", "020000", "020102")))


@pytest.mark.parametrize(
    "tracts",
    [
        "0001 0002 0100 0200 020102",
        "1 2 100 200 201.02",
        "100 200 10000 20000 20102",
        "000100 000200 010000 020000 020102",
        "0001 0002 0100 0200",
        "1 2 100 200",
    ],
)
def test_short_tract_codes(read, tracts):
    rows = [f"36,047,{tract},{place}" for place, tract in enumerate(tracts.split())]
    table, _ = read("\n".join(["state,county,tract,v", *rows]), areas=TRACTS)
    assert table["v"].to_dict() == dict(zip(TRACTS.index, range(len(rows)), strict=False))


def test_tracts_that_fit_both_ways_are_refused(read):
    with pytest.raises(gw.InputError, match="both as 36047000100 and as 36047010000"):
        read("state,county,tract,v\n36,47,100,1\n36,47,200,2\n", areas=TRACTS)


def test_a_blank_tract_column_leaves_counties(read):
    table, _ = read("STATEA,COUNTYA,TRACTA,y\n01,001,,5\n01,003,,7\n")
    assert list(table.index) == ["01001", "01003"]


def test_split_codes_of_other_widths(read):
    text = "land,bezirk,kreis,y\n5,1,11,1\n12,0,2,2\n"
    table, _ = read(text, id="land,bezirk,kreis", areas=layer("05111", "12002"))
    assert table["y"].to_dict() == {"05111": 1, "12002": 2}


def test_a_merged_county_is_named(read):
    _, notes = read("FIPS,v\n51019,60\n51023,30\n51515,6\n", areas=layer("51019", "51023"))
    assert "51515 has merged into 51019" in notes and "lack it" in notes


def test_a_crosswalk_recodes_only_a_table_that_needs_it():
    areas = layer("01001", "01003", "01005")
    crosswalk = pd.DataFrame({"old": ["01001", "01003", "01099"], "new": areas.index[[1, 0, 2]]})

    def joined(*ids):
        rows = pd.DataFrame({"FIPS": ids, "y": range(len(ids))})
        return noted(gw.read_table, rows, areas=areas, crosswalk=crosswalk)

    for ids in (["01001", "01003"], ["01001", "01003", "01000"], areas.index):
        table, notes = joined(*ids)
        assert table["y"]["01001"] == 0 and "not applied" in notes
    table, notes = joined("01001", "01003", "01099")
    assert table["y"].to_dict() == {"01003": 0, "01001": 1, "01005": 2}
    assert "01001 to 01003" in Origin.of(table).cautions_of(["y"])[0]


def test_long_rows_beside_a_plain_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    areas = grid(3, 3)
    areas.to_parquet("a.parquet")
    rows = [
        f' "{name}",{line},{line * (place % 4)}'
        for place, name in enumerate(areas.index)
        for line in (1, 2, 3)
    ]
    (tmp_path / "long.csv").write_text("\n".join(["GeoFIPS,LineCode,2019", *rows]))
    areas.assign(z=range(9))[["z"]].to_csv("plain.csv")
    run = ["moran", "a.parquet", "--var", "2019", "--permutations", 9]
    assert "Use --where" in geow(*run, "--data-where", "LineCode=3", status=2).stderr
    run += ["--data", "long.csv", "--data", "plain.csv"]
    assert "--data-where, as in LineCode = 1" in geow(*run, status=2).stderr
    assert "Did you mean LineCode" in geow(*run, "--data-where", "LineCod=3", status=2).stderr
    assert geow_json(*run, "--data-where", "LineCode=3")["results"][0]["n"] == 9
    tables = ["long.csv", "plain.csv"]
    joined, _ = noted(gw.read_areas, "a.parquet", data=tables, data_where="LineCode = 3")
    assert joined[["2019", "z"]].iloc[3].tolist() == [9, 3]


def test_a_stated_code_meets_no_condition(read):
    table, _ = read("FIPS,y\n1001,-999\n1003,2\n1005,9\n", where="y < 5", missing=-999)
    assert list(table.index) == ["01003"]


def test_real_fixed_width_file(data):
    path = data / "attributes/laucnty16.txt"
    spans = [(18, 20), (25, 28), (86, 100), (125, 133)]
    right = pd.read_fwf(path, colspecs=spans, skiprows=6, nrows=3219, header=None, dtype=str)
    table, _ = noted(gw.read_table, path)
    assert list(table.index) == list(right[0] + right[1])
    assert table["Force"].tolist() == right[2].str.replace(",", "").astype(int).tolist()
    assert table["Rate"].tolist() == right[3].astype(float).tolist()


def test_real_file_with_words_and_a_long_footer(data):
    path = data / "attributes/wonder_county_year.txt"
    right = pd.read_csv(path, sep="\t", dtype=str).query("Year == '2018'")
    table, _ = noted(gw.read_table, path, where="Year = 2018")
    assert list(table.index) == list(right["County Code"])
    rates = pd.to_numeric(right["Crude Rate"], errors="coerce")
    assert rates.isna().any()
    np.testing.assert_equal(table["Crude Rate"].to_numpy(), rates.to_numpy())


def test_real_workbook_and_file_without_a_header(data):
    counties, _ = noted(gw.read_areas, data / "counties/gz_2010_us_050_00_20m.json", state="GA")
    zones, _ = noted(gw.read_table, data / "attributes/czlma903.xls", areas=counties)
    sheets = pd.read_excel(data / "attributes/czlma903.xls", None, engine="calamine", dtype=str)
    right = max(sheets.values(), key=len)
    right = right.set_index(right.columns[0])["CZ90"]
    assert zones["CZ90"].astype(int).to_dict() == right[counties.index].astype(int).to_dict()
    path = data / "attributes/urates_counties.csv"
    rates, _ = noted(gw.read_table, path, areas=counties, where="column2 = 2000")
    right = pd.read_csv(path, names=["id", "year", "rate"]).query("year == 2000").set_index("id")
    assert rates["column3"].tolist() == right["rate"][rates.index.astype(int)].tolist()
    assert len(rates) == 159
