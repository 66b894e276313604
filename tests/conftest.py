import os
import threading
import warnings
import zipfile
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import matplotlib
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings
from support import BOUNDARIES, FLOWS, SAMPLE_AREAS, SAMPLE_FLOWS

import geospatial_w as gw
from geospatial_w.spelling import flags_in_messages

matplotlib.use("Agg")
settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")

DATA = Path(os.environ.get("GEOW_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


def pytest_collection_modifyitems(items):
    for item in items:
        if "data" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.real_data)


@pytest.fixture(scope="session")
def data():
    """The folder of public files that are not ours to ship."""
    if not DATA.is_dir():
        pytest.skip("the real data are absent; GEOW_TEST_DATA names their folder")
    return DATA


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


@pytest.fixture
def flags():
    """Messages as the command line spells them. tests/test_spelling.py has Python's spelling."""
    with flags_in_messages():
        yield


@pytest.fixture(scope="session")
def georgia():
    return gw.load_sample()


def read_counties(data, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gw.DataWarning)
        areas = gw.read_areas(
            data / "counties/cb_2018_us_county_5m.zip",
            data=data / "attributes/Unemployment.xls",
            **options,
        )
        return areas, gw.read_flows(data / "flows/jtw2009_2013.csv", areas=areas)


@pytest.fixture(scope="session")
def florida(data):
    return read_counties(data, state="FL")


@pytest.fixture(scope="session")
def nation(data):
    return read_counties(data)


@pytest.fixture
def site(tmp_path, monkeypatch):
    """Our own stand-in for the Census Bureau, on loopback, serving the sample."""
    root = tmp_path / "site"
    for address in (BOUNDARIES, FLOWS):
        (root / address).parent.mkdir(parents=True)
    with zipfile.ZipFile(root / BOUNDARIES, "w") as archive:
        for extension in (".shp", ".shx", ".dbf", ".prj"):
            archive.write(SAMPLE_AREAS.with_suffix(extension), f"counties{extension}")
    pd.read_csv(SAMPLE_FLOWS, dtype=str).to_excel(root / FLOWS, index=False)
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=root))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    monkeypatch.setenv("GEOW_CENSUS_URL", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("GEOW_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield root, server
    server.shutdown()
    server.server_close()
