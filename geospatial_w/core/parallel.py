"""Independent work through joblib, with the same numbers and notes for any number of workers."""

import warnings
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from functools import cache
from itertools import chain
from typing import Any, TypeVar

from joblib import Parallel, delayed
from threadpoolctl import ThreadpoolController

from ..errors import collect_notes, note_each
from ..spelling import flags_in_messages, on_command_line
from .limits import check_jobs
from .progress import step

Outcome = TypeVar("Outcome")


class _Counting(Parallel):
    """joblib calls `print_progress` as each task ends, under every backend."""

    def __init__(self, n_jobs: int | None, doing: str, total: int) -> None:
        super().__init__(n_jobs)
        self._doing = doing
        self._total = total

    def print_progress(self) -> None:
        if self._doing:
            step(self._doing, self.n_completed_tasks, self._total)


@cache
def _libraries() -> ThreadpoolController:
    """Finding them takes a hundredth of a second."""
    import scipy.linalg  # noqa: F401 (it brings a BLAS of its own)

    return ThreadpoolController()


def blas_threads(most: int | None) -> AbstractContextManager[object]:
    """A limit for the length of a block; None for no limit."""
    return _libraries().limit(limits=most, user_api="blas")


def _run(function: Callable[..., Outcome], item: Any, flags: bool) -> tuple[Outcome, list[str]]:
    # How a sum is split between threads changes its last digits.
    with collect_notes() as notes, blas_threads(1), flags_in_messages(flags):
        return function(item), notes


def in_parallel(
    function: Callable[..., Outcome],
    items: Iterable[Any],
    n_jobs: int | None,
    labels: Iterable[str] = (),
    *,
    doing: str = "",
) -> list[Outcome]:
    """`function` of each item. A note that not all of them make carries its item's label.

    With `doing`, any progress bar counts the items under that name.
    """
    items = list(items)
    n_jobs = check_jobs(n_jobs)
    tasks = [delayed(_run)(function, item, on_command_line()) for item in items]
    with warnings.catch_warnings():  # workers that are threads may leave the filters changed
        done = _Counting(n_jobs, doing, len(items))(tasks)
    said = [notes for _, notes in done]
    labels = list(labels)
    note_each(dict(zip(labels, said, strict=True)) if labels else {"": list(chain(*said))})
    return [outcome for outcome, _ in done]
