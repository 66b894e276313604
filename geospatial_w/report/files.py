"""The weights and tables that are written beside the page, and the names of all such files."""

import re
from collections.abc import Collection, Iterable
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from ..errors import note
from ..io.export import write_area_table, write_csv
from ..io.weights.formats import short_name, write_matrix
from ..study.analysis import Analysis
from ..weights.commuting import similarity_table

_LONGEST_STEM = 60
_OURS = re.compile(
    r"(agreement|bivariate|choropleth|estimates|ranking|regression|similarity|(lisa|scatter)_.+)"
    r"([.@].+)?\.(csv|png|tex)|(queen|rook|w[1-4]|learned)(@.+)?\.(gal|gwt)"
)


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """For each name one that any file system takes, and that no other name has."""
    stems: dict[str, str] = {}
    for name in names:
        stem = re.sub(r"[^\w@-]+", "_", short_name(name))[:_LONGEST_STEM]
        while stem.casefold() in map(str.casefold, stems.values()):
            stem += "_"
        stems[name] = stem
    return stems


def suffixes(names: Collection[str]) -> dict[str, str]:
    """What ends the name of each variable's or period's file: nothing if there is only one.

    The dot cannot occur in a stem, so that no two pairs of weights and variable get one name.
    """
    if len(names) == 1:
        return dict.fromkeys(names, "")
    return {name: f".{stem}" for name, stem in file_stems(names).items()}


def of_earlier_reports(folder: Path, written: Collection[str]) -> list[str]:
    """The other files that are named as a report's are. They stay, since they may be wanted."""
    names = sorted(file.name for file in folder.expanduser().iterdir())
    return [name for name in names if name not in written and _OURS.fullmatch(name)]


def write_tables_and_weights(analysis: Analysis, folder: Path) -> None:
    _write_weights(analysis, folder)
    _write_tests(analysis, folder)
    write_csv(analysis.descriptives, folder / "descriptives.csv")
    if analysis.table:
        analysis.table.write(folder / "regression.csv")
        analysis.table.write(folder / "regression.tex")
    if analysis.comparison:
        write_csv(analysis.comparison.ranking, folder / "ranking.csv")


def _write_weights(analysis: Analysis, folder: Path) -> None:
    builder = analysis.builder
    has_spaces = any(len(str(name).split()) != 1 for name in builder.areas.index)
    if has_spaces:
        note("GAL and GWT cannot hold ids with spaces, so the weights were written as CSV.")
    matrices = {name: builder.raw(name) for name in analysis.learned} | analysis.matrices
    for spec, stem in file_stems(dict.fromkeys([*analysis.matrices, *matrices])).items():
        raw = builder.raw(spec)
        if has_spaces:
            write_matrix(matrices[spec], folder / f"{stem}.csv")
        elif (raw.values.data == 1).all() and not builder.uses_flows(spec):
            write_matrix(raw, folder / f"{stem}.gal")
        else:
            write_matrix(matrices[spec], folder / f"{stem}.gwt")
    for label, stem in file_stems(builder.overlaps).items():
        suffix = f"@{stem}" if label and len(builder.tables) > 1 else ""
        table = similarity_table(builder.overlaps[label])
        write_csv(table, folder / f"similarity{suffix}.csv", index=False)


def _write_tests(analysis: Analysis, folder: Path) -> None:
    areas = analysis.builder.areas
    tests = []
    for name, suffix in suffixes(analysis.patterns).items():
        pattern = analysis.patterns[name]
        subject = {key: getattr(pattern.first, key) for key in ("variable", "population", "period")}
        subject = {key: value for key, value in subject.items() if value is not None}
        for spec, stem in file_stems(analysis.matrices).items():
            clusters = pattern.clusters[spec].table
            write_area_table(clusters, areas, folder / f"lisa_{stem}{suffix}.csv")
            result = pattern.morans[spec]
            tests += [
                {"weights": spec, "n": result.n, "test": kind, **asdict(test), **subject}
                for kind, test in (("moran", result.moran), ("geary", result.geary))
            ]
        if pattern.agreement:
            agreed = pattern.agreement.table
            write_area_table(agreed, areas, folder / f"agreement{suffix}.csv")
        if pattern.comparison:
            write_csv(pattern.comparison.ranking, folder / f"ranking{suffix}.csv")
    write_csv(pd.DataFrame(tests), folder / "moran.csv", index=False)
