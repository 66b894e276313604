"""Which class, colour and label each value gets."""

from itertools import combinations

import geopandas as gpd
import mapclassify
import numpy as np
import pandas as pd
import pytest
from drawn import fills, legend, swatches
from matplotlib.colors import to_rgb
from support import grid, noted

import geospatial_w as gw
from geospatial_w.core.colours import AGREEMENT_COLOURS, CLUSTER_COLOURS, NO_DATA
from geospatial_w.plots.classes import Shading, shade
from geospatial_w.plots.classes.schemes import SCHEMES

RNG = np.random.default_rng(0)
AWKWARD = {
    "mostly zero": [0] * 90 + list(range(1, 11)),
    "mostly the top": [*range(8), *[9] * 60],
    "two heaps": [1] * 40 + [2, 3, 4, 5, 6] + [7] * 40,
    "one giant": [*RNG.normal(size=30), 1e12],
    "far from zero": 1e9 + np.arange(30),
    "tiny": 1e-9 * RNG.normal(size=30),
    "constant": [3] * 9,
}


def row_of(values):
    return grid(1, len(values)).assign(y=values)


def classes_of(values, **options):
    return shade(pd.Series(values, dtype=float, name="y"), Shading(**options))


def grey(colour):
    return np.dot(to_rgb(colour), [0.299, 0.587, 0.114])


@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme_finishes_on_ties_and_keeps_the_order(scheme):
    for name, values in AWKWARD.items():
        for options in ({}, {"diverging": True, "classes": 2}, {"diverging": True}):
            classes = classes_of([*np.sort(values), np.nan], scheme=scheme, **options)
            *codes, missing = classes.codes
            assert (np.diff(codes) >= 0).all(), name
            assert classes.labels[missing] == "no data"
            assert missing > codes[-1]
            assert len(set(classes.labels)) == len(classes.colours), name
            assert options or codes[-1] > codes[0] or name == "constant", name


@pytest.mark.filterwarnings("ignore:Numba")
@pytest.mark.parametrize("scheme", ["quantiles", "fisher_jenks", "jenks_caspall"])
def test_schemes_are_mapclassifys_where_it_finishes(georgia, scheme):
    values = georgia[0]["PctPov"].to_numpy()
    theirs = mapclassify.classify(values, scheme.replace("_", ""), k=5)
    np.testing.assert_array_equal(classes_of(values, scheme=scheme).codes, theirs.yb)


def test_a_class_holds_its_upper_break_and_stays_when_empty():
    ax = gw.plot_choropleth(row_of([5, 5.01, 10, 4000, 4.4 - 2.4 + 3]), "y", breaks="5,10,20,1000")
    assert legend(ax) == [
        "5 or less (2)",
        "5 to 10 (2)",
        "10 to 20 (0)",
        "20 to 1,000 (0)",
        "over 1,000 (1)",
    ]
    assert fills(ax) == [swatches(ax)[code] for code in (0, 1, 1, 4, 0)]


@pytest.mark.parametrize("breaks", ["10,5", "5,5", "a,b", "", "1,000,2,000", [np.nan], 5])
@pytest.mark.usefixtures("flags")
def test_breaks_must_rise(breaks):
    with pytest.raises(gw.InputError, match="--breaks"):
        classes_of([1, 2, 3], breaks=breaks)


def test_a_change_parts_at_zero():
    areas = row_of([-9, -2, -1, 0, 1, 2, 3, 4, 9]).assign(before=10, after=lambda a: a["y"] + 10)
    ax = gw.plot_choropleth(areas, "after - before")
    red, _, blue = np.array([to_rgb(colour) for colour in fills(ax)]).T
    assert np.sign((red - blue).round(1)).tolist() == np.sign(areas["y"]).tolist()
    assert grey(fills(ax)[0]) == pytest.approx(grey(fills(ax)[-1]), abs=0.06)
    assert "0 (1)" in legend(ax)
    assert fills(gw.plot_choropleth(areas, "y", diverging=True)) == fills(ax)
    level = gw.plot_choropleth(areas, "after - before", diverging=False)
    assert fills(level) == fills(gw.plot_choropleth(areas, "y"))


@pytest.mark.usefixtures("flags")
def test_a_column_named_as_a_change_diverges_with_a_note():
    areas = row_of([-1.0, 1, 2]).rename(columns={"y": "pop_change"})
    assert "--no-diverging" in noted(gw.plot_choropleth, areas, "pop_change")[1]


@pytest.mark.parametrize(("breaks", "pale"), [([-1, 1, 5], 1), ([5, 10], 0), ([-10, -5], 2)])
def test_stated_breaks_of_a_change_are_palest_at_zero(breaks, pale):
    colours = classes_of([-20, 0, 20], breaks=breaks, diverging=True).colours
    assert np.argmax([grey(colour) for colour in colours]) == pale


@pytest.mark.parametrize("options", [{}, {"diverging": True, "cmap": "Greys"}])
def test_in_grey_higher_is_darker(options):
    greys = [grey(colour) for colour in classes_of(np.arange(-20, 21), **options).colours]
    assert np.diff(greys).max() < -0.07


