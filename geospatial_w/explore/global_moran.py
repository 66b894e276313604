"""Moran's I and Geary's C."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, overload

import pandas as pd
from scipy import special

from ..adapters import esda
from ..core.choices import SEED, Transform
from ..core.matrix import Matrix, Weights
from ..core.results import (
    Result,
    format_number,
    format_p_value,
    keeps_notes,
    text_table,
    to_jsonable,
)
from ..errors import InputError, caution
from .permutations import global_p_values
from .subjects import Subject, for_each, is_several, subjects_of
from .variable import Variable, described

_FEWEST_DRAWS = 39  # with fewer, a two-sided p-value cannot come down to 0.05


@dataclass(frozen=True)
class GlobalTest:
    """One test of global spatial autocorrelation, by Moran's I or by Geary's C.

    The null hypothesis is that every arrangement of the observed values over the areas is equally
    likely. This is known as the randomisation assumption.

    Attributes
    ----------
    statistic : float
        Moran's I or Geary's C. Neither has a unit.
    expected : float
        The mean of the statistic under the null hypothesis: -1 / (n - 1) for I, and 1 for C.
    z : float
        The statistic less `expected`, divided by its standard deviation under the null hypothesis.
        Where neighbours are alike, it is positive for I and negative for C.
    p_value : float
        The two-sided p-value of `z`, from the normal distribution.
    p_permutation : float
        The two-sided p-value from shuffling the values over the areas. It cannot be less than 2 /
        (permutations + 1), and is NaN if no permutations were asked for.
    """

    statistic: float
    expected: float
    z: float
    p_value: float
    p_permutation: float

    @classmethod
    def _of(cls, moments: esda.Moments, p_permutation: float) -> "GlobalTest":
        z = (moments.statistic - moments.expected) / moments.variance**0.5
        return cls(
            statistic=float(moments.statistic),
            expected=float(moments.expected),
            z=float(z),
            p_value=float(2 * special.ndtr(-abs(z))),
            p_permutation=float(p_permutation),
        )


@dataclass(frozen=True, eq=False, repr=False)
class MoranResult(Result):
    """The global tests of spatial autocorrelation in one variable, as `moran` returns them.

    Attributes
    ----------
    variable : str
        The column or expression that was tested.
    n : int
        The number of areas in the tests, which are those with both a value and a neighbour.
    moran, geary : GlobalTest
        Moran's I and Geary's C. Each has the attributes ``statistic``, ``expected``, ``z``,
        ``p_value`` and ``p_permutation``.
    table : pandas.DataFrame
        One row for each row of the data, or of the period's data, under the same index:

        - ``value``: the variable. With a population, it is the empirical-Bayes smoothed rate, in
          events per person.
        - ``crude_rate``: events divided by population. It is present only with a population.
        - ``standardised``: the values that were tested, scaled to a mean of 0 and a standard
          deviation of 1. It is NaN for the areas that were left out.
        - ``lag``: the spatial lag of ``standardised``. Under row-standardised weights, this is the
          weighted mean of the neighbours.
    population : str or None
        The column of the population at risk, if rates were tested.
    period : str or None
        The period that was tested, as text, if the data had several.
    """

    variable: str
    n: int
    moran: GlobalTest
    geary: GlobalTest
    table: pd.DataFrame
    population: str | None = field(default=None, kw_only=True)
    period: str | None = field(default=None, kw_only=True)

    @property
    def heading(self) -> str:
        """The variable, with any population and period."""
        return described(self.variable, self.population, self.period)

    def _data(self) -> dict[str, Any]:
        return to_jsonable(
            {
                "variable": self.variable,
                "population": self.population,
                "period": self.period,
                "n": self.n,
                "moran": asdict(self.moran),
                "geary": asdict(self.geary),
            }
        )

    def _text(self) -> str:
        rows = [
            [
                name,
                format_number(test.statistic),
                format_number(test.expected),
                format_number(test.z, 2),
                format_p_value(test.p_value),
                format_p_value(test.p_permutation),
            ]
            for name, test in (("Moran's I", self.moran), ("Geary's C", self.geary))
        ]
        header = ["", "statistic", "expected", "z", "p", "p (permuted)"]
        table = text_table([header, *rows])
        return f"{self.heading}, {self.n:,} areas\n{table}{_of_rates([self])}"


def _of_rates(results: Iterable[MoranResult]) -> str:
    are_rates = any(result.population is not None for result in results)
    return "\nThe tests are of standardised empirical-Bayes rates." if are_rates else ""


@overload
def moran(
    data: pd.DataFrame,
    variable: str,
    weights: Weights,
    *,
    population: str | None = ...,
    time: None = ...,
    permutations: int = ...,
    seed: int = ...,
    transform: Transform = ...,
) -> MoranResult: ...


@overload
def moran(
    data: pd.DataFrame,
    variable: str | Sequence[str],
    weights: Weights,
    *,
    population: str | Sequence[str] | None = ...,
    time: str | None = ...,
    permutations: int = ...,
    seed: int = ...,
    transform: Transform = ...,
) -> dict[str, MoranResult]: ...


def moran(
    data: pd.DataFrame,
    variable: str | Sequence[str],
    weights: Weights,
    *,
    population: str | Sequence[str] | None = None,
    time: str | None = None,
    permutations: int = 999,
    seed: int = SEED,
    transform: Transform = "row",
) -> MoranResult | dict[str, MoranResult]:
    """Test whether neighbouring areas have similar values, by Moran's I and Geary's C.

    The null hypothesis is that there is no spatial autocorrelation: every arrangement of the
    observed values over the areas is equally likely. Islands and areas without a value are left
    out, and the weights of the other areas are then scaled again.

    Parameters
    ----------
    data
        A row for each area, or with `time` for each area and period.
    variable
        A column, or an expression such as ``"log(income)"`` or ``"rate_2018 - rate_2009"``.
        A list gives a dictionary of results by name.
    weights
        Who neighbours whom. They meet the data by id.
    population
        Those at risk, where `variable` counts events: one column, or one for each variable.
        The test is then of standardised empirical-Bayes rates, as in spdep's ``EBImoran.mc``.
    time
        The column of periods in a long table. Gives a dictionary of results by period.
    permutations
        The number of shuffles behind `p_permutation`; 0 for none.
    seed
        For the permutations.
    transform
        How W is scaled, once it is cut to the areas used.

    Returns
    -------
    MoranResult or dict of str to MoranResult
        Both statistics with their z-values and two-sided p-values, and a table of each area's value
        and spatial lag. A list of variables, or `time`, gives a dictionary. Its keys are the
        variables, the periods as text, or with several of both a label such as ``"income, 2018"``.

    See Also
    --------
    lisa : Find where the clusters are.
    plot_scatter : Draw the Moran scatter plot of the result.

    Notes
    -----
    With z the deviations of the n values from their mean, and S0 the sum of all the weights::

        I = (n / S0) z'Wz / z'z
        C = (n - 1) sum_ij w_ij (z_i - z_j)**2 / (2 S0 z'z)

    The variances are those under randomisation (Cliff and Ord 1981). Where neighbours are alike, I
    is above -1 / (n - 1) and C is below 1. Geary's z-value is (C - 1) / sd, and so is negative in
    that case. R's spdep gives it the other sign.

    With `population`, the values tested are ``(r - m) / sqrt(a + m / p)`` (Assunção and Reis 1999).
    Here r is an area's crude rate, p its population, m the overall rate, and a the estimated
    variance of the true rates between areas.

    Examples
    --------
    >>> import geospatial_w as gw
    >>> counties, _ = gw.load_sample()
    >>> moran(counties, "PctPov", gw.contiguity(counties)).moran.p_value < 0.001
    True
    """
    matrix = Matrix.of(weights)
    results = for_each(
        subjects_of(data, variable, population, time),
        lambda subject: _moran(subject, matrix, permutations, seed, transform),
    )
    return results if is_several(variable, time) else next(iter(results.values()))


@keeps_notes
def _moran(
    subject: Subject, matrix: Matrix, permutations: int, seed: int, transform: Transform
) -> MoranResult:
    used = Variable.of(subject, matrix, transform)
    i = esda.moran(used.z, used.matrix)
    c = esda.geary(used.z, used.matrix)
    if not min(i.variance, c.variance) > 1e-12 * i.expected**2:
        raise InputError(
            f"Moran's I of {subject.variable} is the same in every arrangement under these "
            "weights, as when all pairs have equal weight. Choose weights that tell neighbours "
            "from the rest."
        )
    p_moran, p_geary = global_p_values(used, permutations, seed)
    if 0 < permutations < _FEWEST_DRAWS:
        caution(
            f"With {permutations} permutations the permuted p-value cannot fall to 0.05. "
            "Raise --permutations, or leave it out."
        )
    return MoranResult(
        variable=subject.variable,
        n=len(used.z),
        moran=GlobalTest._of(i, p_moran),
        geary=GlobalTest._of(c, p_geary),
        table=used.table(),
        population=subject.population,
        period=subject.period,
    )


def moran_tables(results: Mapping[str, Mapping[str, MoranResult]]) -> str:
    """For results by heading and then by weights: a table for each of whichever are fewer."""
    specs = list(next(iter(results.values())))
    if len(results) <= len(specs):
        tables = [f"{heading}\n{moran_table(under)}" for heading, under in results.items()]
    else:
        tables = []
        for spec in specs:
            rows = {heading: under[spec] for heading, under in results.items()}
            tables.append(f"Under {spec}\n{moran_table(rows, 'variable')}")
    return "\n\n".join(tables)


def moran_table(results: Mapping[str, MoranResult], label: str = "weights") -> str:
    return text_table(moran_rows(results, label)) + _of_rates(results.values())


def moran_rows(results: Mapping[str, MoranResult], label: str = "weights") -> list[list[str]]:
    """A header, and one row for each result. `label` says what their names are."""
    rows = [[label, "n", "Moran's I", "z", "p", "Geary's C", "z", "p"]]
    for name, result in results.items():
        row = [name, f"{result.n:,}"]
        for test in (result.moran, result.geary):
            row += [
                format_number(test.statistic),
                format_number(test.z, 2),
                format_p_value(test.p_value),
            ]
        rows.append(row)
    return rows
