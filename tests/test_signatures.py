"""Public functions spell out, type and document their arguments, and take every flag."""

import inspect
import operator
import re
import typing

import pytest
import surface

import geospatial_w as gw

FUNCTIONS = [name for name in gw.__all__ if inspect.isfunction(getattr(gw, name))]
CHOICES = {"model", "method", "engine", "transform", "effects", "islands", "statistic"}
CHOICES |= {"correction", "p_value", "kernel", "estimator", "intervals", "undefined"}


def documented(function):
    """The names that stand on a line of their own under Parameters."""
    section = re.search(r"Parameters\n-+\n(.*?)(\n\n\w.*\n-+\n|\Z)", inspect.getdoc(function), re.S)
    entries = re.findall(r"^(\S[^\n:]*).*\n {4}\S", section[1] if section else "", re.M)
    return {name.strip("* ") for entry in entries for name in entry.split(",")}


def has_literal(hint):
    return typing.get_origin(hint) is typing.Literal or any(map(has_literal, typing.get_args(hint)))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_arguments_are_spelled_out_typed_and_documented(name):
    function = getattr(gw, name)
    parameters = inspect.signature(function).parameters
    hints = typing.get_type_hints(function)
    assert [p.name for p in parameters.values() if p.kind is p.VAR_KEYWORD] == []
    assert hints.keys() == {*parameters, "return"}
    assert documented(function) == set(parameters)
    assert [choice for choice in CHOICES & set(parameters) if not has_literal(hints[choice])] == []


# The functions that a command calls, beside the readers and the builder of weights.
CALLS = {
    "report": ["write_report"],
    "weights": ["write_weights"],
    "convert": ["read_weights", "write_weights"],
    "check": ["check_areas", "save_figure"],
    "moran": ["moran", "plot_scatter", "save_figure"],
    "lisa": ["lisa", "write_results"],
    "map": ["lisa", "save_figure", *(name for name in FUNCTIONS if name.startswith("plot_"))],
    "lag": ["lag"],
    "shock": ["fit", "Fit.shock"],
    "fit": ["fit", "sweep"],
    "compare": ["compare"],
    "learn": ["learn_weights", "write_weights", "fit"],  # it refuses the rest of fit's
    "krige": ["krige", "variogram", "cross_validate"],
}
SHARED = ["read_areas", "read_flows", "build_weights"]
RENAMED = {
    "var": "variable",
    "jobs": "n_jobs",
    "flows_where": "where",
    "at_id": "id",
    "weights": "spec",
}
# These choose what is printed, written or drawn. In Python that is a call of its own.
OUTPUTS = {"json", "quiet", "out", "plot", "predictions", "contours", "profile", "compare"}


@pytest.mark.parametrize("command", sorted(surface.flags().keys() - {"demo"}))
def test_every_flag_is_a_keyword(command):
    functions = [operator.attrgetter(name)(gw) for name in SHARED + CALLS[command]]
    keywords = {name for function in functions for name in inspect.signature(function).parameters}
    flags = {f[2:].replace("-", "_") for f in surface.flags()[command] if f.startswith("--")}
    known = keywords | OUTPUTS
    missing = [f for f in flags if not {f, f.removeprefix("no_"), RENAMED.get(f)} & known]
    assert missing == []
