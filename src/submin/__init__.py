"""Exact minimization of sums of submodular functions by maximum flow, with a proof."""

from .errors import (
    CertificateError,
    InfeasibleError,
    InputError,
    InputTypeError,
    NotSubmodularError,
    RangeError,
    SubminError,
)
from .flow.graph import Graph
from .flow.min_cut import MinCut, min_cut
from .flow.monitor import Progress
from .solve.minimize import minimize
from .solve.path import minimize_parametric, prox
from .solve.penalties import Penalty, Quadratic
from .solve.results import Certificate, Path, Result
from .solve.verify import verify
from .terms.cardinality import Cardinality
from .terms.concave_modular import ConcaveModular
from .terms.coverage import Coverage
from .terms.cut import Cut
from .terms.function import Function
from .terms.hyperedge import HyperedgeCut
from .terms.modular import Modular
from .terms.oracle import Oracle
from .terms.table import Table

__version__ = "0.1.0"

__all__ = [
    "Cardinality",
    "Certificate",
    "CertificateError",
    "ConcaveModular",
    "Coverage",
    "Cut",
    "Function",
    "Graph",
    "HyperedgeCut",
    "InfeasibleError",
    "InputError",
    "InputTypeError",
    "MinCut",
    "Modular",
    "NotSubmodularError",
    "Oracle",
    "Path",
    "Penalty",
    "Progress",
    "Quadratic",
    "RangeError",
    "Result",
    "SubminError",
    "Table",
    "min_cut",
    "minimize",
    "minimize_parametric",
    "prox",
    "verify",
]
