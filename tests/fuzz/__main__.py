"""Runs each parser under libFuzzer in a process of its own, and again if that dies. Needs Linux."""

import argparse
import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from .parsers import PARSERS, seeds_of

HERE = Path(__file__).parent
NATIVE = "native"  # the C++ tokenizer and the check of LZW, with sanitizers
MOST_SECONDS = 60  # for one input, by the clock
MOST_CRASHES = 5
STATUS = re.compile(r"^#(\d+)\s+\w+\s+cov: (\d+)", re.M)


def native_command(folder):
    flags = "-std=c++17 -O1 -g -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all"
    sources = f"-I{HERE.parents[1] / 'cpp'}", HERE / "native.cpp"
    subprocess.run(["clang++", *flags.split(), *sources, "-o", folder / "fuzzer"], check=True)
    texts = [content for name in ("edges", "dimacs") for _, content in seeds_of(name)]
    for i, content in enumerate(texts):
        (folder / "corpus" / f"seed-{i}").write_bytes(bytes([i]) + content)
    return [folder / "fuzzer"]


def campaign(parser, options):
    """Returns the CPU seconds, the inputs tried, the branches reached and the findings."""
    folder = options.keep / parser
    corpus, findings, log = folder / "corpus", folder / "findings", folder / "log"
    shutil.rmtree(findings, ignore_errors=True)
    for each in corpus, findings:
        each.mkdir(parents=True, exist_ok=True)
    guided = [sys.executable, "-m", f"{__package__}.guided", parser, folder]
    command = native_command(folder) if parser == NATIVE else guided
    command += [corpus, f"-artifact_prefix={findings}/", f"-timeout={MOST_SECONDS}"]
    command += ["-max_len=32768", "-rss_limit_mb=3072", "-report_slow_units=9999"]
    cpu = inputs = branches = crashes = 0
    # libFuzzer goes by the clock, so on a busy machine it takes several runs to use the CPU time.
    while (left := options.seconds - cpu) > 0 and crashes < MOST_CRASHES:
        with log.open("w") as said:
            run = subprocess.Popen(
                [*command, f"-max_total_time={int(1.2 * left) + 1}"], stderr=said
            )
            _, status, usage = os.wait4(run.pid, 0)
            run.returncode = os.waitstatus_to_exitcode(status)
        cpu += usage.ru_utime + usage.ru_stime
        *_, (tried, reached) = (0, branches), *STATUS.findall(log.read_text(errors="replace"))
        inputs, branches = inputs + int(tried), int(reached)
        if run.returncode:
            crashes += 1
            print(f"{log.rename(findings / f'{crashes}.log')}: a crash or a hang", flush=True)
    return f"{cpu:.0f}", inputs, branches, crashes + len(list(findings.glob("*.traceback")))


def main():
    names, keep = [*PARSERS, NATIVE], Path.home() / ".cache" / "submin-fuzz"
    command = argparse.ArgumentParser("make fuzz", description=sys.modules[__package__].__doc__)
    add = command.add_argument
    add("parsers", nargs="*", help=f"of {', '.join(names)}; by default all")
    add("--seconds", type=float, default=600, help="of CPU time for each parser")
    add("--jobs", type=int, default=len(os.sched_getaffinity(0)), help="parsers at a time")
    add("--keep", type=Path, default=keep, help=f"for corpora and findings; by default {keep}")
    options = command.parse_args()
    if unknown := set(options.parsers) - set(names):
        command.error(f"there is no parser {min(unknown)!r}")
    chosen = options.parsers or names
    if NATIVE in chosen and not shutil.which("clang++"):
        command.error(f"{NATIVE} needs clang++ with libFuzzer: install it, or name the others")

    row, failed = "{:<12}{:>8}{:>12}{:>10}{:>10}".format, False
    print(row("parser", "CPU s", "inputs", "branches", "findings"), flush=True)
    with ThreadPoolExecutor(options.jobs) as pool:
        counts = pool.map(partial(campaign, options=options), chosen)
        for name, own in zip(chosen, counts, strict=True):
            print(row(name, *own), flush=True)
            failed |= bool(own[-1])
    return failed


if __name__ == "__main__":
    sys.exit(main())
