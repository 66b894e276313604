"""Writing a report's files, all of them or none."""

import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from ..errors import collect_notes, note
from ..explore.global_tests import MoranResult, moran_table
from ..io.export import write_csv, write_results
from ..io.files import FilePath, staged
from ..io.weights_files import is_weights_file, write_matrix
from ..plots import canvas, links, maps
from ..plots.projection import Page, page_of
from ..results import Result
from ..weights.commuting import similarity_table
from ..weights.sample import SEED
from ..weights.specs import Builder, FlowTables
from .analysis import Analysis, Progress, analyse
from .settings import Settings


@dataclass(frozen=True, eq=False, repr=False)
class Report(Result):
    """Where a report was written, and its main results."""

    folder: Path
    files: list[str]
    morans: dict[str, MoranResult]
    simulated: bool

    def to_dict(self) -> dict[str, Any]:
        results = [{"weights": name, **result.to_dict()} for name, result in self.morans.items()]
        return {
            "folder": str(self.folder),
            "files": self.files,
            "simulated": self.simulated,
            "results": results,
        }

    def summary(self) -> str:
        variable = next(iter(self.morans.values())).variable
        flag = " (the commuting flows are simulated)" if self.simulated else ""
        return f"Wrote {len(self.files)} files to {self.folder}.\n\n{variable}{flag}\n{moran_table(self.morans)}"


def file_stems(specs: Sequence[str]) -> dict[str, str]:
    """A name for each spec that any file system takes, and that no other spec has."""
    stems: dict[str, str] = {}
    for spec in specs:
        stem = re.sub(r"[^\w@-]+", "_", Path(spec).name if is_weights_file(spec) else spec)[:60]
        while stem.casefold() in map(str.casefold, stems.values()):
            stem += "_"
        stems[spec] = stem
    return stems


def _write_tables(analysis: Analysis, folder: Path) -> None:
    builder, stems = analysis.builder, file_stems(list(analysis.matrices))
    spaced = any(len(str(name).split()) != 1 for name in builder.areas.index)
    if spaced:
        note("GAL and GWT cannot hold ids with spaces, so the weights were written as CSV.")
    for spec, matrix in analysis.matrices.items():
        binary = (builder.raw(spec).values.data == 1).all() and not builder.uses_flows(spec)
        name = stems[spec] + (".csv" if spaced else ".gal" if binary else ".gwt")
        write_matrix(builder.raw(spec) if name.endswith(".gal") else matrix, folder / name)
        write_results(
            analysis.clusters[spec].table, builder.areas, folder / f"lisa_{stems[spec]}.csv"
        )
    tests = [
        {"weights": spec, "n": result.n, "test": name, **asdict(getattr(result, name))}
        for spec, result in analysis.morans.items()
        for name in ("moran", "geary")
    ]
    write_csv(pd.DataFrame(tests), folder / "moran.csv", index=False)
    for label, found in builder.overlaps.items():
        suffix = f"@{file_stems([label])[label]}" if len(builder.tables) > 1 and label else ""
        write_csv(similarity_table(found), folder / f"similarity{suffix}.csv", index=False)


def _write_figures(analysis: Analysis, page: Page, folder: Path, progress: Progress) -> None:
    variable, specs = analysis.settings.variable, list(analysis.matrices)
    linked = next(filter(analysis.builder.uses_flows, specs), specs[0])
    title = f"Links under {analysis.label(linked)}"
    drawings: dict[str, Any] = {
        "choropleth": partial(maps.plot_choropleth, page, variable),
        "links": partial(links.plot_links, page, analysis.graphs[linked], title=title),
    }
    for spec, stem in file_stems(specs).items():
        result, title = analysis.clusters[spec], f"{variable} under {analysis.label(spec)}"
        drawings[f"lisa_{stem}"] = partial(
            maps.plot_lisa, page, result, title=f"Clusters of {title}"
        )
        drawings[f"scatter_{stem}"] = partial(maps.plot_scatter, page.areas, result, title=title)
    for done, (name, draw) in enumerate(drawings.items()):
        progress(f"Drawing {name}", done, len(drawings))
        size = maps.SCATTER_SIZE if name.startswith("scatter") else canvas.map_size(page)
        canvas.save_figure(
            draw(ax=canvas.new_axes(1, size, managed=False)[0]), folder / f"{name}.png"
        )


def write_folder(
    builder: Builder, specs: Sequence[str] | None, settings: Settings, out: Path, progress: Progress
) -> Report:
    with staged(out) as folder, collect_notes(relay=True):
        page = page_of(builder.areas)
        analysis = analyse(builder, specs, settings, progress)
        _write_tables(analysis, folder)
        _write_figures(analysis, page, folder, progress)
        files = sorted(file.name for file in folder.iterdir())
    simulated = any(table.simulated for table in builder.tables.values())
    return Report(out, files, analysis.morans, simulated)


def write_report(
    areas: gpd.GeoDataFrame,
    variable: str,
    out: FilePath,
    *,
    flows: FlowTables = None,
    weights: Sequence[str] | None = None,
    base: str = "queen",
    formula: str | None = None,
    model: str = "lag",
    seed: int = SEED,
) -> Report:
    """What ``geow report`` does: weights files, maps, tests and index.html, in the folder `out`.

    `weights` are specs; by default `base`, and w1 to w4 for each table of `flows`. A `formula`
    adds the `model` under each matrix, and their ranking.
    """
    settings = Settings(variable, seed=seed, formula=formula, model=model)
    specs = [weights] if isinstance(weights, str) else weights
    return write_folder(Builder(areas, flows, base), specs, settings, Path(out), lambda *_: None)
