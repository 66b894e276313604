"""geow report and demo."""

import re
import shlex
import sys
import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from .app import Answer, command
from .model_options import ErrorOptions, FitOptions
from .options import (
    AreaOptions,
    ClusterOptions,
    Diverging,
    Jobs,
    Labels,
    Model,
    Outline,
    Per,
    Population,
    Scheme,
    Time,
    Vars,
    WeightOptions,
    text,
)
from .parameters import Option
from .progress import step

if TYPE_CHECKING:
    from .inputs import Inputs

# A download such as acs:2020, whose progress is shown here, or a stream such as /dev/stdin.
_OURS_ALONE = re.compile(r"(^|=)(\w\w+:|/dev/)")
_Folder = Annotated[str, text("--out", "DIR", "The folder to write into.", "-o")]


@dataclass(frozen=True)
class Regression:
    """Fields of `inputs.settings.Settings`, under the same names."""

    formula: Annotated[
        str | None, text("--formula", "F", "Add a regression table, and rank the weights by it.")
    ] = None
    model: Model = "lag"
    method: Annotated[str, text("--method", "ml|gmm", "gmm is robust, but ranks nothing.")] = "ml"
    lag_intercept: Annotated[
        bool | None, Option("--lag-intercept/--no-lag-intercept", help="As in fit.")
    ] = None
    effects: Annotated[
        str | None, text("--effects", "KIND", "With --time: none, unit, time, twoway or random.")
    ] = None
    balance: Annotated[
        bool, Option("--balance", help="With --time, fit only the areas with every period.")
    ] = False
    lee_yu: Annotated[bool, Option("--lee-yu", help="Correct the bias from fixed effects.")] = False
    robust: Annotated[bool, Option("--robust", help="Errors that allow unequal variances.")] = False
    endog: Annotated[str | None, text("--endog", "COLS", "Endogenous terms of the formula.")] = None
    instruments: Annotated[str | None, text("--instruments", "COLS", "Outside instruments.")] = None


@dataclass(frozen=True)
class MapOptions:
    """The fields of `report.map_set.MapStyle`."""

    per: Per = None
    scheme: Scheme = "quantiles"
    classes: Annotated[int, text("--classes", "N", "The number of classes.")] = 5
    breaks: Annotated[str | None, text("--breaks", "5,10,20", "Your own class bounds.")] = None
    diverging: Diverging = None
    cmap: Annotated[
        str | None, text("--cmap", "COLOURS", "A matplotlib colour map, or 'gold,orange,red'.")
    ] = None
    outline: Outline = None
    labels: Labels = None
    title: Annotated[str | None, text("--title", "TEXT", "The page's heading.")] = None
    size: Annotated[
        str | None, text("--size", "WxH", "Each map's size or width: 7x4.5 (inches), 180mm.")
    ] = None
    dpi: Annotated[int, text("--dpi", "N", "The figures' pixels to the inch.")] = 200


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
        regression=Regression(formula="PctPov ~ PctBlack + PctBach", model="durbin"),
        errors=ErrorOptions(),
        extras=FitOptions(),
        rule=ClusterOptions(),
        maps=MapOptions(),
    )


@command("report")
def report(
    given: AreaOptions,
    var: Vars,
    out: _Folder,
    options: WeightOptions,
    regression: Regression,
    errors: ErrorOptions,
    extras: FitOptions,
    rule: ClusterOptions,
    maps: MapOptions,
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
    from ..core.assistant import Assistant

    with Assistant(wanted=True) as assistant:
        flows = None
        tables = None
        sources = [given.areas, *(given.data or []), *(options.flows or []), given.crosswalk or ""]
        if assistant.is_there and options.flows and not any(map(_OURS_ALONE.search, sources)):
            reader = _Reader(given, options, time)
            assistant.share(reader)
            flows = assistant.add(reader.flows)
            tables = assistant.add(reader.tables)
        for module in ("report.pictures", "plots.maps", "plots.links", "plots.scatter"):
            assistant.load(f"geospatial_w.{module}")

        from ..errors import collect_notes
        from ..plots.parts.outlines import names_a_layer
        from ..report.folder import write_folder
        from ..report.map_set import MapStyle
        from ..study.settings import Provenance, Settings
        from .explore import inputs_of

        inputs = inputs_of(given, options, time)
        inputs.flows_elsewhere = flows
        inputs.tables_elsewhere = tables
        if flows:  # load what comes later while the files are being read
            with warnings.catch_warnings(action="ignore"):
                import esda  # noqa: F401
                import mapclassify  # noqa: F401
        outline: Any = True if maps.outline is None else maps.outline
        with collect_notes(relay=True) as notes:
            builder = inputs.builder
            data = None if time is None else inputs.rows
            if names_a_layer(outline, inputs.areas):
                outline = inputs.other_layer(outline)
        # Text as typed, which the library checks.
        choices: dict[str, Any] = {"transform": options.transform, **vars(rule), **vars(regression)}
        choices |= vars(errors) | vars(extras)
        settings = Settings(
            variables=var,
            population=population or None,
            data=data,
            time=time,
            n_jobs=jobs,
            **choices,
        )
        command_line = shlex.join(["geow", *sys.argv[1:]])
        result = write_folder(
            builder,
            options.weights,
            settings,
            MapStyle(**{**vars(maps), "outline": outline}),
            out=Path(out),
            provenance=Provenance(command=command_line, files=inputs.files(), notes=notes),
            progress=step,
            assistant=assistant,
        )
        return Answer(result.summary(), result.to_dict)


@dataclass(eq=False)
class _Reader:
    """What another process needs to read the files. The layer is kept from one task to the next."""

    given: AreaOptions
    options: WeightOptions
    time: str | None

    @cached_property
    def _inputs(self) -> "Inputs":
        from .explore import inputs_of

        return inputs_of(self.given, self.options, self.time)

    def flows(self) -> object:
        return self._inputs.read_flows()

    def tables(self) -> object:
        tables = self._inputs.read_tables()
        del self._inputs
        return tables
