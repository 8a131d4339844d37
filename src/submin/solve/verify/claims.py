"""What a single minimizer and a path claim, and the check of each claim."""

import math
from fractions import Fraction
from numbers import Integral
from typing import Any

import numpy as np

from ...errors import CertificateError, InputTypeError
from ..results import Path, Result
from .implications import Implications
from .integers import Array, add_at, times
from .ledger import Ledger
from .proof import Proof, as_array, is_whole, require

# The checks are exact, but a solver reports floats. These may be off by one part in 2**46 (64
# units in the last place) of the numbers that were added to make them. Neither the duals nor an
# unpaid weight such as 1e30 for "never" is among those numbers.
_ROUND_OFF_BITS = 46


def verify(F: Any, result: Result | Path) -> None:
    """Check that a result's certificate proves what the result claims about F.

    For `minimize`: the set meets the constraints, `value` is F on it, and no set that meets them
    is below `lower_bound`. If the result is `exact`, the two are equal and the set is the smallest
    minimizer, or the largest if that was asked for. If its `status` is "optimal", the gap is 0 for
    integers and at most its `tol` for floats.

    For `minimize_parametric`: the elements at ±inf are forced there, and at each breakpoint λ the
    sets {x > λ} and {x ≥ λ} both minimize F + ψ'(λ) among the sets between them. By submodularity
    that proves an exact path. On a path that is not exact they may miss the minimum by as much as
    ψ' changes over that level between λ − tolerance and λ + tolerance. An "optimal" path has
    a finite tolerance.

    Only integer data can be `exact`, and only with the status "optimal". A weaker claim than the
    certificate proves is accepted. Of `rounds`, which nothing can prove, only the type is checked.

    Parameters
    ----------
    F
        The function. Its terms are taken to be submodular, as their constructors check. A large
        `Oracle` cannot be checked in full: it is also taken to be whole everywhere if it is whole
        wherever it is evaluated, and its `minimize` to be right.
    result
        What `minimize` or `minimize_parametric` returned.

    Raises
    ------
    CertificateError
        If a claim is false or not proved, or the certificate is malformed.
    """
    if not hasattr(F, "parts"):
        raise InputTypeError(f"F must be a submodular function, not {type(F).__name__}")
    if not isinstance(result, Result | Path):
        raise InputTypeError(
            f"result must come from minimize or minimize_parametric, not {type(result).__name__}"
        )
    status, rounds = result.status, result.rounds
    require(
        isinstance(status, str) and status in ("optimal", "time_limit"),
        f"status must be 'optimal' or 'time_limit', not {status!r}",
    )
    require(isinstance(rounds, Integral) and rounds >= 0, f"rounds must be a count, not {rounds!r}")
    if _flag(result.exact, "exact"):
        require(status == "optimal", "the result is called exact, but was stopped by a time limit")
    require(result.certificate is not None, "it has no certificate: solve with certificate=True")
    if isinstance(result, Result):
        _verify_set(F, result)
    else:
        _verify_path(F, result)


def _verify_set(F: Any, result: Result) -> None:
    mask, maximal = _flat(F, result.mask, "the mask"), _flag(result.maximal, "maximal")
    require(mask.dtype == bool and mask.size == F.n, f"the mask must be {F.n} booleans")
    proof = Proof(F, result, F.n)
    _require_none(proof.include & ~mask, "is in `include` but not in the set")
    _require_none(proof.exclude & mask, "is in `exclude` and in the set")
    accounts = np.zeros(F.n, dtype=int), np.array([proof.one], dtype=object), mask[None]
    tight = Implications(F.n) if result.exact else None
    ledger = proof.ledger(*accounts, tight)
    value, bound = Fraction(ledger.values[0, 0], proof.one), Fraction(ledger.bound()[0], proof.one)

    whole = F.integral and ledger.is_whole
    rounded = not (result.exact or (whole and isinstance(result.value, Integral)))
    allowed = Fraction(ledger.magnitude[0] if rounded else 0, proof.one << _ROUND_OFF_BITS)
    require(
        abs(_fraction(result.value, "value") - value) <= allowed,
        f"F is {_show(value)} on the set, not {result.value}",
    )

    def overstated(proved: Fraction) -> bool:
        if result.lower_bound == -math.inf:
            return False
        claimed = _fraction(result.lower_bound, "lower_bound")
        return claimed > (math.ceil(proved) if whole else proved) + allowed

    if overstated(bound):
        # Zero duals prove the sum of each term's least value, whatever the certificate holds.
        floor = Fraction(proof.ledger(*accounts, zero_duals=True).bound()[0], proof.one)
        allowed += (value - floor) / 2**_ROUND_OFF_BITS if rounded else 0
        require(
            not overstated(max(bound, floor)),
            f"the certificate proves the bound {_show(bound)}, not {result.lower_bound}",
        )
    tol = result.tol
    require(tol == math.inf or _fraction(tol, "tol") >= 0, "tol is < 0")
    if result.status == "optimal":
        require(
            result.lower_bound > -math.inf and result.gap <= (tol if rounded else 0),
            f"the status is 'optimal', but the gap is {result.gap}",
        )
    if tight is not None:
        require(whole, "the result is called exact, but the data are not integers")
        # Large oracles may leave a gap under 1 between whole numbers. All else must be tight.
        left = Fraction(ledger.oracle_gap if whole else 0, proof.one)
        require(
            result.lower_bound == value == bound + left and 0 <= left < 1,
            f"the result is called exact, but F is {_show(value)} and the bound {_show(bound)}",
        )
        _verify_extreme(mask, maximal, ledger, tight)


