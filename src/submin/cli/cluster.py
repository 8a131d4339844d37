"""``submin cluster``."""

from typing import Annotated

import typer

from . import graph_options as graph
from .failures import blaming
from .files import Output, answering
from .options import AsJson, Encoding, Plot, parse_number
from .output import caveats, fraction, number, spelled, working


def run(
    file: graph.File,
    seeds: Annotated[str, typer.Option(metavar="IDS", help="The seed set R, like 3,7,10..20.")],
    within: Annotated[bool, typer.Option("--within", help="Use no node but seeds.")] = False,
    locality: Annotated[
        str, typer.Option(metavar="NUMBER", help="More keeps the cluster nearer to the seeds.")
    ] = "0.1",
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
    """Find a cluster of low conductance around or within seed nodes.

    It minimizes cut(S) / (vol(S ∩ R) − δ vol(S − R)) exactly, over the sets S with a positive
    denominator. R is the seeds, vol adds weighted degrees, and δ is vol(R) / vol(V − R) plus the
    locality. With `--within` it minimizes cut(S) / vol(S) over the subsets of R.

    Example: `submin cluster friends.csv --seeds Ann,Bob,Zoe -o cluster.csv`
    """
    from ..apps.cluster import find_cluster
    from ..io import read_graph

    region, least = graph.parse_ids(seeds, "--seeds"), parse_number(locality, "--locality")
    if not 0 <= least <= 10**6:
        raise typer.BadParameter("it must be from 0 to a million", param_hint="--locality")
    with answering([file], as_json, output=output, plot=plot) as answer:
        edges = graph.read(
            read_graph, file, format, weight, unweighted, skip, encoding, columns, decimal
        )
        with working("Finding the cluster"), blaming(file):
            found = find_cluster(edges, region, within=within, locality=least)
        objective = "cut(S) / vol(S) over the subsets S of the seeds"
        if found.delta is not None:
            objective = f"cut(S) / (vol(seeds in S) - d vol(others in S)), d = {found.delta}"
        answer.fields = {
            "nodes": found.nodes,
            "conductance": float(found.conductance),
            "conductance_exact": fraction(found.conductance),
            "seed_conductance": float(found.seed_conductance),
            "cut": number(found.cut),
            "volume": number(found.volume),
            "minimized": objective,
            "ratio": float(found.ratio),
            "delta": number(found.delta),
            **graph.remarks(edges, found),
        }
        size, kept = len(found.nodes), (found.mask & found.seeds).sum()
        answer.summary = {
            **graph.described(edges, found),
            "minimized": objective,
            "conductance": spelled(found.conductance),
            "of the seeds": spelled(found.seed_conductance),
            "cluster": f"{size:,} nodes, with {kept:,} of {found.seeds.sum():,} seeds; "
            f"cut {spelled(found.cut)}, volume {spelled(found.volume)}",
            "nodes": found.nodes,
            **caveats(found.exact, answer.fields["notes"]),
        }
        answer.columns = {"node": found.ids, "cluster": found.mask, "seed": found.seeds}
        title = f"{size:,} nodes, conductance {float(found.conductance):.4g}"
        answer.draw = lambda figures: figures.draw_sides(edges, found.mask, title)
