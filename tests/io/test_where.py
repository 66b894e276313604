"""A condition means the same whatever holds the rows."""

import numpy as np
import pandas as pd
import pyogrio
import pytest
from support import grid, noted

import geospatial_w as gw
from geospatial_w.errors import cautions_among, collect_notes
from geospatial_w.io.where import select_rows, where_columns

ROWS = pd.DataFrame(
    {
        "key": list("abcdef"),
        "STATEFP": ["01", "02", "02", "13", "32", "51"],
        "GEOID": ["01001", "02013", "02016", "13121", "32510", "51510"],
        "NAME": ["Autauga", "O'Brien", "Doña Ana", "Fulton", "Carson City", "Alexandria city"],
        "pop": [55000, 3000, 900, 1000000, 54000, 150000],
        "rate": [0.1, np.nan, 2.5, -3.5, 10.0, 7.25],
        "kind": ["x", "y", None, "x", "z", "5%"],
    }
)
# Conditions that GDAL judges rightly in a shapefile, a GeoPackage or both.
IN_BOTH = {
    "STATEFP = '02'": "bc",
    "statefp NOT IN ('02', '13')": "aef",
    "\"pop\" >= 55000 AND NOT (NAME = 'Fulton' OR rate < 0)": "af",
    "pop > 5000 OR rate > 0 AND pop < 0": "adef",
    "NAME = 'O''Brien'": "b",
    "NAME LIKE '_u%'": "ad",
    "kind LIKE '%!%' ESCAPE '!'": "f",
    "rate BETWEEN -4 AND 2.5": "acd",
    "rate NOT BETWEEN 0 AND 3": "def",
    "rate = 0.1": "a",
    "rate IS NULL": "b",
    "kind IS NOT NULL AND kind != 'x'": "bef",
    "kind <> 'x'": "bef",
    "GEOID < '14'": "abcd",
    "substr(GEOID, 1, 2) = '02'": "bc",
    "substr(GEOID, -3) = '510'": "ef",
    "CAST(STATEFP AS integer) < 13": "abc",
    "CAST(rate AS integer) = -3": "d",
    "pop / 10000 = 5": "ae",
    "pop % 1000 = 900": "c",
    "-rate * 2 + 1 > 7": "d",
    "pop > 1e5": "df",
}
IN_SHAPEFILES = {
    "NAME ILIKE '%CITY'": "ef",
    "NAME = 'fulton'": "d",
    "NAME NOT LIKE '% city'": "abcde",
    "CAST(GEOID AS character(2)) = '13'": "d",
    "CONCAT(STATEFP, key) = '02c'": "c",
    "kind + key = 'xd'": "d",
}
IN_GEOPACKAGES = {
    "NAME LIKE 'ful%'": "d",
    "NAME GLOB '[A-C]*'": "aef",
    "upper(NAME) == 'FULTON'": "d",
    "length(NAME) = 7 AND abs(round(rate)) < 1": "a",
    "STATEFP || key = '02c'": "c",
    "coalesce(rate, 99) > 50": "b",
    "[pop] < 1000 -- small": "c",
    "CASE WHEN pop > 1e5 THEN rate WHEN pop < 1e3 THEN 5 ELSE 0 END > 1": "cf",
    "CASE kind WHEN 'x' THEN 1 END IS 1": "ad",
    "STATEFP = 13": "d",
}
# Those that it refuses or gets wrong in both.
MENDED = {
    "STATEFP = 2": "bc",
    "2 = STATEFP": "bc",
    "STATEFP <> '2'": "adef",
    "STATEFP NOT IN (2, 15, 51)": "ade",
    "STATEFP < 9": "abc",
    "substr(GEOID, 1, 2) = 1": "a",
    "GEOID BETWEEN 2000 AND 2999": "bc",
    "kind = ''": "c",
    "NAME = 'DOÑA ANA'": "c",
}
ALL = IN_BOTH | IN_SHAPEFILES | IN_GEOPACKAGES | MENDED


def keys(frame):
    return "".join(frame["key"])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("where")
    layer = grid(2, 3).reset_index(drop=True).join(ROWS)
    for extension in ("shp", "gpkg", "geojson"):
        layer.to_file(folder / f"a.{extension}")
    layer.to_parquet(folder / "a.parquet")
    return folder


