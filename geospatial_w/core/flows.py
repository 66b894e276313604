"""Commuting flows: sparse counts of workers by home and workplace."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import sparse

from ..errors import cautions_among

MARGIN_Z = 1.645  # the standard errors in a margin of error, which in the ACS is for 90%


@dataclass(frozen=True, eq=False, repr=False)
class Flows:
    """Numbers of workers by where they live and where they work. Make one with `read_flows`.

    Attributes
    ----------
    counts : scipy.sparse.csr_array
        The numbers of workers, with a row for each of `homes` and a column for each of
        `workplaces`. The diagonal holds those who work in the area where they live.
    homes : pandas.Index
        The ids of the areas: those of the layer that the flows were read for, or else all the homes
        in the table.
    workplaces : pandas.Index
        The ids of the workplaces. The homes come first, in the same order, and the workplaces
        outside the layer follow them.
    source : str
        The name of the file or files, as messages give it.
    unmatched : tuple of str
        The ids of the table's homes that the layer lacks.
    workers_left_out : float
        The number of workers who live in those homes, and so are not in `counts`.
    notes : tuple of str
        The notes and cautions that were issued while the table was read.
    margins : scipy.sparse.csr_array or None
        The 90% margins of error of the counts, in workers and in the layout of `counts`. None if
        the table has no margins.
    """

    counts: sparse.csr_array
    homes: pd.Index
    workplaces: pd.Index
    source: str = "flows"
    unmatched: tuple[str, ...] = ()  # the table's homes that the layer lacks
    workers_left_out: float = 0.0  # those who live there
    notes: tuple[str, ...] = field(default=(), kw_only=True)  # all that was said on reading
    margins: sparse.csr_array | None = field(default=None, kw_only=True)
    # The frame of the homes, if it had only row numbers for an index.
    _areas: pd.DataFrame | None = field(default=None, kw_only=True)

    @property
    def cautions(self) -> tuple[str, ...]:
        """Those of the notes that put results from these flows in doubt."""
        return cautions_among(self.notes)

    @property
    def workers(self) -> float:
        """The number of workers who live in the areas."""
        return float(self.counts.sum())

    @property
    def simulated(self) -> bool:
        """Whether the file's name says that the flows are simulated."""
        return "simulated" in self.source.casefold()

    def to_frame(self) -> pd.DataFrame:
        """List the flows as a long table.

        Returns
        -------
        pandas.DataFrame
            One row for each pair of places with any workers, numbered from 0. The columns ``home``
            and ``work`` hold ids, and ``workers`` holds the count.
        """
        pairs = self.counts.tocoo()
        return pd.DataFrame(
            {
                "home": self.homes[pairs.row],
                "work": self.workplaces[pairs.col],
                "workers": pairs.data,
            }
        )

    def by_area(self) -> pd.DataFrame:
        """Count each area's resident workers, and those of them who work elsewhere.

        To have these columns on the areas themselves, call ``read_areas(path, flows=flows)``.

        Returns
        -------
        pandas.DataFrame
            One row for each area, indexed by `homes`, with the columns:

            - ``workers``: the number of workers who live in the area.
            - ``commuters``: those of them who work in another place, within the layer or not.
            - ``pct_commuting``: commuters as a percentage of workers, from 0 to 100. It is NaN for
              an area without workers, and for all areas if the table lists commuters only.
        """
        workers = self.counts.sum(axis=1)
        commuters = workers - self.counts.diagonal()
        known = (workers > 0) & self.counts.diagonal().any()  # some tables list commuters only
        share = 100 * commuters / np.where(known, workers, np.nan)
        columns = {"workers": workers, "commuters": commuters, "pct_commuting": share}
        return pd.DataFrame(columns, index=self.homes)

    def __repr__(self) -> str:
        outside = len(self.workplaces) - len(self.homes)
        return (
            f"<Flows from {self.source}: {self.workers:,.0f} workers in {len(self.homes):,} areas, "
            f"{outside:,} outside workplaces>"
        )
