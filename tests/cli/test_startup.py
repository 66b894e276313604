"""`geow` in a process of its own."""

import os
import signal
import subprocess
import sys
import time

import pytest
from support import SAMPLE, geow

pytestmark = pytest.mark.slow
GEOW = [sys.executable, "-m", "geospatial_w"]
REPORT = ["report", *SAMPLE, "--var", "PctPov", "--formula", "PctPov ~ PctBach", "--dpi", "60"]
REPORT += ["-w", "queen", "-w", "w1"]


def test_a_report_is_the_same_from_two_processes(tmp_path):
    done = subprocess.run([*GEOW, *REPORT, "-o", tmp_path / "two"], capture_output=True)
    assert done.returncode == 0 and b"Traceback" not in done.stderr
    geow(*REPORT, "-o", tmp_path / "one")
    files = [file for file in (tmp_path / "one").iterdir() if file.name != "index.html"]
    assert len(files) > 10
    assert [f for f in files if f.read_bytes() != (tmp_path / "two" / f.name).read_bytes()] == []


def test_a_table_that_a_report_reads_is_not_written_over(georgia, tmp_path):
    table = tmp_path / "moran.csv"
    georgia[0]["PctPov"].rename("poor").to_csv(table)
    before = table.read_bytes()
    words = ["report", *SAMPLE, "--data", table, "--var", "poor", "-w", "queen", "--dpi", 20]
    assert "one of the inputs" in geow(*words, "-o", tmp_path, status=2).stderr
    assert table.read_bytes() == before


def members(session):
    """The command lines of the living processes in a session."""
    listing = subprocess.run(["ps", "-s", str(session), "-wwo", "stat=,args="], capture_output=True)
    return [line for line in listing.stdout.decode().splitlines() if not line.startswith("Z")]


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.skipif(sys.platform != "linux", reason="it lists processes as Linux does")
@pytest.mark.parametrize(("send", "name"), [("kill", "SIGTERM"), ("killpg", "SIGINT")])
def test_no_worker_and_no_scratch_folder_outlives_a_signal(send, name, tmp_path):
    command = subprocess.Popen(
        [*GEOW, *REPORT, "--jobs", "2", "-o", "out"],
        cwd=tmp_path,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    until(lambda: sum("LokyProcess" in line for line in members(command.pid)) == 2)
    assert list(tmp_path.glob(".geow-*"))
    getattr(os, send)(command.pid, getattr(signal, name))
    assert command.wait(120) != 0
    until(lambda: not members(command.pid))
    assert not list(tmp_path.iterdir())
