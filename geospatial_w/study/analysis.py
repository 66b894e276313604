"""The numbers of a report."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from ..core.alignment.ids import area_index
from ..core.alignment.rows import Roster, rows_for
from ..core.formula.tokens import lag_calls
from ..core.formula.values import variable_values
from ..core.matrix import Matrix
from ..core.progress import step
from ..core.results import descriptives
from ..errors import InputError, collect_notes, counted, few, note, note_each, notes_under
from ..explore.global_moran import moran
from ..explore.local_moran import lisa
from ..explore.rates import Rates
from ..explore.subjects import Subject, for_each, subjects_of
from ..explore.variable import described
from ..models.result import Fit
from ..models.table import RegressionTable, regression_table
from ..selection.comparison import compare
from ..selection.learning.result import LearnedWeights
from ..selection.ranking import Comparison, contest
from ..selection.verdicts import NO_W
from ..weights.algebra import transformed
from ..weights.builder import LEARNED, Builder
from ..weights.lags import with_lags
from .agreement import agreement
from .patterns import Pattern
from .regressions import Regressions, check_formula, regressions
from .settings import Settings

_OF_LOCAL_TESTS = ("statistic", "alpha", "correction", "p_value", "permutations")


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis:
    """`patterns` are by subject. `fits`, `learned` and `comparison` are those of the formula.

    Learned weights that nobody asked for are not among the `matrices` of the maps and tests, since
    the outcome that taught them is most often the variable that is tested.
    """

    builder: Builder
    settings: Settings
    matrices: dict[str, Matrix]
    patterns: dict[str, Pattern]
    fits: dict[str, Fit] = field(default_factory=dict)
    learned: dict[str, LearnedWeights] = field(default_factory=dict)
    comparison: Comparison | None = None
    left_lag_model: tuple[str, Fit] | None = None

    @property
    def simulated(self) -> bool:
        return any(table.simulated for table in self.builder.tables.values())

    def label(self, spec: str) -> str:
        return f"{spec} (simulated flows)" if self.builder.is_simulated(spec) else spec

    @cached_property
    def table(self) -> RegressionTable | None:
        if not self.fits:
            return None
        fits = {self.label(spec): own for spec, own in self.fits.items()}
        return regression_table(fits, weights=list(fits))

    @property
    def descriptives(self) -> pd.DataFrame:
        """Of the sample of the formula, or without one, of each variable where it is known."""
        if self.fits:
            return self.fits[self.leading_fit_spec].descriptives()
        return descriptives({p.heading: p.first.table["value"] for p in self.patterns.values()})

    @property
    def first(self) -> Pattern:
        return next(iter(self.patterns.values()))

    @property
    def series(self) -> dict[str, list[Pattern]]:
        """Each variable's patterns: one, or one for each period."""
        series: dict[str, list[Pattern]] = {}
        for pattern in self.patterns.values():
            name = described(pattern.first.variable, pattern.first.population, None)
            series.setdefault(name, []).append(pattern)
        return series

    @property
    def periods(self) -> list[str]:
        periods = [pattern.first.period for pattern in self.patterns.values()]
        return [period for period in dict.fromkeys(periods) if period is not None]

    @property
    def heading(self) -> str:
        """All that was studied, as in 'income; rate, 1995 to 2011'."""
        ends = dict.fromkeys([*self.periods[:1], *self.periods[-1:]])
        return ", ".join(filter(None, ["; ".join(self.series), " to ".join(ends)]))

    @property
    def main_comparison(self) -> Comparison | None:
        """The ranking under the formula, or else by the first variable alone."""
        return self.comparison or self.first.comparison

    @property
    def leading_spec(self) -> str:
        """The most probable matrix. It is the first if there is no ranking, or no W is needed."""
        comparison = self.main_comparison
        order = [] if comparison is None else list(contest(comparison).index)
        if NO_W in order[:1]:
            order = []
        return next(name for name in [*order, *self.matrices] if name in self.matrices)

    @property
    def leading_fit_spec(self) -> str:
        """`leading_spec`, unless learned weights come first and do better on held-out regions."""
        first = self.comparison.ranking.index[0] if self.comparison else None
        is_learned = first in self.learned and self.learned[first].recommended == "learned"
        return str(first) if is_learned else self.leading_spec

    def on_all_areas(self, spec: str) -> Matrix:
        """The weights with a row for each area, in the areas' order, even if it was dropped."""
        matrix = self.matrices[spec]
        ids = area_index(self.builder.areas)
        rows, columns, values = matrix.links()
        places = ids.get_indexer(matrix.ids)
        return Matrix.from_links(places[rows], places[columns], values, ids)


def with_lagged_variables(
    builder: Builder, specs: Sequence[str] | None, settings: Settings
) -> tuple[pd.DataFrame, Settings]:
    """The areas and the settings, with a column for each W() among the variables.

    A variable is mapped once, so its lag is taken under the first of the weights.
    """
    table = builder.areas if settings.data is None else settings.data
    calls = [call for text in settings.variables for call in lag_calls(text, table.columns)]
    if not calls:
        return builder.areas, settings
    name = (specs or builder.default_specs())[0]
    note(f"In the maps and tests, {few(calls)} is the lag under {name}.")
    table = with_lags(table, calls, builder.raw(name), settings.transform, settings.time)
    if settings.data is None:
        return table, settings
    return builder.areas, replace(settings, data=table)


