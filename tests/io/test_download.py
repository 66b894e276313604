import threading
import zipfile
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pandas as pd
import pytest
from support import geow, geow_json

from geospatial_w.io.sample import SAMPLE_AREAS, SAMPLE_FLOWS

BOUNDARIES = "geo/tiger/GENZ2018/shp/cb_2018_us_county_5m.zip"
FLOWS = "programs-surveys/demo/tables/metro-micro/2020/commuting-flows-2020/table1.xlsx"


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


def test_files_are_downloaded_once(site):
    arguments = (
        "moran",
        "census:2018",
        "--state",
        "GA",
        "--flows",
        "acs:2020",
        "--var",
        "pct_commuting",
        "-w",
        "w1",
    )
    first = geow_json(*arguments)
    assert first["results"][0]["n"] == 159
    for address in (BOUNDARIES, FLOWS):
        (site[0] / address).unlink()
    assert geow_json(*arguments) == first


@pytest.mark.parametrize("fault", ["cut off", "missing", "offline"])
def test_a_failed_download_leaves_nothing_and_says_what_to_do(site, tmp_path, fault):
    root, server = site
    (root / BOUNDARIES).write_bytes((root / BOUNDARIES).read_bytes()[:5000])
    if fault == "missing":
        (root / BOUNDARIES).unlink()
    if fault == "offline":
        server.shutdown()
        server.server_close()
    message = geow("weights", "census:2018", status=2).stderr
    assert BOUNDARIES in message
    assert str(tmp_path / "cache" / "cb_2018_us_county_5m.zip") in message
    assert not list(tmp_path.glob("cache/*"))
