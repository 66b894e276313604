"""The numbers of a report."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..explore.global_tests import MoranResult, moran
from ..explore.local_tests import LisaResult, lisa
from ..io.attributes import numeric_column
from ..io.matrix import Matrix
from ..weights.algebra import transformed
from ..weights.specs import Builder
from .settings import Settings

if TYPE_CHECKING:
    from libpysal.graph import Graph

Progress = Callable[[str, float, float | None], None]


@dataclass(frozen=True, eq=False)
class Analysis:
    builder: Builder
    settings: Settings
    matrices: dict[str, Matrix]
    graphs: dict[str, Graph]
    morans: dict[str, MoranResult]
    clusters: dict[str, LisaResult]

    def label(self, spec: str) -> str:
        return f"{spec} (simulated flows)" if self.builder.is_simulated(spec) else spec


def analyse(
    builder: Builder, specs: Sequence[str] | None, settings: Settings, progress: Progress
) -> Analysis:
    areas, variable, transform, seed = (
        builder.areas,
        settings.variable,
        settings.transform,
        settings.seed,
    )
    numeric_column(areas, variable)
    specs = list(dict.fromkeys(specs or builder.default_specs()))
    matrices, graphs, morans, clusters = {}, {}, {}, {}
    for done, spec in enumerate(specs):
        progress(f"Building and testing {spec}", done, len(specs))
        matrices[spec] = transformed(builder.raw(spec), transform)
        graphs[spec] = graph = matrices[spec].to_graph()
        draws = 999 if settings.permutations is None else settings.permutations
        morans[spec] = moran(
            areas, variable, graph, permutations=draws, seed=seed, transform=transform
        )
        clusters[spec] = lisa(
            areas,
            variable,
            graph,
            alpha=settings.alpha,
            correction=settings.correction,
            p_value=settings.p_value,
            permutations=settings.permutations,
            seed=seed,
            transform=transform,
        )
    return Analysis(builder, settings, matrices, graphs, morans, clusters)
