import os
import time
from functools import partial

import pytest
from support import SAMPLE, geow, noted

import geospatial_w as gw
from geospatial_w.core import assistant
from geospatial_w.errors import Caution, caution, collect_notes
from geospatial_w.io.writing import staged


@pytest.fixture(autouse=True)
def second_core(monkeypatch):
    monkeypatch.setattr(assistant, "has_second_core", lambda: True)


def first(path, names):
    caution("First.")
    names.append("changed")
    path.touch()
    return os.getpid()


def wait_for(path):
    caution("Second.")
    while not path.exists():
        time.sleep(0.01)
    return os.getpid()


def fail_elsewhere(path, home):
    path.touch()
    if os.getpid() != home:
        os._exit(1)
    return "done here"


def results(*tasks, shared=()):
    with assistant.Assistant(wanted=True) as other:
        other.share(*shared)
        added = [other.add(task) for task in tasks]
        added[-1].do_if_free()
        return [task.result() for task in added]


def test_both_processes_work_and_the_notes_keep_their_order(tmp_path):
    names = []
    tasks = [partial(first, tmp_path / "a", names), partial(wait_for, tmp_path / "a")]
    with collect_notes() as notes:
        there, here = results(*tasks, shared=[names])
    assert there != here == os.getpid() and names == []
    assert notes == ["First.", "Second."] and isinstance(notes[0], Caution)


def test_a_task_that_ends_the_assistant_is_done_again_here(tmp_path):
    tasks = [
        partial(fail_elsewhere, tmp_path / "a", os.getpid()),
        partial(wait_for, tmp_path / "a"),
    ]
    assert noted(results, *tasks)[0][0] == "done here"


def test_an_error_reaches_the_caller(tmp_path):
    with pytest.raises(gw.InputError, match="absent"):
        results(partial(gw.read_areas, tmp_path / "absent.shp"))


@pytest.mark.slow
@pytest.mark.parametrize("many_areas", [100, 1000])
def test_a_report_is_the_same_from_two_processes(georgia, many_areas, tmp_path, monkeypatch):
    monkeypatch.setattr("geospatial_w.report.folder._MANY_AREAS", many_areas)
    table = tmp_path / "table.csv"
    georgia[0]["PctPov"].iloc[3:].rename("poor").to_csv(table)
    words = ["report", *SAMPLE, "--data", table, "--var", "poor", "--formula", "poor ~ PctBach"]
    words += ["-w", "queen", "-w", "w1", "--dpi", 60]
    geow(*words, "-o", tmp_path / "two")
    monkeypatch.setattr(assistant, "has_second_core", lambda: False)
    geow(*words, "-o", tmp_path / "one")
    files = list((tmp_path / "one").iterdir())
    assert len(files) > 10
    assert [
        f.name for f in files if f.read_bytes() != (tmp_path / "two" / f.name).read_bytes()
    ] == []


def test_a_table_that_the_assistant_reads_is_not_written_over(georgia, tmp_path):
    table = tmp_path / "moran.csv"
    georgia[0]["PctPov"].rename("poor").to_csv(table)
    before = table.read_bytes()
    words = ["report", *SAMPLE, "--data", table, "--var", "poor", "-w", "queen", "--dpi", 20]
    assert "one of the inputs" in geow(*words, "-o", tmp_path, status=2).stderr
    assert table.read_bytes() == before


def test_the_scratch_of_a_killed_assistant_is_left_out(tmp_path):
    with staged(tmp_path / "out") as folder:
        (folder / ".geow-half-done").mkdir()
        (folder / "map.png").touch()
    assert [file.name for file in (tmp_path / "out").iterdir()] == ["map.png"]
