"""Layers as they are published: packed, layered, in tables, and with codes for no value."""

import csv
import io
import json
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from support import geow, geow_json, grid, noted

import geospatial_w as gw
from geospatial_w.core import limits

SQUARES = grid(3, 3).assign(v=np.int32([3, 1, 4, 1, 5, 9, 2, 6, 5]))
PLACES = pd.DataFrame(
    {"code": list("abcd"), "lon": [10.0, 11, 10, 14], "lat": [60.0, 60, 60.7, 63], "v": range(4)}
)


def assert_squares(areas):
    assert list(areas.index) == list(SQUARES.index)
    assert list(areas["v"]) == list(SQUARES["v"])
    assert shapely.equals(areas.geometry.to_numpy(), SQUARES.geometry.to_numpy()).all()


def packed(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def archive(folder, members, name="a.zip"):
    (folder / name).write_bytes(packed(members))
    return folder / name


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The bytes of SQUARES' files in a format, under the names that `as_` gives them."""
    folder = tmp_path_factory.mktemp("formats")
    for extension in ("shp", "geojson", "gpkg"):
        SQUARES.to_file(folder / f"a.{extension}")
    SQUARES.to_file(folder / "a.gdb", driver="OpenFileGDB", layer="squares")
    for layer, rows in (("all", 9), ("two", 2)):
        SQUARES[:rows].to_file(folder / "b.gdb", driver="OpenFileGDB", layer=layer)

    def contents(pattern, as_):
        return {as_.format(file=file): file.read_bytes() for file in folder.glob(pattern)}

    return contents


def shapefile(files, stem):
    return files("a.[sdpc][hbrp][pxfjg]", stem + "{file.suffix}")


def test_a_zip_in_a_zip(tmp_path, files):
    inner = packed(shapefile(files, "county"))
    members = {"extract/county.zip": inner, "extract/codebook.csv": "a,b\n1,2"}
    assert_squares(gw.read_areas(archive(tmp_path, members)))
    path = archive(tmp_path, members | {"extract/tract.zip": packed(shapefile(files, "tract"))})
    with pytest.raises(gw.InputError, match=r"county, tract\. Pass one, as a\.zip#county"):
        gw.read_areas(path)
    assert_squares(gw.read_areas(f"{path}#tract"))


def test_nested_archives_have_limits(tmp_path, files, monkeypatch):
    members = shapefile(files, "a")
    for _ in range(limits.MAX_ARCHIVE_DEPTH + 1):
        members = {"more.zip": packed(members)}
    with pytest.raises(gw.InputError, match="nested too deep"):
        gw.read_areas(archive(tmp_path, members))
    monkeypatch.setattr(limits, "SMALL_ARCHIVE_BYTES", 10**6)
    many = {f"{n}.zip": packed({"a.shp": bytes(10**6)}) for n in range(3)}
    with pytest.raises(gw.InputError, match="unpacks to more than the limit"):
        gw.read_areas(archive(tmp_path, many))


@pytest.mark.parametrize("folder", ["a.gdb/", "deep/A.GDB/", "", "renamed/"])
def test_a_zipped_geodatabase(tmp_path, files, folder):
    assert_squares(gw.read_areas(archive(tmp_path, files("a.gdb/*", folder + "{file.name}"))))


def test_a_layer_within_a_file_within_an_archive(tmp_path, files):
    members = files("b.gdb/*", "b.gdb/{file.name}")
    path = archive(tmp_path, members)
    with pytest.raises(gw.InputError, match=r"all, two\. Pass one, as a\.zip#all"):
        gw.read_areas(path)
    assert len(gw.read_areas(f"{path}#two")) == 2
    archive(tmp_path, members | shapefile(files, "other"))
    with pytest.raises(gw.InputError, match=r"as a\.zip#b/all"):
        gw.read_areas(f"{path}#b")
    assert len(gw.read_areas(f"{path}#b/two")) == 2


def test_layers_of_one_name_in_two_folders_are_not_confused(tmp_path, files):
    path = archive(tmp_path, shapefile(files, "2010/a") | shapefile(files, "2020/a"))
    with pytest.raises(gw.InputError, match="2010/a, 2020/a"):
        gw.read_areas(path)
    assert_squares(gw.read_areas(f"{path}#2010/a"))


def test_what_else_an_archive_holds_is_passed_over(tmp_path, files):
    others = {"meta.json": '{"title": "x"}', "._a.shp": "", "a.csv": "a\n1"}
    path = archive(tmp_path, shapefile(files, "a") | files("a.geojson", "a.geojson") | others)
    areas, notes = noted(gw.read_areas, path)
    assert_squares(areas)
    assert "a.shp was read" in notes
    assert_squares(gw.read_areas(f"{path}#a.geojson"))
    with pytest.raises(gw.InputError, match=r"no shapefile or other layer, but readme\.txt"):
        gw.read_areas(archive(tmp_path, {"readme.txt": "hello"}))


def test_a_layer_that_is_not_there_is_never_replaced_by_another(tmp_path, files):
    path = archive(tmp_path, shapefile(files, "a"))
    with pytest.raises(gw.InputError, match="no layer tracts"):
        gw.read_areas(f"{path}#tracts")


def test_topojson_with_several_layers(tmp_path):
    def polygons(*arcs):
        shapes = [{"type": "Polygon", "id": f"0{n}", "arcs": [arc]} for n, arc in enumerate(arcs)]
        return {"type": "GeometryCollection", "geometries": shapes}

    arcs = [[[1, 0], [1, 1]], [[1, 1], [0, 1], [0, 0], [1, 0]], [[1, 0], [2, 0], [2, 1], [1, 1]]]
    objects = {"states": polygons([1, 2]), "counties": polygons([0, 1], [2, -1])}
    path = tmp_path / "a.json"
    path.write_text(json.dumps({"type": "Topology", "arcs": arcs, "objects": objects}))
    with pytest.raises(gw.InputError, match=r"states, counties\. Pass one, as a\.json#states"):
        gw.read_areas(path, id="id")
    areas, notes = noted(gw.read_areas, f"{path}#counties", id="id")
    assert gw.contiguity(areas).neighbors == {"00": ("01",), "01": ("00",)}
    assert areas.crs == 4326
    assert "longitude and latitude" in notes


def test_geojson_keeps_the_numbers_that_identify_its_features(tmp_path):
    layer = json.loads(SQUARES.to_json())
    for feature in layer["features"]:
        feature["id"] = int(feature["id"])
        feature["properties"] |= {"name": ["Aa"], "centre": [1.5, 2]}
    (tmp_path / "a.geojson").write_text(json.dumps(layer))
    areas = gw.read_areas(tmp_path / "a.geojson", id="id")
    assert areas.loc["1009", ["v", "name", "centre"]].tolist() == [5, "Aa", "[1.5, 2.0]"]


@pytest.mark.usefixtures("flags")
def test_the_suggested_id_is_a_code_and_no_name_or_serial_number(tmp_path):
    layer = grid(1, 2).assign(OBJECTID=[1, 2], name=["Graz", "Linz"], iso=["601", "401"])
    layer.to_file(tmp_path / "a.gpkg", index=False)
    assert "--id iso" in noted(gw.read_areas, tmp_path / "a.gpkg")[1]


SPELLINGS = {
    "wkt": SQUARES.geometry.to_wkt(),
    "ewkt": "SRID=32617;" + SQUARES.geometry.to_wkt(),
    "wkb": SQUARES.geometry.to_wkb(hex=True),
    "ewkb": shapely.to_wkb(shapely.set_srid(SQUARES.geometry, 32617), hex=True, include_srid=True),
    "geojson": shapely.to_geojson(SQUARES.geometry),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_shapes_in_a_column(tmp_path, spelling):
    table = SQUARES[["v"]].assign(outline=SPELLINGS[spelling])
    table.to_csv(tmp_path / "a.csv", sep=";" if spelling == "wkt" else ",")
    areas, _ = noted(gw.read_areas, tmp_path / "a.csv")
    assert_squares(areas)
    assert areas.crs == {"ewkt": 32617, "ewkb": 32617, "geojson": 4326}.get(spelling)


def test_commands_take_a_table_of_shapes(tmp_path):
    SQUARES.to_csv(tmp_path / "a.csv")
    SQUARES.to_file(tmp_path / "a.gpkg")
    pd.DataFrame(SQUARES.to_wkb()).to_parquet(tmp_path / "a.parquet")
    archive(tmp_path, {"a.csv": (tmp_path / "a.csv").read_text()})
    options = ["--var", "v", "--where", "v < 9", "--permutations", 0]
    results = [
        geow_json("moran", tmp_path / f"a.{extension}", *options)["results"]
        for extension in ("gpkg", "csv", "parquet", "zip")
    ]
    assert results[0][0]["n"] == 8
    assert results[1:] == [results[0]] * 3


def test_an_outline_of_any_length(tmp_path):
    limit = csv.field_size_limit()
    detailed = SQUARES.set_geometry(SQUARES.segmentize([1e-4, *[1] * 8]))
    detailed.to_csv(tmp_path / "a.csv")
    assert_squares(gw.read_areas(tmp_path / "a.csv"))
    assert csv.field_size_limit() == limit
    pd.DataFrame({"wkt": detailed.geometry.to_wkt().str[:32767]}).to_csv(tmp_path / "a.csv")
    with pytest.raises(gw.InputError, match=r"no whole shape for 01001.*spreadsheet"):
        gw.read_areas(tmp_path / "a.csv")


@pytest.mark.parametrize(
    "names", [("lon", "lat"), ("Longitude (dd)", "Latitude (dd)"), ("INTPTLONG", "INTPTLAT")]
)
def test_longitudes_and_latitudes(tmp_path, names):
    table = PLACES.rename(columns=dict(zip(("lon", "lat"), names, strict=True)))
    table.to_csv(tmp_path / "a.csv", index=False, sep=";", decimal=",")
    places, notes = noted(gw.read_areas, tmp_path / "a.csv", id="code")
    assert gw.knn_weights(places, 1).neighbors["a"] == ("b",)  # on a plane it would be c
    assert "WGS 84" in notes


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lat": [60, 607, 60, 60]}, "b is at lon 11 and lat 607"),
        ({"lat": [-120, -121, -122, -123]}, "swapped"),
        ({"lon": ["10°30'E"] * 4}, "no coordinate"),
    ],
)
def test_impossible_coordinates(tmp_path, changes, message):
    PLACES.assign(**changes).to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(gw.InputError, match=message):
        noted(gw.read_areas, tmp_path / "a.csv", id="code")


