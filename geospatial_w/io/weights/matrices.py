"""Weights as Matrix Market and MATLAB files."""

import json
import re
from pathlib import Path

import numpy as np
import scipy  # its parts load when first used
from scipy import sparse

from ...core import limits
from ...core.alignment.ids import clean_id
from ...core.matrix import Matrix
from ...errors import InputError, few
from ..files import explaining_failure, open_bytes, read_text
from .links import Links


def read_mtx(path: Path) -> Links:
    """Parsed here because scipy's reader can end the process on a damaged file."""
    text = read_text(path)
    banner = text.split("\n", 1)[0].casefold().split()
    if len(banner) != 5 or banner[0] != "%%matrixmarket" or banner[3] == "complex":
        raise InputError(f"{path.name} is not a real Matrix Market file. Check its first line.")
    _, _, layout, field, symmetry = banner
    with explaining_failure(path.name, "Matrix Market"):
        comment = re.search(r"(?m)^% ?ids: (\[.*\])\s*$", text)
        ids = [str(name) for name in json.loads(comment[1])] if comment else None
        size_line, _, body = re.sub(r"(?m)^%.*$", "", text).strip().partition("\n")
        size, width, *entries = map(int, size_line.split())
        limits.check_declared(max(size, width), path.name)
        numbers = np.array(body.split(), dtype=float)
        if layout == "coordinate":
            cells = numbers.reshape(entries[0], 2 if field == "pattern" else 3)
            values = np.ones(len(cells)) if field == "pattern" else cells[:, 2]
            places = cells[:, :2].astype(np.int64).T - 1
        else:
            limits.check_dense(max(size, width), path.name, "Save it in coordinate form.")
            wanted = np.ones((size, width), bool)
            values = numbers
            places = np.argwhere(wanted if symmetry == "general" else np.triu(wanted)).T[::-1]
        matrix = sparse.coo_array((values, tuple(places)), shape=(size, width))
        if symmetry != "general":
            mirror = sparse.tril(matrix, -1) + sparse.triu(matrix, 1)
            matrix = matrix + (-1 if symmetry == "skew-symmetric" else 1) * mirror.T
    return Links.from_array(path.name, matrix, ids)


def write_mtx(matrix: Matrix, path: Path) -> None:
    comment = f" ids: {json.dumps([str(name) for name in matrix.ids])}"
    with path.open("wb") as file:
        scipy.io.mmwrite(file, matrix.values, comment, "real", precision=17, symmetry="general")


def read_mat(path: Path, variable: str | None) -> Links:
    """The variable that was named, else W, else the only square one; with `ids` if it is there."""
    with open_bytes(path) as stream:
        start = stream.read(20)
    if start.startswith((b"MATLAB 7.3", b"\x89HDF", b"# Created by Octave")):
        raise InputError(
            f"{path.name} is in MATLAB's version 7.3 or in a format of Octave's own, which are not "
            f"read. Save it with '-v7', as in save('{path.name}', 'W', '-v7')."
        )
    with explaining_failure(path.name, "a MATLAB file"):
        contents = scipy.io.whosmat(path)
        shapes = {name: shape for name, shape, _ in contents}
        squares = [n for n, shape in shapes.items() if len(shape) == 2 and shape[0] == shape[1] > 1]
        chosen = variable
        if not chosen and "W" in shapes:
            chosen = "W"
        elif not chosen and len(squares) == 1:
            chosen = squares[0]
        if chosen not in shapes:
            raise InputError(
                f"{path.name} holds {few(shapes) or 'nothing'}. Name the square matrix of "
                f"weights, as {path.name}#{next(iter(squares), 'W')}."
            )
        limits.check_declared(max(shapes[chosen]), path.name)
        if (chosen, shapes[chosen], "sparse") not in contents:
            limits.check_dense(max(shapes[chosen]), path.name, "Save it with sparse().")
        loaded = scipy.io.loadmat(path, variable_names=[chosen, "ids"], spmatrix=False)
        if isinstance(loaded[chosen], sparse.csc_array):  # version 4's pairs come checked
            loaded[chosen].check_format()
        ids = None
        if "ids" in loaded:
            cells = [np.ravel(cell)[0].item() for cell in loaded["ids"].ravel()]
            ids = [cell.strip() if isinstance(cell, str) else clean_id(cell) for cell in cells]
        return Links.from_array(path.name, loaded[chosen], ids)


def write_mat(matrix: Matrix, path: Path) -> None:
    ids = np.array([str(name) for name in matrix.ids], dtype=object)[:, None]
    with path.open("wb") as file:
        scipy.io.savemat(file, {"W": sparse.csc_array(matrix.values), "ids": ids})
