"""A formula's text as a list of words and signs, with the data's columns recognised."""

import re
from collections.abc import Container, Iterator, Sequence
from itertools import pairwise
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
    tokens = _words(text, columns)
    for call in reversed(_calls_of_w(tokens, text)):  # a lag that has been worked out is a column
        start, end = tokens[call][0].start, tokens[call][-1].end
        if text[start:end] in columns:
            tokens[call] = [Token("column", text[start:end], start, end)]
    return tokens


def lag_calls(text: str, columns: Container[object]) -> list[str]:
    """The outermost calls of W() that are not yet columns, as they are written.

    >>> lag_calls("W(a) + log(W(W(b) - 1))", ["a", "b"])
    ['W(a)', 'W(W(b) - 1)']
    """
    tokens = tokenise(text, columns)
    calls = [tokens[call] for call in _calls_of_w(tokens, text)]
    return [text[call[0].start : call[-1].end] for call in calls]


def argument_of(call: str) -> str:
    return call[call.index("(") + 1 : -1].strip()


def _calls_of_w(tokens: Sequence[Token], text: str) -> list[slice]:
    calls = [slice(0, 0)]
    for place, (name, sign) in enumerate(pairwise(tokens)):
        if name[:2] == ("name", "W") and sign.is_sign("(") and place >= calls[-1].stop:
            calls.append(slice(place, after_brackets(tokens, place + 1, text)))
    return calls[1:]


def _words(text: str, columns: Container[object]) -> list[Token]:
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
