"""Exact minimization of sums of submodular functions by maximum flow, with a proof."""

import importlib
from types import ModuleType

from . import released
from .errors import (
    CertificateError,
    FileFormatError,
    InfeasibleError,
    InputError,
    InputTypeError,
    NotPlanarError,
    NotSubmodularError,
    RangeError,
    SubminError,
)
from .flow.graph import Graph
from .flow.min_cut import MinCut, min_cut
from .flow.parametric import ParametricCut, parametric_min_cut
from .monitor import Progress
from .solve.minimize import minimize
from .solve.parametric import minimize_parametric, prox
from .solve.penalties import Penalty, Quadratic
from .solve.results import Certificate, Path, Result
from .solve.verify import verify
from .terms.concave.cardinality import Cardinality
from .terms.concave.concave_modular import ConcaveModular
from .terms.concave.coverage import Coverage
from .terms.concave.hyperedge import HyperedgeCut
from .terms.cut import Cut
from .terms.function import Function
from .terms.loading import load
from .terms.modular import Modular
from .terms.oracle.oracle import Oracle
from .terms.table.table import Table

released.install()

__version__ = "0.1.0"

__all__ = [
    "Cardinality",
    "Certificate",
    "CertificateError",
    "ConcaveModular",
    "Coverage",
    "Cut",
    "FileFormatError",
    "Function",
    "Graph",
    "HyperedgeCut",
    "InfeasibleError",
    "InputError",
    "InputTypeError",
    "MinCut",
    "Modular",
    "NotPlanarError",
    "NotSubmodularError",
    "Oracle",
    "ParametricCut",
    "Path",
    "Penalty",
    "Progress",
    "Quadratic",
    "RangeError",
    "Result",
    "SubminError",
    "Table",
    "load",
    "min_cut",
    "minimize",
    "minimize_parametric",
    "parametric_min_cut",
    "prox",
    "verify",
]


def __getattr__(name: str) -> ModuleType:
    """`submin.distributed` needs Dask, so it is imported when it is first used."""
    if name == "distributed":
        return importlib.import_module(".distributed", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
