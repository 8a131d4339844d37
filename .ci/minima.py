"""Prints each dependency in pyproject.toml, pinned to the lowest version that it declares.

The arguments name extras to leave out.
"""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]
requirements = project["dependencies"]
for extra, own in project["optional-dependencies"].items():
    requirements += own if extra not in sys.argv[1:] else []
for requirement in requirements:
    if not requirement.startswith("submin["):
        name, lowest = requirement.split(",<")[0].split(">=")
        print(f"{name}=={lowest}")
