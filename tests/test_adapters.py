"""What the adapters rely on. After an upgrade of PySAL, a failure here says what has changed."""

import inspect
import operator

import numpy as np
import pytest
from support import dense

import geospatial_w as gw
from geospatial_w.adapters import esda, mapclassify
from geospatial_w.adapters.spreg import quiet_spreg
from geospatial_w.core.matrix import Matrix

FORMULA = "PctPov ~ PctBlack + PctBach"
BASE_CLASSES = {
    "BaseOLS": "y x",
    "BaseTSLS": "y x yend q h",
    "ml_lag.BaseML_Lag": "y x w",
    "ml_error.BaseML_Error": "y x w",
    "BaseGM_Endog_Error": "y x yend q w",
    "BaseGM_Endog_Error_Het": "y x yend q w",
    "BaseGM_Error_Het": "y x w",
}


@pytest.fixture(scope="module")
def case(georgia):
    counties = georgia[0]
    graph = gw.build_weights(counties, "knn:5")
    y = counties[["PctPov"]].to_numpy()
    return counties, graph, y, counties[["PctBlack", "PctBach"]].to_numpy()


@pytest.mark.parametrize("name", BASE_CLASSES)
def test_spreg_still_has_the_base_classes(name):
    with quiet_spreg() as spreg:
        parameters = list(inspect.signature(operator.attrgetter(name)(spreg)).parameters)
    expected = BASE_CLASSES[name].split()
    assert parameters[: len(expected)] == expected, f"adapters/spreg.py must follow {name}"


@pytest.mark.parametrize(
    ("model", "options", "public"),
    [
        ("ols", {}, "OLS"),
        ("lag", {"engine": "spreg"}, "ML_Lag"),
        ("error", {"engine": "spreg"}, "ML_Error"),
        ("error", {"method": "gmm"}, "GM_Error_Het"),
    ],
)
def test_the_base_classes_give_what_the_public_ones_do(case, model, options, public):
    counties, graph, y, x = case
    with quiet_spreg() as spreg:
        theirs = getattr(spreg, public)(y, x, w=graph.to_W())
    ours = gw.fit(FORMULA, counties, graph, model, **options)
    message = f"The base class of spreg.{public} has changed. See adapters/spreg.py."
    assert ours.engine == "spreg", message
    np.testing.assert_allclose(ours.coefficients, theirs.betas.ravel(), 1e-3, err_msg=message)
    np.testing.assert_allclose(ours.tidy()["std_error"], theirs.std_err, 1e-3, err_msg=message)


def test_our_tests_of_residuals_are_spregs_where_it_has_them(case):
    counties, graph, y, x = case
    with quiet_spreg() as spreg:
        theirs = spreg.OLS(y, x, w=graph.to_W(), spat_diag=True, moran=True)
    ours = gw.fit(FORMULA, counties, graph, "ols").tests()[["statistic", "p_value"]]
    for name in ("lm_lag", "lm_error", "robust_lm_lag", "robust_lm_error"):
        expected = getattr(theirs, name.replace("robust_", "r"))
        np.testing.assert_allclose(ours.loc[name], expected, 1e-6)
    np.testing.assert_allclose(ours.loc["moran"], theirs.moran_res[::2], 1e-6)


@pytest.mark.parametrize("transform", ["row", "none", "spectral"])
def test_esda_takes_the_weights_as_they_are(georgia, transform):
    counties, flows = georgia
    graph = gw.build_weights(counties, "w3", flows=flows, transform=transform)
    w = dense(graph)
    y = counties["PctPov"].to_numpy()
    z = (y - y.mean()) / y.std()
    n = len(z)
    matrix = Matrix.of(graph)
    differences = np.subtract.outer(z, z) ** 2
    assert esda.moran(y, matrix).statistic == pytest.approx(z @ w @ z / w.sum())
    geary = (n - 1) / n * (w * differences).sum() / (2 * w.sum())
    assert esda.geary(y, matrix).statistic == pytest.approx(geary)
    local = esda.local_moran(y, matrix)
    np.testing.assert_allclose(local.statistic, (n - 1) / n * z * (w @ z))
    np.testing.assert_allclose(local.expected, -(z**2) * w.sum(axis=1) / n)


def test_mapclassify_is_seeded_and_leaves_the_global_generator_alone():
    values = np.sort(np.random.default_rng(0).lognormal(size=200))
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    first, second = (mapclassify.classify(values, "natural_breaks", 5) for _ in range(2))
    assert first.tops.tolist() == second.tops.tolist()
    assert first.codes.tolist() == np.searchsorted(first.tops, values).tolist()
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002
