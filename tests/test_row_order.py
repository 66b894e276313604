"""No sorting or filtering of a frame's rows changes an area's result without a word."""

import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from libpysal import weights as legacy
from libpysal.graph import Graph
from support import SAMPLE_FLOWS, dense, grid

import geospatial_w as gw
from geospatial_w.errors import cautions_among, collect_notes

COUNTIES, FLOWS = gw.load_sample()
COUNTIES = COUNTIES.to_crs(5070)
NORTH = COUNTIES.loc[COUNTIES.centroid.y.nlargest(40).index.sort_values()]
NUMBERS = ["PctPov", "PctBach", "PctBlack"]


def bare(frame):
    """Shapes and numbers under a counter: no id, and no name."""
    return frame[[*NUMBERS, "geometry"]].reset_index(drop=True)


def shuffled(frame):
    return frame.sort_values("PctBach").reset_index(drop=True)


def moran_i(frame, weights):
    result = gw.moran(frame, "PctPov", weights, permutations=0)
    return result.moran.statistic, result.cautions


def libpysal_graph(name, frame):
    points = frame.centroid
    with warnings.catch_warnings(action="ignore"):
        return {
            "queen": lambda: Graph.build_contiguity(frame, rook=False),
            "rook": lambda: Graph.build_contiguity(frame).transform("r"),
            "fuzzy": lambda: Graph.build_fuzzy_contiguity(frame, buffer=3000),
            "order 2": lambda: Graph.build_contiguity(frame).higher_order(2),
            "to order 2": lambda: Graph.build_contiguity(frame).higher_order(2, lower_order=True),
            "knn": lambda: Graph.build_knn(points, 5),
            "inner knn": lambda: Graph.build_knn(frame.representative_point(), 5),
            "Mercator knn": lambda: Graph.build_knn(frame.to_crs(3857).centroid, 5),
            "band": lambda: Graph.build_distance_band(points, 60_000),
            "kernel": lambda: Graph.build_kernel(points, "gaussian", bandwidth=50_000),
            "Delaunay": lambda: Graph.build_triangulation(points),
            "Gabriel": lambda: Graph.build_triangulation(points, "gabriel"),
            "legacy queen": lambda: legacy.Queen.from_dataframe(frame, use_index=False),
            "legacy knn": lambda: legacy.KNN.from_dataframe(frame, k=4),
        }[name]()


REFUSED = ["queen", "rook", "order 2", "to order 2", "knn", "band", "kernel", "Delaunay"]
REFUSED += ["legacy queen", "legacy knn"]
OTHERS = ["fuzzy", "inner knn", "Mercator knn", "Gabriel"]


@pytest.mark.parametrize("name", REFUSED + OTHERS)
def test_an_untouched_frame_with_its_libpysal_graph_has_no_caution(name):
    frame = bare(COUNTIES)
    weights = libpysal_graph(name, frame)
    assert moran_i(frame, weights)[1] == ()
    assert gw.fit("PctPov ~ PctBach", frame, weights, "slx").cautions == ()


@pytest.mark.parametrize("name", REFUSED)
def test_a_libpysal_graph_refuses_rows_that_were_numbered_anew(name):
    frame = bare(COUNTIES)
    weights = libpysal_graph(name, frame)
    swapped = frame.iloc[[1, 0, *range(2, 159)]].reset_index(drop=True)
    for changed in (shuffled(frame), swapped, frame.drop([3, 70]).reset_index(drop=True)):
        with pytest.raises(gw.InputError, match="set_index"):
            moran_i(changed, weights)


@pytest.mark.parametrize("name", ["queen", "knn", "band"])
def test_rows_that_kept_their_labels_are_matched_by_them(name):
    frame = bare(COUNTIES)
    weights = libpysal_graph(name, frame)
    by_id = libpysal_graph(name, COUNTIES)
    for rows in (np.argsort(frame["PctBach"]), np.arange(100), np.arange(30, 159)):
        statistic, cautions = moran_i(frame.iloc[rows], weights)
        assert statistic == pytest.approx(moran_i(COUNTIES.iloc[rows], by_id)[0])
        assert cautions == ()


