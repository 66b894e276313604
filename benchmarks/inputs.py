"""Seeded, simulated inputs of any size."""

import os
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.spatial import KDTree

import geospatial_w as gw

DATA = Path(os.environ.get("GEOW_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


def polygons(n: int, vertices: int = 0) -> gpd.GeoDataFrame:
    """Voronoi cells, some 30 km across, each with about this many vertices on its borders."""
    rng, side = np.random.default_rng(n), 30_000 * np.sqrt(n)
    box = shapely.box(0, 0, side, side)
    cells = shapely.get_parts(
        shapely.voronoi_polygons(shapely.multipoints(rng.uniform(0, side, (n, 2))), extend_to=box)
    )
    cells = shapely.clip_by_rect(cells, 0, 0, side, side)
    if vertices:  # rounding makes both sides of a border agree, and leaves it a little ragged
        cells = shapely.transform(
            shapely.segmentize(cells, 128_000 / vertices), lambda xy: xy.round(2)
        )
    ids = pd.Index([f"{number:011d}" for number in rng.permutation(n) + 10**9], name="GEOID")
    return gpd.GeoDataFrame(geometry=cells, index=ids, crs="EPSG:5070")


def flows(areas: gpd.GeoDataFrame, per_area: int) -> gw.Flows:
    """Each area sends workers to that many of its nearest, fewer to the farther ones."""
    xy, n = shapely.get_coordinates(areas.centroid), len(areas)
    nearest = KDTree(xy).query(xy, per_area, workers=-1)[1].astype(np.int32)
    counts = np.ceil(
        np.random.default_rng(0).exponential(500 / np.arange(1, per_area + 1), nearest.shape)
    )
    matrix = sparse.csr_array(
        (counts.ravel(), nearest.ravel(), np.arange(n + 1, dtype=np.int32) * per_area), (n, n)
    )
    matrix.sort_indices()
    return gw.Flows(matrix, areas.index, areas.index, "simulated flows")


def counties(state: str | None = None) -> tuple[gpd.GeoDataFrame, gw.Flows]:
    """The real counties and flows where they are at hand, else simulated ones of their number."""
    if not DATA.is_dir():
        areas = polygons(3233 if state is None else 67 * len(state.split(",")), 60)
        return areas, flows(areas, 43)
    areas = gw.read_areas(DATA / "counties/cb_2018_us_county_5m.zip", state=state)
    return areas, gw.read_flows(DATA / "flows/jtw2009_2013.csv", areas=areas)


def mainland() -> tuple[gpd.GeoDataFrame, gw.Flows]:
    """The 3,100 or so counties of the lower 48 states that have a neighbour."""
    areas, table = counties()
    areas = areas[~areas.index.str[:2].isin(["02", "15", "60", "66", "69", "72", "78"])]
    return areas.drop(gw.contiguity(areas).isolates), table


def block_rows(path: Path, rows: int, tracts: int) -> None:
    """Write a file like LODES's, in which each tract sends workers to 150 others."""
    import duckdb

    home = f"hash(i) % {tracts}"
    work = f"({home} + hash(i, 1) % 150) % {tracts}"
    duckdb.execute(
        f"COPY (SELECT (1e10::BIGINT + {work}) * 10000 + 1000 + hash(i, 2) % 40 AS w_geocode, "
        f"(1e10::BIGINT + {home}) * 10000 + 1000 + hash(i, 3) % 40 AS h_geocode, "
        f"1 + hash(i, 4) % 3 AS S000 FROM range({rows}) t(i)) TO '{path}'"
    )


def tract_ids(tracts: int) -> pd.DataFrame:
    return pd.DataFrame(
        index=pd.Index([str(10**10 + number) for number in range(tracts)], name="GEOID")
    )
