import gzip
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from support import grid, noted

import geospatial_w as gw
from geospatial_w.core import limits
from geospatial_w.io.export import write_csv

AREAS = grid(1, 3)
CLEAN = (
    "FIPS,name,income,rate\n01001,Doña "
    "Ana,58343,3.5\n01002,Lee,41250,-0.25\n01003,Polk,1200300,12\n"
)


@pytest.mark.parametrize(
    ("content", "noted_text"),
    [
        (CLEAN.encode("utf-8-sig"), ""),
        (CLEAN.replace(",", "\t").encode("utf-16"), ""),
        (CLEAN.encode("cp1252"), "Windows-1252"),
        (gzip.compress(CLEAN.encode()), ""),
        (CLEAN.replace(",", ";").replace(".", ",").replace("58343", "58.343").encode(), ""),
        (
            CLEAN.replace("58343", '"$58,343"')
            .replace("3.5", "3.5%")
            .replace("1200300", "1 200 300")
            .encode(),
            "",
        ),
        (
            CLEAN.replace("58343", "\uff15\uff18\uff13\uff14\uff13")
            .replace("-0.25", "0.25-")
            .encode(),
            "",
        ),
        (CLEAN.replace("\n0", "\n").replace("1001", "1001.0").encode(), ""),
        (
            f"By county\nRevised, 2019\n\n{CLEAN}01000,AL,5,5\n,Total,6,6\nSource: us\n".encode(),
            "2 rows outside",
        ),
        (
            CLEAN.replace("FIPS", "GEO_ID")
            .replace("\n0", "\n0500000US0")
            .replace("rate\n", "rate\nGeography,Area Name,Estimate!!Income,Estimate!!Rate\n")
            .encode(),
            "",
        ),
        (CLEAN.replace("FIPS", "state,county").replace("\n01", "\n1,").encode(), ""),
    ],
)
def test_tables_as_people_save_them(tmp_path, content, noted_text):
    (tmp_path / "t.csv").write_bytes(content)
    table, notes = noted(gw.read_table, tmp_path / "t.csv", areas=AREAS)
    assert table[["name", "income", "rate"]].to_dict("split") == {
        "index": ["01001", "01002", "01003"],
        "columns": ["name", "income", "rate"],
        "data": [["Doña Ana", 58343, 3.5], ["Lee", 41250, -0.25], ["Polk", 1200300, 12]],
    }
    assert noted_text in notes


@pytest.mark.parametrize("mark", ["(X)", "-", "N", "**", "-666666666", '"250,000+"', ""])
def test_suppressed_values_are_missing(tmp_path, mark):
    (tmp_path / "t.csv").write_text(CLEAN.replace("41250", mark))
    assert gw.read_table(tmp_path / "t.csv")["income"].isna().tolist() == [False, True, False]


@pytest.mark.usefixtures("flags")
def test_an_ambiguous_number_is_not_guessed(tmp_path):
    AREAS.to_file(tmp_path / "a.gpkg")
    (tmp_path / "t.csv").write_text("FIPS;income\n1001;58.343\n1002;41.250\n1003;12.000\n")
    areas = gw.read_areas(tmp_path / "a.gpkg", data=tmp_path / "t.csv")
    with pytest.raises(gw.InputError, match=r"row 2.*--decimal"):
        gw.plot_choropleth(areas, "income")
    assert gw.read_table(tmp_path / "t.csv", decimal=",")["income"].iloc[0] == 58343


def test_code_pages(tmp_path):
    (tmp_path / "t.csv").write_bytes(CLEAN.replace("Doña Ana", "Омск").encode("cp1251"))
    assert gw.read_table(tmp_path / "t.csv", encoding="cp1251")["name"].iloc[0] == "Омск"
    (tmp_path / "t.csv").write_bytes(
        CLEAN.replace("Lee", "Çé ü").encode().replace(b"Polk", b"P\xf4lk")
    )
    assert gw.read_table(tmp_path / "t.csv")["name"].tolist() == ["Doña Ana", "Çé ü", "Pôlk"]


def test_two_row_headers_and_sheets(tmp_path):
    (tmp_path / "t.csv").write_text(
        ",2010,,2020,\nFIPS,Estimate,MOE,Estimate,MOE\n1001,1,2,3,4\n1002,5,6,7,8\n"
    )
    assert gw.read_table(tmp_path / "t.csv")["2020 Estimate"].tolist() == [3, 7]
    rows = pd.DataFrame({"FIPS": [1001, 1002, 1003], "y": [1, 2, 3]})
    for name, second in (("parts", rows[2:]), ("years", rows)):
        with pd.ExcelWriter(tmp_path / f"{name}.xlsx") as book:
            for sheet, frame in (
                ("notes", pd.DataFrame({"About": ["Read me first"]})),
                ("a", rows[:2]),
                ("b", second),
            ):
                frame.to_excel(book, sheet_name=sheet, index=False)
    assert gw.read_table(tmp_path / "parts.xlsx", areas=AREAS)["y"].tolist() == [1, 2, 3]
    with pytest.raises(gw.InputError, match=r"years\.xlsx#a"):
        gw.read_table(tmp_path / "years.xlsx", areas=AREAS)
    assert len(gw.read_table(f"{tmp_path}/years.xlsx#b", areas=AREAS)) == 3


