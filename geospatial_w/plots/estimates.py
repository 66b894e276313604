"""Figures of fitted models."""

import math
from collections.abc import Sequence

import geopandas as gpd
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..errors import InputError, shorten
from ..models.result import Fit, Prediction
from ..selection.ranking import Comparison
from ..selection.thresholds import Sweep
from ..selection.verdicts import NO_W
from . import canvas
from .canvas import BLUE, INK, MUTED, RED, RULE, literal
from .projection import page_of

_MOST_TERMS = 6
_HOW_PREDICTED = {
    "loo": "from all the others",
    "trend": "by the trend",
    "reduced": "by the reduced form",
}


def plot_errors(
    areas: gpd.GeoDataFrame,
    fit: Fit,
    kind: Prediction = "loo",
    *,
    title: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Map a model's prediction errors, which are the observed values less the predicted ones.

    Parameters
    ----------
    areas
        The shapes. Where the model has several rows for an area, their mean is shown.
    fit
        What `fit` returned.
    kind
        How each area is predicted, as in `Fit.predict`.
    title
        By default it names the model.
    ax
        The Axes to draw on. By default a new figure's.

    Returns
    -------
    matplotlib.axes.Axes
        The map. A red circle marks an area whose value is higher than predicted, and a blue square
        one whose value is lower. A marker's area is proportional to the error, which the legend
        gives in the outcome's unit. Areas that the model left out are grey.
    """
    page = page_of(areas)
    errors = fit.area_errors(page.areas, kind).to_numpy()
    ax = canvas.axes(ax, canvas.map_size(page))
    canvas.draw_areas(ax, page, np.where(np.isnan(errors), "#dddddd", "#f7f7f5"), RULE)
    top = float(f"{np.nanquantile(np.abs(errors), 0.98):.1g}") or 1.0
    scale = float(np.clip(14_000 / len(errors), 8, 160)) / top
    for chosen, colour, marker in ((errors > 0, RED, "o"), (errors < 0, BLUE, "s")):
        x, y = page.points[chosen].T
        ax.scatter(
            x, y, scale * np.abs(errors[chosen]), colour, marker=marker, alpha=0.7, linewidths=0
        )
    steps = [top, top / 4, -top / 4, -top]
    markers = [
        Line2D(
            [],
            [],
            linestyle="",
            marker="o" if s > 0 else "s",
            markersize=np.sqrt(scale * abs(s)),
            color=RED if s > 0 else BLUE,
            alpha=0.7,
            markeredgewidth=0,
        )
        for s in steps
    ]
    canvas.side_legend(ax, markers, [f"{step:+,g}" for step in steps], "observed less\npredicted")
    canvas.set_title(ax, title or f"Prediction errors, {fit.label} model")
    canvas.set_caption(
        ax,
        f"Each area is predicted {_HOW_PREDICTED[kind]}.",
        "Simulated data." if fit.simulated else "",
        page.caption,
    )
    return ax


def comparison_panels(comparison: Comparison) -> list[str]:
    """The spatial parameters, and the impacts of the first few terms."""
    quantities = list(comparison.estimates().index.unique("quantity"))
    spatial = len(_first_fit(comparison).spatial_terms)
    return quantities[: spatial + 3 * _MOST_TERMS]


def comparison_axes(comparison: Comparison, *, managed: bool = True) -> list[Axes]:
    """The spatial parameters in a first row, and three impacts in each later one."""
    spatial = len(_first_fit(comparison).spatial_terms)
    count = len(comparison_panels(comparison))
    gap = -spatial % 3
    rows = math.ceil((count + gap) / 3)
    panels = canvas.new_axes(
        3 * rows, (9.5, rows * (0.75 + 0.22 * len(comparison.fits))), managed=managed, rows=rows
    )
    for unused in [*panels[spatial : spatial + gap], *panels[count + gap :]]:
        unused.remove()
    return [*panels[:spatial], *panels[spatial + gap : count + gap]]


def plot_comparison(comparison: Comparison, *, ax: Sequence[Axes] | None = None) -> list[Axes]:
    """Show how the estimates change with the choice of weights.

    Each panel shows one quantity under every candidate matrix, with its 95% interval. The
    candidates run from the most probable, which is at the top and in red, to the least.

    Parameters
    ----------
    comparison
        What `compare` returned.
    ax
        One Axes for each quantity of `Comparison.estimates`. By default a new figure's.

    Returns
    -------
    list of matplotlib.axes.Axes
        A panel for each spatial parameter, such as rho, and then the panels of the impacts. At most
        18 impacts are drawn, which are the direct, indirect and total ones of six terms.
    """
    panels = list(ax or comparison_axes(comparison))
    estimates = comparison.estimates()
    names = [name for name in comparison.ranking.index if name != NO_W]
    colours = [RED] + [BLUE] * (len(names) - 1)
    for panel, quantity in zip(panels, comparison_panels(comparison), strict=False):
        table = estimates.loc[quantity].loc[names]
        panel.hlines(range(len(names)), table["lower"], table["upper"], colours, linewidth=1.4)
        panel.scatter(table["estimate"], range(len(names)), 22, colours, zorder=3)
        panel.axvline(0, color=RULE, linewidth=0.8, zorder=0)
        panel.set_yticks(range(len(names)), [literal(shorten(name, 26)) for name in names])
        panel.set_ylim(len(names) - 0.4, -0.6)
        panel.locator_params("x", nbins=4)
        canvas.style_chart(panel, "", "", "")
        term, _, kind = quantity.rpartition(", ")
        panel.set_title(
            literal(f"{shorten(term, 30)}, {kind}" if term else kind), loc="left", fontsize=9
        )
    if _first_fit(comparison).simulated:
        panels[0].set_title("simulated data", loc="right", fontsize=8.5, color=MUTED)
    return panels


def _first_fit(comparison: Comparison) -> Fit:
    return next(iter(comparison.fits.values()))


def _label(simulated: bool) -> str:
    return " (simulated data)" if simulated else ""


def plot_mix(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """Draw the profile log-likelihood of alpha in the mix ``alpha W1 + (1 - alpha) W2``.

    Parameters
    ----------
    comparison
        What `compare` returned with ``mix=True``.
    ax
        The Axes to draw on. By default a new figure's.

    Returns
    -------
    matplotlib.axes.Axes
        The chart, with alpha from 0 to 1 on the horizontal axis. A red dot marks the estimate, and
        its 95% profile-likelihood interval is shaded.
    """
    if (mix := comparison.mix) is None:
        raise InputError("This comparison has no mix. Make it with compare(..., mix=True).")
    ax = canvas.axes(ax)
    best = mix.profile.max()
    ax.axvspan(mix.lower, mix.upper, facecolor="#e8eef5", edgecolor=RULE, label="95% interval")
    ax.plot(mix.profile.index, mix.profile, color=BLUE)
    ax.axhline(best - mix.drop, color=MUTED, linestyle=":", linewidth=1)
    ax.plot(mix.alpha, best, "o", color=RED, label=f"alpha = {mix.alpha:.2f}", clip_on=False)
    ax.set_xlim(0, 1)
    ax.legend(fontsize=8.5, loc="lower left" if mix.alpha < 0.5 else "lower right", framealpha=0.9)
    canvas.style_chart(
        ax,
        f"alpha: 0 is {mix.second} alone, 1 is {mix.first} alone",
        "log-likelihood",
        f"Mixing {mix.first} and {mix.second}{_label(_first_fit(comparison).simulated)}",
    )
    return ax


def plot_likelihood(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Draw contours of the log-likelihood over rho and lambda, and mark every local maximum.

    Parameters
    ----------
    fit
        A sac or gns model, fitted by maximum likelihood.
    ax
        The Axes to draw on. By default a new figure's.

    Returns
    -------
    matplotlib.axes.Axes
        The chart, with rho on the horizontal axis and lambda on the vertical one. The contours are
        labelled by how far they lie below the highest maximum, which is marked by a star. The
        region within 3 points of it is shaded.
    """
    drops = fit.loglik - fit.likelihood_surface()
    grid = drops.index
    maxima = fit.local_maxima
    assert maxima is not None  # a fit with a surface has them
    ax = canvas.axes(ax, (5.8, 5.2))
    levels = [
        level for level in (1, 3, 10, 30, 100, 300, 1000, 3000) if level < np.quantile(drops, 0.8)
    ] or [drops.mean(axis=None)]
    ax.contourf(grid, grid, drops, [-np.inf, 3], colors=["#e8eef5"])
    ax.clabel(
        ax.contour(grid, grid, drops, levels, colors=BLUE, linewidths=0.7), fmt="-%g", fontsize=7.5
    )
    for rank, (rho, lam, loglik) in enumerate(maxima.itertuples(index=False)):
        ax.plot(
            rho,
            lam,
            "*" if rank == 0 else "o",
            color=RED,
            markersize=11 if rank == 0 else 6,
            label=f"{loglik:,.2f} at ({rho:.3f}, {lam:.3f})",
        )
    ax.axhline(0, color=RULE, linewidth=0.6)
    ax.axvline(0, color=RULE, linewidth=0.6)
    ax.legend(
        fontsize=8.5, loc="lower left", title="local maxima", title_fontsize=8.5, framealpha=0.9
    )
    canvas.style_chart(
        ax, "rho", "lambda", "Log-likelihood, below its maximum" + _label(fit.simulated)
    )
    return ax


def plot_sweep(sweep: Sweep, *, ax: Axes | None = None) -> Axes:
    """Show how the rho of each of two regimes changes with the threshold that divides them.

    Parameters
    ----------
    sweep
        What `sweep` returned.
    ax
        The Axes to draw on. By default a new figure's.

    Returns
    -------
    matplotlib.axes.Axes
        The chart, with the threshold on the horizontal axis. rho_1, for the rows at or below the
        threshold, is red, and rho_0 is blue. The bars are 95% intervals, and reach 1.96 standard
        errors to either side.
    """
    ax = canvas.axes(ax)
    table = sweep.table
    nudge = 0.008 * (np.ptp(table.index) or 1)
    for name, side, colour, shift in (
        ("rho_1", "at or below", RED, -nudge),
        ("rho_0", "above", BLUE, nudge),
    ):
        ax.errorbar(
            table.index + shift,
            table[name],
            1.96 * table[f"{name}_se"],
            color=colour,
            marker="o",
            markersize=4,
            linewidth=1.1,
            label=f"{name}, {side}",
        )
    ax.axhline(0, color=INK, linewidth=0.5)
    ax.legend(frameon=False, fontsize=8.5)
    canvas.style_chart(
        ax,
        f"threshold of {sweep.variable}",
        "estimate and 95% interval",
        "rho in each regime" + _label(sweep.simulated),
    )
    return ax
