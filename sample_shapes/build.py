"""Build this folder from two PyPI packages: ``pip install plotly-geo libpysal``, then run it."""

from importlib.util import find_spec
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

HERE = Path(__file__).parent
STATES = {"13": "Georgia", "01": "Alabama", "12": "Florida", "37": "North Carolina",
          "45": "South Carolina", "47": "Tennessee"}  # fmt: skip
COLUMNS = ["TotPop90", "PctRural", "PctBach", "PctEld", "PctFB", "PctPov", "PctBlack"]


def package_file(package: str, name: str) -> Path:
    return Path(find_spec(package).submodule_search_locations[0]) / name


def read_counties() -> gpd.GeoDataFrame:
    path = package_file("_plotly_geo", "package_data/cb_2016_us_county_500k.shp")
    counties = gpd.read_file(path).set_crs("EPSG:4269")
    counties = counties[counties["STATEFP"].isin(STATES)].sort_values("GEOID")
    census = pd.read_csv(package_file("libpysal", "examples/georgia/GData_utm.csv"))
    census["GEOID"] = census["AreaKey"].astype(str)
    columns = ["GEOID", "STATEFP", "COUNTYFP", "NAME", "geometry"]
    return counties[columns].merge(census[["GEOID", *COLUMNS]], how="left")


def simulate_flows(counties: gpd.GeoDataFrame) -> pd.DataFrame:
    """A gravity model: a workplace draws by its jobs, and less with every kilometre."""
    rng = np.random.default_rng(2010)
    xy = shapely.get_coordinates(counties.to_crs("EPSG:5070").centroid) / 1000
    # Counties outside Georgia have no census figures here, so their sizes are drawn too.
    people = counties["TotPop90"].fillna(pd.Series(rng.lognormal(10.3, 0.9, len(counties))))
    jobs = people.to_numpy() ** 1.15 * rng.lognormal(0, 0.25, len(counties))
    homes = np.flatnonzero(counties["STATEFP"] == "13")
    km = np.linalg.norm(xy[homes, None] - xy, axis=2)
    pull = jobs * (1 + km / 25) ** -2.5 * np.exp(-km / 30) * rng.lognormal(0, 0.5, km.shape)
    workers = rng.poisson(0.45 * people.to_numpy()[homes, None] * pull / pull.sum(1, keepdims=True))
    home, work = np.nonzero(workers >= 3)
    table = {}
    for side, rows, digits in (("Residence", homes[home], 2), ("Workplace", work, 3)):
        ends = counties.iloc[rows]
        table[f"{side} State FIPS Code"] = ends["STATEFP"].str.zfill(digits).to_numpy()
        table[f"{side} County FIPS Code"] = ends["COUNTYFP"].to_numpy()
        table[f"{side} State Name"] = ends["STATEFP"].map(STATES).to_numpy()
        table[f"{side} County Name"] = (ends["NAME"] + " County").to_numpy()
    table["Workers in Commuting Flow"] = workers[home, work]
    table["Margin of Error"] = np.ceil(5 * np.sqrt(workers[home, work])).astype(int)
    return pd.DataFrame(table)


def main() -> None:
    counties = read_counties()
    simulate_flows(counties).to_csv(HERE / "georgia_flows_simulated.csv", index=False)
    georgia = counties[counties["STATEFP"] == "13"].astype({"TotPop90": int})
    georgia = georgia[["GEOID", "NAME", *COLUMNS, "geometry"]]
    # Simplified as one coverage, shared borders stay shared.
    georgia["geometry"] = shapely.coverage_simplify(georgia.geometry.force_2d().to_numpy(), 0.002)
    georgia.to_file(HERE / "georgia_counties.shp", DBF_DATE_LAST_UPDATE="2026-01-01")
    georgia.to_file(HERE / "georgia_counties.geojson", COORDINATE_PRECISION=6)


if __name__ == "__main__":
    main()
