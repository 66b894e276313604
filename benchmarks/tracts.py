"""The report at the size of all US census tracts: its time and memory, and those of its page.

    python benchmarks/tracts.py OUT [--areas 85000] [--model] [--browse-only]

The layer is simulated. Its areas are Voronoi cells of points that crowd into cities, so that their
widths run from about 200 m to 100 km, and each shared border meanders. The flows are simulated too.
Needs Linux, psutil, playwright and Chromium.
"""

import argparse
import contextlib
import shutil
import subprocess
import sys
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import psutil
import shapely
from playwright.sync_api import sync_playwright
from scipy import sparse, spatial

WIDTH = 4_500e3
HEIGHT = 2_600e3
DOUBLINGS = 4  # each border gets 2 ** 4 segments, and an area about 96 points
WORKPLACES = 40


def sites(count, rng):
    """A quarter are spread over the country; the rest lie in cities of Zipf's sizes."""
    cities = rng.uniform(0.03, 0.97, (400, 2)) * [WIDTH, HEIGHT]
    shares = 1 / np.arange(3, 403)
    shares /= shares.sum()
    city = rng.choice(400, 3 * count // 4, p=shares)
    radii = 170e3 * np.sqrt(shares[city]) * rng.exponential(1, len(city))
    angles = rng.uniform(0, 2 * np.pi, len(city))
    urban = cities[city] + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    rural = rng.beta([1.6, 1.1], [1, 1.1], (count - len(city), 2)) * [WIDTH, HEIGHT]
    points = np.abs(np.vstack([urban, rural]))
    return np.array([WIDTH, HEIGHT]) - np.abs([WIDTH, HEIGHT] - points)


def meandering(cells, rng):
    """Each edge bent by midpoint displacement, in the same way for both of its areas."""
    points, ring = shapely.get_coordinates(shapely.get_exterior_ring(cells), return_index=True)
    places, vertex = np.unique(points.round(2), axis=0, return_inverse=True)
    is_edge = ring[:-1] == ring[1:]
    ends = np.column_stack([vertex[:-1], vertex[1:]])[is_edge]
    edges, edge = np.unique(np.sort(ends), axis=0, return_inverse=True)
    lines = places[edges]
    for _ in range(DOUBLINGS):
        across = np.diff(lines, axis=1)[..., ::-1] * [1, -1]
        bends = rng.uniform(-0.16, 0.16, (*across.shape[:2], 1))
        middles = (lines[:, 1:] + lines[:, :-1]) / 2 + bends * across
        lines = np.insert(lines, np.arange(1, lines.shape[1]), middles, axis=1)
    is_backwards = (ends[:, 0] > ends[:, 1])[:, None, None]
    walked = np.where(is_backwards, lines[edge, :0:-1], lines[edge, :-1])
    owners = np.repeat(ring[:-1][is_edge], walked.shape[1])
    return shapely.polygons(shapely.linearrings(walked.reshape(-1, 2), indices=owners))


def simulated_tracts(count, seed=1):
    rng = np.random.default_rng(seed)
    points = sites(count, rng)
    state, county = (np.floor(points / side).astype(int) @ [100, 1] for side in (500e3, 60e3))
    order = np.lexsort((county, state))
    points = points[order]
    frame = shapely.box(0, 0, WIDTH, HEIGHT)
    cells = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=frame, ordered=True)
    cells = shapely.clip_by_rect(shapely.get_parts(cells), *frame.bounds)
    ids = pd.Index([f"T{number:010d}" for number in rng.integers(1, 200, count).cumsum()])
    near = spatial.KDTree(points).query(points, WORKPLACES)[1]
    homes = np.repeat(np.arange(count), WORKPLACES)
    smoothing = sparse.csr_array((np.ones(near.size), (homes, near.ravel()))) / WORKPLACES
    income = np.exp(11 + 2 * smoothing @ rng.normal(size=count) + 0.25 * rng.normal(size=count))
    columns = {
        "NAME": [f"Simulated tract {number / 100:.2f}" for number in rng.integers(1e2, 1e6, count)],
        "simulated_income": income.round(),
        "region": state[order],
    }
    areas = gpd.GeoDataFrame(columns, ids.rename("id"), geometry=meandering(cells, rng), crs=5070)
    jobs = rng.lognormal(2, 1, count)
    workers = 1 + rng.poisson(jobs[near.ravel()])
    areas["simulated_schooling"] = np.log(income) + rng.normal(0, 0.5, count)
    return areas, pd.DataFrame({"home": ids[homes], "work": ids[near.ravel()], "workers": workers})


