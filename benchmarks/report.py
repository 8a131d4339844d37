"""A run of the benchmarks as JSON, as Markdown and as a chart."""

import json
import os
import platform
import re
from dataclasses import asdict, dataclass, field
from importlib import metadata
from pathlib import Path

from benchmarks.measure import Measurement
from benchmarks.suites import SUITES

PACKAGES = ["submin", "numpy", "PyMaxflow", "thinhpf", "thinqpbo", "ortools", "prox-tv-sdist"]


@dataclass
class Run:
    """The measurements by suite, the reasons for suites that were skipped, and the machine."""

    machine: str
    suites: dict[str, list[Measurement]] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)

    def save(self, path):
        path.write_text(json.dumps(asdict(self), indent=1) + "\n")

    def load(self, path):
        """Add the suites of a saved run, in place of any of the same name."""
        saved = json.loads(path.read_text())
        self.machine = saved["machine"]
        self.skipped |= saved["skipped"]
        for name, rows in saved["suites"].items():
            self.suites[name] = [Measurement(**row) for row in rows]


def this_machine():
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    software = [f"Python {platform.python_version()}"]
    for package in PACKAGES:
        software += [f"{package} {d.version}" for d in metadata.distributions(name=package)][:1]
    processor = named[1] if named else platform.machine()
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}; {', '.join(software)}"


def cells(row):
    """A row's name, our time, the peers' times, the ratio, our memory and the best peer's."""
    if row.error:
        return [row.name, "failed", " ".join(row.error.split()), "", "", ""]
    peers = "; ".join(f"{name} {seconds:.3g}" for name, seconds in row.peer_seconds.items())
    ratio = f"{row.ratio:.2f}" if row.relative_time else f"{row.ratio:.2f}×"
    peaks = [
        "" if peak is None else f"{peak / 1e6:.1f} ({peak / row.elements:.0f})"
        for peak in (row.peak_bytes, row.peer_peak_bytes)
    ]
    return [row.name, f"{row.seconds:.3g}", peers, ratio, *peaks]


def markdown(run):
    parts = [
        f"Measured on {run.machine}.",
        "Times are wall-clock seconds from NumPy arrays to the answer, the best of the repeats. "
        "Memory is the peak beyond the inputs, in MB and (in brackets) in "
        "bytes an element. A speed-up is the peer's time over ours, and a time ratio is ours over "
        "the peer's.",
    ]
    for name, rows in run.suites.items():
        ratio = "Time ratio" if any(row.relative_time for row in rows) else "Speed-up"
        header = ["Workload", "submin", "Compared with", ratio, "Memory", "Peer's memory"]
        parts += [f"### {SUITES[name].__doc__} (`{name}`)", _table(header, map(cells, rows))]
    parts += [f"`{name}` was skipped: {reason}." for name, reason in run.skipped.items()]
    return "\n\n".join(parts) + "\n"


def _table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(c.replace('|', '&#124;') for c in line)} |" for line in lines)


def chart(run, path):
    """One bar for each speed-up, and one panel for each suite that has any."""
    from matplotlib.figure import Figure

    suites = {name: [row for row in rows if not row.error] for name, rows in run.suites.items()}
    suites = {name: rows for name, rows in suites.items() if rows and not rows[0].relative_time}
    if not suites:
        return
    heights = [len(rows) + 1 for rows in suites.values()]
    figure = Figure(figsize=(9, 0.22 * sum(heights) + 0.7 * len(suites)), layout="constrained")
    panels = figure.subplots(len(suites), squeeze=False, height_ratios=heights)[:, 0]
    for axes, (name, rows) in zip(panels, suites.items(), strict=True):
        colours = ["#0b4f9e" if row.speedup >= 1 else "#f0541e" for row in rows]
        axes.axvline(1, color="black", linewidth=0.8)
        bars = axes.barh([row.name for row in rows], [row.ratio for row in rows], color=colours)
        axes.bar_label(bars, fmt="%.2f", padding=3, size=8)
        axes.set_title(
            f"{SUITES[name].__doc__}: speed-up, longer is better", loc="left", size=9, weight="bold"
        )
        axes.invert_yaxis()
        axes.margins(x=0.1)
        axes.tick_params(labelsize=8)
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=130)
