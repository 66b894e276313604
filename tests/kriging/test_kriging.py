import cases
import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from support import grid, noted, peer

import geospatial_w as gw
from geospatial_w.kriging import systems

close = np.testing.assert_allclose
FIXED = {"nugget": 10, "partial_sill": 30, "range": "90km"}


@pytest.fixture(scope="module")
def points():
    return cases.georgia_points()


@pytest.mark.parametrize("model", ["gaussian", "exponential", "spherical", "matern"])
@pytest.mark.parametrize("trend", [None, "xy", "PctBach"])
def test_gstat_agrees(points, trend, model):
    samples, targets = points
    bins = peer("gstat")[trend or "none"]
    theirs = bins[model[:3].title()]
    fitted = gw.variogram(samples, "PctPov", model, trend=trend)
    for column in fitted.table:
        close(fitted.table[column], bins[column], 1e-8)
    loss = (
        fitted.table["pairs"] @ (fitted.table["classical"] - fitted(fitted.table["distance"])) ** 2
    )
    assert loss <= theirs["loss"] * (1 + 1e-6) or fitted.range > 9 * max(bins["distance"])
    options = {"at": targets, "trend": trend, "variogram": model, **FIXED}
    result = gw.krige(samples.sample(frac=1, random_state=0), "PctPov", **options)
    close(
        [result.table["prediction"], result.table["std_error"] ** 2],
        [theirs["prediction"], theirs["variance"]],
        1e-7,
    )
    close(result.leave_one_out()[samples.index[:20]], theirs["loo"], 1e-7)
    for figure in ("rmse", "error_ratio", "coverage"):
        close(getattr(result.variogram.check, figure), theirs[figure], 1e-7)
    near = gw.krige(samples, "PctPov", neighbours=20, **options).table
    close(
        [near["prediction"], near["std_error"] ** 2],
        [theirs["near"], theirs["near_variance"]],
        1e-7,
    )


@pytest.mark.parametrize("neighbours", [None, 12])
def test_samples_are_reproduced_without_a_nugget(georgia, neighbours):
    counties = georgia[0]
    table = gw.krige(
        counties, "PctPov", at=counties, variogram="exponential", nugget=0, neighbours=neighbours
    ).table
    close(table["prediction"], counties["PctPov"], atol=1e-8)
    assert table["std_error"].max() < 1e-5


def test_degrees_give_what_a_projection_gives(points):
    samples, targets = points
    on_plane = gw.krige(samples, "PctPov", at=targets, **FIXED).table["prediction"]
    close(
        gw.krige(samples.to_crs(4326), "PctPov", at=targets.to_crs(3857), **FIXED).table[
            "prediction"
        ],
        on_plane,
        0.01,
    )


def test_chunks_and_the_moving_neighbourhood(points, monkeypatch):
    samples, targets = points
    expected = gw.krige(samples, "PctPov", at=targets, neighbours=50, **FIXED)
    whole = gw.krige(samples, "PctPov", at=targets, **FIXED).table["prediction"]
    monkeypatch.setattr(systems, "_CELLS", 500)
    close(gw.krige(samples, "PctPov", at=targets, **FIXED).table["prediction"], whole)
    monkeypatch.setattr(systems, "ALL_SAMPLES_UP_TO", 100)
    moving, notes = noted(gw.krige, samples, "PctPov", at=targets, **FIXED)
    close(moving.table["prediction"], expected.table["prediction"])
    assert "50 nearest" in notes
    alone = gw.krige(samples[1:], "PctPov", at=samples[:1], **FIXED).table["prediction"].iloc[0]
    assert moving.leave_one_out().iloc[0] == pytest.approx(alone)


def test_a_grid_is_clipped_and_drawn(georgia):
    counties = georgia[0]
    result = gw.krige(counties, "PctPov", grid=30, trend="PctBach")
    assert 400 < len(result.table) < 700
    assert result.table.within(counties.union_all().buffer(0.01)).all()
    assert gw.plot_kriging(result, "std_error").get_legend().get_texts()[-1].get_text() == "sample"
    assert gw.plot_variogram(result.variogram).get_xlabel() == "distance (km)"


def test_areas_without_a_value_are_the_default_targets(georgia):
    counties = georgia[0].copy()
    counties.loc["13121", "PctPov"] = np.nan
    assert list(gw.krige(counties, "PctPov").table.index) == ["13121"]


