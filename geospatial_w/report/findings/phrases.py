"""What the findings of every kind are made of."""

from collections.abc import Sequence
from typing import NamedTuple

from ...selection.ranking import Comparison


class Finding(NamedTuple):
    """One of the report's questions, and its answer in whole sentences."""

    question: str
    answer: str


def span(values: Sequence[float]) -> str:
    low = f"{min(values):z.2f}"
    high = f"{max(values):z.2f}"
    return low if low == high else f"{low} to {high}"


def count_span(sizes: list[int]) -> str:
    return " to ".join(f"{size:,}" for size in sorted({min(sizes), max(sizes)}))


def favourite(comparison: Comparison, basis: str) -> Finding:
    answer = f"{comparison.verdict} This rests on {basis}."
    return Finding("Which weights do the data favour?", answer)
