import subprocess
import sys

import pytest

ENDING = """
import sys, tempfile, threading
from geospatial_w.core.process import without_teardown
with without_teardown():
    folder = tempfile.TemporaryDirectory(dir=sys.argv[1])
    threading.Timer(0.05, print, ["late"]).start()
    print("early", end=" ")
    raise {}
"""


def python(code, *arguments):
    return subprocess.run([sys.executable, "-E", "-c", code, *arguments], capture_output=True)


@pytest.mark.parametrize(
    ("ending", "status"), [("SystemExit(0)", 0), ("SystemExit(2)", 2), ("KeyError", 1)]
)
def test_a_quick_exit_keeps_the_status_the_output_and_the_clearing_up(ending, status, tmp_path):
    done = python(ENDING.format(ending), tmp_path)
    assert done.returncode == status
    assert done.stdout.split() == [b"early", b"late"]
    assert not list(tmp_path.iterdir())


def test_numpys_tools_wait_until_they_are_used():
    done = python(
        "import sys; from geospatial_w.core.process import defer_numpy_tools; defer_numpy_tools();"
        "import numpy, scipy.sparse; assert 'numpy.f2py' not in sys.modules;"
        "numpy.testing.assert_equal(1, 1); from numpy.testing import assert_allclose"
    )
    assert done.returncode == 0, done.stderr
