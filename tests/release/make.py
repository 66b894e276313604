"""Store a release's interface, and a weights file in each format that it writes.

Run it with that release first on the path: ``PYTHONPATH=CHECKOUT python make.py NAME``.
"""

import contextlib
import json
import sys
import tempfile
import warnings
from pathlib import Path

import pandas as pd
import surface
from libpysal.graph import Graph

import geospatial_w as gw

FORMATS = ("gal", "gwt", "kwt", "txt", "csv", "xlsx", "parquet", "mtx", "mat", "swm")
IDS = ["01005", "01001", "12086", "01003", "15001"]  # out of order; the last is an island
LINKS = {
    ("01005", "01001"): 0.25,
    ("01005", "12086"): 0.75,
    ("01001", "01005"): 1 / 3,
    ("01001", "01003"): 2 / 3,
    ("12086", "01005"): 1e-7,
    ("01003", "01001"): 12.5,
    ("15001", "15001"): 0.0,
}


def areas():
    return pd.DataFrame(index=pd.Index(IDS, name="GEOID"))


def write_weights(folder):
    links = pd.Series(LINKS, name="weight").rename_axis(["focal", "neighbor"])
    graph = Graph(links, is_sorted=True)
    for extension in FORMATS:
        gw.write_weights(graph, folder / f"w.{extension}", areas=areas())
    for extension in ("csv", "xlsx"):
        gw.write_weights(graph, folder / f"square.{extension}", areas=areas(), layout="matrix")


def write_learned(folder):
    """Weights that a simulated y taught, with the file that records this."""
    lattice = gw.lattice_weights(5, 5)
    data = gw.simulate(lattice, rho=0.6).assign(size=range(1, 26))
    learned = gw.learn_weights("y ~ x1", data, lattice, traits="size:size")
    gw.write_weights(learned.weights, folder / "learned.gwt")


if __name__ == "__main__":
    warnings.simplefilter("ignore", gw.DataWarning)
    target = Path(__file__).absolute().parent / sys.argv[1]
    target.mkdir()
    write_weights(target)
    write_learned(target)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        values = surface.results(Path(scratch))
        stored = {
            "names": sorted(gw.__all__),
            "functions": surface.functions(),
            "constructors": surface.constructors(),
            "results": {name: surface.members(value) for name, value in values.items()},
            "flags": surface.flags(),
            "json": surface.json_keys(),
        }
    (target / "surface.json").write_text(json.dumps(stored) + "\n")
