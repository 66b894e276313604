"""Us against each installed peer, in one run: ``python benchmarks/speed.py [CASE ...]``.

Each case runs in a process of its own. Ours goes first, so that the peak memory is ours, with the
inputs and the libraries. A case fails if the answers disagree.
"""

import importlib.util
import json
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import inputs
import numpy as np
import peers
from peers import peak_gb, timed

import geospatial_w as gw
from geospatial_w.core.matrix import Matrix
from geospatial_w.weights.builder import Builder

FORMULA = "y ~ x1 + x2"
CASES: dict[str, Callable] = {}


def case(function: Callable) -> Callable:
    CASES[function.__name__] = function
    return function


def ours(
    work: str, run: Callable, repeats: int = 3, most_gb: float | None = None
) -> tuple[float, object]:
    seconds, answer = timed(run, repeats)
    peak = peak_gb()
    verdict = (
        "" if most_gb is None else f" (under {most_gb} GB: {'met' if peak < most_gb else 'MISSED'})"
    )
    print(
        json.dumps({"work": work, "ours": f"{seconds:.3g} s", "peak": f"{peak:.2f} GB{verdict}"}),
        flush=True,
    )
    return seconds, answer


def against(
    name: str,
    seconds: float,
    run: Callable,
    agrees: Callable,
    target: float | None = None,
    again: Callable | None = None,
) -> None:
    """`run` gives the peer's seconds and answer. `target` is the least of its time over ours.

    With `again`, which is our work, both are timed afresh and in turn, to share the machine's
    slow spells.
    """
    try:
        theirs, answer = run()
    except (ImportError, FileNotFoundError):
        print(json.dumps({"peer": f"{name}: not installed"}))
        return
    assert agrees(answer), f"{name} gives another answer"
    if again:
        turns = [(timed(again, 1)[0], run()[0]) for _ in range(int(np.clip(15 / theirs, 3, 20)))]
        seconds, theirs = np.min(turns, axis=0)
    ratio = theirs / seconds
    verdict = (
        ""
        if target is None
        else f" (target {target:.2g}: {'met' if ratio >= target else 'MISSED'})"
    )
    print(json.dumps({"peer": f"{name} {ratio:.3g}{verdict}"}), flush=True)


def links(graph) -> int:
    return int((graph.adjacency > 0).sum())


def contiguity(areas, kind: str, work: str, targets: tuple, **options) -> None:
    from libpysal.graph import Graph

    build = partial(gw.contiguity, areas, kind, **options)
    seconds, graph = ours(work, build, 9)

    @cache
    def opened():
        import pygeoda

        return partial(getattr(pygeoda, f"{kind}_weights"), pygeoda.open(areas.reset_index()))

    def geoda():
        theirs = opened()
        return timed(lambda: round(theirs().mean_neighbors() * len(areas)), 1)

    against(
        "libpysal",
        seconds,
        lambda: timed(lambda: links(Graph.build_contiguity(areas, rook=kind == "rook"))),
        lambda n: n == links(graph),
        targets[0],
    )
    against("pygeoda", seconds, geoda, lambda n: n == links(graph), targets[1], build)


@case
def counties() -> None:
    contiguity(inputs.counties()[0], "queen", "queen, 3,233 counties", (20, 1))


@case
def vertices() -> None:
    contiguity(
        inputs.counties()[0],
        "queen",
        "the same with `--vertices`, the peers' rule",
        (None, None),
        vertices=True,
    )


def many_polygons(kind: str) -> None:
    areas = inputs.polygons(30_000, 100)
    work = f"{kind}, 30,000 polygons, {areas.count_coordinates().sum() / 1e6:.1f} million vertices"
    contiguity(areas, kind, work, (10, 1 / 3))


@case
def queen() -> None:
    many_polygons("queen")


@case
def rook() -> None:
    many_polygons("rook")


@case
def commuting() -> None:
    areas, flows = inputs.counties()
    queen = gw.contiguity(areas)
    kinds = ("w1", "w2", "w3", "w4")

    def together() -> list:
        builder = Builder(areas, flows, fallback="zero", _built={"queen": Matrix.of(queen)})
        return [builder.raw(kind).to_graph() for kind in kinds]

    index, loop = (
        queen.adjacency[queen.adjacency > 0].index,
        timed(lambda: peers.literal_loop(queen, flows)),
    )
    for work, run, target in (
        ("W1 to W4 together, as `geow` builds them, 3,233 counties", together, 30),
        (
            "the same by four calls of `commuting_weights`",
            lambda: [gw.commuting_weights(queen, flows, k, fallback="zero") for k in kinds],
            None,
        ),
    ):
        seconds, graphs = ours(work, run, 9)
        found = [graph.adjacency.reindex(index, fill_value=0) for graph in graphs]
        against(
            "a literal loop",
            seconds,
            lambda: loop,
            lambda w, f=found: np.allclose(w, f, atol=1e-8),
            target,
        )


