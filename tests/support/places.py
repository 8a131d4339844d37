"""Where the tests find files."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"  # public data, which is not ours to ship: tests skip without it
