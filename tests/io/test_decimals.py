"""Decimals that do not fit in integers become the nearest floats, on any processor."""

import numpy as np

from submin.io import Decimals


def test_rounding_agrees_with_python(monkeypatch):
    monkeypatch.setattr(np, "longdouble", np.float64)  # as on Windows and on Apple's processors
    rng = np.random.default_rng(0)
    digits = rng.integers(-(2**63) + 1, 2**63, 20_000) >> rng.integers(0, 64, 20_000)
    pairs = [*zip(digits.tolist(), rng.integers(-350, 320, 20_000).tolist(), strict=True)]
    # Ties, the ends of the range, and beyond them.
    pairs += [(2**53 + 1, 0), (45035996273704965, -1), (24703282292062328, -340), (0, 9999)]
    pairs += [(17976931348623158, 292), (17976931348623159, 292), (1, -9999), (-1, 9999)]
    found = Decimals.from_digits(*np.transpose(pairs), rounded=True).values
    assert found.tolist() == [float(f"{d}e{e}") for d, e in pairs]
