"""What each suite should reach, as bounds on figures drawn from its measurements."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import geometric_mean

from benchmarks.measure import Measurement


@dataclass(frozen=True)
class Target:
    """A bound on `figure` of a suite's rows, or of those in `group`."""

    suite: str
    name: str
    figure: Callable[[list[Measurement]], float | None]
    at_least: float | None = None
    at_most: float | None = None
    group: str | None = None

    @property
    def bound(self):
        return f"≥ {self.at_least:g}" if self.at_most is None else f"≤ {self.at_most:g}"

    def judge(self, measurements):
        """The figure, or None if there is none, and a verdict."""
        rows = [row for row in measurements if self.group in (None, row.group)]
        if any(row.error for row in rows):
            return None, "failed"
        figure = self.figure(rows) if rows else None
        if figure is None:
            return None, "not measured"
        met = figure >= self.at_least if self.at_most is None else figure <= self.at_most
        return figure, "met" if met else "missed"


def worst(rows):
    return min(rows, key=lambda row: row.speedup).ratio


def mean(rows):
    return geometric_mean(row.ratio for row in rows)


def worst_group_mean(rows):
    groups = {row.group for row in rows}
    return max(mean([row for row in rows if row.group == group]) for group in groups)


def bytes_per_element(rows):
    return max((row.peak_bytes / row.elements for row in rows if row.peak_bytes), default=None)


def memory_growth(rows):
    growths = (row.peak_bytes / row.peer_peak_bytes for row in rows if row.peer_peak_bytes)
    return max(growths, default=None)


TARGETS = [
    Target("grid", "Grid cuts: least speed-up", worst, at_least=2),
    Target("grid", "Grid cuts: mean speed-up", mean, at_least=7),
    Target("grid", "2-D grids: most bytes a pixel", bytes_per_element, at_most=32, group="2-D"),
    Target("seeded", "Seeds and stereo: least speed-up", worst, at_least=2.5),
    Target("seeded", "Seeds and stereo: mean speed-up", mean, at_least=5, group="tuned"),
    Target("seeded", "The same on other inputs", mean, at_least=5, group="others"),
    Target("floats", "Floats: most time over integers", worst, at_most=1.5, group="grid"),
    Target("floats", "The same on a stiff chain", worst, at_most=3, group="chain"),
    Target("closures", "Closures: least speed-up", worst, at_least=1.5),
    Target("public", "A pit from its values: speed-up", worst, at_least=2.5, group="slope"),
    Target("graphs", "General graphs: least speed-up", worst, at_least=1),
    Target("graphs", "General graphs: mean speed-up", mean, at_least=1.5),
    Target("flows", "min_cut: least speed-up", worst, at_least=1),
    Target("flows", "min_cut: mean speed-up", mean, at_least=1.5),
    Target("public", "Public networks and mines: least speed-up", worst, at_least=1),
    Target("tables", "2×2 tables: mean yardsticks, worst picture", worst_group_mean, at_most=3),
    Target("tables", "2×2 tables: most bytes a pixel", bytes_per_element, at_most=400),
    Target("regions", "Region models: most yardsticks", worst, at_most=1.5),
    Target("groupscale", "Ten times a concave group: most growth in time", worst, at_most=30),
    Target("groupprox", "prox of a group: most time over a sort", worst, at_most=30),
    Target("widetables", "3×3 tables: most yardsticks", worst, at_most=65),
    Target("textures", "root150 on textures: most yardsticks", worst, at_most=3),
    Target("structure", "Tables with structure: most time over its family", worst, at_most=100),
    Target("tablechains", "Ten times a chain of tables: most growth in time", worst, at_most=30),
    Target("path", "The whole path: least speed-up", worst, at_least=3),
    Target("proxtv", "Total variation: least speed-up on prox_tv", worst, at_least=1),
    Target("restart", "Restart: least speed-up", worst, at_least=3),
    Target("threads", "Two threads, a path: least speed-up", worst, at_least=1.5, group="path"),
    Target("threads", "Two threads, one cut: speed-up", worst, at_least=1.3, group="cut"),
    Target("scaling", "Ten times the pixels: most growth in time", worst, at_most=15),
    Target("scaling", "Ten times the pixels: most growth in memory", memory_growth, at_most=11),
    Target("roughtv", "Least speed-up on prox_tv at 1e-3", worst, at_least=1),
    Target("tablepath", "A path with tables: most pairwise paths", worst, at_most=2.5),
    Target("tablecores", "Two threads, tables: least speed-up", worst, at_least=1.5),
    Target("flat", "Flat pictures: most photographs", worst, at_most=2),
    Target("chains", "A signal: most time over condat", worst, at_most=3, group="variation"),
    Target("chains", "Isotonic: most time over SciPy", worst, at_most=3, group="isotonic"),
    Target("penalties", "Float weights: most time over one", worst, at_most=1.5, group="weights"),
    Target("penalties", "Penalty: most time over Quadratic", worst, at_most=8, group="penalty"),
    Target("penalties", "Table of pairs: most time over Cut", worst, at_most=2, group="pairs"),
    Target("pathscale", "Ten times a path: most growth in time", worst, at_most=15),
    Target("pathscale", "Ten times a path: most growth in memory", memory_growth, at_most=11),
    Target("sums", "A sum of single terms: most batches", worst, at_most=10, group="solve"),
    Target("sums", "Ten times the parts: most growth in time", worst, at_most=15, group="add"),
]
