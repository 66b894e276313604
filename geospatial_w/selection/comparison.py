"""Which W do the data support, and does the conclusion depend on it?"""

from collections.abc import Mapping, Sequence

import pandas as pd
from scipy import special

from ..core.choices import SEED, Transform
from ..core.matrix import Weights
from ..core.parallel import in_parallel
from ..core.progress import progress_bar
from ..core.results import keeps_notes
from ..errors import InputError, caution, collect_notes, few
from ..models.design import Design
from ..models.spec import Effects, Engine, Intervals, LagWeights, Method, Model, Spec, Terms
from ..spelling import either
from ..weights.builder import Builder, FlowTables
from .assessment import TIE, Assessment, assess, under_redrawn_flows
from .candidates import Candidates, prepare_candidates, without_spatial_terms
from .draws import check_draws, description
from .learning.estimation import check_spec
from .learning.learner import layer_of
from .learning.result import LearnedWeights
from .learning.traits import Traits
from .mixing import estimate_mix
from .ranking import Comparison, Fits
from .verdicts import NO_W, in_play


@keeps_notes
def compare(
    formula: str,
    data: pd.DataFrame,
    weights: Mapping[str, Weights | LearnedWeights | str] | Sequence[str],
    model: Model = "lag",
    *,
    flows: FlowTables = None,
    areas: pd.DataFrame | None = None,
    mix: bool = False,
    draws: int = 0,
    seed: int = SEED,
    progress: bool = False,
    n_jobs: int | None = None,
    method: Method | None = "ml",
    engine: Engine | None = "auto",
    transform: Transform | None = "row",
    robust: bool | None = False,
    lag_terms: Terms | None = None,
    lag_weights: LagWeights | None = None,
    lag_intercept: bool | None = None,
    endog: Terms | None = None,
    instruments: Terms | None = None,
    lag_instruments: Terms | None = None,
    filter_instruments: bool | None = True,
    time: str | None = None,
    effects: Effects | None = None,
    balance: bool | None = False,
    lee_yu: bool | None = False,
    regime: str | None = None,
    grouped: bool | None = False,
    cluster: str | None = None,
    conley: str | float | None = None,
    intervals: Intervals | None = "simulated",
) -> Comparison:
    """Fit one model under each of several weights, on one common sample, and rank them.

    The model without spatial terms is ranked too, and all have the same prior probability.
    The data favour a matrix if it is ten times as probable as any other row.

    Parameters
    ----------
    formula
        As in `fit`.
    data
        One row for each area; several under `time` or `grouped`.
    weights
        Two or more candidates by name: graphs, results of `learn_weights`, or specs as in
        `build_weights`, ``"learned"`` among them. Specs may also come as a list. Learned weights
        are learned again with this model, and charged for their exponents.
    model
        slx, lag, error, durbin, sdem, sac or gns.
    flows, areas
        What specs are built from. `areas` is needed where `data` is not the layer, as in a panel.
    draws, seed
        Redraw the flows so many times by their margins of error, and rank again the weights that
        are rebuilt from them. That shows sensitivity and corrects nothing.
    progress
        Show a progress bar.
    mix
        Also estimate Case's alpha, the share of the first candidate in a blend with the second.
    n_jobs
        The number of workers, or -1 for every core.
    method
        Only ml has a likelihood to rank by.
    engine, transform, lag_terms, lag_weights, time, effects, balance, regime, grouped
        As in `fit`.
    lag_intercept
        As in `fit`. Every model gets the terms that any of them needs.
    lee_yu
        Correct each fit for the bias of fixed effects. The probabilities allow for it anyway.
    robust, cluster, conley, intervals
        The standard errors of each fit, as in `fit`. They do not bear on the ranking.
    endog, instruments, lag_instruments, filter_instruments
        Options of `fit` for gs2sls, which cannot be ranked.

    Returns
    -------
    Comparison
        The ranking, the fit under each candidate, and a verdict in words.

    Notes
    -----
    A candidate's probability is its marginal likelihood over the sum of all of them, as in LeSage
    and Pace (2009). The marginal likelihood is the likelihood averaged over the priors of all the
    parameters: flat for rho and lambda, and Zellner's g-prior for the coefficients of WX.

    Examples
    --------
    >>> import geospatial_w as gw
    >>> counties, _ = gw.load_sample()
    >>> candidates = {spec: gw.build_weights(counties, spec) for spec in ("queen", "knn:4")}
    >>> data = gw.simulate(candidates["knn:4"], rho=0.7)
    >>> list(compare("y ~ x1", data, candidates).ranking.index)
    ['knn:4', 'queen', 'no spatial terms']
    """
    spec = Spec.of(model, locals())
    check_likelihood(spec)
    if isinstance(weights, list | tuple) and all(isinstance(name, str) for name in weights):
        weights = {name: name for name in weights}
    if not isinstance(weights, Mapping):
        raise _too_few()
    _check_request(weights, spec)
    with progress_bar(progress):
        candidates = Candidates.of(
            {str(name): given for name, given in weights.items()},
            lambda specs: Builder(layer_of(data, areas, None), flows=flows, given=specs),
        )
        return rank(formula, data, candidates, spec, mix=mix, draws=draws, seed=seed, n_jobs=n_jobs)


