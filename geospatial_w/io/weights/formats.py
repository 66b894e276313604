"""Reading and writing weights in whichever format a file's extension names."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from ...core.alignment.fingerprints import is_numbered_by_row
from ...core.alignment.ids import census_keys, clean_ids
from ...core.alignment.rows import rows_for
from ...core.matrix import Graph, Matrix, Weights, keeps_cautions, weights_origin
from ...core.origin import Origin
from ...errors import InputError, caution, choose, counted, few, note
from ..export import check_extension
from ..files import FilePath, kind, locate, read_text, tracking_inputs
from ..tables.grids import SPREADSHEETS
from ..writing import atomic
from . import arcgis, matrices, stata, tables, text
from .lineage import read_lineage, write_lineage
from .links import WHOLE, Links
from .matching import link_lengths, to_matrix

Layout = Literal["pairs", "matrix"]
_BINARY = "binary:"


def _read_any_text(path: Path) -> Links:
    """Many programs write .txt and .dat. The first lines tell them apart."""
    lines = [line.split() for line in read_text(path).lstrip().split("\n", 20)[:20] if line.strip()]
    if lines and len(lines[0]) == 1:
        if WHOLE.fullmatch(lines[0][0]):
            return stata.read_stata(path)
        if lines[0][0].isidentifier() and all(len(line) == 3 for line in lines[1:]):
            return text.read_gwt(path)  # ArcGIS's, under the name of the id column
    return tables.read_sheet(path, None)


_READERS: dict[str, Callable[[Path], Links]] = {
    ".gal": text.read_gal,
    ".gwt": text.read_gwt,
    ".kwt": text.read_gwt,
    ".adj": text.read_gal,
    ".graph": text.read_gal,
    ".txt": _read_any_text,
    ".dat": _read_any_text,
    ".parquet": tables.read_columns,
    ".dbf": tables.read_columns,
    ".mtx": matrices.read_mtx,
    ".swm": arcgis.read_swm,
}
# These take the sheet or variable that follows a '#'.
_PART_READERS: dict[str, Callable[[Path, str | None], Links]] = {
    ".mat": matrices.read_mat,
    **dict.fromkeys((".csv", ".tsv", *SPREADSHEETS), tables.read_sheet),
}
WRITERS: dict[str, Callable[[Matrix, Path], None]] = {
    ".gal": text.write_gal,
    ".gwt": text.write_gwt,
    ".kwt": text.write_kwt,
    ".txt": stata.write_stata,
    ".csv": tables.write_edges,
    ".xlsx": tables.write_edges,
    ".parquet": tables.write_parquet,
    ".mtx": matrices.write_mtx,
    ".mat": matrices.write_mat,
    ".swm": arcgis.write_swm,
}


def is_weights_file(spec: str) -> bool:
    """Whether a name ends as a weights file's does."""
    return any(
        kind(Path(name)) in _READERS | _PART_READERS for name in (spec, spec.rsplit("#", 1)[0])
    )


def short_name(spec: str) -> str:
    """A spec as it is, or a weights file without its folders."""
    return Path(spec).name if is_weights_file(spec) else spec


def read_weights(source: FilePath, *, areas: pd.DataFrame | None = None) -> Graph:
    """Read a weights file that was saved by this package or by another program.

    Parameters
    ----------
    source
        A GAL, GWT, KWT, SWM, Matrix Market, MATLAB, Stata text or INLA file, or a table of pairs or
        a square matrix. ``"binary:file.gwt"`` gives every link the weight 1.
    areas
        The layer. The ids become its ids, in its order, and islands that the format does not list
        come back.

    Returns
    -------
    libpysal.graph.Graph
        The weights with the values that the file holds, not standardised again. A format that lists
        only neighbours, such as GAL, gives every link the weight 1.
    """
    return read_matrix(source, areas).to_graph()


@keeps_cautions
def read_matrix(source: FilePath, areas: pd.DataFrame | None, *, for_gal: bool = False) -> Matrix:
    """With `for_gal`, only the links will be used, whatever their values."""
    binary = isinstance(source, str) and source.lower().startswith(_BINARY)
    path, part = locate(str(source)[len(_BINARY) :] if binary else source)
    if kind(path) in _PART_READERS:
        links = _PART_READERS[kind(path)](path, part)
    elif kind(path) in _READERS:
        links = _READERS[kind(path)](path)
    else:
        known = ", ".join(_READERS | _PART_READERS)
        raise InputError(f"{path.name} is in no known weights format. Use one of {known}.")
    values_matter = not (binary or for_gal)
    if kind(path) in (".gwt", ".kwt"):
        links = _with_zeros_treated(links, values_matter)
    # A table, unlike a whole layer, need not cover every area of the file.
    partial = areas is not None and (Origin.of(areas).subset or "geometry" not in areas)
    matrix = to_matrix(links, areas, cut=bool(partial))
    if binary:
        return matrix.with_values(np.ones(matrix.values.nnz))
    matrix = replace(matrix, origin=replace(matrix.origin, taught_by=read_lineage(path)))
    if values_matter and kind(path) == ".gwt" and _like_distances(matrix, areas):
        caution(
            f"{path.name}: its values may be distances, which GeoDa stores in GWT files and then "
            f"ignores. Here they count as weights; to use the links alone, pass binary:{path.name}."
        )
    return matrix


