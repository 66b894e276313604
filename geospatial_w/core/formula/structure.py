"""How a formula combines its variables, and the refusal of what would not mean what it says.

Outside a function, signs act on terms rather than numbers: ``x^2`` is x crossed with itself, which
is x, and ``x - z`` is x without the term z. formulaic, like R, carries that out without a word.
"""

import re
from collections.abc import Container, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

from ...errors import InputError, few, note
from .tokens import Token, after_brackets, cannot_evaluate, tokenise

_PLACEHOLDER = re.compile(r"\b_v\d+_\b")
_TERM_SIGNS = ("+", "-", "*", "/", ":", "^", "**", "%in%", "(", ")")
_COMPARISONS = ("<", ">", "<=", ">=", "==", "!=", "=", "&", "&&", "!")
_ARITHMETIC = "Arithmetic goes inside I(), as in I({})."
_REMEDIES = {
    "|": "Write fixed effects as + C(group), instruments with --instruments, and 'or' in I().",
    ".": "List the terms: y ~ x1 + x2.",
    "#": "Write a:b for Stata's a#b, and I(x^2) for c.x#c.x.",
    "##": "Write a*b for Stata's a##b, and x + I(x^2) for c.x##c.x.",
    ",": "Join terms with +. Options go outside the formula.",
    "$": "Name the column alone, without its table.",
    **dict.fromkeys(("%", "%%", "%/%", "//"), _ARITHMETIC.format("x %% 2")),
    **dict.fromkeys(_COMPARISONS, "A condition goes inside I(), as in I(x > 10) or I(x == 1)."),
}


@dataclass(frozen=True)
class Structure:
    """One side of a formula, with a placeholder for each variable: a column, or a function's value.

    >>> structure = Structure.of("log(a + 1) * b - 1", ["a", "b"])
    >>> structure.skeleton, structure.variables
    ('_v0_ * _v1_ - 1', {'_v0_': 'log(a + 1)', '_v1_': 'b'})
    """

    text: str
    skeleton: str
    variables: dict[str, str]

    @classmethod
    def of(cls, text: str, columns: Container[object]) -> Self:
        tokens = tokenise(text, columns)
        placeholders: dict[tuple[str, ...], str] = {}
        variables: dict[str, str] = {}
        parts: list[Token] = []
        place = 0
        while place < len(tokens):
            first = tokens[place]
            if first.kind not in ("column", "name") and not first.is_sign("{"):
                parts.append(first)
                place += 1
                continue
            end = _end_of_variable(tokens, place, text)
            words = tuple(token.value for token in tokens[place:end])
            placeholder = placeholders.setdefault(words, f"_v{len(placeholders)}_")
            variable = Token("name", placeholder, first.start, tokens[end - 1].end)
            variables[placeholder] = text[variable.start : variable.end]
            parts.append(variable)
            place = end
        _check_signs(parts, text)
        _check_numbers(parts, text)
        return cls(text, " ".join(part.value for part in parts), variables)

    def for_formulaic(self) -> str:
        """In R, ``a %in% b`` is a:b alone. formulaic would add b."""
        return self.skeleton.replace("%in%", ":")

    def check(self, categorical: Container[str]) -> None:
        """Refuse what would lose or invent a term. `categorical` holds placeholders."""
        from formulaic.parser import DefaultFormulaParser

        tree = DefaultFormulaParser(include_intercept=False).get_ast(self.skeleton)
        pending = [tree]
        while pending:
            node: Any = pending.pop()
            if hasattr(node, "operator"):
                self._check_operation(node, categorical)
                pending += node.args

    def _check_operation(self, node: Any, categorical: Container[str]) -> None:
        sign = node.operator.symbol
        right = _terms(node.args[-1])
        left = _terms(node.args[0]) if len(node.args) == 2 else []
        if sign == "-" and (absent := [term for term in right if term not in left]):
            name = self._written(absent[0])
            raise InputError(
                f"In {self.text.strip()!r}, the minus would remove the term {name}, which is not "
                f"there. {_ARITHMETIC.format(f'x - {name}')} A name with a hyphen goes in "
                "`backticks`, and a range of columns must be listed."
            )
        if sign in ("*", ":"):
            for variable in _variables(left):
                if variable in _variables(right) and variable not in categorical:
                    name = self.variables[variable]
                    raise InputError(
                        f"In a formula {name}{sign}{name} is not a square, and would be just "
                        f"{name}. Write I({name}^2)."
                    )
        if sign in ("/", "in"):
            groups = _variables(left if sign == "/" else right)
            if not groups or any(variable not in categorical for variable in groups):
                raise InputError(
                    f"In {self.text.strip()!r}, / and %in% nest terms within categories, as in "
                    "C(group)/x. For a ratio write I(a / b), and for a test I(x %in% c(1, 2))."
                )
        if sign in ("^", "**"):
            self._check_power(node, left)

    def _check_power(self, node: Any, base: list[tuple[str, ...]]) -> None:
        """A power crosses the terms of a sum. Of anything else, the user meant arithmetic."""
        is_whole = re.fullmatch(r"[1-9]", str(node.args[1]))
        crossed = _terms(node) if is_whole else base
        if len(crossed) == len(base):
            raise InputError(
                f"In {self.text.strip()!r} the power would be dropped: in a formula, x^2 is not a "
                "square. Write I(x^2) or I(x**2)."
            )
        names = [self._written(term) for term in sorted(crossed, key=len)]
        note(
            f"As in R, the power in {self.text.strip()!r} crosses terms, and gives "
            f"{few(names, 8)}. For the power of a sum, write I((a + b)^2)."
        )

    def _written(self, term: tuple[str, ...]) -> str:
        return ":".join(self.variables[variable] for variable in term)


