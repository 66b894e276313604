"""One candidate's fit and evidence, under the flows as they are and as they might have been."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ..core.flows import Flows
from ..core.matrix import Matrix
from ..models.design import Design
from ..models.fitting import fit_design
from ..models.lagged_terms import with_weights
from ..models.result import Fit
from .candidates import Candidates
from .draws import over_draws
from .evidence import log_evidence
from .learning.estimated_w_covariance import design_at, quick_fit
from .learning.learner import Checks, learn_design
from .learning.redrawing import relearned
from .learning.result import LearnedWeights
from .learning.traits import Traits
from .ranking import impacts_to_read

TIE = 1e-4  # log marginal likelihoods closer than this are equal


@dataclass(frozen=True, eq=False, kw_only=True)
class Assessment:
    """`charge` is the part of `log_evidence` that pays for any exponents."""

    fit: Fit
    log_evidence: float
    loo_rmse: float
    learned: LearnedWeights | None = None
    charge: float = 0.0


def assess(design: Design, traits: Traits | None = None) -> Assessment:
    """With `traits`, the design is under their base graph, and W is learned."""
    learned = None if traits is None else learn_design(design, traits, Checks())
    fit = plain_fit = fit_design(design) if learned is None else learned.fit
    charge = 0.0
    if learned is not None:
        plain_fit = learned._learning.plain_fit
        charge = learned._learning.optimum.log_occam_factor()
    impacts_to_read(fit)  # now, while there may be a worker for each candidate
    errors = fit.observed.to_numpy() - fit.predict("loo").to_numpy()
    return Assessment(
        fit=fit,
        log_evidence=log_evidence(plain_fit) + charge,
        loo_rmse=float(np.sqrt(np.nanmean(errors**2))),
        learned=learned,
        charge=charge,
    )


def under_redrawn_flows(
    assessed: Mapping[str, Assessment],
    candidates: Candidates,
    *,
    draws: int,
    seed: int,
    n_jobs: int | None,
) -> pd.DataFrame:
    """By candidate: first_in_draws, and the deviations of loglik, rho, lambda and any exponents."""
    one_draw = partial(_in_one_draw, assessed, candidates)
    tables = over_draws(one_draw, candidates.tables, draws=draws, seed=seed, n_jobs=n_jobs)
    by_candidate = pd.concat(tables).groupby(level=0, sort=False)
    deviations = by_candidate.std().drop(columns="first").add_suffix("_sd")
    return pd.concat([by_candidate["first"].mean().rename("first_in_draws"), deviations], axis=1)


def _in_one_draw(
    assessed: Mapping[str, Assessment], candidates: Candidates, others: Mapping[Flows, Flows]
) -> pd.DataFrame:
    redrawn = candidates.under(others)
    rows = {name: _row(name, own, redrawn) for name, own in assessed.items()}
    table = pd.DataFrame.from_dict(rows, "index")
    evidence = table.pop("evidence")
    is_first = evidence >= evidence.max() - TIE
    return table.assign(first=is_first / is_first.sum())


def _row(name: str, assessed: Assessment, redrawn: Candidates) -> dict[str, float]:
    """Weights that owe nothing to the flows keep their figures."""
    fit = assessed.fit
    design = fit._design
    exponents = {}
    if assessed.learned is not None and redrawn.traits[name].tables:
        learning = assessed.learned._learning
        optimum = relearned(learning, redrawn.traits[name])
        fit = quick_fit(design_at(learning.design, optimum, optimum.exponents))
        exponents = dict(zip(learning.traits.names, optimum.exponents, strict=True))
    elif name in redrawn.rebuilt:
        fit = quick_fit(with_weights(design, Matrix.of(redrawn.graphs[name])))
    is_same = fit is assessed.fit
    return {
        "evidence": assessed.log_evidence if is_same else log_evidence(fit) + assessed.charge,
        "loglik": fit.loglik,
        **fit.coefficients[fit.spatial_terms].to_dict(),
        **exponents,
    }
