"""The paper's rate, and the corrections to its pseudocode that docs/algorithms.md lists."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

import submin as sm

METHODS = ["auto", "sandwich"]


def subsets(k):
    return np.arange(2**k)[:, None] >> np.arange(k) & 1


def concave_tables(rng, n, m, k):
    scopes = [rng.choice(n, k, replace=False) for _ in range(m)]
    return sm.Table(scopes, np.sqrt(rng.uniform(1, 400, (m, k)) @ subsets(k).T))


@pytest.mark.parametrize("k", [2, 3, 4, 5, 6])
def test_each_round_cuts_the_dual_error_by_the_papers_factor(k):
    rng = np.random.default_rng(k)
    compared = 0
    for _ in range(10):
        F = sm.Modular(rng.normal(-15, 10, 14)) + concave_tables(rng, 14, 8, k)
        F += concave_tables(rng, 14, 1, k)
        reports = []
        path = sm.minimize_parametric(F, method="sandwich", callback=reports.append)
        sm.verify(F, path)
        optimum = F.lovasz(path.x) + (path.x**2).sum() / 2

        # The rounds begin at the mean of each term's greedy vertices for an order and its reverse.
        point = np.array(F.parts[0].weights)
        for table in F.parts[1:]:
            ups, downs = 2 ** np.arange(k + 1) - 1, 2**k - 2 ** np.arange(k + 1)
            shares = np.diff(table.values[:, ups]) - np.diff(table.values[:, downs])
            np.add.at(point, table.scopes, shares / 2)
        bounds = [-(point**2).sum() / 2] + [report.lower_bound for report in reports]
        errors = [optimum - bound for bound in bounds if bound > -np.inf]
        noise = 1e-8 * abs(optimum)
        assert min(errors) > -noise
        for before, after in itertools.pairwise(errors):
            assert after <= (1 - 4 / k**2) * before + noise
            compared += before > 1000 * noise
    assert compared >= 10


@pytest.mark.parametrize("method", METHODS)
def test_correction_1_a_round_steps_on_the_scaled_graph(method):
    """A step on the outer graph would reach w = (2, 2, -2, -2), outside the base polytope."""
    all_or_nothing = np.array([0] + [1] * 14 + [0])
    F = sm.Modular([-9, -9, 9, 9]) + sm.Table([range(4)], all_or_nothing)
    result = sm.minimize(F, method=method)
    w = result.certificate.duals[1][0] / result.certificate.scale
    assert w.sum() == 0
    assert (subsets(4) @ w <= all_or_nothing).all()
    assert result.value == result.lower_bound == -17


@pytest.mark.parametrize("edge", [sm.Cut([(0, 1)]), sm.Table([(0, 1)], [0, 1, 1, 0])])
def test_correction_2_the_dual_is_fractional_where_elements_tie(edge):
    path = sm.minimize_parametric(edge, sm.Quadratic(center=[1, 0]), method="sandwich")
    assert path.exact_breakpoints == [Fraction(1, 2)]
    assert path.certificate.duals[0].flat[0] / path.denominators[0] == 0.5


@pytest.mark.parametrize("method", METHODS)
def test_correction_3_every_set_of_the_path_is_a_minimizer(method):
    """Thresholding x = (ε, -ε) at 0 would cut the heavy edge."""
    F = sm.Modular([-1e-9, 1e-9]) + sm.Table([(0, 1)], [0, 1e12, 1e12, 0])
    path = sm.minimize_parametric(F, method=method)
    assert path.x[0] == path.x[1]
    assert abs(path.x[0]) < 1e-18


def test_correction_4_which_minimizer_holds_at_a_breakpoint():
    path = sm.minimize_parametric(sm.Modular([-3, -1]))
    assert path.at(1).tolist() == [True, False]
    assert path.at(1, maximal=True).tolist() == [True, True]
    assert path.at(3).tolist() == [False, False]


@pytest.mark.parametrize("method", METHODS)
def test_correction_5_the_dual_is_minus_the_derivative_at_the_threshold(method):
    rng = np.random.default_rng(5)
    cost, center, weight = rng.normal(0, 9, 8), rng.normal(0, 3, 8), rng.uniform(1, 3, 8)
    tables = concave_tables(rng, 8, 5, 3)
    penalty = sm.Quadratic(center, weight)
    path = sm.minimize_parametric(sm.Modular(cost) + tables, penalty, method=method)
    w = cost + np.bincount(tables.scopes.ravel(), path.certificate.duals[1].ravel(), 8)
    np.testing.assert_allclose(w, -weight * (path.x - center), atol=1e-9)


@pytest.mark.parametrize("form", ["interval", "domain"])
@pytest.mark.parametrize(("crowd", "threshold"), [(-9, -np.inf), (99, np.inf)])
def test_correction_6_contracted_nodes_get_their_thresholds(crowd, threshold, form):
    """Most nodes are on one side at both ends, where the pseudocode contracts them and returns."""
    drain = np.array([0, 0, 3, 5, *[crowd] * 8])
    cuts = sm.parametric_min_cut(
        sm.Graph([(v, v + 1) for v in range(4, 11)], 1),
        0,
        1,
        from_source=lambda lam, v: lam,
        to_sink=drain[:, None],
        **{form: (0, 8) if form == "interval" else range(9)},
    )
    assert cuts.thresholds.tolist() == [-np.inf, np.inf, 3, 5, *[threshold] * 8]


def test_correction_7_planar_means_with_the_terminals():
    """A grid is planar, and stays so with terminals at two sides, but not with them everywhere."""
    pixels, source, sink = np.arange(16).reshape(4, 4), 16, 17
    grid = [
        *zip(pixels[:-1].flat, pixels[1:].flat, strict=True),
        *zip(pixels[:, :-1].flat, pixels[:, 1:].flat, strict=True),
    ]

    def cut(fed, drained):
        arcs = grid + [(source, v) for v in fed] + [(v, sink) for v in drained]
        return sm.min_cut(sm.Graph(arcs, 1), source, sink, max_flow="planar")

    assert cut(pixels[0], pixels[-1]).value == 4
    with pytest.raises(sm.NotPlanarError):
        cut(pixels.flat, pixels.flat)