def with_labels(text: str, labels: Mapping[str, str]) -> str:
    """A name that formulaic made from placeholders, in the user's words."""
    return _PLACEHOLDER.sub(lambda match: labels.get(match[0], match[0]), text)


def placeholders_in(text: str) -> list[str]:
    return _PLACEHOLDER.findall(text)


def _terms(node: Any) -> list[tuple[str, ...]]:
    """The terms that a part of formulaic's tree stands for, less the intercept."""
    terms = (tuple(sorted(placeholders_in(str(term)))) for term in node.to_terms())
    return [term for term in terms if term]


def _variables(terms: list[tuple[str, ...]]) -> list[str]:
    return [variable for term in terms for variable in term]


def _end_of_variable(tokens: list[Token], start: int, text: str) -> int:
    """Past any arguments, subscripts and methods: ``x.clip(0, 1).round()`` is one variable."""
    if tokens[start].is_sign("{"):
        return after_brackets(tokens, start, text)
    place = start + 1
    while place < len(tokens):
        if tokens[place].is_sign("(", "["):
            place = after_brackets(tokens, place, text)
        elif tokens[place].kind == "name" and tokens[place].value.startswith("."):
            place += 1
        else:
            break
    return place


def _check_signs(parts: list[Token], text: str) -> None:
    for part in parts:
        if part.kind == "text":
            raise cannot_evaluate(text, f"{part.value} is text", "Put a name in `backticks`.")
        if part.kind == "sign" and part.value not in _TERM_SIGNS:
            remedy = _REMEDIES.get(part.value, "A name with signs in it goes in `backticks`.")
            raise cannot_evaluate(text, f"a formula here takes no {part.value!r}", remedy)
    for before, after in pairwise(parts):
        if not before.is_sign(*_TERM_SIGNS) and not after.is_sign(*_TERM_SIGNS):
            raise cannot_evaluate(
                text,
                f"no sign stands in {text[before.start : after.end]!r}",
                "Join terms with +. A name with spaces goes in `backticks`.",
            )


def _check_numbers(parts: list[Token], text: str) -> None:
    """A number may be a power, a scale (``2:x``), or the 0 or 1 that sets the intercept."""
    signs = ["+", *(part.value for part in parts), "+"]
    depth = 0
    for part, before, after in zip(parts, signs, signs[2:], strict=False):
        if part.is_sign("("):
            depth += 1
        elif part.is_sign(")"):
            depth -= 1
        if part.kind != "number" or before in ("^", "**"):
            continue
        if part.value in ("0", "1"):
            is_allowed = depth == 0 and {before, after} <= {"+", "-"}
        else:
            is_allowed = ":" in (before, after)
        if not is_allowed:
            raise InputError(
                f"In {text.strip()!r}, signs combine terms, so {part.value} would not count as a "
                "number. Arithmetic goes inside I(), as in I(2 * x) or I((x - 10)^2)."
            )
