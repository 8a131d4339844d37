"""KONECT's lists of edges, whose first comment gives their direction, sides and kind of weight."""

import re
from dataclasses import replace

import numpy as np

from .decimals import Decimals
from .edges import Edges
from .ids import numbered, sorted_ids
from .tables import amounts, find_column, tokenize
from .text import fault, line_at
from .tokens import Source, Tokens

BANNER = re.compile(rb'(?im)^"?%[ \t,;]*(sym|asym|bip)(?:[ \t,;]+([a-z]+))?[ \t,;"]*$')
_SIZES = re.compile(rb'\s*"?%((?:[ \t,;]*[0-9]{1,18}\b){1,3})[ \t,;"]*$', re.M)


def parse_konect(source: Source, weight: bool | str) -> Edges:
    """``FROM TO [WEIGHT [TIME]]``. The sides of a bipartite graph become L1, L2, ... and R1, ..."""
    if not (banner := BANNER.search(source.head(2**12).text)):
        raise fault(source.path, 1, "expected '% sym', '% asym' or '% bip', and a kind of weight")
    shape, kind = (word.decode().lower() for word in banner.groups(b""))
    line = line_at(source.text, banner.start())
    if kind == "dynamic":
        raise fault(source.path, line, "a dynamic network also removes edges: export one state")
    stated = _SIZES.match(source.text, banner.end())
    tokens = tokenize(source, line_at(source.text, (stated or banner).end()))
    rows = np.arange(len(tokens))
    tokens.refuse_rows(rows, tokens.sizes < 2, "expected 'FROM TO [WEIGHT [TIME]]'")
    ends = [tokens.integers(tokens.column(rows, j), "a node") for j in (0, 1)]

    weights = None
    if isinstance(weight, str) or (weight and kind != "unweighted" and (tokens.sizes > 2).any()):
        column = find_column(source, None, weight) if isinstance(weight, str) else 2
        tokens.refuse_rows(rows, tokens.sizes <= column, "the weight is missing")
        weights = amounts(tokens, tokens.column(rows, column), "the weight")
    elif weight and kind == "positive":  # An edge counts as often as it is listed.
        weights = Decimals(np.ones(len(rows), np.int64))

    counts = Tokens(replace(source, text=stated[1] if stated else b"").spaced(b",;"))
    sizes = [counts.count(j, "the number of nodes") if j < len(counts.kinds) else 0 for j in (1, 2)]
    if len(counts) and counts.digits[0] != len(rows):
        source.note(f"the header says {counts.digits[0]:,} edges, but the file has {len(rows):,}")
    if shape == "bip":
        (left, tails), (right, heads) = map(_side, ends, sizes)
        ids, places = sorted_ids([f"L{v}" for v in left] + [f"R{v}" for v in right])
        pairs = np.column_stack([places[tails], places[len(left) + heads]])
        source.note("the nodes of the two sides are called L1, L2, ... and R1, R2, ...")
    else:
        ids, pairs = _side(np.column_stack(ends), sizes[0])
    return Edges(ids, pairs, weights, shape == "asym", read_as=f"KONECT, {shape} {kind}".strip())


def _side(nodes: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """All the nodes that the header counts, if the ids are among them."""
    if nodes.size and not 1 <= nodes.min() <= nodes.max() <= count:
        return numbered(nodes)
    return np.arange(1, count + 1), (nodes - 1).astype(np.int32)
