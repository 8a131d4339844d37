"""Time and weigh this checkout beside another version of submin, in processes that take turns."""

import math
import pickle
import subprocess
import sys
import tempfile
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy import stats

from benchmarks import report
from benchmarks.measure import PATIENCE_SECONDS, DisagreementError
from benchmarks.suites import SUITES, UnavailableError

ROOT = Path(__file__).resolve().parents[1]
MARGIN, SUSPECT = 1.02, 1.05
# A round repeats a quick solve for this long in each process, and takes the best time.
ROUND_SECONDS = 0.25
# A solve that takes longer than this gains little from a warm process, so its first run counts.
WARM_SECONDS = 0.5


def installed(version):
    """A directory that holds this version of submin. A commit is built the first time."""
    if (Path(version) / "submin" / "__init__.py").exists():
        return Path(version).resolve()
    git = ["git", "-C", ROOT]
    found = subprocess.run(
        [*git, "rev-parse", "--verify", "--quiet", f"{version}^{{commit}}"], stdout=subprocess.PIPE
    )
    if found.returncode:
        sys.exit(f"{version} is neither a commit nor a directory that holds submin")
    commit = found.stdout.decode().strip()
    target = ROOT / "build" / "beside" / commit
    if not target.exists():
        print(f"Building {commit}", flush=True)
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent) as folder:
            source, draft = Path(folder, "source.tar"), Path(folder, "draft")
            subprocess.run([*git, "archive", "--prefix=submin/", "-o", source, commit], check=True)
            # With this environment's build tools, so that only the source differs.
            pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-build-isolation"]
            subprocess.run([*pip, "--no-deps", "--target", draft, source], check=True)
            draft.rename(target)
    return target


class Worker:
    """A process of `benchmarks.worker`: for this checkout, or for the submin in `directory`."""

    def __init__(self, directory):
        self.name = str(directory or "this checkout")
        command = [sys.executable, "-m", "benchmarks.worker", *([directory] if directory else [])]
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(command, stdin=pipe, stdout=pipe, cwd=ROOT)

    def send(self, message):
        with suppress(BrokenPipeError):  # `receive` reports it
            pickle.dump(message, self.process.stdin)
            self.process.stdin.flush()
        return self

    def receive(self):
        try:
            return pickle.load(self.process.stdout)
        except EOFError:
            raise RuntimeError(f"the process of {self.name} ended") from None

    def close(self):
        self.process.kill()
        self.process.communicate()


@dataclass
class Rounds:
    """For each round, this checkout's figure and the other version's."""

    seconds: list[list[float]] = field(default_factory=list)
    peaks: list[list[int | None]] = field(default_factory=list)

    def time_ratio(self):
        """The geometric mean, and the ends of its 95% interval."""
        logs = np.log(np.divide(*np.transpose(self.seconds)))
        reach = stats.t.ppf(0.975, len(logs) - 1) * stats.sem(logs)
        return np.exp(logs.mean() + np.array([0, -reach, reach]))

    def verdicts(self):
        ratio, low, high = self.time_ratio()
        ours, theirs = zip(*self.peaks, strict=True)
        found = {
            "SLOWER": low > MARGIN,
            "unsure": low <= MARGIN and ratio > SUSPECT,
            "faster": high < 1 / MARGIN,
            "LARGER": ours[0] is not None
            and min(ours) > max(MARGIN * max(theirs), max(theirs) + 1e6),
        }
        return [verdict for verdict, holds in found.items() if holds]

    def __str__(self):
        ours, theirs = np.median(self.seconds, axis=0)
        text = "{:5.2f} ({:.2f} to {:.2f})".format(*self.time_ratio())
        text += f" {ours:8.3g} /{theirs:8.3g} s {len(self.seconds):3} rounds"
        if self.peaks[0][0] is not None:
            ours, theirs = np.median(self.peaks, axis=0) / 1e6
            text += f"  {ours / theirs if theirs else math.nan:5.2f} {ours:6.1f} /{theirs:6.1f} MB"
        return "  ".join([text, *self.verdicts()])


def play_round(row, other, rounds):
    """In fresh processes, because a process's layout in memory is part of the noise."""
    order = [1, 0] if len(rounds.seconds) % 2 else [0, 1]
    with ExitStack() as stack:
        workers = {}
        for side in order:
            workers[side] = Worker(other if side else None)
            stack.callback(workers[side].close)
        for worker in workers.values():
            worker.send((row.ours, row.start))
        for worker in workers.values():
            worker.receive()

        first = {side: workers[side].send("weigh").receive() for side in order}
        seconds, peaks, answers = map(list, zip(first[0], first[1], strict=True))
        if not agree(*answers):
            raise DisagreementError("the answers differ")
        spent = 0.0 if max(seconds) < WARM_SECONDS else math.inf
        while spent < ROUND_SECONDS * len(workers):
            order.reverse()
            for side in order:
                taken = workers[side].send("time").receive()
                seconds[side] = min(seconds[side], taken)
                spent += max(taken, ROUND_SECONDS / 20)
    rounds.seconds.append(seconds)
    rounds.peaks.append(peaks)


def agree(ours, theirs):
    def same(a, exact, b, also_exact):
        if exact != also_exact or a.shape != b.shape:
            return False
        return np.array_equal(a, b) if exact else np.abs(a - b).max() <= 1e-8 * np.abs(b).max()

    return len(ours) == len(theirs) and all(same(*a, *b) for a, b in zip(ours, theirs, strict=True))


def compare(row, other, repeats):
    rounds = Rounds()
    for done in range(1, 3 * repeats + 1):
        play_round(row, other, rounds)
        enough = 2 if min(rounds.seconds[0]) > PATIENCE_SECONDS else repeats
        # Among many rows, a few look slower by chance. A true loss outlasts more rounds.
        if done >= enough and not {"SLOWER", "unsure"} & {*rounds.verdicts()}:
            break
    return rounds


def run(suites, version, repeats):
    """Prints a line for each of the suites' rows, and returns the exit status."""
    other = installed(version)
    print(f"{report.this_machine()}\nThis checkout over {version}: time (95% interval), memory")
    ratios, losses = [], []
    for name, rows in suites.items():
        print(f"\n{SUITES[name].__doc__}", flush=True)
        try:
            for row in rows:
                try:
                    rounds = compare(row, other, repeats)
                    ratios.append(rounds.time_ratio()[0])
                    line, lost = str(rounds), any(map(str.isupper, rounds.verdicts()))
                except (DisagreementError, RuntimeError) as error:
                    line, lost = f"FAILED  {error}", True
                print(f"  {row.name:42}{line}", flush=True)
                if lost:
                    losses.append(f"{name}: {row.name}")
        except UnavailableError as reason:
            print(f"  skipped: {reason}")
    if not ratios and not losses:
        sys.exit("no row ran")
    if ratios:
        print(f"\nMean ratio of times over {len(ratios)} rows: {stats.gmean(ratios):.3f}")
    print("Lost or failed:", "; ".join(losses) or "none")
    return int(bool(losses))
