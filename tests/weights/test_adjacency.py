import re

import geopandas as gpd
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from libpysal.graph import Graph
from support import dense, grid, noted

import geospatial_w as gw
from geospatial_w.geometry import topology


def layer(*shapes):
    return gpd.GeoDataFrame(
        geometry=list(shapes), index=list("abcdefghijkl")[: len(shapes)], crs=32617
    )


def links(graph):
    return int((graph.adjacency > 0).sum())


boxes = st.tuples(*[st.integers(0, 6)] * 2, *[st.integers(1, 3)] * 2).map(
    lambda b: shapely.box(b[0], b[1], b[0] + b[2], b[1] + b[3])
)


@given(
    st.lists(
        st.lists(boxes, min_size=1, max_size=3).map(shapely.union_all), min_size=2, max_size=10
    )
)
def test_contiguity_is_what_the_geometry_says(shapes):
    common = np.array([[a.intersection(b) for b in shapes] for a in shapes])
    others = ~np.eye(len(shapes), dtype=bool)
    assert (dense(gw.contiguity(layer(*shapes))) == (~shapely.is_empty(common) & others)).all()
    assert (
        dense(gw.contiguity(layer(*shapes), "rook")) == ((shapely.length(common) > 0) & others)
    ).all()


def test_a_box_on_the_middle_of_an_edge_is_a_neighbour_unless_vertices_are_matched():
    areas = layer(shapely.box(0, 0, 3, 1), shapely.box(1, 1, 2, 2))
    for kind in ("queen", "rook"):
        assert links(gw.contiguity(areas, kind)) == 2
        assert links(gw.contiguity(areas, kind, vertices=True)) == 0


def test_two_separate_points_make_no_border():
    arch = shapely.Polygon([(0, 1), (1, 2), (2, 1), (1, 3)])
    areas = layer(shapely.box(0, 0, 2, 1), arch)
    assert (links(gw.contiguity(areas)), links(gw.contiguity(areas, "rook"))) == (2, 0)


def test_the_step_from_one_ring_to_the_next_is_no_edge():
    parts = shapely.MultiPolygon([[[(0, 0), (-1, 0), (-1, -1)]], [[(2, 0), (3, -1), (3, 0)]]])
    assert (
        links(gw.contiguity(layer(parts, shapely.Polygon([(0, 0), (2, 0), (1, 1)])), "rook")) == 0
    )


@pytest.mark.parametrize("size", [0.999, 0.9])
@pytest.mark.parametrize(("kind", "count"), [("queen", 84), ("rook", 48)])
@pytest.mark.usefixtures("flags")
def test_the_suggested_snap_mends_a_shrunken_grid(kind, count, size):
    areas = grid(4, 4, size)
    graph, notes = noted(gw.contiguity, areas, kind)
    assert "16 islands" in notes
    snap = re.search(r"--snap (\S+)", notes)[1]
    assert links(gw.contiguity(areas, kind, snap=snap)) == count
    with pytest.raises(gw.InputError, match=f"no links.*--snap {snap}"):
        gw.moran(areas.assign(y=range(16)), "y", graph)


def test_snapping_in_degrees_measures_metres():
    east, north = shapely.box(1.001, 60, 2, 60.5), shapely.box(0, 60.501, 0.9, 61)  # 55 m, 111 m
    areas = layer(shapely.box(0, 60, 1, 60.5), east, north).set_crs(4326, allow_override=True)
    assert gw.contiguity(areas, snap="80m").neighbors["a"] == ("b",)
    with pytest.raises(gw.InputError, match="unit"):
        gw.contiguity(areas, snap=0.1)


def test_island_policies():
    areas = layer(shapely.box(0, 0, 1, 1), shapely.box(1, 0, 9, 1), shapely.box(20, 0, 21, 1))
    assert list(gw.contiguity(areas).isolates) == ["c"]
    assert list(gw.contiguity(areas, islands="drop").unique_ids) == ["a", "b"]
    assert gw.contiguity(areas, islands="nearest").neighbors["b"] == ("a", "c")


