"""geow krige."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ..core.progress import step
from ..errors import InputError
from .app import Answer, command, written
from .options import AreaOptions, Var, WeightOptions
from .parameters import Option, Switch, Text

if TYPE_CHECKING:
    from ..kriging.prediction import KrigingResult
    from ..study.validation import Validation
    from .inputs import Inputs


@dataclass(frozen=True)
class KrigingOptions:
    trend: Annotated[
        Text, Option("xy|FORMULA", "A trend in the coordinates, or in covariates.")
    ] = None
    variogram: Annotated[
        str, Option("MODEL", "auto chooses from exponential, spherical, matern and gaussian.")
    ] = "auto"
    nugget: Annotated[float | None, Option("X", "Fix the nugget.")] = None
    partial_sill: Annotated[float | None, Option("X", "Fix the partial sill.")] = None
    range: Annotated[Text, Option("LENGTH", "Fix the range, as in 80km.")] = None
    estimator: Annotated[str, Option("NAME", "Fit the classical or the robust estimates.")] = (
        "classical"
    )
    cutoff: Annotated[Text, Option("LENGTH", "The variogram's longest distance.")] = None
    lags: Annotated[int, Option("N", "The variogram's number of bins.")] = 15
    neighbours: Annotated[int | None, Option("N", "Use only the nearest samples.")] = None


@command("krige")
def krige(
    given: AreaOptions,
    var: Var,
    how: KrigingOptions,
    options: WeightOptions,
    at: Annotated[Text, Option("LAYER", "Predict at these points or polygons.")] = None,
    at_id: Annotated[Text, Option("COL", "The id column of --at.")] = None,
    grid: Annotated[
        int | None, Option("N", "Predict on a grid of N cells along its longer side.")
    ] = None,
    compare: Annotated[
        bool, Switch("Leave-one-out errors, beside the error and lag models.")
    ] = False,
    out: Annotated[Text, Option("FILE", "csv, gpkg, geojson, shp or parquet.", "-o")] = None,
    plot: Annotated[Text, Option("FILE", "The variogram, predictions and standard errors.")] = None,
) -> Answer:
    """Predict a variable where it was not measured.

    Without --at or --grid it predicts the areas that lack a value. The variogram is chosen by
    leave-one-out errors; one that you name is checked by them.

    \b
    Examples:
      geow krige counties.zip --data wages.csv --var wage --at tracts.zip -o tracts.csv
      geow krige counties.zip --data wages.csv --var wage --flows flows.csv --compare
    """
    from ..io.export import check_extension, write_area_table, write_csv
    from ..kriging import prediction
    from .inputs import Inputs

    inputs = Inputs(given, options)
    inputs.protect(out, plot, also=[at])
    only_compare = compare and at is None and grid is None
    if only_compare and plot:
        raise InputError("--plot draws predictions. Say where, with --at or --grid.")
    if only_compare and out:
        check_extension(out, (".csv",))
    settings: dict[str, Any] = asdict(how) | {"points": inputs.builder.points}
    errors = _compared(inputs, var, settings) if compare else None
    if errors and only_compare:
        if out:
            write_csv(errors.table, out)
        return Answer(errors.summary(), errors.to_dict(), [out])

    targets = inputs.other_layer(at, at_id) if at else None
    step("Kriging")
    result = prediction.krige(inputs.areas, var, at=targets, grid=grid, **settings)
    with written(out, plot) as (table_file, plot_file):
        if table_file:
            shapes = result.table if targets is None else targets
            write_area_table(result.table.drop(columns="geometry"), shapes, table_file)
        if plot_file:
            _draw(result, plot_file)
    if errors is None:
        return Answer(result.summary(), result.to_dict(), [out, plot])
    data = errors.to_dict() | result.to_dict()
    return Answer(f"{result.summary()}\n\n{errors.summary()}", data, [out, plot])


def _compared(inputs: "Inputs", variable: str, settings: dict[str, Any]) -> "Validation":
    from ..study.validation import cross_validate, default_specs

    graphs = inputs.graphs(inputs.options.weights or default_specs(inputs.builder))
    labelled = {spec + inputs.simulated_label([spec]): graph for spec, graph in graphs.items()}
    step("Leaving each area out")
    settings = settings | {
        "trend": settings["trend"] or "xy",
        "transform": inputs.options.transform,
    }
    return cross_validate(inputs.areas, variable, labelled, **settings)


def _draw(result: "KrigingResult", path: Path) -> None:
    from ..plots import canvas, surfaces

    left, middle, right = canvas.new_axes(3, (17, 4.8), managed=False)
    surfaces.plot_variogram(result.variogram, ax=left)
    surfaces.plot_kriging(result, ax=middle)
    surfaces.plot_kriging(result, "std_error", ax=right)
    canvas.save_figure(right, path)
