"""One model under several weights, on the same rows and with the same other terms."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd

from ..core.alignment.rows import positions
from ..core.matrix import Matrix, Weights
from ..errors import InputError, collect_notes, counted, few, note, note_each
from ..models import lagged_intercept
from ..models.design import Design
from ..models.preparation import prepare
from ..models.spec import Spec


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
        left_out += list(data.index[np.setdiff1d(np.concatenate(rows), common)].unique())
        data = data.iloc[common]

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
