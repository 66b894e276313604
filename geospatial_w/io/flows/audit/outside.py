"""Workplaces outside the layer: which are no places, and whether any are missing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ....census.levels import at_level, find_level
from ....core.alignment.ids import clean_id, loose_key
from ....core.flows import Flows
from ....errors import InputError, caution, few, note
from ..counts import Counts
from ..words import NO_PLACE

_LARGEST = 5
_TELLING_WORKERS = 50
FEW_AREAS = 4  # so few may all be suburbs of places outside


def without_workplaces(counts: Counts, unwanted: Sequence[str], layer: pd.Index | None) -> Counts:
    """Leave out those who work at places given by id or name, or by an id of the layer's level."""
    ids = counts.ids.tolist()
    level = None if layer is None else find_level(ids, layer)
    spellings = [ids, at_level(ids, level), [counts.names.get(place, "") for place in ids]]
    keys = np.array([[loose_key(text) for text in texts] for texts in spellings], dtype=object)
    jobs = counts.values.sum(axis=0)
    dropped = np.zeros(len(ids), bool)
    for given in unwanted:
        named = np.isin(keys, [loose_key(clean_id(given)), loose_key(given)]).any(axis=0)
        if not given or not named.any():
            largest = [counts.named(ids[place]) for place in np.argsort(-jobs)[:_LARGEST]]
            raise InputError(
                f"{counts.source} has no workplace {given!r} to drop. Give --drop-workplace an id "
                f"or a whole name as the table has it, such as {few(largest)}."
            )
        dropped |= named
    if (dropped := dropped & (jobs > 0)).any():
        note(
            f"{counts.source}: as asked, the {jobs[dropped].sum():,.0f} workers at "
            f"{few([counts.named(place) for place in counts.ids[dropped]])} were left out."
        )
    values = counts.values.copy()
    values.data[dropped[values.indices]] = 0
    values.eliminate_zeros()
    return replace(counts, values=values)


def note_largest(flows: Flows, counts: Counts) -> None:
    """Name the largest outside workplaces, since one that is no place makes all areas alike."""
    jobs = flows.counts.sum(axis=0)[len(flows.homes) :]
    if not jobs.any():
        return
    order = np.argsort(-jobs, kind="stable")
    places = flows.workplaces[len(flows.homes) :].astype(str)[order]
    shares = jobs[order] / flows.workers
    listed = [
        f"{counts.named(place)} {_percent(share)}"
        for place, share in zip(places[:_LARGEST], shares, strict=False)
    ]
    if np.count_nonzero(jobs) == 1:
        largest = f"The only workplace there: {listed[0]}. Leave it out if it"
    else:
        largest = f"The largest workplaces there: {', '.join(listed)}. Leave out any that"
    note(
        f"{flows.source}: {_percent(shares.sum())} of the workers work outside the areas. "
        f"{largest} is no place, with --drop-workplace."
    )
    commuters = flows.workers - flows.counts.diagonal().sum()
    large = places[jobs[order] > 0.01 * commuters]
    if doubtful := [place for place in large if NO_PLACE.search(counts.named(place))]:
        caution(
            f"{flows.source}: {few([counts.named(place) for place in doubtful])} may be no one "
            "place. Areas that send workers there count as alike, and those workers as commuters. "
            f"To leave them out, pass --drop-workplace {doubtful[0]!r}"
            f"{' and so on' if len(doubtful) > 1 else ''}."
        )


def _percent(share: float) -> str:
    return f"{share:.1%}" if share >= 0.0005 else "under 0.1%"


def doubt_spellings(flows: Flows) -> None:
    """An area that is spelled otherwise as a workplace seems to send its own workers away."""
    n = len(flows.homes)
    residents = flows.counts.sum(axis=1)
    jobs = flows.counts.sum(axis=0)
    jobless = np.flatnonzero((residents >= _TELLING_WORKERS) & (jobs[:n] == 0))
    stayers = np.count_nonzero(flows.counts.diagonal())
    if not jobless.size or stayers < np.count_nonzero(residents) / 2:
        return
    rows = flows.counts[jobless]
    places = np.asarray(rows.argmax(axis=1)).ravel()
    largest = rows.max(axis=1).toarray().ravel()
    is_own = (places >= n) & (2 * largest > jobs[places]) & (4 * largest > residents[jobless])
    pairs = zip(flows.homes[jobless[is_own]], flows.workplaces[places[is_own]], strict=True)
    if suspects := [f"{home} to {work}" for home, work in pairs]:
        caution(
            f"{flows.source}: some areas are nobody's workplace, and send many workers to a place "
            f"outside the layer that they largely fill: {few(suspects)}. If those are the same "
            "places, spell both ends alike, or see --crosswalk."
        )


def doubt_disjoint_ends(flows: Flows) -> None:
    """Without a layer, only the homes can show that the workplaces go by other ids."""
    n = len(flows.homes)
    if n > FEW_AREAS and not flows.counts.sum(axis=0)[:n].any():
        caution(
            f"{flows.source}: none of its {n:,} homes ({few(flows.homes, 2)}) is among its "
            f"workplaces ({few(flows.workplaces[n:], 2)}), so everyone counts as a commuter. If "
            "they are the same places, pass areas= or give both ends the same kind of id."
        )


def check_outflow(flows: Flows, inflow: float, counts: Counts) -> None:
    """A table of who works in the layer lacks the residents who work elsewhere.

    `inflow` is the number who live outside the layer and work in it.
    """
    outflow = flows.counts.sum(axis=0)[len(flows.homes) :].sum()
    missing = (
        "Residents who work elsewhere are missing, which distorts the similarities and the "
        "commuters of areas near the edge."
    )
    if counts.by_workplace and not outflow:
        caution(
            f"{flows.source} lists only who works in the layer, as a state's LODES files do. "
            f"{missing} Add the aux files of the states around it, each with --flows."
        )
    elif inflow > 0.005 * flows.workers and outflow < 0.01 * inflow:
        leaving = f"only {outflow:,.0f}" if outflow else "none"
        caution(
            f"{flows.source} seems to list only who works in the layer: {inflow:,.0f} workers "
            f"come in from outside, and {leaving} go out. {missing} Use a table by place of "
            "residence, and check that home and workplace are not swapped."
        )
