"""index.html: one file with everything in it."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from ..core.origin import Origin
from ..core.results import format_number, format_two_places
from ..errors import cautions_among
from ..explore.global_moran import moran_rows
from ..models.table import regression_table
from ..selection.ranking import Comparison
from ..study.analysis import Analysis
from ..study.patterns import Pattern, flagged_count
from ..study.settings import Provenance
from .explorer import link_data, map_data
from .findings import Finding
from .map_set import MapSet
from .methods.paragraph import methods
from .pictures import Picture
from .provenance import checksums, versions

_ASSETS = Path(__file__).with_name("assets")
_SCRIPTS = ("unpack.js", "shapes.js", "map.js", "scatter.js", "neighbours.js", "explorer.js")
_MOST_FITS_ABREAST = 6  # more would not fit on a screen or a sheet of paper

Rows = list[list[str]]


def page_content(
    analysis: Analysis, map_set: MapSet, findings: dict[str, list[Finding]]
) -> dict[str, Any]:
    """What the template shows of the analysis, but for the figures."""
    page = map_set.page
    variables = [
        {**_tables(pattern), "heading": pattern.heading, "findings": findings[name]}
        for name, pattern in analysis.patterns.items()
    ]
    overall = [own for name in findings if name not in analysis.patterns for own in findings[name]]
    described = analysis.descriptives.itertuples()
    width, height = np.ptp(page.bounds.reshape(2, 2), axis=0)
    return {
        "title": map_set.style.title or analysis.heading,
        "settings": analysis.settings,
        "areas": len(page.ids),
        "origin": Origin.of(page.areas),
        "flows": list(analysis.builder.tables.values()),
        "specs": list(analysis.matrices),
        "leading_spec": analysis.leading_spec,
        "layer": _opening_layer(analysis.first),
        "variables": variables,
        "descriptives": [
            ["variable", "n", "mean", "std. deviation", "minimum", "maximum"],
            *([name, f"{n:,}", *map(format_number, row)] for name, n, *row in described),
        ],
        "overall_findings": overall,
        "model": _model(analysis) if analysis.fits else None,
        "map": {
            "aspect": round(float(np.clip(width / (height or 1), 0.8, 2.5)), 2),
            "caption": page.caption,
            "data": map_data(analysis, map_set),
            "links": link_data(analysis),
        },
        "methods": methods(analysis),
    }


def _opening_layer(pattern: Pattern) -> str:
    """The values, if a map of clusters would be blank."""
    if not any(map(flagged_count, pattern.clusters.values())):
        return "choropleth"
    return "agreement" if pattern.agreement else "lisa"


def _tables(pattern: Pattern) -> dict[str, Any]:
    counts = [
        [spec, *(f"{count:,}" for count in result.counts)]
        for spec, result in pattern.clusters.items()
    ]
    return {
        "tests": moran_rows(pattern.morans),
        "clusters": [["weights", *pattern.first.counts.index], *counts],
        "rule": pattern.first.rule,
        "ranking": pattern.comparison and _ranking_rows(pattern.comparison),
    }


def _ranking_rows(comparison: Comparison) -> Rows:
    terms = next(iter(comparison.fits.values())).spatial_terms
    rows = [["weights", *terms, "log-likelihood", "AIC", "probability", "leave-one-out RMSE"]]
    for name, row in comparison.ranking.iterrows():
        rows.append(
            [
                name,
                *map(format_number, comparison.fits[name].coefficients.reindex(terms)),
                format_two_places(row["loglik"]),
                format_two_places(row["aic"]),
                f"{row['probability']:.3f}",
                format_number(row["loo_rmse"]),
            ]
        )
    return rows


def _model(analysis: Analysis) -> dict[str, Any]:
    specs = list(analysis.fits)
    parts = np.array_split(np.arange(len(specs)), math.ceil(len(specs) / _MOST_FITS_ABREAST))
    tables = []
    for part in parts:
        fits = {analysis.label(specs[at]): analysis.fits[specs[at]] for at in part}
        tables.append(regression_table(fits, weights=list(fits)))
    readings: dict[str, list[str]] = {}
    for spec, fit in analysis.fits.items():
        readings.setdefault(fit.reading, []).append(spec)
    return {
        "ranking": analysis.comparison and _ranking_rows(analysis.comparison),
        "tables": [table.to_html() for table in tables],
        "readings": readings,
    }


def write_page(
    content: dict[str, Any],
    pictures: list[Picture],
    analysis: Analysis,
    provenance: Provenance,
    notes: Sequence[str],
    path: Path,
) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_ASSETS),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    cautions = cautions_among(notes)
    html = environment.get_template("index.html").render(
        content,
        figures=pictures,
        files=sorted(file.name for file in path.parent.iterdir()),
        command=provenance.command,
        versions=versions(),
        checksums=checksums(provenance.files, analysis.builder, analysis.settings.data),
        cautions=cautions,
        notes=[text for text in notes if text not in cautions],
        style=(_ASSETS / "report.css").read_text("utf-8"),
        script="\n".join((_ASSETS / name).read_text("utf-8") for name in _SCRIPTS),
    )
    path.write_text(html, encoding="utf-8")