@pytest.mark.parametrize("columns", [["GEOID"], ["NAME"], ["geometry"]])
def test_our_graph_knows_its_rows_again(columns):
    named = COUNTIES.assign(NAME=lambda frame: "county " + frame.index)
    weights = gw.contiguity(named.reset_index())
    changed = shuffled(named.reset_index())[["PctPov", *columns]]
    assert moran_i(changed, weights) == (pytest.approx(moran_i(named, gw.contiguity(named))[0]), ())


@pytest.mark.parametrize("strip", [lambda w: w.transform("r"), lambda w: w.to_W()])
@pytest.mark.parametrize("spec", ["queen", "w1", "knn:6", "idw"])
def test_a_graph_that_libpysal_has_stripped_of_its_record(strip, spec):
    frame = COUNTIES.reset_index()
    weights = strip(gw.build_weights(frame, spec, flows=FLOWS, transform="none"))
    expected = moran_i(COUNTIES, gw.build_weights(COUNTIES, spec, flows=FLOWS))[0]
    assert moran_i(frame, weights) == (pytest.approx(expected), ())
    with pytest.raises(gw.InputError, match="set_index"):
        moran_i(shuffled(frame), weights)


@pytest.mark.parametrize("spec", ["idw", "knn:8", "knn:12"])
def test_two_close_rows_of_a_grid_that_changed_places(spec):
    frame = grid(8, 8).reset_index(drop=True).assign(PctPov=np.arange(64.0) % 7)
    weights = Graph.from_sparse(gw.build_weights(frame, spec).sparse)
    assert moran_i(frame, weights)[1] == ()
    swapped = frame.iloc[[0, 1, 3, 2, *range(4, 64)]].reset_index(drop=True)
    assert "by row number alone" in moran_i(swapped, weights)[1][0]


def test_where_nothing_can_tell_the_result_has_a_caution():
    frame = bare(COUNTIES)
    weights = libpysal_graph("queen", frame)
    with warnings.catch_warnings(action="ignore"):
        result = gw.fit("PctPov ~ PctBach", pd.DataFrame(frame[NUMBERS]), weights, "durbin")
    assert len(result.cautions) == 1 and "by row number alone" in result.summary()
    with pytest.raises(gw.InputError, match="157 rows and the weights 159"):
        moran_i(frame[NUMBERS].drop([3, 70]).reset_index(drop=True), weights)


def test_simulated_data_know_their_rows():
    weights = legacy.lat2W(6, 6)
    data = gw.simulate(weights, rho=0.5)
    assert gw.moran(data, "y", weights).cautions == ()
    with pytest.raises(gw.InputError, match="numbered anew"):
        gw.moran(data.sort_values("x1").reset_index(drop=True), "y", weights)


def test_a_column_that_is_shuffled_on_purpose_stays_shuffled():
    frame = grid(6, 6).reset_index(drop=True).assign(y=np.arange(36) + 0.5)
    weights = gw.contiguity(frame)
    noise = frame.assign(y=np.random.default_rng(0).permutation(frame["y"]))
    assert abs(gw.moran(noise, "y", weights).moran.statistic) < 0.3


@pytest.mark.parametrize("combine", [gw.union, gw.intersection, lambda a, b: gw.mix(a, b, 0.3)])
def test_algebra_on_graphs_from_differently_ordered_frames(combine):
    frame = bare(COUNTIES)
    other = shuffled(frame)
    expected = dense(combine(gw.contiguity(COUNTIES), gw.knn_weights(COUNTIES, 4)))
    assert (dense(combine(gw.contiguity(frame), gw.knn_weights(other, 4))) == expected).all()
    with_ids = gw.knn_weights(shuffled(COUNTIES.reset_index()), 4)
    assert (dense(combine(gw.contiguity(COUNTIES), with_ids)) == expected).all()

    queen = libpysal_graph("queen", frame)
    with collect_notes() as notes:
        assert moran_i(frame, combine(queen, libpysal_graph("knn", frame)))[1] == ()
    assert cautions_among(notes) == ()
    with pytest.raises(gw.InputError, match="different orders"):
        combine(queen, libpysal_graph("queen", other))
    for first in (queen, gw.contiguity(frame)):
        with pytest.warns(gw.DataWarning, match="different orders"):
            mixed = combine(first, libpysal_graph("knn", other))
        with pytest.raises(gw.InputError, match="set_index"):
            moran_i(frame, mixed)