def _with_zeros_treated(links: Links, values_matter: bool) -> Links:
    """To GeoDa every line is a link: two points at one place, or the edge of a kernel, have 0."""
    zero = (links.values == 0) & (links.rows != links.columns)
    if not zero.any():
        return links
    if not values_matter:
        return replace(links, values=np.where(zero, 1.0, links.values))
    first = zero.argmax()
    say = note if kind(Path(links.source)) == ".kwt" else caution
    say(
        f"{links.source} has {counted(zero.sum(), 'link')} of value 0, such as that from "
        f"{links.ids[links.rows[first]]} to {links.ids[links.columns[first]]}. As weights these "
        f"count for nothing; to keep them, pass binary:{links.source}."
    )
    return links


def _like_distances(matrix: Matrix, areas: pd.DataFrame | None) -> bool:
    """Values that grow with the links' lengths or, with no shapes to tell, large mutual ones."""
    values = matrix.values
    if not values.nnz or np.ptp(values.data) == 0:
        return False
    rows, columns, _ = matrix.links()
    lengths = None if areas is None else link_lengths(areas, rows, columns)
    if lengths is not None and np.ptp(lengths) > 0:
        return bool(pd.DataFrame({0: lengths, 1: values.data}).corr("spearman").iloc[0, 1] > 0.6)
    if values.max() <= 1:
        return False
    there, back = values.multiply(values.T > 0), values.T.multiply(values > 0)
    return bool(there.nnz and abs(there - back).max() <= 1e-6 * values.max())


def write_weights(
    weights: Weights, path: FilePath, *, areas: pd.DataFrame | None = None, layout: Layout = "pairs"
) -> None:
    """Write weights, unchanged, in the format that the extension names.

    Whatever a format loses is noted. An existing file is replaced only once the new one is whole.

    Parameters
    ----------
    weights
        A graph with at least one link.
    path
        A name that ends in .gal, .gwt, .kwt, .csv, .xlsx, .parquet, .mtx, .mat, .txt or .swm.
    areas
        Gives the layer's name and id column, for weights that were made elsewhere.
    layout
        Whether CSV and xlsx hold a list of pairs or a square matrix.

    Returns
    -------
    None
        The file at `path` gets the weights as they are, without standardising. A GAL file keeps
        only the links, and not their values. In every other format, weights from `learn_weights`
        get a small second file beside them, which records the outcome that they were learned from.
    """
    matrix = Matrix.of(weights)
    if areas is not None:
        rows = rows_for(areas, matrix)
        if (rows < 0).any():
            raise InputError(f"The areas lack {few(matrix.ids[rows < 0])}. Pass the right layer.")
        origin = weights_origin(areas)
        if (keys := census_keys(areas)) is not None:
            column = str(keys.name) if keys.name in areas else None
            origin = replace(origin, id_column=column, fingerprints="")
            if column and not clean_ids(areas[column]).equals(keys):
                origin = replace(origin, unpadded_column=column)
            matrix = replace(matrix, ids=keys[rows].rename(None))
        elif is_numbered_by_row(areas.index):  # the file's order is then the frame's
            matrix = replace(matrix, ids=areas.index[rows].rename(None)).take(np.argsort(rows))
        matrix = replace(matrix, origin=replace(origin, taught_by=matrix.origin.taught_by))
    with tracking_inputs(areas):
        write_matrix(matrix, path, layout)


def write_matrix(matrix: Matrix, path: FilePath, layout: str = "pairs") -> None:
    write = WRITERS[check_extension(path, tuple(WRITERS))]
    if choose("--layout", layout, ("pairs", "matrix")) == "matrix":
        check_extension(path, (".csv", ".xlsx"))
        write = tables.write_square
    if not matrix.without_diagonal().values.nnz:
        remedy = matrix.origin.island_hint or "Choose weights that link some, such as -w knn:4."
        raise InputError(
            f"{Path(path).name} was not written, since the weights link none of their "
            f"{counted(len(matrix), 'area')} to another. {remedy}"
        )
    with atomic(path) as scratch:
        write(matrix, scratch)
        if matrix.origin.taught_by and write is not text.write_gal:  # which keeps only the links
            write_lineage(Path(path), scratch, list(matrix.origin.taught_by))
