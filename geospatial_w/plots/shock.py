"""The map of where a change goes."""

import geopandas as gpd
import numpy as np
from matplotlib.axes import Axes

from ..core.alignment.rows import by_area
from ..errors import InputError
from ..geometry.space import centres, in_degrees
from ..models.shocks.result import Shock
from .classes import Classes
from .classes.palettes import DIVERGING, diverging_palette
from .parts.drawing import draw_classes
from .parts.outlines import Outline
from .parts.sizes import Size
from .projection import page_of

_STEPS = 6
_CHANGED = "#2b2b2b"
_SLIGHT = "#f7f7f5"
_MARGIN = 0.25  # of the width of the shaded areas, on each side of a close-up


def plot_shock(
    areas: gpd.GeoDataFrame,
    shock: Shock,
    *,
    long_run: bool = False,
    outline: Outline = True,
    labels: str | None = None,
    title: str | None = None,
    size: Size | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Map the effect of a shock, in classes that show how it decays.

    Parameters
    ----------
    areas
        The shapes. If the effect fades within a small part of them, the map is a close-up.
    shock
        What `Fit.shock` returned.
    long_run
        For a dynamic model, map the effect of a lasting change once y has settled.
    outline, labels, size
        As in `plot_choropleth`.
    title
        By default it names the outcome and the change.
    ax
        The Axes to draw on. By default a new figure's.

    Returns
    -------
    matplotlib.axes.Axes
        The map. The changed areas are black, and the legend gives their own effect. Rises are red
        and falls are blue, and each lighter class has about a third of the effect of the last.
    """
    column = "long_run_effect" if long_run else "effect"
    if column not in shock.table or shock.table[column].isna().all():
        raise InputError("Only a stable dynamic panel has a long run. Map the short run.")
    table = by_area(areas, shock.table)
    effects = table[column].to_numpy(float)
    changed = table["changed"].eq(True).to_numpy()
    bounds = _bounds(table.filter(like="effect")[~changed].abs().to_numpy(float))  # of both runs
    near = _around(areas, changed | (np.abs(effects) >= bounds[0]))
    classes = _classes(effects[near], changed[near], bounds)
    kind = "Short-run effect" if "long_run_effect" in table else "Effect"
    names = [column.replace("effect", name) for name in ("effect", "lower", "upper")]
    total, lower, upper = shock.totals.loc["outside", names]
    kind = "Long-run effect" if long_run else kind
    heading = f"{kind} on {shock.outcome} of changing {shock.change}"
    if lower < 0 < upper:  # the classes shade even the slightest effect
        heading += ": no significant spillover"
    interval = f"95% interval {lower:.3g} to {upper:.3g}"
    caption = [f"The effects on the other areas sum to {total:.3g} ({interval})."]
    caption.append(f"Model: {shock.model}.")
    caption += [f"Caution: {text}" for text in shock.cautions]
    return draw_classes(
        page_of(areas[near]),
        classes,
        ax,
        heading if title is None else title,
        " ".join(caption),
        outline=outline,
        labels=labels,
        size=size,
    )


def _bounds(sizes: np.ndarray) -> np.ndarray:
    """The lower bounds of the classes, rising, from the series 1, 3, 10, 30 and so on.

    >>> _bounds(np.array([0.5, 0.0])).tolist()
    [0.001, 0.003, 0.01, 0.03, 0.1, 0.3]
    """
    largest = np.nanmax(sizes, initial=0) or 1.0
    power = int(np.floor(np.log10(largest)))
    powers = range(power - _STEPS, power + 1)
    series = np.array([float(f"{digit}e{own}") for own in powers for digit in (1, 3)])
    return series[series <= largest][-_STEPS:]


def _around(areas: gpd.GeoDataFrame, shaded: np.ndarray) -> np.ndarray:
    """The areas in a box around the shaded ones, or all areas if that would be half of them."""
    points = centres(areas).copy()
    if in_degrees(areas):  # from the first shaded area, so that the date line parts nothing
        points[:, 0] = (points[:, 0] - points[shaded][0, 0] + 180) % 360
    low = points[shaded].min(axis=0)
    high = points[shaded].max(axis=0)
    margin = _MARGIN * np.max(high - low)
    near = ((points >= low - margin) & (points <= high + margin)).all(axis=1)
    panels = page_of(areas).panel
    near &= np.isin(panels, panels[shaded])  # Alaska's close-up has no need of Washington
    return near if margin and near.mean() < 0.5 else np.ones(len(areas), bool)


def _classes(effects: np.ndarray, changed: np.ndarray, bounds: np.ndarray) -> Classes:
    steps = np.sign(np.nan_to_num(effects)) * np.searchsorted(bounds, np.abs(effects), "right")
    steps = np.where(changed, 0, steps).astype(int)
    shown = list(range(max(steps.max(), 0), min(steps.min(), 0) - 1, -1))
    if steps.max() <= 0:
        shown.reverse()
    texts = [f"{bound:,g}" for bound in bounds]

    def label(step: int) -> str:
        if not step:
            return f"within {texts[0]} of zero"
        ends = [f"{'+' if step > 0 else '-'}{text}" for text in texts[abs(step) - 1 :][:2]]
        return " to ".join(ends) if len(ends) == 2 else f"beyond {ends[0]}"

    own = dict.fromkeys(f"{value:+.3g}" for value in np.sort(effects[changed])[[0, -1]])
    colours = diverging_palette(DIVERGING, [*shown, _STEPS])[:-1]  # the same in every map
    colours[shown.index(0)] = _SLIGHT
    codes = np.where(changed, 0, [1 + shown.index(step) for step in steps])
    return Classes(
        codes=np.where(np.isnan(effects), -1, codes),
        labels=[f"changed: {' to '.join(own)}", *map(label, shown)],
        colours=[_CHANGED, *colours],
        title="effect",
    ).with_missing()
