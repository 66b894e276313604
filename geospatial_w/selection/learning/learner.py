"""Learning from the data how much commuting, or any other trait of a link, matters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd

from ...core import limits
from ...core.alignment.rows import rows_for
from ...core.arguments import gathered
from ...core.choices import SEED, Islands, Transform
from ...core.flows import Flows
from ...core.matrix import Matrix, Weights
from ...core.progress import progress_bar
from ...core.results import keeps_notes
from ...errors import InputError, few, no_column
from ...geometry import space
from ...models.design import Design
from ...models.fitting import with_tests
from ...models.preparation import prepare
from ...models.spec import Effects, Engine, Intervals, LagWeights, Method, Model, Spec, Terms
from ...weights.builder import Builder, FlowTables
from ..draws import check_draws
from . import regions as cutting
from .estimation import check_spec, learn
from .redrawing import redraw
from .result import LearnedWeights
from .traits import Traits, measure

GIVEN_BASE = "the base graph"


@dataclass(frozen=True, kw_only=True)
class Checks:
    """What is done once the exponents are learned. `learn_weights` documents the fields."""

    regions: int | str | None = None
    draws: int = 0
    seed: int = SEED
    n_jobs: int | None = 1


def learn_weights(
    formula: str,
    data: pd.DataFrame,
    base: Weights | str = "queen",
    model: Model = "lag",
    *,
    flows: FlowTables = None,
    traits: str | Sequence[str] = "similarity",
    areas: pd.DataFrame | None = None,
    regions: int | str | None = None,
    draws: int = 0,
    seed: int = SEED,
    n_jobs: int | None = None,
    progress: bool = False,
    snap: space.Length | None = None,
    islands: Islands = "keep",
    points: gpd.GeoDataFrame | None = None,
    vertices: bool = False,
    method: Method | None = "ml",
    engine: Engine | None = "auto",
    transform: Transform | None = "row",
    lag_terms: Terms | None = None,
    lag_weights: LagWeights | None = None,
    lag_intercept: bool | None = None,
    time: str | None = None,
    effects: Effects | None = None,
    balance: bool | None = False,
    lee_yu: bool | None = False,
    robust: bool | None = False,
    cluster: str | None = None,
    intervals: Intervals | None = "simulated",
    test: str | Sequence[str] | None = None,
) -> LearnedWeights:
    """Estimate how much each trait of a link counts, by maximum likelihood with the model.

    w_ij is b_ij times the product over traits of ``t_ij ** a``, with rows then standardised. An
    exponent a of 0 leaves the base graph; for similarity, 1 is all but Rincke's W1. The exponents
    are also learned without each of a few regions and tried on it.

    Parameters
    ----------
    formula
        As in `fit`.
    data
        One row for each area; several under `time`.
    base
        The weights b_ij: a Graph, or a name as in `build_weights`.
    model
        lag, error, durbin or sdem; also slx, sac and gns.
    flows
        From `read_flows`, for the traits of commuting.
    traits
        Any of similarity, commuters, exchange, border, distance, ``same:COL`` and ``size:COL``.
    areas
        The layer, where `data` is not it, as in a panel.
    regions
        How many regions to hold out in turn, or a column that names them. By default 4, or 2 for
        fewer than 200 areas.
    draws, seed
        Redraw the flows so many times by their margins of error, to see how far the exponents move.
    n_jobs
        The number of workers, or -1 for every core. The results are the same for any number.
    progress
        Show a progress bar.
    snap, islands, points, vertices
        As in `build_weights`.
    method, transform
        Only ml and row, as the definition requires.
    engine, lag_terms, lag_weights, lag_intercept, time, balance, lee_yu
        As in `fit`.
    robust, cluster, intervals, test
        As in `fit`, for the model under the learned weights. They do not bear on the exponents.
    effects
        For a panel: unit, time, twoway or none.

    Returns
    -------
    LearnedWeights
        The weights, their exponents, the model under them, and the gain on held-out regions.

    Notes
    -----
    The similarity of two areas' commuting is 1 - s_ij of Rincke (2010, equation 1), plus 0.01. The
    manual's page on learned weights defines the other traits.

    Examples
    --------
    >>> import geospatial_w as gw
    >>> counties, flows = gw.load_sample()
    >>> w1 = gw.build_weights(counties, "w1", flows=flows)
    >>> data = gw.simulate(w1, rho=0.6, beta=4)
    >>> learned = learn_weights("y ~ x1", data, flows=flows, areas=counties)
    >>> round(float(learned.exponents.loc["similarity", "estimate"])), learned.recommended
    (1, 'learned')
    """
    spec = Spec.of(model, locals())
    if isinstance(base, Flows):
        raise InputError("The third argument is the base graph. Pass the table as flows=.")
    name = base if isinstance(base, str) else GIVEN_BASE
    layer = layer_of(data, areas, None if isinstance(base, str) else base)
    given = {} if isinstance(base, str) else {name: base}
    builder = gathered(Builder, locals(), areas=layer, base=Builder.base, given=given)
    checks = gathered(Checks, locals())
    with progress_bar(progress):
        return learn_on(builder, name, traits, formula, data, spec, checks)


def layer_of(data: pd.DataFrame, areas: pd.DataFrame | None, base: Weights | None) -> pd.DataFrame:
    """One row for each area. A panel without its layer has the ids of its base graph alone."""
    if areas is not None:
        return areas
    if not isinstance(data, pd.DataFrame):
        raise InputError(f"Expected the data as a DataFrame, not {type(data).__name__}.")
    if base is not None and not isinstance(data, gpd.GeoDataFrame):
        ids = Matrix.of(base).ids
        if len(data) > len(ids):
            return pd.DataFrame(index=ids)
    if not data.index.is_unique or isinstance(data.index, pd.MultiIndex):
        raise InputError(
            "The data have several rows for an area. Pass the layer too, as areas=, and name the "
            "periods with time=."
        )
    return data


@keeps_notes
def learn_on(
    builder: Builder,
    base: str,
    traits: str | Sequence[str],
    formula: str,
    data: pd.DataFrame,
    spec: Spec,
    checks: Checks,
) -> LearnedWeights:
    """`learn_weights` on weights that a builder knows by name."""
    check_spec(spec)
    measured = measure(traits, builder, base)
    design = prepare(formula, data, measured.base, spec)
    learned = learn_design(design, measured, checks)
    return replace(learned, fit=with_tests([learned.fit], spec.test)[0])


@keeps_notes
def learn_design(design: Design, traits: Traits, checks: Checks) -> LearnedWeights:
    """From a design under the base graph of the traits."""
    check_spec(design.spec)
    draws = check_draws(checks.draws, traits.tables)
    region_of = _regions(checks.regions, traits.areas, design, traits.base)
    learning = learn(design, traits)
    matrix = learning.matrix
    redrawn = None
    if draws:
        redrawn = redraw(learning, draws=draws, seed=checks.seed, n_jobs=checks.n_jobs)
    return LearnedWeights(
        fit=learning.fit,
        held_out=cutting.held_out(learning.optimum, region_of, list(traits.names), checks.n_jobs),
        regions=pd.Series(region_of, design.matrix.ids, name="region"),
        draws=redrawn,
        _learning=learning,
        _matrix=replace(matrix, origin=replace(matrix.origin, taught_by=design.outcome_columns)),
    )


def _regions(
    asked: int | str | None, areas: pd.DataFrame, design: Design, base: Matrix
) -> np.ndarray:
    """The region of each of the design's areas."""
    n = len(design.matrix)
    rows = rows_for(areas, base)[base.ids.get_indexer(design.matrix.ids)]
    if isinstance(asked, str) and not asked.lstrip("-").isdigit():
        return _named_regions(areas, asked, rows)
    count = cutting.default_count(n)
    if asked is not None:
        number = int(asked) if isinstance(asked, str) else asked
        count = limits.whole_number("--regions", number, 2, min(n, cutting.MOST_REGIONS))
    if isinstance(areas, gpd.GeoDataFrame) and areas.active_geometry_name is not None:
        centres = space.centres(areas)[rows]
        if np.isfinite(centres).all():
            points = space.unit_vectors(centres) if space.in_degrees(areas) else centres
            return cutting.compact_regions(points, count)
    return cutting.compact_regions(cutting.points_from_links(design.w), count)


def _named_regions(areas: pd.DataFrame, column: str, rows: np.ndarray) -> np.ndarray:
    if column not in areas.columns:
        raise no_column(column, areas.columns)
    names = areas[column].iloc[rows]
    if names.isna().any():
        raise InputError(
            f"--regions {column} is missing for {few(names.index[names.isna()])}. Give every area "
            "a region, or give a number of regions."
        )
    if not 2 <= names.nunique() <= cutting.MOST_REGIONS:
        raise InputError(
            f"--regions needs 2 to {cutting.MOST_REGIONS} regions, and {column} names "
            f"{names.nunique():,}. Choose another column, or give a number."
        )
    return np.asarray(names.astype(str), str)
