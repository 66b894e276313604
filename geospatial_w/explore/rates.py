"""Empirical-Bayes rates, after Marshall (1991) and Assuncao and Reis (1999).

esda's do not cut a negative variance at zero, and one empty area makes all of them undefined.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.formula.values import variable_values
from ..errors import InputError, caution, counted, few, note


@dataclass(frozen=True, eq=False)
class Rates:
    """Events e among populations p, with the crude rates r = e / p.

    Each area's true risk is drawn with mean m and variance a, and its events are Poisson. So r has
    the variance a + m / p, which is large where few people live. By the method of moments,

        m = sum e / sum p        a = sum p (r - m)^2 / sum p - m / mean p, cut at 0.

    >>> rates = Rates(np.array([1, 100, 300]), np.array([10, 10_000, 10_000]))
    >>> rates.crude.tolist(), rates.smoothed.round(3).tolist()
    ([0.1, 0.01, 0.03], [0.024, 0.01, 0.03])
    """

    events: np.ndarray
    population: np.ndarray

    @classmethod
    def of(cls, data: pd.DataFrame, variable: str, population: str) -> "Rates":
        """A row for each of the data's; NaN where a count is missing or nobody is at risk."""
        events = _counts(data, variable)
        at_risk = _counts(data, population)
        for rows, state in ((at_risk == 0, "zero"), (np.isnan(at_risk) & (events >= 0), "missing")):
            if rows.any():
                note(
                    f"{population} is {state} for {counted(int(rows.sum()), 'area')}, left out "
                    f"as having no rate: {few(sorted(data.index[rows], key=str), 10)}."
                )
        known = (events >= 0) & (at_risk > 0)
        if not known.any():
            raise InputError(
                f"No area has both {variable} and a {population} above zero. Check the columns "
                "and the join."
            )
        _doubt_counts(events[known], at_risk[known], variable, population)
        return cls(np.where(known, events, np.nan), np.where(known, at_risk, np.nan))

    def take(self, rows: np.ndarray) -> "Rates":
        return Rates(self.events[rows], self.population[rows])

    @property
    def crude(self) -> np.ndarray:
        return np.asarray(self.events / self.population)

    @property
    def mean(self) -> float:
        """m, the rate of all areas together."""
        return float(np.nansum(self.events) / np.nansum(self.population))

    @property
    def risk_variance(self) -> float:
        """a, what is left of the rates' variance when that of chance is taken away."""
        squares = self.population * (self.crude - self.mean) ** 2
        observed = np.nansum(squares) / np.nansum(self.population)
        by_chance = self.mean / np.nanmean(self.population)
        return float(observed - by_chance) if observed > by_chance * (1 + 1e-10) else 0.0

    @property
    def variances(self) -> np.ndarray:
        """Of each crude rate."""
        return np.asarray(self.risk_variance + self.mean / self.population)

    @property
    def smoothed(self) -> np.ndarray:
        """For maps: each rate drawn towards the mean, the more so the fewer people it rests on."""
        if self.risk_variance == 0:
            return np.where(np.isnan(self.events), np.nan, self.mean)
        return np.asarray(
            self.mean + (self.crude - self.mean) * self.risk_variance / self.variances
        )

    @property
    def standardised(self) -> np.ndarray:
        """For tests: each rate's distance from the mean, in its own standard deviations."""
        return np.asarray((self.crude - self.mean) / np.sqrt(self.variances))


def smoothed_rates(data: pd.DataFrame, variable: str, population: str) -> pd.Series:
    """The rates that a map shows."""
    rates = Rates.of(data, variable, population)
    if rates.risk_variance == 0:
        note(
            f"The rates of {variable} differ no more than chance would make them, so every area "
            f"gets the overall rate of {rates.mean:.3g}."
        )
    return pd.Series(rates.smoothed, data.index, name=variable)


def _counts(data: pd.DataFrame, variable: str) -> np.ndarray:
    counts = variable_values(data, variable).to_numpy()
    if (negative := counts < 0).any():
        remedy = "To see a change in a rate, give a --var and a --population for each period."
        if variable in data.columns:
            remedy = f"If {counts[negative][0]:g} marks a missing value, say so with --missing."
        raise InputError(
            f"A rate needs counts, but {variable} is negative for {few(data.index[negative])}. "
            + remedy
        )
    return counts


def _doubt_counts(events: np.ndarray, at_risk: np.ndarray, variable: str, population: str) -> None:
    """The smoothing rests on the number of events, so that a rate in their place misleads."""
    if (np.abs(events - events.round()) > 1e-6).mean() > 0.5:
        caution(
            f"With --population, {variable} is taken to count events, but most of its values are "
            "not whole numbers. If it is a rate or an average, give the count behind it."
        )
    if (events > at_risk).mean() > 0.5:
        caution(
            f"{variable} exceeds {population} in most areas. Check that --var counts the events, "
            "and --population those at risk."
        )
