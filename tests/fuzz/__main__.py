"""Runs each parser in a process of its own, which is replaced if it dies. Needs Linux."""

import argparse
import os
import re
import resource
import signal
import sys
import tempfile
import time
import traceback
from multiprocessing import RawValue
from pathlib import Path

from .parsers import PARSERS, accepts, read_seeds, write_input

MOST_MEMORY = 2 << 30
MOST_CPU_SECONDS = 10  # for one input
MOST_IDLE_SECONDS = 600  # for a hang that uses no processor


class Campaign:
    """One parser's run. The counters are shared with its process, and outlive it."""

    def __init__(self, parser, options, folder):
        self.parser, self.options, self.folder = parser, options, folder
        self.number = RawValue("q", options.first)
        self.accepted, self.findings = RawValue("q"), RawValue("q")
        self.cpu = 0.0  # of the processes that have ended
        self.kinds = set()
        folder.mkdir()
        read_seeds(parser, folder)

    def start(self):
        """Fork a process that goes on from the current input, and return its id."""
        if pid := os.fork():
            return pid
        status = 1
        try:
            self.work()
            status = 0
        except Exception:  # a fault of the fuzzer itself
            print(traceback.format_exc(), flush=True)
        finally:
            os._exit(status)

    def is_over(self, running_for=0.0):
        tried = self.number.value - self.options.first
        return self.cpu + running_for >= self.options.seconds or tried >= self.options.count

    def work(self):
        os.nice(self.options.nice)
        mapped = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (mapped + MOST_MEMORY,) * 2)
        with tempfile.TemporaryFile() as noise:
            os.dup2(noise.fileno(), 2)
            while not self.is_over(time.process_time()):
                # Neither signal has a handler, so they end a loop in C++ too.
                signal.setitimer(signal.ITIMER_PROF, MOST_CPU_SECONDS)
                signal.alarm(MOST_IDLE_SECONDS)
                self.try_one(noise.fileno())
                self.number.value += 1

    def try_one(self, noise):
        _, read = write_input(self.parser, self.number.value, self.folder)
        heard = os.fstat(noise).st_size
        try:
            self.accepted.value += accepts(read)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            self.report(f"{error!r:.200} at {Path(place.filename).name}:{place.lineno}")
        else:
            if said := os.pread(noise, 200, heard):
                self.report(f"on standard error: {said}")

    def report(self, what):
        """Count a finding, and keep the first input of each kind."""
        self.findings.value += 1
        if (kind := re.sub(r"\d+(?!\d*$)", "", what)) not in self.kinds:
            self.kinds.add(kind)
            path, _ = write_input(self.parser, self.number.value, self.folder)
            kept = self.options.keep / f"{self.parser}-{self.number.value}-{path.name}"
            kept.parent.mkdir(parents=True, exist_ok=True)
            kept.write_bytes(path.read_bytes())
            print(f"{kept}: {what}", flush=True)

    def account(self, code, usage):
        """For a process that has ended with this exit code."""
        self.cpu += usage.ru_utime + usage.ru_stime
        if code:
            hung = -code in (signal.SIGPROF, signal.SIGALRM)
            self.report("a hang" if hung else f"a crash, with status {code}")
            self.number.value += 1


def main():
    command = argparse.ArgumentParser("make fuzz", description=sys.modules[__package__].__doc__)
    command.add_argument("parsers", nargs="*", help=f"of {', '.join(PARSERS)}; by default all")
    command.add_argument("--seconds", type=float, default=600, help="of CPU time for each parser")
    command.add_argument("--first", type=int, default=0, help="the number of the first input")
    command.add_argument("--count", type=int, default=2**62, help="the most inputs for a parser")
    command.add_argument("--nice", type=int, default=19)
    command.add_argument("--keep", type=Path, default=Path("build/fuzz"), help="for the findings")
    options = command.parse_args()
    if unknown := set(options.parsers) - set(PARSERS):
        command.error(f"there is no parser {min(unknown)!r}")

    with tempfile.TemporaryDirectory() as folder:
        runs = [Campaign(name, options, Path(folder, name)) for name in options.parsers or PARSERS]
        running = {run.start(): run for run in runs}
        while running:
            pid, status, usage = os.wait4(-1, 0)
            run = running.pop(pid)
            run.account(os.waitstatus_to_exitcode(status), usage)
            if not run.is_over():
                running[run.start()] = run

    row = "{:<10}{:>8}{:>10}{:>10}{:>10}".format
    print(row("parser", "CPU s", "inputs", "accepted", "findings"))
    for run in runs:
        counts = run.number.value - options.first, run.accepted.value, run.findings.value
        print(row(run.parser, f"{run.cpu:.1f}", *counts))
    return any(run.findings.value for run in runs)


if __name__ == "__main__":
    sys.exit(main())
