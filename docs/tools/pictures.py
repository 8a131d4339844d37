"""Run the demo and the examples, or those named, and put small copies of their pictures in docs."""

import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).resolve().parents[2]
# Each takes a directory as its last argument, and writes one picture there.
COMMANDS = {"demo": ["-m", "submin", "demo", "-o"]} | {
    script.stem: [script] for script in sorted(ROOT.glob("examples/*.py"))
}

for name in sys.argv[1:] or COMMANDS:
    with tempfile.TemporaryDirectory() as directory:
        subprocess.run([sys.executable, *COMMANDS[name], directory], check=True)
        [file] = Path(directory).glob(f"*{name}.png")
        with Image.open(file) as drawn:
            picture = drawn.convert("RGB")
    picture.thumbnail((800, 600), Image.Resampling.LANCZOS)
    # Maximum coverage keeps the rare colours of thin lines, which a median cut would merge.
    small = picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=50)
    small.save(ROOT / "docs" / "pictures" / f"{name}.png", optimize=True)
