"""Formulas and options that must do what they appear to say."""

import pickle

import numpy as np
import pandas as pd
import pytest
from support import noted, peer

import geospatial_w as gw
from geospatial_w.core.formula.columns import as_response, columns_in, evaluate

R = peer("formulas")
FRAME = pd.DataFrame(R["data"])


@pytest.mark.parametrize("terms", R["columns"])
def test_the_columns_are_those_of_r(terms):
    ours = evaluate(terms, FRAME).values.T
    theirs = np.array(R["columns"][terms])
    assert ours.shape == theirs.shape
    for column in theirs:
        assert np.isclose(ours, column, rtol=1e-9, atol=1e-10).all(axis=1).any()


@pytest.mark.parametrize(
    ("term", "in_r"),
    [
        ("ln(a)", "log(a)"),
        ("cond(a > 10, b, 0)", "ifelse(a > 10, b, 0)"),
        ("I(b if a > 10 else 0)", "ifelse(a > 10, b, 0)"),
        ("a.map(lambda v: pmax(v, 10))", "pmax(a, 10)"),
        ("inlist(exp, 1, 3)", "I(exp %in% c(1, 3))"),
        ("exp.isin([1, 3])", "I(exp %in% c(1, 3))"),
        ("inrange(a, 9, 18)", "I(a >= 9 & a <= 18)"),
        ("I(9 <= a <= 18)", "I(a >= 9 & a <= 18)"),
        ("I((a > 9) & ~(b > 30))", "I(a > 9 & !b > 30)"),
        ("np.add(a > 10, b > 30)", "I((a > 10) + (b > 30))"),
        ("exp10(exp)", "I(10^exp)"),
        ("{a + b}", "I(a + b)"),
        ("2:a", "I(2 * a)"),
        ("log(Q('med.inc'))", "log(med.inc)"),
        ("kind.str.startswith('u').astype(int)", "I(kind == 'urban')"),
        ("I(kind.str[0] == 'u')", "I(kind == 'urban')"),
        ("C(exp, contr.treatment(base=2))", "relevel(exp, '2')"),
    ],
)
def test_stata_and_python_spellings(term, in_r):
    np.testing.assert_allclose(evaluate(term, FRAME).values, evaluate(in_r, FRAME).values)


@pytest.mark.parametrize(
    ("terms", "remedy"),
    [
        *[(t, r"I\(x\^2\)") for t in ("a^2", "a**2", "log(a)^2", "(a - b)^2", "(a + b)^0.5")],
        *[(t, r"I\(a\^2\)") for t in ("a*a", "a + a:a", "a * (a + b)")],
        *[(t, r"inside I\(\)") for t in ("(a - 10)^2", "(a - 1)**2", "(a - 1):b", "(a + 1)^2")],
        *[(t, r"inside I\(\)") for t in ("2*a", "a/1000", "1/a", "a - 10", "a + 5", "a %% 2")],
        *[(t, r"I\(x - b\)") for t in ("a - b", "-b", "log(a) - b + exp")],
        *[(t, r"I\(a / b\)") for t in ("a/b", "log(a)/kind", "a %in% b")],
        *[(t, r"I\(x > 10\)") for t in ("a > 10", "(a > 10)", "kind == 'urban'", "a & b")],
        *[(t, "order of the rows") for t in ("L.a", "D.a", "l2.a", "lag(a)", "a.shift(1)")],
        *[(t, "order of the rows") for t in ("a[_n-1]", "I(a / a[1])", "np.cumsum(a)")],
        *[(t, "Fill them") for t in ("ifelse(is.na(a), 0, a)", "a.fillna(0)", "missing(a)")],
        *[(t, r"C\(kind\)") for t in ("i.kind", "ib2.kind")],
        *[(t, "text with a number") for t in ("I(exp == '1')", "I(kind %in% c(1, 2))")],
        *[(t, "no category for") for t in ("cut(a, c(5, 20))", "factor(exp, levels=c(1, 2))")],
        *[(t, "brackets") for t in ("I(2 * b %% 7)", "I(a + exp %in% c(1, 3))")],
        *[(t, "a value for each row") for t in ("mean(a)", "max(a)", "c(1, 2)")],
        ("c.a#c.a", r"I\(x\^2\)"),
        ("c.a##c.b", r"a\*b"),
        ("I(a # b)", "Cannot evaluate"),
        ("a b", r"Join terms with \+"),
        ("a, robust", "Options go outside"),
        ("a | kind", r"C\(group\)"),
        (".", "List the terms"),
        ("data$a", "column alone"),
        ("a + offset(b)", "on the left"),
        ("max(a, 0)", r"pmax\(a, b\)"),
        ("np.log(a, b)", "too many arguments"),
        ("I(exp = 1)", "=="),
        ("I(kind * 2)", "text takes no arithmetic"),
        ("I(log(a - 10) > 0)", "undefined"),
        ("relevel(exp, 2)", "in quotes"),
        ("cut(a, 3)", "list the breaks"),
        ("as.numeric(factor(kind))", "Cannot evaluate"),
        ("winsor(a)", r"no function winsor\(\)"),
        ("scale", "no column 'scale'"),
        ("log(a", "not closed"),
        ("(a + b", "Cannot evaluate"),
    ],
)
def test_what_would_mislead_is_refused_with_a_remedy(terms, remedy):
    with pytest.raises(gw.InputError, match=remedy):
        evaluate(terms, FRAME)


