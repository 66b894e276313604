"""The result of `compare`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from scipy import special

from ..core.results import Result, format_number, format_two_places, text_table, to_jsonable
from ..models.result import Fit
from . import verdicts
from .learning.result import LearnedWeights
from .mixing import Mix
from .verdicts import NO_W

_MIX_KEYS = ("first", "second", "alpha", "lower", "upper", "transform")


def impacts_to_read(fit: Fit) -> pd.DataFrame:
    """By variable where a term's own impact would mislead, and else by term."""
    return fit.marginal_impacts() if fit.has_joint_terms else fit.impacts()


class Fits(dict[str, Fit]):
    """The fits by weights. The one without spatial terms can be looked up, but is not listed."""

    def __init__(self, candidates: Mapping[str, Fit], without_w: Fit) -> None:
        super().__init__(candidates)
        self._without_w = without_w

    def __missing__(self, name: str) -> Fit:
        if name != NO_W:
            raise KeyError(name)
        return self._without_w


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """One model under several weights, ranked by how well the data support each.

    Attributes
    ----------
    ranking : DataFrame
        A row for each candidate, the most probable first, and one for the model with
        ``"no spatial terms"``. It has the log-likelihood (loglik), aic, the posterior probability,
        and loo_rmse, the root mean squared error of leave-one-out predictions in the units of y.
        With draws it also has first_in_draws, the share of redrawn tables in which the candidate
        came first, and standard deviations over those tables, such as loglik_sd and rho_sd.
    fits : dict of Fit
        Each candidate's fit by name. ``fits["no spatial terms"]`` can be looked up too.
    mix : Mix or None
        The best blend of the first two candidates, if it was asked for.
    learned : dict of LearnedWeights
        Those of the candidates that were learned.
    """

    ranking: pd.DataFrame
    fits: dict[str, Fit]
    mix: Mix | None
    learned: dict[str, LearnedWeights] = field(default_factory=dict, kw_only=True)
    _log_evidence: dict[str, float] = field(default_factory=dict, kw_only=True)
    _draws: str = field(default="", kw_only=True)

    @property
    def verdict(self) -> str:
        """Which weights the data favour, that they cannot tell, or that none is needed."""
        asides = [f"{name} is set aside: {why}." for name, why in _set_aside(self).items()]
        return " ".join([*asides, verdicts.verdict(contest(self))])

    @property
    def stability(self) -> str:
        """Whether signs and significance change among the models that the data leave in play."""
        return verdicts.stability(contest(self), self._estimates(self._in_play))

    @property
    def _in_play(self) -> list[str]:
        return verdicts.in_play(contest(self))

    @property
    def _first(self) -> Fit:
        return next(iter(self.fits.values()))

    def estimates(self) -> pd.DataFrame:
        """The spatial parameters and each variable's impacts, by quantity and weights.

        Where terms move together, as in a polynomial, the impacts are the marginal ones.
        """
        return self._estimates(list(self.fits))

    def _estimates(self, names: list[str]) -> pd.DataFrame:
        tables = {}
        for name in names:
            fit = self.fits[name]
            impacts = impacts_to_read(fit)
            if not self._first.has_spillovers:
                impacts = impacts[impacts.index.get_level_values("impact") == "direct"]
            labels = [f"{term}, {kind}" for term, kind in impacts.index]
            spatial = fit.tidy().loc[fit.spatial_terms]
            tables[name] = pd.concat([spatial, impacts.set_axis(labels)])
        return pd.concat(tables, names=["weights", "quantity"]).swaplevel()

    def _data(self) -> dict[str, Any]:
        return to_jsonable(
            {
                "model": self._first.model,
                "n": self._first.n,
                "ranking": self.ranking.reset_index().to_dict("records"),
                "mix": self.mix and {key: getattr(self.mix, key) for key in _MIX_KEYS},
                "verdict": self.verdict,
                "stability": self.stability,
                "learned": {name: own.findings() for name, own in self.learned.items()},
                "draws": self._draws or None,
            }
        )

    def _cells(self) -> list[list[str]]:
        spatial = self._first.spatial_terms
        header = ["weights", *spatial, "log-likelihood", "AIC", "probability", "leave-one-out RMSE"]
        rows = [
            [
                name,
                *map(format_number, self.fits[name].coefficients.reindex(spatial)),
                format_two_places(row.loglik),
                format_two_places(row.aic),
                f"{row.probability:.3f}",
                format_number(row.loo_rmse),
            ]
            for name, row in self.ranking.iterrows()
        ]
        return [header, *rows]

    def _text(self) -> str:
        heading = f"{self._first.formula}\n{self._first.heading}"
        learned = [f"{name}: {own.brief}" for name, own in self.learned.items()]
        sentences = filter(None, [self.verdict, self.stability, *learned, self.mix])
        parts = [heading, text_table(self._cells()), "\n".join(map(str, sentences))]
        if self._draws:
            parts.append(f"{text_table(self._draws_cells())}\n{self._draws}")
        return "\n\n".join(parts)

    def _draws_cells(self) -> list[list[str]]:
        moved = [name for name in self.ranking.columns if name.endswith("_sd")]
        titles = [f"sd of {name[:-3]}".replace("loglik", "log-likelihood") for name in moved]
        rows = [
            [name, f"{row.first_in_draws:.0%}", *map(format_number, row[moved])]
            for name, row in self.ranking.iterrows()
        ]
        return [["under redrawn flows", "first in", *titles], *rows]


def contest(comparison: Comparison) -> pd.DataFrame:
    """The ranking that the verdicts rest on, which lacks any weights that lead unfairly."""
    ranking = comparison.ranking.drop(list(_set_aside(comparison)))
    if len(ranking) == len(comparison.ranking):
        return comparison.ranking
    evidence = [comparison._log_evidence[name] for name in ranking.index]
    return ranking.assign(probability=special.softmax(evidence))


def _set_aside(comparison: Comparison) -> dict[str, str]:
    """Weights that may owe their fit to noise, with the reason, if one of them comes first."""
    reasons = {}
    for name, fit in comparison.fits.items():
        design = fit._design
        if name in comparison.learned:
            if comparison.learned[name].recommended != "learned":
                reasons[name] = "it fails the checks that learned weights must pass"
        elif set(design.outcome_columns) & set(design.matrix.origin.taught_by):
            reasons[name] = "it was learned from this outcome, and is not charged for that"
    leads = comparison.ranking.index[0] in reasons
    return reasons if leads and len(reasons) < len(comparison.fits) else {}
