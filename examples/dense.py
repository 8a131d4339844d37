"""Peel the characters of Les Misérables into layers, from the tightest circle outwards."""

import sys
from pathlib import Path

import networkx as nx

from submin.apps.dense import densest_subgraph
from submin.apps.figures import draw_layers
from submin.io import Edges

graph = nx.les_miserables_graph()
found = densest_subgraph(graph)
for density, names in zip(found.densities[:3], found.layers(), strict=False):
    print(f"{density!s:>8}  {', '.join(names)}")

directory = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
directory.mkdir(parents=True, exist_ok=True)
draw_layers(Edges.of(graph), found).savefig(directory / "dense.png")
