"""Fits side by side, as a paper prints them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..core.results import Result, format_number, format_p_value, format_two_places
from ..errors import InputError, SpilloverCaution, few, shared_or_labelled
from ..io.export import check_extension, write_csv
from ..io.files import FilePath
from ..io.writing import atomic
from . import typesetting
from .design import TIME_LAGS
from .inference.impacts import KINDS
from .result import Fit
from .summary import JOINT_TERMS, horizons, instrumented, titled_tests
from .typesetting import Rows

TABLES = (".csv", ".md", ".tex", ".html", ".txt")
_LEVELS = (0.1, 0.05, 0.01)
_LEGEND = (
    "Standard errors in parentheses, p-values in brackets. Stars mark significance at 10%, "
    "5% and 1%."
)
_STARS_OF_IMPACTS = {
    "simulated": "The impacts' stars are from simulated intervals.",
    "delta": "The impacts' stars are from the delta method.",
}
_DOUBTED = "indirect and total impacts (see the caution)"
_EFFECTS = {"unit": "areas", "time": "periods", "twoway": "areas and periods"}


@dataclass(frozen=True, eq=False, repr=False)
class RegressionTable(Result):
    """Several fitted models side by side, as `regression_table` returns them.

    Each fit has a column, with its estimates, standard errors, impacts and diagnostics. Print the
    table to read it, or save it with `write`. Every format shows the fits' cautions.

    Attributes
    ----------
    fits : dict of str to Fit
        The fitted models, by the headings of their columns.
    """

    fits: dict[str, Fit]
    _weights: Mapping[str, str] = field(default_factory=dict)

    @property
    def _has_joint_terms(self) -> bool:
        return any(fit.has_joint_terms for fit in self.fits.values())

    def _sections(self) -> list[Rows]:
        fits = list(self.fits.values())
        spillovers = any(fit.has_spillovers for fit in fits)
        sections = [_estimate_rows([_spatial_first(fit) for fit in fits])]
        doubts = [SpilloverCaution in map(type, fit.notes) for fit in fits]
        sections.append(_cell_rows([{_DOUBTED: "in doubt" * doubt} for doubt in doubts]))
        if self._has_joint_terms:
            kinds = KINDS if spillovers else ["total"]
            sections += _impact_sections(fits, "marginal_impacts", kinds, "marginal impact")
        if spillovers:
            noun = "impact of the term alone" if self._has_joint_terms else "impact"
            sections += _impact_sections(fits, "impacts", KINDS, noun)
        settings = [_settings(fit, self._weights.get(name)) for name, fit in self.fits.items()]
        if len({cells["outcome"] for cells in settings}) == 1:
            settings = [cells | {"outcome": ""} for cells in settings]
        sections += [_cell_rows(settings), _cell_rows([_facts(fit) for fit in fits])]
        return [rows for rows in sections if rows]

    @property
    def _caption(self) -> str:
        models: dict[tuple[str, str], dict[str, None]] = {}
        for fit in self.fits.values():
            name = "" if fit.label == "2sls" else fit.model
            models.setdefault((fit.formula, fit.heading.removeprefix(name)), {})[name] = None
        formulas: dict[str, list[str]] = {}
        for (formula, how), names in models.items():
            formulas.setdefault(", ".join(names) + how, []).append(formula)
        return "; ".join(f"{', '.join(own)}: {how}" for how, own in formulas.items())

    @property
    def _legend(self) -> str:
        methods = {fit.intervals for fit in self.fits.values() if fit._design.spec.has_rho}
        sentences = [_LEGEND, JOINT_TERMS if self._has_joint_terms else ""]
        sentences += [_STARS_OF_IMPACTS[methods.pop()]] if len(methods) == 1 else []
        return " ".join(filter(None, sentences))

    def _layout(self) -> typesetting.TableLayout:
        return typesetting.TableLayout(
            columns=list(self.fits),
            sections=self._sections(),
            caption=f"{self._caption}. {self._legend}",
            cautions=self.cautions,
        )

    def to_frame(self) -> pd.DataFrame:
        """Give the table's cells as they are printed.

        Returns
        -------
        pandas.DataFrame
            The rows' labels in the column ``term``, and a column of text for each fit. A standard
            error stands in parentheses in the row below its estimate, and each caution has a row at
            the end. For the numbers themselves, use `Fit.tidy`.
        """
        rows = [row for section in self._sections() for row in section]
        rows += [[f"Caution: {text}", *("" for _ in self.fits)] for text in self.cautions]
        return pd.DataFrame(rows, columns=["term", *self.fits])

    def predictions(self) -> pd.DataFrame:
        """Stack the predictions of all the fits.

        Returns
        -------
        pandas.DataFrame
            The rows and columns of `Fit.predictions` for one fit after another, so that the ids
            repeat. The further column ``fit`` holds the fit's name.
        """
        return pd.concat([fit.predictions().assign(fit=name) for name, fit in self.fits.items()])

    def _data(self) -> dict[str, Any]:
        names = {name: self._weights.get(name, name) for name in self.fits}
        return {
            "fits": [{"weights": names[name], **fit.to_dict()} for name, fit in self.fits.items()]
        }

    def _text(self) -> str:
        readings: dict[str, list[str]] = {}
        for name, fit in self.fits.items():
            readings.setdefault(fit.reading, []).append(name)
        lines = [f"{', '.join(names)}: {text}" for text, names in readings.items() if text]
        doubts = [f"Caution: {own}" for own in self.notes if isinstance(own, SpilloverCaution)]
        return "\n".join([self._caption, *doubts, "", self._layout().text(), self._legend, *lines])

    def to_markdown(self) -> str:
        """Return the table as Markdown text, in the form of a pipe table."""
        return self._layout().markdown()

    def to_latex(self) -> str:
        """Return the table as LaTeX text, in a tabular environment that needs no package."""
        return self._layout().latex()

    def to_html(self) -> str:
        """Return the table as HTML text, in a table element without styles."""
        return self._layout().html()

    def _repr_html_(self) -> str:
        return self.to_html()

    def write(self, path: FilePath) -> None:
        """Save the table to a file, with any cautions. Nothing is returned.

        Parameters
        ----------
        path
            Its extension chooses the format: csv, md, tex, html or txt.
        """
        extension = check_extension(path, TABLES)
        if extension == ".csv":
            write_csv(self.to_frame(), path, index=False)
            return
        if extension == ".html":
            text = f'<meta charset="utf-8">\n{self.to_html()}'
        else:
            text = {".md": self.to_markdown, ".tex": self.to_latex, ".txt": self.summary}[
                extension
            ]()
        with atomic(path) as scratch:
            scratch.write_text(text, encoding="utf-8")


def _spatial_first(fit: Fit) -> pd.DataFrame:
    first = [*fit.spatial_terms, *(TIME_LAGS if fit._design.spec.dynamic else ())]
    table = fit.tidy()
    return pd.concat([table.loc[first], table.drop(first)])


def _starred(estimate: pd.Series) -> str:
    stars = "".join("*" for level in _LEVELS if estimate.p_value < level)
    return format_number(estimate.estimate) + stars


def _estimate_rows(tables: list[pd.DataFrame]) -> Rows:
    """For each name in any of the tables, a row of estimates above their standard errors."""
    rows = []
    for name in dict.fromkeys(name for table in tables for name in table.index):
        estimates = [table.reindex([name]).iloc[0] for table in tables]
        rows.append([name, *map(_starred, estimates)])
        errors = [format_number(estimate.std_error) for estimate in estimates]
        if any(errors):
            rows.append(["", *(f"({error})" if error else "" for error in errors)])
    return rows


def _impact_sections(fits: list[Fit], method: str, kinds: Sequence[str], noun: str) -> list[Rows]:
    """One section, and a second for the long run if a fit has one."""
    is_dynamic = [fit.largest_root is not None for fit in fits]
    sections = []
    for word, long_run in horizons(fits[is_dynamic.index(any(is_dynamic))]).items():
        tables = []
        for fit, has_long_run in zip(fits, is_dynamic, strict=True):
            table = getattr(fit, method)(long_run=long_run and has_long_run)
            shown = kinds if has_long_run or not long_run else []
            table = table[table.index.isin(shown, "impact")]
            tables.append(table.set_axis([f"{n}, {word}{kind} {noun}" for n, kind in table.index]))
        sections.append(_estimate_rows(tables))
    return sections


def _cell_rows(columns: list[dict[str, str]]) -> Rows:
    """A row for each name that has a text in some column."""
    names = dict.fromkeys(name for cells in columns for name, text in cells.items() if text)
    return [[name, *(cells.get(name, "") for cells in columns)] for name in names]


def _settings(fit: Fit, weights: str | None) -> dict[str, str]:
    """What a referee looks for below the estimates. A W without a name is described."""
    design = fit._design
    spec = design.spec
    errors = fit.errors
    if spec.cluster is not None:
        errors += f" by {spec.cluster}"
    if design.kernel is not None:
        errors += f", {design.kernel.label}"
    effects = f"{_EFFECTS[spec.effects]}, fixed" if design.absorbed else spec.effects
    return {
        "outcome": fit.formula.split("~")[0].strip(),
        "W": weights or f"{design.w.nnz:,} links",
        "effects": "" if spec.is_cross_section else effects,
        "errors": errors,
        "clusters": "" if fit.clusters is None else f"{fit.clusters:,}",
        "case weights": spec.case_weights or "",
        "instrumented": ", ".join(instrumented(fit)),
        "instruments": few(fit.instruments, 6),
    }


def _facts(fit: Fit) -> dict[str, str]:
    """The sizes and tests that a fit has."""
    cells = {
        "observations": f"{fit.n:,}",
        "R2": format_number(fit.r2, 3),
        "log-likelihood": format_two_places(fit.loglik),
        "AIC": format_two_places(fit.aic),
        "sigma2": format_number(fit.sigma2),
        "sigma2_group": format_number(fit.sigma2_group),
        "largest root": format_number(fit.largest_root),
    }
    if fit.first_stage is not None:
        for name, row in fit.first_stage.iterrows():
            cells[f"first-stage F, {name}"] = format_number(row.f, 2)
            if len(fit.first_stage) > 1:
                cells[f"conditional F, {name}"] = format_number(row.conditional_f, 2)
            cells[f"Shea's partial R2, {name}"] = format_number(row.shea_r2, 3)
    for name, test in titled_tests(fit).dropna(subset="statistic").iterrows():
        cells[name] = f"{test.statistic:,.3f} [{format_p_value(test.p_value)}]"
    return cells


def regression_table(
    fits: Mapping[str, Fit] | Sequence[Fit], *, weights: str | Sequence[str] | None = None
) -> RegressionTable:
    """Set fits side by side under their names, with standard errors, stars and diagnostics.

    The table carries the notes and cautions of the fits. A note that only some of them have is
    labelled with the names of their columns.

    Parameters
    ----------
    fits
        The fits, by the names of their columns. Those of a list are numbered.
    weights
        What the row W calls the weights: one name, or one for each fit.

    Returns
    -------
    RegressionTable
        The table, which prints as text and can be saved as CSV, Markdown, LaTeX or HTML. One, two
        and three stars mark p-values below 0.1, 0.05 and 0.01, for the null hypothesis that the
        coefficient or impact is zero.
    """
    if isinstance(fits, list | tuple):
        fits = {f"({number})": fit for number, fit in enumerate(fits, 1)}
    if not (isinstance(fits, Mapping) and fits and all(isinstance(f, Fit) for f in fits.values())):
        raise InputError(
            'regression_table takes fits by name, as in {"queen": fit(...), "w1": fit(...)}, or a '
            "list of them."
        )
    by_name = {str(name): fit for name, fit in fits.items()}
    labels = [weights] * len(by_name) if isinstance(weights, str) else list(weights or [])
    if labels and len(labels) != len(by_name):
        raise InputError("Give weights as one name, or as one for each fit.")
    notes = shared_or_labelled({name: fit.notes for name, fit in by_name.items()})
    return RegressionTable(by_name, dict(zip(by_name, labels, strict=False)), notes=tuple(notes))
