"""Modular weights go straight into e, and need no dual."""

from typing import Any

import numpy as np

from ..implications import Implications
from ..integers import Array, is_finite
from ..ledger import Ledger


def dual_shape(part: Any) -> tuple[int, ...]:
    return (0,)


def numbers(part: Any) -> Array:
    return part.weights


def post(part: Any, dual: Array, ledger: Ledger) -> None:
    size = len(part.weights)
    finite, counted = is_finite(part.weights), ledger.has_account(ledger.level[:size])
    ledger.require_finite(finite | ~(counted & ledger.sets[:, :size]))
    ledger.outside[:size] |= ~finite
    v = np.flatnonzero(finite & counted)
    ledger.post_linear(v, ledger.units(part.weights[v], ledger.level[v]))


def hard_rules(part: Any, rules: Implications) -> None:
    rules.add(np.flatnonzero(~is_finite(part.weights)), rules.never)