def test_a_file_that_names_areas_by_row(tmp_path):
    frame = bare(COUNTIES)
    gw.write_weights(gw.contiguity(frame), tmp_path / "w.gal")
    assert moran_i(frame, gw.read_weights(tmp_path / "w.gal", areas=frame))[1] == ()
    for layer in (shuffled(frame), COUNTIES.sort_values("PctBach")):
        with pytest.raises(gw.InputError, match="another order"):
            gw.read_weights(tmp_path / "w.gal", areas=layer)
    table = pd.DataFrame(COUNTIES[NUMBERS])
    assert (
        "nothing confirms" in moran_i(table, gw.read_weights(tmp_path / "w.gal", areas=table))[1][0]
    )


def test_points_that_are_in_another_order():
    frame = bare(COUNTIES)
    seats = gpd.GeoDataFrame(geometry=frame.representative_point())
    assert gw.knn_weights(frame, 3, points=seats).n == 159
    with pytest.raises(gw.InputError, match="each other's areas"):
        gw.knn_weights(frame, 3, points=seats.iloc[::-1].reset_index(drop=True))


def test_ids_in_a_file_that_are_row_numbers_carry_a_caution():
    frame = grid(3, 3).reset_index(drop=True)
    table = pd.DataFrame({"key": range(9), "y": np.arange(9.0) ** 2})
    joined = gw.read_table(table, id="key", areas=frame)
    assert "row numbers" in gw.moran(joined, "y", gw.contiguity(frame)).cautions[0]


# Each use takes the frame as it was when something was built on it, the frame as it is now, and
# the builder of weights. It gives numbers in an order that does not depend on the frames' labels.


def in_order(frame, values):
    return np.asarray(values.reindex(frame.index), float)


def sorted_weights(weights):
    values = weights.adjacency.to_numpy()
    return np.sort(values[values > 0])


def drawn(ax):
    return np.vstack([c.get_facecolors() for c in ax.collections[:1]])


def lines(ax):
    segments = np.array(ax.collections[-1].get_segments()).reshape(-1, 4)
    return segments[np.lexsort(segments.T)]


def commuting(old, new, build):
    flows = gw.read_flows(SAMPLE_FLOWS, areas=NORTH)
    return moran_i(new, gw.commuting_weights(build(old), flows))[0]


