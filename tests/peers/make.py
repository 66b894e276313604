"""Write the JSON files beside this one from R's output: ``python tests/peers/make.py DATA_FOLDER``.

Needs spdep, spatialreg, gstat, lme4 and jsonlite.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

import geospatial_w as gw

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parent))

import cases  # noqa: E402


def main(data):
    florida = gw.read_areas(
        data / "counties/cb_2018_us_county_5m.zip",
        state="FL",
        data=data / "attributes/Unemployment.xls",
    )
    flows = gw.read_flows(data / "flows/jtw2009_2013.csv", areas=florida)
    columbus, graphs = cases.columbus()
    graphs |= {spec: gw.build_weights(florida, spec, flows=flows) for spec in ("w1", "w3")}
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name, frame in {
            "columbus": columbus,
            "florida": florida,
            "households": cases.households()[0],
        }.items():
            pd.DataFrame(frame).drop(columns="geometry", errors="ignore").to_csv(
                folder / f"{name}.csv", index_label="id"
            )
        for name, frame in zip(("samples", "targets"), cases.georgia_points(), strict=True):
            frame.assign(x=frame.geometry.x, y=frame.geometry.y).drop(columns="geometry").to_csv(
                folder / f"{name}.csv"
            )
        for spec, graph in graphs.items():
            gw.write_weights(graph, folder / f"{spec}.csv", layout="matrix")
        subprocess.run(["Rscript", HERE / "peers.R", folder, HERE, cases.FLORIDA], check=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
