"""Areas without neighbours: naming them, dropping them, or joining them to the nearest."""

from dataclasses import replace
from typing import get_args

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..core.alignment.ids import area_index, name_column
from ..core.choices import Islands
from ..core.matrix import Matrix
from ..errors import InputError, choose, counted, few, note
from ..geometry.gaps import near_misses, nearest_areas
from ..geometry.space import length_text, rescaled, shapes_of, true_to_scale

POLICIES = get_args(Islands)


def named(areas: pd.DataFrame, ids: pd.Index) -> list[str]:
    """Ids with their names, where the areas have any: '25019 (Nantucket)'."""
    keys = map(str, ids.tolist())
    column = name_column(areas)
    if column is None:
        return sorted(keys)
    names = areas[column].array[area_index(areas).get_indexer(ids)].tolist()
    return sorted(
        key if pd.isna(name) else f"{key} ({name})" for key, name in zip(keys, names, strict=True)
    )


def snap_hint(areas: gpd.GeoDataFrame, islands: np.ndarray) -> str:
    """The `--snap` that would join islands that look like faults of digitising; '' if none do."""
    try:
        areas = rescaled(areas)
    except InputError:
        hint = snap_hint(gpd.GeoDataFrame(geometry=shapes_of(areas)), islands)
        return hint.replace("--snap", "--crs planar --snap")
    found = near_misses(areas, islands)
    if not (near := np.isfinite(found)).any():
        return ""
    # Half as much again reaches across the corners of a grid too.
    snap = length_text(1.5 * found[near].max(), areas)
    return f"--snap {snap} would join {'them' if near.all() else f'{near.sum():,} of them'}."


def without_islands(matrix: Matrix) -> Matrix:
    """Drop islands, and then the areas that had no other neighbours."""
    while len(matrix) and not matrix.neighbour_counts.all():
        matrix = matrix.take(np.flatnonzero(matrix.neighbour_counts))
    return matrix


def treat_islands(
    matrix: Matrix, areas: pd.DataFrame, policy: str, what: str, hint: str = ""
) -> Matrix:
    """Apply an island policy to weights over `areas`, and say so."""
    if choose("--islands", policy, POLICIES) == "drop":  # so do models, where data make new ones
        matrix = replace(matrix, origin=replace(matrix.origin, drop_islands=True))
    if not len(islands := matrix.islands):
        return matrix
    found = f"{what}: {counted(len(islands), 'island')}"
    if policy == "keep":
        listed = few(named(areas, islands))
        note(f"{found} (no neighbours): {listed}. {hint or 'See --islands.'}")
        return replace(matrix, origin=replace(matrix.origin, island_hint=hint))
    if policy == "drop":
        if not len(kept := without_islands(matrix)):
            raise InputError(
                f"{what} has no links, so no area is left. {hint or 'Try other weights.'}"
            )
        dropped = matrix.ids.difference(kept.ids, sort=False)
        note(f"{what}: {counted(len(dropped), 'island')} dropped: {few(named(areas, dropped))}.")
        return kept
    layer = areas.iloc[area_index(areas).get_indexer(matrix.ids)]
    placed = np.isfinite(shapely.bounds(shapes_of(layer))[:, 0])
    lone = np.flatnonzero((matrix.neighbour_counts == 0) & placed & (placed.sum() > 1))
    if len(lone) < len(islands):
        note(
            f"{what}: {few(islands.difference(matrix.ids[lone]))} have no geometry and stay "
            "islands."
        )
    if not len(lone):
        return matrix
    nearest = nearest_areas(true_to_scale(layer), lone)
    weight = matrix.values.data.min() if matrix.values.nnz else 1.0
    added = Matrix.from_links(lone, nearest, weight, matrix.ids).values
    if not ((matrix.values > 0) != (matrix.values.T > 0)).nnz:
        added = added.maximum(added.T)
    joined = sorted(
        f"{a} to {b}" for a, b in zip(matrix.ids[lone], matrix.ids[nearest], strict=True)
    )
    note(f"{what}: {counted(len(lone), 'island')} joined to the nearest area: {few(joined)}.")
    return matrix.with_values(matrix.values + added)
