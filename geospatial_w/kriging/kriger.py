"""Samples, a variogram and a neighbourhood that are fit to be used together."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..core import limits
from ..core.alignment.ids import area_index
from ..core.results import keeps_notes
from ..errors import InputError, caution, few, note
from . import calibration, systems
from .fitting import Recipe, fit_variogram
from .sites import Sites
from .variograms import Variogram

MOST_NEIGHBOURS = 1000


@dataclass(frozen=True, eq=False)
class Kriger:
    """`neighbours` is None where every sample counts."""

    sites: Sites
    model: Variogram
    neighbours: int | None

    @classmethod
    def of(
        cls, sites: Sites, variogram: str | Variogram, neighbours: int | None, recipe: Recipe
    ) -> "Kriger":
        neighbours = _neighbourhood(sites, neighbours)
        return cls(sites, _usable_variogram(sites, variogram, neighbours, recipe), neighbours)

    def predict(self, xy: np.ndarray, drift: np.ndarray) -> pd.DataFrame:
        """Prediction and std_error; NaN for a target without a place or a covariate."""
        known = np.isfinite(np.hstack([xy, drift])).all(axis=1)
        if not known.any():
            raise InputError("No target has a geometry. Check the layer given with --at.")
        if self.neighbours is None:
            kriged = systems.from_all(self.sites, self.model, xy[known], drift[known])
        else:
            kriged = systems.from_nearest(
                self.sites, self.model, xy[known], drift[known], self.neighbours
            )
        columns = {"prediction": kriged.prediction, "std_error": np.sqrt(kriged.variance.clip(0))}
        return pd.DataFrame(columns, np.flatnonzero(known)).reindex(range(len(xy)))

    def leave_one_out(self) -> pd.Series:
        sites = self.sites
        kriged = systems.left_out(sites, self.model, self.neighbours)
        ids = area_index(sites.source)[np.sort(sites.rows)]
        return pd.Series(sites.by_row(kriged.prediction), ids, name="loo")


def _neighbourhood(sites: Sites, neighbours: int | None) -> int | None:
    if neighbours is None and len(sites) > systems.ALL_SAMPLES_UP_TO:
        neighbours = systems.NEIGHBOURS
        note(
            f"With over {systems.ALL_SAMPLES_UP_TO:,} samples, each target uses its "
            f"{neighbours} nearest. See --neighbours."
        )
    if neighbours is None or neighbours >= len(sites):
        limits.check_dense(len(sites), "Kriging from all samples", "Lower --neighbours.")
        return None
    fewest = sites.drift.shape[1] + 2
    if not (isinstance(neighbours, int | np.integer) and fewest <= neighbours <= MOST_NEIGHBOURS):
        raise InputError(
            f"--neighbours cannot be {neighbours}. Choose from {fewest} to {MOST_NEIGHBOURS:,}, or "
            f"all {len(sites):,}."
        )
    return neighbours


@keeps_notes
def _usable_variogram(
    sites: Sites, variogram: str | Variogram, neighbours: int | None, recipe: Recipe
) -> Variogram:
    if isinstance(variogram, Variogram):
        model = _adopted(sites, variogram, recipe)
    else:
        model = fit_variogram(sites, variogram, recipe)

    steadied = calibration.solvable(sites, model, neighbours)
    if steadied is model:
        return model
    if recipe.nugget is None:
        note(
            f"The nugget was raised to {steadied.nugget:.3g}, without which the equations are "
            "singular."
        )
        return steadied
    if not systems.is_conditioned(sites, model, neighbours, calibration.SINGULAR):
        raise InputError(
            f"With this {model.model} variogram the kriging equations are singular. Raise "
            "--nugget a little, shorten --range, or use --variogram exponential."
        )
    caution(
        "The kriging equations are nearly singular, so predictions lose digits and may overshoot. "
        "Raise --nugget a little."
    )
    return model


def _adopted(sites: Sites, model: Variogram, recipe: Recipe) -> Variogram:
    """A variogram that was fitted before, with its cautions, checked on these samples."""
    if stated := recipe.stated():
        raise InputError(
            f"The variogram is fitted already, so {few(stated)} would be ignored. Pass it to "
            "variogram()."
        )
    if model.unit != sites.unit:
        raise InputError(
            f"The variogram's range is in {model.unit}, but these areas are in {sites.unit}. Fit "
            "it on them, or convert them with to_crs."
        )
    if model.variable != sites.variable:
        note(f"{sites.variable} is kriged with the variogram of {model.variable}.")
    for text in model.cautions:
        caution(text)
    return calibration.checked(sites, replace(model, check=None))
