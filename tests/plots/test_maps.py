import numpy as np
from drawn import fills, legend
from matplotlib.colors import to_hex
from support import grid, noted

import geospatial_w as gw
from geospatial_w.core.colours import CLUSTER_COLOURS, NO_DATA
from geospatial_w.plots.canvas import save_figure
from geospatial_w.plots.projection import page_of


def test_a_missing_value_gets_its_own_class():
    areas = grid(3, 4).assign(y=[np.nan, *range(11)])
    ax = gw.plot_choropleth(areas, "y")
    assert fills(ax)[0] == NO_DATA
    assert fills(ax)[-1] == to_hex(ax.get_legend().get_patches()[-2].get_facecolor())
    assert legend(ax)[-2:] == ["8 to 10 (2)", "no data (1)"]


def test_map_and_scatter_share_fixed_colours(georgia):
    counties = georgia[0]
    result = gw.lisa(counties, "PctPov", gw.contiguity(counties))
    shuffled = counties.iloc[::-1]
    ax = gw.plot_lisa(shuffled, result)
    assert fills(ax) == [CLUSTER_COLOURS[name] for name in result.table["cluster"][::-1]]
    assert legend(ax) == [f"{name} ({count})" for name, count in result.counts[:5].items()]
    scatter = gw.plot_scatter(shuffled, result)
    assert legend(scatter) == legend(ax)
    assert fills(scatter) == [CLUSTER_COLOURS["high-high"]]
    assert (
        f"{gw.moran(counties, 'PctPov', gw.contiguity(counties)).moran.statistic:.3f}"
        in scatter.get_title("left")
    )
    assert "Fulton" in [text.get_text() for text in scatter.texts]


def test_line_width_follows_weight(georgia):
    w1 = gw.build_weights(georgia[0], "w1", flows=georgia[1])
    widths = gw.plot_links(georgia[0], w1).collections[1].get_linewidths()
    assert np.corrcoef(widths, np.sort(w1.adjacency))[0, 1] > 0.99
    panels = gw.plot_neighbours(georgia[0], "fulton", {"a": w1, "b": gw.contiguity(georgia[0])})
    assert f"Cobb\n{w1.adjacency['13121', '13067']:.3g}" in [
        text.get_text() for text in panels[0].texts
    ]


def test_dollar_signs_stay_text(tmp_path):
    name = r"from $\bad{ to $5"
    areas = grid(4, 4).assign(**{name: range(16), "NAME": name})
    save_figure(gw.plot_choropleth(areas, name), tmp_path / "a.svg")
    save_figure(
        gw.plot_scatter(areas, gw.moran(areas, name, gw.contiguity(areas))), tmp_path / "b.pdf"
    )
    assert "bad{ to" in (tmp_path / "a.svg").read_text()


def test_the_nation_has_insets(nation):
    page, notes = noted(page_of, nation[0])
    assert list(page.labels) == ["Alaska", "Hawaii", "Puerto Rico"]
    assert np.ptp(page.bounds[::2]) < 5_000_000
    assert "13 areas" in page.caption
    assert "Guam" in notes


def test_unlike_ranges_under_one_legend_get_a_note(georgia):
    assert "ranges are unlike" in noted(gw.plot_choropleth, georgia[0], ["PctPov", "TotPop90"])[1]
    assert not noted(gw.plot_choropleth, georgia[0], ["PctPov", "PctEld"])[1]
