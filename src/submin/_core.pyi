"""The C++ extension. It is private, and trusts the values that it is given.

Arrays are C-contiguous. Those that receive results must have exactly the stated type.
"""

from collections.abc import Callable, Sequence
from typing import Any, Literal, TypeAlias, TypedDict, final, type_check_only

import numpy as np
from numpy.typing import NDArray

_Ints: TypeAlias = NDArray[np.int64]
_Nodes: TypeAlias = NDArray[np.int32]
_Mask: TypeAlias = NDArray[np.bool_]
_Floats: TypeAlias = NDArray[np.float64]

@type_check_only
class _Work(TypedDict):
    """Totals since `build`, as cpp/maxflow/work.hpp describes them, and what they ran on."""

    flows: int
    pushes: int
    refreshes: int
    forest_runs: int
    restarts: int
    pseudoflow_runs: int
    engine_switches: int
    slabs_begun: int
    slabs_solved: int
    smoothings: int
    exact_finishes: int
    widenings: int
    layout: Literal["stencil", "adjacency"]
    capacity_bits: Literal[32, 64, 128]

@final
class FlowNetwork:
    """Add its parts, and `build` it once. Then the other calls may come in any order, also after
    one that ran out of time. It keeps the arrays that were added, and works in those for flows and
    duals: read or copy them after `write_duals`, but do not change them while it is in use.
    """

    def __init__(self, nodes: int, source: int, sink: int, /) -> None: ...
    def add_costs(self, amounts: _Ints, nodes: _Nodes | None) -> None: ...
    def add_edges(
        self, pairs: _Nodes, forward: _Ints, backward: _Ints, start: _Ints | None, flow: _Ints
    ) -> None: ...
    def add_band(
        self,
        corner: int,
        offset: int,
        extents: Sequence[int],
        strides: Sequence[int],
        forward: _Ints,
        backward: _Ints,
        start: _Ints | None,
        flow: _Ints,
    ) -> None: ...
    def add_tables(
        self, scopes: _Nodes, values: _Ints, factors: _Ints | None, start: _Ints | None, dual: _Ints
    ) -> None: ...
    def add_tents(
        self, starts: _Ints, members: _Nodes, p: _Ints, q: _Ints, dual: _Ints
    ) -> None: ...
    def build(self, threads: int, head_start: bool, seconds: float = ...) -> None: ...
    def change_costs(self, amounts: _Ints, nodes: _Nodes | None) -> None:
        """Adds to the costs, and widens the capacity type if they need it. Raises RangeError, and
        changes nothing, if the changes to one cost would add up to more than int64 holds."""

    def solve(self, seconds: float, /) -> None: ...
    def refresh(self, seconds: float, /) -> int: ...
    def finish(self, maximal: bool, mask: _Mask, seconds: float, /) -> None: ...
    def write_duals(self) -> None: ...
    def retire(self) -> None: ...
    def source_side(self, mask: _Mask, /) -> None: ...
    def bound(self) -> int: ...
    def residual_graph(self, seconds: float = ...) -> tuple[_Nodes, _Ints, _Ints, _Ints] | None:
        """Pairs, both capacities and the excesses; None if one of them would not fit in int64."""

    def push(self, flow: _Ints, /) -> None:
        """Comes straight after `residual_graph`, with a number for each of its pairs."""

    def limit_steps(self, steps: int | None) -> None:
        """Each later `solve`, `refresh` and `finish` runs out of time after about so many steps."""

    def work(self) -> _Work: ...
    def state(self) -> tuple[str, str]:
        """Its `ArcState` and `CutState`, as cpp/network/network.hpp names them."""

def zeros(count: int, /) -> _Ints: ...
def round_down(values: NDArray[np.float64], cap: float, factor: float, whole: _Ints, /) -> None: ...
def sum_costs(costs: NDArray[Any], mask: NDArray[np.bool_]) -> tuple[float, float, float]:
    """The sum over the mask, how far that is above the least sum, and the sum of its magnitudes."""

def mean_by_block(
    pairs: _Nodes,
    levels: NDArray[np.float64],
    slack: NDArray[np.float64],
    values: NDArray[np.float64],
) -> None:
    """Replaces each value by its block's mean. A pair joins two blocks if its levels are within the
    slack, of which there is one for each of several equal runs of elements."""

