"""Numbers as people and statistical offices write them, and what they write for no value."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

TEXT = "string[pyarrow]"

# What stands in a cell whose value is missing or suppressed, whatever its column holds.
_MISSING_LIST = """
n, x, na, n/a, n.a., n.a, n. a., nan, null, none, <na>,
\\n, n.d., n/d, n.p., n.s., n/s, n.c., n/c, s/d, s.d., s.o., k.a., k. a.,
missing, unknown, unavailable, undefined, suppressed, withheld, masked, redacted, censored,
confidential, undisclosed, unreliable, unstable, secret, geheim, no data, nodata, no value,
no disponible, non disponible, sin datos, keine angabe
"""
MISSING_CODES = frozenset(code.strip() for code in _MISSING_LIST.split(","))
_SYMBOLS = "[-.:*?/#~!^_\u2013\u2014\u2026\u2022\u00b7\u2020\u2021]{1,12}"
_FLAG = "[abcdefinprsuz]{1,3}"  # as in Eurostat's '4.5 bu'. There is no k or m, which scale.
_MISSING_PATTERN = "|".join(
    [
        f"{_SYMBOLS}( ?{_FLAG})?|: [a-z@]{{1,4}}",
        r"\([a-z]{1,2}\)|\[[a-z]{1,3}\]|\(n/a\)",
        "#[^ 1-9]{2,12}[!?]|#n[/.]?[a-z]",  # a spreadsheet's errors, in any language
        "(data |value |estimate )?not (yet )?(available|applicable|reported|calculated|computed|"
        "shown|published|disclosed|collected|stated|specified)",
        "(data |value |estimate )(suppressed|withheld|unavailable|missing)|insufficient data",
        # An open-ended value, such as 250,000+ or <5, is a bound.
        "[0-9][0-9,]*[+-]|[0-9.]+[+]|[<>\u2264\u2265]=? ?[0-9][0-9.,]*%?",
    ]
)
# A footnote's mark after a number: 4.5*, 4.5 (p), 4.5[2], 4.5 1/, 4.5 u, or a raised figure.
_FOOTNOTE = (
    "( ?[*#!^\u2020\u2021\u00a7\u00b9\u00b2\u00b3\u2070-\u2079\u207d\u207e]+"
    r"| ?[(\[]([A-Za-z][A-Za-z0-9 ]{0,14}|[0-9]{1,2})[)\]]"
    f"| [0-9][/)]| {_FLAG}| [A-F])"
)
_SCALE = r"(?i).*(thousand|illion|\b(k|m|mn|bn|mio|mil|mrd)\b).*"
# The Census API's stand-ins for a suppressed value.
_CENSUS_CODES = [-111111111.0 * digit for digit in (2, 3, 5, 6, 8, 9)]
# Numbers that programs write for no value: runs of one digit, and the ends of machine types.
_CODE = re.compile(
    r"-?99+(\.9+)?|-?999+[78]|-99[5-8]|-(666+|777+|88+)|-[19]|-3276[78]|-214748364[78]"
    r"|-?(3\.40\d*e\+38|1\.79\d*e\+308)"
)

_PLAIN = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"
_SPACES = "[ \u00a0\u202f\u2009'\u2019]"
_UNITS = "[$\u20ac\u00a3%]"


def strip_footnote_marks(text: pd.Series) -> pd.Series:
    """Numbers without the marks that refer to footnotes.

    >>> strip_footnote_marks(pd.Series(["4.5*", "12 (p)", "7\u00b2", "3 (million)"])).tolist()
    ['4.5', '12', '7', '3 (million)']
    """
    text = text.astype(TEXT).fillna("")
    marked = text.str.fullmatch(f"\\*+ ?[0-9].*|.*[0-9%]{_FOOTNOTE}+")
    if not marked.any():
        return text
    bare = text.str.replace(f"^\\*+ ?|{_FOOTNOTE}+$", "", regex=True)
    return text.mask(marked & ~text.str.fullmatch(_SCALE), bare)


def strip_number_formatting(text: pd.Series) -> pd.Series:
    """Drop footnote marks, currency and percent signs and spaces; mend digits and minus signs."""
    text = text.astype(TEXT).fillna("")
    if text.str.fullmatch("-?[0-9.,]*").all():
        return text
    text = strip_footnote_marks(text).str.normalize("NFKC")
    text = text.str.replace("^[\u2212\u2013]", "-", regex=True).str.replace("\u2212", "-")
    text = text.str.replace(r"^([0-9]+[.][0-9]+)-$", r"-\1", regex=True)  # as ledgers print it
    text = text.str.replace(r"^'|^=\"(.*)\"$", r"\1", regex=True)
    text = text.str.replace(f"^([+-]?){_UNITS}{_SPACES}?", r"\1", regex=True)
    text = text.str.replace(f"{_SPACES}?{_UNITS}$", "", regex=True)
    text = text.str.replace(r"^\([$]?([0-9][0-9.,]*)%?\)$", r"-\1", regex=True)
    spaced = text.str.fullmatch(f"[+-]?[0-9]{{1,3}}({_SPACES}[0-9]{{3}})+([.,][0-9]+)?")
    return text.mask(spaced, text.str.replace(_SPACES, "", regex=True))


def _readable(text: pd.Series, decimal: str) -> pd.Series:
    """Which cells are numbers if `decimal` is the decimal mark."""
    point, group = (r"\.", ",") if decimal == "." else (",", r"\.")
    plain = _PLAIN.replace(r"\.", point)
    grouped = f"[+-]?[1-9][0-9]{{0,2}}({group}[0-9]{{2,3}})*{group}[0-9]{{3}}({point}[0-9]*)?"
    return text.str.fullmatch(f"({plain}|{grouped})")


def decimal_proofs(text: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Which cells are numbers only with a decimal point, and which only with a decimal comma."""
    text = strip_number_formatting(text)
    point = _readable(text, ".").to_numpy(bool)
    comma = _readable(text, ",").to_numpy(bool)
    return point & ~comma, comma & ~point


