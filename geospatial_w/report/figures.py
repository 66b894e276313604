"""The figures that are written beside the page. Several subjects give small multiples."""

from functools import partial
from pathlib import Path

from ..core.progress import step
from ..core.second_process import SecondProcess, Task
from ..plots import canvas, estimates, links, maps
from ..plots.bivariate import plot_bivariate
from ..study.analysis import Analysis
from .files import file_stems, suffixes
from .map_set import MapSet
from .pictures import Figure, Picture, draw_agreement, draw_scatter, saved, saved_estimates


class FigureQueue:
    """Each figure is drawn as soon as its numbers are there, if there is a second process."""

    def __init__(self, map_set: MapSet, folder: Path, second: SecondProcess) -> None:
        self.map_set = map_set
        self.folder = folder
        self.second = second
        self.tasks: list[Task] = []
        self._begin(_choropleths(map_set))

    def begin(self, analysis: Analysis) -> None:
        """Called once with the matrices alone, and again with their tests."""
        if not analysis.patterns:
            self._begin([_links(analysis, self.map_set)])
            return
        figures = [*_bivariate(analysis, self.map_set), *_of_clusters(analysis, self.map_set)]
        # The quickest go last, so that neither process waits long for the other.
        self._begin(sorted(figures, key=lambda figure: figure.kind == "scatter"))

    def _begin(self, figures: list[Figure]) -> None:
        dpi = self.map_set.style.dpi
        self.tasks += [self.second.submit(partial(saved, f, self.folder, dpi)) for f in figures]

    def begin_estimates(self, analysis: Analysis) -> None:
        """They are plotted here, where the models are loaded, and only rendered elsewhere."""
        if analysis.comparison:
            with canvas.offscreen():
                panels = estimates.plot_comparison(analysis.comparison)
            dpi = self.map_set.style.dpi
            save = partial(saved_estimates, panels, self.folder, dpi, _simulated(analysis))
            self.tasks.append(self.second.submit(save))

    def finish(self) -> list[Picture]:
        """Work from the last task until the second process, which began with the first, is met."""
        for task in reversed(self.tasks):
            done = sum(other.is_done for other in self.tasks)
            step("Drawing the figures", done, len(self.tasks))
            task.take_if_waiting()
        return list(filter(None, [task.result() for task in self.tasks]))


def _simulated(analysis: Analysis) -> str:
    is_simulated = any(map(analysis.builder.is_simulated, analysis.matrices))
    return " (simulated flows)" if is_simulated else ""


def _links(analysis: Analysis, map_set: MapSet) -> Figure:
    specs = list(analysis.matrices)
    spec = next(filter(analysis.builder.uses_flows, specs), specs[0])
    return Figure(
        kind="links",
        file="links.png",
        title=f"Links under {analysis.label(spec)}",
        draw=links.plot_links,
        arguments=(analysis.matrices[spec],),
        keywords=map_set.keywords,
    )


def _choropleths(map_set: MapSet) -> list[Figure]:
    return [
        Figure(
            kind="choropleth",
            file=f"choropleth{suffix}.png",
            title=name,
            draw=maps.draw_shaded,
            arguments=(map_set.choropleths[name],),
            keywords=map_set.keywords,
        )
        for name, suffix in suffixes(map_set.choropleths).items()
    ]


def _bivariate(analysis: Analysis, map_set: MapSet) -> list[Figure]:
    if not (len(analysis.patterns) == len(analysis.series) == 2 and analysis.settings.time is None):
        return []
    results = [pattern.first for pattern in analysis.patterns.values()]
    population = [result.population for result in results if result.population] or None
    figure = Figure(
        kind="bivariate",
        file="bivariate.png",
        title=analysis.heading,
        draw=plot_bivariate,
        arguments=[result.variable for result in results],
        keywords={"population": population, "per": map_set.style.per, **map_set.keywords},
    )
    return [figure]


def _of_clusters(analysis: Analysis, map_set: MapSet) -> list[Figure]:
    patterns = analysis.patterns
    kind = "Clusters" if analysis.settings.statistic == "moran" else "Hot and cold spots"
    subject = f"{kind} of {analysis.heading}"
    figures = []
    if agreements := {label: own.agreement for label, own in patterns.items() if own.agreement}:
        figures.append(
            Figure(
                kind="agreement",
                file="agreement.png",
                title=f"{subject} under {len(analysis.matrices)} matrices{_simulated(analysis)}",
                draw=draw_agreement,
                arguments=(agreements,),
                keywords=map_set.keywords,
            )
        )
    for spec, stem in file_stems(analysis.matrices).items():
        results = {label: pattern.clusters[spec] for label, pattern in patterns.items()}
        under = f"under {analysis.label(spec)}"
        figures += [
            Figure(
                kind="lisa",
                file=f"lisa_{stem}.png",
                title=f"{subject} {under}",
                draw=maps.plot_lisa,
                arguments=(results,),
                keywords=map_set.keywords,
            ),
            Figure(
                kind="scatter",
                file=f"scatter_{stem}.png",
                title=f"{analysis.heading} {under}",
                draw=draw_scatter,
                arguments=(results,),
            ),
        ]
    return figures
