"""Find the ultimate pit over two ore bodies, and the order in which rising prices open it."""

import sys
from pathlib import Path

import numpy as np

from submin.apps.figures import draw_pit
from submin.apps.pits import pit_shells, slope_precedences, ultimate_pit

z, y, x = np.indices((18, 40, 60))
shallow = np.exp(-((x - 17) ** 2 + (y - 20) ** 2 + 2 * (z - 13) ** 2) / 30)
deep = np.exp(-((x - 38) ** 2 + (y - 20) ** 2 + 2 * (z - 6) ** 2) / 45)
revenues = np.rint(150 * shallow + 220 * deep).astype(int)
values = revenues - 10

needs = slope_precedences(values.shape, 45)
pit = ultimate_pit(values, needs)
shells = pit_shells(values, needs, by="revenue", revenues=revenues)
print(f"{pit.mask.sum():,} blocks worth {pit.value:,}, in {len(shells.sizes)} shells")
print(f"At half the price, {shells.at(0.5).sum():,} blocks are worth mining")

directory = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
directory.mkdir(parents=True, exist_ok=True)
draw_pit(values, pit, shells).savefig(directory / "pits.png")