def test_unknown_and_ambiguous_places(tmp_path):
    path = tmp_path / "a.csv"
    PLACES.assign(lon=[0, 11, None, 14], lat=[0, 60, 61, 63]).to_csv(path, index=False)
    notes = noted(gw.read_areas, path, id="code")[1]
    assert "puts a at longitude 0" in notes
    assert "without geometry: c" in notes
    PLACES.add_prefix("home_").join(PLACES.add_prefix("work_")).to_csv(path, index=False)
    with pytest.raises(gw.InputError, match="home_lon and home_lat, work_lon and work_lat"):
        noted(gw.read_areas, path)


def test_x_and_y_are_coordinates_only_where_shapes_are_needed(tmp_path):
    path = tmp_path / "a.csv"
    rows = SQUARES[["v"]].assign(x=1000 * SQUARES.centroid.x, y=1000 * SQUARES.centroid.y)
    rows.to_csv(path)
    built = geow("weights", path, "-w", "band:1000", "-o", tmp_path / "w.gal")
    assert "columns x and y" in built.stderr
    assert gw.read_weights(tmp_path / "w.gal", areas=SQUARES).cardinalities.sum() == 24
    assert "x and y" not in geow("moran", path, "--var", "y", "-w", tmp_path / "w.gal").stderr
    rows.assign(lon=500, lat="?x").to_csv(path)
    assert "not used" in geow("moran", path, "--var", "y", "-w", tmp_path / "w.gal").stderr


