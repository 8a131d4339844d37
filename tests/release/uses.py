"""Reads and uses a specimen through the public interface, and gives what it saw as plain data."""

import json
import math
from fractions import Fraction
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import specimens

import submin as sm
from submin import io

FIXTURES = Path(__file__).parent / "fixtures"
POINTS = [-40, -2.5, Fraction(-1, 3), 0, 0.7, 1, Fraction(3, 2), 2, 2.5, 4, 40]


def released():
    return json.loads((FIXTURES / "interface.json").read_text())


class Observer:
    """`public` is the release's public objects, so later additions change nothing that is seen."""

    def __init__(self, public):
        self.classes = {}
        for name, entry in public.items():
            if "members" in entry:
                try:
                    self.classes[resolve_name(name)] = name, entry
                except ImportError:  # It needs an extra. Its specimens are skipped.
                    continue

    def held(self, value):
        """Every public attribute, at any depth. Of a private object, nothing."""
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, Fraction | bytes):
            return repr(value)
        if isinstance(value, list | tuple):
            return [self.held(item) for item in value]
        if isinstance(value, dict):
            return {str(key): self.held(item) for key, item in value.items()}
        if isinstance(value, np.ndarray) or hasattr(value, "compute"):
            array = np.asarray(value)
            return [array.dtype.kind, list(array.shape), self.held(array.ravel().tolist())]
        for cls in type(value).__mro__:
            if cls in self.classes:
                return self._attributes(value, *self.classes[cls])
        return "private"

    def _attributes(self, value, name, entry):
        names = [key for key, kind in entry["members"].items() if kind == "attribute"]
        # How a sum is split into parts, and which of many maximum flows is found, may change.
        names = [key for key in names + entry["attributes"] if key not in ("parts", "flow")]
        if isinstance(value, BaseException):
            names += ["args", *vars(value)]
        if hasattr(value, "note"):
            names.append("note")
        return {"class": name} | {key: self.held(getattr(value, key)) for key in names}

    def observe(self, name, specimen):
        """What it holds, and what comes of using it. This may write in the current directory."""
        use = _USES[name.partition(".")[0]]
        return {"held": self.held(specimen), "used": self.held(use(name, specimen))}


def sets(n):
    """All of them, or 64 if there are more."""
    codes = range(2**n) if n <= 6 else [k**9 * 2654435761 >> 5 for k in range(63)] + [2**n - 1]
    return [np.array([code >> v & 1 for v in range(n)], bool) for code in codes]


def _or_error(function, *arguments, **options):
    try:
        return function(*arguments, **options)
    except sm.SubminError as error:
        return next(cls.__name__ for cls in type(error).__mro__ if cls.__name__ in sm.__all__)


def values(F):
    return [F(mask) for mask in sets(F.n)]


def _saved(F):
    F.save("saved.npz")
    return values(sm.load("saved.npz"))


def _minimum(F, **options):
    result = sm.minimize(F, **options)
    sm.verify(F, result)
    if F.n <= 6 and not {"include", "exclude"} & options.keys():
        assert math.isclose(result.value, min(values(F)), rel_tol=1e-9)
    return result.value, result.mask, result.exact, result.status


def _whole_path(F, penalty=None, **options):
    path = sm.minimize_parametric(F, penalty, **options)
    sm.verify(F, path)
    return path.x, path.exact_breakpoints, path.status


def _function(name, F):
    G = specimens.with_costs(F)
    return {
        "values": values(F),
        "values of its parts": values(sm.Function(F.parts, F.constant)),
        "multiples": [values(2 * F + 1)[-2:], values(F / 3)[-2:], values(F + F)[-2:]],
        "extension": _or_error(F.lovasz, specimens.costs(F.n) / 4),
        "minimum": _minimum(G),
        "largest minimum": _minimum(G, maximal=True, method="sandwich"),
        "path": _whole_path(G),
        "saved": _or_error(_saved, F),
    }


def _penalty(name, penalty):
    F = specimens.FUNCTIONS["cut"]()
    return _whole_path(F, penalty), penalty.derivative(np.array([0.5, -2]), np.array([1, 4]))


def _graph(name, graph):
    terminals = specimens.terminals(name)
    cuts = [sm.min_cut(graph, *terminals, max_flow=engine) for engine in (None, "planar")]
    for cut in cuts:
        check_flow(graph, cut)
    chain = sm.parametric_min_cut(graph, *terminals, from_source=[[0, 1]] * graph.n)
    return [(cut.value, cut.source_side, cut.exact) for cut in cuts], chain.thresholds


