"""``submin dense``."""

from submin.cli.failures import blaming
from submin.cli.files import Encoding, Output, Plot, drafts, write_result
from submin.cli.graph_options import (
    GraphFile,
    GraphFormat,
    Skip,
    Unweighted,
    WeightColumn,
    closing,
    described,
    fraction,
    notes_on,
    reading,
    spelled,
)
from submin.cli.output import AsJson, report, working


def run(
    file: GraphFile,
    format: GraphFormat = None,
    weight: WeightColumn = None,
    unweighted: Unweighted = False,
    skip: Skip = None,
    encoding: Encoding = None,
    output: Output = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Find the densest subgraph, and all the layers of falling density, exactly.

    The density of a set is the weight of the edges within it, divided by its number of nodes.

    Example: `submin dense friends.csv -o layers.csv --plot layers.png`
    """
    from submin.apps.dense import densest_subgraph
    from submin.io import read_graph

    if plot:
        from submin.apps.graph_figures import draw_layers

    options = reading(format, encoding, weight, unweighted, skip)
    with drafts(output, plot, inputs=[file]) as (table, picture):
        with working("Reading the graph"):
            edges = read_graph(file, **options)
        with working("Finding the layers"), blaming(file):
            found = densest_subgraph(edges)
        densities = [float(density) for density in found.densities]
        fields = {
            "density": densities[0],
            "density_exact": fraction(found.density),
            "nodes": found.nodes,
            "layers": [
                {"density": float(density), "density_exact": fraction(density), "nodes": nodes}
                for density, nodes in zip(found.densities, found.layers(), strict=True)
            ],
            "exact": found.exact,
            "weighted": edges.weights is not None,
            "loops": found.loops,
            "repeats": found.repeats,
            "notes": notes_on(edges),
        }
        if table:
            by_node = [densities[layer] for layer in found.layer.tolist()]
            columns = {"node": found.ids, "layer": found.layer + 1, "density": by_node}
            write_result(table, fields, columns)
        if picture:
            draw_layers(edges, found).savefig(picture)

    summary = {
        **described(edges, found.loops, found.repeats),
        "density": f"{spelled(found.density)}, on {len(found.nodes):,} nodes",
        "nodes": found.nodes,
        "layers": f"{len(densities):,}, down to density {densities[-1]:.7g}",
        **closing(notes_on(edges), found.exact, output, plot),
    }
    report(fields, as_json=as_json, summary=summary)
