import json
import math
import re

import pytest
from support import SAMPLE, geow

import geospatial_w as gw
from geospatial_w.models.estimate import chi2_test
from geospatial_w.models.inference.lm_tests import interpret_lm_tests
from geospatial_w.models.spec import Spec

FORMULA = "PctPov ~ PctBach"


@pytest.fixture(scope="module")
def fits(georgia):
    queen = gw.build_weights(georgia[0], "queen", transform="none")
    return {t: gw.fit(FORMULA, georgia[0], queen, transform=t) for t in ("row", "spectral")}


@pytest.mark.parametrize("extension", ["csv", "md", "tex", "html", "txt"])
def test_a_caution_shows_under_its_column_in_every_format(fits, extension, tmp_path):
    gw.regression_table(fits).write(tmp_path / f"t.{extension}")
    text = (tmp_path / f"t.{extension}").read_text()
    assert text.count("spectral: The rows of W have unequal sums") == 1
    assert text.count("row: The indirect and total impacts are in doubt") == 1
    assert text.count("Caution:") == 2


def test_a_caution_of_all_columns_is_given_once(fits):
    doubtful = fits["spectral"]
    table = gw.regression_table({"a": doubtful, "b": doubtful})
    assert table.cautions == doubtful.cautions != ()
    for text in (doubtful.summary(), doubtful._repr_html_(), json.dumps(table.to_dict())):
        assert "unequal sums" in text


def test_the_command_gives_each_caution_once():
    shown = geow("fit", *SAMPLE, FORMULA, "--transform", "spectral", "-w", "w1", "-w", "knn:4")
    assert shown.stdout.count("unequal sums") == 1


def test_marginal_impacts_come_first(georgia):
    fit = gw.fit("PctPov ~ PctBach * PctBlack", georgia[0], gw.contiguity(georgia[0]))
    names = [
        name
        for name in gw.regression_table({"a": fit}).to_frame()["term"]
        if re.match(r"\S+, .*impact", name)
    ]
    assert names[0] == "PctBach, direct marginal impact"
    assert names[-1] == "PctBach:PctBlack, total impact of the term alone"


def test_a_spatial_model_says_whose_residuals_were_tested(georgia, fits):
    assert "OLS on the same regressors, not this model's" in fits["row"].summary()
    assert (
        "not this model's"
        not in gw.fit(FORMULA, georgia[0], gw.contiguity(georgia[0]), "ols").reading
    )


@pytest.mark.parametrize(
    ("model", "rejecting", "words"),
    [
        ("ols", "", "find no spatial dependence at 5%."),
        ("ols", "robust_lm_lag", "but a robust one does"),
        ("ols", "lm_lag", "cannot tell"),
        ("ols", "lm_lag lm_error robust_lm_error", "point to the error model"),
        ("slx", "lm_lag robust_lm_lag", "point to the durbin model"),
        ("lag", "lm_lag robust_lm_lag robust_lm_error", "consider durbin or sac"),
    ],
)
def test_the_reading_of_the_lm_tests(model, rejecting, words):
    names = ["lm_lag", "lm_error", "robust_lm_lag", "robust_lm_error"]
    tests = {name: chi2_test(6.6 if name in rejecting.split() else 0.5, 1) for name in names}
    assert words in interpret_lm_tests(Spec.of(model, {}), tests)


def test_one_marginal_rejection_of_two_is_called_weak():
    statistics = {"lm_lag": 4.0, "lm_error": 0.5, "robust_lm_lag": 4.0, "robust_lm_error": 0.5}
    tests = {name: chi2_test(statistic, 1) for name, statistic in statistics.items()}
    reading = interpret_lm_tests(Spec.of("ols", {}), tests)
    assert "weak" in reading
    assert f"p = {math.exp(-4.5 / 2):.3f}" in reading


def test_latex_writes_small_numbers_as_powers_of_ten(georgia):
    found = gw.fit("PctPov ~ TotPop90", georgia[0], gw.contiguity(georgia[0]), model="ols")
    latex = gw.regression_table([found]).to_latex()
    assert r"\times 10^{-5}{}^{**" in latex and r"\times 10^{-6})$" in latex and "e-0" not in latex