def test_broken_geometry_is_named():
    bow = shapely.Polygon([(1, 0), (2, 1), (2, 0), (1, 1)])
    graph, notes = noted(
        gw.contiguity, layer(shapely.box(0, 0, 1, 1), bow, None, shapely.Polygon()), "rook"
    )
    assert graph.neighbors["a"] == ("b",)
    assert "repaired for the test of contiguity: b" in notes
    assert list(graph.isolates) == ["c", "d"]
    with pytest.raises(gw.InputError, match="needs polygons"):
        gw.contiguity(layer(shapely.Point(0, 0), shapely.Point(1, 1)))


def test_a_shape_that_was_broken_after_reading_is_still_found(tmp_path):
    layer(shapely.box(0, 0, 1, 1), shapely.box(1, 0, 2, 1)).to_file(tmp_path / "a.gpkg")
    areas = gw.read_areas(tmp_path / "a.gpkg")
    assert "repaired" not in noted(gw.contiguity, areas)[1]
    areas.loc[areas.index[1], "geometry"] = shapely.Polygon([(1, 0), (2, 1), (2, 0), (1, 1)])
    assert "1 invalid polygon repaired" in noted(gw.contiguity, areas)[1]


@pytest.mark.parametrize("kind", ["queen", "rook"])
def test_georgia_agrees_with_libpysal_in_any_row_order(georgia, kind):
    counties = georgia[0]
    shuffled = counties.sample(frac=1, random_state=1)
    ours = gw.contiguity(shuffled, kind)
    assert type(ours) is Graph
    assert list(ours.unique_ids) == list(shuffled.index)
    assert (ours.sparse.toarray() == dense(ours)).all()
    theirs = Graph.build_contiguity(counties, rook=kind == "rook")
    assert (dense(ours, counties.index) == dense(theirs)).all()


def test_new_york_has_145_pairs(data):
    counties = gw.read_areas(data / "counties/NY_counties_2011.geojson", id="tile_id")
    assert links(gw.contiguity(counties)) == 2 * 145
    assert links(gw.contiguity(counties, vertices=True)) == 2 * 132


def test_the_nation(nation):
    counties, flows = nation
    queen = gw.contiguity(counties)
    assert (queen.n, links(queen), len(queen.isolates)) == (3233, 18616, 17)
    assert links(gw.build_weights(counties, "w1", flows=flows)) == 18543
    assert flows.workers == 140_843_659
    joined = gw.contiguity(counties, islands="nearest")
    assert joined.neighbors["25019"] == ("25007",)
    assert joined.neighbors["02016"] == ("02013",)


@pytest.mark.parametrize("block", [1, 7, 1000])
@pytest.mark.parametrize("kind", ["queen", "rook"])
def test_vertices_match_across_blocks(kind, block, monkeypatch):
    monkeypatch.setattr(topology, "_BLOCK", block)
    cells = [shapely.box(x, y, x + 1, y + 1) for y in range(5) for x in range(5)]
    found = gw.contiguity(gpd.GeoDataFrame(geometry=cells), kind, vertices=True)
    assert (dense(found) == dense(gw.lattice_weights(5, 5, kind))).all()


def test_slanted_shapes_meet_as_a_test_of_every_pair_says():
    corners = np.random.default_rng(0).integers(0, 6, (150, 3, 2))
    corners += np.random.default_rng(1).integers(0, 20, (150, 1, 2))
    shapes = shapely.polygons(0.1 * corners - 83)
    shapes[shapely.area(shapes) < 1e-9] = None
    expected = shapely.intersects(shapes[:, None].copy(), shapes) & ~np.eye(150, dtype=bool)
    assert shapely.is_missing(shapes).any() and expected.sum() > 300
    assert (dense(gw.contiguity(gpd.GeoDataFrame(geometry=shapes))) == expected).all()
