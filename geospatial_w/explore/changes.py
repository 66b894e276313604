"""Telling a change, whose sign matters, from a level."""

import ast
import re

import pandas as pd

from ..core.formula.tokens import tokenise

_CHANGE_WORD = re.compile(r"change|growth|delta|(?<![a-z])(chg|diff|difference|net)(?![a-z])")
_LOGARITHMS = ("log", "ln", "log2", "log10")
_WRAPPERS = ("I", "round", "asinh")


def is_change(variable: str, data: pd.DataFrame, values: pd.Series) -> bool:
    """Whether a variable is written as a change, or is named as one and has both signs.

    >>> frame = pd.DataFrame({"a": [1, 2], "b": [3, 5]})
    >>> texts = ["b - a", "100 * (b / a - 1)", "log(b / a)", "100 - a", "b / a", "log(a)"]
    >>> [is_change(text, frame, frame["a"]) for text in texts]
    [True, True, True, False, False, False]
    """
    if variable not in data.columns and _is_difference(_outline(variable, data.columns)):
        return True
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(variable)).casefold()
    has_both_signs = values.dtype.kind == "f" and values.min() < 0 < values.max()
    return bool(has_both_signs and _CHANGE_WORD.search(words))


def _outline(expression: str, columns: pd.Index) -> ast.expr | None:
    """The expression's tree, with every column called `column`. None if Python cannot read it."""
    tokens = tokenise(expression, columns)
    words = ["column" if token.kind == "column" else token.value for token in tokens]
    try:
        return ast.parse(" ".join(words).replace("^", "**"), mode="eval").body
    except SyntaxError:
        return None


def _is_difference(node: ast.expr | None) -> bool:
    match node:
        case ast.BinOp(left, ast.Sub(), right) if _varies(left) and _varies(right):
            return True
        case ast.BinOp(left, ast.Sub(), ast.Constant(1 | 100)):
            return _has_ratio(left)
        case ast.BinOp(left, ast.Mult(), right):
            return _is_difference(left) or _is_difference(right)
        case ast.BinOp(inner, ast.Div()) | ast.UnaryOp(ast.USub(), inner):
            return _is_difference(inner)
        case ast.Call(ast.Name(name), [inner, *_]) if name in _LOGARITHMS:
            return _is_ratio(inner)
        case ast.Call(ast.Name(name), [inner, *_]) if name in _WRAPPERS:
            return _is_difference(inner)
    return False


def _varies(node: ast.AST) -> bool:
    return any(isinstance(part, ast.Name) and part.id == "column" for part in ast.walk(node))


def _is_ratio(node: ast.AST) -> bool:
    is_division = isinstance(node, ast.BinOp) and isinstance(node.op, ast.Div)
    return is_division and sum(map(_varies, ast.iter_child_nodes(node))) == 2


def _has_ratio(node: ast.AST) -> bool:
    return any(map(_is_ratio, ast.walk(node)))
