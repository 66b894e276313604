"""The options that mean the same in every command."""

from dataclasses import dataclass
from typing import Annotated

from ..core.choices import SEED
from .parameters import Argument, Option


def text(name: str, value: str, help: str, short: str | None = None) -> Option:
    return Option(name, metavar=value, help=help, short=short)


Var = Annotated[str, text("--var", "COL", "The column to study.")]
VAR = text("--var", "COL", "A column, or an expression such as 'b - a' or 'log(x)'. Repeatable.")
Vars = Annotated[list[str], VAR]
Population = Annotated[
    list[str] | None,
    text("--population", "COL", "--var counts events among these. One, or one for each --var."),
]
Statistic = Annotated[str, text("--statistic", "moran|getis-ord", "Clusters, or Gi* hot spots.")]
Seed = Annotated[int, Option("--seed", least=0, metavar="N", help="Seed for random draws.")]
Permutations = Annotated[int | None, text("--permutations", "N", "A fixed number of permutations.")]
Alpha = Annotated[float, text("--alpha", "LEVEL", "The level at which clusters are called.")]
Correction = Annotated[str, text("--correction", "fdr|none", "Correction for many tests.")]
PValue = Annotated[str, text("--p-value", "two-sided|folded", "folded is GeoDa's one-tailed rule.")]
Jobs = Annotated[int, text("--jobs", "N", "Worker processes; -1 for one on each core.")]
Model = Annotated[str, text("--model", "M", "slx, lag, error, durbin, sdem, sac or gns.")]
Time = Annotated[str | None, text("--time", "COL", "Take each period of a long table in turn.")]
Per = Annotated[
    float | None, text("--per", "N", "With --population, show events per N, such as 100000.")
]
Scheme = Annotated[str, text("--scheme", "NAME", "A mapclassify scheme, such as fisher_jenks.")]
Diverging = Annotated[
    bool | None,
    Option("--diverging/--no-diverging", help="Part the colours at zero, as for a change."),
]
Outline = Annotated[
    str | None, text("--outline", "COL|LAYER", "Borders to draw in place of the states', or none.")
]
Labels = Annotated[str | None, text("--labels", "COL", "A column to write on the areas.")]


@dataclass(frozen=True)
class AreaOptions:
    areas: Annotated[
        str,
        Argument(metavar="AREAS", help="A layer, census:YEAR, or a table if every -w is a file."),
    ]
    id: Annotated[
        str | None, text("--id", "COL", "The id column, if not GEOID, FIPS or the like.")
    ] = None
    state: Annotated[str | None, text("--state", "FL,GA", "Keep these states.")] = None
    where: Annotated[
        str | None, text("--where", "SQL", "Keep the rows that meet this condition.")
    ] = None
    data: Annotated[
        list[str] | None, text("--data", "TABLE", "Attributes to join. Repeatable.")
    ] = None
    data_id: Annotated[
        str | None, text("--data-id", "COL", "The id column of --data, or STATE,COUNTY.")
    ] = None
    data_where: Annotated[
        str | None, text("--data-where", "SQL", "Keep the rows of --data that meet this.")
    ] = None
    crosswalk: Annotated[
        str | None, text("--crosswalk", "[LABEL=]TABLE", "Old ids, new ids and optional shares.")
    ] = None
    crs: Annotated[
        str | None, text("--crs", "CRS", "For a layer without one: EPSG:4269, say, or planar.")
    ] = None
    encoding: Annotated[
        str | None, text("--encoding", "NAME", "Code page of text that is not UTF-8.")
    ] = None
    decimal: Annotated[
        str | None, text("--decimal", ".|,", "Decimal mark, where a table leaves it open.")
    ] = None
    missing: Annotated[
        list[str] | None, text("--missing", "A,B", "Marks or codes that mean no value, as in -999.")
    ] = None
    header: Annotated[
        list[str] | None,
        text("--header", "[TABLE=]ROW", "The header's row, from 1; or rows, as 5-6; 0 for none."),
    ] = None
    sep: Annotated[
        list[str] | None,
        text("--sep", "[TABLE=]C", "What separates cells: a character, tab, space or fixed."),
    ] = None
    no_recode: Annotated[
        bool, Option("--no-recode", help="Leave retired county codes as they are.")
    ] = False


@dataclass(frozen=True)
class WeightOptions:
    flows: Annotated[
        list[str] | None,
        text(
            "--flows",
            "[LABEL=]TABLE",
            "Commuting flows, or acs:2020. Repeatable; those of one label add up.",
        ),
    ] = None
    home: Annotated[
        str | None, text("--home", "COL", "The flows' home column, or STATE,COUNTY.")
    ] = None
    work: Annotated[
        str | None, text("--work", "COL", "The flows' workplace column, or STATE,COUNTY.")
    ] = None
    count: Annotated[
        str | None, text("--count", "COL", "The flows' count column, or a LODES segment.")
    ] = None
    margin: Annotated[
        str | None, text("--margin", "COL", "The flows' 90% margins of error, for --draws.")
    ] = None
    rows: Annotated[
        str | None, text("--rows", "home|work", "What the rows of a flow matrix are.")
    ] = None
    flows_where: Annotated[
        list[str] | None,
        text("--flows-where", "[LABEL=]SQL", "Keep the flows' rows that meet this."),
    ] = None
    drop_workplace: Annotated[
        list[str] | None,
        text("--drop-workplace", "[LABEL=]ID", "A code or name that is no place. Repeatable."),
    ] = None
    weights: Annotated[
        list[str] | None,
        text(
            "--weights",
            "SPEC",
            "queen (default), rook, queen:2, knn:6, band:50km, idw, idw:100km, idw^2, kernel:50km, "
            "size:COL, w1 to w4, w1@LABEL, flows, similar:COL, block:COL, a file, or with a "
            "formula learned. Repeatable.",
            "-w",
        ),
    ] = None
    base: Annotated[
        str, text("--base", "SPEC", "What w1 to w4, size: and similar: refine; or all.")
    ] = "queen"
    transform: Annotated[str, text("--transform", "HOW", "row, none, spectral or minmax.")] = "row"
    snap: Annotated[
        str | None, text("--snap", "LENGTH", "Close gaps between polygons, as in 10m.")
    ] = None
    islands: Annotated[str, text("--islands", "HOW", "keep, drop or nearest.")] = "keep"
    points: Annotated[
        str | None, text("--points", "LAYER", "Measure distances from these, not centroids.")
    ] = None
    fallback: Annotated[
        str, text("--fallback", "HOW", "For an area that shares no workplace: base, zero or error.")
    ] = "base"
    vertices: Annotated[bool, Option("--vertices", help="Match vertices only, as GeoDa does.")] = (
        False
    )


@dataclass(frozen=True)
class ClusterOptions:
    statistic: Statistic = "moran"
    alpha: Alpha = 0.05
    correction: Correction = "fdr"
    p_value: PValue = "two-sided"
    permutations: Permutations = None
    seed: Seed = SEED
