"""The result of `learn_weights`."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...core.matrix import Graph, Matrix
from ...core.results import (
    Result,
    format_number,
    format_p_value,
    format_two_places,
    text_table,
    to_jsonable,
)
from ...errors import choose, collect_notes
from ...models.estimate import Test
from ...models.lagged_terms import with_weights
from ...models.result import Fit
from ...weights import commuting
from ..draws import description
from . import wording
from .estimated_w_covariance import quick_fit
from .estimation import Learning

_PROFILE_POINTS = 21


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LearnedWeights(Result):
    """Weights whose exponents were estimated together with a model.

    Attributes
    ----------
    fit : Fit
        The model under the learned weights, with standard errors that allow for their estimation.
    held_out : DataFrame
        A row for each region: its number of areas, the exponents learned without it, and its gain,
        which is how much higher its log-likelihood is under them than under the base graph.
    regions : Series
        Each area's region.
    draws : DataFrame or None
        If asked for: the exponents, rho or lambda, and the log-likelihood under each redrawn table.
    """

    fit: Fit
    held_out: pd.DataFrame
    regions: pd.Series
    draws: pd.DataFrame | None
    _learning: Learning
    _matrix: Matrix

    @cached_property
    def weights(self) -> Graph:
        """The learned matrix, row-standardised, on all the areas of the base graph."""
        return self._matrix.to_graph()

    @property
    def exponents(self) -> pd.DataFrame:
        """By trait: estimate, std_error, the 95% profile interval, tests, and `determined`.

        `p_value` is against 0 and `p_value_one` against 1, by the likelihood ratio with the other
        exponents free. An end of the interval that the data leave open is infinite. The columns
        that begin with ``robust_`` allow for unequal variances, and for errors that last over time.
        """
        learning = self._learning
        table = learning.optimum.table.join(learning.robust.table())
        table["determined"] = learning.determined
        table.index = pd.Index(learning.traits.names, name="trait")
        if self.draws is None:
            return table
        return table.assign(draws_mean=self.draws.mean(), draws_sd=self.draws.std())

    @property
    def base(self) -> str:
        """The name of the base graph."""
        return self._learning.traits.base_name

    @property
    def loglik(self) -> float:
        """The log-likelihood under the learned weights."""
        return self._learning.plain_fit.loglik

    @property
    def base_loglik(self) -> float:
        """The log-likelihood under the base graph, where every exponent is 0."""
        return self._learning.base_fit.loglik

    @cached_property
    def w1_loglik(self) -> float | None:
        """The log-likelihood under Rincke's W1, if similarity is among the traits."""
        traits = self._learning.traits
        design = self._learning.design
        if traits.overlap is None or "similarity" not in traits.names:
            return None
        if not np.nan_to_num(traits.overlap.shared).any():
            return None
        with collect_notes():  # W1 is only a landmark here
            w1 = commuting.refine(traits.overlap, "w1", "base")
        return quick_fit(with_weights(design, w1)).loglik

    @property
    def held_out_gain(self) -> float:
        """The regions' log-likelihood under exponents learned elsewhere, over the base graph's."""
        return float(self.held_out["gain"].sum(min_count=1))

    @property
    def simulated(self) -> bool:
        """Whether the data or the flows are marked as simulated."""
        return self.fit.simulated or self._simulated_flows

    @property
    def _simulated_flows(self) -> bool:
        flows = self._learning.traits.flows
        return flows is not None and flows.simulated

    def _evidence(self, ratio: Test, traits: np.ndarray) -> wording.Evidence:
        robust = self._learning.robust.corrected(ratio, traits)
        return wording.Evidence(ratio.p_value, robust.p_value)

    @cached_property
    def _against_base(self) -> wording.Evidence:
        count = len(self._learning.traits.names)
        ratio = self._learning.optimum.test(self.base_loglik, count)
        return self._evidence(ratio, np.ones(count, bool))

    @cached_property
    def _against_no_flows(self) -> wording.Evidence | None:
        of_flows = self._learning.traits.of_flows
        if not of_flows.any():
            return None
        if of_flows.all():
            return self._against_base
        return self._evidence(self._learning.optimum.test_of_zeros(of_flows), of_flows)

    @property
    def recommended(self) -> str:
        """``"learned"`` if they beat the base graph here and on held-out regions; else its name."""
        is_better = self._against_base.p_value < wording.LEVEL and self.held_out_gain > 0
        return "learned" if is_better and self._learning.determined.all() else self.base

    @property
    def verdict(self) -> str | None:
        """Whether the traits matter, and which weights to use. None if an exponent is open."""
        if not self._learning.determined.all():
            return None
        return wording.verdict(
            base=self.base,
            overall=self._against_base,
            of_flows=self._against_no_flows,
            gain=self.held_out_gain,
        )

    @property
    def meaning(self) -> list[str]:
        """For each exponent that is determined, what it does to a pair of neighbours."""
        sentences = []
        for trait, row in self.exponents.query("determined").iterrows():
            text = wording.meaning(str(trait), row)
            if row["p_value"] < wording.LEVEL <= row["robust_p_value"]:
                text += " That interval is too narrow: by the robust test they may count alike."
            if trait == "similarity":
                text += " " + wording.against_rincke(row)
            sentences.append(text)
        return sentences

    @property
    def brief(self) -> str:
        """The exponents and the verdict, for a place among other results."""
        parts = [
            f"{trait} {_three_places(row.estimate)} ({_interval(row)})"
            for trait, row in self.exponents.iterrows()
        ]
        which = "it" if len(parts) == 1 else "them all"
        verdict = self.verdict or f"The data do not determine {which}. Use {self.base}."
        if "held-out" not in verdict:
            gain = format_two_places(self.held_out_gain) or "unknown"
            verdict = f"The held-out gain is {gain}. {verdict}"
        return f"Exponents, with 95% intervals: {'; '.join(parts)}. {verdict}"

    @property
    def interval_drop(self) -> float:
        """How far below its top a profile lies at the ends of the 95% interval."""
        return self._learning.optimum.interval_drop

    def profile(self, trait: str | None = None) -> pd.Series:
        """The log-likelihood by one exponent, with all other parameters at their best.

        Parameters
        ----------
        trait
            By default the first. Its range takes in 0, 1 and the interval.
        """
        names = self._learning.traits.names
        name = choose("The trait", trait or names[0], names)
        place = names.index(name)
        optimum = self._learning.optimum
        limit = optimum.optimizer.limits[place]
        landmarks = [
            0.0,
            1.0,
            *self.exponents.loc[name, ["estimate", "lower", "upper"]].astype(float),
        ]
        landmarks = np.clip(landmarks, -limit, limit).tolist()
        margin = 0.12 * np.ptp(landmarks)
        grid = np.linspace(min(landmarks) - margin, max(landmarks) + margin, _PROFILE_POINTS)
        values = sorted({*landmarks, *grid.clip(-limit, limit).tolist()})
        outwards = sorted(values, key=lambda value: abs(value - optimum.exponents[place]))
        heights = {value: optimum.profile(place, value).loglik for value in outwards}
        return pd.Series(heights, name="loglik").sort_index().rename_axis(name)

    def _data(self) -> dict[str, Any]:
        fit = self.fit.to_dict()
        return {"model": fit["model"], "n": fit["n"], **self.findings(), "fit": fit}

    def findings(self) -> dict[str, Any]:
        """`to_dict` without the model."""
        return to_jsonable(
            {
                "base": self.base,
                "exponents": self.exponents.to_dict("index"),
                "loglik": self.loglik,
                "base_loglik": self.base_loglik,
                "p_value": self._against_base.plain,
                "robust_p_value": self._against_base.robust,
                "held_out_gain": self.held_out_gain,
                "held_out": self.held_out.reset_index().to_dict("records"),
                "draws": None if self.draws is None else self._in_draws.to_dict("index"),
                "meaning": self.meaning,
                "verdict": self.verdict,
                "recommended": self.recommended,
            }
        )

    @property
    def _in_draws(self) -> pd.DataFrame:
        return pd.DataFrame(self.draws).agg(["mean", "std"]).T.rename(columns={"std": "sd"})

    def _draws_text(self) -> str:
        if self.draws is None:
            return ""
        rows = [[str(name), *map(format_number, row)] for name, row in self._in_draws.iterrows()]
        table = text_table([["under redrawn flows", "mean", "std. deviation"], *rows])
        return f"{table}\n{description(len(self.draws), self._learning.traits.tables)}"

    def _exponent_cells(self) -> list[list[str]]:
        header = ["trait", "exponent", "std. error", "95% interval", "p against 0", "p against 1"]
        rows = []
        for trait, row in self.exponents.iterrows():
            interval = _interval(row)
            for name, prefix, ends in ((str(trait), "", interval), ("  robust", "robust_", "")):
                estimates = map(_three_places, row[[f"{prefix}estimate", f"{prefix}std_error"]])
                tests = map(format_p_value, row[[f"{prefix}p_value", f"{prefix}p_value_one"]])
                rows.append([name, *estimates, ends, *tests])
        return [header, *rows]

    def _held_out_cells(self) -> list[list[str]]:
        names = self._learning.traits.names
        header = ["learned without region", "its areas", *names, "its gain"]
        rows = [
            [str(region), f"{areas:,}", *map(_three_places, exponents), format_two_places(gain)]
            for region, areas, *exponents, gain in self.held_out.itertuples()
        ]
        total = ["all", f"{len(self.regions):,}", *[""] * len(names)]
        return [header, *rows, [*total, format_two_places(self.held_out_gain)]]

    def _text(self) -> str:
        formula, heading, model = self.fit._text().split("\n", 2)
        heading += f", W learned from {self.base}"
        if self._simulated_flows:
            heading += ", simulated flows"
        likelihoods = (
            f"log-likelihood {format_two_places(self.loglik)}, against "
            f"{format_two_places(self.base_loglik)} under {self.base}"
        )
        parts = [
            f"{formula}\n{heading}",
            f"{text_table(self._exponent_cells())}\n{likelihoods}",
            text_table(self._held_out_cells()),
            self._draws_text(),
            "\n".join([self.verdict or "No verdict: see the caution below.", *self.meaning]),
            "The model, with standard errors that allow for the exponents:" + model,
        ]
        return "\n\n".join(filter(None, parts))


def _three_places(value: float) -> str:
    return f"{value:z.3f}" if np.isfinite(value) else ""


def _interval(row: pd.Series) -> str:
    if not np.isfinite([row.lower, row.upper]).any():
        return "no bounds"
    return " to ".join(_three_places(end) or "open" for end in (row.lower, row.upper))
