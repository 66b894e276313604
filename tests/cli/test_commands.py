import inspect
import json
import subprocess
import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from support import SAMPLE, dense, geow, geow_json, grid

import geospatial_w as gw
from geospatial_w.cli.app import COMMANDS, app


def test_help_imports_no_heavy_library():
    code = "import sys, geospatial_w.cli; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"numpy", "pandas", "libpysal", "matplotlib"} & set(loaded.stdout.split())


@pytest.mark.slow
def test_writing_contiguity_loads_no_statistics(tmp_path):
    code = "import sys; from geospatial_w.cli import app; "
    code += "app.app(sys.argv[1:], standalone_mode=False); print(*sys.modules)"
    command = [sys.executable, "-c", code, "weights", SAMPLE[0], "-o", tmp_path / "queen.gal"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "geopandas" in loaded
    assert not {"libpysal", "matplotlib", "scipy.optimize", "scipy.stats"} & set(loaded)


@pytest.mark.parametrize("name", COMMANDS)
def test_help_shows_an_example(name):
    assert f"  geow {name} " in geow(name, "--help").stdout.split("Example")[1]


def test_help_puts_the_common_options_first_and_loses_none():
    shown = geow("report", "--help").stdout
    shown = shown[shown.index("Arguments:") :]
    places = [shown.index(f" {flag} ") for flag in ("--var", "--flows", "--out", "--dpi", "--sep")]
    assert places == sorted(places)
    assert shown.index("Common options:") < places[0] < shown.index("Reading files:") < places[-1]
    for parameter in app.get_command(None, "report").params[1:]:
        assert parameter.opts[0] in shown


@pytest.mark.slow
def test_json_is_alone_on_standard_output():
    command = [
        sys.executable,
        "-m",
        "geospatial_w",
        "moran",
        *SAMPLE,
        "--var",
        "PctPov",
        "-w",
        "w1",
        "--json",
    ]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    answer = json.loads(done.stdout)
    assert set(answer["results"][0]["geary"]) == {
        "statistic",
        "expected",
        "z",
        "p_value",
        "p_permutation",
    }
    assert "simulated" in " ".join(answer["notes"])
    assert done.stderr == ""


def test_weights_are_written_and_used_again(tmp_path, georgia):
    answer = geow_json("weights", *SAMPLE, "-w", "w3", "-o", tmp_path / "w.gwt")
    assert (answer["n"], answer["islands"], answer["components"]) == (159, [], 1)
    expected = gw.build_weights(georgia[0], "w3", flows=georgia[1])
    assert (dense(gw.read_weights(tmp_path / "w.gwt", areas=georgia[0])) == dense(expected)).all()
    georgia[0][["PctPov"]].iloc[::-1].to_csv(tmp_path / "t.csv")
    result = geow_json("moran", tmp_path / "t.csv", "--var", "PctPov", "-w", tmp_path / "w.gwt")[
        "results"
    ][0]
    assert result["moran"]["z"] == pytest.approx(gw.moran(georgia[0], "PctPov", expected).moran.z)


def test_two_matrices_are_compared(tmp_path):
    answer = geow_json("weights", *SAMPLE, "-w", "queen", "-w", "rook", "-o", tmp_path / "d.csv")
    assert (
        answer["links_only_in"]["queen"]
        == answer["matrices"][0]["links"] - answer["matrices"][1]["links"]
        > 0
    )
    assert list(pd.read_csv(tmp_path / "d.csv")) == [
        "focal",
        "neighbor",
        "queen",
        "rook",
        "difference",
    ]
    geow("weights", *SAMPLE, "-w", "queen", "-w", "w1", "-o", tmp_path / "d.png")
    assert (tmp_path / "d.png").stat().st_size > 10_000


@pytest.mark.parametrize("extension", ["csv", "gpkg", "geojson", "shp"])
@pytest.mark.filterwarnings("ignore:More than one layer")  # the table of styles
def test_lisa_writes_tables_and_layers(tmp_path, extension):
    areas = geow_json("lisa", *SAMPLE, "--var", "pct_commuting", "-o", tmp_path / f"c.{extension}")[
        "areas"
    ]
    written = gpd.read_file(tmp_path / f"c.{extension}")
    assert written["cluster"].tolist() == [area["cluster"] for area in areas]
    assert written["GEOID"].tolist() == [area["id"] for area in areas]


@pytest.mark.parametrize(
    ("kind", "name", "start"),
    [
        ("choropleth", "m.png", b"\x89PNG"),
        ("lisa", "m.pdf", b"%PDF"),
        ("scatter", "m.svg", b"<?xm"),
        ("links", "m.png", b"\x89PNG"),
    ],
)
def test_maps(tmp_path, kind, name, start):
    geow("map", kind, *SAMPLE, "--var", "PctPov", "--area", "Cobb", "-o", tmp_path / name)
    assert (tmp_path / name).read_bytes()[:4] == start


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    areas = grid(3, 3).assign(y=np.arange(9.0), flat=1)
    areas.to_file("a.gpkg")
    grid(3, 3, 0.5).assign(y=np.arange(9.0)).to_file("apart.gpkg")
    areas.set_axis(areas.index[[0, 0, 1, 2, 3, 4, 5, 6, 7]]).to_file("twice.gpkg")
    areas.set_geometry(areas.centroid).to_file("points.gpkg")
    (tmp_path / "negative.csv").write_text("home,work,workers\n01001,01002,5\n01002,01003,-4\n")
    (tmp_path / "foreign.csv").write_text("home,work,workers\n55001,55003,5\n")
    return tmp_path


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("none.shp --var y", "none.shp: no such file"),
        ("a.gpkg --var Y2", "no column 'Y2'"),
        ("twice.gpkg --var y", "duplicate ids in GEOID: 01001"),
        ("points.gpkg --var y", "needs polygons"),
        ("a.gpkg --var y --flows negative.csv", "negative.csv, row 3"),
        ("a.gpkg --var y --flows foreign.csv", "match no area"),
        ("a.gpkg --var flat", "constant"),
        ("apart.gpkg --var y", "no links"),
        ("a.gpkg --var y --state ZZ", "Unknown state"),
        ("a.gpkg --var y --where nonsense>", "--where"),
        ("a.gpkg --var y --transform col", "row, none"),
    ],
)
def test_bad_input_gets_one_message_and_no_file(files, arguments, message):
    before = set(files.iterdir())
    result = geow("report", *arguments.split(), "--out", "out", status=2)
    assert message in result.stderr
    assert (result.stderr.count("\n"), result.stdout) == (1, "")
    assert set(files.iterdir()) == before


