"""Whole commands, from the shell's prompt to the next: ``python benchmarks/commands.py [ROUNDS]``.

Each round runs us and the peer in turn, and the best time of each is kept. The peers are R scripts
with sf and spdep, which are short and get three times the rounds, and release 0.2.0, which is
taken from git. The inputs are the nation's counties, from GEOW_TEST_DATA.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
import zipfile
from pathlib import Path
from typing import NamedTuple

import inputs
import pandas as pd

import geospatial_w as gw

ROOT = Path(__file__).parents[1]
RELEASE = "af8db31"
GEOW = [sys.executable, "-m", "geospatial_w"]
INCOME = "Median_Household_Income_2018"
FORMULA = f"log({INCOME}) ~ Unemployment_rate_2018 + log(Civilian_labor_force_2018)"
# Planar geometry is quicker than sf's default, and finds the same neighbours.
_R_START = """
suppressMessages({library(sf); library(spdep); sf_use_s2(FALSE)})
areas <- st_read("counties.shp", quiet = TRUE)
"""
R_GAL = f"""{_R_START}
nb <- poly2nb(areas, row.names = areas$GEOID)
write.nb.gal(nb, "r.gal", oldstyle = FALSE, shpfile = "counties", ind = "GEOID")
"""
_R_SPHERE = R_GAL.replace("sf_use_s2(FALSE)", "sf_use_s2(TRUE)")
R_LISA = f"""{_R_START}
areas <- merge(areas, read.csv("income.csv", colClasses = c(GEOID = "character")))
w <- nb2listw(poly2nb(areas), zero.policy = TRUE)
local <- localmoran_perm(areas$income, w, nsim = 999, zero.policy = TRUE)
write.csv(cbind(areas$GEOID, as.data.frame(local)), "r.csv")
"""


class Race(NamedTuple):
    work: str
    ours: list[str]
    peer: str
    theirs: list[str]
    target: float | None


def races() -> list[Race]:
    table = ["--data", inputs.DATA / "attributes/Unemployment.xls", "--var", INCOME]
    flows = ["--flows", inputs.DATA / "flows/jtw2009_2013.csv"]
    report = [*GEOW, "report", "counties.shp", *map(str, [*table, *flows]), "--out", "report"]
    with_models = [*report, "--formula", FORMULA]
    gal = [*GEOW, "weights", "counties.shp", "-o", "ours.gal"]
    lisa = [*GEOW, "lisa", "counties.shp", "--data", "income.csv", "--var", "income"]
    return [
        Race("shapefile to GAL", gal, "R", ["Rscript", "-e", R_GAL], None),
        Race("the same, against sf's default", gal, "R", ["Rscript", "-e", _R_SPHERE], None),
        Race("`geow lisa`", [*lisa, "-o", "ours.csv"], "R", ["Rscript", "-e", R_LISA], None),
        Race("`geow report` with flows", report, RELEASE, report, 0.8),
        Race("the same with a formula", with_models, RELEASE, with_models, 0.8),
    ]


def prepare(folder: Path) -> None:
    with zipfile.ZipFile(inputs.DATA / "counties/cb_2018_us_county_5m.zip") as archive:
        for extension in ("shp", "shx", "dbf", "prj", "cpg"):
            content = archive.read(f"cb_2018_us_county_5m.{extension}")
            (folder / f"counties.{extension}").write_bytes(content)
    areas = gw.read_areas(folder / "counties.shp", data=inputs.DATA / "attributes/Unemployment.xls")
    areas[INCOME].dropna().rename("income").to_csv(folder / "income.csv")
    packed = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
        archive.extractall(folder / RELEASE, filter="data")


def seconds(command: list[str], folder: Path, source: Path) -> float:
    start = time.perf_counter()
    environment = os.environ | {"PYTHONPATH": str(source), "PYTHONDONTWRITEBYTECODE": ""}
    environment.pop("OMP_NUM_THREADS", None)  # as on an analyst's machine
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{done.stderr}")
    return time.perf_counter() - start


def check_answers(folder: Path) -> None:
    ours, theirs = (gw.read_weights(folder / name) for name in ("ours.gal", "r.gal"))
    assert ours.nonzero == theirs.nonzero, "R finds other neighbours"
    ours = pd.read_csv(folder / "ours.csv", index_col=0)["statistic"]
    theirs = pd.read_csv(folder / "r.csv", index_col=1)["Ii"]
    assert ours.corr(theirs) > 0.9999, "R finds other local statistics"  # it keeps the islands


def main(rounds: int) -> None:
    print("| whole process | ours | peer | peer's time over ours | in single rounds |")
    print("|---|--:|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        prepare(folder)
        for race in races():
            times = [
                (seconds(race.ours, folder, ROOT), seconds(race.theirs, folder, folder / RELEASE))
                for _ in range(rounds if race.peer == RELEASE else 3 * rounds)
            ]
            singles = [theirs / ours for ours, theirs in times]
            spread = f"{min(singles):.1f} to {max(singles):.1f}"
            ours, theirs = map(min, zip(*times, strict=True))
            ratio = f"{theirs / ours:.2f}"
            if race.target:
                verdict = "met" if theirs / ours >= race.target else "MISSED"
                ratio += f" (target {race.target}: {verdict})"
            peer = f"{race.peer}, {theirs:.2f} s"
            print(f"| {race.work} | {ours:.2f} s | {peer} | {ratio} | {spread} |", flush=True)
        check_answers(folder)


if __name__ == "__main__":
    warnings.simplefilter("ignore", gw.DataWarning)
    main(int(sys.argv[1]) if sys.argv[1:] else 5)
