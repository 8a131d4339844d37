"""Run the examples that are named, or all, and put small copies of their pictures in the manual."""

import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).resolve().parents[2]

for name in sys.argv[1:] or sorted(script.stem for script in ROOT.glob("examples/*.py")):
    with tempfile.TemporaryDirectory() as directory:
        subprocess.run([sys.executable, ROOT / "examples" / f"{name}.py", directory], check=True)
        with Image.open(Path(directory, f"{name}.png")) as drawn:
            picture = drawn.convert("RGB")
    picture.thumbnail((800, 600), Image.Resampling.LANCZOS)
    # Maximum coverage keeps the rare colours of thin lines, which a median cut would merge.
    small = picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=50)
    small.save(ROOT / "docs" / "pictures" / f"{name}.png", optimize=True)