def test_an_input_is_never_overwritten(files):
    assert (
        "one of the inputs" in geow("lisa", "a.gpkg", "--var", "y", "-o", "a.gpkg", status=2).stderr
    )


def test_the_national_report(data, tmp_path):
    answer = geow_json(
        "report",
        data / "counties/cb_2018_us_county_5m.zip",
        "--flows",
        data / "flows/jtw2009_2013.csv",
        "--data",
        data / "attributes/Unemployment.xls",
        "--var",
        "Median_Household_Income_2018",
        "--out",
        tmp_path,
    )
    assert [result["weights"] for result in answer["results"]] == ["queen", "w1", "w2", "w3", "w4"]
    statistics = [result["moran"]["statistic"] for result in answer["results"]]
    assert statistics == pytest.approx([0.6057783, 0.6344717, 0.6451667, 0.6540512, 0.6611479])
    assert any(note.startswith("queen: 17 islands") for note in answer["notes"])
    wanted = {
        "queen.gal",
        "w4.gwt",
        "choropleth.png",
        "lisa_w2.png",
        "scatter_w3.png",
        "links.png",
        "moran.csv",
    }
    assert wanted <= {file.name for file in tmp_path.iterdir()}
    assert len((tmp_path / "w1.gwt").read_text().splitlines()) == 1 + 18543
    assert (tmp_path / "index.html").stat().st_size < 15e6


def test_every_command_is_listed_under_its_module():
    for name, module in COMMANDS.items():
        assert app.get_command(None, name).callback
        assert f'@command("{name}"' in inspect.getsource(sys.modules[f"geospatial_w.cli.{module}"])
    assert set(app.commands) == set(COMMANDS)


@pytest.mark.parametrize("name", ["compare", "learn"])
@pytest.mark.parametrize("words", ["--endog PctBach --instruments PctFB", "--conley 50km"])
def test_a_refusal_advises_nothing_that_is_refused_too(name, words):
    said = geow(name, *SAMPLE, "PctPov ~ PctBach", *words.split(), status=2).stderr
    assert "gmm" not in said and "gs2sls" not in said and " fit " in said


@pytest.mark.parametrize("name", ["compare", "learn"])
def test_help_offers_nothing_that_is_refused(name):
    shown = geow(name, "--help").stdout
    assert "--robust" in shown and "--endog" not in shown and "--method" not in shown


def test_a_report_names_what_an_earlier_one_left_in_its_folder(tmp_path):
    words = ["report", *SAMPLE, "--dpi", 20, "-o", tmp_path]
    (tmp_path / "mine.csv").touch()
    first = geow_json(*words, "--var", "PctPov", "-w", "queen", "-w", "w1")
    second = geow_json(*words, "--var", "PctBach", "-w", "queen")
    assert not any("earlier report" in text for text in first["notes"])
    stale = set(first["files"]) - set(second["files"])
    assert f"holds {len(stale)} files of an earlier report" in second["notes"][-1]
    assert (tmp_path / "lisa_w1.csv").exists()


def test_one_tables_separator_does_not_trouble_flows_in_several_parts(georgia, tmp_path):
    georgia[0]["PctPov"].rename("poor").to_csv(tmp_path / "d.csv", sep="|")
    pairs = georgia[1].to_frame()
    words = ["--data", tmp_path / "d.csv", "--sep", "d.csv=|", "--var", "poor", "-w", "w1"]
    for name, part in pairs.groupby(pairs["home"] < "13150"):
        part.to_csv(tmp_path / f"{name}.csv", index=False)
        words += ["--flows", tmp_path / f"{name}.csv"]
    whole = geow_json("moran", *SAMPLE, "--var", "PctPov", "-w", "w1")["results"][0]["moran"]
    assert geow_json("moran", SAMPLE[0], *words)["results"][0]["moran"] == pytest.approx(whole)
