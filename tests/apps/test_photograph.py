"""`submin.apps.demo`: a photograph cut with a table on each 2×2 patch."""

import numpy as np
import pytest

import submin as sm
from submin.apps import demo, demo_figure


@pytest.fixture(scope="module")
def outcome():
    return demo.segment(demo.noisy_photograph())


def test_the_value_is_the_energy_of_the_mask(outcome):
    mask = outcome.best.mask.astype(int)
    inside = mask[1:, 1:] + mask[1:, :-1] + mask[:-1, 1:] + mask[:-1, :-1]
    patches = 36 * np.count_nonzero(inside) - 9 * inside.sum()
    assert mask.shape == (512, 512) and tuple(outcome.pairwise) == demo.PAIRWISE_WEIGHTS == (18, 27)
    assert outcome.best.value == ((outcome.photograph - 96) * mask).sum() + patches


def test_the_path_is_that_of_the_portrait(outcome):
    shifted = demo.energy(outcome.photograph[demo.PORTRAIT] + 44)
    assert np.array_equal(outcome.path.at(44), sm.minimize(shifted).mask)


def test_the_figure_shows_every_cut(outcome):
    titles = [axes.get_title() for axes in demo_figure.draw(outcome).axes[1:4]]
    assert [title.split()[0] for title in titles] == ["Pairwise", "Pairwise", "Higher-order"]