def test_a_panel_that_repeats_its_shapes(tmp_path):
    rng = np.random.default_rng(0)
    years = [SQUARES.assign(t=t, y=rng.normal(size=9), v=rng.normal(size=9)) for t in range(4)]
    panel = pd.concat(years)
    panel.to_csv(tmp_path / "long.csv")
    panel.drop(columns="geometry").to_csv(tmp_path / "data.csv")
    SQUARES[["geometry"]].to_file(tmp_path / "a.gpkg")
    model = ["y ~ v", "--time", "t", "--model", "lag"]
    alone = geow_json("fit", tmp_path / "long.csv", *model)
    joined = geow_json("fit", tmp_path / "a.gpkg", *model, "--data", tmp_path / "data.csv")
    assert alone["fits"][0]["loglik"] == pytest.approx(joined["fits"][0]["loglik"])


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("bad", [np.inf, np.nan])
def test_an_infinite_coordinate_is_named(tmp_path, bad):
    areas = SQUARES.copy()
    areas.loc["01005", "geometry"] = shapely.Polygon([(1, 1), (2, 1), (bad, 2), (1, 2)])
    areas.to_parquet(tmp_path / "a.parquet")
    with pytest.raises(gw.InputError, match=r"a\.parquet has an infinite .* in 01005"):
        gw.read_areas(tmp_path / "a.parquet")
    assert len(gw.read_areas(tmp_path / "a.parquet", where="GEOID <> 1005")) == 8
    for use in (gw.contiguity, gw.check_areas, lambda a: gw.knn_weights(a, 2)):
        with pytest.raises(gw.InputError, match="coordinate in 01005"):
            use(areas)
    with pytest.raises(gw.InputError, match="coordinate in 01005"):
        gw.plot_choropleth(areas, "v")


