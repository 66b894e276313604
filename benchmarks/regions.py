"""Real county graphs with islands, and the dense algebra that gives simulated data their truth."""

import dataclasses
from functools import cached_property

import inputs
import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

import geospatial_w as gw

TERRITORIES = ["60", "66", "69", "72", "78"]


@dataclasses.dataclass(eq=False)
class Region:
    """`faint` is a rho at which the data only sometimes reveal W."""

    name: str
    states: str | None
    faint: float
    _made: dict = dataclasses.field(default_factory=dict)

    @cached_property
    def _counties(self) -> tuple:
        areas, flows = inputs.counties(self.states)
        return areas[~areas.index.str[:2].isin(TERRITORIES)].sort_index(), flows

    @property
    def areas(self) -> pd.DataFrame:
        return self._counties[0]

    @property
    def flows(self) -> gw.Flows:
        return self._counties[1]

    @cached_property
    def workers(self) -> np.ndarray:
        """Each county's resident workers, or the median where the flows lack it."""
        counts = self.flows.by_area()["workers"].reindex(self.areas.index)
        return counts.where(counts > 0, counts.median()).to_numpy()

    def graph(self, spec: str = "queen"):
        if spec not in self._made:
            self._made[spec] = gw.build_weights(self.areas, spec, flows=self.flows)
        return self._made[spec]

    def w(self, spec: str = "queen"):
        """Row-standardised, in the order of `areas`."""
        return self.graph(spec).sparse

    def multiplier(self, rho: float, spec: str = "queen") -> np.ndarray:
        """(I - rho W)^-1, which owes nothing to the code under trial."""
        if (spec, rho) not in self._made:
            identity = np.eye(len(self.areas))
            self._made[spec, rho] = np.linalg.inv(identity - rho * self.w(spec).toarray())
        return self._made[spec, rho]

    def regressors(self, rng: np.random.Generator, copies: int = 1) -> pd.DataFrame:
        """x1 is smooth on the map, as most county data are, and x2 is not. `copy` is a period."""
        n = len(self.areas)
        smooth = self.multiplier(0.7) @ rng.normal(size=(n, copies))
        columns = {
            "x1": smooth.T.ravel() / smooth.std(),
            "x2": rng.normal(size=n * copies),
            "copy": np.repeat(np.arange(copies), n),
        }
        return pd.DataFrame(columns, self.areas.index[np.tile(np.arange(n), copies)])

    def spread(self, values, rho: float, spec: str = "queen", grouped: bool = False) -> np.ndarray:
        """The solution of y = rho Wy + values, in each period or through the districts' means."""
        by_copy = np.reshape(values, (-1, len(self.areas))).T
        if not rho:
            return by_copy.T.ravel()
        source = by_copy.mean(axis=1, keepdims=True) if grouped else by_copy
        return (by_copy + self.multiplier(rho, spec) @ source - source).T.ravel()

    def lag(self, values, spec: str = "queen") -> np.ndarray:
        return (self.w(spec) @ np.reshape(values, (-1, len(self.areas))).T).T.ravel()

    @cached_property
    def _field_root(self) -> np.ndarray:
        points = self.areas.to_crs("EPSG:5070").centroid.get_coordinates().to_numpy()
        return np.linalg.cholesky(np.exp(-cdist(points, points) / 150_000))

    def field(self, rng: np.random.Generator) -> np.ndarray:
        """A smooth field of variance 1, with an exponential covariance and a range of 150 km."""
        return self._field_root @ rng.normal(size=len(self.areas))

    def by_state(self, rng: np.random.Generator) -> np.ndarray:
        """One normal value for each state."""
        states, names = pd.factorize(self.areas.index.str[:2])
        return rng.normal(size=len(names))[states]

    def effects(self, rng: np.random.Generator, copies: int) -> np.ndarray:
        return np.tile(rng.normal(size=len(self.areas)), copies)

    def impacts(self, rho: float, slopes, theta: float = 0.0) -> pd.Series:
        """`slopes` is beta, or each area's derivative."""
        multiplier = self.multiplier(rho)
        slopes = np.broadcast_to(slopes, len(multiplier))
        w = self.w()
        direct = multiplier.diagonal() @ slopes + theta * w.T.multiply(multiplier).sum()
        total = multiplier.sum(axis=0) @ (slopes + theta * np.ravel(w.sum(axis=1)))
        sums = pd.Series({"direct": direct, "indirect": total - direct, "total": total})
        return sums / len(multiplier)


SMALL = Region("New England", "CT,MA,ME,NH,RI,VT", faint=0.5)
MEDIUM = Region("the West", "AK,AZ,CA,CO,HI,ID,MT,NM,NV,OR,UT,WA,WY", faint=0.25)
LARGE = Region("the nation", None, faint=0.1)
FLORIDA = Region("Florida", "FL", faint=0.5)  # as many counties as New England
REGIONS = {"small": SMALL, "medium": MEDIUM, "large": LARGE}
