"""The examples of the README, the manual and the notebooks, run as they are printed."""

import re
import runpy
import shlex
import shutil
from pathlib import Path
from string import Template

import nbformat
import pytest
from nbclient import NotebookClient
from support import geow

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    folder = tmp_path / "checkout"
    shutil.copytree(ROOT / "sample_shapes", folder / "sample_shapes")
    monkeypatch.chdir(folder)
    return folder


def run_examples(page):
    """Run Python blocks and geow lines. A text block must be in what the last of those printed."""
    names, variables, printed, count = {}, {}, "", 0
    for language, block in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", page.read_text("utf-8")):
        if language == "python":
            exec(block, names)
            count += 1
        elif language == "text":
            assert block in printed
        elif language == "sh":
            for line in block.replace("\\\n", " ").splitlines():
                words = shlex.split(Template(line).substitute(variables))
                if words[:1] == ["geow"]:
                    printed = geow(*words[1:]).output
                    count += 1
                elif len(words) == 1 and "=" in line:
                    variables.update([words[0].split("=", 1)])
    return count


@pytest.mark.parametrize(
    "page",
    [
        "README",
        "docs/command-line",
        "docs/formulas",
        "docs/inference",
        "docs/maps",
        "docs/spillovers",
        "docs/learned-weights",
        "docs/weights-formats",
    ],
)
def test_examples_on_the_sample(page, checkout, site):
    assert run_examples(ROOT / f"{page}.md")


def test_the_python_page(checkout):
    pytest.importorskip("distributed")
    assert run_examples(ROOT / "docs/python.md")


def test_the_worked_case(checkout, data):
    for folder in ("counties", "flows", "attributes"):
        shutil.copytree(data / folder, checkout, dirs_exist_ok=True)
    assert run_examples(ROOT / "docs/worked-case.md")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_shows_its_figures(path, checkout, monkeypatch):
    def figures():
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        assert [output for output in outputs if output.get("name") == "stderr"] == []
        return sum("image/png" in output.get("data", {}) for output in outputs)

    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, 4)
    saved = figures()
    (checkout / "notebooks").mkdir()
    NotebookClient(notebook).execute(cwd=checkout / "notebooks")
    assert figures() == saved > 0


def test_the_table_of_estimators_is_the_codes():
    table = runpy.run_path(ROOT / "docs/estimator_table.py")["table"]()
    assert table in (ROOT / "docs/methods.md").read_text("utf-8")
