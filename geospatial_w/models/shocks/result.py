"""The result of `Fit.shock`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...core.alignment.fingerprints import fingerprinted
from ...core.results import Result, format_number, text_table, to_jsonable, with_cautions
from ...errors import InputError, few
from ..estimate import Estimate
from ..inference.horizons import ShortRun
from . import changes as changing
from .effects import effects_of

_FIGURES = ["effect", "lower", "upper"]
_TOTALS = {"inside": "in the changed areas", "outside": "in the others", "total": "in all"}
_MOST_LISTED = 10


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Shock(Result):
    """The effect on every area of a change in some of them. It has the cautions of its fit.

    Effects are in the units of the formula's left side. For ``log(income)``, 0.01 is about 1%.

    Attributes
    ----------
    outcome : str
        The formula's left side.
    change : str
        What was changed, in words.
    model : str
        The heading of the fit.
    table : DataFrame
        A row for each area of the sample: whether it was ``changed``, its ``effect``, and the 95%
        interval from ``lower`` to ``upper``. For a dynamic model these are within the period, and
        ``long_run_effect``, ``long_run_lower`` and ``long_run_upper`` are those of a lasting change
        once y has settled.
    totals : DataFrame
        The same figures for the sums over the areas ``inside`` and ``outside`` those that were
        changed, and for their ``total``.
    simulated : bool
        Whether the data are simulated.
    """

    outcome: str
    change: str
    model: str
    table: pd.DataFrame
    totals: pd.DataFrame
    simulated: bool

    def _data(self) -> dict[str, Any]:
        areas = self.table.set_axis(self.table.index.astype(str)).rename_axis("id")
        return to_jsonable(
            {
                "outcome": self.outcome,
                "change": self.change,
                "totals": self.totals.to_dict("index"),
                "areas": areas.reset_index().to_dict("records"),
            }
        )

    def _text(self) -> str:
        changed = self.table.index[self.table["changed"]]
        subject = f"The effect on {self.outcome} of changing {self.change} in {few(changed)}"
        heading = f"{self.model}\n{subject}"
        figures = self.table[self.totals.columns]
        largest = figures.loc[figures["effect"].abs().nlargest(_MOST_LISTED).index]
        header = ["effect", "95% from", "to", "long run", "95% from", "to"][: figures.shape[1]]
        tables = [
            [[title, *header], *([str(n), *map(format_number, row)] for n, row in rows.iterrows())]
            for title, rows in (("sum", self.totals.rename(_TOTALS)), ("largest effects", largest))
        ]
        return "\n\n".join([with_cautions(heading, self.cautions), *map(text_table, tables)])


def shock_of(
    estimate: Estimate,
    horizons: Sequence[ShortRun],
    change: changing.Amounts,
    at: changing.Areas,
    heading: str,
) -> Shock:
    design = horizons[0].design
    changes = changing.changes_in(change)
    chosen = changing.chosen_areas(design, at)
    if changing.is_of_outcome(design, changes):
        shifts = changing.change_in_outcome(design, changes[0], chosen)
    else:
        shifts = changing.change_in_regressors(design, changes, chosen)
    words = " and ".join(map(str, changes))
    if not shifts.any():
        raise InputError(f"Changing {words} moves no term in those areas. Choose another amount.")
    figures = pd.DataFrame(
        np.hstack([effects_of(estimate, horizon, shifts, chosen) for horizon in horizons]),
        columns=[run + name for run in ("", "long_run_")[: len(horizons)] for name in _FIGURES],
    )
    ids = design.matrix.ids.rename(design.whole.origin.id_column or "id")
    table = figures[: len(ids)].set_axis(ids).assign(changed=chosen)
    return Shock(
        outcome=design.formula.split("~")[0].strip(),
        change=words,
        model=heading,
        table=fingerprinted(table, design.whole.origin.fingerprints),
        totals=figures[len(ids) :].set_axis(list(_TOTALS)),
        simulated=design.simulated,
    )
