"""Numeric options refuse what they cannot use, at once and by name."""

import numpy as np
import pytest
from support import SAMPLE_AREAS, geow, grid

import geospatial_w as gw

AREAS = grid(5, 5).assign(x=np.arange(25.0) % 7, y=np.arange(25.0) % 4)
ROOK = gw.contiguity(AREAS, "rook")
WHOLE_NUMBERS = {
    "permutations": lambda n: gw.moran(AREAS, "x", ROOK, permutations=n),
    "permutations cannot": lambda n: gw.lisa(AREAS, "x", ROOK, permutations=n),
    "seed": lambda n: gw.moran(AREAS, "x", ROOK, seed=n),
    "seed cannot": lambda n: gw.lisa(AREAS, "x", ROOK, seed=n),
    "jobs": lambda n: gw.sweep("y ~ x", AREAS, ROOK, regime="x", thresholds=[3], n_jobs=n),
    "order": lambda n: gw.higher_order(ROOK, n),
    "rows": lambda n: gw.lattice_weights(n, 3),
    "k cannot": lambda n: gw.circular_weights(20, n),
    "periods": lambda n: gw.simulate(ROOK, periods=n),
    "households": lambda n: gw.simulate(ROOK, households=n),
    "classes": lambda n: gw.plot_choropleth(AREAS, "x", classes=n),
}


@pytest.mark.parametrize("option", WHOLE_NUMBERS)
@pytest.mark.usefixtures("flags")
def test_whole_numbers(option):
    for value in (-1000, 2.5, np.nan, np.inf, 10**40):
        with pytest.raises(gw.InputError, match=option):
            WHOLE_NUMBERS[option](value)


@pytest.mark.parametrize("option", ["beta", "theta", "rho", "lam", "intercept", "sigma"])
def test_a_simulation_needs_finite_numbers(option):
    with pytest.raises(gw.InputError, match=f"{option} cannot be nan"):
        gw.simulate(ROOK, **{option: np.nan})


def test_sizes_that_would_never_finish():
    with pytest.raises(gw.InputError, match="simulated rows"):
        gw.simulate(ROOK, periods=10**6)
    with pytest.raises(gw.InputError, match="1 to 1,000"):
        gw.sweep("y ~ x", AREAS, ROOK, regime="x", thresholds=range(1001))


def test_a_power_that_would_turn_weights_to_zero(georgia):
    with pytest.raises(gw.InputError, match="power"):
        gw.inverse_distance_weights(georgia[0], power=200)


@pytest.mark.parametrize("command", ["moran", "lisa"])
def test_the_limit_of_permutations_is_stated(command):
    result = geow(command, SAMPLE_AREAS, "--var", "PctPov", "--permutations", "1000001", status=2)
    assert "from 0 to 1,000,000" in result.stderr
