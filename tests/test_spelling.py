"""A message names a flag on the command line, and a keyword in Python."""

import ast
import inspect
import pickle
import re
from pathlib import Path

import pytest
from support import SAMPLE, SAMPLE_AREAS, geow

import geospatial_w as gw
from geospatial_w.spelling import flags_in_messages, spelled

PACKAGE = Path(gw.__file__).parent
# The plain words that follow a flag as its value. Any other would be a word of the sentence.
VALUES = """auto base durbin drop exponential fixed gmm gns home lag ml moran nearest planar queen
    random row sac slx sparse spreg twoway unit work xy"""


def texts(node):
    """The strings below a node, less docstrings and what is for the command line alone."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    if isinstance(node, ast.JoinedStr):
        yield "".join(
            getattr(p, "value", "") if type(p) is ast.Constant else " X" for p in node.values
        )
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "either":
        yield from texts(node.args[1])
    else:
        for child in ast.iter_child_nodes(node):
            yield from texts(child)


def test_every_flag_in_a_message_becomes_a_keyword_that_exists():
    functions = [getattr(gw, name) for name in gw.__all__ if inspect.isfunction(getattr(gw, name))]
    keywords = {
        name
        for function in [*functions, gw.Fit.shock]
        for name in inspect.signature(function).parameters
    }
    paths = [p for p in PACKAGE.rglob("*.py") if "cli" not in p.parts and p.stem != "spelling"]
    messages = {text for path in paths for text in texts(ast.parse(path.read_text("utf-8")))}
    in_python = [spelled(text) for text in messages - {"--no-"}]
    assert [text for text in in_python if re.search(r"geow |(?<![\w-])--[a-z]", text)] == []
    changed = " ".join(set(in_python) - messages)
    assert set(re.findall(r"(?<![\w'])(\w+)=", changed)) - keywords == set()
    assert set(re.findall(r'="([a-z]+)"', changed)) - set(VALUES.split()) == set()
    assert [text for text in messages if re.search(r"\b(join_table|_[a-z]+\()", text)] == []


def test_one_mistake_in_both_spellings(georgia):
    counties = georgia[0]
    with pytest.raises(gw.InputError, match=r'^lag_terms= needs lags of X. Use model="slx", "dur'):
        gw.fit("PctPov ~ PctBach", counties, gw.contiguity(counties), lag_terms="PctBach")
    said = geow("fit", SAMPLE_AREAS, "PctPov ~ PctBach", "--lag-terms", "PctBach", status=2).stderr
    assert "--lag-terms needs lags of X. Use --model slx, durbin" in said


def test_a_function_with_its_own_name_for_a_flag(georgia):
    with pytest.raises(gw.InputError, match=r"^model= cannot be"):
        gw.variogram(georgia[0], "PctPov", "straight")
    with pytest.raises(gw.InputError, match=r"^variogram= cannot be"):
        gw.krige(georgia[0], "PctPov", variogram="straight", grid=3)


def test_an_error_keeps_its_spelling_between_processes():
    with flags_in_messages():
        sent = pickle.dumps(gw.InputError("Use --lee-yu."))
    assert str(pickle.loads(sent)) == "Use --lee-yu."


@pytest.mark.slow
def test_a_commands_workers_write_flags():
    words = ["PctPov ~ PctBach", "-w", "queen", "-w", "knn:4", "--transform", "none", "--jobs", 2]
    assert "Use --lag-intercept" in geow("fit", *SAMPLE, *words).stdout


def test_a_column_of_the_flows_says_how_to_get_it(georgia):
    with pytest.raises(gw.InputError, match="Pass flows= to read_areas"):
        gw.moran(georgia[0], "pct_commuting", gw.contiguity(georgia[0]))
    assert "--flows" in geow("moran", SAMPLE_AREAS, "--var", "pct_commuting", status=2).stderr
