"""A pytest plugin that puts the extension in the directory $SUBMIN_CORE in place of the usual."""

import importlib.util
import os
import sys
from pathlib import Path

(file,) = Path(os.environ["SUBMIN_CORE"]).resolve().glob("_core.*.so")
assert "submin._core" not in sys.modules
spec = importlib.util.spec_from_file_location("submin._core", file)
core = sys.modules["submin._core"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(core)
importlib.import_module("submin")._core = core


def pytest_terminal_summary(terminalreporter):
    terminalreporter.write_line(f"the extension was {sys.modules['submin._core'].__file__}")
