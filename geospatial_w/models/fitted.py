"""The numbers of a fitted model: coefficients, impacts, tests and predictions."""

import copy
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Self, get_args

import numpy as np
import pandas as pd

from ..core import limits
from ..core.alignment.rows import positions
from ..core.results import Result, descriptives
from ..errors import InputError, choose
from .design import Design
from .estimate import Estimate, Test, with_inference
from .estimators.likelihood import Likelihood
from .inference.derivatives import Variables
from .inference.diagnostics import all_tests
from .inference.horizons import LongRun, ShortRun
from .inference.impacts import Impacts
from .inference.leave_one_out import leave_one_out
from .inference.lm_tests import reading
from .inference.wald import hypothesis_test
from .numerics import factor
from .numerics.logdet import LogDeterminant
from .panels.dynamic import largest_root
from .prediction import Predictor

Prediction = Literal["trend", "reduced", "loo"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FittedModel(Result):
    """`Fit` documents the fields, and adds the summary."""

    formula: str
    model: str
    method: str
    engine: str
    n: int
    loglik: float
    aic: float
    sigma2: float
    sigma2_group: float | None
    coefficients: pd.Series
    covariance: pd.DataFrame
    first_stage: pd.DataFrame | None
    local_maxima: pd.DataFrame | None
    _design: Design
    _estimate: Estimate
    _logdet: LogDeterminant
    _stable: bool
    _hypotheses: Mapping[str, Test] = field(default_factory=dict)

    @property
    def errors(self) -> str:
        """The kind of standard errors: classical, robust, clustered or Conley."""
        return self._design.spec.errors

    @property
    def bias_corrected(self) -> bool:
        """Whether a dynamic panel's estimates were corrected, which needs a stable process."""
        return self._estimate.is_corrected

    @property
    def clusters(self) -> int | None:
        """How many there are, under clustered errors."""
        groups = self._design.clusters
        return None if groups is None else int(groups.max()) + 1

    @property
    def spatial_terms(self) -> list[str]:
        """Those of rho, rho_1, rho_0 and lambda that the model has."""
        return self._design.spatial_names

    @property
    def has_spillovers(self) -> bool:
        """Whether one area's x moves another's y, through Wy or WX."""
        return self._design.spec.has_rho or bool(self._design.lagged)

    @property
    def simulated(self) -> bool:
        """Whether the data are marked as simulated."""
        return self._design.simulated

    @property
    def intervals(self) -> str:
        """How the impacts got their intervals and p-values: simulated or delta."""
        return "simulated" if self._design.spec.simulates_intervals else "delta"

    @property
    def largest_root(self) -> float | None:
        """Of a dynamic model: the most of a shock that lasts a period. It is stable below 1."""
        if not self._design.spec.dynamic:
            return None
        return largest_root(self._design, self._estimate, self._logdet)

    @property
    def label(self) -> str:
        """The model's name for a heading: `model`, but 2sls for least squares with instruments."""
        return self._design.spec.label

    @property
    def instruments(self) -> list[str]:
        """The instruments that were used, beside the exogenous regressors."""
        stage = self._estimate.first_stage
        return list(stage.instruments) if stage else []

    def first_stage_coefficients(self) -> pd.DataFrame:
        """The regression of each endogenous term on the instruments and the exogenous regressors.

        Returns
        -------
        pandas.DataFrame
            The columns of `tidy`, by term and instrument. The term ``rho`` stands for Wy.
        """
        if self._estimate.first_stage is None:
            raise InputError("This model has no instruments, and so no first stage.")
        return self._estimate.first_stage.coefficients.copy()

    def descriptives(self) -> pd.DataFrame:
        """Descriptive statistics of the rows that the model used, as in Rincke's Table 1.

        Returns
        -------
        pandas.DataFrame
            n, mean, sd, min and max, for the outcome, each regressor and each instrument that was
            named. Long sets of dummies are left out, and case weights are not applied.
        """
        design = self._design
        columns = {self.formula.split("~")[0].strip(): design.y}
        own = [place for place in design.own_columns if place in design.of_interest]
        columns |= {design.names[place]: design.x[:, place] for place in own}
        columns |= {n: c for n, c in design.instruments.items() if not re.match(r"W+[_\[]", n)}
        return descriptives(columns)

    def tidy(self) -> pd.DataFrame:
        """By term: estimate, std_error, statistic, p_value, and the 95% interval lower to upper."""
        errors = np.sqrt(np.diag(self.covariance))
        table = pd.DataFrame({"estimate": self.coefficients, "std_error": errors})
        return with_inference(table, self._estimate.residual_df)

    @cached_property
    def _horizons(self) -> list[Impacts]:
        """The short run, and any long run."""
        design = self._design
        kinds = [ShortRun, LongRun] if design.spec.dynamic else [ShortRun]
        return [Impacts(self._estimate, kind(design, self._logdet)) for kind in kinds]

    def _impacts(self, long_run: bool) -> Impacts:
        if long_run and not self._design.spec.dynamic:
            raise InputError("Only a dynamic panel has a long run. Fit it with dynamic=True.")
        return self._horizons[-1 if long_run else 0]

    def impacts(self, *, long_run: bool = False) -> pd.DataFrame:
        """The columns of `tidy`, by term and by direct, indirect and total impact.

        Parameters
        ----------
        long_run
            Of a dynamic model: those of a lasting change once y has settled, not within its period.
        """
        return self._impacts(long_run).by_term.copy()

    def marginal_impacts(self, *, long_run: bool = False) -> pd.DataFrame:
        """`impacts` by variable, through all the terms that each enters.

        A numeric variable's are per unit of itself, with each row's own derivative: so for
        ``log(x)`` they are per unit of x. A category has rows for each level against its base.

        Parameters
        ----------
        long_run
            As in `impacts`.
        """
        return self._impacts(long_run).by_variable.copy()

    @cached_property
    def has_joint_terms(self) -> bool:
        """Whether terms move together, as in a polynomial or an interaction.

        If so, read `marginal_impacts`: no term's own impact is the effect of a variable.
        """
        return Variables(self._design).terms_mislead

    @cached_property
    def _tests(self) -> dict[str, Test]:
        return all_tests(self._design, self._estimate, self._logdet)

    def tests(self) -> pd.DataFrame:
        """By test: statistic, p_value and df. Moran's I and the LM tests are of OLS residuals.

        Those that were asked for come first, as wald, wald_2 and so on.
        """
        asked = {key: self._hypotheses[text] for key, text in self._hypothesis_keys.items()}
        table = pd.DataFrame.from_dict(asked | self._tests, "index", float, list(Test._fields))
        return table.rename_axis("test")

    @property
    def _hypothesis_keys(self) -> dict[str, str]:
        numbered = enumerate(self._hypotheses, 1)
        return {f"wald_{number}" if number > 1 else "wald": text for number, text in numbered}

    def wald(self, hypothesis: str) -> Test:
        """Wald's test under the covariance in use: its statistic, p_value and df.

        The statistic is F where `tidy` gives t, and otherwise chi-squared.

        Parameters
        ----------
        hypothesis
            Linear equations in the coefficients, as in ``"a = b, c = 0"``, tested jointly.
        """
        estimate = replace(self._estimate, covariance=self.covariance.to_numpy())
        return hypothesis_test(str(hypothesis), list(self.coefficients.index), estimate)

    def _with_test(self, hypothesis: str) -> Self:
        """A copy that also reports this test, and keeps what it has worked out."""
        tested = copy.copy(self)
        tests = {**self._hypotheses, hypothesis: self.wald(hypothesis)}
        object.__setattr__(tested, "_hypotheses", tests)
        return tested

    @property
    def reading(self) -> str:
        """What the LM tests say, in words, and whose residuals they test."""
        return reading(self._design, self._tests)

    @cached_property
    def _predictor(self) -> Predictor:
        return Predictor(self._design, self._estimate, self._logdet)

    def _predicted(self, kind: Prediction) -> np.ndarray:
        """In the order of the design's rows."""
        if not isinstance(kind, str):
            raise InputError(
                "predict takes trend, reduced or loo. For areas without data, see krige."
            )
        if choose("kind", kind, get_args(Prediction)) == "trend":
            return self._predictor.trend
        if not self._stable:
            raise InputError("rho lies outside its range, so only the trend can be predicted.")
        if kind == "reduced":
            return self._predictor.reduced()
        return leave_one_out(self._design, self._estimate)

    def predict(self, kind: Prediction = "reduced") -> pd.Series:
        """A prediction for each row used.

        Parameters
        ----------
        kind
            ``"trend"`` is X beta with any WX and fixed effects, and ``"reduced"`` is (I - rho W)^-1
            times the trend. ``"loo"`` is the mean of the row's y given all the others, with beta
            and any fixed effects estimated without that row.
        """
        return self._design.labelled(self._predicted(kind), kind)

    def predictions(self) -> pd.DataFrame:
        """For each row used: observed, and the trend, reduced and loo of `predict`."""
        kinds = {kind: self.predict(kind).to_numpy() for kind in get_args(Prediction)}
        return self.observed.to_frame().assign(**kinds)

    def area_errors(self, areas: pd.DataFrame, kind: Prediction = "loo") -> pd.Series:
        """Observed less predicted for each area: the mean of its rows, or NaN if it has none.

        Parameters
        ----------
        areas
            The layer, whose index the result takes.
        kind
            The prediction, as in `predict`.
        """
        design = self._design
        errors = design.means(design.y - self._predicted(kind))
        places = positions(areas, design.matrix)
        return pd.Series(np.where(places >= 0, errors[places], np.nan), areas.index, name="error")

    @property
    def observed(self) -> pd.Series:
        """The left side of the formula, for each row used."""
        return self._design.labelled(self._design.y, "observed")

    @property
    def residuals(self) -> pd.Series:
        """y less rho Wy and the trend, before any filtering by lambda."""
        return self._design.labelled(self._predictor.residuals, "residual")

    @property
    def r2(self) -> float:
        """The squared correlation of y with y less the residuals, under any case weights."""
        y = self._design.y
        fitted = y - self._predictor.residuals
        if np.ptp(fitted) <= 1e-9 * np.ptp(y):
            return 0.0
        moments = np.cov(y, fitted, aweights=self._design.case_weights)
        return float(moments[0, 1] ** 2 / (moments[0, 0] * moments[1, 1]))

    def effects(self) -> dict[str, pd.Series]:
        """The ``"unit"`` and ``"time"`` effects that the model has. Random ones are predicted.

        Fixed effects include the intercept; where there are both kinds, the periods' sum to zero.
        """
        design = self._design
        effects = self._predictor.effects
        if design.spec.effects == "random":
            effects = {"unit": self._predictor.random_effects()}
        levels = {"unit": design.matrix.ids, "time": design.periods}
        return {name: pd.Series(values, levels[name]) for name, values in effects.items()}

    def own_effects(self) -> pd.Series:
        """The diagonal of (I - rho W)^-1: how far feedback enlarges each area's own effects."""
        if self._design.regime is not None or not self._stable:
            raise InputError(
                "Own effects need a single rho within its range. Fit without a regime."
            )
        n = self._logdet.n
        limits.check_dense(n, "The diagonal of the multiplier", "Use the direct impact, its mean.")
        solve = self._logdet.solver(float(self.coefficients.get("rho", 0.0)))
        return pd.Series(factor.diagonal(solve, n), self._design.matrix.ids, name="own_effect")

    def likelihood_surface(self) -> pd.DataFrame:
        """The log-likelihood of sac or gns, with a row for each lambda and a column for each rho.

        All other parameters are at their best in each cell. The grid takes in every local maximum.
        """
        if self.model not in ("sac", "gns") or self.local_maxima is None:
            raise InputError("The contours need both rho and lambda. Fit --model sac or gns by ML.")
        logdet = self._logdet
        lowest = min(-logdet.high, 1.15 * self.local_maxima[["rho", "lambda"]].min(axis=None))
        grid = np.linspace(0.98 * max(lowest, logdet.low), 0.99 * logdet.high, 151)
        heights = Likelihood(self._design, logdet).profile(grid, grid, self._estimate.phi)
        return pd.DataFrame(heights, pd.Index(grid, name="lambda"), pd.Index(grid, name="rho"))