@pytest.mark.parametrize(("name", "encoding"), [("Doña Ana", "cp1252"), ("서울특별시", "cp949")])
@pytest.mark.usefixtures("flags")
def test_a_wrong_or_missing_code_page_points_to_the_option(tmp_path, name, encoding):
    path = tmp_path / "a.shp"
    SQUARES.assign(NAME=name).to_file(path, encoding=encoding)
    (tmp_path / "a.cpg").unlink()
    assert gw.read_areas(path, encoding=encoding)["NAME"].iloc[0] == name
    assert "--encoding" in noted(gw.read_areas, path)[1]
    for wrong in ("utf-8", "klingon"):
        with pytest.raises(gw.InputError, match="--encoding"):
            gw.read_areas(path, encoding=wrong)
    (tmp_path / "a.cpg").write_text("UTF-8")
    assert "--encoding" in noted(gw.read_areas, path)[1]


def test_a_shapefile_that_came_alone(tmp_path):
    SQUARES.to_file(tmp_path / "a.shp")
    (tmp_path / "a.shx").unlink()
    with pytest.raises(gw.InputError, match=r"no \.shx file"):
        gw.read_areas(tmp_path / "a.shp")


def test_the_public_layers_read_as_geopandas_reads_them(data):
    paths = [
        p for end in ("zip", "json", "geojson", "shp", "gpkg") for p in data.glob(f"*/*.{end}")
    ]
    assert len(paths) >= 16
    for path in paths:
        areas, _ = noted(gw.read_areas, path, id="row")
        if path.name != "gz_2010_us_050_00_20m.json":  # which is Latin-1
            assert (
                areas.geometry.to_wkb().tolist() == gpd.read_file(path).to_wkb().geometry.tolist()
            )
