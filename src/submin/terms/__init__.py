"""Functions as sums of batches of terms: one module per family, behind `function.Term`."""

from ..pickles import load_library

load_library()
