"""An independent check of what a solver claims.

Give each term f_i any linear function w_i, and let e be the sum of the w_i and of the modular
weights. Then every set S has

    F(S) = Σ (f_i − w_i)(S) + e(S)  ≥  Σ min (f_i − w_i) + Σ_v min(0, e_v).

A certificate is a choice of the w_i. Nothing about it is trusted: a poor choice only gives a poor
bound. `readers` finds each min (f_i − w_i) from the term's raw arrays, `ledger` adds them up in
integers, and `claims` compares the sums with the result. None of it calls a solver.
"""

from .claims import verify

__all__ = ["verify"]
