"""How much of a seeded segmentation tiles decide, with and without a likelihood cost.

Run it as ``python -m benchmarks.seeded_volume``. It counts cells, and times nothing.
"""

import argparse

import dask
import dask.array as da
import numpy as np
from dask.utils import format_bytes

import submin as sm
from benchmarks.vision import organ


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.seeded_volume", description=__doc__)
    parser.add_argument("--side", type=int, default=192)
    parser.add_argument("--tile", type=int, default=64)
    parser.add_argument("--memory", default="200MB", help="what one task may use")
    parser.add_argument("--strengths", type=float, nargs="+", default=[0, 0.1, 1])
    arguments = parser.parse_args()

    image, seeds = organ(arguments.side)
    ball, faces = seeds > 0, seeds < 0
    squares = [np.diff(image, axis=axis) ** 2 for axis in range(3)]
    variance = np.mean([each.mean() for each in squares])
    weights = [100 * np.exp(-each / (2 * variance)) for each in squares]
    likelihood = ((image - 140) ** 2 - (image - 80) ** 2) / (2 * 10**2)
    print(f"{arguments.side}³ cells, {100 * (ball | faces).mean():.1f}% of them seeds")

    def show(done):
        print(
            f"  {done.kind:8}tasks of up to {done.largest:9,} cells "
            f"leave {100 * done.undecided / image.size:.2f}% undecided",
            flush=True,
        )

    for strength in arguments.strengths:
        print(f"cost: {strength} times the log-likelihood ratio")
        cost = da.from_array(strength * likelihood, arguments.tile, name=False)
        try:
            with dask.config.set(scheduler="sync"):
                sm.distributed.minimize_grid(
                    cost,
                    weights,
                    include=ball,
                    exclude=faces,
                    memory=arguments.memory,
                    callback=show,
                )
        except sm.distributed.NotEnoughMemoryError as error:
            each = error.needed / image.size
            print(f"  refused: it needs {format_bytes(error.needed)}, or {each:.0f} bytes a cell")


if __name__ == "__main__":
    main()
