"""Graphs, flows and cuts. Nothing here knows about terms."""

from ..pickles import load_library

load_library()
