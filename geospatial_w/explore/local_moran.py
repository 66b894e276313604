"""Local tests, and the clusters or hot spots that they mark."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np
import pandas as pd

from ..core.choices import SEED, Correction, PValue, Statistic, Transform
from ..core.colours import CLASS_COLOURS
from ..core.matrix import Matrix, Weights
from ..core.results import Result, keeps_notes, text_table, to_jsonable
from ..errors import choose
from .local_statistics import getis_ord, local_moran
from .significance import Rule
from .subjects import Subject, for_each, is_several, subjects_of
from .variable import Variable, described

_STATISTICS = {"moran": local_moran, "getis-ord": getis_ord}


@dataclass(frozen=True, eq=False, repr=False)
class LisaResult(Result):
    """The local tests of one variable and the clusters that they mark, as `lisa` returns them.

    Attributes
    ----------
    variable : str
        The column or expression that was tested.
    n : int
        The number of areas that were tested, which are those with both a value and a neighbour.
    table : pandas.DataFrame
        One row for each row of the data, or of the period's data, under the same index. An area
        that was not tested has NaN in the columns from ``standardised`` to ``p_adjusted``.

        - ``value``, ``standardised``, ``lag`` and, with a population, ``crude_rate``: as in
          `MoranResult`.
        - ``statistic``: local Moran's I, or Gi*.
        - ``z``: the z-value of the statistic. Gi* is a z-value already, so it is repeated here.
        - ``p_value``: the permutation p-value, before any correction.
        - ``p_adjusted``: the p-value after the correction, which is compared with `alpha`.
        - ``cluster``: the area's class. For local Moran, a significant area is ``"high-high"``,
          ``"low-low"``, ``"high-low"`` or ``"low-high"``, where the first word describes the area
          and the second its neighbours. For Gi*, it is a ``"hot spot"`` or a ``"cold spot"``. The
          other areas are ``"not significant"``, ``"island"`` or ``"no data"``.
          An area that has a value but is not in the weights counts as an island.
    alpha : float
        The significance level or, with the correction, the false discovery rate.
    correction : str
        ``"fdr"`` for Benjamini and Hochberg's correction, or ``"none"``.
    p_value : str
        The kind of p-value: ``"two-sided"``, or ``"folded"`` for the smaller tail alone.
    permutations : int
        The largest number of permutations that any area was given.
    statistic : str
        Which statistic was computed: ``"moran"`` or ``"getis-ord"``.
    population : str or None
        The column of the population at risk, if rates were tested.
    period : str or None
        The period that was tested, as text, if the data had several.
    """

    variable: str
    n: int
    table: pd.DataFrame
    alpha: float
    correction: str
    p_value: str
    permutations: int
    statistic: Statistic = field(default="moran", kw_only=True)
    population: str | None = field(default=None, kw_only=True)
    period: str | None = field(default=None, kw_only=True)

    @property
    def heading(self) -> str:
        """The variable, with any population and period."""
        return described(self.variable, self.population, self.period)

    @property
    def counts(self) -> pd.Series:
        """The number of areas in each class, indexed by class. An empty class counts 0."""
        classes = list(CLASS_COLOURS[self.statistic])
        return self.table["cluster"].value_counts().reindex(classes, fill_value=0)

    @property
    def rule(self) -> str:
        """How clusters were called, in words."""
        tests = f"{self.p_value} permutation tests"
        if self.statistic == "getis-ord":
            tests += " of Gi*"
        if self.population is not None:
            tests += " on standardised empirical-Bayes rates"
        corrected = "false discovery rate" if self.correction == "fdr" else "uncorrected level"
        return f"{tests}, {corrected} {self.alpha:g}"

    def _data(self) -> dict[str, Any]:
        columns = ["value", "statistic", "z", "p_value", "p_adjusted", "cluster"]
        rows = self.table[columns].to_dict("records")
        areas = [{"id": str(name), **row} for name, row in zip(self.table.index, rows, strict=True)]
        return to_jsonable(
            {
                "variable": self.variable,
                "population": self.population,
                "period": self.period,
                "statistic": self.statistic,
                "n": self.n,
                "alpha": self.alpha,
                "correction": self.correction,
                "permutations": self.permutations,
                "counts": self.counts.to_dict(),
                "areas": areas,
            }
        )

    def _text(self) -> str:
        rows = [[name, f"{count:,}"] for name, count in self.counts.items()]
        table = text_table([["cluster", "areas"], *rows])
        return f"{self.heading}, {self.n:,} areas; {self.rule}\n{table}"


@overload
def lisa(
    data: pd.DataFrame,
    variable: str,
    weights: Weights,
    *,
    statistic: Statistic = ...,
    population: str | None = ...,
    time: None = ...,
    alpha: float = ...,
    correction: Correction = ...,
    p_value: PValue = ...,
    permutations: int | None = ...,
    seed: int = ...,
    transform: Transform = ...,
) -> LisaResult: ...


@overload
def lisa(
    data: pd.DataFrame,
    variable: str | Sequence[str],
    weights: Weights,
    *,
    statistic: Statistic = ...,
    population: str | Sequence[str] | None = ...,
    time: str | None = ...,
    alpha: float = ...,
    correction: Correction = ...,
    p_value: PValue = ...,
    permutations: int | None = ...,
    seed: int = ...,
    transform: Transform = ...,
) -> dict[str, LisaResult]: ...


def lisa(
    data: pd.DataFrame,
    variable: str | Sequence[str],
    weights: Weights,
    *,
    statistic: Statistic = "moran",
    population: str | Sequence[str] | None = None,
    time: str | None = None,
    alpha: float = 0.05,
    correction: Correction = "fdr",
    p_value: PValue = "two-sided",
    permutations: int | None = None,
    seed: int = SEED,
    transform: Transform = "row",
) -> LisaResult | dict[str, LisaResult]:
    """Find local clusters and outliers by local Moran's I, or hot and cold spots by Gi*.

    Each area has its own test. The null hypothesis is that, given the area's own value, every
    arrangement of the remaining values over the other areas is equally likely. So the test holds
    the area's value in place and shuffles the rest. Islands and areas without a value are left out.

    Parameters
    ----------
    data
        A row for each area, or with `time` for each area and period.
    variable
        A column, or an expression such as ``"log(income)"`` or ``"rate_2018 - rate_2009"``.
        A list gives a dictionary of results by name, which `plot_lisa` draws side by side.
    weights
        Who neighbours whom. They meet the data by id.
    statistic
        "moran" finds clusters and outliers, and "getis-ord" hot and cold spots.
    population
        Those at risk, where `variable` counts events: one column, or one for each variable.
        The test is then of standardised empirical-Bayes rates.
    time
        The column of periods in a long table. Gives a dictionary of results by period.
    alpha
        The level at which clusters are called.
    correction
        "fdr" is Benjamini and Hochberg's, over the areas of one variable and period.
    p_value
        "folded" with ``correction="none"`` is GeoDa's convention, which flags 10% of pure noise.
    permutations
        A fixed number. By default, draws go on for small p-values until the threshold is in reach.
    seed
        For the permutations.
    transform
        How W is scaled, once it is cut to the areas used.

    Returns
    -------
    LisaResult or dict of str to LisaResult
        Its ``table`` holds each area's statistic, p-values and class, under the index of `data`. A
        list of variables, or `time`, gives a dictionary with the same keys as `moran` gives.

    See Also
    --------
    plot_lisa : Map the classes.
    agreement : See which clusters hold under several matrices.
    write_results : Save the table, with or without the shapes.

    Notes
    -----
    With z the deviations of the n values from their mean, local Moran's I (Anselin 1995) is::

        I_i = (n - 1) z_i (Wz)_i / z'z

    This is esda's scaling, and (n - 1) / n times that of R's spdep.

    Gi* (Ord and Getis 1995) counts an area among its own neighbours, here with the mean weight of
    the others. With W_i the sum of that row, and s the standard deviation that divides by n::

        Gi* = sum_j w_ij z_j / (s sqrt((n sum_j w_ij**2 - W_i**2) / (n - 1)))

    Both statistics use the same permutation test. By default its p-values are corrected for the
    number of areas, so as to control the false discovery rate (Benjamini and Hochberg 1995). With
    `population`, the rates are standardised as `moran` describes.

    Examples
    --------
    >>> import geospatial_w as gw
    >>> counties, _ = gw.load_sample()
    >>> queen = gw.contiguity(counties)
    >>> lisa(counties, "PctPov", queen).table.loc["13067", "cluster"]  # Cobb
    'low-low'
    >>> lisa(counties, "PctPov", queen, statistic="getis-ord").table.loc["13067", "cluster"]
    'cold spot'
    """
    choose("--statistic", statistic, _STATISTICS)
    rule = Rule(
        alpha=alpha, correction=correction, p_value=p_value, permutations=permutations, seed=seed
    )
    matrix = Matrix.of(weights)
    results = for_each(
        subjects_of(data, variable, population, time),
        lambda subject: _lisa(subject, matrix, statistic, rule, transform),
    )
    return results if is_several(variable, time) else next(iter(results.values()))


@keeps_notes
def _lisa(
    subject: Subject, matrix: Matrix, statistic: Statistic, rule: Rule, transform: Transform
) -> LisaResult:
    used = Variable.of(subject, matrix, transform)
    local = _STATISTICS[statistic](used, rule)
    table = used.table(
        statistic=local.statistic,
        z=local.z,
        p_value=local.test.p_value,
        p_adjusted=local.test.p_adjusted,
    )
    clusters = np.where(table["value"].isna(), "no data", "island").astype(object)
    clusters[used.rows] = local.classes
    table["cluster"] = clusters
    return LisaResult(
        variable=subject.variable,
        n=len(used.z),
        table=table,
        alpha=rule.alpha,
        correction=rule.correction,
        p_value=rule.p_value,
        permutations=local.test.permutations,
        statistic=statistic,
        population=subject.population,
        period=subject.period,
    )


def lisa_table(results: Mapping[str, LisaResult]) -> str:
    """The numbers of areas in each class, with a row for each result."""
    first = next(iter(results.values()))
    if len(results) == 1:
        return first._text()
    rows = [
        [result.heading, f"{result.n:,}", *(f"{count:,}" for count in result.counts)]
        for result in results.values()
    ]
    return f"Areas by class; {first.rule}\n{text_table([['', 'n', *first.counts.index], *rows])}"
