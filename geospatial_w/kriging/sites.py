"""Samples and targets as points on one plane, with the columns of their trend."""

from dataclasses import dataclass, replace
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ..core.alignment.ids import area_index
from ..core.alignment.rows import in_id_order
from ..core.columns import numeric_column
from ..core.formula.columns import Columns, columns_in, complete_rows, evaluate
from ..core.rank import check_rank, qr_r
from ..errors import InputError, caution, counted, few, no_column, note
from ..geometry.space import EARTH_RADIUS_KM, Places, centres, in_crs_of, local_crs

_FEWEST = 3
_MOST_STRETCH = 0.05
# Places are told apart, sorted and searched on a mesh of this many steps across the samples, so
# that the rounding of their coordinates breaks no tie.
_STEPS = 2**28


@dataclass(frozen=True, eq=False, kw_only=True)
class Sites:
    """The distinct places that have a value, from west to east.

    `source` is the layer as lengths are given in it, and `plane` is the layer in the coordinates of
    `xy`. Their row `rows[i]` is at site `site[i]`. `drift` holds the trend's columns, less the
    constant, and `coding` is how a formula made them.
    """

    variable: str
    plane: gpd.GeoDataFrame
    source: gpd.GeoDataFrame
    xy: np.ndarray
    values: np.ndarray
    drift: np.ndarray
    rows: np.ndarray
    site: np.ndarray
    trend: str | None
    coding: Columns | None

    @classmethod
    def of(
        cls,
        areas: gpd.GeoDataFrame,
        variable: str,
        trend: str | None,
        points: gpd.GeoDataFrame | None,
    ) -> "Sites":
        ids = area_index(areas)
        values = numeric_column(areas, variable).to_numpy()
        trend = _right_side(trend, variable)
        formula = None if trend == "xy" else trend
        covariates = columns_in(formula, areas.columns) if formula else []
        rows = np.flatnonzero(complete_rows(areas, [variable, *covariates]))
        rows = rows[in_id_order(ids[rows])]

        places = Places.of(areas.iloc[rows], points)
        source = areas if areas.crs == places.areas.crs else areas.to_crs(places.areas.crs)
        plane = source.to_crs(local_crs(places.xy, "aeqd")) if places.spherical else source
        xy = _projected(places.xy, source, plane)
        if places.spherical:
            _check_stretch(xy)

        coding = evaluate(formula, areas.iloc[rows]) if formula else None
        drift = _drift(trend, xy, coding)
        _, first, site = np.unique(_snapped(xy, xy), axis=0, return_index=True, return_inverse=True)
        site = site.ravel()
        counts = np.bincount(site)
        if (shared := counts[site] > 1).any():
            note(f"Samples at one place were merged into their mean: {few(ids[rows[shared]])}.")
        columns = (values[rows], *drift.T)
        means = np.column_stack([np.bincount(site, column) / counts for column in columns])
        sites = cls(
            variable=variable,
            plane=plane,
            source=source,
            xy=xy[first],
            values=means[:, 0],
            drift=means[:, 1:],
            rows=rows,
            site=site,
            trend=trend,
            coding=coding,
        )
        sites._check_enough()
        return sites

    def _check_enough(self) -> None:
        """Refuse samples that leave a variogram nothing to describe."""
        if len(self) < _FEWEST + self.drift.shape[1]:
            raise InputError(
                f"{self.variable} has values at {counted(len(self), 'place')}, too few to krige. "
                "Use more areas."
            )
        if np.ptp(self.values) == 0:
            raise InputError(
                f"{self.variable} is constant, so it has no variogram. Choose another column."
            )
        names = ["x", "y"] if self.trend == "xy" else []
        if self.coding:
            names = [name for name in self.coding.names if name != "Intercept"]
        columns = np.column_stack([self.drift, self.values])
        varying = np.ptp(columns, axis=0) > 0
        columns[:, varying] -= columns[:, varying].mean(axis=0)
        check_rank(
            np.column_stack([np.ones(len(self)), columns]),
            ["Intercept", *names, self.variable],
            "Change --trend.",
        )

    def __len__(self) -> int:
        return len(self.xy)

    @property
    def unit(self) -> str:
        crs = self.plane.crs
        return "layer units" if crs is None else crs.axis_info[0].unit_name.replace("metre", "m")

    @cached_property
    def diagonal(self) -> float:
        return float(np.hypot(*np.ptp(self.xy, axis=0)))

    @cached_property
    def resolution(self) -> float:
        """The distance within which two places are one."""
        return float(np.ptp(self.xy, axis=0).max() / _STEPS)

    def snapped(self, xy: np.ndarray) -> np.ndarray:
        """Places in the coordinates of `tree`."""
        return _snapped(xy, self.xy)

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.snapped(self.xy))

    @cached_property
    def spacing(self) -> float:
        """The median distance from a site to the next."""
        steps, _ = self.tree.query(self.tree.data, [2])
        return max(float(np.median(steps)), 1.0) * self.resolution

    def standardised(self, drift: np.ndarray) -> np.ndarray:
        """Trend columns on the scale on which the samples' are uncorrelated, with variance 1."""
        mean = self.drift.mean(axis=0)
        root = qr_r(self.drift - mean) / np.sqrt(len(self))
        return np.asarray((drift - mean) @ np.linalg.inv(root))

    @cached_property
    def residuals(self) -> np.ndarray:
        """The values less their least-squares trend."""
        basis = self.standardised(self.drift)
        centred = self.values - self.values.mean()
        return np.asarray(centred - basis @ (basis.T @ centred) / len(self))

    @cached_property
    def leverage(self) -> np.ndarray:
        """The weight of each value in its own least-squares trend."""
        return np.asarray(1 + (self.standardised(self.drift) ** 2).sum(axis=1)) / len(self)

    @property
    def indispensable(self) -> np.ndarray:
        """The sites that alone fix a term of the trend, as the only one of a category does."""
        return self.leverage > 1 - 1e-8

    def without_trend(self) -> "Sites":
        """The residuals, as samples of their own."""
        no_columns = np.empty((len(self), 0))
        return replace(self, values=self.residuals, drift=no_columns, trend=None, coding=None)

    def by_row(self, per_site: np.ndarray) -> np.ndarray:
        """Something of each site, for each row that has a value, in the layer's order."""
        return np.asarray(per_site[self.site[np.argsort(self.rows)]])

    def locate(self, targets: gpd.GeoDataFrame) -> np.ndarray:
        targets = in_crs_of(self.source, targets, "The targets")
        return _projected(centres(targets), self.source, self.plane)

    def drift_at(self, xy: np.ndarray, frame: pd.DataFrame) -> np.ndarray:
        """The trend's columns at the targets; NaN where a covariate is missing."""
        if self.coding is None:
            return _drift(self.trend, xy, None)
        needed = columns_in(str(self.trend), self.source.columns)
        if lacking := [name for name in needed if name not in frame.columns]:
            raise InputError(
                f"{no_column(lacking[0], frame.columns, 'The target layer')} The trend needs it "
                "there too."
            )
        known = complete_rows(frame, needed)
        coded = evaluate(str(self.trend), frame[known], self.coding)
        drift = np.full((len(xy), self.drift.shape[1]), np.nan)
        drift[known] = _drift(self.trend, xy[known], coded)
        return drift


