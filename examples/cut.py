"""Split Zachary's karate club between its two leaders, and compare with how it really split."""

import sys
from pathlib import Path

import networkx as nx
from matplotlib.figure import Figure

from submin.apps.cut import cut_between

club = nx.karate_club_graph()
cut = cut_between(club, [0], [33])
side = set(cut.source_side)
right = sum((member in side) == (joined == "Mr. Hi") for member, joined in club.nodes(data="club"))
title = f"A cut of weight {cut.value} places {right} of {len(club)} members in the club they joined"
print(title)

figure = Figure(figsize=(7, 5), dpi=110, layout="constrained")
nx.draw(
    club,
    nx.spring_layout(club, seed=4),
    figure.add_subplot(title=title),
    with_labels=True,
    node_color=["#8fb8ee" if member in side else "#d9dce1" for member in club],
    edge_color=["#f0541e" if (u in side) != (v in side) else "#9aa1ad" for u, v in club.edges],
)
directory = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
directory.mkdir(parents=True, exist_ok=True)
figure.savefig(directory / "cut.png")