def _verify_extreme(mask: Array, maximal: bool, ledger: Ledger, tight: Implications) -> None:
    """The bound is met, so every minimizer meets each of its summands, and obeys their rules."""
    _verify_oracle_elements(mask, maximal, ledger)
    free = ~ledger.inside & ~ledger.outside
    tight.add(tight.always, np.flatnonzero(ledger.inside | (free & (ledger.excess < 0))))
    tight.add(np.flatnonzero(ledger.outside | (free & (ledger.excess > 0))), tight.never)
    if maximal:
        _require_none(~mask & ~tight.forced_out(), "is not proved to be outside every minimizer")
    else:
        _require_none(mask & ~tight.forced_in(), "is not proved to be in every minimizer")


def _verify_oracle_elements(mask: Array, maximal: bool, ledger: Ledger) -> None:
    """With the large oracles replaced by their duals w, the set S is a minimizer. So with
    d = y − w, F(T) − F(S) ≥ d(T) − d(S) − slack. If that is positive whenever a subset of S drops
    an element of an oracle, a smaller minimizer of F would be one with the w as well."""
    for v, margin in ledger.oracle_margins.items():
        require(
            mask[v] == maximal or (margin if maximal else -margin) > ledger.oracle_slack,
            f"element {v} is not proved to be {'outside' if maximal else 'in'} every minimizer",
        )


def _verify_path(F: Any, path: Path) -> None:
    level, breakpoints = _read_levels(F, path)
    count, n = len(breakpoints), len(level)
    v = np.flatnonzero((level >= 0) & (level < count))
    tolerance = path.tolerance
    if tolerance == math.inf:
        require(path.status != "optimal", "the status is 'optimal', but the tolerance is infinite")
    else:
        require(_fraction(tolerance, "tolerance") >= 0, "tolerance is < 0")
    require(callable(getattr(path.penalty, "derivative", None)), "the path has no penalty")
    size = getattr(path.penalty, "size", None)
    require(size in (None, n), f"the penalty has {size} elements, but x has {n}")
    if path.exact:
        require(tolerance == 0, f"the path is called exact, but its tolerance is {tolerance}")
        require(
            all(part.integral for part in F.parts),
            "the path is called exact, but the data are not integers",
        )
        denominators, slope = _exact_slopes(path, breakpoints, level, v)
        proof = Proof(F, path, n)
        slope, slack = times(slope, proof.one), np.zeros(count, dtype=object)
    else:
        require(
            path.numerators is None and path.denominators is None,
            "a path that is not exact must have no fractions",
        )
        slopes = _float_slopes(path, breakpoints[level[v]], v)
        proof = Proof(F, path, n, slopes)
        below, slope, above = (times(s, proof.one) for s in slopes)
        denominators, slack = np.ones(count, dtype=object), np.zeros(count, dtype=object)
        add_at(slack, level[v], above - below)

    _verify_readings(path, breakpoints)
    rules = proof.hard_rules()
    _require_none((level == count) & ~rules.forced_in(), "has x = inf, but is not forced in")
    _require_none((level == -1) & ~rules.forced_out(), "has x = -inf, but is not forced out")
    held, implied = np.append(level, [count, -1])[rules.rules()]
    require((held <= implied).all(), "a set of the path breaks a hard constraint")
    if tolerance == math.inf:
        return

    def ledger(zero_duals: bool) -> Ledger:
        none_and_all = np.array([[False], [True]]).repeat(n, axis=1)
        books = proof.ledger(level, denominators * proof.one, none_and_all, zero_duals=zero_duals)
        books.post_linear(v, slope)
        return books

    books = ledger(zero_duals=False)
    gap = books.values.max(axis=0) - books.bound()
    if path.exact and books.is_whole:
        # Times its denominator, a level's values are whole: a gap under 1 is no gap.
        slack[level[list(books.oracle_margins)]] = proof.one - 1
    if not path.exact and (gap > slack).any():
        depth = books.values.max(axis=0) - ledger(zero_duals=True).bound()
        slack += (books.magnitude + depth) >> _ROUND_OFF_BITS
    if (gap > slack).any():
        j = np.argmax(gap > slack)
        missed = _show(Fraction(gap[j], denominators[j] * proof.one))
        raise CertificateError(
            f"the certificate leaves a gap of {missed} at breakpoint {breakpoints[j]}"
        )


