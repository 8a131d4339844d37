"""Readers of the files that people have. Those of images need an extra: see `submin.io.images`."""

from .block_tables import BlockModel
from .decimals import Decimals
from .dimacs import Network, read_dimacs
from .edges import Edges
from .graphs import read_graph, read_network
from .mines import read_block_model, read_blocks, read_precedences, read_upit
from .text import read_text
from .uai import Model, read_evidence, read_uai

__all__ = [
    "BlockModel",
    "Decimals",
    "Edges",
    "Model",
    "Network",
    "read_block_model",
    "read_blocks",
    "read_dimacs",
    "read_evidence",
    "read_graph",
    "read_network",
    "read_precedences",
    "read_text",
    "read_uai",
    "read_upit",
]
