"""GraphML, GEXF and GML, which NetworkX parses. It is checked for what it would drop in silence."""

import io
import re
import warnings
from collections import Counter
from typing import Any
from xml.parsers import expat

import numpy as np

from ..errors import RangeError
from ..flow.foreign import DEFAULTS
from ..flow.headers import LABEL, key_of, weights_among
from .decimals import Decimals
from .edges import Edges, named
from .ids import as_id
from .tables import listed
from .text import fault
from .tokens import Source, decimals_of, shortened

NAMES = {"graphml": "GraphML", "gexf": "GEXF", "gml": "GML"}
MAX_BYTES = 2**28
MAX_DEPTH = 200

_GML = re.compile(rb"(?m)^[ \t]*graph\s*\[")


def markup_of(head: bytes) -> str | None:
    """The format that a file's first lines show."""
    if head.lstrip().startswith(b"<") and (root := re.search(rb"<(graphml|gexf)\b", head)):
        return root[1].decode()
    return "gml" if _GML.search(head) else None


def parse_markup(source: Source, format: str, weight: bool | str) -> Edges:
    if len(source.text) > MAX_BYTES:
        raise RangeError(
            f"{source.path}: it is larger than the limit of {MAX_BYTES >> 20} MiB for "
            f"{NAMES[format]}: save it as a list of edges"
        )
    graph = _parsed(source, format)
    links = list(graph.edges(data=True))
    positions = {node: i for i, node in enumerate(graph)}
    pairs = np.array([(positions[u], positions[v]) for u, v, _ in links], np.int32).reshape(-1, 2)
    defaults = graph.graph.get("edge_default") if format != "gml" else None
    name, weights = _weights(source, links, defaults or {}, weight) if weight else (None, None)
    edges = Edges(
        np.arange(len(graph)),
        pairs,
        weights,
        graph.is_directed(),
        mirrored=not graph.is_directed(),
        read_as=NAMES[format] + f", weights in {name!r}" * bool(name),
    )
    ids = [str(node) for node in graph]
    for key in "name", "label":
        labels = [str(data.get(key) or data.get(key, "")) for _, data in graph.nodes(data=True)]
        if labels != ids and len(set(map(as_id, labels)) - {"", "None"}) == len(ids):
            if format != "gml":
                source.note(f"the nodes are called by their {key!r}, not their id")
            return named(edges, labels)
    if len(set(map(as_id, ids))) < len(ids):
        raise source.fault(
            "two nodes have ids that differ only in blanks or in their accents' form"
        )
    return named(edges, ids)


def _parsed(source: Source, format: str) -> Any:
    import networkx as nx

    text, count = source.text.strip(), None
    if format != "gml":
        text = re.sub(rb"^<\?xml[^>]*>", b"", text)  # Its encoding is no longer the text's.
        count = _count_edges(source, text)
    try:
        with warnings.catch_warnings(action="ignore"):
            if format == "gml":
                # Without this flag a repeated edge is an error, and few programs write it.
                text = re.sub(rb"(?m)^[ \t]*multigraph[ \t]+[01]", b"", text)
                graph = nx.parse_gml(
                    _GML.sub(rb"\g<0> multigraph 1 ", text, 1).decode(), label=None
                )
            elif format == "gexf":
                graph = nx.read_gexf(io.BytesIO(text))
            else:
                text = re.sub(rb"""\bfor=["']all["']""", b'for="edge"', text)  # to keep defaults
                graph = nx.parse_graphml(text.decode(), force_multigraph=True)
    except MemoryError:
        raise
    except Exception as error:  # A damaged file makes it raise errors of any kind.
        cause = f"{type(error).__name__}: {str(error)[:200]}"
        raise source.fault(f"it cannot be read as {NAMES[format]} ({cause})") from None
    if count not in (None, graph.number_of_edges()):
        raise source.fault(
            f"it has {count:,} edges, but they read as {graph.number_of_edges():,}: nested or "
            "several graphs, mutual edges and repeated ids are not supported"
        )
    return graph


def _count_edges(source: Source, text: bytes) -> int:
    """Also refuses entities, before a parser could expand one, and deep nesting."""
    parser, tags = expat.ParserCreate("utf-8"), Counter[str]()
    above = source.text[: len(source.text) - len(source.text.lstrip())].count(b"\n")

    def refuse(cause: str) -> None:
        raise fault(source.path, above + parser.CurrentLineNumber, cause)

    def start(name: str, attributes: dict[str, str]) -> None:
        tags.update(["open", f"<{name}"])
        if tags["open"] > MAX_DEPTH:
            refuse(f"it is nested past the limit of {MAX_DEPTH} deep")
        if name == "edge" and not {"source", "target"} <= attributes.keys():
            refuse("an edge needs a source and a target")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda name: tags.subtract(["open"])
    parser.EntityDeclHandler = lambda *_: refuse(
        "it declares an entity, and those are not expanded"
    )
    parser.AttlistDeclHandler = lambda *_: refuse("it declares attributes, which is not supported")
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        refuse(f"the XML is damaged: {expat.ErrorString(error.code)}")
    return tags["<edge"]


def _weights(
    source: Source, links: list[Any], defaults: dict[str, Any], weight: bool | str
) -> tuple[str | None, Decimals | None]:
    samples = dict(defaults)
    for _, _, data in links:
        samples.update(data)
    names = list(map(str, samples))
    if isinstance(weight, str):
        chosen = [weight] if weight in names else []
        if not chosen:
            raise source.fault(f"no edge has the attribute {shortened(weight)!r}")
    else:
        chosen = [names[j] for j in weights_among(names)]
    if len(chosen) > 1:
        raise source.fault(f"{listed(chosen)} may each be the weight: choose with --weight")
    numeric = (name for name in names if type(samples[name]) in (int, float))
    if unused := [n for n in numeric if n not in chosen and not LABEL.fullmatch(key_of(n))]:
        source.note(f"attributes not used: {listed(unused)} (see --weight)")
    if not chosen:
        return None, None
    name = chosen[0]
    default = defaults.get(name, DEFAULTS.get(name, 1))
    words = [str(data.get(name, default)) for _, _, data in links]

    def about(i: int) -> str:
        return (
            f"the {name!r} from {shortened(str(links[i][0]))!r} to {shortened(str(links[i][1]))!r}"
        )

    return name, decimals_of(source, words, about)
