"""Small things that many tests build or run."""

import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from click.testing import CliRunner
from libpysal.graph import Graph

from geospatial_w.cli.app import app
from geospatial_w.errors import collect_notes
from geospatial_w.io.sample import SAMPLE_AREAS, SAMPLE_FLOWS

SAMPLE = [SAMPLE_AREAS, "--flows", SAMPLE_FLOWS]
# Where the Census Bureau keeps census:2022 and acs:2020.
BOUNDARIES = "geo/tiger/GENZ2022/shp/cb_2022_us_county_5m.zip"
FLOWS = "programs-surveys/demo/tables/metro-micro/2020/commuting-flows-2020/table1.xlsx"


def grid(rows, columns, size=1.0, crs="EPSG:32617"):
    """Squares, row by row, with five-digit ids that start with a zero."""
    down, across = np.divmod(np.arange(rows * columns), columns)
    ids = pd.Index([f"{1001 + place:05d}" for place in range(rows * columns)], name="GEOID")
    return gpd.GeoDataFrame(
        geometry=shapely.box(across, down, across + size, down + size), index=ids, crs=crs
    )


def dense(graph, ids=None):
    """A graph as an array, by id, through libpysal's adjacency table alone."""
    ids = list(graph.unique_ids if ids is None else ids)
    return graph.adjacency.unstack().reindex(index=ids, columns=ids).fillna(0).to_numpy()


def graph_of(values, ids):
    ids = list(ids)
    cells = [
        (i, j)
        for i, row in enumerate(values)
        for j in (np.flatnonzero(row) if np.any(row) else [i])
    ]
    index = pd.MultiIndex.from_tuples(
        [(ids[i], ids[j]) for i, j in cells], names=["focal", "neighbor"]
    )
    return Graph(
        pd.Series([float(values[i][j]) for i, j in cells], index, name="weight"), is_sorted=True
    )


def standardised(values):
    sums = values.sum(axis=1, keepdims=True)
    return values / np.where(sums > 0, sums, 1)


def noted(function, *arguments, **options):
    """A call's result, and its notes as one text."""
    with collect_notes() as notes:
        result = function(*arguments, **options)
    return result, "\n".join(notes)


def geow(*arguments, status=0):
    result = CliRunner().invoke(
        app, [str(argument) for argument in arguments], catch_exceptions=False
    )
    assert result.exit_code == status, result.stderr
    return result


def geow_json(*arguments):
    return json.loads(geow(*arguments, "--json").stdout)


def peer(name):
    """Figures that a script in tests/peers got from R."""
    return json.loads((Path(__file__).parent / "peers" / f"{name}.json").read_text())
