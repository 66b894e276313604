"""Which columns of numbers repeat the others."""

from collections.abc import Sequence

import numpy as np

from ..errors import InputError, few

_DEPENDENT = 1e-7  # a column with less of its length left is a combination of others


def qr_r(values: np.ndarray) -> np.ndarray:
    """R of the QR decomposition: few rows with the same cross-products."""
    return np.asarray(np.linalg.qr(values, "r"))


def independent(values: np.ndarray) -> list[int]:
    """The columns that add something to those before them."""
    lengths = np.linalg.norm(values, axis=0)
    small = qr_r(values / np.where(lengths > 0, lengths, 1))
    basis = small[:, :0]
    kept = []
    for place, column in enumerate(small.T):
        for _ in range(2):  # a second pass removes the rounding of the first
            column = column - basis @ (basis.T @ column)
        if (length := np.linalg.norm(column)) > _DEPENDENT:
            basis = np.column_stack([basis, column / length])
            kept.append(place)
    return kept


def check_rank(values: np.ndarray, names: Sequence[str], remedy: str) -> None:
    kept = independent(values)
    if len(kept) == len(names):
        return
    extra = next(place for place in range(len(names)) if place not in kept)
    before = values[:, :extra] / np.linalg.norm(values[:, :extra], axis=0)
    shares = np.abs(np.linalg.lstsq(before, values[:, extra])[0])
    partners = [
        name for name, share in zip(names, shares, strict=False) if share > 1e-6 * shares.max()
    ]
    cause = f"is collinear with {few(partners, 8)}" if partners else "is zero in every row"
    raise InputError(f"{names[extra]} {cause}, so the coefficients cannot be told apart. {remedy}")


def orthonormal(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Uncorrelated columns of mean square 1, and the matrix that maps their coefficients back."""
    q, r = np.linalg.qr(columns)
    return q * np.sqrt(len(q)), np.linalg.inv(r) * np.sqrt(len(q))
