"""Programs written for a release keep working, and its files keep opening."""

import json
from importlib.metadata import version
from pathlib import Path

import make
import numpy as np
import pytest
import surface
from support import dense

import geospatial_w as gw

FOLDER = Path(__file__).parent
# 0.1.0 is commit ff0e478, and 0.2.0 is af8db31.
RELEASES = {p.parent.name: json.loads(p.read_text()) for p in sorted(FOLDER.glob("*/surface.json"))}
# What 0.1.0 took through **options, which its signatures do not show.
MODEL_OPTIONS = """method engine transform robust lag_terms lag_weights endog instruments
    lag_instruments filter_instruments time effects balance lee_yu regime grouped"""
VARIOGRAM_OPTIONS = "estimator cutoff lags nugget partial_sill range"
HIDDEN = {
    **dict.fromkeys(("fit", "compare", "sweep"), MODEL_OPTIONS),
    **dict.fromkeys(("variogram", "krige", "cross_validate"), VARIOGRAM_OPTIONS),
}
# Defaults of 0.1.0 that gave wrong results.
CORRECTED = {
    ("plot_choropleth", "cmap"),  # one ramp for all hid the sign of a change
    ("map", "--cmap"),
    ("map", "--classes"),  # still 5, but for the bivariate map
    ("variogram", "model"),
    ("krige", "variogram"),
    ("krige", "--variogram"),
    ("cross_validate", "variogram"),
}


def is_corrected(release, owner, name):
    # A report's lag model could publish a spillover that the Durbin model refutes.
    by_report = (owner, name) in {("write_report", "model"), ("report", "--model")}
    return by_report or (release == "0.1.0" and (owner, name) in CORRECTED)


def each(*parts):
    """A pair of release and name, for everything that a release stores under these keys."""
    return [(release, name) for release, own in RELEASES.items() for p in parts for name in own[p]]


def check_parameters(release, owner, stored, current):
    by_name = {p["name"]: p for p in current}
    for place, old in enumerate(stored):
        if old["kind"] == "VAR_KEYWORD":
            assert set(HIDDEN[owner].split()) <= by_name.keys()
            continue
        new = by_name[old["name"]]
        if old["kind"] != "KEYWORD_ONLY":
            assert (current.index(new), new["kind"]) == (place, old["kind"]), (owner, old)
        if old["default"] is not None and not is_corrected(release, owner, old["name"]):
            assert new["default"] == old["default"], (owner, old)
    added = by_name.keys() - {p["name"] for p in stored}
    assert [name for name in added if by_name[name]["default"] is None] == []


def test_names_and_import_paths():
    from geospatial_w.cli import main
    from geospatial_w.errors import DataWarning, InputError

    assert [name for _, name in each("names") if not hasattr(gw, name)] == []
    assert callable(main) and gw.__version__
    assert (gw.InputError, gw.DataWarning) == (InputError, DataWarning)
    assert issubclass(InputError, ValueError) and issubclass(DataWarning, UserWarning)


@pytest.mark.parametrize(("release", "name"), each("functions", "constructors"))
def test_arguments(release, name):
    stored = (RELEASES[release]["functions"] | RELEASES[release]["constructors"])[name]
    check_parameters(release, name, stored, surface.parameters(getattr(gw, name)))


def test_result_attributes(tmp_path):
    values = surface.results(tmp_path)
    for release, kind in each("results"):
        current = surface.members(values[kind])
        for name, old in RELEASES[release]["results"][kind].items():
            if "parameters" in old:
                check_parameters(release, kind, old["parameters"], current[name]["parameters"])
            else:
                assert set(old["columns"]) <= set(current[name]["columns"]), (kind, name)


@pytest.mark.parametrize(("release", "command"), each("flags"))
def test_flags(release, command):
    """The flags that --help hides are among them."""
    stored, current = RELEASES[release]["flags"][command], surface.flags()[command]
    for flag, old in stored.items():
        assert current[flag]["required"] <= old["required"], flag
        assert current[flag]["repeatable"] >= old["repeatable"], flag
        if not is_corrected(release, command, flag):
            assert current[flag]["default"] == old["default"], flag
    assert [flag for flag in current.keys() - stored.keys() if current[flag]["required"]] == []
    arguments = [[flag for flag in found if flag[0] != "-"] for found in (stored, current)]
    assert arguments[0] == arguments[1]


def test_json_keys(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    current = surface.json_keys()
    for release, name in each("json"):
        assert set(RELEASES[release]["json"][name]) - set(current[name]) == set(), name


@pytest.mark.parametrize("name", [*(f"w.{e}" for e in make.FORMATS), "square.csv", "square.xlsx"])
@pytest.mark.parametrize("release", RELEASES)
def test_stored_weights_open_whole(release, name):
    expected = np.array([[make.LINKS.get((i, j), 0) for j in make.IDS] for i in make.IDS])
    if name == "w.gal":
        expected = np.sign(expected)
    found = gw.read_weights(FOLDER / release / name, areas=make.areas())
    assert list(found.unique_ids) == make.IDS
    assert (dense(found) == expected).all()
    assert gw.read_weights(FOLDER / release / name).adjacency.sum() == pytest.approx(expected.sum())


def test_stored_learned_weights_open_whole_and_know_their_outcome():
    path = FOLDER / "0.2.0" / "learned.gwt"
    links = [line.split() for line in path.read_text().splitlines()[1:]]
    found = gw.read_weights(path)
    assert found.adjacency.to_dict() == {(i, j): float(weight) for i, j, weight in links}
    data = gw.simulate(found, rho=0.6)
    assert any("learned from y" in text for text in gw.moran(data, "y", found).cautions)
    assert gw.moran(data, "x1", found).cautions == ()


def test_the_version_is_stated_once():
    assert gw.__version__ == version("geospatial_w")
    assert "\nversion:" not in (FOLDER.parents[1] / "CITATION.cff").read_text("utf-8")
