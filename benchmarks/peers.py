"""The same work in other programs. Each function gives the seconds taken and the answer."""

import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.io

_R = """
suppressMessages({library(spdep); library(spatialreg); library(Matrix)})
a <- commandArgs(TRUE); d <- read.csv(file.path(a[1], "d.csv"))
m <- as(readMM(file.path(a[1], "w.mtx")), "CsparseMatrix")
nb <- unname(split(m@i + 1L, rep(seq_len(ncol(m)), diff(m@p))))
nb <- structure(nb, class = "nb", region.id = seq_len(ncol(m)))
w <- nb2listw(nb)
estimator <- if (a[2] == "lag") lagsarlm else sacsarlm
took <- system.time(fit <- estimator(y ~ x1 + x2, d, w, method = a[3]))[["elapsed"]]
cat(sprintf("[%f, %.10f]", took, fit$LL))
"""


def timed(work: Callable, repeats: int = 3) -> tuple[float, object]:
    """The best of some runs; one run if it is long."""
    times = []
    while len(times) < repeats and sum(times) < 8:
        start = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - start)
    return min(times), answer


def peak_gb() -> float:
    """The most memory that this process has held so far."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**30 if sys.platform == "darwin" else 2**20)


def spatialreg(data, queen, model: str, method: str) -> tuple[float, float]:
    """The log-likelihood under row-standardised contiguity. R's start is not timed."""
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(Path(folder) / "d.csv")
        scipy.io.mmwrite(Path(folder) / "w.mtx", queen.sparse, symmetry="general")
        done = subprocess.run(
            ["Rscript", "-e", _R, folder, model, method], capture_output=True, text=True
        )
    if done.returncode:
        raise ImportError(done.stderr)
    return tuple(json.loads(done.stdout))


def spreg_lag(data, queen) -> tuple[float, float]:
    from geospatial_w.adapters.spreg import quiet_spreg

    w = queen.transform("r").to_W()
    with quiet_spreg() as spreg:
        runs = [
            timed(
                lambda m=m: (
                    spreg.ML_Lag(
                        data[["y"]].to_numpy(), data[["x1", "x2"]].to_numpy(), w, method=m
                    ).logll
                ),
                1,
            )
            for m in ("ord", "LU")
        ]
    return min(runs)


def literal_loop(queen, flows) -> list[np.ndarray]:
    """Rincke's equations 1 and 3 to 6, one link at a time."""
    place = {name: number for number, name in enumerate(flows.homes)}
    counts = [
        dict(zip(row.indices.tolist(), row.data.tolist(), strict=True))
        for row in (flows.counts[[i]] for i in range(len(place)))
    ]
    found = []
    for focal, neighbour in queen.adjacency[queen.adjacency > 0].index:
        i, j = place[focal], place[neighbour]
        a, b = ({k: n for k, n in counts[end].items() if k not in (i, j)} for end in (i, j))
        from_i, from_j = sum(a.values()), sum(b.values())
        s = (
            sum(abs(a.get(k, 0) / from_i - b.get(k, 0) / from_j) for k in a | b) / 2
            if from_i and from_j
            else 1
        )
        found.append(
            [(1 - s) * convex * size for size in (1, from_j) for convex in (1, np.exp(-s))]
        )
    return list(np.array(found).T)
