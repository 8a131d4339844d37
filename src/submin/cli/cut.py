"""``submin cut``."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated, Any

import typer

from submin.cli.failures import blaming
from submin.cli.files import Encoding, Output, Plot, drafts, write_result
from submin.cli.graph_options import (
    GraphFile,
    GraphFormat,
    Largest,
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


@dataclass(frozen=True)
class _Answer:
    fields: dict[str, Any]
    summary: dict[str, Any]
    columns: dict[str, Any]
    draw: Callable[[Any], Any]  # takes the module of figures


def run(
    file: GraphFile,
    source: Annotated[
        str | None, typer.Option(metavar="IDS", help="The source's seeds, like 3,7,10..20.")
    ] = None,
    sink: Annotated[str | None, typer.Option(metavar="IDS", help="The sink's seeds.")] = None,
    directed: Annotated[
        bool | None,
        typer.Option(
            "--directed/--undirected",
            show_default=False,
            help="Whether pairs are arcs. By default only in DIMACS and an asymmetric matrix.",
        ),
    ] = None,
    largest: Largest = False,
    span: Annotated[
        str | None,
        typer.Option(
            "--range",
            metavar="LOW..HIGH",
            help="The range of λ. By default the file's, or else where no capacity is negative.",
        ),
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="NUMBER", help="The λ of the cut to report. By default the lowest."),
    ] = None,
    format: GraphFormat = None,
    weight: WeightColumn = None,
    unweighted: Unweighted = False,
    skip: Skip = None,
    encoding: Encoding = None,
    output: Output = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Find a minimum cut of a network, a parametric network, a graph or a hypergraph.

    Example: `submin cut network.max` or `submin cut circuit.hgr --source 1..500 --sink 900,901`
    """
    from submin.io import Network, read_network

    if plot:
        from submin.apps import graph_figures

    sources = None if source is None else parse_ids(source, "--source")
    sinks = None if sink is None else parse_ids(sink, "--sink")
    interval, lam = _parse_range(span), None if at is None else parse_number(at, "--at")
    options = reading(format, encoding, weight, unweighted, skip)
    with drafts(output, plot, inputs=[file]) as (table, picture):
        with working("Reading the graph"):
            graph = read_network(file, **options)
        with working("Cutting"), blaming(file):
            if isinstance(graph, Network) and graph.parametric:
                if sources or sinks or largest or unweighted or directed is False:
                    raise typer.BadParameter("a parametric file takes only --range and --at")
                answer = _parametric(graph, interval, lam)
            elif interval is not None or lam is not None:
                raise typer.BadParameter("--range and --at are for a parametric file")
            else:
                answer = _fixed(graph, sources, sinks, directed, largest, unweighted)
        write_result(table, answer.fields, answer.columns)
        if picture:
            answer.draw(graph_figures).savefig(picture)
    last = closing(answer.fields["notes"], answer.fields["exact"], output, plot)
    report(answer.fields, as_json=as_json, summary=answer.summary | last)


def _parse_range(text: str | None) -> tuple[Any, Any] | None:
    if text is None:
        return None
    ends = [parse_number(end, "--range") for end in text.split(".." if ".." in text else ",")]
    if len(ends) != 2 or ends[0] > ends[1]:
        raise typer.BadParameter("give LOW..HIGH, like 0..2.5", param_hint="--range")
    return ends[0], ends[1]


def _fixed(
    graph: Any, sources: Any, sinks: Any, directed: bool | None, largest: bool, unweighted: bool
) -> _Answer:
    from submin.apps.cut import cut_between, cut_network
    from submin.io import Network

    edges = graph.edges() if isinstance(graph, Network) else graph
    if edges is not graph and not (sources or sinks or unweighted or directed is False):
        cut = cut_network(graph, maximal=largest)
        summary: dict[str, Any] = {"network": f"{edges.n:,} nodes, {len(edges):,} arcs"}
    else:
        if edges is not graph:
            sources, sinks = sources or graph.ids[[graph.source]], sinks or graph.ids[[graph.sink]]
            edges = replace(edges, weights=None) if unweighted else edges
        if sources is None or sinks is None:
            raise typer.BadParameter("this file names no terminals: give --source and --sink")
        cut = cut_between(edges, sources, sinks, directed=directed, maximal=largest)
        summary = dict(described(edges, cut.loops, cut.repeats))
        if edges.directed if directed is None else directed:
            summary["graph"] += ", directed"
    fields = {
        "value": number(cut.value),
        "value_exact": fraction(cut.value),
        "lower_bound": number(cut.lower_bound),
        "source_side": cut.source_side,
        "exact": cut.exact,
        "loops": cut.loops,
        "repeats": cut.repeats,
        "notes": notes_on(edges),
    }
    summary |= {"minimum cut": spelled(cut.value), "source side": cut.source_side}
    title = f"A cut of {float(cut.value):,.7g}, with {cut.mask.sum():,} nodes on the source side"
    columns = {"node": cut.ids, "source_side": cut.mask}
    return _Answer(fields, summary, columns, lambda f: f.draw_sides(edges, cut.mask, title))


def _parametric(network: Any, interval: Any, lam: Any) -> _Answer:
    from submin.apps.cut import cut_parametric

    chain = cut_parametric(network, interval)
    (low, high), points = chain.interval, chain.breakpoints
    if lam is None:
        lam = low if math.isfinite(low) else min(high, 0)
    cut, ends = chain.at(lam), [low, *points, high]
    fields = {
        "breakpoints": [number(point) for point in points],
        "breakpoints_exact": points if chain.exact else None,
        "range": [number(low), number(high)],
        "intervals": [
            {"from": number(start), "to": number(end), "joining": nodes}
            for start, end, nodes in zip(ends, ends[1:], chain.joining(), strict=False)
        ],
        "at": number(lam),
        "value": number(cut.value),
        "value_exact": fraction(cut.value),
        "source_side": cut.source_side,
        "exact": chain.exact,
        "notes": list(network.notes),
    }
    summary = {
        "network": f"{network.n:,} nodes, {len(network.arcs):,} arcs"
        + ", with capacities clamped at 0" * network.clamped,
        "range": f"{low} to {high}",
        "breakpoints": [str(point) for point in points],
        "minimum cut": f"{spelled(cut.value)}, at {lam}",
        "source side": cut.source_side,
    }
    columns = {"node": cut.ids, "source_side": cut.mask, "threshold": chain.thresholds}
    return _Answer(fields, summary, columns, lambda figures: figures.draw_chain(chain))
