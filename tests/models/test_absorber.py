"""Absorbing a factor equals giving it dummies, and no estimate hangs on the order of the rows."""

from dataclasses import replace

import numpy as np
import pytest

import geospatial_w as gw
from geospatial_w.models.absorber import Absorber, Factor
from geospatial_w.models.fitting import fit_design


@pytest.mark.parametrize("count", [0, 1, 2, 3, 4])
def test_any_factors_on_unbalanced_rows(count):
    rng = np.random.default_rng(count)
    area, year = np.divmod(rng.choice(30 * 6, 150, replace=False), 6)
    codes = [area, area // 10 * 6 + year, year, rng.integers(4, size=150)]
    loadings = [1.0, 1.0, 1.0, rng.uniform(0.5, 2, 150)]
    factors = [
        Factor(np.unique(own, return_inverse=True)[1], loading)
        for own, loading in zip(codes[:count], loadings, strict=False)
    ]
    weights = rng.uniform(1, 100, 150)
    columns = rng.normal(size=(150, 2))
    dummies = np.hstack([np.zeros((150, 1)), *(f.dummies().toarray() for f in factors)])
    roots = np.sqrt(weights)[:, None]
    effects, _, rank, _ = np.linalg.lstsq(roots * dummies, roots * columns)
    absorber = Absorber(factors, weights)
    np.testing.assert_allclose(absorber.within(columns), columns - dummies @ effects, atol=1e-9)
    assert absorber.rank == rank


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("durbin", {"lee_yu": True, "case_weights": "size"}),
        ("error", {"robust": True}),
        ("error", {"effects": "random"}),
        ("lag", {"regime": "on", "case_weights": "size"}),
        ("lag", {"dynamic": True}),
        ("gs2sls", {}),
    ],
)
def test_a_designs_rows_may_come_in_any_order(model, options):
    rng = np.random.default_rng(0)
    graph = gw.lattice_weights(6, 6)
    data = gw.simulate(graph, rho=0.4, periods=6, sigma_group=1)
    data = data.assign(size=rng.uniform(1, 3, len(data)), on=rng.random(len(data)) < 0.5)
    fit = gw.fit("y ~ x1", data, graph, model, time="time", **{"effects": "twoway"} | options)
    design = fit._design
    order = rng.permutation(fit.n)
    by_row = ["y", "x", "area", "period", "rows", "labels", "regime", "case_weights"]
    moved = {name: getattr(design, name) for name in by_row}
    shuffled = fit_design(
        replace(
            design,
            variables=design.variables.iloc[order],
            instruments={name: column[order] for name, column in design.instruments.items()},
            **{name: values[order] for name, values in moved.items() if values is not None},
        )
    )
    for part in ("tidy", "impacts", "tests", "predictions"):
        np.testing.assert_allclose(getattr(shuffled, part)(), getattr(fit, part)(), 1e-4, 1e-6)
