"""geow fit and compare."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ..core.progress import step
from ..errors import InputError
from ..models.spec import Spec
from .app import Answer, command, written
from .model_options import FORMULA_HELP, DrawOptions, Formula, ModelOptions
from .options import AreaOptions, Jobs, Model, WeightOptions
from .parameters import Argument, Option, Switch, Text, Texts

if TYPE_CHECKING:
    from ..models.result import Fit
    from .inputs import Inputs


INSTRUMENTS = {"endog", "instruments", "lag_instruments", "filter_instruments"}


def prepare(
    given: AreaOptions, options: WeightOptions, how: ModelOptions, model: str, *outputs: str | None
) -> tuple[Inputs, Spec]:
    from .inputs import Inputs

    inputs = Inputs(given, options, how["time"], how["grouped"])
    inputs.protect(*outputs)
    lags = inputs.graphs(how["lag_weights"]) if how["lag_weights"] else None
    return inputs, Spec.of(model, how | {"lag_weights": lags, "transform": options.transform})


def rows_of(inputs: Inputs, spec: Spec) -> Any:
    return inputs.rows if spec.conley is None else inputs.placed_rows


@command("fit")
def fit(
    given: AreaOptions,
    formula: Annotated[list[str], Argument(metavar="FORMULA...", help=FORMULA_HELP)],
    options: WeightOptions,
    how: ModelOptions,
    model: Annotated[
        Texts,
        Option(
            "M", "ols, slx, lag (default), error, durbin, sdem, sac, gns or gs2sls. Repeatable."
        ),
    ] = None,
    thresholds: Annotated[
        Text, Option("A,B", "Split a continuous --regime at each of these.")
    ] = None,
    out: Annotated[Text, Option("FILE", "The table: csv, md, tex, html or txt.", "-o")] = None,
    predictions: Annotated[Text, Option("FILE", "Each row's three predictions, as csv.")] = None,
    plot: Annotated[
        Text, Option("FILE", "A map of the errors, or the plot of --thresholds.")
    ] = None,
    contours: Annotated[
        Text, Option("FILE", "The likelihood over rho and lambda, for sac and gns.")
    ] = None,
    jobs: Jobs = 1,
) -> Answer:
    """Fit spatial regressions: a column for each formula, model and -w.

    \b
    Examples:
      geow fit counties.zip 'log(income) ~ poverty' --data a.csv --model durbin -w queen -w knn:6
      geow fit counties.zip 'y ~ x' --data panel.csv --time year --effects twoway -o table.tex
      geow fit counties.zip 'y ~ x' 'y ~ x + z' --data panel.csv --time year --cluster STATEFP
    """
    from ..io.export import write_csv
    from ..models.table import regression_table
    from ..study.columns import columns_of, fit_columns

    models = model or ["lag"]
    inputs, spec = prepare(given, options, how, models[0], out, predictions)
    columns = columns_of(formula, models, inputs.specs, spec)
    rows = rows_of(inputs, spec)
    if thresholds is not None:
        unused = predictions or contours or spec.test or spec.dynamic or not spec.bias_correction
        if not spec.regime or len(columns) > len(inputs.specs) or unused:
            raise InputError(
                "--thresholds needs --regime, one formula and one --model, takes no --test or "
                "--dynamic, and writes only -o and --plot."
            )
        return _sweep(inputs, formula[0], spec, thresholds, jobs, out, plot)
    keys = [column.name for column in columns]
    specs = [column.weights for column in columns]
    labels = [Path(w).name + inputs.simulated_label([w]) for w in specs]
    titles = [key + inputs.simulated_label([w]) for key, w in zip(keys, specs, strict=True)]
    titled = [replace(column, name=title) for column, title in zip(columns, titles, strict=True)]
    fits, learned = fit_columns(titled, rows, inputs.builder, spec, jobs)
    table = regression_table(dict(zip(titles, fits, strict=True)), weights=labels)
    with written(out, predictions, plot, contours) as (
        table_file,
        rows_file,
        map_file,
        contour_file,
    ):
        if table_file:
            table.write(table_file)
        if rows_file:
            write_csv(regression_table(dict(zip(keys, fits, strict=True))).predictions(), rows_file)
        if map_file or contour_file:
            _draw(inputs, table.fits, map_file, contour_file)
    shown = table.summary() if len(fits) > 1 else fits[0].summary()
    entries = [{"weights": w, **one.to_dict()} for w, one in zip(specs, fits, strict=True)]
    for title, own in learned.items():
        shown += f"\n\n{title}: {own.brief}"
        entries[titles.index(title)]["learned"] = own.findings()
    return Answer(shown, {"fits": entries}, [out, predictions, plot, contours])


def _draw(
    inputs: Inputs, fits: dict[str, Fit], map_file: Path | None, contour_file: Path | None
) -> None:
    from ..plots import canvas, estimates, projection

    if map_file:
        page = projection.page_of(inputs.areas)
        width, height = canvas.map_size(page)
        panels = canvas.new_axes(len(fits), (width * len(fits), height), managed=False)
        for ax, (name, fitted) in zip(panels, fits.items(), strict=True):
            estimates.plot_errors(
                page, fitted, title=f"Errors of the {fitted.label} model: {name}", ax=ax
            )
        canvas.save_figure(panels[0], map_file)
    if contour_file:
        both = {
            name: fitted for name, fitted in fits.items() if fitted.model in ("sac", "gns")
        } or fits
        panels = canvas.new_axes(len(both), (5.8 * len(both), 5.2), managed=False)
        for ax, (name, fitted) in zip(panels, both.items(), strict=True):
            canvas.set_title(
                estimates.plot_likelihood(fitted, ax=ax),
                f"Log-likelihood below its maximum: {name}",
            )
        canvas.save_figure(panels[0], contour_file)


def _sweep(
    inputs: Inputs,
    formula: str,
    spec: Spec,
    thresholds: str,
    jobs: int,
    out: str | None,
    plot: str | None,
) -> Answer:
    from ..io.export import check_extension, write_csv
    from ..selection.thresholds import sweep_spec

    try:
        levels = [float(level) for level in thresholds.split(",")]
    except ValueError:
        raise InputError(
            f"--thresholds {thresholds} is not a list of numbers, such as 55,60,65."
        ) from None
    step("Fitting each threshold")
    weights = inputs.only_matrix("fit --thresholds")
    result = sweep_spec(formula, rows_of(inputs, spec), weights, spec, levels, jobs)
    with written(out, plot) as (table_file, plot_file):
        if table_file:
            check_extension(str(out), (".csv",))
            write_csv(result.table, table_file)
        if plot_file:
            from ..plots import canvas, estimates

            canvas.save_figure(estimates.plot_sweep(result, ax=canvas.detached()), plot_file)
    return Answer(result.summary(), result.to_dict(), [out, plot])


@command("compare", refused=INSTRUMENTS | {"method"})
def compare(
    given: AreaOptions,
    formula: Formula,
    options: WeightOptions,
    how: ModelOptions,
    redrawing: DrawOptions,
    model: Model = "lag",
    mix: Annotated[bool, Switch("Also find the best blend of the first two -w.")] = False,
    out: Annotated[
        Text, Option("FILE", "The ranking as csv, or the figure of --plot.", "-o")
    ] = None,
    plot: Annotated[Text, Option("FILE", "rho and the impacts under each -w.")] = None,
    profile: Annotated[Text, Option("FILE", "The profile likelihood of --mix.")] = None,
    jobs: Jobs = 1,
) -> Answer:
    """Rank weights by how well the data support them.

    Give two or more -w, or --flows alone for queen and w1 to w4. -w learned adds the weights of
    geow learn.

    \b
    Example:
      geow compare counties.zip 'log(income) ~ poverty' --data a.csv --flows flows.csv --mix
    """
    from ..io.export import check_extension, write_csv
    from ..selection.candidates import Candidates
    from ..selection.comparison import check_likelihood, rank

    inputs, spec = prepare(given, options, how, model, out)
    check_likelihood(spec)
    names = list(dict.fromkeys(options.weights or inputs.builder.default_specs()))
    result = rank(
        formula,
        rows_of(inputs, spec),
        Candidates.by_name(inputs.builder, names),
        spec,
        mix=mix or bool(profile),
        draws=redrawing.draws,
        seed=redrawing.seed,
        n_jobs=jobs,
    )
    if out and not plot and check_extension(out, (".csv", ".png", ".svg", ".pdf")) != ".csv":
        out, plot = None, out
    with written(out, plot, profile) as (table_file, plot_file, profile_file):
        if table_file:
            check_extension(str(out), (".csv",))
            write_csv(result.ranking, table_file)
        if plot_file or profile_file:
            from ..plots import canvas, estimates

            simulated = inputs.simulated_label(names)
            if plot_file:
                panels = estimates.plot_comparison(
                    result, ax=estimates.comparison_axes(result, managed=False)
                )
                canvas.save_figure(panels[0], plot_file, label=simulated)
            if profile_file:
                canvas.save_figure(
                    estimates.plot_mix(result, ax=canvas.detached()), profile_file, label=simulated
                )
    return Answer(result.summary(), result.to_dict(), [out, plot, profile])
