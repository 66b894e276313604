"""The options that mean the same in every command."""

from dataclasses import dataclass
from typing import Annotated

from ..core.choices import SEED
from .parameters import Argument, Option, Switch, Text, Texts

Var = Annotated[str, Option("COL", "The column to study.")]
VAR = Option("COL", "A column, or an expression such as 'b - a' or 'log(x)'. Repeatable.")
Vars = Annotated[list[str], VAR]
Population = Annotated[
    Texts, Option("COL", "--var counts events among these. One, or one for each --var.")
]
Statistic = Annotated[str, Option("moran|getis-ord", "Clusters, or Gi* hot spots.")]
Seed = Annotated[int, Option("N", "Seed for random draws.", least=0)]
Permutations = Annotated[int | None, Option("N", "A fixed number of permutations.")]
Alpha = Annotated[float, Option("LEVEL", "The level at which clusters are called.")]
Correction = Annotated[str, Option("fdr|none", "Correction for many tests.")]
PValue = Annotated[str, Option("two-sided|folded", "folded is GeoDa's one-tailed rule.")]
Jobs = Annotated[int, Option("N", "Worker processes; -1 for one on each core.")]
Model = Annotated[str, Option("M", "slx, lag, error, durbin, sdem, sac or gns.")]
Time = Annotated[Text, Option("COL", "Take each period of a long table in turn.")]
Per = Annotated[float | None, Option("N", "With --population, show events per N, such as 100000.")]
Scheme = Annotated[str, Option("NAME", "A mapclassify scheme, such as fisher_jenks.")]
Diverging = Annotated[bool | None, Switch("Part the colours at zero, as for a change.")]
Outline = Annotated[Text, Option("COL|LAYER", "Borders to draw in place of the states', or none.")]
Labels = Annotated[Text, Option("COL", "A column to write on the areas.")]


@dataclass(frozen=True)
class AreaOptions:
    areas: Annotated[
        str,
        Argument(metavar="AREAS", help="A layer, census:YEAR, or a table if every -w is a file."),
    ]
    id: Annotated[Text, Option("COL", "The id column, if not GEOID, FIPS or the like.")] = None
    state: Annotated[Text, Option("FL,GA", "Keep these states.")] = None
    where: Annotated[Text, Option("SQL", "Keep the rows that meet this condition.")] = None
    data: Annotated[Texts, Option("TABLE", "Attributes to join. Repeatable.")] = None
    data_id: Annotated[Text, Option("COL", "The id column of --data, or STATE,COUNTY.")] = None
    data_where: Annotated[Text, Option("SQL", "Keep the rows of --data that meet this.")] = None
    crosswalk: Annotated[Text, Option("[LABEL=]TABLE", "Old ids, new ids and optional shares.")] = (
        None
    )
    crs: Annotated[Text, Option("CRS", "For a layer without one: EPSG:4269, say, or planar.")] = (
        None
    )
    encoding: Annotated[Text, Option("NAME", "Code page of text that is not UTF-8.")] = None
    decimal: Annotated[Text, Option(".|,", "Decimal mark, where a table leaves it open.")] = None
    missing: Annotated[Texts, Option("A,B", "Marks or codes that mean no value, as in -999.")] = (
        None
    )
    header: Annotated[
        Texts, Option("[TABLE=]ROW", "The header's row, from 1; or rows, as 5-6; 0 for none.")
    ] = None
    sep: Annotated[
        Texts, Option("[TABLE=]C", "What separates cells: a character, tab, space or fixed.")
    ] = None
    no_recode: Annotated[bool, Switch("Leave retired county codes as they are.")] = False


@dataclass(frozen=True)
class WeightOptions:
    flows: Annotated[
        Texts,
        Option(
            "[LABEL=]TABLE", "Commuting flows, or acs:2020. Repeatable; those of one label add up."
        ),
    ] = None
    home: Annotated[Text, Option("COL", "The flows' home column, or STATE,COUNTY.")] = None
    work: Annotated[Text, Option("COL", "The flows' workplace column, or STATE,COUNTY.")] = None
    count: Annotated[Text, Option("COL", "The flows' count column, or a LODES segment.")] = None
    margin: Annotated[Text, Option("COL", "The flows' 90% margins of error, for --draws.")] = None
    rows: Annotated[Text, Option("home|work", "What the rows of a flow matrix are.")] = None
    flows_where: Annotated[Texts, Option("[LABEL=]SQL", "Keep the flows' rows that meet this.")] = (
        None
    )
    drop_workplace: Annotated[
        Texts, Option("[LABEL=]ID", "A code or name that is no place. Repeatable.")
    ] = None
    weights: Annotated[
        Texts,
        Option(
            "SPEC",
            "queen (default), rook, queen:2, knn:6, band:50km, idw, idw:100km, idw^2, kernel:50km, "
            "size:COL, w1 to w4, w1@LABEL, flows, similar:COL, block:COL, a file, or with a "
            "formula learned. Repeatable.",
            "-w",
        ),
    ] = None
    base: Annotated[str, Option("SPEC", "What w1 to w4, size: and similar: refine; or all.")] = (
        "queen"
    )
    transform: Annotated[str, Option("HOW", "row, none, spectral or minmax.")] = "row"
    snap: Annotated[Text, Option("LENGTH", "Close gaps between polygons, as in 10m.")] = None
    islands: Annotated[str, Option("HOW", "keep, drop or nearest.")] = "keep"
    points: Annotated[Text, Option("LAYER", "Measure distances from these, not centroids.")] = None
    fallback: Annotated[
        str, Option("HOW", "For an area that shares no workplace: base, zero or error.")
    ] = "base"
    vertices: Annotated[bool, Switch("Match vertices only, as GeoDa does.")] = False


@dataclass(frozen=True)
class ClusterOptions:
    statistic: Statistic = "moran"
    alpha: Alpha = 0.05
    correction: Correction = "fdr"
    p_value: PValue = "two-sided"
    permutations: Permutations = None
    seed: Seed = SEED
