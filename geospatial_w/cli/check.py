"""geow check."""

from dataclasses import replace
from typing import Annotated

from ..core.progress import step
from ..errors import InputError
from .app import Answer, command
from .options import AreaOptions, WeightOptions
from .parameters import Option, Text


@command("check")
def check(
    given: AreaOptions,
    options: WeightOptions,
    out: Annotated[Text, Option("FILE", "Draw the findings: png, svg or pdf.", "-o")] = None,
) -> Answer:
    """Find faults in polygons, flows and tables, and their remedies.

    \b
    Example:
      geow check counties.zip --flows flows.csv --data income.csv -o findings.png
    """
    from ..core.alignment.ids import ROW_ID
    from ..errors import DuplicateIds, MismatchedIds
    from ..study.checks import Finding, check_areas
    from .inputs import Inputs

    if options.weights:
        raise InputError(
            "geow check looks at polygons, flows and tables. geow weights describes a -w."
        )
    inputs = Inputs(given, options)
    unreadable = []
    flows = []
    tables = []
    try:
        areas = inputs.layer
    except DuplicateIds as error:  # the polygons can still be checked, by row
        inputs = Inputs(replace(given, id=ROW_ID, state=None, data=None))
        areas = inputs.layer
        unreadable.append(Finding("duplicate ids", str(error), ""))
    try:
        flows = list(inputs.flows.values())
    except MismatchedIds as error:
        unreadable.append(Finding("unmatched flows", str(error), ""))
    for source in inputs.given.data or []:
        try:
            tables.append(inputs.table(source))
        except MismatchedIds as error:
            unreadable.append(Finding("unmatched data", str(error), ""))
    step("Checking")
    result = check_areas(areas, *flows, data=tables, snap=options.snap)
    result = replace(result, findings=(*result.findings, *unreadable))
    if out:
        from ..plots import canvas, projection
        from ..plots.findings import plot_findings

        page = projection.page_of(areas)
        canvas.save_figure(
            plot_findings(page, result, ax=canvas.detached(canvas.map_size(page))), out
        )
    return Answer(result.summary(), result.to_dict(), [out])
