"""Public functions spell out their keywords. Inside, a dataclass carries each group of them."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

Group = TypeVar("Group")


def gathered(kind: Callable[..., Group], arguments: Mapping[str, Any], **others: Any) -> Group:
    """A dataclass, from those `arguments` that have the names of its fields, and from `others`."""
    names = inspect.signature(kind).parameters.keys() & arguments.keys()
    return kind(**{name: arguments[name] for name in names} | others)
