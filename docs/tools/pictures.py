"""Remake the manual's pictures: those of the examples that are named, or all.

`demo` and `tutorial` are names too.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).resolve().parents[2]


def arguments(name):
    """For a Python that draws the pictures in its working directory."""
    if name == "demo":
        return ["-m", "submin", "demo"]
    if name == "tutorial":
        page = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
        samples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
        return ["-c", "\n".join(["import numpy as np, submin as sm", *samples])]
    return [ROOT / "examples" / f"{name}.py", "."]


def keep_small_copy(file):
    with Image.open(file) as drawn:
        picture = drawn.convert("RGB")
    picture.thumbnail((800, 600), Image.Resampling.LANCZOS)
    # Maximum coverage keeps the rare colours of thin lines, which a median cut would merge.
    small = picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=50)
    small.save(ROOT / "docs" / "pictures" / file.name.removeprefix("submin-"), optimize=True)


examples = sorted(script.stem for script in ROOT.glob("examples/*.py"))
for name in sys.argv[1:] or ["demo", "tutorial", *examples]:
    with tempfile.TemporaryDirectory() as directory:
        subprocess.run([sys.executable, *arguments(name)], check=True, cwd=directory)
        for file in Path(directory).glob(f"*{name}*.png"):
            keep_small_copy(file)
