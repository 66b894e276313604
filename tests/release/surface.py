"""What a program can reach in the package, as plain data. `make.py` stores a release's."""

import inspect
import json
from dataclasses import fields, is_dataclass
from pathlib import Path

from click.testing import CliRunner

import geospatial_w as gw
from geospatial_w.cli.app import app

SAMPLE = Path(__file__).parents[2] / "sample_shapes"
AREAS = str(SAMPLE / "georgia_counties.shp")
FLOWS = ["--flows", str(SAMPLE / "georgia_flows_simulated.csv")]
MODEL = "PctPov ~ PctBlack + PctBach"
PANEL = [AREAS, "y ~ x1", "--data", "panel.csv", "--time", "time"]
LEARNING = [AREAS, MODEL, *FLOWS]
COMMANDS = {
    "weights": ["weights", AREAS, "-o", "queen.gal"],
    "two weights": ["weights", AREAS, *FLOWS, "-w", "queen", "-w", "w1"],
    "convert": ["convert", "queen.gal", "queen.mtx"],
    "check": ["check", AREAS, *FLOWS, "--where", "GEOID IN ('13001', '13121')"],
    "moran": ["moran", AREAS, "--var", "PctPov"],
    "lisa": ["lisa", AREAS, "--var", "PctPov", "--permutations", "99"],
    "map": ["map", "choropleth", AREAS, "--var", "PctPov", "-o", "map.svg"],
    "gns": ["fit", AREAS, MODEL, "--model", "gns"],
    "gs2sls": ["fit", AREAS, MODEL, "--model", "gs2sls"],
    "panel": ["fit", *PANEL, "--effects", "twoway"],
    "grouped": ["fit", *PANEL[:4], "--grouped"],
    "sweep": ["fit", AREAS, MODEL, "--regime", "PctRural", "--thresholds", "60"],
    "compare": ["compare", AREAS, MODEL, "-w", "queen", "-w", "knn:8", "--mix"],
    "krige": ["krige", AREAS, "--var", "PctPov", "--grid", "5", "--compare"],
    "report": [
        *["report", AREAS, "--var", "PctPov", "--formula", MODEL, "--out", "out"],
        *["-w", "queen", "-w", "knn:4", "--permutations", "99"],
    ],
    "learn": ["learn", *LEARNING, "--draws", "2", "-o", "learned.gwt"],
    "fit learned": ["fit", *LEARNING, "-w", "learned"],
    "compare learned": ["compare", *LEARNING, "-w", "w1", "-w", "learned", "--draws", "2"],
    "dynamic": ["fit", *PANEL, "--dynamic", "--cluster", "GEOID", "--test", "x1 = 1"],
    "conley": ["fit", AREAS, MODEL, "--model", "slx", "--conley", "90km"],
    "hot spots": ["lisa", AREAS, "--var", "PctPov", "--statistic", "getis-ord"],
    "periods": ["moran", AREAS, "--var", "y", *PANEL[2:]],
    "local periods": ["lisa", AREAS, "--var", "y", *PANEL[2:], "--permutations", "99"],
    "report with flows": ["report", AREAS, *FLOWS, "--var", "PctPov", "-o", "all", "--dpi", "20"],
}


def parameters(function):
    found = inspect.signature(function).parameters.values()
    return [
        {
            "name": p.name,
            "kind": p.kind.name,
            "default": None if p.default is p.empty else repr(p.default),
        }
        for p in found
        if not p.name.startswith("_") and p.name != "self"
    ]


def functions():
    public = {name: getattr(gw, name) for name in gw.__all__}
    return {name: parameters(value) for name, value in public.items() if inspect.isfunction(value)}


def results(folder):
    """One of each kind of value that the functions return."""
    counties, flows = gw.load_sample()
    graphs = {spec: gw.build_weights(counties, spec) for spec in ("queen", "knn:8")}
    queen = graphs["queen"]
    moran = gw.moran(counties, "PctPov", queen)
    comparison = gw.compare(MODEL, counties, graphs, mix=True)
    checked = gw.check_areas(counties.iloc[[0, 80]])
    clusters = {spec: gw.lisa(counties, "PctPov", w, permutations=99) for spec, w in graphs.items()}
    report = gw.write_report(counties, "PctPov", folder / "report")
    learned = gw.learn_weights(MODEL, counties, flows=flows)
    return {
        "flows": flows,
        "moran": moran,
        "global test": moran.moran,
        "lisa": clusters["queen"],
        "fit": comparison.fits["queen"],
        "table": gw.regression_table(comparison.fits),
        "comparison": comparison,
        "mix": comparison.mix,
        "sweep": gw.sweep(MODEL, counties, queen, regime="PctRural", thresholds=[60]),
        "variogram": gw.variogram(counties, "PctPov"),
        "kriging": gw.krige(counties, "PctPov", grid=5),
        "validation": gw.cross_validate(counties, "PctPov", {"queen": queen}),
        "summary": gw.describe_weights(queen),
        "check": checked,
        "finding": checked.findings[0],
        "report": report,
        "pattern": report.patterns["PctPov"],
        "agreement": gw.agreement(clusters),
        "learned": learned,
        "learned fit": learned.fit,
    }


def members(value):
    """Each public attribute: a method's parameters, a table's columns, or nothing more."""
    found = {}
    for name in dir(value):
        if not name.startswith("_"):
            member = getattr(value, name)
            if inspect.ismethod(member):
                found[name] = {"parameters": parameters(member)}
            else:
                found[name] = {"columns": list(getattr(member, "columns", []))}
    return found


def constructors():
    """The fields, in order, of the public classes that a program can make for itself."""
    classes = {name: getattr(gw, name) for name in gw.__all__}
    return {
        name: parameters(value)
        for name, value in classes.items()
        if is_dataclass(value) and (name == "Flows" or not _has_private_part(value))
    }


def _has_private_part(kind):
    return any(f.name.startswith("_") and not f.kw_only for f in fields(kind)) or kind is gw.Fit


def flags():
    """Each command's options and arguments, by every spelling."""
    commands = {name: app.get_command(None, name) for name in app.list_commands(None)}
    return {
        name: {
            spelling: {
                "required": p.required,
                "repeatable": p.multiple,
                "default": repr(None if p.required else p.default),
            }
            for p in command.params
            for spelling in [*p.opts, *p.secondary_opts]
        }
        for name, command in commands.items()
    }


def key_paths(value, path=""):
    """Every key of nested JSON, as 'fits.coefficients.rho'. Area ids are no keys."""
    if isinstance(value, list):
        return {found for item in value for found in key_paths(item, path)}
    if not isinstance(value, dict):
        return set()
    named = {f"{path}{key}": item for key, item in value.items() if not key.isdigit()}
    return set(named).union(*(key_paths(item, f"{key}.") for key, item in named.items()))


def json_keys():
    """Run in an empty folder, since the commands write files."""
    queen = gw.contiguity(gw.load_sample()[0])
    gw.simulate(queen, rho=0.3, periods=5, sigma_group=1).rename_axis("GEOID").to_csv("panel.csv")
    found = {}
    for name, words in COMMANDS.items():
        done = CliRunner().invoke(app, [*words, "--json"], catch_exceptions=False)
        assert done.exit_code == 0, done.stderr
        found[name] = sorted(key_paths(json.loads(done.stdout)))
    return found
