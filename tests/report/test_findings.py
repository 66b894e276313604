"""The report's sentences, on data whose truth is known."""

import re

import numpy as np
import pandas as pd
import pytest
from support import grid

import geospatial_w as gw
from geospatial_w.errors import collect_notes
from geospatial_w.models.spec import OPTIONS, Spec
from geospatial_w.report.findings import all_findings
from geospatial_w.report.methods.paragraph import methods
from geospatial_w.study.analysis import analyse, subjects_on
from geospatial_w.study.patterns import Clustering, clustering
from geospatial_w.study.settings import Settings
from geospatial_w.weights.builder import Builder

AREAS = grid(12, 12)
ROW, COLUMN = np.divmod(np.arange(144), 12)
NOISE = np.random.default_rng(3).normal(size=144)


def said(areas, specs, variable="y", **options):
    """The answers by question, and the methods paragraph."""
    model = {name: options.pop(name) for name in ("model", "time", *OPTIONS) if name in options}
    spec = Spec.of(model.get("model", "lag"), model)
    settings = Settings(variables=[variable], spec=spec, **{"permutations": 999, **options})
    with collect_notes():
        subjects = subjects_on(areas, settings)
        analysis = analyse(Builder(areas), specs, subjects, settings)
    findings = [finding for own in all_findings(analysis).values() for finding in own]
    return dict(findings), methods(analysis).paragraph


def test_pure_noise():
    answers, _ = said(AREAS.assign(y=NOISE), ["queen", "rook"])
    assert answers["Is it clustered?"].startswith("The test finds no sign")
    assert answers["Where?"].startswith("No single area stands out under any matrix")
    assert "chance alone picks out about 7" in answers["Where?"]
    assert "no W to choose" in answers["Which weights do the data favour?"]
    assert len(answers) == 3


def test_noise_without_the_correction_is_set_against_chance():
    answers, paragraph = said(AREAS.assign(y=NOISE), ["queen"], correction="none", p_value="folded")
    assert "chance alone picks out about 14" in answers["Where?"]
    assert "without a correction" in paragraph and "Benjamini" not in paragraph


@pytest.mark.slow
def test_one_lucky_matrix_in_several_is_not_taken_for_dependence():
    graphs = {spec: gw.build_weights(AREAS, spec) for spec in ("rook", "queen:2", "knn:20")}
    rng = np.random.default_rng(0)
    verdicts = []
    for _ in range(60):
        data = AREAS[[]].assign(y=rng.normal(size=144))
        morans = {spec: gw.moran(data, "y", w, permutations=0) for spec, w in graphs.items()}
        verdicts.append(clustering(morans, 0.2, 0))
    claims = [own for own in verdicts if own not in (Clustering.ABSENT, Clustering.DOUBTFUL)]
    assert len(claims) <= 0.2 * 60 < 60 - verdicts.count(Clustering.ABSENT)


def test_stripes_and_a_chessboard():
    chessboard = AREAS.assign(y=(ROW + COLUMN) % 2 + NOISE / 10)
    assert said(chessboard, ["rook"])[0]["Is it clustered?"].startswith("No, the opposite")
    stripes = AREAS.assign(y=ROW % 2 + NOISE / 10, row=ROW)
    answer = said(stripes, ["queen", "block:row", "rook"])[0]["Is it clustered?"]
    assert "alike under block:row, and unlike under queen, but not under rook." in answer


def test_a_planted_cluster_is_named_under_one_matrix():
    is_planted = (ROW < 4) & (COLUMN < 4)
    areas = AREAS.assign(y=5 * is_planted + NOISE / 5, NAME=np.where(is_planted, "In", "Out"))
    answers, paragraph = said(areas, ["queen"], permutations=None)
    assert list(answers) == ["Is it clustered?", "Where?"]
    assert answers["Where?"].startswith("High among high neighbours: 1")
    assert "in one group with In." in answers["Where?"]
    assert "matri" not in " ".join(answers.values())
    assert "ranked" not in paragraph and "leaving out" not in paragraph
    answers, paragraph = said(areas, ["queen"], statistic="getis-ord", permutations=None)
    assert answers["Where?"].startswith("Hot spots: ")
    assert "Gi*" in paragraph and "Local Moran" not in paragraph


def test_a_favoured_matrix_that_is_not_the_first():
    data = gw.simulate(gw.build_weights(AREAS, "rook"), rho=0.8)
    areas = AREAS.join(data[["y", "x1"]])
    answers, _ = said(areas, ["knn:20", "rook"], formula="y ~ x1")
    assert answers["Which weights do the data favour?"].startswith("The data favour rook")
    fit = gw.fit("y ~ x1", areas, gw.build_weights(areas, "rook"))
    answer = answers["What does the model say?"]
    assert f"Under rook, with 95% intervals: rho is {fit.coefficients['rho']:.2f} (" in answer
    direct, indirect, total = fit.impacts()["estimate"]
    assert f"x1 has a total impact of {total:#.3g} (" in answer
    assert f"a direct one of {direct:#.3g} and an indirect one of {indirect:#.3g} (" in answer


