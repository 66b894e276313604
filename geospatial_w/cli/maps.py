"""geow map."""

from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Annotated, Any

from ..core.progress import step
from ..errors import InputError, choose, collect_notes, note, only_new_notes
from .app import Answer, command
from .explore import clusters_of
from .options import (
    VAR,
    AreaOptions,
    ClusterOptions,
    Diverging,
    Labels,
    Outline,
    Per,
    Population,
    Scheme,
    Time,
    WeightOptions,
)
from .parameters import Argument, Option, Text, Texts

if TYPE_CHECKING:
    from .inputs import Inputs


@dataclass(frozen=True)
class Subjects:
    var: Annotated[Texts, VAR] = None
    population: Population = None
    time: Time = None
    area: Annotated[Text, Option("ID", "For links: this area's neighbours under each -w.")] = None


@dataclass(frozen=True)
class Shades:
    per: Per = None
    scheme: Scheme = "quantiles"
    classes: Annotated[
        int | None, Option("N", "The number of classes: 5, or 3 a side if bivariate.")
    ] = None
    breaks: Annotated[
        Text, Option("5,10,20", "Your own class bounds; '5,10;1,2' if bivariate.")
    ] = None
    categories: Annotated[Text, Option("A,B,C", "A column's categories, from low to high.")] = None
    diverging: Diverging = None
    cmap: Annotated[
        Text, Option("COLOURS", "A matplotlib colour map, 'gold,red', or 'low=gold,high=red'.")
    ] = None


@dataclass(frozen=True)
class Dress:
    outline: Outline = None
    labels: Labels = None
    title: Annotated[Text, Option("TEXT", "The figure's title.")] = None
    size: Annotated[Text, Option("WxH", "The figure's size or width: 7x4.5 (inches), 180mm.")] = (
        None
    )
    dpi: Annotated[int, Option("N", "A PNG's pixels to the inch.")] = 300


_TABLES = (".csv", ".gpkg", ".geojson", ".shp", ".parquet")
# Of the options that would change what a map says, those that each kind takes.
_TAKES = {
    "choropleth": {"population", "time", "per", "breaks", "categories", "diverging", "outline"},
    "bivariate": {"population", "per", "breaks", "outline"},
    "lisa": {"population", "time", "statistic", "outline"},
    "agreement": {"population", "statistic", "outline"},
    "scatter": {"population", "time", "statistic"},
    "links": {"outline"},
}

# Options that the other kinds accept, and pass over with a note.
_ONLY_FOR = {
    "scheme": ("choropleth", "bivariate"),
    "classes": ("choropleth", "bivariate"),
    "cmap": ("choropleth", "bivariate"),
    "area": ("links",),
}


@command("map")
def draw(
    kind: Annotated[str, Argument(metavar="KIND", help=f"{', '.join(_TAKES)}.")],
    given: AreaOptions,
    out: Annotated[str, Option("FILE", "png, svg or pdf; gpkg for QGIS.", "-o")],
    options: WeightOptions,
    subjects: Subjects,
    shades: Shades,
    dress: Dress,
    rule: ClusterOptions,
) -> Answer:
    """Draw a map of values, clusters or links, or a Moran scatter plot.

    Several --var, or the periods of --time, give small multiples with one legend.

    \b
    Examples:
      geow map choropleth counties.zip --data jobs.csv --var 'rate_2018 - rate_2009' -o change.pdf
      geow map lisa counties.zip --data deaths.csv --var deaths --population people -o clusters.pdf
      geow map bivariate counties.zip --data d.csv --var poverty --var age --size 180mm -o both.svg
      geow map links counties.zip --flows flows.csv --area 12095 -w queen -w w1 -o orange.png
    """
    from ..io.export import check_extension
    from ..plots import canvas
    from ..plots.parts.sizes import in_inches
    from .inputs import Inputs

    choose("KIND", kind, _TAKES)
    _check_variables(kind, subjects.var or [])
    _check_options(kind, [subjects, shades, dress, rule])
    if dress.size is not None:
        in_inches(dress.size)
    inputs = Inputs(given, options, subjects.time)
    with canvas.offscreen():
        if kind == "agreement":
            return _agreement(inputs, out, subjects, rule, dress)
        check_extension(out, canvas.FIGURES if kind in ("scatter", "links") else canvas.MAPS)
        inputs.protect(out)
        if kind == "links":
            ax = _links(inputs, subjects.area, dress)
        elif kind in ("lisa", "scatter"):
            ax = _clusters(inputs, kind, subjects, rule, dress)
        else:
            ax = _shaded(inputs, kind, subjects, shades, dress)
    step("Drawing")
    canvas.save_figure(ax, out, dpi=dress.dpi)
    return Answer("", files=[out])


