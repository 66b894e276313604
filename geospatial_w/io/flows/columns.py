"""Adding to the areas what commuting flows say of each of them.

The flow readers are slow to load, so they are imported only once there are flows to read.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ...census.download import resolve
from ...core.flows import Flows
from ...core.origin import Origin
from ...errors import InputError, collect_notes
from ..tables.crosswalk import IfNeeded
from ..tables.dialect import Dialect
from ..tables.per_file_options import only_for
from ..tables.reader import TableSource

FlowSource = Flows | TableSource | Sequence[TableSource]


def with_flow_columns(areas: pd.DataFrame, tables: Mapping[str, Flows]) -> pd.DataFrame:
    """The areas with the columns of `Flows.by_area`, unless they have columns of those names."""
    for label, flows in tables.items():
        from .match import flows_for

        with collect_notes(relay=True) as notes:
            columns = flows_for(flows, areas).by_area()
        if label and len(tables) > 1:
            columns = columns.add_suffix(f"_{label}")
        added = {name: cells.to_numpy() for name, cells in columns.items() if name not in areas}
        areas = Origin.of(areas).with_cautions(notes, added).stamp(areas.assign(**added))
    return areas


def flow_parts(flows: FlowSource | None) -> list[TableSource]:
    """The files or frames that are still to be read. A name such as acs:2020 is downloaded."""
    if flows is None or isinstance(flows, Flows):
        return []
    parts = list(flows) if isinstance(flows, list | tuple) else [flows]
    if not parts or any(isinstance(part, Flows | Mapping) for part in parts):
        raise InputError(
            "flows takes one table: a file, a list of its parts, or what read_flows returned. "
            "For several tables, join the by_area() of each."
        )
    return [resolve(part) for part in parts]


def read_parts(
    parts: list[TableSource],
    areas: pd.DataFrame,
    crosswalk: TableSource | IfNeeded | None,
    dialect: Dialect,
    **columns: Any,
) -> Flows:
    """Read flows for the areas, under reading options that were shared out among several files."""
    from .reader import read_flows

    beside = crosswalk.source if isinstance(crosswalk, IfNeeded) else crosswalk
    own = only_for(dialect, [*parts, beside])
    return read_flows(parts, areas=areas, crosswalk=crosswalk, **columns, **own.keywords())
