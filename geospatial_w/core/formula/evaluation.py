"""The value of an expression's tree, with R's reading of conditions.

A condition counts as 0 or 1. A summary such as ``mean(x)`` keeps its first value, so that new rows
are coded like the first ones.
"""

import ast
import operator
from collections.abc import Callable, Collection
from functools import reduce
from itertools import pairwise
from typing import Any, Literal

import numpy as np
import pandas as pd

from ...errors import InputError, no_column
from . import functions
from .tokens import Token

Role = Literal["number", "category", "any"]
Reader = Callable[[str, Role], pd.Series]

_OPERATIONS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Not: np.logical_not,
    ast.Invert: np.logical_not,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.In: functions.is_in,
    ast.NotIn: lambda values, choices: ~functions.is_in(values, choices),
}


class Evaluation:
    """A walk through an expression's tree."""

    def __init__(
        self,
        words: dict[str, Token],
        available: Collection[object],
        read: Reader,
        memory: dict[str, Any],
    ) -> None:
        self.words = words
        self.available = available
        self.read = read
        self.memory = memory
        self.arguments: dict[str, Any] = {}  # of a lambda

    def value(self, node: ast.expr, role: Role = "number") -> Any:
        match node:
            case ast.Constant(value):
                return value
            case ast.Name(name):
                return self._lookup(name, role)
            case ast.List(items) | ast.Tuple(items) | ast.Set(items):
                return [self.value(item) for item in items]
            case ast.Dict(keys, items):
                pairs = zip(keys, items, strict=True)
                return {self.value(key): self.value(item) for key, item in pairs if key}
            case ast.BinOp(left, sign, right) if type(sign) in _OPERATIONS:
                return _arithmetic(sign, self.value(left), self.value(right))
            case ast.UnaryOp(sign, operand):
                return _arithmetic(sign, self.value(operand))
            case ast.BoolOp(sign, operands):
                return reduce(_OPERATIONS[type(sign)], map(self.value, operands))
            case ast.Compare(first, signs, others):
                sides = pairwise(self.value(side, "any") for side in (first, *others))
                tests = [_compare(sign, *pair) for sign, pair in zip(signs, sides, strict=True)]
                return reduce(np.logical_and, tests)
            case ast.IfExp(test, yes, no):
                return np.where(self.value(test), self.value(yes), self.value(no))[()]
            case ast.Attribute(owner, name) if not name.startswith("_"):
                return getattr(self.value(owner, "any"), name)
            case ast.Subscript(owner, index):
                return self._part(self.value(owner, "any"), self.value(index))
            case ast.Slice(start, stop, step):
                return slice(*(end and self.value(end) for end in (start, stop, step)))
            case ast.Lambda(parameters, body):
                return self._function([parameter.arg for parameter in parameters.args], body)
            case ast.Call():
                return self._call(node)
        raise ValueError("a formula takes no such code. Add it to the data as a column")

    def _lookup(self, name: str, role: Role) -> Any:
        if name in self.words:
            return self.read(self.words[name].value, role)
        if name in self.arguments:
            return self.arguments[name]
        if name in functions.constants():
            return functions.constants()[name]
        if name in ("_n", "_N"):
            raise ValueError(f"{name} {functions.BY_ROW_ORDER}")
        problem = no_column(name, self.available)
        raise InputError(f"{problem} A name with spaces or signs goes in `backticks`.")

    def _part(self, whole: Any, index: Any) -> Any:
        if isinstance(whole, pd.Series) and isinstance(index, int | float | slice):
            raise ValueError("a row's number depends on the order of the rows. Write the value")
        return whole[tuple(index) if isinstance(index, list) else index]

    def _function(self, parameters: list[str], body: ast.expr) -> Callable[..., Any]:
        def function(*values: Any) -> Any:
            inner = Evaluation(self.words, self.available, self.read, {})
            inner.arguments = self.arguments | dict(zip(parameters, values, strict=True))
            return inner.value(body)

        return function

    def _callee(self, node: ast.expr) -> tuple[str, Any]:
        if isinstance(node, ast.Name):
            name = self.words[node.id].value if node.id in self.words else node.id
        else:
            name = getattr(node, "attr", "")
        if name in functions.REFUSED:
            raise InputError(f"{name}() {functions.REFUSED[name]}")
        if not isinstance(node, ast.Name):
            return name, self.value(node)
        if name not in functions.functions():
            raise ValueError(f"there is no function {name}(). Add its result to the data")
        return name, functions.functions()[name]

    def _call(self, node: ast.Call) -> Any:
        name, function = self._callee(node.func)
        role: Role = "number"
        if name in functions.CATEGORICAL:
            role = "category"
        elif name in functions.TAKE_TEXT:
            role = "any"
        arguments = [self.value(first, role) for first in node.args[:1]]
        arguments += [self.value(other) for other in node.args[1:]]
        keywords = {str(given.arg): self.value(given.value) for given in node.keywords}
        if name == "I" and keywords:
            raise ValueError("a test of equality is written ==")
        if isinstance(function, np.ufunc):
            if len(arguments) > function.nin:  # NumPy would overwrite the one too many
                raise ValueError(f"{name}() has too many arguments")
            if not name.startswith(("logical", "bitwise", "invert")):
                arguments = [functions.as_number(argument) for argument in arguments]
        place = f"{node.col_offset}-{node.end_col_offset}"
        if getattr(function, "__is_stateful_transform__", False):
            return function(*arguments, **keywords, _state=self.memory.setdefault(place, {}))
        result = function(*arguments, **keywords)
        if np.isscalar(result) or name in ("quantile", "percentile"):
            return self.memory.setdefault(place, result)
        return result


def _is_text(value: Any) -> bool:
    if isinstance(value, list):
        return any(map(_is_text, value))
    if isinstance(getattr(value, "dtype", None), pd.CategoricalDtype):
        value = value.dtype.categories
    if isinstance(value, pd.Series | pd.Index | np.ndarray):
        return bool(pd.api.types.infer_dtype(value) == "string")
    return isinstance(value, str)


def _arithmetic(sign: ast.AST, *operands: Any) -> Any:
    if any(map(_is_text, operands)) and not isinstance(sign, ast.Add):
        raise ValueError("text takes no arithmetic. Compare it, as in I(kind == 'urban')")
    return _OPERATIONS[type(sign)](*map(functions.as_number, operands))


def _compare(sign: ast.cmpop, left: Any, right: Any) -> Any:
    """Python calls 1 == '1' false, and so any comparison with an undefined number."""
    if type(sign) not in _OPERATIONS:
        raise ValueError("a test of equality is written ==")
    has_dates = any(getattr(side, "dtype", np.dtype(float)).kind == "M" for side in (left, right))
    if _is_text(left) != _is_text(right) and not has_dates:
        raise ValueError("it compares text with a number. Text goes in quotes, and numbers do not")
    if np.any(pd.isna(left)) or np.any(pd.isna(right)):
        raise ValueError("it compares a value that is undefined, as the log of -1 would be")
    return _OPERATIONS[type(sign)](left, right)
