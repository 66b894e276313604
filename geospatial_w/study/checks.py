"""What is wrong with a layer and its flows, and what mends it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csgraph

from ..census.fips import explain_mismatch
from ..core.alignment.ids import area_index
from ..core.alignment.rows import Roster, positions
from ..core.flows import Flows
from ..core.matrix import Matrix
from ..core.origin import Origin
from ..core.results import Result, keeps_notes
from ..errors import InputError, collect_notes, counted, few
from ..geometry.gaps import gaps, pairs_within
from ..geometry.space import METRES_PER_DEGREE, Length, in_degrees, length_text, true_to_scale
from ..geometry.validity import repaired
from ..io.flows.match import flows_for
from ..spelling import spelled
from ..weights.contiguity import contiguity_matrix, polygons_of
from ..weights.islands import named

FEW_COMMUTERS = 100  # with fewer, a share of commuters has a standard error of up to 5 points
_NEAR_MISS = 0.005  # of the side of a square of the median area
_SLIVER = 1e-6  # of the smaller polygon's area


@dataclass(frozen=True)
class Finding:
    """One problem that `check_areas` found.

    Attributes
    ----------
    kind : str
        A short name for the problem. Those of the shapes are ``"no CRS"``, ``"empty"``,
        ``"invalid"``, ``"duplicate"`` and ``"overlap"``. Those of contiguity are ``"near miss"``,
        ``"island"`` and ``"components"``. Those of flows are ``"no flows"``, ``"unmatched flows"``
        and ``"few commuters"``. Those of attribute tables are ``"no data"``, ``"unmatched data"``
        and ``"duplicate ids"``.
    problem : str
        A sentence that describes the problem, and names the first few areas that have it.
    remedy : str
        What to do about it.
    ids : tuple of str
        All the ids concerned. For the two unmatched kinds, these are ids of the table that the
        layer lacks. It is empty if the problem is of the whole layer.
    """

    kind: str
    problem: str
    remedy: str
    ids: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "remedy", spelled(self.remedy))


@dataclass(frozen=True, repr=False)
class CheckResult(Result):
    """The problems of a layer and its tables, as `check_areas` returns them.

    Attributes
    ----------
    n : int
        The number of areas that were checked.
    findings : tuple of Finding
        The problems, or an empty tuple if there are none. Each has a ``kind`` such as ``"island"``,
        a ``problem`` and a ``remedy`` in words, and the ``ids`` concerned.
    workers_kept : dict of str to float
        For each flow table, by the name of its file, the share of its workers who live in the
        areas, from 0 to 1.
    """

    n: int
    findings: tuple[Finding, ...]
    workers_kept: dict[str, float]
    _roster: Roster = field(kw_only=True, compare=False)

    def flagged(self, areas: pd.DataFrame, kind: str) -> np.ndarray:
        """Mark the areas that have one kind of problem.

        Parameters
        ----------
        areas
            The areas that were checked, or some of them, in any order.
        kind
            The kind of finding, such as ``"island"``.

        Returns
        -------
        numpy.ndarray
            A boolean for each row of `areas`, which is true if a finding of that kind names it.
        """
        ids = [name for finding in self.findings if finding.kind == kind for name in finding.ids]
        places = positions(areas, self._roster)
        return np.asarray(self._roster.ids.astype(str).isin(ids)[places] & (places >= 0))

    def _data(self) -> dict[str, Any]:
        findings = [asdict(finding) for finding in self.findings]
        return {"n": self.n, "findings": findings, "workers_kept": self.workers_kept}

    def _text(self) -> str:
        lines = [
            f"{counted(self.n, 'area')}: "
            f"{counted(len(self.findings), 'finding') if self.findings else 'nothing wrong found'}."
        ]
        lines += [
            f"{source}: {share:.1%} of its workers live in these areas."
            for source, share in self.workers_kept.items()
        ]
        for finding in self.findings:
            lines.append(f"\n{finding.kind}: {finding.problem}")
            if finding.remedy:
                lines.append(f"  Remedy: {finding.remedy}")
        return "\n".join(lines)


def _about(
    areas: pd.DataFrame, kind: str, places: Iterable[int], problem: str, remedy: str
) -> Iterator[Finding]:
    if len(ids := area_index(areas)[sorted(set(places))]):
        text = f"{counted(len(ids), 'area')} {problem}: {few(named(areas, ids), 10)}."
        yield Finding(kind, text, remedy, tuple(map(str, ids)))


def _shapes(areas: gpd.GeoDataFrame, shapes: np.ndarray) -> Iterator[Finding]:
    if areas.crs is None:
        yield Finding(
            "no CRS",
            "The layer does not say what its coordinates mean.",
            "Pass --crs EPSG:4269, say, or --crs planar. Contiguity needs neither.",
        )
    empty = shapely.is_missing(shapes)
    yield from _about(
        areas,
        "empty",
        np.flatnonzero(empty),
        "without a polygon",
        "Leave them out with --where or --islands drop.",
    )
    invalid = np.flatnonzero(~empty & ~shapely.is_valid(shapes))
    reasons = {reason.split("[")[0].lower() for reason in shapely.is_valid_reason(shapes[invalid])}
    yield from _about(
        areas,
        "invalid",
        invalid,
        f"with an invalid polygon ({few(sorted(reasons))})",
        "Contiguity repairs a copy; mend the file with make_valid.",
    )
    shapes = repaired(shapes, invalid)
    first, second = shapely.STRtree(shapes).query(shapes, "intersects")
    pairs = np.array([first, second])[:, first < second]
    pairs = pairs[:, ~shapely.touches(*shapes[pairs])]
    common = shapely.area(shapely.intersection(*shapes[pairs]))
    sizes = shapely.area(shapes)[pairs]
    same = common >= (1 - _SLIVER) * sizes.max(axis=0)
    yield from _about(
        areas,
        "duplicate",
        pairs[:, same].flat,
        "with the same polygon as another",
        "Keep one of each with --where.",
    )
    overlapping = ~same & (common > _SLIVER * sizes.min(axis=0))
    worst = (common / sizes.min(axis=0))[overlapping].max(initial=0)
    yield from _about(
        areas,
        "overlap",
        pairs[:, overlapping].flat,
        f"overlapping another, by up to {100 * worst:.2g}% of the smaller",
        "They count as neighbours, which is right for slivers. If one lies inside another, leave "
        "it out with --where.",
    )


def _links(areas: gpd.GeoDataFrame, matrix: Matrix) -> Iterator[Finding]:
    try:
        scaled = true_to_scale(areas)
        flag = "--snap"
    except InputError:
        scaled = gpd.GeoDataFrame(geometry=areas.geometry)
        flag = "--crs planar --snap"
    side = float(np.sqrt(np.nanmedian(shapely.area(scaled.geometry.array)))) * (
        METRES_PER_DEGREE if in_degrees(scaled) else 1
    )
    rows, columns, _ = matrix.links()
    near = np.array(
        np.divmod(
            pairs_within(
                scaled, _NEAR_MISS * side, rows.astype(np.int64) * len(areas) + columns, False
            ),
            len(areas),
        )
    )
    # Where a third area fills the gap, the two simply do not meet.
    shapes = np.asarray(scaled.geometry.array)
    middles = shapely.centroid(shapely.shortest_line(*shapes[near]))
    near = np.delete(
        near,
        shapely.STRtree(shapes).query(
            middles, "dwithin", 1e-6 * np.sqrt(np.nanmedian(shapely.area(shapes)))
        )[0],
        axis=1,
    )
    if near.size:
        snap = length_text(1.01 * gaps(scaled, *near).max(), scaled)
        problem = f"in {counted(near.shape[1], 'pair')} that nearly touch"
        yield from _about(
            areas,
            "near miss",
            near.flat,
            problem,
            f"{flag} {snap} closes the gaps, unless they are real, as over water.",
        )
    lone = matrix.neighbour_counts == 0
    remedy = matrix.origin.island_hint or "Keep them, or pass --islands nearest or --islands drop."
    yield from _about(
        areas,
        "island",
        np.flatnonzero(lone & ~shapely.is_missing(polygons_of(areas))),
        "without a neighbour",
        remedy,
    )
    labels = csgraph.connected_components(matrix.values, directed=False)[1]
    sizes = np.bincount(labels)
    problem = f"cut off from the largest of {(sizes > 1).sum():,} connected groups"
    remedy = (
        "No effect passes between the groups. Keep one with --state or --where, or link "
        "them with -w knn:6."
    )
    yield from _about(
        areas, "components", np.flatnonzero(~lone & (labels != sizes.argmax())), problem, remedy
    )


def _flows(areas: gpd.GeoDataFrame, flows: Flows) -> Iterator[Finding]:
    counts = flows_for(flows, areas).by_area()
    source = flows.source
    silent = (counts["workers"] == 0).to_numpy()
    cause = explain_mismatch(
        [*flows.unmatched, *map(str, counts.index[~silent])], map(str, counts.index)
    )
    remedy = cause or "Check --id, or map old ids to new ones with --crosswalk."
    yield from _about(areas, "no flows", np.flatnonzero(silent), f"that {source} lacks", remedy)
    if flows.unmatched:
        problem = (
            f"{source} has {counted(len(flows.unmatched), 'home')} that the layer lacks: "
            f"{few(flows.unmatched, 10)}."
        )
        yield Finding(
            "unmatched flows",
            problem,
            f"None, if the layer is meant as a part of the table. Else: {remedy}",
            flows.unmatched,
        )
    yield from _about(
        areas,
        "few commuters",
        np.flatnonzero(~silent & (counts["commuters"] < FEW_COMMUTERS)),
        f"with under {FEW_COMMUTERS} commuters in {source}, too few for a stable similarity",
        "See whether -w queen changes the result, or merge them with --crosswalk.",
    )


def _table(areas: pd.DataFrame, table: pd.DataFrame) -> Iterator[Finding]:
    origin = Origin.of(table)
    roster = Roster.of(areas, "areas")
    places = positions(table, roster)
    remedy = origin.mismatch_cause or "Check --id and --data-id, or see --crosswalk."

    def about(kind: str, ids: Sequence[object], problem: str, remedy: str) -> Iterator[Finding]:
        if len(ids):
            text = f"{origin.source or 'The table'}: {counted(len(ids), 'id')} {problem}"
            yield Finding(kind, f"{text}: {few(ids, 10)}.", remedy, tuple(map(str, ids)))

    rows_each = np.bincount(places[places >= 0], minlength=len(areas))
    lacking = roster.ids[rows_each == 0].sort_values()
    yield from about("no data", lacking, "of the layer without a row", remedy)
    yield from about(
        "unmatched data",
        [*origin.unmatched, *table.index[places < 0].unique()],
        "that the layer lacks",
        f"None for totals and other regions. Else: {remedy}",
    )
    yield from about(
        "duplicate ids",
        roster.ids[rows_each > 1],
        "on several rows",
        "Keep one row each, or fit with --time or --grouped.",
    )


@keeps_notes
def check_areas(
    areas: gpd.GeoDataFrame,
    *flows: Flows,
    data: pd.DataFrame | Sequence[pd.DataFrame] = (),
    snap: Length | None = None,
) -> CheckResult:
    """Say what is wrong with a layer, its flows and its tables, and what mends it.

    It looks for broken, duplicate and overlapping polygons, near misses, islands, components, a
    missing CRS, ids that the layer and a table do not share, and areas with few commuters.

    Parameters
    ----------
    areas
        The polygons.
    flows
        Any number of tables from `read_flows`.
    data
        One attribute table or several, as `read_table` gives them.
    snap
        Look at the layer as it is once gaps up to this length, such as ``"10m"``, are closed.

    Returns
    -------
    CheckResult
        Its ``findings`` hold each problem with its remedy and the ids concerned, and are empty if
        nothing is wrong. Islands and components are judged by queen contiguity. The layer and the
        tables are not changed.

    See Also
    --------
    plot_findings : Mark the problems on a map.

    Examples
    --------
    >>> import geospatial_w as gw
    >>> counties, _ = gw.load_sample()
    >>> [finding.kind for finding in check_areas(counties.loc[["13001", "13121"]]).findings]
    ['island']
    """
    with collect_notes():  # the findings say the same, at more length
        matrix = contiguity_matrix(areas, "queen", 1, snap, "keep", False)
    findings = [*_shapes(areas, polygons_of(areas)), *_links(areas, matrix)]
    findings += [finding for table in flows for finding in _flows(areas, table)]
    for table in [data] if isinstance(data, pd.DataFrame) else data:
        findings += _table(areas, table)
    kept = {t.source: flows_for(t, areas).workers / (t.workers + t.workers_left_out) for t in flows}
    return CheckResult(len(areas), tuple(findings), kept, _roster=Roster.of(areas, "check"))