def test_attributes_follow_renames_but_not_mergers():
    areas = AREAS.set_axis(["46102", "51019", "01001"])
    table = gw.read_table(pd.DataFrame({"FIPS": [46113, 51515, 1001], "y": [1, 2, 3]}), areas=areas)
    assert table["y"].to_dict() == {"46102": 1, "01001": 3}


@pytest.mark.parametrize("name", ["a.shp", "a.zip", "a.geojson", "a.gpkg", "a.parquet"])
def test_layer_formats(tmp_path, name):
    areas = (
        grid(2, 2, crs=4326)
        .set_axis(pd.Index([1001, 1003, 12001, 12003], name="fips"))
        .assign(NAME=list("wxyz"))
        .reset_index()
    )
    if name == "a.parquet":
        areas.to_parquet(tmp_path / name)
    else:
        areas.to_file(tmp_path / name.replace("zip", "shp"))
    if name == "a.zip":
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            for part in tmp_path.glob("a.[sdpc]*"):
                archive.write(part, f"folder/{part.name}")
    assert list(gw.read_areas(tmp_path / name).index) == ["01001", "01003", "12001", "12003"]
    assert list(gw.read_areas(tmp_path / name, state="AL", where="NAME <> 'w'").index) == ["01003"]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_accents_without_a_cpg(tmp_path, encoding):
    AREAS.assign(NAME="Doña Ana").to_file(tmp_path / "a.shp", encoding=encoding)
    (tmp_path / "a.cpg").unlink()
    assert gw.read_areas(tmp_path / "a.shp")["NAME"].iloc[0] == "Doña Ana"


def test_an_area_in_two_rows_is_dissolved(tmp_path):
    AREAS.set_axis(AREAS.index[[0, 1, 0]]).to_file(tmp_path / "a.gpkg")
    areas, notes = noted(gw.read_areas, tmp_path / "a.gpkg")
    assert areas.area.to_dict() == {"01001": 2, "01002": 1}
    assert "dissolved" in notes


def test_a_feature_that_gdal_would_skip_is_an_error(tmp_path):
    (tmp_path / "a.geojson").write_text(AREAS.to_json().replace('"Feature"', '"feature"', 1))
    with pytest.raises(gw.InputError, match="feature 1 lacks"):
        gw.read_areas(tmp_path / "a.geojson")


def test_areas_without_ids_are_numbered(tmp_path):
    gpd.GeoDataFrame(geometry=[shapely.box(0, 0, 1, 1)] * 2, crs=4326).to_file(tmp_path / "a.gpkg")
    areas, notes = noted(gw.read_areas, tmp_path / "a.gpkg")
    assert list(areas.index) == ["1", "2"]
    assert "numbered by row" in notes


def test_an_archive_that_swells_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "SMALL_ARCHIVE_BYTES", 1000)
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.shp", bytes(10**7))
    with pytest.raises(gw.InputError, match="unpacks to"):
        gw.read_areas(tmp_path / "a.zip")


def test_exported_names_stay_text(tmp_path):
    write_csv(
        pd.DataFrame({"=a": ["=1+1", "-x"], "b": [-1.5, np.nan]}), tmp_path / "t.csv", index=False
    )
    assert (tmp_path / "t.csv").read_text() == "'=a,b\n'=1+1,-1.5\n'-x,\n"


def test_real_layers_and_tables(data):
    tables = [data / "attributes/Unemployment.xls", data / "attributes/PovertyEstimates.xls"]
    counties = gw.read_areas(data / "counties/gz_2010_us_050_00_20m.json", data=tables)
    poverty = pd.read_excel(tables[1], header=4, engine="calamine").set_index("FIPStxt")[
        "PCTPOVALL_2018"
    ]
    assert (
        counties.loc[["01001", "46113"], "PCTPOVALL_2018"].tolist()
        == poverty[[1001, 46102]].tolist()
    )

    assert (
        gw.read_areas(data / "counties/tl_2010_04_county10.shp").index.str.startswith("04").sum()
        == 15
    )
    regions = data / "connecticut/ct-county-equivalents-2024-census.geojson"
    with pytest.raises(gw.InputError, match="planning regions"):
        gw.read_areas(regions, data=tables[0])