@keeps_notes
def rank(
    formula: str,
    data: pd.DataFrame,
    candidates: Candidates,
    spec: Spec,
    *,
    mix: bool = False,
    draws: int = 0,
    seed: int = SEED,
    n_jobs: int | None = None,
) -> Comparison:
    """`compare`, once the weights are at hand."""
    _check_request(candidates.graphs, spec)
    if candidates.traits:
        check_spec(spec)
    draws = check_draws(draws, candidates.tables)
    designs = prepare_candidates(formula, data, candidates.graphs, spec)
    names = list(designs)
    tasks = [(designs[name], candidates.traits.get(name)) for name in names]
    outcomes = in_parallel(_assess, tasks, n_jobs, names, doing="Fitting each candidate")
    assessed = dict(zip(names, outcomes, strict=True))
    with collect_notes():  # they stay with that fit
        everyone = {NO_W: assess(without_spatial_terms(designs.values())), **assessed}
    ranking = _ranking(everyone)
    if draws:
        moves = under_redrawn_flows(everyone, candidates, draws=draws, seed=seed, n_jobs=n_jobs)
        ranking = ranking.join(moves)
    fits = Fits({name: own.fit for name, own in assessed.items()}, everyone[NO_W].fit)
    blend = None
    if mix:
        pair = [designs[n] if n not in candidates.traits else fits[n]._design for n in names[:2]]
        blend = estimate_mix(names, pair[0], pair[1], n_jobs)
        if NO_W in in_play(ranking):
            caution(
                "The data may have no spatial dependence, and then a mix's share means nothing."
            )
        if learned := candidates.traits.keys() & names[:2]:
            caution(f"The mix takes {few(learned)} as given, so its interval is too narrow.")
    return Comparison(
        ranking,
        fits,
        blend,
        learned={name: own.learned for name, own in assessed.items() if own.learned},
        _log_evidence={name: own.log_evidence for name, own in everyone.items()},
        _draws=description(draws, candidates.tables) if draws else "",
    )


def check_likelihood(spec: Spec) -> None:
    if not spec.has_likelihood or spec.model == "ols" or spec.endog:
        raise InputError(
            "compare ranks weights by the likelihood of a spatial model. Use ML with lag, error, "
            "durbin or the like, and no instruments; fit sets other estimators side by side."
        )
    if spec.conley is not None and not spec.is_least_squares:
        raise InputError(
            "compare ranks weights by ML, which has no Conley errors. Leave them out, or use "
            "--cluster; fit sets other estimators side by side."
        )


def _check_request(weights: Mapping[str, object], spec: Spec) -> None:
    if len(weights) < 2:
        raise _too_few()
    if len({NO_W, *map(str, weights)}) <= len(weights):
        raise InputError(f"Each of the weights needs a name of its own, other than {NO_W!r}.")
    check_likelihood(spec)
    if spec.model == "slx" and spec.lag_weights:
        raise InputError(
            "With --lag-weights, slx makes no use of the candidates. Leave that option out."
        )


def _too_few() -> InputError:
    example = either("-w queen -w w1", '{"queen": queen, "w1": w1}')
    return InputError(f"compare needs two or more weights by name, as in {example}.")


def _assess(task: tuple[Design, Traits | None]) -> Assessment:
    return assess(*task)


def _ranking(assessed: Mapping[str, Assessment]) -> pd.DataFrame:
    evidence = {name: own.log_evidence for name, own in assessed.items()}
    table = pd.DataFrame(
        {
            "loglik": [own.fit.loglik for own in assessed.values()],
            "aic": [own.fit.aic for own in assessed.values()],
            "probability": special.softmax(list(evidence.values())),
            "loo_rmse": [own.loo_rmse for own in assessed.values()],
        },
        pd.Index(list(assessed), name="weights"),
    )
    order: list[str] = []
    while evidence:
        maximum = max(evidence.values())
        tied = [name for name, value in evidence.items() if value >= maximum - TIE]
        table.loc[tied, "probability"] = table.loc[tied, "probability"].mean()
        order += tied
        evidence = {name: value for name, value in evidence.items() if name not in tied}
    return table.loc[order]
