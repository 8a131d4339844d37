"""Recover a whole village of a road map from a patch of seeds in it."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from submin.apps.cluster import find_cluster

rng = np.random.default_rng(0)
centres = np.array([(0, 0), (4.2, 1), (1.5, 4), (6, 5), (8.4, 0.5)])
places = rng.normal(np.repeat(centres, 250, axis=0), 0.85)
nearest = KDTree(places).query(places, 9)[1][:, 1:]
roads = np.column_stack([np.repeat(np.arange(len(places)), 8), nearest.ravel()])
seeds = np.flatnonzero(np.hypot(*(places - centres[1]).T) < 0.8)

found = find_cluster(roads, seeds)
print(f"{len(seeds)} seeds of conductance {float(found.seed_conductance):.3f}")
print(f"{len(found.nodes)} nodes of conductance {float(found.conductance):.3f}")

figure = Figure(figsize=(7, 5.5), dpi=110, layout="constrained")
axes = figure.subplots()
axes.add_collection(LineCollection(places[roads], colors="#c5c9d1", linewidths=0.5, zorder=0))
axes.scatter(*places[found.nodes].T, s=22, color="#0b4f9e", label="Cluster")
axes.scatter(*places[seeds].T, s=7, color="#f0541e", label="Seeds")
axes.legend(frameon=False)
axes.set(aspect="equal")
axes.set_axis_off()
directory = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
directory.mkdir(parents=True, exist_ok=True)
figure.savefig(directory / "cluster.png")