def _verified(name, F, result):
    """Also against the function as it is built today, since a result may be stored alone."""
    sm.verify(F, result)
    rebuilt = specimens.FUNCTIONS.get(name.partition(".")[2], specimens.FUNCTIONS["sum"])
    if not name.endswith("networkx"):
        sm.verify(specimens.with_costs(rebuilt()), result)
    return {"include": result.include, "exclude": result.exclude}


def _result(name, specimen):
    F, result = specimen
    constraints = _verified(name, F, result)
    return {
        "value": F(result.mask),
        "restarted": _minimum(F, start=result, maximal=result.maximal, **constraints),
        "verified against another": _or_error(sm.verify, F + 1, result),
    }


def _path(name, specimen):
    F, path = specimen
    constraints = _verified(name, F, path)
    points = POINTS + (path.exact_breakpoints or path.breakpoints.tolist())[:4]
    return {
        "sets": [_spell(path.at(lam, maximal=side)) for lam in points for side in (False, True)],
        "restarted": _whole_path(F, path.penalty, start=path, **constraints),
        "minimum from it": _minimum(F, start=path, **constraints),
    }


def _spell(mask):
    return "".join(map(str, mask.ravel().astype(int)))


def check_flow(graph, cut):
    assert (cut.flow >= 0).all() and (cut.flow <= graph.capacities).all()
    tails, heads = graph.arcs.T
    sent = np.bincount(tails, cut.flow, graph.n) - np.bincount(heads, cut.flow, graph.n)
    expected = np.zeros(graph.n)
    expected[[0, 5]] = cut.lower_bound, -cut.lower_bound
    np.testing.assert_allclose(sent, expected, atol=1e-12)


def _cut(name, specimen):
    graph, cut = specimen
    check_flow(graph, cut)
    again = sm.min_cut(graph, *specimens.terminals(name), start=cut)
    check_flow(graph, again)
    return again.value, again.source_side, cut.flow.dtype.kind


def _cuts(name, specimen):
    graph, cuts = specimen
    points = POINTS + (cuts.exact_breakpoints or cuts.breakpoints.tolist())
    terminals, lines = specimens.terminals(name), specimens.RISING
    return {
        "sides": [_or_error(lambda lam: _spell(cuts.at(lam)), lam) for lam in points],
        "values": [_or_error(cuts.value, lam) for lam in points],
        "restarted": sm.parametric_min_cut(
            graph, *terminals, from_source=lines, start=cuts
        ).thresholds,
    }


def _other(name, thing):
    def app(function, *arguments):
        return resolve_name(f"submin.apps.{function}")(thing, *arguments)

    if isinstance(thing, io.Edges):
        found = thing.find(thing.ids[-2:])
        return found, thing.incidence().toarray(), thing.simplified(), app("dense.densest_subgraph")
    if isinstance(thing, io.Network):
        return thing.edges(), app("cut.cut_parametric" if thing.parametric else "cut.cut_network")
    if isinstance(thing, io.Model):
        best = app("markov.most_probable")
        return best.mask, best.value
    if isinstance(thing, io.Decimals):
        return thing.floats(), thing.unscaled(15), app("pits.ultimate_pit", specimens.NEEDS)
    if name == "other.picture":
        return thing.visible()
    if name == "other.cut_chain":
        return thing.joining(), [thing.at(lam) for lam in (0, Fraction(7, 4), 9)]
    if name.startswith("other.shells"):
        return [(thing.count_at(point), thing.at(point)) for point in (Fraction(1, 3), 1)]
    return None


_USES = {
    "function": _function,
    "penalty": _penalty,
    "graph": _graph,
    "result": _result,
    "path": _path,
    "cut": _cut,
    "cuts": _cuts,
    "other": _other,
}


def differences(old, new, tolerance, place=""):
    """Types must agree too: an exact answer is an int or a Fraction, and never a float."""
    if isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys():
        for key in old:
            yield from differences(old[key], new[key], tolerance, f"{place}/{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for i, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, tolerance, f"{place}/{i}")
    elif isinstance(old, float) and isinstance(new, float):
        if not math.isclose(old, new, **tolerance):
            yield f"{place}: {old} became {new}"
    elif type(old) is not type(new) or old != new:
        yield f"{place}: {old!r} became {new!r}"
