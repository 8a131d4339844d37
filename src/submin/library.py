"""Everything that the package offers at its top, which imports this when it is first asked."""

from . import released
from .flow.graph import Graph
from .flow.min_cut import MinCut, min_cut
from .flow.parametric import ParametricCut, parametric_min_cut
from .monitor import Progress
from .solve.batch import BatchResult, minimize_batch
from .solve.labels.quadratic import QuadraticResult, minimize_quadratic
from .solve.labels.solve import LabelResult, minimize_labels
from .solve.minimize import minimize
from .solve.parametric import minimize_parametric, prox
from .solve.penalties import Penalty, Quadratic
from .solve.prox_batch import prox_batch
from .solve.results import Certificate, Path, Result
from .solve.solver import Solver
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

released.fill_old_modules()

__all__ = [
    "BatchResult",
    "Cardinality",
    "Certificate",
    "ConcaveModular",
    "Coverage",
    "Cut",
    "Function",
    "Graph",
    "HyperedgeCut",
    "LabelResult",
    "MinCut",
    "Modular",
    "Oracle",
    "ParametricCut",
    "Path",
    "Penalty",
    "Progress",
    "Quadratic",
    "QuadraticResult",
    "Result",
    "Solver",
    "Table",
    "load",
    "min_cut",
    "minimize",
    "minimize_batch",
    "minimize_labels",
    "minimize_parametric",
    "minimize_quadratic",
    "parametric_min_cut",
    "prox",
    "prox_batch",
    "verify",
]
