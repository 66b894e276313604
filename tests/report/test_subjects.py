"""Rates, hot spots, changes and periods, and the maps' options, on the report's page."""

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from support import SAMPLE, geow_json, grid

import geospatial_w as gw
from geospatial_w.errors import collect_notes
from geospatial_w.plots.projection import page_of
from geospatial_w.report.map_set import MapSet, MapStyle
from geospatial_w.study.analysis import subjects_on
from geospatial_w.study.settings import Settings

AREAS = grid(8, 8, size=1.0)
ROW, COLUMN = np.divmod(np.arange(64), 8)


def legends(variables, **options):
    areas = AREAS.assign(early=ROW + COLUMN / 8, late=2 * ROW + 3, income=5000.0 * COLUMN)
    with collect_notes():
        subjects = subjects_on(areas, Settings(variables=variables))
        map_set = MapSet.of(page_of(areas), subjects, MapStyle(**options))
    return [own.labels for _, own in map_set.values_and_classes().values()]


def test_variables_share_a_legend_where_it_suits_them_all():
    first, second = legends(["early", "late"])
    assert first == second != legends(["early"])[0]
    assert legends(["early", "income"]) == legends(["early"]) + legends(["income"])
    assert legends(["late", "late - early"])[1] == legends(["late - early"])[0]
    first, second = legends(["early", "income"], breaks=[2, 5])
    assert first == second and len(first) == 3


def test_hot_spots_of_a_rate_by_year(tmp_path, browse):
    rng = np.random.default_rng(0)
    corners = {2001: (ROW < 3) & (COLUMN < 3), 2002: (ROW > 4) & (COLUMN > 4)}
    long = pd.concat(
        AREAS[[]].assign(year=year, people=20_000, deaths=rng.poisson(200 + 400 * is_hot))
        for year, is_hot in corners.items()
    ).iloc[:0:-1]  # backwards, and without the first area's first year
    options = {"population": "people", "time": "year", "statistic": "getis-ord"}
    areas = AREAS.assign(half=COLUMN < 4, town=np.where(ROW + COLUMN == 14, "Ayr", None))
    looks = {"per": 1000, "breaks": [20], "outline": "half", "labels": "town", "size": (4, 3)}
    report = gw.write_report(areas, "deaths", tmp_path, data=long, dpi=50, **options, **looks)
    expected = gw.lisa(long, "deaths", gw.contiguity(areas), **options)
    assert Image.open(tmp_path / "lisa_queen.png").size == (200, 150)
    assert list(pd.read_csv(tmp_path / "moran.csv").period) == [2001, 2001, 2002, 2002]

    page = browse(tmp_path / "index.html")
    assert page.inner_text("h1") == "deaths among people, 2001 to 2002"
    assert page.locator("#map .name").all_text_contents() == ["Ayr"]
    for number, (year, result) in enumerate(expected.items()):
        clusters = report.patterns[year].first.table["cluster"]
        assert clusters[result.table.index].tolist() == result.table["cluster"].tolist()
        page.select_option("select", index=number)
        assert page.locator(".variable:visible").inner_text().count("Hot spots: ") == 1
        page.get_by_label("Clusters").check()
        assert page.inner_text("#legend li") == f"hot spot ({result.counts['hot spot']})"
        page.get_by_label("Values").check()
        assert f"over 20 ({8 + number})" in page.inner_text("#legend")
        assert "per 1,000" in page.inner_text("#legend-title")
    page.fill("#search", areas.index[-1])
    page.press("#search", "Enter")
    page.wait_for_selector("#map .hub")
    rate = 1000 * expected["2002"].table["value"][areas.index[-1]]
    assert f": {rate:.6g}." in page.inner_text("#status")
    assert "time=&#39;year&#39;" in (tmp_path / "index.html").read_text()


def test_two_variables_from_the_command_line(tmp_path):
    words = ["--var", "log(PctPov)", "--var", "PctBlack - PctBach", "-w", "queen", "--dpi", 30]
    answer = geow_json("report", *SAMPLE, *words, "--permutations", 9, "--out", tmp_path)
    assert [own["variable"] for own in answer["results"]] == ["log(PctPov)", "PctBlack - PctBach"]
    files = {"bivariate.png", "choropleth.log_PctPov_.png", "lisa_queen.PctBlack_-_PctBach.csv"}
    assert files <= set(answer["files"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": "year"}, "data and time go together"),
        ({"effects": "twoway"}, "effects= belongs to a model"),
        ({"per": 1000}, "goes with population="),
        ({"outline": "stat"}, "no column 'stat'"),
        ({"labels": "nom"}, "nom"),
        ({"breaks": "a,b"}, "breaks="),
    ],
)
def test_a_mistaken_option_is_refused_and_nothing_written(tmp_path, options, message):
    with pytest.raises(gw.InputError, match=message):
        gw.write_report(AREAS.assign(y=ROW), "y", tmp_path / "out", **options)
    assert list(tmp_path.iterdir()) == []
