"""geow learn."""

from dataclasses import asdict
from typing import Annotated

from ..errors import InputError
from .app import Answer, command, written
from .model_options import DrawOptions, Formula, ModelOptions
from .models import INSTRUMENTS, prepare
from .options import AreaOptions, Jobs, WeightOptions
from .parameters import Option, Text, Texts

_FOR_FIT = {"method", "regime", "grouped", "conley", "case_weights", "dynamic", "bias_correction"}


@command("learn", refused=INSTRUMENTS | _FOR_FIT)
def learn(
    given: AreaOptions,
    formula: Formula,
    options: WeightOptions,
    how: ModelOptions,
    redrawing: DrawOptions,
    model: Annotated[
        str, Option("M", "lag, error, durbin or sdem; also slx, sac and gns.")
    ] = "lag",
    traits: Annotated[
        Texts,
        Option(
            "A,B",
            "similarity (default), commuters, exchange, border, distance, same:COL or size:COL.",
        ),
    ] = None,
    regions: Annotated[
        Text, Option("N|COL", "The regions to hold out: how many, or a column.")
    ] = None,
    out: Annotated[
        Text, Option("FILE", "The learned weights, in any weights format.", "-o")
    ] = None,
    layout: Annotated[
        str, Option("pairs|matrix", "How csv and xlsx files hold weights.")
    ] = "pairs",
    plot: Annotated[Text, Option("FILE", "The profile likelihood of each exponent.")] = None,
    jobs: Jobs = 1,
) -> Answer:
    """Learn from the data how much commuting matters.

    Each link of the base graph, which -w or --base names, is weighted by its traits, each raised to
    an exponent that is estimated with the model. 0 is the base graph, and 1 is all but w1.

    \b
    Example:
      geow learn counties.zip 'log(income) ~ poverty' --data a.csv --flows flows.csv -o learned.gwt
    """
    from ..core.matrix import Matrix
    from ..io.weights.formats import write_matrix
    from ..selection.learning.estimation import check_spec
    from ..selection.learning.learner import Checks, learn_on

    inputs, spec = prepare(given, options, how, model, out, plot)
    if len(inputs.specs) > 1:
        raise InputError("geow learn takes one -w, the base graph. Run it for each.")
    check_spec(spec)
    result = learn_on(
        inputs.builder,
        inputs.specs[0] if options.weights else options.base,
        ",".join(traits or ["similarity"]),
        formula,
        inputs.rows,
        spec,
        Checks(regions=regions, n_jobs=jobs, **asdict(redrawing)),
    )
    with written(plot) as (plot_file,):
        if plot_file:
            from ..plots import canvas, learning

            panels = learning.profile_axes(result, managed=False)
            canvas.save_figure(learning.plot_exponents(result, ax=panels)[0], plot_file)
        if out:
            write_matrix(Matrix.of(result.weights), out, layout)
    return Answer(result.summary(), result.to_dict(), [out, plot])
