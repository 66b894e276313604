import warnings
from dataclasses import replace

import numpy as np
import pytest
from support import SAMPLE, geow_json, grid

import geospatial_w as gw
from geospatial_w.core.matrix import Matrix
from geospatial_w.errors import Caution


def test_graphs_of_ones_own_are_used_whatever_their_names(georgia, tmp_path):
    counties = georgia[0].reset_index()
    nearest = gw.knn_weights(counties.iloc[::-1].reset_index(drop=True), 3)
    weights = {"queen": nearest, "mine": "rook"}
    report = gw.write_report(counties, "PctPov", tmp_path, weights=weights, permutations=9)
    for name, spec in (("queen", "knn:3"), ("mine", "rook")):
        expected = gw.moran(counties, "PctPov", gw.build_weights(counties, spec)).moran.statistic
        assert report.morans[name].moran.statistic == pytest.approx(expected)
    assert "queen were supplied by the analyst" in (tmp_path / "index.html").read_text()
    with pytest.raises(gw.InputError, match="graphs by name"):
        gw.write_report(counties, "PctPov", tmp_path, weights=nearest)


@pytest.mark.usefixtures("flags")
def test_the_options_of_the_command_and_a_caution_at_the_top(georgia, tmp_path):
    spec = "similar:PctPov,PctBach"
    options = {"transform": "minmax", "permutations": 19, "alpha": 0.2, "base": "knn:4"}
    with warnings.catch_warnings(action="ignore"):
        report = gw.write_report(
            georgia[0], "pct_commuting", tmp_path / "a", flows=georgia[1], weights=spec, **options
        )
    flags = [word for name, value in options.items() for word in (f"--{name}", value)]
    words = ["report", *SAMPLE, "--var", "pct_commuting", "-w", spec, "--out", tmp_path / "b"]
    answer = geow_json(*words, *flags)
    assert answer["results"] == report.to_dict()["results"]
    assert answer["cautions"] == list(report.cautions)
    assert "unbounded" in report.cautions[0] and "Caution: " in report.summary()
    page = (tmp_path / "a/index.html").read_text()
    assert "unbounded" in page[: page.index("Is it clustered?")]


def test_a_caution_that_every_matrix_repeats_is_given_once(tmp_path):
    areas = grid(4, 4).assign(y=np.arange(16) % 5)
    graphs = {}
    for name in ("queen", "rook"):
        matrix = Matrix.of(gw.build_weights(areas, name))
        origin = matrix.origin.with_cautions([Caution("These links are old.")])
        graphs[name] = replace(matrix, origin=origin).to_graph()
    weights = {**graphs, "knn:3": "knn:3"}
    report = gw.write_report(areas, "y", tmp_path, weights=weights, permutations=999, dpi=20)
    assert sum("These links are old." in text for text in report.cautions) == 1
