"""Noise that is larger in one part of the map must not pass for dependence unremarked."""

import numpy as np
import pandas as pd
import pytest

import geospatial_w as gw

WEIGHTS = gw.lattice_weights(20, 20)
DEVIATIONS = np.where(np.arange(400) < 80, 5.0, 1.0)
WORDS = "larger in some parts of the map"


def noise(seed, deviations=DEVIATIONS):
    y = deviations * np.random.default_rng(seed).normal(size=400)
    return pd.DataFrame({"y": y}, WEIGHTS.unique_ids)


def test_chance_findings_are_cautioned():
    fits = [gw.fit("y ~ 1", noise(seed), WEIGHTS, "error", engine="sparse") for seed in range(20)]
    found = [fit for fit in fits if fit.tidy().loc["lambda", "p_value"] < 0.05]
    assert len(found) >= 4
    assert sum(not fit.cautions for fit in found) <= 2
    assert all(WORDS in fit.reading for fit in found if fit.cautions)


def test_the_factor_is_that_of_the_true_variances():
    variances = DEVIATIONS**2
    links = WEIGHTS.sparse.toarray() > 0
    truth = np.sqrt(np.outer(variances, variances)[links].mean()) / variances.mean()
    (text,) = gw.fit("y ~ 1", noise(0), WEIGHTS, "error").notes
    assert float(text.split("up to ")[1].split()[0]) == pytest.approx(truth, abs=0.3)


@pytest.mark.parametrize("model", ["lag", "error"])
def test_equal_variances_and_robust_errors_get_no_note(model):
    equal = gw.simulate(WEIGHTS, rho=0.7)
    assert not any(WORDS in text for text in gw.fit("y ~ x1", equal, WEIGHTS, model).notes)
    unequal = equal.assign(y=equal["y"] + noise(0)["y"].to_numpy())
    assert any(WORDS in text for text in gw.fit("y ~ x1", unequal, WEIGHTS, model).notes)
    robust = gw.fit("y ~ x1", unequal, WEIGHTS, model, method="gmm")
    assert not any(WORDS in text for text in robust.notes)
