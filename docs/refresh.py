"""Make the manual's figures and the notebooks' outputs again: ``python docs/refresh.py``.

The worked case is drawn only where GEOW_TEST_DATA names the folder of public files.
"""

import os
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
from nbclient import NotebookClient

import geospatial_w as gw

DOCS = Path(__file__).parent
INCOME = "Median_Household_Income_2018"


def save(ax, name: str) -> None:
    ax.figure.savefig(DOCS / "figures" / name, dpi=100, bbox_inches="tight")


def georgia() -> None:
    counties, _ = gw.load_sample()
    _, (left, right) = plt.subplots(1, 2, figsize=(12, 4.2), layout="constrained")
    gw.plot_choropleth(counties, "PctPov", title="Percentage in poverty, 1990", ax=left)
    clusters = gw.lisa(counties, "PctPov", gw.contiguity(counties))
    save(gw.plot_lisa(counties, clusters, title="Its clusters", ax=right), "georgia.png")


def worked_case(data: Path) -> None:
    counties = gw.read_areas(
        data / "counties/cb_2018_us_county_5m.zip", data=data / "attributes/Unemployment.xls"
    )
    flows = gw.read_flows(data / "flows/jtw2009_2013.csv", areas=counties)
    weights = {s: gw.build_weights(counties, s, flows=flows) for s in ("queen", "w1", "w3")}
    save(gw.plot_neighbours(counties, "12095", weights)[0], "orange.png")
    title = "Clusters of median household income in 2018, under w1"
    save(
        gw.plot_lisa(counties, gw.lisa(counties, INCOME, weights["w1"]), title=title), "nation.png"
    )


def notebooks() -> None:
    for path in sorted(DOCS.parent.glob("notebooks/*.ipynb")):
        notebook = nbformat.read(path, 4)
        NotebookClient(notebook, record_timing=False).execute(cwd=path.parent)
        nbformat.write(notebook, path)


if __name__ == "__main__":
    warnings.simplefilter("ignore", gw.DataWarning)
    georgia()
    if folder := os.environ.get("GEOW_TEST_DATA"):
        worked_case(Path(folder))
    notebooks()