def decimal_mark(text: pd.Series) -> str | None:
    """The decimal mark that most of these cells prove, if any do.

    >>> [decimal_mark(pd.Series(cells)) for cells in (["3,5"], ["1,234,567"], ["1,234", "7"])]
    [',', '.', None]
    """
    for_point, for_comma = map(np.sum, decimal_proofs(text))
    if for_point == for_comma:
        return None
    return "." if for_point > for_comma else ","


def looks_numeric(text: pd.Series) -> np.ndarray:
    """Which cells are numbers under some convention."""
    text = strip_number_formatting(text)
    return (_readable(text, ".") | _readable(text, ",")).to_numpy(bool)


def is_missing_code(text: pd.Series, stated: Collection[str] = ()) -> np.ndarray:
    """Which cells hold a code for a missing, suppressed or open-ended value.

    >>> is_missing_code(pd.Series(["(X)", "Not Available", ": c", "<5", "North"])).tolist()
    [True, True, True, True, False]
    """
    text = text.astype(TEXT).fillna("")
    found = np.zeros(len(text), bool)
    # Most cells are plain numbers, which are missing codes only if they were stated.
    asked = ~found if stated else ~text.str.fullmatch("(-?[0-9][0-9.,]*)?").to_numpy(bool)
    if asked.any():
        others = text[asked].str.lower()
        missing_codes = MISSING_CODES | {code.lower() for code in stated}
        listed = [cell in missing_codes for cell in others.tolist()]
        found[asked] = others.str.fullmatch(f"({_MISSING_PATTERN})").to_numpy(bool) | listed
    return found


def parse_numbers(text: pd.Series, decimal: str) -> np.ndarray:
    """Cells as floats; NaN where a cell is no number.

    >>> parse_numbers(pd.Series(["1.234,5", "12 %", "(X)"]), ",").tolist()
    [1234.5, 12.0, nan]
    """
    text = strip_number_formatting(text)
    readable = _readable(text, decimal).to_numpy(bool)
    digits = text[readable].str.replace("," if decimal == "." else ".", "").str.replace(",", ".")
    values = np.full(len(text), np.nan)
    values[readable] = digits.to_numpy(object).astype(float)
    return values


def is_code(values: np.ndarray, stated: Collection[str] = ()) -> np.ndarray:
    """Which numbers surely stand for no value: the Census Bureau's codes, and those stated."""
    codes = [*_CENSUS_CODES, *(float(code) for code in stated if re.fullmatch(_PLAIN, code))]
    with np.errstate(over="ignore"):
        in_single_precision = np.array(codes).astype(np.float32)
    return np.isin(values, [*codes, *in_single_precision[np.isfinite(in_single_precision)]])


def suspect_codes(values: np.ndarray) -> list[float]:
    """Numbers such as -999 that lie so far from the others that they may stand for no value.

    >>> suspect_codes(np.array([0.2, 0.5, -999, 0.9])), suspect_codes(np.array([-1200, -999, 50]))
    ([-999.0], [])
    """
    distinct = np.unique(values[np.isfinite(values)])
    ends = dict.fromkeys([*distinct[:3].tolist(), *distinct[-3:].tolist()])
    codes = [value for value in ends if _CODE.fullmatch(f"{value:.15g}") or value in _CENSUS_CODES]
    others = distinct[~np.isin(distinct, codes)]
    return [code for code in codes if len(others) > 1 and _lies_apart(code, others)]


def _lies_apart(code: float, others: np.ndarray) -> bool:
    """`others` are distinct and sorted."""
    low, high = others[0], others[-1]
    if code > 0:
        return bool(len(others) > 2 and code - high > 3 * (high - low))
    if code < -9:  # the only negative number, or far below the others
        return bool(low >= 0 or low - code > high - low)
    # -1 and -9 are often true values, so they need a gap where the others lie close together.
    step = np.median(np.diff(others[:10]))
    return bool(len(others) >= 10 and low >= 0 and low - code > 10 * step)


def spell_codes(codes: Collection[float]) -> str:
    """Codes as --missing takes them."""
    return ",".join(str(code).removesuffix(".0") for code in codes)


def code_doubt(values: np.ndarray, column: str) -> str | None:
    """What to say of a column that seems to hold a code for no value."""
    if not (codes := suspect_codes(values)):
        return None
    spelled = spell_codes(codes)
    return (
        f"{spelled} in column {column} ({np.isin(values, codes).sum():,} of {len(values):,} rows) "
        f"lies far from its other values and looks like a no-data code, but was used as a number. "
        f"If it means no value, pass --missing {spelled}."
    )