def test_a_parabola_is_told_by_its_marginal_impact():
    x = NOISE + 3
    y = (x - 2) ** 2 + np.random.default_rng(1).normal(size=144) / 100
    answers, _ = said(AREAS.assign(x=x, y=y), ["queen", "rook"], formula="y ~ x + I(x**2)")
    answer = answers["What does the model say?"]
    assert answer.startswith("Without spatial terms")
    assert f"the marginal impact of x is {2 * (x - 2).mean():.2f} (" in answer
    assert "x**2" not in answer and "depends on W" not in " ".join(answers.values())


def test_a_cluster_that_stays_and_one_that_goes():
    stays = (ROW < 4) & (COLUMN < 4)
    goes = (ROW > 7) & (COLUMN > 7)
    years = {2001: 5 * stays - 5 * goes + NOISE / 5, 2002: 5 * stays + NOISE / 5}
    long = pd.concat([AREAS[[]].assign(year=year, y=y) for year, y in years.items()])
    options = {"data": long.sample(frac=1, random_state=0), "time": "year", "permutations": None}
    answers, paragraph = said(AREAS, ["queen"], formula="y ~ 1", effects="time", **options)
    queen = gw.build_weights(AREAS, "queen")
    early, late = (gw.lisa(AREAS.assign(y=y), "y", queen).table.cluster for y in years.values())
    ever = ((early != "not significant") | (late != "not significant")).sum()
    always = ((early == late) & (late != "not significant")).sum()
    assert 9 <= always <= ever - 9
    answer = answers["Does the pattern of y last?"]
    assert f"{ever} areas stood out; {always} kept the same class" in answer
    assert (
        f"{gw.moran(AREAS.assign(y=years[2002]), 'y', queen).moran.statistic:.2f} in 2002" in answer
    )
    assert "each of 2 periods" in paragraph
    assert "on 288 observations, with fixed effects of the periods" in paragraph


@pytest.mark.parametrize(
    ("model", "term", "has_impacts"),
    [("lag", "rho is", True), ("error", "lambda is", False), ("ols", "LM tests", False)],
)
def test_the_model_is_described_as_it_is(model, term, has_impacts):
    areas = AREAS.assign(y=NOISE + ROW / 5, x=COLUMN)
    answers, paragraph = said(areas, ["queen"], formula="y ~ x", model=model)
    assert term in answers["What does the model say?"]
    assert ("indirect impacts" in paragraph) == has_impacts
    assert "intercept" not in paragraph


def test_the_paragraph_defines_the_weights_and_lists_each_work_that_it_cites():
    areas = AREAS.assign(y=np.arange(144) % 7, people=100 + ROW, x=COLUMN)
    options = {"population": "people", "statistic": "getis-ord", "formula": "y ~ x"}
    settings = Settings(variables=["y"], permutations=9, **options)
    specs = ["knn:4", "size:people"]
    with collect_notes():
        subjects = subjects_on(areas, settings)
        analysis = analyse(Builder(areas, base="rook"), specs, subjects, settings)
    paragraph, works = methods(analysis)
    assert "link each area to its 4 nearest" in paragraph and "centroids" in paragraph
    assert "base links are those of rook" in paragraph and "Rook contiguity" in paragraph
    assert "ueen" not in paragraph and "commut" not in paragraph and "g-prior" not in paragraph
    cited = set(re.findall(r"(\w+)(?: and \w+)? \(?((?:19|20)\d\d)\)", paragraph))
    assert len(cited) == 7
    assert {re.match(r"(\w+).*?\((\d+)", work).groups() for work in works} == cited


def test_an_island(georgia):
    counties = georgia[0].drop("13295")  # Dade's only neighbour
    _, paragraph = said(counties, ["queen", "knn:4"], "PctPov", formula="log(PctPov) ~ PctBach")
    assert "These tests used 157 to 158 areas" in paragraph
    assert "on 158 areas" in paragraph and "an intercept of their own" in paragraph


def test_equal_risks_among_unequal_populations():
    rng = np.random.default_rng(2)
    people = np.where(COLUMN < 3, 40, 40_000)
    areas = AREAS.assign(people=people, y=rng.poisson(0.01 * people))
    counts, _ = said(areas, ["queen", "rook"])
    rates, paragraph = said(areas, ["queen", "rook"], population="people")
    assert counts["Is it clustered?"].startswith("Yes")
    assert rates["Is it clustered?"].startswith("The test finds no sign")
    assert "no W to choose" in rates["Which weights do the data favour?"]
    assert "y among people" in paragraph and "empirical-Bayes" in paragraph
