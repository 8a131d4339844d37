"""The options and the report lines of the commands that read graphs."""

import csv
import re
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from .output import working


class GraphFormat(StrEnum):
    dimacs = "dimacs"
    edges = "edges"
    hyperedges = "hyperedges"
    hmetis = "hmetis"
    hif = "hif"
    mtx = "mtx"
    npy = "npy"
    metis = "metis"
    konect = "konect"
    adjlist = "adjlist"
    matrix = "matrix"
    sif = "sif"
    pajek = "pajek"
    graphml = "graphml"
    gml = "gml"
    gexf = "gexf"


class Mark(StrEnum):
    point = "point"
    comma = "comma"


File = Annotated[
    Path,
    typer.Argument(
        metavar="FILE",
        help="A graph or a hypergraph in any format of --format, or - for standard input.",
    ),
]
Format = Annotated[
    GraphFormat | None,
    typer.Option(
        "--format",
        metavar="NAME",
        case_sensitive=False,
        help=f"One of {', '.join(GraphFormat)}. By default the name tells, or else the content.",
    ),
]
Weight = Annotated[
    str | None,
    typer.Option(
        metavar="COLUMN", help="The weights' attribute, or their column's name or number."
    ),
]
Columns = Annotated[
    str | None,
    typer.Option(
        metavar="FROM,TO", help="The names or numbers of the columns with an edge's ends."
    ),
]
Decimal = Annotated[
    Mark | None,
    typer.Option(
        metavar="|".join(Mark),
        help="What marks the decimals in a table. By default each column decides.",
    ),
]
Unweighted = Annotated[bool, typer.Option("--unweighted", help="Ignore the file's weights.")]
Skip = Annotated[
    int | None,
    typer.Option(metavar="N", min=0, help="The lines above a list's data. By default inferred."),
]


def read(
    reader: Callable[..., Any],
    file: Path,
    format: GraphFormat | None,
    weight: str | None,
    unweighted: bool,
    skip: int | None,
    encoding: str | None,
    columns: str | None,
    decimal: Mark | None,
) -> Any:
    """Call `read_graph` or `read_network` as the options say."""
    if weight is not None and unweighted:
        raise typer.BadParameter("give --weight or --unweighted, not both")
    name, column = format and format.value, not unweighted if weight is None else weight
    ends, mark = parse_columns(columns, "FROM,TO"), decimal and decimal.value
    with working("Reading the graph"):
        return reader(
            file,
            format=name,
            encoding=encoding,
            weight=column,
            skip=skip,
            columns=ends,
            decimal=mark,
        )


def parse_columns(text: str | None, form: str) -> list[str] | None:
    """As many names or numbers as the form has."""
    if text is None:
        return None
    names = [name.strip() for name in _items(text)]
    if len(names) != len(form.split(",")) or not all(names):
        raise typer.BadParameter(
            f"give {form}, by name or by number from 1", param_hint="--columns"
        )
    return names


def _items(text: str) -> list[str]:
    return next(csv.reader([re.sub(r"[\r\n]", ",", text)], skipinitialspace=True), [])


def parse_ids(text: str, option: str) -> list[str | range]:
    """Comma-separated ids and ranges like 1..500. Quotes keep a comma in a name."""
    ids: list[str | range] = []
    for item in _items(text):
        if ends := re.fullmatch(r"\s*(-?[0-9]{1,30})\s*\.\.\s*(-?[0-9]{1,30})\s*", item):
            if int(ends[1]) > int(ends[2]):
                raise typer.BadParameter(f"the range {item} runs backwards", param_hint=option)
            ids.append(range(int(ends[1]), int(ends[2]) + 1))
        elif item.strip():
            ids.append(item)
    if not ids:
        raise typer.BadParameter("give ids like 3,7,10..20", param_hint=option)
    return ids


def described(edges: Any, found: Any) -> dict[str, str]:
    """The report's lines on a graph, and on what an application dropped from it."""
    paired, kept = hasattr(edges.members, "shape"), len(edges) - found.loops - found.repeats
    kind = "edges" if paired else "hyperedges"
    weighted = "unweighted" if edges.weights is None else "weighted"
    lines = {"read as": edges.read_as, "graph": f"{edges.n:,} nodes, {kept:,} {weighted} {kind}"}
    if paired:
        lines["dropped"] = f"{found.loops:,} loops, {found.repeats:,} repeated edges"
    return lines


def remarks(edges: Any, found: Any) -> dict[str, Any]:
    """The fields that end every answer about a graph."""
    notes = list(found.notes)
    if edges.node_weights is not None:
        notes.append("the node weights are not used")
    dropped = {"loops": found.loops, "repeats": found.repeats}
    return {"exact": found.exact, **dropped, "read_as": edges.read_as, "notes": notes}
