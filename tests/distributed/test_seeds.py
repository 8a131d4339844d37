"""Tiled cuts with `include` and `exclude`, against the solve in memory and brute force."""

import itertools
import math
from fractions import Fraction

import dask
import dask.array as da
import numpy as np
import pytest
import zarr
from commands import answer, refusal

import submin as sm
from submin.distributed import NotEnoughMemoryError, minimize_grid


@pytest.fixture(autouse=True)
def one_thread():
    with dask.config.set(scheduler="sync"):
        yield


def edge_shapes(shape):
    return [tuple(n - (i == axis) for i, n in enumerate(shape)) for axis in range(len(shape))]


def in_memory(cost, weights, **options):
    cost, weights, options = dask.compute(cost, weights, options)
    return sm.minimize(sm.Modular(cost) + sm.Cut.grid(cost.shape, weights), **options)


def check(cost, weights, memory=None, **options):
    plain = in_memory(cost, weights, **options)
    tiled = minimize_grid(cost, weights, memory=memory, **options)
    assert np.array_equal(tiled.mask.compute(), plain.mask)
    assert (tiled.value, tiled.lower_bound, tiled.exact) == (plain.value, plain.value, True)
    return tiled


def only(shape, *cells):
    mask = np.zeros(shape, bool)
    mask[tuple(np.transpose(cells))] = True
    return mask


def organ(side=16):
    """Lazy contrast weights of a bright ball in noise, with its core and the faces as seeds."""
    radius = np.sqrt(sum(x**2 for x in np.ogrid[(slice(-1, 1, side * 1j),) * 3]))
    image = da.from_array(np.random.default_rng(0).normal(60 * (radius < 0.7), 8), 8)
    weights = [100 * da.exp(-(da.diff(image, axis=axis) ** 2) / 800) for axis in range(3)]
    faces = np.pad(np.zeros((side - 2,) * 3, bool), 1, constant_values=True)
    seeds = {"include": da.from_array(radius < 0.5, (5, 16, 9)), "exclude": faces}
    return da.zeros_like(image), weights, seeds


def test_a_seeded_volume_equals_the_cut_in_memory():
    cost, weights, seeds = organ()
    best = check(cost, [1 + da.floor(each) for each in weights], **seeds)
    assert best.count > seeds["include"].sum().compute()

    best, plain = minimize_grid(cost, weights, **seeds), in_memory(cost, weights, **seeds)
    assert np.array_equal(best.mask.compute(), plain.mask) and not best.exact
    assert best.lower_bound <= plain.value and best.gap <= 1e-9 * best.value


