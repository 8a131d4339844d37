"""The solvers, their results, and the independent check of those. Begin with `rounds`."""

from ..pickles import load_library

load_library()
