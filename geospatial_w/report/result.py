"""What `write_report` returns."""

import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.results import Result, to_jsonable
from ..explore.global_moran import MoranResult, moran_table
from ..models.table import RegressionTable
from ..selection.ranking import Comparison
from ..study.patterns import Pattern
from .findings import Finding


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Report(Result):
    """Where a report was written and the results that it shows, as `write_report` returns them.

    Attributes
    ----------
    folder : pathlib.Path
        The folder that holds the report. The page to open is its ``index.html``.
    files : list of str
        The names of the files that were written into that folder.
    patterns : dict of str to Pattern
        The tests of each variable or period. A pattern has the global tests in ``morans`` and the
        local ones in ``clusters``, both by the name of the weights. With several matrices it also
        has their ``agreement`` and, if there is no formula, their ``comparison``.
    findings : dict of str to list of Finding
        The page's conclusions, each a named tuple of a ``question`` and its ``answer``. The keys
        are those of `patterns`, then one such as ``"income over time"`` for each variable that has
        several periods, and last the formula, if there is one.
    comparison : Comparison or None
        The ranking of the matrices under the formula or, without one, by the first variable alone.
        None if the matrices were not ranked.
    table : RegressionTable or None
        The formula fitted under each matrix. None if there is no formula.
    descriptives : pandas.DataFrame
        n, mean, sd, min and max of the formula's sample, or without a formula of each variable.
    simulated : bool
        Whether any of the commuting flows are simulated.
    """

    folder: Path
    files: list[str]
    patterns: dict[str, Pattern]
    findings: dict[str, list[Finding]]
    comparison: Comparison | None
    table: RegressionTable | None
    descriptives: pd.DataFrame
    simulated: bool

    @property
    def morans(self) -> dict[str, MoranResult]:
        """The first variable's global tests, by weights."""
        return next(iter(self.patterns.values())).morans

    def _data(self) -> dict[str, Any]:
        data = {
            "folder": str(self.folder),
            "files": self.files,
            "simulated": self.simulated,
            "findings": [
                {"about": subject, **finding._asdict()}
                for subject, findings in self.findings.items()
                for finding in findings
            ],
            "results": [
                {"weights": spec, **result.to_dict()}
                for pattern in self.patterns.values()
                for spec, result in pattern.morans.items()
            ],
            "descriptives": to_jsonable(self.descriptives.to_dict("index")),
            "variables": [_pattern_data(pattern) for pattern in self.patterns.values()],
        }
        for part in filter(None, [self.table, self.comparison]):
            data |= part.to_dict()
        return data

    def _text(self) -> str:
        parts = [f"Wrote {len(self.files)} files. Open {self.folder / 'index.html'}"]
        if self.simulated:
            parts.append("The commuting flows are simulated.")
        for subject, findings in self.findings.items():
            pattern = self.patterns.get(subject)
            heading = f"{pattern.heading}\n{moran_table(pattern.morans)}" if pattern else subject
            parts += [heading, "\n".join(map(_paragraph, findings))]
        return "\n\n".join(parts)


def _paragraph(finding: Finding) -> str:
    return textwrap.fill(" ".join(finding), 100, subsequent_indent="  ", break_on_hyphens=False)


def _pattern_data(pattern: Pattern) -> dict[str, Any]:
    counts = {spec: result.counts.to_dict() for spec, result in pattern.clusters.items()}
    return {
        "variable": pattern.first.variable,
        "population": pattern.first.population,
        "period": pattern.first.period,
        "statistic": pattern.first.statistic,
        "counts": to_jsonable(counts),
        "agreement": pattern.agreement and pattern.agreement.totals(),
        "comparison": pattern.comparison and pattern.comparison.to_dict(),
    }