@pytest.mark.parametrize("seed", range(36))
def test_random_seeds_with_ties_and_infinities(seed):
    rng = np.random.default_rng(seed)
    shape = [(24,), (9, 8), (4, 5, 4)][seed % 3]

    def numbers(shape, low, high):
        values = rng.integers(low, high, shape)
        return np.where(rng.random(shape) < rng.choice([0, 0.1]), np.inf, values)

    def chunked(array):
        return da.from_array(array, tuple(int(rng.integers(n // 3 + 1, n + 1)) for n in shape))

    cost = numbers(shape, -3, 3) if seed % 4 else np.zeros(shape, int)
    weights = [numbers(each, 0, 6) for each in edge_shapes(shape)] if seed % 5 else 2
    labels = rng.integers(0, 10, shape)
    seeds = {"include": chunked((labels == 0) & (cost < np.inf)), "exclude": chunked(labels == 1)}
    if seed % 7 < 2:
        del seeds[["include", "exclude"][seed % 7]]
    try:
        in_memory(cost, weights, **seeds)
    except sm.InfeasibleError:
        with pytest.raises(sm.InfeasibleError, match="infinite weights tie"):
            minimize_grid(chunked(cost), weights, **seeds)
    else:
        check(chunked(cost), weights, maximal=bool(rng.integers(2)), **seeds)


def test_large_integers_stay_exact():
    weights = [np.random.default_rng(0).integers(2**59, size=each) for each in edge_shapes((6, 6))]
    edge = np.broadcast_to(np.arange(6) == 0, (6, 6))
    check(da.full((6, 6), 2**58 + 1, chunks=3), weights, include=edge, exclude=edge[:, ::-1])


@pytest.mark.parametrize("unit", [1, 1e-250])
@pytest.mark.parametrize("never", [None, 1e30, math.inf])
@pytest.mark.parametrize("costs", [0, 1])
def test_a_float_bound_is_true_in_exact_arithmetic(unit, never, costs):
    rng = np.random.default_rng(1)
    cost = costs * unit * rng.normal(size=(3, 3))
    weights = [unit * rng.random(shape) for shape in edge_shapes(cost.shape)]
    if never:
        cost[2, 0] = weights[1][0, 0] = weights[0][1, 2] = never

    def value(mask):
        cut = [each[np.diff(mask, axis=axis)] for axis, each in enumerate(weights)]
        paid = np.concatenate([cost[mask], *cut]).tolist()
        return math.inf if math.inf in paid else sum(map(Fraction, paid))

    masks = (np.reshape([1, *bits, 0], (3, 3)) > 0 for bits in itertools.product((0, 1), repeat=7))
    seeds = {"include": only((3, 3), (0, 0)), "exclude": only((3, 3), (2, 2))}
    best = minimize_grid(da.from_array(cost, 2), weights, **seeds)
    mask = best.mask.compute()
    assert mask[0, 0] and not mask[2, 2] and best.lower_bound <= min(map(value, masks))
    assert best.value == pytest.approx(float(value(mask)), rel=1e-14, abs=0)
    assert best.gap <= 1e-9 * (best.value - cost[cost < 0].sum())


@pytest.mark.parametrize("each", [1, 0.5])
def test_an_infinite_weight_holds_against_many_small_costs(each):
    cost = da.full((50, 50), each, chunks=25)
    best = minimize_grid(cost, math.inf, include=only(cost.shape, (0, 0)))
    assert (best.value, best.count) == (2500 * each, 2500)


def test_seeds_alone_are_refused_with_their_need():
    cost, seeds = da.zeros((20, 20), chunks=10), {"include": only((20, 20), (3, 3))}
    with pytest.raises(NotEnoughMemoryError, match="needs about") as caught:
        minimize_grid(cost, 1, memory="40kB", **seeds)
    check(cost, 1, caught.value.needed, **seeds)


@pytest.mark.parametrize("other", [1, 0.5])
@pytest.mark.parametrize("by_cost", [False, True])
def test_tied_seeds_are_refused_with_a_place_between_them(other, by_cost):
    cost, across = np.zeros((6, 6)), np.full((6, 5), other, float)
    across[4, 2:4] = math.inf
    barred = only((6, 6), (4, 4))
    cost[barred] = math.inf if by_cost else 0
    seeds = {"include": only((6, 6), (4, 2)), "exclude": None if by_cost else barred}
    with pytest.raises(sm.InfeasibleError, match=r"way of (weights\[1\]\[4, [23]|cost\[4, 4)\]"):
        minimize_grid(da.from_array(cost, 3), [other, across], **seeds)


SEED = only((6, 6), (4, 5))
LAZY = da.from_array(SEED, 3)


@pytest.mark.parametrize(
    ("seeds", "error", "message"),
    [
        ({"include": SEED[1:]}, sm.InputError, r"include has shape \(5, 6\), but must"),
        ({"exclude": [3, 4]}, sm.InputError, r"exclude has shape \(2,\), but must be a mask"),
        ({"exclude": LAZY * 1}, sm.InputError, "exclude must be boolean, not int64"),
        ({"include": LAZY.map_blocks(np.int8, dtype=bool)}, sm.InputError, "not int8"),
        ({"include": LAZY.map_blocks(np.ravel, dtype=bool)}, sm.InputError, "its array says"),
        ({"exclude": da.ma.masked_equal(LAZY, True)}, sm.InputError, r"exclude\[4, 5\] is masked"),
        ({"include": LAZY, "exclude": SEED}, sm.InfeasibleError, r"but exclude\[4, 5\] is True"),
        ({"include": SEED.T}, sm.InfeasibleError, r"include\[5, 4\] .* cost\[5, 4\] is inf"),
    ],
)
def test_bad_seeds(seeds, error, message):
    with pytest.raises(error, match=message):
        minimize_grid(da.from_array(np.where(SEED.T, math.inf, 0), 3), **seeds)


def test_stored_seeds_and_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cost = np.random.default_rng(0).integers(-5, 5, (8, 8))
    seeds = {"include": cost == 4, "exclude": cost == -5}
    stored = {name: zarr.create_array(name, data=seeds[name], chunks=(3, 5)) for name in seeds}
    zarr.create_array("cost", data=cost)
    plain = in_memory(cost, 1, **seeds)
    assert minimize_grid(cost, 1, **stored).value == plain.value
    command = "volume", "cost", "--weight=1", "--tile=4", "--include=include", "--exclude=exclude"
    assert answer(*command, "-o", "mask")["value"] == plain.value
    assert np.array_equal(zarr.open_array("mask"), plain.mask)
    assert "is an input" in refusal(*command, "-o", "include", status=2)
    assert "must be boolean" in refusal(*command, "--include=cost")
