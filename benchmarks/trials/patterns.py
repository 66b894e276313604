"""Tests of one variable's pattern."""

import numpy as np
import pandas as pd
from regions import Region

import geospatial_w as gw
from geospatial_w.study.patterns import Clustering, clustering

from . import COMMUTING, Experiment, Outcome, Rng, Trial, claim


def global_tests(region: Region, rng: Rng) -> Trial:
    normal = rng.normal(size=len(region.areas))
    for kind, values in (("normal", normal), ("log-normal", np.exp(normal))):
        data = pd.DataFrame({"y": values}, region.areas.index)
        result = gw.moran(
            data, "y", region.graph(), seed=int(rng.integers(2**31)), permutations=199
        )
        for name, test in (("Moran's I", result.moran), ("Geary's C", result.geary)):
            doubted = bool(result.cautions)
            yield Outcome(f"{name}, {kind} noise", 0.05, test.p_value < 0.05, doubted)
            if kind == "log-normal":
                yield Outcome(f"{name} by permutation", 0.05, test.p_permutation <= 0.05, doubted)


def local_tests(region: Region, rng: Rng) -> Trial:
    data = pd.DataFrame({"y": rng.lognormal(size=len(region.areas))}, region.areas.index)
    result = gw.lisa(data, "y", region.graph(), seed=int(rng.integers(2**31)))
    yield claim(
        "LISA calls any cluster in noise", (result.table["p_adjusted"] <= 0.05).any(), result
    )


def several_matrices(region: Region, rng: Rng) -> Trial:
    data = pd.DataFrame({"y": rng.lognormal(size=len(region.areas))}, region.areas.index)
    options = {"permutations": 199, "seed": int(rng.integers(2**31))}
    morans = {spec: gw.moran(data, "y", region.graph(spec), **options) for spec in COMMUTING}
    answer = clustering(morans, 0.05, options["permutations"])
    is_found = answer not in (Clustering.ABSENT, Clustering.DOUBTFUL)
    yield Outcome("the report finds a pattern in noise, 5 matrices", 0.05, is_found, at_most=True)


EXPERIMENTS = [
    Experiment("global", global_tests, small=600, large=200),
    Experiment("local", local_tests, small=400, medium=100),
    Experiment("report", several_matrices, small=300),
]