def _read_levels(F: Any, path: Path) -> tuple[Array, Array]:
    """Each element's level and each finite level's x, once they are seen to agree."""
    x, level = _flat(F, path.x, "x"), as_array(path.levels, "levels")
    require(x.dtype.kind == "f" and x.size >= F.n, f"x must be at least {F.n} floats")
    require(level.dtype.kind == "i" and level.shape == x.shape, "levels must match x in size")
    _require_none(np.isnan(x), "has x = nan")
    finite = np.isfinite(x)
    used, first = np.unique(level[finite], return_index=True)
    require((used == np.arange(len(used))).all(), "the finite levels must be 0, 1, 2, ...")
    require(((level >= -1) & (level <= len(used))).all(), "a level is out of range")
    breakpoints = x[finite][first]
    expected = np.concatenate([[-np.inf], breakpoints, [np.inf]])[level + 1]
    _require_none(x != expected, "has an x that is not that of its level")
    # Distinct fractions may round to one float. Their own order is checked with the slopes.
    rises = np.greater_equal if path.exact else np.greater
    require(rises(breakpoints[1:], breakpoints[:-1]).all(), "the breakpoints must ascend")
    return level.astype(np.int64), breakpoints


def _verify_readings(path: Path, breakpoints: Array) -> None:
    """A path keeps its breakpoints once they are read, and they can then be changed in place."""
    require(np.array_equal(path.breakpoints, breakpoints), "breakpoints differs from x")
    if (points := vars(path).get("exact_breakpoints")) is not None:
        sides = (np.asarray(side).tolist() for side in (path.numerators, path.denominators))
        require(
            path.exact and points == list(map(Fraction, *sides)),
            "exact_breakpoints differs from the fractions",
        )


def _exact_slopes(path: Path, breakpoints: Array, level: Array, v: Array) -> tuple[Array, Array]:
    """The breakpoints' denominators q, and q · ψ'_v(x_v) for the elements v."""
    p, q = as_array(path.numerators, "numerators"), as_array(path.denominators, "denominators")
    require(
        p.shape == q.shape == breakpoints.shape and is_whole(p) and is_whole(q) and (q > 0).all(),
        "an exact path needs a fraction for each breakpoint",
    )
    p, q = p.astype(object), q.astype(object)
    require((p[:-1] * q[1:] < p[1:] * q[:-1]).all(), "the breakpoints must ascend")
    error = np.abs(breakpoints - (p / q).astype(float))
    require((error <= 2 * np.spacing(np.abs(breakpoints))).all(), "x differs from the fractions")

    def whole(name: str) -> Array:
        array = np.ravel(getattr(path.penalty, name, np.nan))
        require(
            array.size in (1, len(level)) and (is_whole(array) or (array % 1 == 0).all()),
            "only a quadratic penalty of whole numbers has an exact path",
        )
        return times(np.broadcast_to(array, len(level))[v], 1).astype(object)

    weight = whole("weight")
    require((weight > 0).all(), "the penalty's weights must be positive")
    return q, weight * (p[level[v]] - q[level[v]] * whole("center"))


def _float_slopes(path: Path, x: Array, v: Array) -> list[Array]:
    """ψ'_v just below x − tolerance, at x, and just above x + tolerance."""
    if path.tolerance == math.inf or not v.size:
        return [np.zeros(len(v))] * 3
    low, high = np.nextafter(x - path.tolerance, -np.inf), np.nextafter(x + path.tolerance, np.inf)
    slopes = [np.asarray(path.penalty.derivative(at, v), dtype=float) for at in (low, x, high)]
    require(np.isfinite(slopes).all(), "the penalty's derivative is not finite on the path")
    return slopes


def _flat(F: Any, value: Any, name: str) -> Array:
    array, shape = as_array(value, name), getattr(F, "shape", None)
    if shape and array.ndim > 1:
        require(array.shape == shape, f"{name} has shape {array.shape}, but F has {shape}")
    return array.ravel()


def _flag(value: Any, name: str) -> bool:
    require(isinstance(value, bool | np.bool_), f"{name} must be True or False, not {value!r}")
    return bool(value)


def _require_none(wrong: Array, complaint: str) -> None:
    if wrong.any():
        raise CertificateError(f"element {wrong.argmax()} {complaint}")


def _fraction(number: Any, name: str) -> Fraction:
    if isinstance(number, Integral):
        return Fraction(int(number))
    require(
        isinstance(number, float | Fraction) and math.isfinite(number),
        f"{name} must be a finite number, not {number!r}",
    )
    return Fraction(number)


def _show(number: Fraction) -> str:
    whole = (number.denominator == 1 and abs(number) < 2**64) or abs(number) > 1e308
    return str(round(number) if whole else float(number))
