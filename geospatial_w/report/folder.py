"""Writing a report's files, all of them or none."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import geopandas as gpd
import pandas as pd

from ..core.arguments import gathered
from ..core.choices import SEED, Correction, Fallback, Islands, PValue, Statistic, Transform
from ..core.matrix import Weights
from ..core.parallel import blas_threads
from ..core.second_process import SecondProcess
from ..errors import InputError, collect_notes, counted, few, note, only_new_notes
from ..explore.subjects import as_list
from ..geometry.space import Length
from ..io.files import FilePath, tracking_inputs
from ..io.flows.columns import with_flow_columns
from ..io.writing import staged, staged_files
from ..models.spec import Effects, Intervals, Method, Model, Spec, Terms
from ..plots.classes import Colours
from ..plots.parts.outlines import Outline, are_own_borders
from ..plots.parts.sizes import Size
from ..plots.projection import page_of
from ..study.analysis import analyse, subjects_on, with_lagged_variables
from ..study.attribution import without_repeats
from ..study.settings import Provenance, Settings, python_call
from ..weights.builder import Builder, FlowTables
from .figures import FigureQueue
from .files import of_earlier_reports, write_tables_and_weights
from .findings import all_findings
from .map_set import MapSet, MapStyle
from .page import page_content, write_page
from .pictures import prepared_shapes
from .result import Report

_MANY_AREAS = 20_000  # the page of a larger map needs the memory that the second process holds


def write_folder(
    builder: Builder,
    specs: Sequence[str] | None,
    settings: Settings,
    style: MapStyle,
    *,
    out: Path,
    provenance: Provenance,
    second: SecondProcess,
) -> Report:
    # BLAS would share each product with the core that the second process is using, and wait for it.
    with staged(out) as folder, second, blas_threads(1), collect_notes() as notes:
        areas, mapped = with_lagged_variables(builder, specs, settings)
        subjects = subjects_on(areas, mapped)
        page = page_of(areas)
        second.share(page)
        borders = style.outline if are_own_borders(style.outline, page.areas) else False
        shapes = second.submit(partial(prepared_shapes, outline=borders))
        map_set = MapSet.of(page, subjects, style)
        queue = FigureQueue(map_set, folder, second)
        analysis = analyse(builder, specs, subjects, settings, queue.begin)
        page.kept.update(shapes.result())
        with only_new_notes():  # drawing a result repeats its notes
            queue.begin_estimates(analysis)
            write_tables_and_weights(analysis, folder)
            if len(page.ids) > _MANY_AREAS:
                queue.finish()
                second.stop()
            findings = all_findings(analysis)
            content = page_content(analysis, map_set, findings)
            pictures = queue.finish()
        labels = [*analysis.matrices, *analysis.fits, *analysis.patterns]
        all_notes = tuple(without_repeats([*provenance.notes, *notes], labels))
        write_page(content, pictures, analysis, provenance, all_notes, folder / "index.html")
        files = [file.name for file in staged_files(folder)]
    if leftovers := of_earlier_reports(out, files):
        all_notes += (
            f"{out} also holds {counted(len(leftovers), 'file')} of an earlier report, which may "
            f"be of other data: {few(leftovers)}. Delete them, or choose a new folder.",
        )
    for text in all_notes:
        if text not in provenance.notes:
            note(text)
    return Report(
        folder=out,
        files=files,
        patterns=analysis.patterns,
        findings=findings,
        comparison=analysis.main_comparison,
        table=analysis.table,
        descriptives=analysis.descriptives,
        simulated=analysis.simulated,
        notes=all_notes,
    )


def write_report(
    areas: gpd.GeoDataFrame,
    variable: str | Sequence[str],
    out: FilePath,
    *,
    population: str | Sequence[str] | None = None,
    data: pd.DataFrame | None = None,
    time: str | None = None,
    flows: FlowTables = None,
    weights: str | Sequence[str] | Mapping[str, Weights | str] | None = None,
    base: str = "queen",
    transform: Transform = "row",
    snap: Length | None = None,
    islands: Islands = "keep",
    points: gpd.GeoDataFrame | None = None,
    fallback: Fallback = "base",
    vertices: bool = False,
    formula: str | None = None,
    model: Model | None = None,
    method: Method = "ml",
    lag_intercept: bool | None = None,
    effects: Effects | None = None,
    balance: bool = False,
    lee_yu: bool = False,
    robust: bool = False,
    endog: Terms | None = None,
    instruments: Terms | None = None,
    cluster: str | None = None,
    conley: str | float | None = None,
    case_weights: str | None = None,
    dynamic: bool = False,
    bias_correction: bool = True,
    test: str | Sequence[str] | None = None,
    intervals: Intervals = "simulated",
    statistic: Statistic = "moran",
    alpha: float = 0.05,
    correction: Correction = "fdr",
    p_value: PValue = "two-sided",
    permutations: int | None = None,
    seed: int = SEED,
    per: float | None = None,
    scheme: str = "quantiles",
    classes: int = 5,
    breaks: str | Sequence[float] | None = None,
    diverging: bool | None = None,
    cmap: Colours | None = None,
    outline: Outline = True,
    labels: str | None = None,
    title: str | None = None,
    size: Size | None = None,
    dpi: int = 200,
    n_jobs: int | None = None,
) -> Report:
    """What ``geow report`` does: weights files, maps, tests and index.html, in one folder.

    Parameters
    ----------
    areas
        The polygons, with their columns.
    variable
        A column, or an expression such as ``"log(income)"``, or a list of these. With `flows` the
        columns of `Flows.by_area` may be used too.
    out
        The folder. Its files are written all together or not at all.
    population
        Those at risk, where `variable` counts events: one column, or one for each variable.
        Maps and tests are then of empirical-Bayes rates.
    data, time
        A table with a row for each area and period, and its column of periods. It then holds the
        variables; each period is tested and mapped, and `formula` is fitted as a panel.
    flows
        One table of flows, or several under labels.
    weights
        Specs as `build_weights` takes them, or graphs of your own by name, as in
        ``{"mine": graph, "nearest": "knn:6"}``. By default `base`, and w1 to w4 for each table;
        `formula` is then fitted under learned weights too.
    base, transform, snap, islands, points, fallback, vertices
        As in `build_weights`.
    formula
        Adds the model under each matrix, and ranks the weights by it.
    model
        As in `fit`. By default it is lag, or durbin if the lag model fails its check against that.
    method, lag_intercept, effects, balance, lee_yu, endog, instruments
        As in `fit`.
    robust, cluster, conley, intervals, test
        The standard errors, intervals and Wald tests, as in `fit`.
    case_weights, dynamic, bias_correction
        As in `fit`. The weights are then not ranked by the formula.
    statistic, alpha, correction, p_value, permutations, seed
        As in `lisa`.
    per, scheme, classes, breaks, diverging, cmap
        As in `plot_choropleth`, for the maps of values. Periods share one set of classes, and so
        do variables that have stated `breaks` or like ranges.
    outline, labels, size
        As in `plot_choropleth`, for every map.
    title
        The page's heading; by default, the variables.
    dpi
        The figures' pixels to the inch.
    n_jobs
        Worker processes for the models; -1 for one on each core.

    Returns
    -------
    Report
        The names of the files that were written, the findings, and the results behind them.
    """
    arguments = dict(locals())
    specs = _names_of(weights)
    given = dict(weights) if isinstance(weights, Mapping) else {}
    builder = gathered(Builder, arguments, given=given)
    spec = Spec.of(model or "lag", arguments)
    settings = gathered(
        Settings, arguments, variables=as_list(variable), spec=spec, model_is_default=model is None
    )
    style = gathered(MapStyle, arguments)
    provenance = Provenance(
        command=python_call(builder, specs, settings, style),
        notes=[text for table in builder.tables.values() for text in table.notes],
    )
    with tracking_inputs(areas, points), collect_notes(relay=True) as notes:
        builder = replace(builder, areas=with_flow_columns(areas, builder.tables))
        provenance = replace(provenance, notes=[*provenance.notes, *notes])
        return write_folder(
            builder,
            specs,
            settings,
            style,
            out=Path(out),
            provenance=provenance,
            second=SecondProcess(),
        )


def _names_of(weights: object) -> list[str]:
    if weights is None:
        return []
    if isinstance(weights, str):
        return [weights]
    names = list(weights) if isinstance(weights, Iterable) else [weights]
    if not all(isinstance(name, str) for name in names):
        raise InputError('write_report takes specs, or graphs by name, as in {"queen": graph}.')
    return list(map(str, names))
