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


def test_notes_on_a_layers_file_reach_python_as_warnings(tmp_path):
    grid(1, 2).assign(name=["Złotów", "Kęty"]).to_file(tmp_path / "a.shp", encoding="cp1250")
    (tmp_path / "a.cpg").unlink()
    with pytest.warns(gw.DataWarning, match="--encoding"):
        gw.read_areas(tmp_path / "a.shp")


def test_an_empty_layer_is_called_empty(tmp_path):
    (tmp_path / "a.geojson").touch()
    with pytest.raises(gw.InputError, match="is empty"):
        gw.read_areas(tmp_path / "a.geojson")


SHORT = ["350010", "350020", "350030", "350040", "350050"]
CHECKED = ["3500105", "3500204", "3500303", "3500402", "3500501"]
