"""Wald tests of linear restrictions, written as in 'a = b, c = 0'."""

import ast
import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import special

from ...core.rank import independent
from ...errors import InputError, few
from ..estimate import UNDEFINED_TEST, Estimate, Test, chi2_test

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_SINGULAR = 1e-10


class UnknownTerm(InputError):
    """A hypothesis names a coefficient that this model lacks, though another may have it."""


def wald(estimate: Estimate, rows: np.ndarray, targets: np.ndarray | float = 0.0) -> Test:
    """Of rows @ values = targets: chi2, or F where single coefficients have t statistics."""
    used = rows.any(axis=0)
    rows = rows[:, used]
    covariance = rows @ estimate.covariance[np.ix_(used, used)] @ rows.T
    count = len(rows)
    if count > estimate.residual_df or not (covariance.diagonal() > 0).all():
        return UNDEFINED_TEST
    sizes = np.sqrt(covariance.diagonal())
    correlation = covariance / np.outer(sizes, sizes)
    if np.linalg.eigvalsh(correlation).min() < _SINGULAR:
        return UNDEFINED_TEST
    gaps = (rows @ estimate.values[used] - targets) / sizes
    statistic = float(gaps @ np.linalg.solve(correlation, gaps))
    if not np.isfinite(estimate.residual_df):
        return chi2_test(statistic, count)
    ratio = statistic / count
    return Test(ratio, float(special.fdtrc(count, estimate.residual_df, ratio)), count)


def hypothesis_test(text: str, names: Sequence[str], estimate: Estimate) -> Test:
    """The joint test of all the restrictions in `text`."""
    system = restrictions(text, names)
    rows = system[:, :-1]
    if blank := [
        n for p, n in enumerate(names) if rows[:, p].any() and np.isnan(estimate.covariance[p, p])
    ]:
        raise InputError(
            f"--test {text!r}: this estimator gives {few(blank)} no standard error. To test it, "
            "fit by maximum likelihood."
        )
    test = wald(estimate, rows, -system[:, -1])
    if np.isnan(test.statistic):
        raise InputError(
            f"--test {text!r} cannot be made, as the covariance of its {len(rows)} restrictions "
            "is singular: there are too few clusters or rows behind them. Test fewer at once."
        )
    return test


def restrictions(text: str, names: Sequence[str]) -> np.ndarray:
    """Independent rows r, each meaning that r @ [coefficients, 1] is zero.

    >>> restrictions("log(a) = 2 * b, b + 1 = 0", ["log(a)", "b"]).tolist()
    [[1.0, -2.0, 0.0], [0.0, 1.0, 1.0]]
    """
    rows = []
    for equation in filter(str.strip, _with_places(text, names).split(",")):
        sides = [_linear(side, len(names), text) for side in re.split("==?", equation)]
        if len(sides) == 1:  # a term by itself is tested against zero
            sides.append(np.zeros(len(names) + 1))
        rows += [left - right for left, right in pairwise(sides)]
    system = np.reshape(rows, (len(rows), len(names) + 1))
    if not system[:, :-1].any():
        raise InputError(f"--test {text!r} restricts no coefficient. Write it as 'a = b, c = 0'.")
    kept = independent(system[:, :-1].T)
    if len(independent(system.T)) > len(kept):
        raise InputError(f"The restrictions of --test {text!r} contradict each other. Drop one.")
    return system[kept]


def _with_places(text: str, names: Sequence[str]) -> str:
    """With b0, b1 and so on for the names, which may hold any sign. Spacing does not matter."""
    order = sorted(range(len(names)), key=lambda place: -len(names[place]))
    spelled = {
        place: r"[\s`]*".join(map(re.escape, re.sub(r"[\s`]", "", names[place]))) for place in order
    }
    terms = "|".join(rf"`?(?P<b{place}>{name})`?(?![\w.:\[(])" for place, name in spelled.items())
    tokens = re.compile(rf"{terms}|(?P<plain>{_NUMBER}|[-+*/=,()\s])|(?P<other>[^-+*/=,\s]+)")
    parts = []
    for token in tokens.finditer(text):
        if token.lastgroup == "other":
            raise UnknownTerm(
                f"--test {text!r}: the model has no coefficient {token[0]!r}. Write linear "
                f"equations in {few(names, 20)}."
            )
        parts.append(token[0] if token.lastgroup == "plain" else f" {token.lastgroup} ")
    return "".join(parts)


def _linear(side: str, count: int, text: str) -> np.ndarray:
    """One side of an equation, as a factor for each coefficient and then a constant."""
    refusal = InputError(
        f"--test {text!r} is not a list of linear equations. Write it as 'a = b, 2 * c + d = 1'."
    )
    units = np.eye(count + 1)

    def value(node: ast.expr) -> np.ndarray:
        match node:
            case ast.Name(id=name):
                return units[int(name[1:])]
            case ast.Constant(value=int(number) | float(number)) if number < 1e300:
                return number * units[-1]
            case ast.UnaryOp(op=ast.USub()):
                return -value(node.operand)
            case ast.UnaryOp(op=ast.UAdd()):
                return value(node.operand)
            case ast.BinOp():
                return joined(node.op, value(node.left), value(node.right))
        raise refusal

    def joined(sign: ast.operator, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        match sign:
            case ast.Add():
                return left + right
            case ast.Sub():
                return left - right
            case ast.Mult() if not left[:-1].any():
                return left[-1] * right
            case ast.Mult() if not right[:-1].any():
                return left * right[-1]
            case ast.Div() if right[-1] and not right[:-1].any():
                return left / right[-1]
        raise refusal

    try:
        return value(ast.parse(" ".join(side.split()), mode="eval").body)
    except (SyntaxError, RecursionError):
        raise refusal from None
