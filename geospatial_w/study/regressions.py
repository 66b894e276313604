"""A report's formula, under each of its weights."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import pandas as pd

from ..errors import InputError, SpilloverCaution, collect_notes, note
from ..models.fitting import with_tests
from ..models.preparation import prepare
from ..models.result import Fit
from ..selection.candidates import Candidates
from ..selection.comparison import rank
from ..selection.learning.result import LearnedWeights
from ..selection.ranking import Comparison
from ..weights.builder import Builder
from .columns import columns_of, fit_columns
from .joins import placed_rows
from .settings import Settings


@dataclass(frozen=True, eq=False)
class Regressions:
    """`fits` and `learned` are by weights. There is a `comparison` if the model can give one.

    `left_lag_model` is the lag model's fit and its weights, if its check made the report leave it.
    """

    fits: dict[str, Fit] = field(default_factory=dict)
    learned: dict[str, LearnedWeights] = field(default_factory=dict)
    comparison: Comparison | None = None
    left_lag_model: tuple[str, Fit] | None = None


def regressions(builder: Builder, specs: Sequence[str] | None, settings: Settings) -> Regressions:
    """Without `specs`: under the builder's own, and under learned weights if there are flows."""
    if not settings.formula:
        return Regressions()
    if not settings.model_is_default:
        return _of_model(builder, specs, settings)
    untested = replace(settings, spec=replace(settings.spec, test=()))
    with collect_notes() as notes:  # the first matrix alone often settles it
        lag = _under([(specs or builder.default_specs())[0]], builder, untested)
    if not _doubted(lag):
        with collect_notes() as notes:
            lag = _of_model(builder, specs, settings)
    if doubted := _doubted(lag):
        durbin = replace(settings, spec=replace(settings.spec, model="durbin"))
        with suppress(InputError), collect_notes(relay=True):
            return replace(_of_model(builder, specs, durbin), left_lag_model=doubted)
        return _of_model(builder, specs, settings)  # whose caution stays
    for text in notes:
        note(text)
    return lag


def _doubted(found: Regressions) -> tuple[str, Fit] | None:
    """The first fit or the most probable one, if its spillovers fail their check."""
    order = [] if found.comparison is None else found.comparison.ranking.index
    leading = [name for name in order if name in found.fits][:1]
    for name in [next(iter(found.fits)), *leading]:
        if SpilloverCaution in map(type, found.fits[name].notes):
            return name, found.fits[name]
    return None


def _of_model(builder: Builder, specs: Sequence[str] | None, settings: Settings) -> Regressions:
    names = list(dict.fromkeys(specs or builder.default_specs()))
    if specs or not builder.tables or builder.base == "all":
        return _under(names, builder, settings)
    learned = [name.replace("w1", "learned", 1) for name in names if name.split("@")[0] == "w1"]
    try:
        with collect_notes(relay=True):
            return _under([*names, *learned], builder, settings)
    except InputError as error:
        found = _under(names, builder, settings)  # which fails too, if the model is at fault
        note(f"The report has no learned weights. {error}")
        return found


def check_formula(builder: Builder, specs: Sequence[str], settings: Settings) -> None:
    """Refuse a mistaken formula or option before any long work."""
    if settings.formula:
        matrix = builder.raw(specs[0])
        with collect_notes():  # the fits will say the same
            prepare(settings.formula, _rows(builder, settings), matrix, settings.spec)


def _rows(builder: Builder, settings: Settings) -> pd.DataFrame:
    rows = builder.areas if settings.data is None else settings.data
    if settings.spec.conley is None:
        return rows
    return placed_rows(rows, builder.areas, builder.points)


def _under(names: list[str], builder: Builder, settings: Settings) -> Regressions:
    spec = settings.spec
    formula = str(settings.formula)
    rows = _rows(builder, settings)
    comparison = None
    if len(names) > 1 and spec.can_rank_weights:
        candidates = Candidates.by_name(builder, names)
        comparison = rank(formula, rows, candidates, spec, n_jobs=settings.n_jobs)
        fits = list(comparison.fits.values())
        learned = comparison.learned
    else:
        columns = columns_of([formula], [spec.model], names)
        fits, learned = fit_columns(columns, rows, builder, spec, settings.n_jobs)
    by_name = dict(zip(names, with_tests(fits, spec.test), strict=True))
    return Regressions(by_name, learned, comparison)
