"""Weights by name: the SPEC of the command line."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd

from ..core.alignment.ids import area_index
from ..core.alignment.rows import rows_for
from ..core.arguments import gathered
from ..core.choices import Fallback, Islands, Transform
from ..core.flows import Flows
from ..core.matrix import Graph, Matrix, Weights, keeps_cautions, weights_origin
from ..errors import InputError, counted, few, note
from ..geometry.space import Length, Places
from ..io.weights.formats import is_weights_file, read_matrix
from ..spelling import either
from . import attribute, commuting, distance
from .algebra import links_only, transformed
from .contiguity import contiguity_matrix
from .islands import treat_islands

FlowTables = Flows | Mapping[str, Flows] | None
_OF_FLOWS = re.compile(r"(?i)(?:binary:)?(w[1-4]|flows)(?:@(.+))?")
LEARNED = re.compile(r"(?i)learned(?:@(?P<label>[^:]+))?(?::(?P<traits>.*))?")
_TRAIT_OF_FLOWS = re.compile(r"(?i)(^|,)\s*(similarity|commuters|exchange)\s*(,|$)")
_EXAMPLES = (
    "queen, rook, queen:2, knn:6, band:50km, idw, idw:100km, idw^2, kernel:50km, size:COL, "
    "w1 to w4, w1@LABEL, flows, similar:COL, block:COL, learned, or a weights file"
)
BUILDER_OPTIONS = ("base", "snap", "islands", "fallback", "vertices")


@dataclass(eq=False)
class Builder:
    """Builds several specs over the same areas, and each shared step only once."""

    areas: pd.DataFrame
    flows: FlowTables = None
    base: str = "queen"
    snap: Length | None = None
    islands: str = "keep"
    points: gpd.GeoDataFrame | None = None
    fallback: str = "base"
    vertices: bool = False
    given: Mapping[str, Weights | str] = field(default_factory=dict)  # these beat the specs' names
    _built: dict[str, Matrix] = field(default_factory=dict)
    overlaps: dict[str, commuting.Overlap] = field(default_factory=dict)

    @cached_property
    def tables(self) -> dict[str, Flows]:
        if isinstance(self.flows, Mapping):
            return {str(label): table for label, table in self.flows.items()}
        return {} if self.flows is None else {"": self.flows}

    @cached_property
    def places(self) -> Places:
        return Places.of(self.areas, self.points)

    def default_specs(self) -> list[str]:
        """The base graph, and w1 to w4 for each flow table."""
        labels = [f"@{label}" if label and len(self.tables) > 1 else "" for label in self.tables]
        first = "queen" if self.base == "all" else self.base
        return [first, *(kind + label for label in labels for kind in commuting.KINDS)]

    def rule(self, name: str) -> str:
        """The spec that the weights of this name are built by; '' for a graph that was given."""
        spec = self.given.get(name, name)
        return spec if isinstance(spec, str) else ""

    def uses_flows(self, name: str) -> bool:
        spec = self.rule(name)
        if learned := LEARNED.fullmatch(spec):
            own = _TRAIT_OF_FLOWS.search(learned["traits"] or "similarity")
            return bool(own or (spec != self.base and self.uses_flows(self.base)))
        refines = re.match(r"(?i)size:|similar:", spec) and spec != self.base
        return bool(_OF_FLOWS.fullmatch(spec) or (refines and self.uses_flows(self.base)))

    def is_simulated(self, spec: str) -> bool:
        return self.uses_flows(spec) and any(table.simulated for table in self.tables.values())

    def with_flows(self, tables: Mapping[str, Flows]) -> "Builder":
        """For other tables under the same labels. What owes nothing to flows is kept."""
        kept = {name: own for name, own in self._built.items() if not self.uses_flows(name)}
        return replace(self, flows=tables, _built=kept, overlaps={})

    def remember(self, name: str, matrix: Matrix) -> None:
        """Keep weights that it cannot build itself, such as learned ones."""
        self._built[name] = matrix

    def raw(self, name: str) -> Matrix:
        """The weights before any transform."""
        spec = self.given.get(name, name)
        if name not in self._built:
            if isinstance(spec, str):
                self._built[name] = self._by_spec(spec.strip())
            else:
                self._built[name] = self._with_islands_treated(_on_areas(spec, self.areas), name)
        return self._built[name]

    def _by_spec(self, spec: str) -> Matrix:
        kind, _, argument = spec.lower().partition(":")
        if kind not in ("queen", "rook"):
            return self._with_islands_treated(self._build(spec), spec)
        order = self._whole(spec, argument or "1")
        return contiguity_matrix(self.areas, kind, order, self.snap, self.islands, self.vertices)

    def _with_islands_treated(self, matrix: Matrix, name: str) -> Matrix:
        base = self._built.get(self.base)
        already_named = base is not None and matrix.islands.equals(base.islands)
        if already_named and self.islands != "drop":
            return matrix
        return treat_islands(matrix, self.areas, self.islands, name)

    def _build(self, spec: str) -> Matrix:
        kind, _, argument = spec.partition(":")
        kind = kind.lower()
        if LEARNED.fullmatch(spec):
            raise InputError(
                f"{spec} is estimated with a model. "
                + either(
                    "It is a -w of fit, compare or report --formula. For any other use, write it "
                    "with geow learn -o FILE and give that file.",
                    "Name it in compare or write_report, or use learn_weights(...).weights.",
                )
            )
        if kind == "binary" and is_weights_file(argument) and argument not in self.given:
            return read_matrix(spec, self.areas)
        if kind == "binary":
            return links_only(self.raw(argument))
        if found := _OF_FLOWS.fullmatch(spec):
            if found[1].lower() == "flows":
                return commuting.flow_matrix(self.areas, self.table(spec, found[2]))
            return commuting.refine(self.overlap(spec, found[2]), found[1].lower(), self.fallback)
        if found := re.fullmatch(r"idw(?:\^([0-9]+\.?[0-9]*))?", kind):
            return distance.inverse_distance_matrix(
                self.places, float(found[1] or 1), argument or None
            )
        if spec == "all":
            pairs = distance.all_pairs(len(self.areas), "all", "Choose sparser weights.")
            return Matrix.for_areas(self.areas, *pairs, 1.0)
        match kind if argument else None:
            case "knn":
                return distance.knn_matrix(self.places, self._whole(spec, argument))
            case "band":
                return distance.band_matrix(self.places, argument)
            case "kernel":
                bandwidth, _, shape = argument.partition(":")
                return distance.kernel_matrix(self.places, bandwidth, shape or "triangular")
            case "size":
                return attribute.size_matrix(self.areas, argument, self._base(spec))
            case "similar":
                names, _, form = argument.partition(":")
                whole = argument in self.areas.columns
                columns, form = ([argument], "") if whole else (names.split(","), form)
                return attribute.attribute_matrix(self.areas, columns, self._base(spec), form)
            case "block":
                return attribute.block_matrix(self.areas, argument)

        if is_weights_file(spec):
            return read_matrix(spec, self.areas)
        raise InputError(f"Unknown weights {spec!r}. Use {_EXAMPLES}.")

    def _base(self, spec: str) -> Matrix:
        if re.match(r"(?i)(binary:)*(w[1-4](@|$)|size:|similar:)", self.base.strip()):
            raise InputError(
                f"--base cannot be {self.base}, which itself refines a base graph. Write it to a "
                f"file with {either('geow weights', 'write_weights')}, and give that file as the "
                f"base of {spec}."
            )
        return self.raw(self.base)

    def table(self, spec: str, label: str | None) -> Flows:
        if not self.tables:
            raise InputError(f"{spec} needs commuting flows. Pass a table with --flows.")
        if label is None and len(self.tables) == 1:
            return next(iter(self.tables.values()))
        if (label or "") not in self.tables:
            known = [f"{spec.split('@')[0]}@{name}" for name in self.tables if name]
            example = either(f"--flows {label}=FILE", f"flows={{{label!r}: flows}}")
            remedy = f"Use {few(known)}." if known else f"Label one, as in {example}."
            raise InputError(f"{spec} does not name one of the flow tables. {remedy}")
        return self.tables[label or ""]

    def overlap(self, spec: str, label: str | None) -> commuting.Overlap:
        table = self.table(spec, label)
        key = label or next((name for name, t in self.tables.items() if t is table), "")
        if key not in self.overlaps:
            self.overlaps[key] = commuting.overlap(self._base(spec), table)
        return self.overlaps[key]

    @staticmethod
    def _whole(spec: str, text: str) -> int:
        if not re.fullmatch("[0-9]{1,9}", text):
            raise InputError(
                f"{spec} needs a whole number after the colon, as in {spec.split(':')[0]}:2."
            )
        return int(text)


@keeps_cautions
def _on_areas(weights: Weights, areas: pd.DataFrame) -> Matrix:
    """A user's graph under the ids, and in the order, of the areas."""
    matrix = Matrix.of(weights)
    rows = rows_for(areas, matrix)
    if len(outside := matrix.ids[rows < 0]):
        note(f"{counted(len(outside), 'area')} of the weights not in the data: {few(outside)}.")
    shared = np.flatnonzero(rows >= 0)
    shared = shared[np.argsort(rows[shared])]
    origin = replace(weights_origin(areas), taught_by=matrix.origin.taught_by)
    return Matrix(matrix.take(shared).values, area_index(areas)[rows[shared]], origin)


