"""The weights to compare, and one model under each of them, on the same rows and other terms."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np
import pandas as pd

from ..core.alignment.rows import positions
from ..core.flows import Flows
from ..core.matrix import Matrix, Weights
from ..core.progress import step
from ..errors import InputError, collect_notes, counted, few, note, note_each
from ..models import lagged_intercept
from ..models.design import Design
from ..models.lagged_terms import check_lags_can_change
from ..models.preparation import prepare
from ..models.spec import Spec
from ..weights.builder import LEARNED, Builder
from .learning.result import LearnedWeights
from .learning.traits import Traits, measure


@dataclass(frozen=True, eq=False, kw_only=True)
class Candidates:
    """`graphs` has all of them by name. For those that have `traits`, it holds the base graph.

    `rebuilt` names those that `builder` makes from commuting flows.
    """

    graphs: dict[str, Weights]
    traits: dict[str, Traits] = field(default_factory=dict)
    builder: Builder | None = None
    rebuilt: tuple[str, ...] = ()

    @classmethod
    def by_name(cls, builder: Builder, names: Sequence[str]) -> "Candidates":
        graphs = {}
        traits = {}
        for name in names:
            step(f"Building {name}")
            if found := LEARNED.fullmatch(builder.rule(name).strip()):
                wanted = "similarity" if found["traits"] is None else found["traits"]
                traits[name] = measure(wanted, builder, builder.base, found["label"])
            graphs[name] = (traits[name].base if name in traits else builder.raw(name)).to_graph()
        rebuilt = tuple(name for name in names if name not in traits and builder.uses_flows(name))
        return cls(graphs=graphs, traits=traits, builder=builder, rebuilt=rebuilt)

    @classmethod
    def of(
        cls,
        weights: Mapping[str, Weights | LearnedWeights | str],
        builder: Callable[[dict[str, str]], Builder],
    ) -> "Candidates":
        """`builder` is asked for only if some are specs, and is given those by name."""
        specs = {name: spec for name, spec in weights.items() if isinstance(spec, str)}
        named = cls.by_name(builder(specs), list(specs)) if specs else cls(graphs={})
        graphs = {}
        traits = dict(named.traits)
        for name, given in weights.items():
            if isinstance(given, LearnedWeights):
                traits[name] = given._learning.traits
                graphs[name] = traits[name].base.to_graph()
            else:
                graphs[name] = named.graphs[name] if isinstance(given, str) else given
        return replace(named, graphs=graphs, traits=traits)

    @property
    def tables(self) -> list[Flows]:
        """The commuting tables that any of them rests on, each once."""
        tables = [table for traits in self.traits.values() for table in traits.tables]
        if self.builder is not None and self.rebuilt:
            tables = [*self.builder.tables.values(), *tables]
        return list(dict.fromkeys(tables))

    def under(self, others: Mapping[Flows, Flows]) -> "Candidates":
        """The same weights, with another table in the place of each of `tables`."""
        graphs = dict(self.graphs)
        if self.builder is not None and self.rebuilt:
            tables = {label: others[table] for label, table in self.builder.tables.items()}
            builder = self.builder.with_flows(tables)
            graphs |= {name: builder.raw(name).to_graph() for name in self.rebuilt}
        traits = {
            name: own if own.flows is None else own.under(others[own.flows])
            for name, own in self.traits.items()
        }
        return replace(self, graphs=graphs, traits=traits)


def common_designs(
    formula: str, data: pd.DataFrame, weights: Mapping[str, Weights], spec: Spec
) -> list[Design]:
    """A design for each of the weights, on the rows that all of them cover."""
    return list(_on_common_rows(formula, data, weights, spec).values())


def prepare_candidates(
    formula: str, data: pd.DataFrame, weights: Mapping[str, Weights], spec: Spec
) -> dict[str, Design]:
    """Designs that differ by W alone: each has the lagged intercepts that any of them needs."""
    own = _on_common_rows(formula, data, weights, spec)
    for design in own.values():
        check_lags_can_change(design)
    shared = lagged_intercept.share(own)
    if all(len(shared[name].names) == len(design.names) for name, design in own.items()):
        return shared
    first = next(iter(shared.values()))
    text = (
        "So that they differ by W alone, all the models have the lagged intercepts that any of "
        f"them needs: {few([first.names[place] for place in first.intercept_columns])}."
    )
    note(text)
    return {name: replace(design, notes=(*design.notes, text)) for name, design in shared.items()}


def without_spatial_terms(designs: Collection[Design]) -> Design:
    """What is left without the candidates' W. Lagged intercepts and `lag_weights` stay."""
    first = next(iter(designs))
    design = first.nested("slx" if first.spec.lag_weights else "ols", keep_intercepts=True)
    design = design.without_lags(design.lagged_by_w)
    notes = tuple(text for text in first.notes if all(text in other.notes for other in designs))
    return replace(design, regime=None, spec=replace(design.spec, regime=None), notes=notes)


def _on_common_rows(
    formula: str, data: pd.DataFrame, weights: Mapping[str, Weights], spec: Spec
) -> dict[str, Design]:
    """Each design keeps its own notes. One that not all of them share is issued with its name."""
    matrices = {str(name): Matrix.of(graph) for name, graph in weights.items()}
    notes: dict[str, list[str]] = {name: [] for name in matrices}
    with collect_notes():  # `prepare` makes the same match, and the same notes
        covered = np.all([positions(data, matrix) >= 0 for matrix in matrices.values()], axis=0)
    if not covered.any():
        raise InputError(
            "The weights have no area of the data in common. Build them on the same areas."
        )
    left_out = list(data.index[~covered].unique())
    data = data[covered]
    while True:  # each candidate may drop islands of its own, and then the others must too
        designs = {}
        for name, matrix in matrices.items():
            with collect_notes() as made:
                designs[name] = prepare(formula, data, matrix, spec)
            notes[name] += made
        rows = [design.rows for design in designs.values()]
        common = reduce(np.intersect1d, rows)
        if all(len(own) == len(common) for own in rows):
            break
        dropped = np.setdiff1d(np.concatenate(rows), common)
        left_out += list(data.index[dropped].unique())
        data = data.iloc[np.delete(np.arange(len(data)), dropped)]

    if left_out:
        areas = sorted(set(left_out), key=str)
        text = (
            f"For one common sample, {counted(len(areas), 'area')} that some weights lack were "
            f"left out: {few(areas)}."
        )
        notes = {name: [text, *own] for name, own in notes.items()}
    note_each(notes)
    return {
        name: replace(design, notes=tuple(dict.fromkeys(notes[name])))
        for name, design in designs.items()
    }
