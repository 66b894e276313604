"""A formula's text as a list of words and signs, with the data's columns recognised."""

import re
from collections.abc import Container, Iterator, Sequence
from typing import Literal, NamedTuple

from ...errors import InputError, shorten

Kind = Literal["column", "name", "number", "text", "sign"]
OPENING = ("(", "[", "{")
CLOSING = (")", "]", "}")

_TOKEN = re.compile(
    r"""`(?P<ticked>[^`]*)`
    | \bQ\(\s*(?P<mark>["'])(?P<quoted>.*?)(?P=mark)\s*\)
    | (?P<text>[rR]?(?:"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'))
    | (?P<number>(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?!\w))
    | (?P<name>\.?\w[\w.]*)
    | (?P<sign>%in%|%/%|%%|\*\*|//|[<>=!]=|&&|\|\||\#\#|\S)""",
    re.VERBOSE,
)
_CALL_OR_KEYWORD = re.compile(r"\s*(\(|=(?!=))")


class Token(NamedTuple):
    """`value` is a column's name without its quotes; `start` and `end` are places in the text."""

    kind: Kind
    value: str
    start: int
    end: int

    def is_sign(self, *signs: str) -> bool:
        return self.kind == "sign" and self.value in signs


def tokenise(text: str, columns: Container[object]) -> list[Token]:
    """A quoted name is a column, whether or not the data have it. A function's name never is.

    >>> [token.kind for token in tokenise("exp(exp) + med.inc", ["exp", "med.inc"])]
    ['name', 'sign', 'column', 'sign', 'sign', 'column']
    """
    tokens: list[Token] = []
    for match in _TOKEN.finditer(text):
        quoted = match["ticked"] if match["ticked"] is not None else match["quoted"]
        if quoted is not None:
            tokens.append(Token("column", quoted, *match.span()))
        elif match["name"]:
            tokens += _named(match, columns)
        else:
            kind: Kind = "text" if match["text"] else "number" if match["number"] else "sign"
            tokens.append(Token(kind, match[0], *match.span()))
    return tokens


def _named(match: re.Match[str], columns: Container[object]) -> Iterator[Token]:
    """A dot may be part of a column's name, as in R, or begin a method, as in ``x.round()``."""
    name = match[0]
    column = name
    if _CALL_OR_KEYWORD.match(match.string, match.end()):
        column = name.rpartition(".")[0]
    while column and column not in columns:
        column = column.rpartition(".")[0]
    # In Stata's c.x or L.x the first part is an operator, even if a column has that name.
    if not column or (len(column) == 1 and name[2:] in columns and column != name):
        yield Token("name", name, *match.span())
        return
    end = match.start() + len(column)
    yield Token("column", column, match.start(), end)
    if column != name:
        yield Token("name", name[len(column) :], end, match.end())


def after_brackets(tokens: Sequence[Token], opening: int, text: str) -> int:
    """The place of the token that follows the brackets opened at `opening`."""
    depth = 0
    for place in range(opening, len(tokens)):
        if tokens[place].is_sign(*OPENING):
            depth += 1
        elif tokens[place].is_sign(*CLOSING):
            depth -= 1
        if depth == 0:
            return place + 1
    raise cannot_evaluate(text, "a bracket is not closed")


def cannot_evaluate(text: str, cause: object, remedy: str = "") -> InputError:
    first_line = shorten(str(cause).split("\n")[0], 200).rstrip(".")
    return InputError(f"Cannot evaluate {text.strip()!r}: {first_line}. {remedy}".strip())
