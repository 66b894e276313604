"""A table's cells as text, Markdown, LaTeX and HTML, in which the user's names stay text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

from ..core.results import caution_html, text_table

Rows = list[list[str]]
_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # after a line break these would be its options
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\textasciigrave{}",
}  # fmt: skip
_MOST_STARS = 3
_DIGITS = r"-?[0-9.,]+"


def _latex(text: str) -> str:
    if power := re.fullmatch(rf"(\(?)({_DIGITS})e(-?)0*(\d+)(\)?)(\**)", text):
        opening, digits, sign, exponent, closing, stars = power.groups()
        number = rf"{opening}{digits} \times 10^{{{sign}{exponent}}}{closing}"
        return f"${number}{{}}^{{{stars}}}$" if stars else f"${number}$"
    if plain := re.fullmatch(rf"({_DIGITS})(\**)", text):
        digits, stars = plain.groups()
        number = digits.replace(",", "{,}")
        return f"${number}^{{{stars}}}$" if stars else f"${number}$"
    escaped = "".join(_LATEX.get(sign, sign) for sign in " ".join(text.split()))
    return escaped.replace("--", "-{}-")  # or an option such as --lee-yu would start with a dash


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]|$~])", r"\\\1", escape(" ".join(text.split()), quote=False))


def _aligned(cell: str) -> str:
    """Digits under digits, whatever follows them."""
    return cell.ljust(len(cell.rstrip("*)")) + _MOST_STARS)


@dataclass(frozen=True, kw_only=True)
class TableLayout:
    """Each row is its name, followed by a cell for each of the `columns`."""

    columns: list[str]
    sections: list[Rows]
    caption: str
    cautions: Sequence[str]

    @property
    def _header(self) -> list[str]:
        return ["", *self.columns]

    @property
    def _paragraphs(self) -> list[str]:
        return [self.caption, *(f"Caution: {text}" for text in self.cautions)]

    def text(self) -> str:
        """The cells alone."""
        blank = ["" for _ in self._header]
        rows = [self._header, *(row for section in self.sections for row in [*section, blank])]
        return text_table([[name, *map(_aligned, cells)] for name, *cells in rows])

    def markdown(self) -> str:
        rows = [self._header, *(row for section in self.sections for row in section)]
        lines = [f"| {' | '.join(map(_markdown, row))} |" for row in rows]
        lines.insert(1, "|:--|" + "--:|" * len(self.columns))
        return "\n\n".join(["\n".join(lines), *map(_markdown, self._paragraphs)]) + "\n"

    def latex(self) -> str:
        lines = [rf"\begin{{tabular}}{{l{'r' * len(self.columns)}}}", r"\hline"]
        for rows in [[self._header], *self.sections]:
            lines += [" & ".join(map(_latex, row)) + r" \\" for row in rows]
            lines.append(r"\hline")
        lines.append(r"\end{tabular}")
        return "\n\n".join(["\n".join(lines), *map(_latex, self._paragraphs)]) + "\n"

    def html(self) -> str:
        heads = "".join(f'<th scope="col">{escape(name)}</th>' for name in self.columns)
        lines = [
            "<table>",
            f"<caption>{escape(self.caption)}</caption>",
            f"<thead><tr><td></td>{heads}</tr></thead>",
        ]
        for rows in self.sections:
            lines.append("<tbody>")
            for name, *cells in rows:
                head = f'<th scope="row">{escape(name)}</th>' if name else "<td></td>"
                body = "".join(f"<td>{escape(cell)}</td>" for cell in cells)
                lines.append(f"<tr>{head}{body}</tr>")
            lines.append("</tbody>")
        return "\n".join([*lines, "</table>", *map(caution_html, self.cautions), ""])