FORMULA = "PctPov ~ PctBach"
USES = {
    "moran": lambda old, new, build: moran_i(new, build(old))[0],
    "lisa": lambda old, new, build: in_order(
        new, gw.lisa(new, "PctPov", build(old), permutations=9).table["statistic"]
    ),
    "fit": lambda old, new, build: in_order(new, gw.fit(FORMULA, new, build(old), "slx").residuals),
    "lag_weights": lambda old, new, build: gw.fit(
        FORMULA, new, gw.knn_weights(new, 3), "slx", lag_weights={"other": build(old)}
    ).coefficients.to_numpy(),
    "compare": lambda old, new, build: (
        gw.compare(FORMULA, new, {"old": build(old), "new": gw.knn_weights(new, 3)}, "slx")
        .fits["old"]
        .loglik
    ),
    "sweep": lambda old, new, build: gw.sweep(
        FORMULA, new, build(old), "lag", regime="PctPov", thresholds=[14]
    ).table["loglik"],
    "cross_validate": lambda old, new, build: gw.cross_validate(
        new, "PctPov", {"old": build(old)}, variogram="exponential"
    ).errors["lag, old"],
    "mix": lambda old, new, build: moran_i(new, gw.mix(build(old), gw.knn_weights(new, 3), 0.5))[0],
    "union": lambda old, new, build: moran_i(new, gw.union(gw.knn_weights(new, 3), build(old)))[0],
    "higher_order": lambda old, new, build: moran_i(new, gw.higher_order(build(old), 2))[0],
    "symmetrise": lambda old, new, build: moran_i(new, gw.symmetrise(build(old)))[0],
    "transform": lambda old, new, build: moran_i(new, gw.transform(build(old)))[0],
    "size_weights": lambda old, new, build: sorted_weights(
        gw.size_weights(build(old), new, "PctBach")
    ),
    "attribute_weights": lambda old, new, build: sorted_weights(
        gw.attribute_weights(new, "PctBach", base=build(old))
    ),
    "commuting_weights": commuting,
    "points": lambda old, new, build: moran_i(
        new, gw.knn_weights(new, 3, points=gpd.GeoDataFrame(geometry=old.representative_point()))
    )[0],
    "plot_lisa": lambda old, new, build: drawn(
        gw.plot_lisa(
            new,
            gw.lisa(
                old.assign(y=old.centroid.x),
                "y",
                build(old),
                alpha=0.9,
                p_value="folded",
                correction="none",
                permutations=199,
            ),
        )
    ),
    "plot_links": lambda old, new, build: lines(gw.plot_links(new, build(old))),
    "plot_weights_difference": lambda old, new, build: lines(
        gw.plot_weights_difference(new, build(old), gw.knn_weights(old, 2))
    ),
    "plot_errors": lambda old, new, build: (
        gw.plot_errors(new, gw.fit(FORMULA, old, build(old), "slx")).collections[1].get_offsets()
    ),
    "plot_findings": lambda old, new, build: (
        gw.plot_findings(new, gw.check_areas(old.iloc[::4])).collections[1].get_offsets()
    ),
}
BUILDERS = {
    "ours": gw.contiguity,
    "ours, stripped": lambda frame: gw.contiguity(frame).transform("r"),
    "libpysal": lambda frame: Graph.build_contiguity(frame),
    "libpysal's knn": lambda frame: Graph.build_knn(frame.centroid, 4),
}


@st.composite
def changes(draw):
    """Positions to keep, in their new order, and whether the index is then reset."""
    rows = list(range(len(NORTH)))
    how = draw(st.sampled_from(["shuffle", "swap", "keep"]))
    if how == "shuffle":
        rows = list(draw(st.permutations(rows)))
    elif how == "swap":
        first = draw(st.integers(0, len(rows) - 2))
        rows[first], rows[first + 1] = rows[first + 1], rows[first]
    dropped = draw(st.sets(st.sampled_from(rows), max_size=4))
    return [row for row in rows if row not in dropped], draw(st.booleans())


@pytest.mark.parametrize("use", USES)
@settings(max_examples=6, phases=[Phase.generate])
@given(changes(), st.sampled_from(list(BUILDERS)), st.booleans())
def test_right_or_refused_or_cautioned(use, change, builder, with_ids):
    rows, reset = change
    old = NORTH.reset_index() if with_ids else bare(NORTH)
    new = old.iloc[rows].reset_index(drop=True) if reset else old.iloc[rows]
    with collect_notes() as usual:
        expected = USES[use](NORTH, NORTH.iloc[rows], BUILDERS[builder])
    try:
        with collect_notes() as notes:
            found = USES[use](old, new, BUILDERS[builder])
    except gw.InputError as refusal:
        assert any(remedy in str(refusal) for remedy in ("id column", "--id", "same ids"))
        return
    if not any("row number" in text for text in set(cautions_among(notes)) - set(usual)):
        np.testing.assert_allclose(found, expected, rtol=1e-6)