@pytest.mark.parametrize(
    ("name", "conditions"),
    [("a.shp", IN_BOTH | IN_SHAPEFILES), ("a.gpkg", IN_BOTH | IN_GEOPACKAGES)],
)
def test_gdal_gives_the_answers_expected_here(folder, name, conditions):
    answers = {
        where: keys(pyogrio.read_dataframe(folder / name, where=where.split("--")[0]))
        for where in conditions
    }
    assert answers == conditions


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.geojson", "a.parquet"])
def test_every_format_gives_them(folder, name):
    conditions = ALL if name == "a.gpkg" else dict(list(ALL.items())[::4])
    answers = {w: keys(noted(gw.read_areas, folder / name, where=w)[0]) for w in conditions}
    assert answers == conditions


def test_cells_that_are_still_text_give_them():
    text = ROWS.astype(object).fillna("").astype(str).astype(object)
    assert {where: keys(noted(select_rows, text, where)[0]) for where in ALL} == ALL


@pytest.mark.parametrize(
    ("cells", "where", "kept"),
    [
        (["1,200", "90", "(X)", "-666666666"], "x < 1000", [1]),
        (["1.200,5", "90", "Total"], "x > 1000", [0]),
        (["2A", "02", "2B", ""], "x <> 2", [0, 2]),
        (["1", "01", "001"], "x = '01'", [1]),
        ([5, -666666666, 70], "x < 10", [0]),
        ([5, -666666666, 70], "x <> -666666666", [0, 2]),
        ([2020.0, 2021.0, np.nan], "x = '2020' AND x LIKE '%0'", [0]),
        ([True, False], "x", [0]),
        (["True", "False"], "x = FALSE", [1]),
        (np.array([0.1, 0.2], "float32"), "x = 0.1", [0]),
        (pd.Categorical(["b", "a"]), "x < 'b'", [1]),
        (pd.to_datetime(["2019-06-01", "2020-06-01"]), "x >= '2020/01/01'", [1]),
        ([None, None], "x > 1 OR x = 'a' OR x IS NULL", [0, 1]),
    ],
)
def test_kinds_of_cell(cells, where, kept):
    assert noted(select_rows, pd.DataFrame({"x": cells}), where)[0].index.tolist() == kept


def test_a_numeric_census_id_has_its_leading_zero_in_a_column_or_the_index():
    rows = pd.DataFrame({"FIPS": [1001, 10001]})
    for where in ("FIPS LIKE '01%'", "FIPS = 1001", "FIPS = '01001'", "FIPS / 1000 = 1"):
        assert noted(select_rows, rows, where)[0]["FIPS"].tolist() == [1001]
        assert noted(select_rows, rows.set_index("FIPS"), where)[0].index.tolist() == [1001]


def test_row_numbers_and_shapes_can_be_named(folder):
    assert keys(gw.read_areas(folder / "a.shp", where="FID < 2 AND OGR_GEOM_AREA = 1")) == "ab"
    assert keys(gw.read_areas(folder / "a.gpkg", where="fid < 3 AND ST_MinX(geom) > 0")) == "b"


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("\"STATE\" <> '02'", "--data-where: t.csv has no column 'STATE'. Did you mean STATEFP"),
        ("NAME = Fulton", "single quotes"),
        ("NAME > 5", "NAME is used as a number"),
        ("pop = 'many'", "used as a number"),
        ("NAME = 'Fulton", "out of place"),
        ("pop >", "ends too soon"),
        ("pop < 0", "t.csv: no row meets --data-where"),
        ("pop > 0; DROP TABLE a", "; is out of place"),
        ("pop > 0 UNION SELECT 1", "UNION is out of place"),
        ("pop IN (SELECT 1)", "holds a query"),
        ("load_extension('a')", "not known"),
        ("substr(NAME) = 'a'", "wrong number of arguments"),
        ("(" * 2000 + "1", "too deep"),
    ],
    ids=range(13),
)
@pytest.mark.usefixtures("flags")
def test_refusals(where, message):
    with pytest.raises(gw.InputError, match=message):
        select_rows(ROWS, where, option="--data-where", source="t.csv")


def test_surprises_of_sql_are_told():
    assert "1 row of The data left out" in noted(select_rows, ROWS, "rate < 5")[1]
    assert "ILIKE would match Carson City" in noted(select_rows, ROWS, "NAME LIKE '%city'")[1]
    with collect_notes() as notes:
        select_rows(ROWS.assign(deaths=1000), "deaths / pop > 0.01")
    assert "1.0 * deaths / pop" in cautions_among(notes)[0]


def test_the_columns_that_a_condition_reads():
    assert where_columns("statefp = 2 OR length(NAME) > pop", ROWS) == ["STATEFP", "NAME", "pop"]
