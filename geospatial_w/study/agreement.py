"""Which clusters hold under every matrix, and which depend on the choice."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..core.alignment.rows import by_area
from ..core.origin import Origin
from ..core.results import Result, keeps_notes, text_table, to_jsonable
from ..errors import InputError, few, note_each
from ..explore.local_moran import LisaResult
from ..explore.variable import described

ALWAYS = "always"
SOMETIMES = "sometimes"
CONFLICTING = "conflicting"
NO_CLUSTER = ("not significant", "island", "no data")
_OUTLIERS = ("high-low", "low-high")


@dataclass(frozen=True, eq=False, repr=False)
class AgreementResult(Result):
    """How the clusters of one variable depend on the weights, as `agreement` returns it.

    Attributes
    ----------
    variable : str
        The column or expression that was tested.
    weights : list of str
        The names of the matrices, in the order in which they were given.
    classes : list of str
        All the classes that an area can have, in the order of the map's legend. Each kind of
        cluster comes as ``"always ..."`` and ``"sometimes ..."``. They are followed by
        ``"conflicting"``, ``"not significant"``, ``"island"`` and ``"no data"``.
    table : pandas.DataFrame
        One row for each area, under the index of the first result's table, with the columns:

        - ``value``: the variable, as in `LisaResult`.
        - ``cluster_queen`` and so on: the area's class under each matrix.
        - ``matrices``: the number of matrices under which it is a cluster or an outlier.
        - ``agreement``: its overall class, which is one of `classes`.
    rule : str
        The test and the significance level by which the clusters were called, in words.
    population : str or None
        The column of the population at risk, if rates were tested.
    """

    variable: str
    weights: list[str]
    classes: list[str]
    table: pd.DataFrame
    rule: str
    population: str | None = field(default=None, kw_only=True)

    @property
    def heading(self) -> str:
        """The variable, with any population."""
        return described(self.variable, self.population, None)

    @property
    def counts(self) -> pd.Series:
        """The number of areas in each class."""
        return self.table["agreement"].value_counts().reindex(self.classes, fill_value=0)

    @property
    def holding(self) -> int:
        """The number of areas that are the same cluster or outlier under every matrix."""
        return int(self.table["agreement"].str.startswith(ALWAYS).sum())

    @property
    def depending(self) -> int:
        """The number of areas that some matrix picks out, and another classes differently."""
        return int((self.table["matrices"] > 0).sum()) - self.holding

    @property
    def verdict(self) -> str:
        """A sentence that reports `holding` and `depending`."""
        flagged = self.holding + self.depending
        if not flagged:
            return f"No area stands out under any of the {len(self.weights)} matrices."
        every = "both" if len(self.weights) == 2 else f"all {len(self.weights)}"
        if flagged == 1:
            scope = f"under {every} matrices" if self.holding else "and that depends on the choice"
            return f"Only one area is picked out, {scope}."
        return (
            f"Of the {flagged:,} areas that any matrix picks out, "
            f"{_with_verb(self.holding, 'has', 'have')} the same class under {every}, and "
            f"{_with_verb(self.depending, 'depends', 'depend')} on the choice."
        )

    def _data(self) -> dict[str, Any]:
        clusters = self.table[[f"cluster_{name}" for name in self.weights]].to_numpy()
        areas = [
            {
                "id": str(area),
                "agreement": label,
                "matrices": count,
                "clusters": dict(zip(self.weights, row, strict=True)),
            }
            for area, label, count, row in zip(
                self.table.index,
                self.table["agreement"],
                self.table["matrices"],
                clusters,
                strict=True,
            )
        ]
        return to_jsonable({**self.totals(), "areas": areas})

    def totals(self) -> dict[str, Any]:
        """Summarise the result without listing the areas.

        Returns
        -------
        dict
            The keys are ``variable``, ``weights``, ``holding``, ``depending`` and ``counts``, with
            the values of those attributes as plain Python objects.
        """
        return {
            "variable": self.variable,
            "weights": self.weights,
            "holding": self.holding,
            "depending": self.depending,
            "counts": to_jsonable(self.counts.to_dict()),
        }

    def _text(self) -> str:
        rows = [[name, f"{count:,}"] for name, count in self.counts.items()]
        table = text_table([["class", "areas"], *rows])
        heading = f"{self.heading} under {', '.join(self.weights)}; {self.rule}"
        return f"{heading}\n{table}\n\n{self.verdict}"


@keeps_notes
def agreement(results: Mapping[str, LisaResult]) -> AgreementResult:
    """Set the clusters of one variable under several matrices side by side.

    An area is ``always high-high`` if every matrix says so, and ``sometimes high-high`` if the
    others find nothing there or leave it without neighbours. It is ``conflicting`` if two matrices
    both pick it out, in different classes. High-low and low-high areas are listed as outliers.

    Parameters
    ----------
    results
        What `lisa` returned under each matrix, by the matrix's name. The variable, the areas and
        the rule for calling a cluster must be the same.

    Returns
    -------
    AgreementResult
        Its ``table`` gives each area's class under every matrix and its overall class. Its
        ``holding`` and ``depending`` count the areas whose class holds under all the matrices, and
        those whose class depends on the choice. These describe the results given, and are no
        further test.

    See Also
    --------
    plot_agreement : Map the overall classes.

    Examples
    --------
    >>> import geospatial_w as gw
    >>> counties, _ = gw.load_sample()
    >>> graphs = {spec: gw.build_weights(counties, spec) for spec in ("queen", "knn:6")}
    >>> results = {spec: gw.lisa(counties, "PctPov", graph) for spec, graph in graphs.items()}
    >>> agreement(results).table.loc["13067", "agreement"]  # Cobb
    'always low-low'
    """
    _check(results)
    first = next(iter(results.values()))
    clusters = pd.DataFrame(
        {str(name): _clusters_on(first, result, name) for name, result in results.items()}
    )
    note_each({str(name): result.notes for name, result in results.items()})
    table = clusters.add_prefix("cluster_").set_axis(first.table.index)
    table.insert(0, "value", first.table["value"].to_numpy())
    table["matrices"] = (~clusters.isin(NO_CLUSTER)).sum(axis=1).to_numpy()
    table["agreement"] = [_class_of(row) for row in clusters.to_numpy().tolist()]
    kinds = dict.fromkeys(_kind(name) for name in first.counts.index if name not in NO_CLUSTER)
    graded = [f"{grade} {kind}" for kind in kinds for grade in (ALWAYS, SOMETIMES)]
    return AgreementResult(
        variable=first.variable,
        weights=list(clusters),
        classes=[*graded, CONFLICTING, *NO_CLUSTER],
        table=Origin.of(first.table).stamp(table),
        rule=first.rule,
        population=first.population,
    )


def _check(results: Mapping[str, LisaResult]) -> None:
    is_usable = (
        isinstance(results, Mapping)
        and len(set(map(str, results))) == len(results) > 1
        and all(isinstance(result, LisaResult) for result in results.values())
    )
    if not is_usable:
        raise InputError(
            "agreement takes two or more results of lisa() by name, as in "
            '{"queen": lisa(...), "w1": lisa(...)}.'
        )
    if len(rules := dict.fromkeys(result.rule for result in results.values())) > 1:
        raise InputError(
            f"The clusters were called by different rules ({few(rules)}), so they would differ "
            "under one matrix too. Give lisa the same options each time."
        )
    if len({tuple(result.counts.index) for result in results.values()}) > 1:
        raise InputError("The results are of different statistics. Give lisa the same each time.")


def _clusters_on(first: LisaResult, other: LisaResult, name: str) -> np.ndarray:
    """The other result's classes, in the order of the first one's areas."""
    table = other.table
    same_rows = table.index.equals(first.table.index) and Origin.of(table) == Origin.of(first.table)
    if not same_rows:
        table = by_area(first.table, table)
    if len(other.table) != len(first.table) or table["cluster"].isna().any():
        raise InputError(
            f"The result under {name} covers other areas than the first. Give lisa the same data "
            "each time."
        )
    if not np.allclose(table["value"], first.table["value"], rtol=1e-9, atol=0, equal_nan=True):
        raise InputError(
            f"The result under {name} is of other values than the first ({other.variable} and "
            f"{first.variable}). Give lisa the same data and variable each time."
        )
    return table["cluster"].to_numpy(object)


def _with_verb(count: int, singular: str, plural: str) -> str:
    return f"{count:,} {plural}" if count > 1 else f"{count or 'none'} {singular}"


def _kind(cluster: str) -> str:
    return "outlier" if cluster in _OUTLIERS else cluster


def _class_of(clusters: list[str]) -> str:
    """One area's agreement, from its class under each matrix.

    >>> _class_of(["low-low", "island"]), _class_of(["island", "not significant"])
    ('sometimes low-low', 'not significant')
    """
    picked = [name for name in clusters if name not in NO_CLUSTER]
    if not picked:
        return next(name for name in NO_CLUSTER if name in clusters)
    if len(set(picked)) > 1:
        return CONFLICTING
    grade = ALWAYS if len(picked) == len(clusters) else SOMETIMES
    return f"{grade} {_kind(picked[0])}"
