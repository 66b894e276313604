"""The files that a command names, each read when first needed."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from ..census.download import resolve
from ..core.choices import Transform
from ..core.flows import Flows
from ..core.formula.tokens import lag_calls
from ..core.origin import Origin
from ..core.progress import step
from ..errors import InputError, choose
from ..io.files import locate
from ..io.flows.columns import read_parts, with_flow_columns
from ..io.layers import is_plain_table, read_areas
from ..io.tables.attributes import join_table, read_table
from ..io.tables.crosswalk import IfNeeded
from ..io.tables.dialect import Dialect
from ..io.tables.per_file_options import Choice, share_columns, share_out
from ..io.weights.formats import is_weights_file
from ..io.where import in_states, select_rows
from ..io.writing import check_outputs
from ..study.joins import long_rows, placed_rows, table_as_layer
from ..weights.algebra import TRANSFORMS, transformed
from ..weights.builder import BUILDER_OPTIONS, Builder
from ..weights.commuting import FALLBACKS
from ..weights.islands import POLICIES
from ..weights.lags import with_lags
from .options import AreaOptions, WeightOptions
from .progress import Download

if TYPE_CHECKING:
    from libpysal.graph import Graph

    from ..core.matrix import Matrix
    from ..core.second_process import Task


def _labelled(text: str) -> tuple[str, str]:
    """The two parts of [LABEL=]FILE."""
    label, _, source = text.partition("=")
    return (label, source) if source and not Path(text).exists() else ("", text)


@dataclass(eq=False)
class Inputs:
    """With `time`, a column of periods, or if `grouped`, a table may have many rows for an area."""

    given: AreaOptions
    options: WeightOptions = field(default_factory=WeightOptions)
    time: str | None = None
    grouped: bool = False
    flows_elsewhere: Task | None = None  # the same flows, as a second process is reading them

    _long_tables: list[pd.DataFrame] = field(default_factory=list)

    def __post_init__(self) -> None:
        choose("--transform", self.options.transform, TRANSFORMS)
        choose("--islands", self.options.islands, POLICIES)
        choose("--fallback", self.options.fallback, FALLBACKS)
        if (self.options.flows_where or self.options.drop_workplace) and not self.options.flows:
            raise InputError("--flows-where and --drop-workplace need a table. Pass --flows.")

    def fetch(self, source: str) -> str:
        step(f"Reading {Path(source).name}")
        return str(resolve(source, Download(source)))

    def _sources(self) -> list[str]:
        given, options = self.given, self.options
        flows = [source for _, source in self._flow_sources()]
        weights = [
            spec.removeprefix("binary:")
            for spec in (*self.specs, options.base)
            if is_weights_file(spec)
        ]
        others = [_labelled(given.crosswalk or "")[1], options.points]
        return list(filter(None, [given.areas, *(given.data or []), *flows, *weights, *others]))

    def files(self) -> tuple[Path, ...]:
        return tuple(dict.fromkeys(locate(resolve(source))[0] for source in self._sources()))

    def protect(self, *outputs: str | None, also: Sequence[str | None] = ()) -> None:
        """Refuse, before the work is done, to write over any file that the command names."""
        for source in filter(None, [*self._sources(), *also]):
            with suppress(InputError):  # a file that is not there is its reader's to report
                locate(source)
        check_outputs(*outputs)

    @cached_property
    def _dialect(self) -> dict[str, Any]:
        """The reading options, with --header and --sep given to the tables that they are for."""
        given = self.given
        dialect = Dialect(
            encoding=given.encoding,
            decimal=given.decimal,
            missing=",".join(given.missing or []),
            header=self._by_table(given.header),
            sep=self._by_table(given.sep),
            recode=not given.no_recode,
        )
        if given.header or given.sep:
            flows = [source for _, source in self._flow_sources()]
            tables = [self.fetch(source) for source in (*(given.data or []), *flows)]
            if is_plain_table(areas := self.fetch(given.areas)):
                tables.append(areas)
            dialect = share_out(dialect, tables, [_labelled(given.crosswalk or "")[1] or None])
        return dialect.keywords()

    def _by_table(self, stated: list[str] | None) -> dict[str, str]:
        """Values of [TABLE=]VALUE by file. TABLE is a file's name, or a label of --flows."""
        values: dict[str, str] = {}
        for text in stated or []:
            table, _, value = text.rpartition("=") if text != "=" else ("", "", text)
            flows = [source for label, source in self._flow_sources() if table and label == table]
            values |= dict.fromkeys(list(map(self.fetch, flows)) or [table], value)
        return values

    @cached_property
    def layer(self) -> pd.DataFrame:
        """One row for each area, before any table is joined."""
        given, source = self.given, self.fetch(self.given.areas)
        if not is_plain_table(source):
            return read_areas(
                source,
                id=given.id,
                state=given.state,
                where=given.where,
                data_where=None if given.data else given.data_where,
                crs=given.crs,
                **self._dialect,
            )
        where = None if given.data else given.data_where  # the table holds the data too
        table = read_table(source, id=given.id, where=where, **self._dialect)
        name = Path(source).name
        table = in_states(select_rows(table, given.where, source=name), given.state, name)
        replace(Origin.of(table), subset=bool(given.state or given.where or where)).stamp(table)
        long = bool(self.time or self.grouped) and not table.index.is_unique
        if long:
            self._long_tables.append(table)
        needed = bool(given.crs) or not all(map(is_weights_file, self.specs))
        return table_as_layer(table, source, given.crs, long=long, needs_shapes=needed)

    @cached_property
    def _choices(self) -> dict[str, Choice]:
        """What --data-id and --data-where mean for each table of --data."""
        given = self.given
        sources = given.data or []
        files = [self.fetch(source) for source in sources]
        choices = share_columns(files, given.data_id, given.data_where, Dialect(**self._dialect))
        return dict(zip(sources, choices, strict=True))

    def table(self, source: str) -> pd.DataFrame:
        choice = self._choices[source]
        return read_table(
            self.fetch(source),
            id=choice.id,
            areas=self.layer,
            where=choice.where,
            crosswalk=self._crosswalk(),
            **self._dialect,
        )

    @cached_property
    def areas(self) -> pd.DataFrame:
        """The layer with its tables, and with what the flows say of each area."""
        areas = self.layer
        for table in map(self.table, self.given.data or []):
            if (self.time or self.grouped) and not table.index.is_unique:
                self._long_tables.append(table)
            else:
                areas = join_table(areas, table)
        return with_flow_columns(areas, self.flows)

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The observations of a model: a long table with its areas' columns, or else the areas."""
        areas = self.areas
        return long_rows(areas, self._long_tables, self.time) if self._long_tables else areas

    @property
    def transform(self) -> Transform:
        return cast(Transform, self.options.transform)

    def rows_with_lags(self, variables: Sequence[str]) -> pd.DataFrame:
        """`rows`, with a column for each W() in these variables."""
        if not any(lag_calls(text, self.rows.columns) for text in variables):
            return self.rows
        matrix = self.only_matrix("map, with W(),")
        return with_lags(self.rows, variables, matrix, self.transform, self.time)

    @property
    def placed_rows(self) -> pd.DataFrame:
        """`rows`, each at its area's centroid or its point of --points."""
        return placed_rows(self.rows, self.areas, self.builder.points)

    def _flow_sources(self) -> list[tuple[str, str]]:
        return [_labelled(text) for text in self.options.flows or []]

    def _crosswalk(self, label: str = "") -> str | None:
        """One with a label is for those flows alone."""
        wanted, source = _labelled(self.given.crosswalk or "")
        if wanted and wanted not in dict(self._flow_sources()):
            raise InputError(f"--crosswalk {wanted}= names no flows. Use --flows {wanted}=TABLE.")
        return source if source and wanted in ("", label) else None

    def _flows_crosswalk(self, label: str) -> str | IfNeeded | None:
        """One without a label may be meant for another of the tables."""
        source = self._crosswalk(label)
        several = len(dict(self._flow_sources())) + len(self.given.data or []) > 1
        return IfNeeded(source) if source and several and self._crosswalk() else source

    def _for_flows(self, label: str, stated: list[str] | None) -> list[str]:
        """The values of [LABEL=]VALUE that hold for the flows of one label."""
        labels = set(dict(self._flow_sources())) - {""}
        values = []
        for text in stated or []:
            wanted, _, value = text.partition("=")
            if wanted not in labels or not value:
                values.append(text)
            elif wanted == label:
                values.append(value)
        return values

    def _flows_where(self, label: str) -> str | None:
        conditions = self._for_flows(label, self.options.flows_where)
        if len(conditions) > 1:
            return " AND ".join(f"({condition})" for condition in conditions)
        return next(iter(conditions), None)

    @cached_property
    def flows(self) -> dict[str, Flows]:
        if not (sources := self._flow_sources()):
            return {}
        if self.flows_elsewhere:
            self.protect()  # this process must know of the files too
            return dict(self.flows_elsewhere.result())
        options = self.options
        columns: dict[str, Any] = {
            name: getattr(options, name) for name in ("home", "work", "count", "margin", "rows")
        }
        return {
            label: read_parts(
                [self.fetch(source) for other, source in sources if other == label],
                self.layer,
                self._flows_crosswalk(label),
                Dialect(**self._dialect),
                flows_where=self._flows_where(label),
                drop_workplace=self._for_flows(label, options.drop_workplace),
                **columns,
            )
            for label in dict(sources)
        }

    def other_layer(self, source: str, column: str | None = None) -> pd.DataFrame:
        """A second layer, which shares the first one's --crs if it has none of its own."""
        layer = read_areas(self.fetch(source), id=column, encoding=self.given.encoding)
        return layer.set_crs(self.layer.crs) if layer.crs is None and self.given.crs else layer

    def outline(self, stated: str | None) -> Any:
        """--outline as the maps take it."""
        from ..plots.parts.outlines import names_a_layer

        if stated is not None and names_a_layer(stated, self.areas):
            return self.other_layer(stated)
        return True if stated is None else stated

    @cached_property
    def builder(self) -> Builder:
        options = self.options
        points = self.other_layer(options.points, self.given.id) if options.points else None
        rules = {name: getattr(options, name) for name in BUILDER_OPTIONS}
        return Builder(self.areas, self.flows, points=points, **rules)

    @property
    def specs(self) -> list[str]:
        return list(dict.fromkeys(self.options.weights or ["queen"]))

    def matrix(self, spec: str) -> Matrix:
        builder = self.builder
        step(f"Building {spec}")
        return transformed(builder.raw(spec), self.options.transform)

    def graphs(self, specs: list[str] | None = None) -> dict[str, Graph]:
        return {spec: self.matrix(spec).to_graph() for spec in specs or self.specs}

    def only_matrix(self, command: str) -> Matrix:
        if len(self.specs) > 1:
            raise InputError(f"geow {command} takes one -w. Run it for each, or use geow report.")
        return self.matrix(self.specs[0])

    def simulated_label(self, specs: list[str]) -> str:
        """What a title must add when the weights rest on simulated flows."""
        return (
            " (simulated flows)" if any(self.builder.is_simulated(spec) for spec in specs) else ""
        )