def test_a_power_of_a_sum_says_what_it_gives():
    assert "gives a, b, a:b" in noted(evaluate, "(a + b)^2", FRAME)[1]


def test_terms_keep_their_names():
    frame = FRAME.assign(**{"a b": FRAME["a"], "_v0_": FRAME["b"]})
    terms = 'I(a**2) + I(b^2) + log(`a b`+1) + `a b` + C(exp) + I(kind=="urban") + _v0_:`a`'
    columns = evaluate(terms, frame)
    assert columns.names == [
        *["Intercept", "I(a ** 2)", "I(b^2)", "log(`a b` + 1)", "a b", "C(exp)[T.2]"],
        *["C(exp)[T.3]", "I(kind == 'urban')", "_v0_:a"],
    ]
    assert columns.find(["I(a^2)", "I(b**2)"], "--lag-terms") == [1, 2]
    assert columns.find(["a b"], "--lag-terms") == [3, 4]
    assert columns_in("exp(med.inc.round()) + I(kind == 'a')", frame) == ["med.inc", "kind"]


def test_new_rows_are_coded_like_the_first():
    terms = "I(a - mean(a)) + I(b / b.std()) + scale(a) + poly(b, 2) + bs(a, df=4) + factor(kind)"
    first = pickle.loads(pickle.dumps(evaluate(terms, FRAME)))
    np.testing.assert_allclose(evaluate(terms, FRAME[:2], first).values, first.values[:2])
    with pytest.raises(gw.InputError, match="town"):
        evaluate(terms, FRAME.assign(kind="town"), first)


def test_a_condition_on_the_left():
    assert evaluate(as_response("a > 10 & metro"), FRAME).values.sum() == 4


def test_y_on_both_sides(counties, queen):
    assert gw.fit("PctPov - PctEld ~ PctEld", counties, queen, "ols").cautions == ()
    (caution,) = gw.fit("log(PctPov) ~ PctBach + PctPov", counties, queen, "ols").cautions
    assert "by itself" in caution


@pytest.fixture
def counties(georgia):
    return georgia[0].assign(rural=georgia[0]["PctRural"] > 70)


@pytest.fixture
def queen(counties):
    return gw.contiguity(counties)


@pytest.mark.parametrize("left", ["PctPov - PctEld", "PctPov / PctEld", "PctPov + PctEld^2"])
def test_the_left_side_is_arithmetic(counties, queen, left):
    expected = counties.eval(left.replace("^", "**"))
    observed = gw.fit(f"{left} ~ PctBach", counties, queen, "ols").observed
    pd.testing.assert_series_equal(observed, expected, check_names=False)


def test_a_column_named_like_a_keyword(counties, queen):
    data = counties.rename(columns={"PctBach": "lambda", "rural": "class"})
    found = gw.fit("PctPov ~ log(`lambda`) + C(`class`)", data, queen)
    assert found.loglik == pytest.approx(
        gw.fit("PctPov ~ log(PctBach) + C(rural)", counties, queen).loglik
    )


def test_lags_of_a_nested_call_under_one_other_matrix(counties, queen):
    term, other = "poly(log(TotPop90), 2)", gw.knn_weights(counties, 4)
    fit = gw.fit(
        f"PctPov ~ PctBach + {term}", counties, queen, "slx", lag_terms=term, lag_weights=other
    )
    assert fit.coefficients.index.str.startswith("W[1]_poly").sum() == 2


def test_an_endogenous_interaction_takes_an_interacted_instrument(counties, queen):
    def fit(instruments):
        formula = "PctPov ~ PctBach * rural + PctBlack"
        return gw.fit(formula, counties, queen, "gs2sls", endog="PctBach", instruments=instruments)

    assert list(fit("PctFB, PctFB:rural").first_stage.index) == ["PctBach", "PctBach:rural", "rho"]
    assert fit("PctFB + PctEld - 1").coefficients.equals(fit("PctFB,PctEld").coefficients)
    with pytest.raises(gw.InputError, match="endogenous"):
        fit("log(PctBach)")