def lzw_codes_exist(data: bytes, /) -> bool: ...
def find_worst_excess(values: _Ints, worst: _Ints, /) -> None: ...
def share_with_opposites(arcs: _Nodes, /) -> float: ...
def join_opposites(
    arcs: _Nodes, capacities: _Ints, ends: _Nodes, forward: _Ints, backward: _Ints, places: _Ints, /
) -> int: ...
def flow_on_arcs(flow: _Ints, places: _Ints, /) -> None: ...
def is_chain(edges: _Nodes, /) -> bool: ...
def chain_prox(
    center: NDArray[np.float64],
    weight: NDArray[np.float64],
    capacity: NDArray[np.float64],
    arcs: _Nodes | None,
    unit: float,
    weight_unit: float,
    infinite: float,
    may_scan: bool,
    seconds_left: float,
    x: NDArray[np.float64],
) -> None: ...
def hull_depths(starts: _Ints, x: _Floats, y: _Floats, depth: _Floats, /) -> None: ...
def pool(starts: _Ints, values: _Ints, size: _Ints, whole: _Ints, rest: _Ints, /) -> int: ...
def sort_by_ratio(starts: _Ints, cost: _Ints, amount: _Ints | _Floats, order: _Ints, /) -> None: ...
def best_prefixes(
    starts: _Ints,
    cost: _Ints,
    gain: _Ints,
    may_end: _Mask,
    longest: bool,
    length: _Ints,
    least: _Floats,
    /,
) -> None: ...
def prove_prefixes(
    starts: _Ints, cost: _Ints, gain: _Ints, amount: _Ints | _Floats, length: _Ints, dual: _Ints, /
) -> None: ...
def decompose(
    cost: _Ints,
    weight: _Ints,
    edges: _Nodes,
    forward: _Ints,
    backward: _Ints,
    tables: Sequence[tuple[_Nodes, _Ints, _Ints | None, _Ints]],
    quadratic: _Floats | None,
    find_roots: Callable[..., tuple[_Floats, _Floats]] | None,
    exponent: int,
    start: _Ints | None,
    threads: int,
    seconds_left: float,
    levels: _Nodes,
    fractions: _Ints,
    flow_words: _Ints | None,
    most_steps: int = ...,
    most_rounds: int = ...,
) -> tuple[int, bool] | None: ...
def is_planar(n: int, arcs: _Ints, coordinates: _Floats | None) -> bool: ...
def planar_flow(
    n: int,
    arcs: _Ints,
    capacities: _Ints,
    terminals: _Ints,
    coordinates: _Floats | None,
    seconds_left: float,
    flow: _Ints,
) -> int | None: ...
def nearest_floats(digits: _Ints, exponents: _Ints, floats: _Floats, /) -> None: ...
def tokenize(
    text: bytes, delimiter: int, comments: bytes, bare_comments: bool, verbatim: bool, /
) -> tuple[
    _Ints, NDArray[np.uint32], NDArray[np.uint8], _Ints, NDArray[np.int16], list[str], int
]: ...
def smooth_signed(
    ends: _Nodes, weights: _Floats, excess: _Floats, flow: _Floats, whole: bool, seconds: float, /
) -> None: ...

_Weighted: TypeAlias = tuple[_Nodes, _Floats]

@final
class LabelGraph:
    """A model with many labels: cpp/labels/model.hpp. It writes each row's least cost and label."""

    def __init__(
        self,
        costs: NDArray[Any],
        ends: _Nodes,
        weights: _Floats,
        tables: _Floats,
        kinds: _Nodes,  # each edge's table; empty if there is one
        least: NDArray[Any],
        cheapest: _Nodes,
    ) -> None: ...
    def reduce(
        self,
        labels: _Nodes,
        alpha: int,
        is_whole: bool,
        slack: float,
        truncates: bool,
        held: NDArray[np.bool_],
        seconds: float,
        /,
    ) -> tuple[_Nodes, _Nodes, _Floats, _Weighted, _Weighted, float]:
        """The fields of `BinaryProblem`, in cpp/labels/expansion.hpp."""

    def write_move(
        self, labels: _Nodes, alpha: int, scale: float, cap: float, costs: _Ints, weights: _Ints, /
    ) -> None: ...
    def compare(self, labels: _Nodes, alpha: int, moved: _Nodes, /) -> tuple[float, float]: ...
    def total(self, labels: _Nodes, /) -> tuple[float, float]: ...
    def descend(self, nodes: _Nodes, labels: _Nodes) -> None: ...
    def has_parallel_edges(self) -> bool: ...
    def greatest_reach(self) -> float: ...
    def pass_messages(self, cap: float, seconds: float, /) -> float:
        """One more pass, and its bound. Only the first call's cap counts."""
