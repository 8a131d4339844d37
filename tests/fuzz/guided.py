"""One parser under Atheris. The arguments are its name, its folder, and then libFuzzer's own.

An input's first byte picks a seed's file name, its second the reader's options, and the rest is
the file. The first input to fail at each place is kept, and the run goes on.
"""

import os
import random
import re
import resource
import sys
import tempfile
import traceback
import warnings
from pathlib import Path

import atheris

MOST_MEMORY = 2 << 30
# Atheris never frees the result of a comparison, which may be a large array. So the process ends
# once it has grown by this much, and the next one goes on from the corpus.
MOST_LEAKED = 1 << 29


def mapped():
    return int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()


class Target:
    def __init__(self, parser, findings, scratch, noise):
        from . import mutations, parsers

        self.findings, self.scratch, self.noise = findings, scratch, noise
        self.seeds, self.readers = parsers.seeds_of(parser), parsers.PARSERS[parser][1]
        self.accepts, self.mutated = parsers.accepts, mutations.mutated
        self.package = str(Path(sys.modules["submin"].__file__).parent)
        parsers.read_seeds(parser, scratch)
        self.full = mapped() + MOST_LEAKED

    def split(self, data):
        seed, reader = data[:2].ljust(2, b"\0")
        return self.seeds[seed % len(self.seeds)][0], reader % len(self.readers), data[2:]

    def mutate(self, data, most, seed):
        """Half are libFuzzer's own mutations, which seldom get past a checksum or an archive."""
        rng, (name, _, content) = random.Random(seed), self.split(data)
        if rng.randrange(2):
            try:
                with warnings.catch_warnings(action="ignore"):
                    reader = rng.randbytes(1) if rng.randrange(4) == 0 else data[1:2]
                    return (data[:1] + reader + self.mutated(rng, name, content))[:most]
            except Exception:  # The input has lost the structure that these mutations know.
                pass
        return atheris.Mutate(data, most)

    def run(self, data):
        name, reader, content = self.split(data)
        path = self.scratch / name
        path.unlink(missing_ok=True)  # Some file systems flush a file that is overwritten.
        path.write_bytes(content)
        heard, log = os.fstat(self.noise).st_size, os.dup(2)
        os.dup2(self.noise, 2)
        try:
            self.accepts(lambda: self.readers[reader](path))
            if said := os.pread(self.noise, 200, heard):
                raise AssertionError(f"on standard error: {said}")
        except Exception as error:
            self.keep(error, name, content, self.readers[reader])
        finally:
            os.dup2(log, 2)
            os.close(log)
        if mapped() > self.full:
            os._exit(0)  # libFuzzer takes any other exit for a crash.

    def keep(self, error, name, content, reader):
        frames = traceback.extract_tb(error.__traceback__)
        ours = [frame for frame in frames if frame.filename.startswith(self.package)]
        place = re.sub(r"\d", "", str(error))[:120]  # of a warning, which has left its frames
        if ours:
            place = f"{Path(ours[-1].filename).stem}-{ours[-1].lineno}"
        kind = re.sub(r"\W+", "-", f"{type(error).__name__}-{place}")
        if not (report := self.findings / f"{kind}.traceback").exists():
            (kept := self.findings / kind / name).parent.mkdir()
            kept.write_bytes(content)
            report.write_text(f"{reader}\n{''.join(traceback.format_exception(error))}")
            print(f"{kept}: {error!r:.200}", flush=True)


def main():
    parser, folder = sys.argv[1], Path(sys.argv[2])
    with (
        atheris.instrument_imports(include=["submin"]),
        tempfile.TemporaryFile() as noise,
    ):
        (scratch := folder / "input").mkdir(exist_ok=True)
        target = Target(parser, folder / "findings", scratch, noise.fileno())
        for i, (_, content) in enumerate(target.seeds):
            (folder / "corpus" / f"seed-{i}").write_bytes(bytes([i, 0]) + content)
        resource.setrlimit(resource.RLIMIT_AS, (target.full + MOST_MEMORY,) * 2)
        atheris.Setup([parser, *sys.argv[3:]], target.run, custom_mutator=target.mutate)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
