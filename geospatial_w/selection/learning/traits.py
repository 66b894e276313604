"""What is known of each link of the base graph: the t_ij that get an exponent."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...core.alignment.rows import rows_for
from ...core.columns import numeric_column
from ...core.flows import Flows
from ...core.matrix import Matrix
from ...errors import InputError, caution, counted, few, no_column, note
from ...geometry.borders import shared_borders
from ...io.flows.match import flows_for
from ...weights import commuting
from ...weights.builder import Builder

OF_FLOWS = ("similarity", "commuters", "exchange")
_OF_SHAPES = ("border", "distance")
_OF_COLUMNS = ("same", "size")
_LEAST_SIMILARITY = 0.01  # added to all, so that no link vanishes and a = 0 is the base graph


@dataclass(frozen=True, eq=False, kw_only=True)
class Traits:
    """`logs` has log t_ij, with a row for each link of `base` and a column for each of `names`."""

    names: tuple[str, ...]
    logs: np.ndarray
    base: Matrix
    base_name: str
    areas: pd.DataFrame
    flows: Flows | None
    overlap: commuting.Overlap | None

    @property
    def of_flows(self) -> np.ndarray:
        """For each trait, whether it comes from the commuting table."""
        return np.isin(self.names, OF_FLOWS)

    @property
    def tables(self) -> list[Flows]:
        return [] if self.flows is None else [self.flows]

    def under(self, flows: Flows) -> "Traits":
        """The same traits, measured on another commuting table."""
        overlap, measured = _from_flows(self.names, self.base, flows)
        logs = self.logs.copy()
        for name, values in measured.items():
            logs[:, self.names.index(name)] = np.log(values)
        return replace(self, logs=logs, flows=flows, overlap=overlap)


def trait_names(traits: str | Sequence[str]) -> tuple[str, ...]:
    """The traits in a list, or in text with commas.

    >>> trait_names("Similarity, same:State")
    ('similarity', 'same:State')
    """
    names = []
    for text in traits.split(",") if isinstance(traits, str) else traits:
        kind, colon, column = str(text).strip().partition(":")
        kind = kind.lower()
        if not (kind in _OF_COLUMNS and column) and (colon or kind not in OF_FLOWS + _OF_SHAPES):
            raise InputError(
                f"Unknown trait {text!r}. Choose from {', '.join(OF_FLOWS + _OF_SHAPES)}, same:COL "
                "and size:COL."
            )
        names.append(kind + colon + column)
    if not names or len(set(names)) < len(names):
        raise InputError("--traits takes one trait or more, each once, as in similarity,border.")
    return tuple(names)


def measure(
    traits: str | Sequence[str], builder: Builder, base_name: str, label: str | None = None
) -> Traits:
    """The traits on the links of the builder's weights `base_name`. `label` names the flows."""
    names = trait_names(traits)
    base = builder.raw(base_name).without_diagonal()
    flows = None
    overlap = None
    measured: dict[str, np.ndarray] = {}
    if set(names) & set(OF_FLOWS):
        flows = builder.table("learned", label)
        overlap, measured = _from_flows(names, base, flows)
    for name in names:
        if name not in measured:
            measured[name] = _from_areas(name, builder, base)
    return Traits(
        names=names,
        logs=np.log(np.column_stack([measured[name] for name in names])),
        base=base,
        base_name=base_name,
        areas=builder.areas,
        flows=flows,
        overlap=overlap,
    )


def _from_flows(
    names: Sequence[str], base: Matrix, flows: Flows
) -> tuple[commuting.Overlap | None, dict[str, np.ndarray]]:
    measured = {}
    overlap = None
    if "similarity" in names or "commuters" in names:
        overlap = commuting.overlap(base, flows)
        measured["similarity"] = np.nan_to_num(overlap.shared) + _LEAST_SIMILARITY
        measured["commuters"] = overlap.commuters + 1
        if "similarity" in names and (undefined := np.isnan(overlap.shared).sum()):
            note(
                f"{flows.source}: similarity is undefined on {counted(undefined, 'link')}, where "
                f"one end sends nobody to a third place. Learned weights take it as "
                f"{_LEAST_SIMILARITY}."
            )
    if "exchange" in names:
        counts = flows_for(flows, base).counts
        rows, columns, _ = base.links()
        measured["exchange"] = 1.0 + counts[rows, columns] + counts[columns, rows]
    return overlap, {name: values for name, values in measured.items() if name in names}


def _from_areas(name: str, builder: Builder, base: Matrix) -> np.ndarray:
    areas = builder.areas
    rows, columns, _ = base.links()
    places = rows_for(areas, base)
    first = places[rows]
    second = places[columns]
    kind, _, column = name.partition(":")
    if kind == "same":
        return _same(areas, column, first, second)
    if kind == "size":
        return _size(areas, column, first, second)
    if kind == "border":
        lengths = shared_borders(areas, first, second)
        if not lengths.any() or (builder.snap is not None and (lengths == 0).mean() > 0.25):
            caution(
                f"{(lengths == 0).mean():.0%} of the links have no border in common. The trait "
                "border needs polygons that meet exactly; distance does not."
            )
        return lengths + 1
    distances = builder.places.distances(first, second)
    if (together := distances == 0).any():
        raise InputError(
            f"{few(base.ids[np.unique(rows[together])])} lie at the same point as a neighbour, and "
            "a distance of zero has no power. Give other --points, or leave that trait out."
        )
    return distances


def _same(areas: pd.DataFrame, column: str, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    if column not in areas.columns:
        raise no_column(column, areas.columns)
    codes, _ = pd.factorize(areas[column])
    if len(blank := areas.index[codes < 0]):
        note(
            f"{column} is missing for {counted(len(blank), 'area')}, which agree with no "
            f"neighbour: {few(blank)}."
        )
    return np.where((codes[first] == codes[second]) & (codes[first] >= 0), np.e, 1.0)


def _size(areas: pd.DataFrame, column: str, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    sizes = numeric_column(areas, column).to_numpy()
    if len(wrong := np.unique(second[sizes[second] <= 0])):
        raise InputError(
            f"size:{column} needs values above zero, unlike those of {few(areas.index[wrong])}. "
            "Add 1 to a count, or leave those areas out."
        )
    logs = pd.Series(np.log(sizes[second]))
    if len(blank := np.unique(second[logs.isna()])):
        note(
            f"{column} is missing for {counted(len(blank), 'area')}, each of which counts as a "
            f"neighbour of average size: {few(areas.index[blank])}."
        )
    return np.asarray(np.exp(logs.fillna(logs.groupby(first).transform("mean")).fillna(0)))
