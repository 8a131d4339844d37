"""Time submin beside its peers, in one process, and check that the answers agree.

The exit status is 1 if a row fails or an answer is wrong.
With --beside, time it beside an earlier commit instead. The status is then also 1 if a row loses.
"""

import argparse
import sys
from pathlib import Path

from benchmarks import beside, report
from benchmarks.measure import Measurement, measure
from benchmarks.suites import SUITES, Settings, UnavailableError

REGIONS = Path(__file__).resolve().parents[2] / "shared" / "data" / "regions"


def parse_arguments():
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog="suites:\n" + "\n".join(f"  {n:12}{s.__doc__}" for n, s in SUITES.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("suites", nargs="*", metavar="SUITE", help="default: all, or none with --load")
    add("--beside", metavar="COMMIT", help="or a directory that holds an importable submin")
    add("--pictures", nargs="+", default=["camera", "coins", "moon"], help="from skimage.data")
    add("--size", type=int, help="the side of every picture, in place of each suite's own")
    add("--scale", type=float, default=1, help="a factor on the nodes of graphs and volumes")
    add("--only", default="", metavar="TEXT", help="run only rows with this in their name")
    add("--repeats", type=int, default=3, help="take the best of this many runs (default: 3)")
    add("--no-memory", action="store_true", help="skip peak memory, which runs each row again")
    add("--regions", type=Path, default=REGIONS, metavar="DIR", help="has 020_smallplant_*.mat")
    add("--load", type=Path, nargs="+", default=[], metavar="JSON", help="start from saved runs")
    add("--save", type=Path, metavar="JSON", help="write the measurements")
    add("--markdown", type=Path, metavar="FILE", help="write the tables")
    add("--chart", type=Path, metavar="FILE", help="write a chart, as PNG or SVG")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.suites if name not in SUITES]:
        parser.error(f"no suite is called {unknown[0]}; choose from {', '.join(SUITES)}")
    if arguments.repeats < 1:
        parser.error("--repeats must be at least 1")
    if arguments.beside:
        for option in "no_memory", "load", "save", "markdown", "chart":
            if getattr(arguments, option):
                parser.error(f"--{option.replace('_', '-')} does not go with --beside")
        if arguments.repeats < 2:
            parser.error("--beside needs at least 2 repeats, to measure the noise")
    return arguments


def rows_of(name, arguments):
    settings = Settings(arguments.pictures, arguments.size, arguments.scale, arguments.regions)
    return (row for row in SUITES[name](settings) if arguments.only in row.name)


def run_suite(name, arguments):
    """Yield the suite's measurements, and a failed one if its inputs cannot be set up."""
    try:
        unmatched = False
        for row in rows_of(name, arguments):
            if row.peers:
                yield measure(row, repeats=arguments.repeats, memory=not arguments.no_memory)
            else:
                unmatched = True
        if unmatched:
            raise UnavailableError("some rows need a peer, or PyTorch, which is not installed")
    except UnavailableError:
        raise
    except Exception as error:
        yield Measurement("set-up", 0, False, error=f"{type(error).__name__}: {error}")


def describe(row):
    name, seconds, peers, ratio, memory, _ = report.cells(row)
    if row.error:
        return f"  {name:40} FAILED  {row.error}"
    memory = f"  MB (bytes each): {memory}" if memory else ""
    return f"  {name:40}{ratio:>8}  submin {seconds} s; {peers}{memory}"


def main():
    arguments = parse_arguments()
    if arguments.beside:
        # The rows of these two are those of path, beside another peer.
        same = {"proxtv": "path", "roughtv": "path"}
        names = dict.fromkeys(same.get(name, name) for name in arguments.suites or SUITES)
        suites = {name: rows_of(name, arguments) for name in names}
        return beside.run(suites, arguments.beside, arguments.repeats)
    run = report.Run(report.this_machine())
    for path in arguments.load:
        run.load(path)
    print(run.machine)

    for name in arguments.suites or ([] if arguments.load else SUITES):
        print(f"\n{SUITES[name].__doc__}", flush=True)
        rows = []
        try:
            for row in run_suite(name, arguments):
                rows.append(row)
                print(describe(row), flush=True)
        except UnavailableError as reason:
            print(f"  skipped: {reason}")
            run.skipped[name] = str(reason)
        if rows:
            run.suites[name] = rows
    run.skipped = {name: why for name, why in run.skipped.items() if name not in run.suites}

    if arguments.save:
        run.save(arguments.save)
    if arguments.markdown:
        arguments.markdown.write_text(report.markdown(run), encoding="utf-8")
    if arguments.chart:
        report.chart(run, arguments.chart)
    return int(any(row.error for rows in run.suites.values() for row in rows))


if __name__ == "__main__":
    sys.exit(main())
