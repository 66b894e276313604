"""The arithmetic within a term, read as Python with R's signs.

``^`` is a power, and ``&``, ``|`` and ``!`` bind less tightly than comparisons.
"""

import ast
import keyword
import re
from collections.abc import Collection
from typing import Any

from ...errors import InputError, no_column
from . import functions
from .evaluation import Evaluation, Reader
from .tokens import CLOSING, OPENING, Token, cannot_evaluate, tokenise

_AS_PYTHON = {"^": "**", "&": "and", "&&": "and", "|": "or", "||": "or", "!": "not"}
_AS_PYTHON |= {"%%": "%", "%/%": "//", "%in%": "in"}
# R applies each of these before the signs beside it, and Python would not.
_BINDS_BEFORE = {"%%": ("*", "/"), "%/%": ("*", "/"), "%in%": ("*", "/", "+", "-")}
_STATA_PREFIX = re.compile(r"(?:(?P<i>i|i?b\w+|i\d+)|(?P<c>c)|[LFDSlfds]\d*)\.(?P<rest>.+)")


class Expression:
    """One variable of a formula, such as ``log(x + 1)``. `label` is its name in tables."""

    def __init__(self, text: str, columns: Collection[object]) -> None:
        self.text = text[1:-1].strip() if text.startswith("{") else text
        self._available = columns
        self._tokens = tokenise(self.text, columns)
        self.columns = [token.value for token in self._tokens if token.kind == "column"]
        self._words: dict[str, Token] = {}
        if absent := [name for name in self.columns if name not in columns]:
            raise no_column(absent[0], columns)
        self._check_precedence()
        try:
            self._tree = ast.parse(self._as_python(_AS_PYTHON), mode="eval").body
        except SyntaxError:
            raise cannot_evaluate(
                text,
                "that is no arithmetic",
                "A name with spaces goes in `backticks`, a list is c(1, 2), and equality is ==.",
            ) from None

    @property
    def label(self) -> str:
        """Python is spaced as formulaic spaces it, and R stays as it was written."""
        if len(self._tokens) == 1:
            return self._tokens[0].value
        if any(token.is_sign("^", "!", "&&", "||", *_BINDS_BEFORE) for token in self._tokens):
            return self.text
        try:
            spaced = ast.unparse(ast.parse(self._as_python({}), mode="eval"))
        except SyntaxError:
            return self.text
        return re.sub(r"\b_w\d+_\b", lambda match: self._written(match[0]), spaced)

    def _written(self, word: str) -> str:
        token = self._words[word]
        written = self.text[token.start : token.end]
        is_plain = token.value.isidentifier() and not keyword.iskeyword(token.value)
        return token.value if is_plain and written.startswith("`") else written

    def _as_python(self, signs: dict[str, str]) -> str:
        """With a word that Python can parse for each column, and for names like as.factor."""
        parts = []
        for place, token in enumerate(self._tokens):
            is_ours = token.value in functions.functions() or token.value in functions.REFUSED
            if token.kind == "column" or (is_ours and "." in token.value):
                self._words[f"_w{place}_"] = token
                parts.append(f"_w{place}_")
            elif token.kind == "sign":
                if token.value == "#":
                    raise SyntaxError  # Python would take the rest for a comment
                parts.append(signs.get(token.value, token.value))
            else:
                self._check_stata_prefix(token)
                parts.append(token.value)
        return " ".join(parts)

    def _check_stata_prefix(self, token: Token) -> None:
        match = _STATA_PREFIX.fullmatch(token.value)
        if not match or match["rest"] not in self._available:
            return
        if match["i"]:
            remedy = f"Write C({match['rest']}), or relevel({match['rest']}, 'base')."
        elif match["c"]:
            remedy = f"Write {match['rest']} alone."
        else:
            remedy = f"It {functions.BY_ROW_ORDER}"
        raise InputError(f"{token.value} is Stata's notation. {remedy}")

    def _check_precedence(self) -> None:
        runs: list[list[str]] = [[]]  # the signs of the arithmetic in hand, at each depth
        for token in self._tokens:
            if token.is_sign(*OPENING):
                runs.append([])
            elif token.is_sign(*CLOSING) and len(runs) > 1:
                runs.pop()
            elif token.is_sign(",", "&", "&&", "|", "||", "<", ">", "<=", ">=", "==", "!="):
                runs[-1] = []
            elif token.kind == "sign":
                if any(sign in _BINDS_BEFORE.get(token.value, ()) for sign in runs[-1]):
                    raise cannot_evaluate(
                        self.text,
                        f"it is unclear what {token.value} applies to",
                        "Put brackets around that.",
                    )
                runs[-1].append(token.value)

    def evaluate(self, read: Reader, memory: dict[str, Any]) -> Any:
        """`read` gives a column. `memory` keeps what the first data fixed, such as a mean."""
        try:
            return Evaluation(self._words, self._available, read, memory).value(self._tree)
        except InputError:
            raise
        except Exception as error:  # a term may call any method of a column
            raise cannot_evaluate(self.text, error) from error