def build_weights(
    areas: pd.DataFrame,
    spec: str = "queen",
    *,
    flows: FlowTables = None,
    base: str = "queen",
    transform: Transform = "row",
    snap: Length | None = None,
    islands: Islands = "keep",
    points: gpd.GeoDataFrame | None = None,
    fallback: Fallback = "base",
    vertices: bool = False,
) -> Graph:
    """Build weights from a name such as ``"queen"``, as ``-w`` does on the command line.

    Parameters
    ----------
    areas
        The polygons or points. A plain table will do for weights from a file or from columns.
    spec
        Such as ``"queen"``, ``"knn:6"``, ``"w1"`` or a file's name. The manual lists them all.
    flows
        One table, or several under labels: with ``{"2000": old, "2013": new}``, ``"w1@2000"`` uses
        the first.
    base
        The spec that w1 to w4, ``size:`` and ``similar:`` refine.
    transform
        As in `transform`.
    snap, islands, vertices
        As in `contiguity`. `islands` applies to every spec.
    points
        A point for each area, under the same ids, to measure from in place of its centroid.
    fallback
        As in `commuting_weights`.

    Returns
    -------
    libpysal.graph.Graph
        The weights under the index of `areas`, scaled as `transform` says. By default each row sums
        to 1, apart from those of islands. The functions for single kinds of weights, such as
        `contiguity`, return raw weights instead.

    See Also
    --------
    contiguity : The specs ``queen`` and ``rook``.
    commuting_weights : The specs ``w1`` to ``w4``, with their formulas.
    flow_weights : The spec ``flows``.
    knn_weights, band_weights, inverse_distance_weights, kernel_weights : The specs by distance.
    size_weights, attribute_weights, block_weights : The specs that use a column.
    describe_weights : Count the neighbours, islands and components of the result.

    Examples
    --------
    >>> import geospatial_w as gw
    >>> counties, flows = gw.load_sample()
    >>> build_weights(counties, "w3", flows=flows, base="knn:6").n
    159
    """
    if not isinstance(spec, str) or not isinstance(base, str):
        raise InputError("spec and base are names, such as 'w1'. commuting_weights takes a Graph.")
    builder = gathered(Builder, locals())
    return transformed(builder.raw(spec), transform).to_graph()