@case
def tracts() -> None:
    areas = inputs.polygons(85_000)
    queen, times = gw.contiguity(areas), []
    for per_area in (35, 353):
        flows = inputs.flows(areas, per_area)
        work = f"W1, 85,000 tracts, {flows.counts.nnz / 1e6:.0f} million flows"
        times.append(
            ours(work, lambda flows=flows: gw.commuting_weights(queen, flows), most_gb=3)[0]
        )
    against("ten times the smaller run", times[1], lambda: (10 * times[0], True), bool, 1)


@case
def lodes() -> None:
    import duckdb

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "simulated.csv"
        code = f"import inputs; inputs.block_rows({str(path)!r}, 10**8, 85_000)"
        subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parent)
        areas = inputs.tract_ids(85_000)
        seconds, flows = ours(
            "100 million block rows summed to 85,000 tracts",
            lambda: gw.read_flows(path, areas=areas),
            1,
            4,
        )
        query = "SELECT h_geocode // 10000, w_geocode // 10000, sum(S000)::BIGINT AS n "
        query += f"FROM '{path}' GROUP BY ALL"
        duckdb.execute("SET enable_progress_bar = false")
        against(
            "DuckDB's GROUP BY",
            seconds,
            lambda: timed(lambda: duckdb.sql(query).fetchnumpy()["n"], 1),
            lambda n: (len(n), n.sum()) == (flows.counts.nnz, flows.workers),
            1 / 2,
        )


def simulated(areas, **parameters):
    queen = gw.contiguity(areas)
    return gw.simulate(queen, **{"beta": [1, 2], "rho": 0.6} | parameters), queen


@case
def lisa() -> None:
    import esda

    areas = inputs.polygons(30_000)
    data, queen = simulated(areas)
    seconds, result = ours(
        "LISA, 30,000 areas, 999 permutations", lambda: gw.lisa(data, "y", queen, permutations=999)
    )

    def geoda():
        import pygeoda

        w = pygeoda.queen_weights(pygeoda.open(areas.reset_index()))
        return timed(
            lambda: pygeoda.local_moran(w, data["y"].tolist(), permutations=999).lisa_values()
        )

    for name, run, target in (
        ("esda", lambda: timed(lambda: esda.Moran_Local(data["y"], queen, seed=1).Is), 1 / 1.5),
        ("pygeoda", geoda, None),
    ):
        against(
            name,
            seconds,
            run,
            lambda values: np.allclose(values, result.table["statistic"]),
            target,
        )


@case
def lisa_tracts() -> None:
    data, queen = simulated(inputs.polygons(85_000))
    ours("LISA, 85,000 areas, default permutations", lambda: gw.lisa(data, "y", queen), 1, 1)


def regression(areas, model: str, methods: dict[str, float | None], **parameters) -> tuple:
    data, queen = simulated(areas, **parameters)
    estimate = partial(gw.fit, FORMULA, data, queen, model)
    seconds, fit = ours(f"ML {model} with standard errors, {len(areas):,} areas", estimate, 4)

    def agrees(loglik: float) -> bool:
        return abs(loglik - fit.loglik) < 1e-3

    for method, target in methods.items():
        against(
            f'spatialreg "{method}"',
            seconds,
            lambda m=method: peers.spatialreg(data, queen, model, m),
            agrees,
            target,
            again=estimate if method == "Matrix" else None,
        )
    return seconds, lambda: peers.spreg_lag(data, queen), agrees


@case
def lag() -> None:
    against("spreg", *regression(inputs.mainland()[0], "lag", {"Matrix": 1}), 10)


@case
def lag_large() -> None:
    regression(inputs.polygons(30_000), "lag", {"Matrix": 2.5, "LU": None})


@case
def sac() -> None:
    regression(inputs.mainland()[0], "sac", {"LU": 10}, lam=0.3)


@case
def flows() -> None:
    areas, table = inputs.mainland()
    graph = gw.flow_weights(areas, table)
    data = gw.simulate(graph, beta=[1, 2], rho=0.6)
    ours(
        f"ML lag under direct flow weights, {len(areas):,} areas",
        lambda: gw.fit(FORMULA, data, graph),
    )


@case
def durbin() -> None:
    areas = inputs.polygons(85_000)
    w3 = gw.build_weights(areas, "w3", flows=inputs.flows(areas, 35))
    data = gw.simulate(w3, beta=[1, 2], theta=0.5, rho=0.6)
    ours(
        "Durbin with impacts under W3, 85,000 areas",
        lambda: gw.fit(FORMULA, data, w3, "durbin").impacts(),
        1,
        2,
    )


