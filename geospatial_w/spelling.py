"""Options in messages, as the reader would type them.

Our messages are written with the command line's flags. For a caller in Python, each flag becomes
its keyword, and the word after it becomes its value, unless that word carries on the sentence.

>>> spelled("Use --model lag or durbin with --lee-yu, or leave out --lag-terms for now.")
'Use model="lag" or "durbin" with lee_yu=True, or leave out lag_terms= for now.'
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

_KEYWORDS = {"var": "variable", "jobs": "n_jobs", "w": "weights"}
_SWITCHES = "balance dynamic grouped lag_intercept lee_yu mix robust vertices"
_SENTENCE_WORDS = """a also an and are as belongs by can cannot changes corrects counts does fits
    for from goes has higher if in is keeps leaves lists marks mends must names needs now of on or
    puts ranks reads redraws says shades shape takes that the to too unless which with would
    allows layer one out those together"""
_WORD = rf"(?!(?:{'|'.join(_SENTENCE_WORDS.split())})(?![\w:])|-[-a-z])"
_VALUE = rf"""'[^']*'|"[^"]*"|{_WORD}[^\s()]*[^\s(),.;:]"""
_OPTION = re.compile(
    r"(?<![^\s(])(?:--(?P<name>[a-z]+(?:-[a-z]+)*)|-(?P<short>w))(?![\w-])"
    rf"(?P<values>[ =](?:{_VALUE})(?:(?:, [a-z\d]+)* or {_WORD}[a-z][a-z\d]*(?![\w:]))?)?"
)
_LISTED = "model effects engine fallback transform"  # messages may offer several values of these
_NUMBER = re.compile(r"-?[1-9]\d*(\.\d+)?|0(\.\d+)?")

# The keywords that are not their flags with underscores. None on the command line.
_keywords: ContextVar[Mapping[str, str] | None] = ContextVar("keywords", default=_KEYWORDS)


def on_command_line() -> bool:
    return _keywords.get() is None


@contextmanager
def _spelling(keywords: Mapping[str, str] | None) -> Iterator[None]:
    token = _keywords.set(keywords)
    try:
        yield
    finally:
        _keywords.reset(token)


@contextmanager
def flags_in_messages(wanted: bool = True) -> Iterator[None]:
    """For the length of a command, and in its workers."""
    with _spelling(None if wanted else _KEYWORDS):
        yield


@contextmanager
def keywords_for(**renamed: str) -> Iterator[None]:
    """Decorates a function that has its own names for some flags, as in data_id="id"."""
    known = _keywords.get()
    with _spelling(None if known is None else {**known, **renamed}):
        yield


def either(command_line: str, python: str) -> str:
    """For advice that differs by more than the spelling of an option."""
    return command_line if on_command_line() else python


def spelled(message: str) -> str:
    """A message for its reader. It keeps its class, so that a caution stays one."""
    return message if on_command_line() else type(message)(_OPTION.sub(_as_keyword, message))


def _as_keyword(found: re.Match[str]) -> str:
    name = (found["name"] or found["short"]).replace("-", "_")
    rest = found["values"] or ""
    if name in _SWITCHES.split():
        return f"{name}=True{rest}"
    if name.startswith("no_"):
        return f"{name.removeprefix('no_')}=False{rest}"
    keyword = (_keywords.get() or {}).get(name, name)
    if name in _LISTED.split():
        return keyword + "=" + re.sub(r"\b(?!or\b)(\w+)", r'"\1"', rest[1:])
    if not (value := re.match(_VALUE, rest[1:])):
        return f"{keyword}="
    is_literal = value[0][0] in "'\"" or _NUMBER.fullmatch(value[0])
    written = value[0] if is_literal else f'"{value[0]}"'
    return f"{keyword}={written}{rest[1 + value.end() :]}"
