"""A doubt about the input shows in every form of every result, with warnings silenced."""

import html
import warnings

import pytest
from support import geow_json

import geospatial_w as gw
from geospatial_w.core.results import Result

MODEL = "odd ~ PctBach"
DOUBT = "--missing"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A layer, and a table with one -999 among its percentages."""
    folder = tmp_path_factory.mktemp("doubt")
    counties = gw.load_sample()[0].iloc[:60]
    counties[["PctBach", "PctRural", "geometry"]].to_file(folder / "areas.gpkg")
    odd = counties["PctPov"].rename("odd")
    odd.mask(odd.index == odd.index[7], -999).to_csv(folder / "odd.csv")
    return folder


def graphs(areas):
    return {spec: gw.build_weights(areas, spec) for spec in ("knn:4", "knn:8")}


def knn(areas):
    return gw.knn_weights(areas, 4)


CALLS = {
    "moran": lambda areas: gw.moran(areas, "odd", knn(areas), permutations=0),
    "lisa": lambda areas: gw.lisa(areas, "odd", knn(areas), permutations=99),
    "agreement": lambda areas: gw.agreement(
        {name: gw.lisa(areas, "odd", graph) for name, graph in graphs(areas).items()}
    ),
    "fit": lambda areas: gw.fit(MODEL, areas, knn(areas)),
    "table": lambda areas: gw.regression_table({"lag": gw.fit(MODEL, areas, knn(areas))}),
    "compare": lambda areas: gw.compare(MODEL, areas, graphs(areas)),
    "sweep": lambda areas: gw.sweep(MODEL, areas, knn(areas), regime="PctRural", thresholds=[70]),
    "variogram": lambda areas: gw.variogram(areas, "odd"),
    "krige": lambda areas: gw.krige(areas, "odd", grid=4),
    "cross_validate": lambda areas: gw.cross_validate(areas, "odd", {"knn": knn(areas)}),
}


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.usefixtures("flags")
def test_in_python(files, name):
    with warnings.catch_warnings(action="ignore"):
        result = CALLS[name](gw.read_areas(files / "areas.gpkg", data=files / "odd.csv"))
    assert isinstance(result, Result)
    (doubt,) = [text for text in result.cautions if DOUBT in text]
    assert doubt in result.notes and doubt in result.to_dict()["cautions"]
    assert " ".join(doubt.split()) in " ".join(result.summary().split())
    assert doubt in html.unescape(result._repr_html_())
    if name == "table":
        assert "-999" in result.to_latex()


@pytest.mark.parametrize(
    "command",
    [
        ["moran", "--var", "odd"],
        ["lisa", "--var", "odd"],
        ["map", "choropleth", "--var", "odd", "-o", "map.png"],
        ["fit", MODEL],
        ["compare", MODEL, "-w", "knn:4", "-w", "knn:8"],
        ["krige", "--var", "odd", "--grid", "4"],
        ["report", "--var", "odd", "--out", "report"],
    ],
    ids=lambda command: command[0],
)
def test_in_the_json_of_a_command(files, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    place = 2 if command[0] == "map" else 1
    inputs = [files / "areas.gpkg", "--data", files / "odd.csv"]
    answer = geow_json(*command[:place], *inputs, *command[place:])
    assert any(DOUBT in text for text in answer["cautions"])
    if command[0] == "report":
        assert DOUBT in (tmp_path / "report/index.html").read_text("utf-8")