def _check_variables(kind: str, variables: list[str]) -> None:
    if kind == "bivariate" and len(variables) != 2:
        raise InputError("geow map bivariate needs two variables. Give --var twice.")
    if kind == "links" and len(variables) > 1:
        raise InputError("geow map links draws the weights, and no variable. Leave out --var.")
    if kind == "agreement" and len(variables) > 1:
        raise InputError("geow map agreement takes one --var. Run it for each.")
    if kind != "links" and not variables:
        raise InputError(f"geow map {kind} needs a column. Name it with --var.")


def _check_options(kind: str, groups: list[Any]) -> None:
    for group in groups:
        for option in fields(group):
            if getattr(group, option.name) == option.default:
                continue
            if kind not in _ONLY_FOR.get(option.name, _TAKES):
                note(f"--{option.name} has no effect on geow map {kind}.")
            kinds = [name for name, takes in _TAKES.items() if option.name in takes]
            if kinds and kind not in kinds:
                raise InputError(
                    f"geow map {kind} takes no --{option.name}, which is for {', '.join(kinds)}."
                )


def _keywords(inputs: "Inputs", dress: Dress, title: str | None = None) -> dict[str, Any]:
    """Those that every map's function takes. `title` is the default one."""
    return {
        "outline": inputs.outline(dress.outline),
        "labels": dress.labels,
        "title": title if dress.title is None else dress.title,
        "size": dress.size,
    }


def _shaded(inputs: "Inputs", kind: str, subjects: Subjects, shades: Shades, dress: Dress) -> Any:
    from ..plots.bivariate import plot_bivariate
    from ..plots.maps import plot_choropleth

    variables = subjects.var or []
    stated = {name: value for name, value in vars(shades).items() if value is not None}
    keywords = {"population": subjects.population, **stated, **_keywords(inputs, dress)}
    rows = inputs.rows_with_lags(variables)
    if kind == "bivariate":
        if shades.cmap is not None:
            raise InputError("geow map bivariate has colours of its own. Leave out --cmap.")
        return plot_bivariate(rows, *variables, **keywords)
    areas, data = (rows, None) if subjects.time is None else (inputs.areas, rows)
    return plot_choropleth(areas, variables, data=data, time=subjects.time, **keywords)


def _under(inputs: "Inputs") -> str:
    from ..io.weights.formats import short_name

    return f"under {short_name(inputs.specs[0])}{inputs.simulated_label(inputs.specs)}"


def _clusters(
    inputs: "Inputs", kind: str, subjects: Subjects, rule: ClusterOptions, dress: Dress
) -> Any:
    from ..plots.maps import lisa_title, plot_lisa
    from ..plots.scatter import plot_scatter

    matrix = inputs.only_matrix("map")
    step("Permuting")
    results = clusters_of(inputs, subjects.var or [], subjects.population, matrix, rule)
    if kind == "lisa":
        title = f"{lisa_title(list(results.values()))} {_under(inputs)}"
        return plot_lisa(inputs.areas, results, **_keywords(inputs, dress, title))
    first = next(iter(results.values()))
    subject = first.heading if len(results) == 1 else "Moran scatter plots"
    title = f"{subject} {_under(inputs)}" if dress.title is None else dress.title
    return plot_scatter(inputs.areas, results, labels=dress.labels, title=title, size=dress.size)


def _links(inputs: "Inputs", area: str | None, dress: Dress) -> Any:
    from ..plots.links import plot_links, plot_neighbours

    if area is None:
        graph = inputs.only_matrix("map links, without --area,").to_graph()
        return plot_links(
            inputs.areas, graph, **_keywords(inputs, dress, f"Links {_under(inputs)}")
        )
    specs = inputs.specs if inputs.options.weights else inputs.builder.default_specs()[:2]
    graphs = {
        spec + inputs.simulated_label([spec]): graph for spec, graph in inputs.graphs(specs).items()
    }
    return plot_neighbours(inputs.areas, area, graphs, **_keywords(inputs, dress))


def _agreement(
    inputs: "Inputs", out: str, subjects: Subjects, rule: ClusterOptions, dress: Dress
) -> Answer:
    from ..io.export import check_extension
    from ..plots import canvas
    from ..plots.agreement import agreement_title, plot_agreement
    from ..study.agreement import agreement
    from ..study.export import write_results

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
            tested = clusters_of(inputs, subjects.var or [], subjects.population, graph, rule)
        (results[spec],) = tested.values()
    with only_new_notes():
        result = replace(agreement(results), notes=())
    if is_table:
        write_results(result, out, areas=inputs.areas)
    else:
        keywords = _keywords(inputs, dress, agreement_title(result) + inputs.simulated_label(specs))
        canvas.save_figure(plot_agreement(inputs.areas, result, **keywords), out, dpi=dress.dpi)
    return Answer(result.summary(), result.to_dict, [out])
