"""geow weights and convert."""

from typing import Annotated

from ..errors import InputError
from .app import Answer, command
from .options import AreaOptions, WeightOptions
from .parameters import Argument, Option, Text

_Layout = Annotated[str, Option("pairs|matrix", "How csv and xlsx files hold weights.")]
_MOST_DIFFERENCES = 10


@command("weights")
def weights(
    given: AreaOptions,
    options: WeightOptions,
    out: Annotated[
        Text,
        Option(
            "FILE",
            "gal, gwt, kwt, csv, xlsx, parquet, mtx, mat, txt or swm. With two -w, "
            "their differences: csv, or a map as png, svg or pdf.",
            "-o",
        ),
    ] = None,
    layout: _Layout = "pairs",
) -> Answer:
    """Build, describe and export weights, or show how two differ.

    \b
    Examples:
      geow weights counties.zip --flows flows.csv -w w1 -o w1.gwt
      geow weights counties.zip --flows flows.csv -w queen -w w1 -o difference.png
    """
    from ..core.alignment.graphs import on_same_ids
    from ..core.results import format_number, text_table, to_jsonable
    from ..io.export import check_extension, write_csv
    from ..io.weights.formats import write_matrix
    from ..weights.summary import difference_table, summarise
    from .inputs import Inputs

    inputs = Inputs(given, options)
    inputs.protect(out)
    if len(inputs.specs) > 2:
        raise InputError(
            "geow weights takes one -w, or two to compare. geow report writes several."
        )
    matrices = {spec: inputs.matrix(spec) for spec in inputs.specs}
    summaries = {spec: summarise(matrix) for spec, matrix in matrices.items()}
    described = [{"weights": spec, **summary.to_dict()} for spec, summary in summaries.items()]
    parts = [f"{spec}\n{summary.summary()}" for spec, summary in summaries.items()]
    data = dict(described[0])
    if len(matrices) == 1:
        if out:
            write_matrix(matrices[inputs.specs[0]], out, layout)
        return Answer("\n\n".join(parts), data, [out])

    (first, a), (second, b) = matrices.items()
    table = difference_table(*on_same_ids(a, b))
    only = {first: int((table["second"] == 0).sum()), second: int((table["first"] == 0).sum())}
    top = table.head(_MOST_DIFFERENCES).astype({"focal": str, "neighbor": str})
    rows = [[*row[:2], *map(format_number, row[2:])] for row in top.itertuples(index=False)]
    parts.append(
        f"Links in {first} only: {only[first]:,}; in {second} only: {only[second]:,}. The largest "
        "differences:\n" + text_table([["area", "neighbour", first, second, "difference"], *rows])
    )
    if out and check_extension(out, (".csv", ".png", ".svg", ".pdf")) == ".csv":
        write_csv(table.rename(columns={"first": first, "second": second}), out, index=False)
    elif out:
        from ..plots import canvas, links, projection

        page = projection.page_of(inputs.areas)
        ax = canvas.detached(canvas.map_size(page))
        title = f"{second} less {first}{inputs.simulated_label(inputs.specs)}"
        links.plot_weights_difference(page, a.to_graph(), b.to_graph(), title=title, ax=ax)
        canvas.save_figure(ax, out, dpi=300)
    data |= {
        "matrices": described,
        "links_only_in": only,
        "differences": to_jsonable(top.to_dict("records")),
    }
    return Answer("\n\n".join(parts), data, [out])


@command("convert")
def convert(
    source: Annotated[
        str, Argument(metavar="IN", help="A weights file, or binary:FILE for its links alone.")
    ],
    target: Annotated[str, Argument(metavar="OUT", help="Its extension names the format.")],
    areas: Annotated[Text, Option("AREAS", "The layer, which restores islands and ids.")] = None,
    id: Annotated[Text, Option("COL", "The layer's id column.")] = None,
    layout: _Layout = "pairs",
) -> Answer:
    """Convert weights to another format, with their values unchanged.

    \b
    Example:
      geow convert w1.gwt w1.mat --areas counties.zip
    """
    from ..io.weights.formats import read_matrix, write_matrix
    from .inputs import Inputs

    layer = None
    if areas is not None:
        inputs = Inputs(AreaOptions(areas, id), grouped=True)
        inputs.protect(target)
        layer = inputs.layer
    matrix = read_matrix(source, layer, for_gal=target.lower().endswith(".gal"))
    write_matrix(matrix, target, layout)
    data = {"n": len(matrix), "links": matrix.values.nnz, "islands": list(map(str, matrix.islands))}
    return Answer(f"Wrote {target}: {len(matrix):,} areas, {matrix.values.nnz:,} links", data)
