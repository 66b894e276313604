"""The public interface says what it returns, and what it returns can be imported."""

import dataclasses
import inspect
import re
import typing

import pytest

import geospatial_w as gw

PUBLIC = {name: getattr(gw, name) for name in gw.__all__}
FUNCTIONS = [name for name, value in PUBLIC.items() if inspect.isfunction(value)]
DATACLASSES = [name for name, value in PUBLIC.items() if dataclasses.is_dataclass(value)]


def section(value, title):
    """The text under a numpydoc heading, or '' if there is no such heading."""
    text = inspect.cleandoc(value.__doc__ or "")
    found = re.search(rf"^{title}\n-+\n(.*?)(\n\n\w[^\n]*\n-+\n|\Z)", text, re.S | re.M)
    return found[1] if found else ""


def entries(text):
    """The names or types that stand on a line of their own, with a description below them."""
    heads = re.findall(r"^(\S[^\n:]*).*\n {4}\S", text, re.M)
    return {name.strip() for head in heads for name in head.split(",")}


def our_classes(hint):
    """The package's classes in an annotation, within unions and containers too."""
    if typing.get_origin(hint):
        return {kind for part in typing.get_args(hint) for kind in our_classes(part)}
    is_ours = inspect.isclass(hint) and hint.__module__.startswith("geospatial_w.")
    return {hint} if is_ours else set()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_says_what_it_returns(name):
    assert entries(section(PUBLIC[name], "Returns"))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_what_a_function_returns_is_exported(name):
    returned = our_classes(typing.get_type_hints(PUBLIC[name])["return"])
    assert [kind for kind in returned if PUBLIC.get(kind.__name__) is not kind] == []


@pytest.mark.parametrize("name", DATACLASSES)
def test_a_result_lists_its_fields(name):
    fields = {field.name for field in dataclasses.fields(PUBLIC[name])}
    public = {field for field in fields if not field.startswith("_")} - {"notes"}
    assert public - entries(section(PUBLIC[name], "Attributes")) == set()


def test_classes_are_found_within_annotations():
    hint = gw.MoranResult | dict[str, tuple[int, gw.Flows]] | None
    assert our_classes(hint) == {gw.MoranResult, gw.Flows}
