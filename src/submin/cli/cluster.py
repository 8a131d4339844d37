"""``submin cluster``."""

from typing import Annotated

import typer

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
    number,
    parse_ids,
    parse_number,
    reading,
    spelled,
)
from submin.cli.output import AsJson, report, working


def run(
    file: GraphFile,
    seeds: Annotated[str, typer.Option(metavar="IDS", help="The seed set R, like 3,7,10..20.")],
    within: Annotated[bool, typer.Option("--within", help="Use no node but seeds.")] = False,
    locality: Annotated[
        str, typer.Option(metavar="NUMBER", help="More keeps the cluster nearer to the seeds.")
    ] = "0.1",
    format: GraphFormat = None,
    weight: WeightColumn = None,
    unweighted: Unweighted = False,
    skip: Skip = None,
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
    from submin.apps.cluster import find_cluster
    from submin.io import read_graph

    if plot:
        from submin.apps.graph_figures import draw_sides

    region, least = parse_ids(seeds, "--seeds"), parse_number(locality, "--locality")
    if not 0 <= least <= 10**6:
        raise typer.BadParameter("it must be from 0 to a million", param_hint="--locality")
    options = reading(format, encoding, weight, unweighted, skip)
    with drafts(output, plot, inputs=[file]) as (table, picture):
        with working("Reading the graph"):
            edges = read_graph(file, **options)
        with working("Finding the cluster"), blaming(file):
            found = find_cluster(edges, region, within=within, locality=least)
        objective = "cut(S) / vol(S) over the subsets S of the seeds"
        if found.delta is not None:
            objective = f"cut(S) / (vol(seeds in S) - d vol(others in S)), d = {found.delta}"
        fields = {
            "nodes": found.nodes,
            "conductance": float(found.conductance),
            "conductance_exact": fraction(found.conductance),
            "seed_conductance": float(found.seed_conductance),
            "cut": number(found.cut),
            "volume": number(found.volume),
            "minimized": objective,
            "ratio": float(found.ratio),
            "delta": number(found.delta),
            "exact": found.exact,
            "loops": found.loops,
            "repeats": found.repeats,
            "notes": notes_on(edges),
        }
        write_result(table, fields, {"node": found.ids, "cluster": found.mask, "seed": found.seeds})
        if picture:
            title = f"{len(found.nodes):,} nodes, conductance {float(found.conductance):.4g}"
            draw_sides(edges, found.mask, title).savefig(picture)

    kept = (found.mask & found.seeds).sum()
    summary = {
        **described(edges, found.loops, found.repeats),
        "minimized": objective,
        "conductance": spelled(found.conductance),
        "of the seeds": spelled(found.seed_conductance),
        "cluster": f"{len(found.nodes):,} nodes, with {kept:,} of {found.seeds.sum():,} seeds; "
        f"cut {spelled(found.cut)}, volume {spelled(found.volume)}",
        "nodes": found.nodes,
        **closing(notes_on(edges), found.exact, output, plot),
    }
    report(fields, as_json=as_json, summary=summary)
