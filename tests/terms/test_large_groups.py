"""Hypergraph cuts and coverage with large groups, against OR-Tools on the textbook networks."""

import numpy as np
import pytest
from scipy import sparse

import submin as sm
from submin.terms.concave.chords import Chords

max_flow = pytest.importorskip("ortools.graph.python.max_flow")


def model(memberships, largest):
    """Ten groups of the largest size, many small ones of nearby elements, weights and costs."""
    rng, n = np.random.default_rng(0), memberships // 5
    small = rng.integers(2, 9, memberships)
    small = small[: np.searchsorted(np.cumsum(small), memberships - 10 * largest) + 1]
    sizes = np.append(np.full(10, largest), small)
    rows = np.repeat(np.arange(len(sizes)), sizes)
    steps = np.cumsum(np.where(rows < 10, 1, rng.integers(1, 20, len(rows))))
    members = (rng.integers(n, size=len(sizes))[rows] + steps) % n
    groups = sparse.csr_array((np.ones(len(rows)), (rows, members)), shape=(len(sizes), n))
    weights = rng.integers(1, 10, len(sizes)) * np.where(sizes == largest, largest // 4, 1)
    trend = np.rint(6 * np.sin(np.arange(n) * 40 / n)).astype(int)
    return groups, weights, rng.integers(-20, 21, n) + trend


def textbook(family, groups, weights, costs):
    """The least value and the smallest set. A hyperedge is Lawler's pair of nodes, and an item is
    one node with an arc to the sink."""
    (m, n), (rows, members) = groups.shape, groups.nonzero()
    source, sink, never = n + 2 * m, n + 2 * m + 1, int(np.abs(costs).sum()) + 1
    elements, entries = np.arange(n), n + np.arange(m)
    arcs = [
        (source, elements, np.maximum(-costs, 0)),
        (elements, sink, np.maximum(costs, 0)),
        (members, n + rows, never),
    ]
    if family == "hyperedges":
        arcs += [(entries, entries + m, weights), (n + m + rows, members, never)]
    else:
        arcs += [(entries, sink, weights)]
    solver = max_flow.SimpleMaxFlow()
    for batch in arcs:
        solver.add_arcs_with_capacity(*map(np.ascontiguousarray, np.broadcast_arrays(*batch)))
    assert solver.solve(source, sink) == solver.OPTIMAL
    side = np.isin(elements, solver.get_source_side_min_cut())
    return solver.optimal_flow() + np.minimum(costs, 0).sum(), side


def function(family, groups, weights, costs):
    if family == "hyperedges":
        return sm.HyperedgeCut(groups, weights) + sm.Modular(costs)
    return sm.Coverage(groups.T, weights) + sm.Modular(costs)


@pytest.mark.parametrize("method", ["auto", "sandwich"])
@pytest.mark.parametrize("family", ["hyperedges", "coverage"])
def test_the_minimum_equals_that_of_the_textbook_network(family, method):
    data = model(20_000, 200) if method == "auto" else model(5000, 60)
    F, (value, side) = function(family, *data), textbook(family, *data)
    best = sm.minimize(F, method=method)
    assert (best.value, best.exact) == (value, True)
    assert 0 < side.sum() < len(side) and (best.mask == side).all()
    sm.verify(F, best)


@pytest.mark.parametrize("g", [np.sqrt, np.log1p])
def test_knots_one_float_apart_leave_the_chords_concave(g):
    """Sums of fractional amounts meet like that, and the slope between them is all round-off."""
    near = np.random.default_rng(0).uniform(1, 2, 500)
    totals = np.column_stack([0 * near, near - 0.09, near, np.nextafter(near, 3), near + 0.1])
    rows = np.arange(500).repeat(5)
    (term,) = sm.ConcaveModular([[0, 1]] * 500, 1.5, g, 4).parts
    chords = Chords(term.curves, rows, totals.ravel(), term.curve(rows, totals.ravel())).hull()
    assert (chords.slope[chords.inner] <= chords.slope[chords.inner - 1]).all()
    assert len(chords.totals) >= 4 * 500