def _right_side(trend: str | None, variable: str) -> str | None:
    if not trend:
        return None
    left, _, right = map(str.strip, trend.rpartition("~"))
    if left.strip("`") not in ("", variable):
        raise InputError(
            f"The trend is of {left}, but the variable is {variable}. Give only the right side of "
            "the formula; to transform the variable, make it a column."
        )
    return right


def _check_stretch(xy: np.ndarray) -> None:
    """At an arc a from its centre, the plane stretches distances by a / sin(a)."""
    arc = np.linalg.norm(xy, axis=1).max() / (1000 * EARTH_RADIUS_KM)
    stretch = 1 / np.sinc(arc / np.pi) - 1
    if stretch > _MOST_STRETCH:
        caution(
            "The areas lie so far apart that their plane stretches some distances by "
            f"{stretch:.0%}. Keep one region with --state or --where."
        )


def _snapped(xy: np.ndarray, samples: np.ndarray) -> np.ndarray:
    side = np.ptp(samples, axis=0).max() or 1.0
    return np.asarray(np.round((xy - samples.min(axis=0)) / side * _STEPS))


def _projected(xy: np.ndarray, source: gpd.GeoDataFrame, plane: gpd.GeoDataFrame) -> np.ndarray:
    if plane is source:
        return xy
    import pyproj

    transformer = pyproj.Transformer.from_crs(source.crs, plane.crs, always_xy=True)
    return np.column_stack(transformer.transform(xy[:, 0], xy[:, 1]))


def _drift(trend: str | None, xy: np.ndarray, coded: Columns | None) -> np.ndarray:
    if coded is not None:
        return coded.values[:, [name != "Intercept" for name in coded.names]]
    if trend == "xy":
        return xy
    return np.empty((len(xy), 0))
