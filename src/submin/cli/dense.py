"""``submin dense``."""

import numpy as np

from . import graph_options as graph
from .failures import blaming
from .files import Output, answering
from .options import AsJson, Encoding, Plot
from .output import caveats, fraction, spelled, working


def run(
    file: graph.File,
    format: graph.Format = None,
    columns: graph.Columns = None,
    weight: graph.Weight = None,
    unweighted: graph.Unweighted = False,
    skip: graph.Skip = None,
    decimal: graph.Decimal = None,
    encoding: Encoding = None,
    output: Output = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Find the densest subgraph, and all the layers of falling density, exactly.

    The density of a set is the weight of the edges within it, divided by its number of nodes.

    Example: `submin dense friends.csv -o layers.csv --plot layers.png`
    """
    from ..apps.dense import densest_subgraph
    from ..io import read_graph

    with answering([file], as_json, output=output, plot=plot) as answer:
        edges = graph.read(
            read_graph, file, format, weight, unweighted, skip, encoding, columns, decimal
        )
        with working("Finding the layers"), blaming(file):
            found = densest_subgraph(edges)
        densities = [float(density) for density in found.densities]
        answer.fields = {
            "density": densities[0],
            "density_exact": fraction(found.density),
            "nodes": found.nodes,
            "layers": [
                {"density": float(density), "density_exact": fraction(density), "nodes": nodes}
                for density, nodes in zip(found.densities, found.layers(), strict=True)
            ],
            "weighted": edges.weights is not None,
            **graph.remarks(edges, found),
        }
        answer.summary = {
            **graph.described(edges, found),
            "density": f"{spelled(found.density)}, on {len(found.nodes):,} nodes",
            "nodes": found.nodes,
            "layers": f"{len(densities):,}, down to density {densities[-1]:.7g}",
            **caveats(found.exact, answer.fields["notes"]),
        }
        by_node = np.array(densities)[found.layer]
        answer.columns = {"node": found.ids, "layer": found.layer + 1, "density": by_node}
        answer.draw = lambda figures: figures.draw_layers(edges, found)