def test_two_samples_at_one_place_are_merged(points):
    samples, targets = points
    twice = pd.concat([samples, samples[:1].assign(PctPov=50.0).set_axis(["again"])])
    result, notes = noted(gw.krige, twice, "PctPov", at=targets, **FIXED)
    merged = samples.copy()
    merged.iloc[0, merged.columns.get_loc("PctPov")] = (samples["PctPov"].iloc[0] + 50) / 2
    close(
        result.table["prediction"],
        gw.krige(merged, "PctPov", at=targets, **FIXED).table["prediction"],
    )
    assert "merged" in notes


@pytest.mark.parametrize("seed", range(5))
def test_noise_is_all_nugget(seed):
    areas = grid(14, 14).assign(y=np.random.default_rng(seed).normal(size=196))
    assert "all nugget" in noted(gw.variogram, areas, "y")[1]


def test_singular_equations():
    areas = grid(12, 12)
    areas["y"] = np.sin(areas.centroid.x / 4) + np.cos(areas.centroid.y / 5)
    at = gpd.GeoDataFrame(geometry=gpd.points_from_xy([6], [6]), crs=areas.crs)
    with pytest.raises(gw.InputError, match="singular"):
        gw.krige(areas, "y", at=at, variogram="gaussian", nugget=0)
    fitted = gw.variogram(areas, "y", "gaussian", nugget=0)
    result, notes = noted(gw.krige, areas, "y", at=at, variogram=fitted)
    assert result.table["prediction"].iloc[0] == pytest.approx(np.sin(1.5) + np.cos(1.2), abs=1e-3)
    assert "nugget was raised" in notes


def test_the_papers_comparison(georgia):
    counties, flows = georgia
    result = gw.cross_validate(counties, "PctPov", flows=flows, trend="PctBlack")
    assert len(result.table) == 9
    lag = gw.fit("PctPov ~ PctBlack", counties, gw.flow_weights(counties, flows))
    close(result.errors["lag, flows (simulated flows)"], counties["PctPov"] - lag.predict("loo"))
    kriged = gw.krige(counties, "PctPov", at=counties[:1]).leave_one_out()
    assert result.table.loc["ordinary kriging", "mae"] == pytest.approx(
        (counties["PctPov"] - kriged).abs().mean()
    )


@pytest.mark.usefixtures("flags")
def test_options_that_do_not_fit_are_refused(georgia):
    counties = georgia[0]
    in_metres = gw.variogram(counties, "PctPov")
    for areas, options, message in (
        (counties.to_crs(2240), {"variogram": in_metres}, "range is in m"),
        (counties, {"trend": "log(PctPov) ~ PctBach"}, "only the right side"),
        (counties, {"variogram": in_metres, "lags": 9}, "lags would be ignored"),
        (counties, {"variogram": "cubic"}, "Choose from auto"),
        (counties, {"nugget": np.nan}, "--nugget cannot be nan"),
        (counties, {"partial_sill": -1}, "--partial-sill cannot be -1"),
        (counties, {"partial_sill": 1e300}, "Check its units"),
        (counties, {"nugget": 0, "partial_sill": 0}, "both be zero"),
        (counties, {"lags": 2.5}, "whole number"),
        (counties, {"neighbours": np.nan}, "--neighbours cannot be"),
    ):
        with pytest.raises(gw.InputError, match=message):
            gw.krige(areas, "PctPov", grid=5, **options)


def test_areas_without_a_value_are_predicted_at_their_own_points(georgia):
    counties = georgia[0].copy()
    counties.loc["13001", "PctPov"] = np.nan
    points = counties[["geometry"]].set_geometry(counties.representative_point().translate(0.1))
    found, expected = (
        gw.krige(counties, "PctPov", points=points, at=at).table["prediction"].item()
        for at in (None, points.loc[["13001"]])
    )
    assert found == expected


def test_the_comparison_keeps_its_transform_and_one_sample(georgia):
    counties = georgia[0].copy()
    counties.loc["13295", "PctPov"] = np.nan  # Dade's only neighbour
    weights = {"queen": gw.contiguity(counties, islands="drop")}
    row, raw = (
        gw.cross_validate(counties, "PctPov", weights, transform=t) for t in ("row", "none")
    )
    assert len(row.errors) == 157
    assert row.table.loc["lag, queen", "rmse"] != raw.table.loc["lag, queen", "rmse"]
