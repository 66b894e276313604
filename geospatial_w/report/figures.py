"""The figures that are written beside the page. Several subjects give small multiples."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from ..core.assistant import Assistant, Task
from ..plots import canvas, estimates, links, maps, scatter
from ..plots.bivariate import plot_bivariate
from ..study.analysis import Analysis, Progress
from .files import file_stems, suffixes
from .map_set import MapSet
from .pictures import Figure, Picture, draw_agreement, saved, saved_estimates


class FigureQueue:
    """Each figure is drawn as soon as its numbers are there, if there is an assistant to do so."""

    def __init__(self, map_set: MapSet, folder: Path, assistant: Assistant) -> None:
        self.map_set = map_set
        self.folder = folder
        self.assistant = assistant
        self.tasks: list[Task] = []
        assistant.share(map_set.style.outline)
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
        self.add(partial(saved, figure, self.folder, self.map_set.style.dpi) for figure in figures)

    def begin_estimates(self, analysis: Analysis) -> None:
        """They are plotted here, where the models are loaded, and only rendered elsewhere."""
        if analysis.comparison:
            with canvas.offscreen():
                panels = estimates.plot_comparison(analysis.comparison)
            dpi = self.map_set.style.dpi
            self.add([partial(saved_estimates, panels, self.folder, dpi, _simulated(analysis))])

    def add(self, works: Iterable[Callable[[], Picture | None]]) -> None:
        self.tasks += map(self.assistant.add, works)

    def finish(self, progress: Progress) -> list[Picture]:
        """Work from the last task until the assistant, which began with the first, is met."""
        for task in reversed(self.tasks):
            done = sum(other.outcome is not None for other in self.tasks)
            progress("Writing the figures and files", done, len(self.tasks))
            task.do_if_free()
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
        draw=partial(links.plot_links, map_set.page, analysis.matrices[spec], **map_set.keywords),
    )


def _choropleths(map_set: MapSet) -> list[Figure]:
    return [
        Figure(
            kind="choropleth",
            file=f"choropleth{suffix}.png",
            title=name,
            draw=partial(
                maps.draw_shaded, map_set.page, map_set.choropleths[name], **map_set.keywords
            ),
        )
        for name, suffix in suffixes(map_set.choropleths).items()
    ]


def _bivariate(analysis: Analysis, map_set: MapSet) -> list[Figure]:
    if not (len(analysis.patterns) == len(analysis.series) == 2 and analysis.settings.time is None):
        return []
    results = [pattern.first for pattern in analysis.patterns.values()]
    draw = partial(
        plot_bivariate,
        map_set.page,
        *(result.variable for result in results),
        population=[result.population for result in results if result.population] or None,
        per=map_set.style.per,
        **map_set.keywords,
    )
    return [Figure(kind="bivariate", file="bivariate.png", title=analysis.heading, draw=draw)]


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
                draw=partial(draw_agreement, map_set.page, agreements, **map_set.keywords),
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
                draw=partial(maps.plot_lisa, map_set.page, results, **map_set.keywords),
            ),
            Figure(
                kind="scatter",
                file=f"scatter_{stem}.png",
                title=f"{analysis.heading} {under}",
                draw=partial(scatter.plot_scatter, map_set.page.areas, results),
            ),
        ]
    return figures
