"""The columns of a regression table: each formula, under each model and each of the weights."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import NamedTuple

import pandas as pd

from ..core.matrix import Matrix, Weights
from ..core.parallel import in_parallel
from ..models.estimators.refusals import check_supported
from ..models.fitting import fit_design, with_tests
from ..models.preparation import prepare
from ..models.result import Fit
from ..models.spec import Spec
from ..selection.candidates import Candidates
from ..selection.learning.estimation import check_spec
from ..selection.learning.learner import Checks, learn_design
from ..selection.learning.result import LearnedWeights
from ..selection.learning.traits import Traits
from ..weights.builder import Builder


@dataclass(frozen=True, kw_only=True)
class Column:
    name: str
    formula: str
    model: str
    weights: str


class _Task(NamedTuple):
    formula: str
    weights: Weights
    spec: Spec
    traits: Traits | None


def columns_of(
    formulas: Sequence[str],
    models: Sequence[str],
    specs: Sequence[str],
    options: Spec | None = None,
) -> list[Column]:
    """Each is named by what sets it apart.

    >>> [column.name for column in columns_of(["y ~ a", "y ~ b"], ["ols", "lag"], ["queen"])]
    ['(1) ols', '(1) lag', '(2) ols', '(2) lag']
    """
    formulas, models, specs = (list(dict.fromkeys(given)) for given in (formulas, models, specs))
    columns = []
    for formula, model, spec in product(formulas, models, specs):
        parts = [Spec.of(model, vars(options or Spec())).label] if len(models) > 1 else []
        if len(specs) > 1 or len(formulas) == 1:
            parts.append(spec)
        name = ", ".join(parts)
        if len(formulas) > 1:
            name = f"({formulas.index(formula) + 1}) {name}".strip()
        columns.append(Column(name=name, formula=formula, model=model, weights=spec))
    return columns


def fit_columns(
    columns: Sequence[Column], rows: pd.DataFrame, builder: Builder, spec: Spec, n_jobs: int | None
) -> tuple[list[Fit], dict[str, LearnedWeights]]:
    """The fits, and by column any learned weights. Each column has its own model in `spec`."""
    specs = {column.model: Spec.of(column.model, vars(spec)) for column in columns}
    candidates = Candidates.by_name(builder, list(dict.fromkeys(c.weights for c in columns)))
    tasks = []
    for column in columns:
        own = specs[column.model]
        if (traits := candidates.traits.get(column.weights)) is not None:
            check_spec(own)
        check_supported(own)
        tasks.append(_Task(column.formula, candidates.graphs[column.weights], own, traits))
    names = [column.name for column in columns]
    outcomes = in_parallel(partial(_fit, rows), tasks, n_jobs, names, doing="Fitting")
    fits = [own if isinstance(own, Fit) else own.fit for own in outcomes]
    learned = {n: own for n, own in zip(names, outcomes, strict=True) if not isinstance(own, Fit)}
    return with_tests(fits, spec.test), learned


def _fit(rows: pd.DataFrame, task: _Task) -> Fit | LearnedWeights:
    design = prepare(task.formula, rows, Matrix.of(task.weights), task.spec)
    if task.traits is not None:
        return learn_design(design, task.traits, Checks())
    fitted = fit_design(design)
    fitted.tests()  # these are kept, so the worker's core does the slow parts
    fitted.impacts()
    return fitted
