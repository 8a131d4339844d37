"""Each parser with its seeds and its options. An input is a function of its parser and number."""

import random
import warnings
from functools import cache, partial

import numpy as np

import submin as sm
from submin import io
from submin.errors import SubminError
from submin.io.graphs import FORMATS
from submin.io.images import read_image
from submin.io.scribbles import read_scribbles
from submin.io.sentences import read_sentences

from . import seeds, volumes
from .mutations import mutated


def variants(read, **options):
    """The reader as it is, for half of the inputs, and with each value of each option."""
    others = [partial(read, **{key: value}) for key, values in options.items() for value in values]
    return [read] * max(len(others), 1) + others


GRAPH = variants(io.read_network, weight=[False])
IMAGE = [*variants(read_image, colour=[False, True]), read_scribbles]
LIST = variants(
    io.read_graph,
    format=FORMATS,
    weight=[False, "3", "weight"],
    skip=[0, 1, 3],
    columns=[(3, 1), ("source", "target")],
    decimal=["point", "comma"],
)
BLOCKS = variants(
    io.read_blocks,
    dimensions=[(2, 2, 2)],
    column=["4", "value"],
    columns=[("3", "2", "1")],
    block_size=[(10, 10, 5)],
    decimal=["comma"],
)

PARSERS = {
    "text": (seeds.prose, variants(read_sentences, after=["|"], encoding=["utf-8", "utf-16"])),
    "edges": (seeds.edge_lists, LIST),
    "sentences": (seeds.sentence_tables, variants(read_sentences, column=[2, "text"])),
    "attributes": (seeds.attribute_lists, variants(io.read_graph, weight=[False, "c"], skip=[1])),
    "metis": (seeds.metis, GRAPH),
    "adjlist": (seeds.adjacency_lists, GRAPH),
    "matrix": (
        seeds.adjacency_matrices,
        variants(io.read_graph, format=["matrix"], weight=[False]),
    ),
    "konect": (seeds.konect, variants(io.read_graph, weight=[False, "4"])),
    "pajek": (seeds.pajek, GRAPH),
    "markup": (seeds.markup, GRAPH),
    "dimacs-graphs": (seeds.dimacs_graphs, GRAPH),
    "dimacs": (seeds.dimacs, [io.read_dimacs, io.read_network]),
    "mtx": (seeds.matrices, GRAPH),
    "hmetis": (seeds.hmetis, GRAPH),
    "hif": (seeds.hif, GRAPH),
    "npy": (seeds.edge_arrays, GRAPH),
    "uai": (seeds.models, variants(io.read_uai, logarithmic=[True], pairwise=[True])),
    "evidence": (
        seeds.evidence,
        variants(partial(io.read_evidence, n=4), states=[np.arange(2, 6)]),
    ),
    "upit": (seeds.block_values, variants(io.read_upit, column=["2", "x"])),
    "prec": (seeds.precedences, [partial(io.read_precedences, n=4)]),
    "blocks": (
        seeds.block_models,
        variants(partial(io.read_block_model, dimensions=(2, 2, 2)), dimensions=[None]),
    ),
    "block-tables": (seeds.block_tables, BLOCKS),
    "image": (seeds.pictures, [*IMAGE, partial(read_scribbles, colours=("black", "red"))]),
    "tiff": (seeds.tiffs, IMAGE),
    "stack": (volumes.stacks, [read_image, volumes.read_and_write]),
    "nifti": (volumes.niftis, [read_image, volumes.read_and_write]),
    "load": (seeds.functions, [sm.load]),
}


@cache
def seeds_of(parser):
    return list(PARSERS[parser][0]().items())


def read_seeds(parser, folder):
    """Every seed must be valid, or its mutants would all stop at the same check."""
    for name, content in seeds_of(parser):
        (folder / name).write_bytes(content)
        PARSERS[parser][1][0](folder / name)


def write_input(parser, number, folder):
    """The path of that input, and the call that reads it."""
    rng = random.Random(f"{parser} {number}")
    name, content = rng.choice(seeds_of(parser))
    path = folder / name
    path.unlink(missing_ok=True)  # Some file systems flush a file that is overwritten.
    path.write_bytes(mutated(rng, name, content))
    return path, partial(rng.choice(PARSERS[parser][1]), path)


def accepts(read):
    """Whether the input is read or refused. Anything else raises, and so does a warning."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            read()
        except SubminError:
            accepted = False
        else:
            accepted = True
    for warning in caught:
        raise AssertionError(
            f"a warning from {warning.filename}:{warning.lineno}: {warning.message}"
        )
    return accepted