@pytest.mark.parametrize("colours", [CLUSTER_COLOURS, AGREEMENT_COLOURS])
def test_in_grey_no_two_kinds_of_cluster_are_alike(colours):
    plain = {colour for name, colour in colours.items() if name not in ("island", "no data")}
    assert min(abs(grey(a) - grey(b)) for a, b in combinations(plain, 2)) > 0.05


def test_ordered_categories_keep_their_order_and_take_the_colour_map():
    levels = ["poor", "fair", "good", "best"]
    cells = pd.Categorical(["best", "poor", None, "fair"], levels, ordered=True)
    ax = gw.plot_choropleth(row_of(cells), "y", cmap="Reds")
    assert legend(ax) == ["poor (1)", "fair (1)", "good (0)", "best (1)", "no data (1)"]
    reds = np.array([to_rgb(colour) for colour in swatches(ax)[:4]])
    assert (reds.argmax(axis=1) == 0).all()
    assert (np.diff(reds.sum(axis=1)) < 0).all()
    assert fills(ax) == [swatches(ax)[code] for code in (3, 0, 4, 1)]


@pytest.mark.parametrize(
    ("cells", "options", "order"),
    [
        (["High", "Low", "Medium"], {}, ["Low", "Medium", "High"]),
        (["zone 10", "zone 2"], {}, ["zone 2", "zone 10"]),
        (["city", "town", "farm"], {"categories": "farm, town, city"}, ["farm", "town", "city"]),
        ([1, 2, np.nan], {"categories": [2, 1]}, ["2", "1", "no data"]),
    ],
)
def test_the_order_of_categories_from_a_file(cells, options, order):
    ax = gw.plot_choropleth(row_of(cells), "y", **options)
    assert legend(ax) == [f"{name} (1)" for name in order]


@pytest.mark.parametrize("cmap", ["b=red,a=#0000ff", {"b": "red", "a": "blue"}, "blue,red"])
def test_categories_get_the_colours_asked_for(cmap):
    ax = gw.plot_choropleth(row_of(["a", "b", None]), "y", cmap=cmap)
    assert fills(ax) == ["#0000ff", "#ff0000", NO_DATA]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"categories": "a"}, "leaves out b"),
        ({"cmap": "a=red"}, "leaves out b"),
        ({"cmap": "red"}, "needs 2"),
        ({"cmap": "Redz"}, "Unknown colour"),
        ({"breaks": [1]}, "holds categories"),
        ({"per": 100}, "--population"),
    ],
)
@pytest.mark.usefixtures("flags")
def test_options_that_do_not_fit_the_categories(options, message):
    with pytest.raises(gw.InputError, match=message):
        gw.plot_choropleth(row_of(["a", "b"]), "y", **options)


def test_a_map_of_rates_is_smoothed_and_says_so():
    areas = row_of([1, 100, 300]).assign(people=[10, 10_000, 10_000])
    ax = gw.plot_choropleth(areas, "y", population="people", per=1000, breaks=[15, 28])
    assert fills(ax) == [swatches(ax)[code] for code in (1, 0, 2)]  # crude, they are 100, 10, 30
    assert ax.get_title("left") == "y per 1,000 people"


def test_small_multiples_share_their_breaks_despite_a_gap():
    areas = grid(1, 4).assign(a=[1, 2, 3, np.nan], b=[3, 7, 8, 9])
    first, second = gw.plot_choropleth(areas, ["a", "b"], classes=2)
    assert first.get_legend() is None
    assert legend(second) == ["1 to 3", "3 to 9", "no data"]
    assert fills(first) + fills(second) == [swatches(second)[c] for c in (0, 0, 0, 2, 0, 1, 1, 1)]

    long = areas.melt("geometry", ["b", "a"], "when", ignore_index=False).dropna()
    long = gpd.GeoDataFrame(long, crs=areas.crs)
    apart = gw.plot_choropleth(areas, "value", data=long, time="when", classes=2)
    together = gw.plot_choropleth(long, "value", time="when", classes=2)
    for panels in (apart, together):
        assert [panel.get_title("left") for panel in panels] == ["a", "b"]
        assert [fills(panel) for panel in panels] == [fills(first), fills(second)]


def test_a_bivariate_map_darkens_with_each_variable():
    down, across = np.divmod(np.arange(9), 3)
    areas = grid(3, 3).assign(a=across, b=down)
    colours = fills(gw.plot_bivariate(areas, "a", "b"))
    greys = np.reshape([grey(colour) for colour in colours], (3, 3))
    assert (np.diff(greys, axis=0) < 0).all()
    assert (np.diff(greys, axis=1) < 0).all()
    areas.loc["01005", "b"] = np.nan
    stated = fills(gw.plot_bivariate(areas, "a", "b", breaks="1;0"))
    assert stated[:5] == [colours[0], colours[0], colours[2], colours[6], NO_DATA]
