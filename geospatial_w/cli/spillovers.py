"""geow lag and shock."""

from typing import Annotated

from ..core.progress import step
from ..errors import InputError
from .app import Answer, command, written
from .model_options import Formula, ModelOptions
from .models import prepare, rows_of
from .options import AreaOptions, Time, Var, WeightOptions
from .parameters import Option, Text

_Table = Annotated[Text, Option("FILE", "csv, gpkg, geojson, shp or parquet.", "-o")]
_ROWS_SHOWN = 10


@command("lag")
def lag(
    given: AreaOptions, var: Var, options: WeightOptions, time: Time = None, out: _Table = None
) -> Answer:
    """The spatial lag of a variable: the weighted mean of each area's neighbours.

    Neighbours without a value are left out. --transform none gives their sum.

    \b
    Example:
      geow lag counties.zip --data income.csv --var 'log(income)' -o lag.csv
    """
    import pandas as pd

    from ..core.formula.values import variable_values
    from ..core.results import format_number, text_table, to_jsonable
    from ..io.export import write_area_table, write_csv
    from ..weights import lags
    from .inputs import Inputs

    inputs = Inputs(given, options, time)
    inputs.protect(out)
    matrix = inputs.only_matrix("lag")
    rows = inputs.rows_with_lags([var])
    lagged = lags.lag(rows, var, matrix, time=time, transform=inputs.transform)
    columns = {"value": variable_values(rows, var).to_numpy(), "lag": lagged.to_numpy()}
    table = pd.DataFrame(columns, rows.index)
    if time:
        table.insert(0, "period", rows[time].astype(str).str.removesuffix(".0").to_numpy())
    if out and time:
        if not out.lower().endswith(".csv"):
            raise InputError("With --time an area has several rows, which need a .csv file.")
        write_csv(table.rename(columns={"period": time}), out)
    elif out:
        write_area_table(table, inputs.areas, out)
    cells = table.head(_ROWS_SHOWN).assign(
        **{name: list(map(format_number, values[:_ROWS_SHOWN])) for name, values in columns.items()}
    )
    shown = text_table([["id", *cells], *([str(n), *row] for n, *row in cells.itertuples())])
    more = "" if len(cells) == len(table) else f"\nThese are the first of {len(table):,} rows."
    areas = table.rename_axis("id").reset_index().to_dict("records")
    data = {"variable": var, "weights": inputs.specs[0], "areas": areas}
    heading = f"{lagged.name} under {inputs.specs[0]}{inputs.simulated_label(inputs.specs)}"
    return Answer(f"{heading}\n{shown}{more}", to_jsonable(data), [out])


@command("shock")
def shock(
    given: AreaOptions,
    formula: Formula,
    change: Annotated[
        list[str], Option("COL=AMOUNT", "What to add to a column: 2, or -10%. Repeatable.")
    ],
    at: Annotated[list[str], Option("ID,ID", "The areas in which it changes. Repeatable.")],
    options: WeightOptions,
    how: ModelOptions,
    model: Annotated[str, Option("M", "As in geow fit.")] = "lag",
    out: _Table = None,
    plot: Annotated[Text, Option("FILE", "A map of the effects: png, svg or pdf.")] = None,
) -> Answer:
    """Follow a change in some areas to all the others.

    It fits the model, changes a regressor or the outcome, and gives each area's effect.

    \b
    Example:
      geow shock counties.zip 'y ~ tax' --model durbin --change tax=2 --at 13121 --plot where.png
    """
    from ..core.alignment.rows import by_area
    from ..io.export import write_area_table
    from ..models.shocks.changes import changes_in
    from ..study.columns import columns_of, fit_columns

    changes_in(change)
    inputs, spec = prepare(given, options, how, model, out, plot)
    if len(inputs.specs) > 1:
        raise InputError("geow shock takes one -w. Run it for each.")
    columns = columns_of([formula], [model], inputs.specs)
    (fit,), learned = fit_columns(columns, rows_of(inputs, spec), inputs.builder, spec, 1)
    step("Following the change")
    result = fit.shock(change, ",".join(at))
    with written(out, plot) as (table_file, plot_file):
        if table_file:
            write_area_table(by_area(inputs.areas, result.table), inputs.areas, table_file)
        if plot_file:
            from ..plots import canvas
            from ..plots.shock import plot_shock

            runs = [False, True] if (fit.largest_root or 1) < 1 else [False]
            panels = canvas.new_axes(2, (15, 5.5), managed=False) if runs[1:] else [None]
            with canvas.offscreen():
                for long_run, panel in zip(runs, panels, strict=True):
                    ax = plot_shock(inputs.areas, result, long_run=long_run, ax=panel)
            canvas.save_figure(ax, plot_file, label=inputs.simulated_label(inputs.specs))
    briefs = [f"The weights were learned. {own.brief}" for own in learned.values()]
    return Answer("\n\n".join([result.summary(), *briefs]), result.to_dict, [out, plot])
