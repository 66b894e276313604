"""geow report and demo."""

import re
import shlex
import sys
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Annotated

import click

from ..models.spec import Spec
from .app import Answer, command
from .model_options import ModelOptions
from .options import (
    AreaOptions,
    ClusterOptions,
    Diverging,
    Jobs,
    Labels,
    Outline,
    Per,
    Population,
    Scheme,
    Time,
    Vars,
    WeightOptions,
)
from .parameters import Option, Text
from .startup import tune_process

# A download such as acs:2020, whose progress is shown here, or a stream such as /dev/stdin.
_READ_HERE = re.compile(r"(^|=)(\w\w+:|/dev/)")
_Folder = Annotated[str, Option("DIR", "The folder to write into.", "-o")]


@dataclass(frozen=True)
class MapOptions:
    """The fields of `report.map_set.MapStyle`."""

    per: Per = None
    scheme: Scheme = "quantiles"
    classes: Annotated[int, Option("N", "The number of classes.")] = 5
    breaks: Annotated[Text, Option("5,10,20", "Your own class bounds.")] = None
    diverging: Diverging = None
    cmap: Annotated[Text, Option("COLOURS", "A matplotlib colour map, or 'gold,orange,red'.")] = (
        None
    )
    outline: Outline = None
    labels: Labels = None
    title: Annotated[Text, Option("TEXT", "The page's heading.")] = None
    size: Annotated[Text, Option("WxH", "Each map's size or width: 7x4.5 (inches), 180mm.")] = None
    dpi: Annotated[int, Option("N", "The figures' pixels to the inch.")] = 200


@command("demo")
def demo(out: _Folder = "geow_demo") -> Answer:
    """Write a report on Georgia's counties, with simulated flows.

    \b
    Example:
      geow demo --out demo
    """
    from ..io.sample import SAMPLE_AREAS, SAMPLE_FLOWS

    return report(
        given=AreaOptions(str(SAMPLE_AREAS)),
        var=["PctPov"],
        out=out,
        options=WeightOptions(flows=[str(SAMPLE_FLOWS)]),
        formula="PctPov ~ PctBlack + PctBach",
        model="durbin",
        how={},
        rule=ClusterOptions(),
        maps=MapOptions(),
    )


@command("report")
def report(
    given: AreaOptions,
    var: Vars,
    out: _Folder,
    options: WeightOptions,
    how: ModelOptions,
    rule: ClusterOptions,
    maps: MapOptions,
    formula: Annotated[
        Text, Option("F", "Add a regression table, and rank the weights by it.")
    ] = None,
    model: Annotated[
        Text, Option("M", "As in geow fit. By default lag, or durbin if lag fails its check.")
    ] = None,
    population: Population = None,
    time: Time = None,
    jobs: Jobs = 1,
) -> Answer:
    """The whole job: weights, maps, tests and models, on one page.

    Without -w it uses queen, and w1 to w4 when there are flows. A --formula then gets
    learned weights too.

    \b
    Examples:
      geow report counties.zip --flows table1.xlsx --data income.csv --var income --out out
      geow report counties.zip --data deaths.csv --var deaths --population people --time year -o out
    """
    from ..core.second_process import SecondProcess

    with SecondProcess() as second:
        if (click.get_current_context().obj or {}).get("own_process"):
            second.start(tune_process)
        flows = None
        sources = [given.areas, *(options.flows or []), given.crosswalk or ""]
        if second.is_running and not any(map(_READ_HERE.search, sources)):
            flows = second.submit(partial(_read_flows, given, options, time))
        second.submit(_load_plots)

        from ..errors import collect_notes
        from ..report.folder import write_folder
        from ..report.map_set import MapStyle
        from ..study.settings import Provenance, Settings
        from .inputs import Inputs

        inputs = Inputs(given, options, time)
        inputs.flows_elsewhere = flows
        with collect_notes(relay=True) as notes:
            builder = inputs.builder
            data = None if time is None else inputs.rows
            outline = inputs.outline(maps.outline)
        settings = Settings(
            variables=var,
            population=population or None,
            data=data,
            formula=formula,
            spec=Spec.of(model or "lag", how | {"time": time, "transform": options.transform}),
            model_is_default=model is None,
            n_jobs=jobs,
            **vars(rule),
        )
        command_line = shlex.join(["geow", *sys.argv[1:]])
        result = write_folder(
            builder,
            options.weights,
            settings,
            MapStyle(**{**vars(maps), "outline": outline}),
            out=Path(out),
            provenance=Provenance(command=command_line, files=inputs.files(), notes=notes),
            second=second,
        )
        return Answer(result.summary(), result.to_dict)


def _read_flows(given: AreaOptions, options: WeightOptions, time: str | None, _: object) -> object:
    from .inputs import Inputs

    return Inputs(given, options, time).flows


def _load_plots(_: object) -> None:
    import_module("..report.pictures", __package__)
