"""``submin cut``."""

import math
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from ..numeric.arrays import whole_if_possible
from . import graph_options as graph
from .failures import blaming
from .files import Answer, Output, answering, table_name, write_table
from .options import AsJson, Encoding, Largest, Plot, parse_number
from .output import caveats, fraction, number, spelled, working


def run(
    file: graph.File,
    source: Annotated[
        str | None, typer.Option(metavar="IDS", help="The source's seeds, like 3,7,10..20.")
    ] = None,
    sink: Annotated[str | None, typer.Option(metavar="IDS", help="The sink's seeds.")] = None,
    directed: Annotated[
        bool | None,
        typer.Option(
            "--directed/--undirected",
            show_default=False,
            help="Whether pairs are arcs. By default only if the file says so.",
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
    format: graph.Format = None,
    columns: graph.Columns = None,
    weight: graph.Weight = None,
    unweighted: graph.Unweighted = False,
    skip: graph.Skip = None,
    decimal: graph.Decimal = None,
    encoding: Encoding = None,
    output: Output = None,
    cut_edges: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            callback=table_name,
            help="Write the arcs, edges or hyperedges that are cut: CSV, .tsv or .json.",
        ),
    ] = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Find a minimum cut of a network, a parametric network, a graph or a hypergraph.

    Example: `submin cut circuit.hgr --source 1..500 --sink 900,901`
    """
    from ..apps.cut import cut_between, cut_network, cut_parametric
    from ..io import Network, read_network

    sources = None if source is None else graph.parse_ids(source, "--source")
    sinks = None if sink is None else graph.parse_ids(sink, "--sink")
    interval, lam = _parse_range(span), None if at is None else parse_number(at, "--at")
    altered = sources or sinks or unweighted or directed is False
    with answering([file], as_json, output=output, cut_edges=cut_edges, plot=plot) as answer:
        given = graph.read(
            read_network, file, format, weight, unweighted, skip, encoding, columns, decimal
        )
        with working("Cutting"), blaming(file):
            if isinstance(given, Network) and given.parametric:
                if altered or largest:
                    raise typer.BadParameter("a parametric file takes only --range and --at")
                _add_chain(answer, cut_parametric(given, interval), lam)
            elif interval is not None or lam is not None:
                raise typer.BadParameter("--range and --at are for a parametric file")
            elif isinstance(given, Network) and not altered:
                answer.summary["read as"] = "DIMACS"
                answer.summary["network"] = f"{given.n:,} nodes, {len(given.arcs):,} arcs"
                _add_cut(answer, given.edges(), cut_network(given, maximal=largest))
            else:
                edges, sources, sinks = _with_terminals(given, sources, sinks, unweighted)
                edges = edges.oriented(directed)
                cut = cut_between(edges, sources, sinks, maximal=largest)
                answer.summary |= graph.described(edges, cut)
                if edges.directed:
                    answer.summary["graph"] += ", directed"
                _add_cut(answer, edges, cut)
        answer.summary |= caveats(answer.fields["exact"], answer.fields["notes"])


def _parse_range(text: str | None) -> tuple[Any, Any] | None:
    if text is None:
        return None
    ends = [parse_number(end, "--range") for end in text.split(".." if ".." in text else ",")]
    if len(ends) != 2 or ends[0] > ends[1]:
        raise typer.BadParameter("give LOW..HIGH, like 0..2.5", param_hint="--range")
    return ends[0], ends[1]


def _with_terminals(given: Any, sources: Any, sinks: Any, unweighted: bool) -> tuple[Any, Any, Any]:
    """The edges and the seeds, which in a network are by default its own terminals."""
    if hasattr(given, "sink"):
        edges = replace(given.edges(), weights=None) if unweighted else given.edges()
        return edges, sources or given.ids[[given.source]], sinks or given.ids[[given.sink]]
    if sources is None or sinks is None:
        raise typer.BadParameter("this file names no terminals: give --source and --sink")
    return given, sources, sinks


def _add_cut(answer: Answer, edges: Any, cut: Any) -> None:
    answer.fields = {
        "value": number(cut.value),
        "value_exact": fraction(cut.value),
        "lower_bound": number(cut.lower_bound),
        "source_side": cut.source_side,
        **graph.remarks(edges, cut),
    }
    answer.summary |= {"minimum cut": spelled(cut.value), "source side": cut.source_side}
    answer.columns = {"node": cut.ids, "source_side": cut.mask}
    title = f"A cut of {float(cut.value):,.7g}, with {cut.mask.sum():,} nodes on the source side"
    answer.draw = lambda figures: figures.draw_sides(edges, cut.mask, title)
    if "cut_edges" in answer.drafts:
        _write_cut(answer.drafts["cut_edges"], edges, cut.cut_edges, _weights_paid(edges, cut))


def _add_chain(answer: Answer, chain: Any, lam: Any) -> None:
    network, (low, high), points = chain.network, chain.interval, chain.breakpoints
    if lam is None:
        lam = low if math.isfinite(low) else min(high, 0)
    cut, ends = chain.at(lam), [low, *points, high]
    answer.fields = {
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
        "read_as": "parametric DIMACS",
        "notes": list(network.notes),
    }
    answer.summary = {
        "read as": answer.fields["read_as"],
        "network": f"{network.n:,} nodes, {len(network.arcs):,} arcs"
        + (", with capacities clamped at 0" if network.clamped else ""),
        "range": f"{low} to {high}",
        "breakpoints": [str(point) for point in points],
        "minimum cut": f"{spelled(cut.value)}, at {lam}",
        "source side": cut.source_side,
    }
    answer.columns = {"node": cut.ids, "source_side": cut.mask, "threshold": chain.thresholds}
    answer.draw = lambda figures: figures.draw_chain(chain)
    if "cut_edges" in answer.drafts:
        paid = _capacities_at(network, cut.cut_edges, Fraction(lam))
        _write_cut(answer.drafts["cut_edges"], network.edges(), cut.cut_edges, paid)


def _weights_paid(edges: Any, cut: Any) -> list[Any]:
    """What each cut edge adds to the value. An unweighted edge that is listed again adds 0."""
    amounts = edges.amounts[cut.cut_edges]
    values = whole_if_possible(amounts.values) if amounts.values.dtype == float else amounts.values
    if cut.repeats:
        firsts = np.unique(np.sort(edges.members[cut.cut_edges]), axis=0, return_index=True)[1]
        values = np.bincount(firsts, minlength=len(values))
    return [amounts.unscaled(value) for value in values.tolist()]


def _capacities_at(network: Any, arcs: Any, lam: Fraction) -> list[Any]:
    lines = network.capacities[arcs]
    values = (
        Fraction(constant) + Fraction(slope) * lam for constant, slope in lines.values.tolist()
    )
    return [lines.unscaled(max(value, 0) if network.clamped else value) for value in values]


def _write_cut(path: Path, edges: Any, chosen: Any, paid: list[Any]) -> None:
    """A row for each edge, or for each node of each hyperedge."""
    weights = np.array([number(weight) for weight in paid], object)
    if isinstance(edges.members, np.ndarray):
        tails, heads = edges.ids[edges.members[chosen].T]
        columns = {"from": tails, "to": heads, "weight": weights}
    else:
        held = edges.incidence()[chosen].tocoo()
        columns = {
            "hyperedge": chosen[held.row] + 1,
            "node": edges.ids[held.col],
            "weight": weights[held.row],
        }
    write_table(path, columns, columns)