def write(count, out, with_model):
    """Run geow report with its defaults, and watch the memory of all its processes together."""
    areas, table = simulated_tracts(count)
    points = shapely.get_num_coordinates(areas.geometry.array).sum()
    out.mkdir(parents=True, exist_ok=True)
    areas.to_parquet(out / "simulated_tracts.parquet")
    table.to_parquet(out / "simulated_flows.parquet")
    command = [sys.executable, "-m", "geospatial_w", "report", "simulated_tracts.parquet"]
    command += ["--id", "id", "--flows", "simulated_flows.parquet", "--var", "simulated_income"]
    command += ["--outline", "region", "--out", "."]
    if with_model:
        command += ["--formula", "log(simulated_income) ~ simulated_schooling"]
    began = time.perf_counter()
    geow = psutil.Popen(command, cwd=out, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    peak = 0
    while geow.poll() is None:
        with contextlib.suppress(psutil.Error):  # one has just ended
            peak = max(peak, sum(own.memory_info().rss for own in [geow, *geow.children()]))
        time.sleep(0.05)
    assert geow.returncode == 0, f"{' '.join(command)} failed in {out}"
    seconds = time.perf_counter() - began
    print(f"{count:,} areas, {points:,} points, {len(table):,} flows")
    print(f"geow report: {seconds:.0f} s; at most {peak / 1e9:.1f} GB held")


def browse(path):
    print(f"index.html: {path.stat().st_size / 1e6:.1f} MB")
    with sync_playwright() as playwright:
        executable = shutil.which("chromium") or playwright.chromium.executable_path
        browser = playwright.chromium.launch(executable_path=executable, chromium_sandbox=False)
        page = browser.new_page(viewport={"width": 1280, "height": 800}, offline=True)

        def measure(name, action, selector):
            began = time.perf_counter()
            before = sum(tab.cpu_times().user for tab in tabs())
            action()
            page.wait_for_selector(selector, state="attached", timeout=120_000)
            page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
            seconds = time.perf_counter() - began
            used = sum(tab.cpu_times().user for tab in tabs()) - before
            memory = max(tab.memory_info().rss for tab in tabs()) / 1e6
            print(f"{name}: {seconds:.1f} s, {used:.1f} s of CPU; the tab holds {memory:.0f} MB")

        measure("load", lambda: page.goto(path.resolve().as_uri(), timeout=0), "#legend li")
        measure("another layer", page.get_by_label("Clusters", exact=True).check, "#legend li")
        measure("first area chosen", lambda: page.press("#map", "ArrowUp"), "#neighbours td")
        peak = max(peak_memory(tab) for tab in tabs())
        print(f"the tab held at most {peak:.0f} MB")
        browser.close()


def peak_memory(process):
    """In megabytes, from Linux's high-water mark."""
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1e3


def tabs():
    children = psutil.Process().children(recursive=True)
    return [child for child in children if "--type=renderer" in " ".join(child.cmdline())]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--areas", type=int, default=85_000)
    parser.add_argument("--model", action="store_true", help="add a formula, and learned weights")
    parser.add_argument("--browse-only", action="store_true")
    arguments = parser.parse_args()
    if not arguments.browse_only:
        write(arguments.areas, arguments.out, arguments.model)
    browse(arguments.out / "index.html")