def subjects_on(areas: pd.DataFrame, settings: Settings) -> list[Subject]:
    """Each variable in each period, with a row for each area in the areas' order."""
    table = areas if settings.data is None else settings.data
    subjects = subjects_of(table, settings.variables, settings.population, settings.time)
    if settings.data is not None:
        aligned = for_each(subjects, lambda subject: _on_areas(subject, areas))
        subjects = list(aligned.values())
    with collect_notes():  # a misspelt name is refused before any long work
        for_each(subjects, _tested_values)
    return subjects


def _on_areas(subject: Subject, areas: pd.DataFrame) -> Subject:
    rows = rows_for(subject.data, Roster.of(areas, "areas"))
    if outside := len(subject.data) - int((rows >= 0).sum()):
        note(f"Left out, as the areas lack them: {counted(outside, 'row')} of the long table.")
    table = subject.data.reset_index(drop=True).reindex(rows)
    return replace(subject, data=table.set_axis(area_index(areas)))


def analyse(
    builder: Builder,
    specs: Sequence[str] | None,
    subjects: list[Subject],
    settings: Settings,
    meanwhile: Callable[[Analysis], None] = lambda _: None,
) -> Analysis:
    """`subjects` are those of `subjects_on`. `meanwhile` gets the matrices, then the tests."""
    names = list(dict.fromkeys(specs or builder.default_specs()))
    models = None
    if any(map(LEARNED.fullmatch, names)):
        models = _models(builder, specs, settings)
    else:
        check_formula(builder, names, settings)
    matrices = {}
    for done, spec in enumerate(names):
        step(f"Building {spec}", done, len(names))
        matrices[spec] = transformed(builder.raw(spec), settings.transform)
    built = Analysis(builder=builder, settings=settings, matrices=matrices, patterns={})
    meanwhile(built)
    patterns = for_each(subjects, lambda subject: _pattern(subject, matrices, settings))
    tested = replace(built, patterns=patterns)
    meanwhile(tested)
    step("Fitting the models")
    if settings.formula:
        models = models or _models(builder, specs, settings)
        return replace(tested, **vars(models))
    if len(matrices) == 1:
        return tested
    ranks = for_each(subjects, lambda subject: _rank_by_variable(subject, matrices, settings))
    ranked = {label: replace(own, comparison=ranks[label]) for label, own in patterns.items()}
    return replace(tested, patterns=ranked)


def _models(builder: Builder, specs: Sequence[str] | None, settings: Settings) -> Regressions:
    models = regressions(builder, specs, settings)
    for name, learned in models.learned.items():
        builder.remember(name, Matrix.of(learned.weights))
    return models


def _tested_values(subject: Subject) -> pd.Series:
    """The variable, or for a rate the standardised form whose variance is the same everywhere."""
    if subject.population is None:
        return variable_values(subject.data, subject.variable)
    rates = Rates.of(subject.data, subject.variable, subject.population)
    return pd.Series(rates.standardised, subject.data.index)


def _pattern(subject: Subject, matrices: dict[str, Matrix], settings: Settings) -> Pattern:
    morans = {}
    clusters = {}
    notes = {}
    common: dict[str, Any] = {"population": subject.population, "seed": settings.seed}
    common["transform"] = settings.transform
    rule = {name: getattr(settings, name) for name in _OF_LOCAL_TESTS}
    for done, (spec, matrix) in enumerate(matrices.items()):
        step(f"Testing {subject.label} under {spec}", done, len(matrices))
        with collect_notes() as notes[spec]:
            morans[spec] = moran(
                subject.data,
                subject.variable,
                matrix,
                permutations=settings.global_permutations,
                **common,
            )
            clusters[spec] = lisa(subject.data, subject.variable, matrix, **rule, **common)
        morans[spec] = replace(morans[spec], period=subject.period)
        clusters[spec] = replace(clusters[spec], period=subject.period)
    note_each(notes)
    agreed = agreement(clusters) if len(matrices) > 1 else None
    return Pattern(morans=morans, clusters=clusters, agreement=agreed, comparison=None)


def _rank_by_variable(
    subject: Subject, matrices: dict[str, Matrix], settings: Settings
) -> Comparison | None:
    """In a lag model without regressors."""
    data = subject.data
    name = described(subject.variable, subject.population, None).replace("`", "")
    if name != subject.variable or name not in data.columns:
        with collect_notes():  # the tests have said all that there is to say
            data = data.assign(**{name: _tested_values(subject)})
    try:
        with notes_under("In the model that ranks the weights"):
            return compare(
                f"`{name}` ~ 1",
                data,
                matrices,
                transform=settings.transform,
                n_jobs=settings.n_jobs,
            )
    except InputError as error:
        note(f"The weights could not be ranked. {error}")
        return None
