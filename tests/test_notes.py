import warnings

import pytest
from joblib import parallel_config
from support import grid, noted

import geospatial_w as gw


def test_a_note_is_a_warning_at_the_callers_line():
    with pytest.warns(gw.DataWarning, match="2 islands") as caught:
        gw.contiguity(grid(1, 3).iloc[[0, 2]])
    assert caught[0].filename == __file__


def test_collected_notes_outlast_a_filter_that_ignores_everything():
    with warnings.catch_warnings(action="ignore"):
        assert "2 islands" in noted(gw.contiguity, grid(1, 3).iloc[[0, 2]])[1]


def test_threads_leave_the_warning_filters_alone():
    squares = grid(40, 40)
    squares.geometry = squares.segmentize([0.02] * 800 + [0.005] * 800)  # one thread ends first
    queen = gw.lattice_weights(30, 30)
    data = gw.simulate(queen, rho=0.5)
    gw.fit("y ~ x1", data, queen)  # libraries add filters of their own when first imported
    before = list(warnings.filters)
    for _ in range(3):
        gw.contiguity(squares)
    gw.fit("y ~ x1", data, queen)
    assert warnings.filters == before


def test_workers_that_are_threads_lose_no_note(georgia, capsys):
    counties = georgia[0]
    graphs = {spec: gw.build_weights(counties, spec) for spec in ("queen", "band:30km", "knn:4")}
    expected = noted(gw.compare, "PctPov ~ PctBlack", counties, graphs, "sac")
    with parallel_config("threading"):
        found = noted(gw.compare, "PctPov ~ PctBlack", counties, graphs, "sac", n_jobs=3)
        gw.compare("PctPov ~ PctBlack", counties, graphs, n_jobs=3)
    assert found[1] == expected[1] != ""
    print("still here")
    assert capsys.readouterr().out == "still here\n"
