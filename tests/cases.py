"""The inputs that both R (see peers/) and the tests are given."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

import geospatial_w as gw

EXAMPLES = Path(find_spec("libpysal").submodule_search_locations[0]) / "examples"
FLORIDA = (
    "log(Median_Household_Income_2018) ~ Unemployment_rate_2018 + log(Civilian_labor_force_2018)"
)


def columbus():
    areas = gw.read_areas(EXAMPLES / "columbus/columbus.shp", id="POLYID", crs="planar")
    return areas, {spec: gw.build_weights(areas, spec) for spec in ("queen", "knn:4")}


def households(side=5, **parameters):
    """Simulated households in districts of unequal size, with a district-level regressor z."""
    weights = gw.lattice_weights(side, side, "queen")
    rng = np.random.default_rng(5)
    data = gw.simulate(
        weights, households=rng.integers(1, 8, side**2), sigma_group=0.8, **parameters
    )
    data["z"] = pd.Series(rng.normal(size=side**2), weights.unique_ids).reindex(data.index)
    return data.assign(y=data["y"] + data["z"]), weights


def georgia_points():
    """Centroids on a plane: 140 samples and 19 targets."""
    counties = gw.load_sample()[0].to_crs(5070)
    points = counties.set_geometry(counties.centroid)
    return points.iloc[19:], points.iloc[:19]
