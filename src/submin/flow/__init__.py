"""Graphs, flows and cuts. Nothing here knows about terms."""