@case
def panels() -> None:
    areas = inputs.mainland()[0]
    data, queen = simulated(areas, theta=0.5)
    one = timed(lambda: gw.fit(FORMULA, data, queen, "durbin"), 5)[0]
    for work, rho, regime, most in (
        ("two-way Durbin", 0.6, None, 5),
        ("two regimes", (0.6, 0.3), "regime", 100),
    ):
        panel = gw.simulate(queen, beta=[1, 2], theta=0.5, rho=rho, periods=17, sigma_group=1)
        options = {"time": "time", "effects": "twoway", "regime": regime}
        seconds, _ = ours(
            f"{work}, {len(areas):,} areas by 17 years",
            lambda p=panel, o=options: gw.fit(FORMULA, p, queen, "durbin", **o),
            most_gb=2,
        )
        against("one cross-section", seconds, lambda: (one, True), bool, 1 / most)


@case
def dynamic() -> None:
    queen = gw.contiguity(inputs.mainland()[0])
    panel = gw.simulate(queen, beta=[1, 2], rho=0.4, periods=17, sigma_group=1)
    options = {"time": "time", "effects": "twoway", "dynamic": True}
    ours(
        f"two-way dynamic lag with long-run impacts, {queen.n:,} areas by 17 years",
        lambda: gw.fit(FORMULA, panel, queen, **options).impacts(long_run=True),
        most_gb=2,
    )


def learning(areas, flows, work: str, repeats: int, target: float | None) -> None:
    queen = gw.contiguity(areas)
    data = gw.simulate(gw.build_weights(areas, "w1", flows=flows), beta=[1, 2], rho=0.6)
    seconds, _ = ours(
        f"one exponent learned, with the held-out gain, {work}",
        lambda: gw.learn_weights(FORMULA, data, queen, flows=flows, areas=areas),
        repeats,
        4,
    )
    one = timed(lambda: gw.fit(FORMULA, data, queen), repeats)[0]
    against("50 single fits", seconds, lambda: (50 * one, True), bool, target)


@case
def learn() -> None:
    areas, flows = inputs.mainland()
    learning(areas, flows, f"{len(areas):,} counties", 3, 1)


@case
def learn_tracts() -> None:
    areas = inputs.polygons(85_000)
    learning(areas, inputs.flows(areas, 35), "85,000 tracts", 1, None)


@case
def households() -> None:
    queen, times = gw.contiguity(inputs.mainland()[0]), []
    for each in (32, 322):
        sizes = np.random.default_rng(0).integers(1, 2 * each + 2, queen.n)
        data = gw.simulate(queen, beta=[1, 2], rho=0.4, lam=0.2, sigma_group=1, households=sizes)
        work = f"Case's model 4.5, {len(data):,} households in {queen.n:,} districts"
        times.append(
            ours(work, lambda d=data: gw.fit(FORMULA, d, queen, "sac", grouped=True), most_gb=2)[0]
        )
    against("ten times the smaller run", times[1], lambda: (10 * times[0], True), bool, 1)


def command(*arguments: str, path: str = "") -> bytes:
    environment = os.environ | {"PYTHONPATH": path}
    geow = [sys.executable, "-m", "geospatial_w", *arguments]
    return subprocess.check_output(geow, env=environment, stderr=subprocess.DEVNULL)


@case
def start() -> None:
    print(
        json.dumps(
            {
                "work": "`geow --help`",
                "ours": f"{timed(lambda: command('--help'))[0]:.2g} s",
                "peak": "",
            }
        )
    )
    with tempfile.TemporaryDirectory() as folder:
        demo = ("demo", "--out", folder + "/demo")
        Path(folder, "numba.py").write_text("raise ModuleNotFoundError('hidden', name='numba')")
        runs = [
            [timed(lambda p=path: command(*demo, path=p), 1) for path in (folder, "")]
            for _ in range(4)
        ]
        (without, answer), (seconds, same) = map(min, zip(*runs, strict=True))
        if importlib.util.find_spec("numba") is None:
            print(json.dumps({"work": "`geow demo`", "ours": f"{without:.3g} s", "peak": ""}))
            print(json.dumps({"peer": "numba: not installed"}))
            return
    print(
        json.dumps(
            {"work": "`geow demo` with numba installed", "ours": f"{seconds:.3g} s", "peak": ""}
        )
    )
    against("without numba", seconds, lambda: (without, answer), lambda text: text == same, 1 / 1.5)


def main(names: list[str]) -> None:
    print("| work | our time | peak memory | peer's time over ours |\n|---|--:|---|---|")
    for name in names or CASES:
        done = subprocess.run(
            [sys.executable, __file__, "--case", name],
            stdout=subprocess.PIPE,
            text=True,
            check=True,
        )
        rows: list[list] = []
        for entry in (
            json.loads(line) for line in done.stdout.splitlines() if line.startswith("{")
        ):
            if "peer" in entry:
                rows[-1][-1].append(entry["peer"])
            else:
                rows.append([*entry.values(), []])
        for *cells, ratios in rows:
            print("| " + " | ".join([*cells, "; ".join(ratios)]) + " |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:2] == ["--case"]:
        if sys.argv[2] != "start":  # with numba, esda's time would be mostly that of compiling
            sys.modules["numba"] = None
        CASES[sys.argv[2]]()
    else:
        main(sys.argv[1:])
