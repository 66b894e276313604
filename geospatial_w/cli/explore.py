"""geow moran and lisa."""

from typing import TYPE_CHECKING, Annotated, Any

from ..core.choices import SEED
from ..core.progress import step
from .app import Answer, command
from .options import (
    AreaOptions,
    ClusterOptions,
    Permutations,
    Population,
    Seed,
    Time,
    Vars,
    WeightOptions,
)
from .parameters import Option, Text

if TYPE_CHECKING:
    from ..core.matrix import Graph, Matrix
    from ..explore.local_moran import LisaResult
    from .inputs import Inputs


def clusters_of(
    inputs: "Inputs",
    variables: list[str],
    population: list[str] | None,
    weights: "Graph | Matrix",
    rule: ClusterOptions,
) -> dict[str, "LisaResult"]:
    from ..explore import local_moran

    keywords: dict[str, Any] = {**vars(rule), "transform": inputs.options.transform}
    return local_moran.lisa(
        inputs.rows, variables, weights, population=population, time=inputs.time, **keywords
    )


@command("moran")
def moran(
    given: AreaOptions,
    var: Vars,
    options: WeightOptions,
    population: Population = None,
    time: Time = None,
    permutations: Permutations = 999,
    seed: Seed = SEED,
) -> Answer:
    """Test for spatial clustering with Moran's I and Geary's C.

    \b
    Examples:
      geow moran counties.zip --data income.csv --var 'log(income)' --flows flows.csv -w queen -w w1
      geow moran counties.zip --data deaths.csv --var deaths --population people --time year
    """
    from ..explore import global_moran
    from .inputs import Inputs

    inputs = Inputs(given, options, time)
    keywords: dict[str, Any] = {
        "population": population,
        "time": time,
        "permutations": permutations or 0,
        "seed": seed,
        "transform": options.transform,
    }
    by_subject: dict[str, dict[str, global_moran.MoranResult]] = {}
    for done, (spec, graph) in enumerate(inputs.graphs().items()):
        step(f"Testing under {spec}", done, len(inputs.specs))
        for result in global_moran.moran(inputs.rows, var, graph, **keywords).values():
            by_subject.setdefault(result.heading, {})[spec] = result
    listed = [
        {"weights": spec, **result.to_dict()}
        for results in by_subject.values()
        for spec, result in results.items()
    ]
    return Answer(global_moran.moran_tables(by_subject), {"variable": var[0], "results": listed})


@command("lisa")
def lisa(
    given: AreaOptions,
    var: Vars,
    options: WeightOptions,
    rule: ClusterOptions,
    population: Population = None,
    time: Time = None,
    out: Annotated[Text, Option("FILE", "csv, gpkg, geojson, shp or parquet.", "-o")] = None,
) -> Answer:
    """Find local clusters and outliers, or hot and cold spots.

    \b
    Examples:
      geow lisa counties.zip --data income.csv --var income -o clusters.csv
      geow lisa counties.zip --data d.csv --var deaths --population people --statistic getis-ord
    """
    from ..explore.local_moran import lisa_table
    from ..study.export import write_results
    from .inputs import Inputs

    inputs = Inputs(given, options, time)
    inputs.protect(out)
    matrix = inputs.only_matrix("lisa")
    step("Permuting")
    results = clusters_of(inputs, var, population, matrix, rule)
    if out:
        write_results(results, out, areas=inputs.areas)

    def data() -> dict[str, Any]:
        listed = [result.to_dict() for result in results.values()]
        return listed[0] if len(listed) == 1 and time is None else {**listed[0], "results": listed}

    return Answer(lisa_table(results), data, [out])
