"""geow map agreement."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from matplotlib.axes import Axes

from ..core.matrix import Graph
from ..errors import InputError, collect_notes, only_new_notes
from ..explore.local_moran import LisaResult
from ..io.export import check_extension
from ..plots import canvas
from ..study.agreement import AgreementResult, agreement
from ..study.export import write_results
from .app import Answer
from .inputs import Inputs
from .progress import step

_TABLES = (".csv", ".gpkg", ".geojson", ".shp", ".parquet")


def map_agreement(
    inputs: Inputs,
    out: str,
    test: Callable[[Graph], LisaResult],
    draw: Callable[[AgreementResult, str], Axes],
    dpi: int,
) -> Answer:
    """Run `test` under each matrix, and write the map or the table that `out` names.

    `draw` takes the result, and what a title must add about simulated flows.
    """
    is_table = check_extension(out, (*canvas.FIGURES, *_TABLES)) in _TABLES
    inputs.protect(out)
    specs = inputs.specs if inputs.options.weights else inputs.builder.default_specs()
    if len(specs) < 2:
        raise InputError(
            "geow map agreement compares weights. Name two or more, as in -w queen -w knn:6, or "
            "pass --flows for queen and w1 to w4."
        )
    results = {}
    for done, (spec, graph) in enumerate(inputs.graphs(specs).items()):
        step(f"Permuting under {spec}", done, len(specs))
        with collect_notes():  # agreement issues them, and says whose they are
            results[spec] = test(graph)
    with only_new_notes():
        result = replace(agreement(results), notes=())
    step(f"Writing {Path(out).name}")
    if is_table:
        write_results(result, out, areas=inputs.areas)
    else:
        canvas.save_figure(draw(result, inputs.simulated_label(specs)), out, dpi=dpi)
    return Answer(result.summary(), result.to_dict, [out])
