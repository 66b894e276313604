"""The profile likelihood of learned exponents."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from ..errors import InputError, shorten
from ..selection.learning.result import LearnedWeights
from . import canvas
from .canvas import BLUE, INK, MUTED, RED, RULE, literal

_COLUMNS = 3


def profile_axes(learned: LearnedWeights, *, managed: bool = True) -> list[Axes]:
    """A panel for each trait."""
    count = len(learned.exponents)
    rows = -(-count // _COLUMNS)
    columns = -(-count // rows)
    size = (6.2, 4.2) if count == 1 else (4.2 * columns, 3.6 * rows)
    panels = canvas.new_axes(rows * columns, size, managed=managed, rows=rows)
    for unused in panels[count:]:
        unused.remove()
    return list(panels[:count])


def plot_exponents(
    learned: LearnedWeights, *, ax: Axes | Sequence[Axes] | None = None
) -> list[Axes]:
    """Draw the profile log-likelihood of each exponent of learned weights.

    The base graph is marked on each panel, and the commuting weights W1 on that of similarity. W1
    lies a little off the curve, since the learned weights add 0.01 to every similarity. With
    several traits both marks lie below the curve, since the other exponents take their best values
    along it.

    Parameters
    ----------
    learned
        From `learn_weights`.
    ax
        Axes to draw on, one for each trait.

    Returns
    -------
    list of matplotlib.axes.Axes
        A panel for each trait, in a list even if there is only one. The exponent is on the
        horizontal axis, with its 95% interval shaded. The vertical axis shows how much higher the
        log-likelihood is than under the base graph.
    """
    panels = profile_axes(learned) if ax is None else list(np.ravel(np.asarray(ax, object)))
    traits = list(learned.exponents.index)
    if len(panels) < len(traits):
        raise InputError(f"There are {len(traits)} traits. Pass as many Axes, or none.")
    for panel, trait in zip(panels, traits, strict=False):
        _draw_profile(panel, learned, trait)
    return panels


def _draw_profile(ax: Axes, learned: LearnedWeights, trait: str) -> None:
    row = learned.exponents.loc[trait]
    gains = learned.profile(trait) - learned.base_loglik
    top = learned.loglik - learned.base_loglik
    ends = np.clip([row["lower"], row["upper"]], gains.index[0], gains.index[-1])
    ax.axvspan(*ends, facecolor="#e8eef5", edgecolor=RULE)
    ax.axhline(top - learned.interval_drop, color=MUTED, linestyle=":", linewidth=1)
    ax.plot(gains.index, gains, color=BLUE)
    name = "learned" if row["determined"] else "not determined"
    _mark(ax, (row["estimate"], top), f"{name}: {row['estimate']:z.2f}", RED, above=True)
    base = shorten(learned.base, 24)
    _mark(ax, (0, 0), base, INK)
    if trait == "similarity" and learned.w1_loglik is not None:
        _mark(ax, (1, learned.w1_loglik - learned.base_loglik), "W1", INK)
    ax.margins(y=0.12)
    canvas.style_chart(
        ax,
        "exponent, with its 95% interval shaded",
        f"log-likelihood over {base}",
        shorten(trait, 28) + (" (simulated)" if learned.simulated else ""),
    )


def _mark(
    ax: Axes, point: tuple[float, float], name: str, colour: str, *, above: bool = False
) -> None:
    ax.plot(*point, "o" if above else "s", color=colour, markersize=5)
    ax.annotate(
        literal(name),
        point,
        (0, 6 if above else -7),
        textcoords="offset points",
        ha="center",
        va="bottom" if above else "top",
        color=colour,
        fontsize=9,
        path_effects=[withStroke(linewidth=2.5, foreground="white")],
    )
