"""The bias of rho and lambda that smooth regressors cause, against simulation."""

import numpy as np
import pandas as pd
import pytest
from support import dense

import geospatial_w as gw
from geospatial_w.models.inference.bias import without_bias

WEIGHTS = gw.lattice_weights(12, 12)
ROW, COLUMN = np.divmod(np.arange(144), 12)
BLOCK = 3 * (ROW // 4) + COLUMN // 4


def stated_bias(text):
    return float(text.split(" about ")[1].split(" too low")[0])


def test_dummies_for_regions_get_a_caution_of_the_right_size():
    """The truth is the mean of 400 maxima of the dense likelihood."""
    w = dense(gw.transform(WEIGHTS))
    x = np.eye(9)[BLOCK]
    y = np.linalg.solve(np.eye(144) - 0.4 * w, np.random.default_rng(0).normal(size=(144, 400)))
    grid = np.linspace(-0.3, 0.8, 56)
    heights = []
    for lam in grid:
        b = np.eye(144) - lam * w
        squares = np.linalg.lstsq(b @ x, b @ y, rcond=None)[1]
        heights.append(np.linalg.slogdet(b)[1] - 72 * np.log(squares))
    estimates = grid[np.argmax(heights, axis=0)]
    typical = np.abs(estimates - estimates.mean()).argmin()

    data = pd.DataFrame({"y": y[:, typical], "block": BLOCK}, WEIGHTS.unique_ids)
    (text,) = gw.fit("y ~ C(block)", data, WEIGHTS, "error").cautions
    assert stated_bias(text) == pytest.approx(0.4 - estimates.mean(), rel=0.4)
    assert not gw.fit("y ~ 1", data, WEIGHTS, "error").cautions


@pytest.mark.usefixtures("flags")
def test_the_bias_of_period_effects_is_what_lee_and_yu_remove():
    weights = gw.lattice_weights(5, 5)
    data = gw.simulate(weights, rho=0.4, periods=30)
    plain, corrected = (
        gw.fit("y ~ x1", data, weights, time="time", effects="twoway", lee_yu=lee_yu)
        for lee_yu in (False, True)
    )
    (text,) = plain.cautions
    assert text.endswith("Use --lee-yu.")
    gap = corrected.coefficients["rho"] - plain.coefficients["rho"]
    assert stated_bias(text) == pytest.approx(gap, rel=0.3)
    assert not corrected.cautions


def test_a_slight_bias_is_only_remarked_on():
    weights = gw.lattice_weights(10, 10)
    fit = gw.fit("y ~ x1", gw.simulate(weights, lam=0.5), weights, "error")
    assert "tends to put lambda about" in fit.summary()
    assert not fit.notes


@pytest.mark.parametrize("errors", [{"robust": True}, {"cluster": "block"}])
def test_the_kind_of_errors_does_not_move_the_centre_of_the_draws(errors):
    data = gw.simulate(WEIGHTS, rho=0.7, seed=3).assign(block=BLOCK)
    data["y"] += 2.0 * (BLOCK % 2)
    fits = [gw.fit("y ~ x1", data, WEIGHTS, **options) for options in ({}, errors)]
    plain, other = (without_bias(f._design, f._estimate, f._logdet) for f in fits)
    assert plain[-1] > fits[0].coefficients["rho"]
    assert other == pytest.approx(plain)


def test_a_comparison_of_predictions_is_not_cautioned_about_intervals():
    counties, _ = gw.load_sample()
    assert "tends to put" not in " ".join(gw.cross_validate(counties, "PctPov").notes)
