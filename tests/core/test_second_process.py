import os
import time
from functools import partial

import pytest
from support import noted

import geospatial_w as gw
from geospatial_w.core.second_process import SecondProcess
from geospatial_w.errors import Caution, caution, collect_notes
from geospatial_w.io.writing import staged


@pytest.fixture(autouse=True)
def second_core(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1}, raising=False)


def first(path, names):
    caution("First.")
    names.append("changed")
    path.touch()
    return os.getpid()


def wait_for(path, _):
    caution("Second.")
    while not path.exists():
        time.sleep(0.01)
    return os.getpid()


def fail_elsewhere(path, home):
    path.touch()
    if os.getpid() != home:
        os._exit(1)
    return "done here"


def results(*tasks, shared):
    with SecondProcess() as second:
        second.start(os.getpid)
        second.share(shared)
        added = [second.submit(task) for task in tasks]
        added[-1].take_if_waiting()
        return [task.result() for task in added]


@pytest.mark.slow
def test_both_processes_work_and_the_notes_keep_their_order(tmp_path):
    names = []
    tasks = [partial(first, tmp_path / "a"), partial(wait_for, tmp_path / "a")]
    with collect_notes() as notes:
        there, here = results(*tasks, shared=names)
    assert there != here == os.getpid() and names == []
    assert notes == ["First.", "Second."] and isinstance(notes[0], Caution)


@pytest.mark.slow
def test_a_task_that_ends_the_second_process_is_done_again_here(tmp_path):
    tasks = [partial(fail_elsewhere, tmp_path / "a"), partial(wait_for, tmp_path / "a")]
    assert noted(results, *tasks, shared=os.getpid())[0][0] == "done here"


def test_an_error_reaches_the_caller(tmp_path):
    with pytest.raises(gw.InputError, match="absent"):
        results(gw.read_areas, shared=tmp_path / "absent.shp")


def test_the_scratch_of_a_killed_process_is_left_out(tmp_path):
    with staged(tmp_path / "out") as folder:
        (folder / ".geow-half-done").mkdir()
        (folder / "map.png").touch()
    assert [file.name for file in (tmp_path / "out").iterdir()] == ["map.png"]
