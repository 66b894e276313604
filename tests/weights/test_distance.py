import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely
from libpysal.graph import Graph
from support import dense, grid, noted

import geospatial_w as gw


def spots(x, y, crs=4326):
    return gpd.GeoDataFrame(
        geometry=gpd.points_from_xy(x, y), index=list("abcdefg")[: len(x)], crs=crs
    )


def test_distances_are_great_circles_across_the_antimeridian():
    areas = spots([179.5, -179.5, 170, 10], [50, 51, 52, -30])
    x, y = areas.geometry.x.to_numpy(), areas.geometry.y.to_numpy()
    sphere = pyproj.Geod(a=6371008.8, b=6371008.8)
    km = [sphere.inv(x[0], y[0], x[k], y[k])[2] / 1000 for k in (1, 2, 3)]
    np.testing.assert_allclose(
        dense(gw.inverse_distance_weights(areas, power=2))[0, 1:], np.power(km, -2.0)
    )
    assert gw.band_weights(areas, "100mi").neighbors["a"] == ("b",)


def test_an_area_across_the_antimeridian_has_its_centre_there():
    split = shapely.union(shapely.box(179, 0, 180, 1), shapely.box(-180, 0, -179, 1))
    areas = gpd.GeoDataFrame(
        geometry=[split, shapely.box(170, 0, 171, 1), shapely.box(0, 0, 1, 1)], crs=4326
    )
    assert gw.knn_weights(areas, 1).neighbors[0] == (1,)


def test_mercator_and_feet_give_true_lengths(georgia):
    counties = georgia[0]
    seats = counties.set_geometry(counties.representative_point())
    truth = dense(gw.band_weights(seats, "50km"))
    assert (dense(gw.band_weights(seats.to_crs(3857), "50km")) == truth).all()
    assert (dense(gw.band_weights(seats.to_crs(2240), "50km")) != truth).sum() < 0.02 * truth.sum()
    assert (
        dense(gw.band_weights(counties, "50km", points=seats.iloc[::-1].to_crs(5070))) == truth
    ).all()


@pytest.mark.parametrize("seed", range(3))
def test_ties_do_not_depend_on_row_order(seed):
    areas = grid(5, 5)
    graph, notes = noted(gw.knn_weights, areas.sample(frac=1, random_state=seed), 2)
    assert sorted(graph.neighbors["01013"]) == ["01008", "01012"]
    assert (dense(graph, areas.index) == dense(gw.knn_weights(areas, 2))).all()
    assert "lowest id" in notes


def test_coincident_points():
    areas = spots([0, 0, 5, 9], [0, 0, 0, 0], 32617)
    graph, notes = noted(gw.knn_weights, areas, 1)
    assert (graph.neighbors["a"], graph.neighbors["b"]) == (("b",), ("a",))
    assert "at one place" in notes
    with pytest.raises(gw.InputError, match="one place: a, b"):
        gw.inverse_distance_weights(areas)


def test_libpysal_agrees_on_a_plane(georgia):
    points = georgia[0].to_crs(5070).centroid.to_frame("geometry")
    assert (dense(gw.knn_weights(points, 6)) == dense(Graph.build_knn(points, 6))).all()
    theirs = Graph.build_distance_band(points, 60_000, binary=False)
    np.testing.assert_allclose(
        dense(gw.build_weights(points, "idw:60km", transform="none")), dense(theirs)
    )
    for kernel in ("triangular", "parabolic", "bisquare", "gaussian", "boxcar"):
        theirs = dense(Graph.build_kernel(points, kernel, bandwidth=60_000)) * dense(
            gw.band_weights(points, 60_000)
        )
        np.testing.assert_allclose(
            dense(gw.kernel_weights(points, "60km", kernel)), theirs, atol=1e-12
        )


def test_the_chapters_distance():
    assert 1 / dense(gw.inverse_distance_weights(grid(5, 5)))[11, 8] == pytest.approx(
        2.236, abs=1e-3
    )


@pytest.mark.usefixtures("flags")
def test_lengths_need_a_crs(tmp_path):
    with pytest.warns(UserWarning, match="crs"):
        grid(3, 3, crs=None).to_file(tmp_path / "a.shp")
    with pytest.raises(gw.InputError, match="--crs"):
        gw.knn_weights(gw.read_areas(tmp_path / "a.shp"), 2)
    planar = gw.read_areas(tmp_path / "a.shp", crs="planar")
    assert gw.band_weights(planar, 1).n_edges == 24
    with pytest.raises(gw.InputError, match="no CRS"):
        gw.band_weights(planar, "1km")


@pytest.mark.parametrize(
    "spec",
    [
        "knn:0",
        "knn:9",
        "knn:x",
        "band:-3km",
        "band:5parsec",
        "idw^0",
        "queen:0",
        "bishop",
        "w1",
        "block:no",
    ],
)
def test_bad_specs(spec):
    with pytest.raises(gw.InputError):
        gw.build_weights(grid(3, 3), spec)
