"""Where earlier releases kept things, so that their programs run and their pickles open.

Whoever moves a module, renames a class or changes what one holds adds a line here.
"""

import sys
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, cast

from .pickles import LOADED_ON_DEMAND, MIGRATIONS, State

# For each old module, what it still offers: all the names of a "module", or "old=module:new".
# The first entry that has a name wins. Modules are named within the package.
MOVED = {
    "apps.corpus_figure": ["draw=apps.figures:draw_selection"],
    "apps.graph_figures": ["apps.figures"],
    "apps.image_figure": ["apps.figures"],
    "cli.image_options": ["cli.options"],
    "npy": ["storage.npy"],
    "flow.blueprint": ["Edges=flow.blueprint:EdgeBatch"],
    "flow.first_cut": [],
    "flow.monitor": ["monitor"],
    "flow.units": ["numeric.precision"],
    "flow.parametric.capacities": ["Curves=flow.parametric.capacities:CapacityFunction"],
    "flow.parametric.chain": ["Chain=numeric.thresholds:Thresholds"],
    "solve.path": [
        "minimize_parametric=solve.parametric:minimize_parametric",
        "prox=solve.parametric:prox",
    ],
    "solve.path.chain": ["solve.path.minor"],
    "solve.path.graph": ["solve.path.recursion"],
    "solve.path.parametric": ["solve.parametric"],
    "terms.archive": ["storage.archive"],
    "terms.black_box": ["terms.oracle.black_box", "Infinite=errors:InputError"],
    "terms.cardinality": ["terms.concave.cardinality"],
    "terms.chords": ["terms.concave.chords"],
    "terms.concave": ["terms.concave.concave"],
    "terms.concave_modular": ["terms.concave.concave_modular", "_on_floats=released:_on_floats"],
    "terms.coverage": ["terms.concave.coverage"],
    "terms.curves": ["terms.concave.curves", "Table=terms.concave.curves:Tabulated"],
    "terms.grid": ["GridCut=terms.cut:Cut"],
    "terms.hyperedge": ["terms.concave.hyperedge"],
    "terms.large_oracle": ["terms.oracle.large_oracle"],
    "terms.oracle": ["terms.oracle.oracle"],
    "terms.saving": ["terms.loading"],
    "terms.subsets": ["terms.table.subsets"],
    "terms.table": ["terms.table.table", "terms.table.checks"],
}

# For each class, the attributes that its pickles may hold under an old name.
RENAMED = {
    "Function": {"_whole_parts": "_integral_parts"},
    "Concave": {"whole": "full", "is_graph": "lowers_exactly"},
    "Curves": {"whole": "integral"},
}


def _on_floats(g: Any, totals: Any) -> Any:
    from .terms.concave.curves import OnFloats

    return OnFloats(g)(totals)


def _adopt_grid(state: State) -> None:
    """A grid's cut was a class of its own."""
    from .terms.grid import GridEdges

    if "lengths" in state:
        edges = GridEdges.to_neighbours(state.pop("lengths"), state.pop("connectivity"))
        del state["steps"], state["bands"]
        state.update(_edges=edges, directed=False)


def _rename(names: dict[str, str], state: State) -> None:
    state.update({new: state.pop(old) for old, new in names.items() if old in state})


def _fill(module: ModuleType) -> None:
    for entry in MOVED[module.__name__.removeprefix("submin.")]:
        alias, _, place = entry.rpartition("=")
        path, _, name = place.partition(":")
        found = vars(import_module(f"submin.{path}"))
        for key, value in ({alias: found[name]} if alias else dict(found)).items():
            if not key.startswith("__"):
                vars(module).setdefault(key, value)


class _Finder:
    """Python asks it last, so only for a module that has gone."""

    def find_spec(self, name: str, *unused: Any, **too: Any) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        return ModuleSpec(name, cast(Any, self)) if package == "submin" and rest in MOVED else None

    def create_module(self, spec: ModuleSpec) -> None:
        """The default will do."""

    def exec_module(self, module: ModuleType) -> None:
        _fill(module)


def install() -> None:
    MIGRATIONS["Cut"] = _adopt_grid
    for kind, names in RENAMED.items():
        MIGRATIONS[kind] = partial(_rename, names)
    sys.meta_path.append(_Finder())


def fill_old_modules() -> None:
    """Once the library is imported."""
    for old in MOVED:
        if not f"submin.{old}".startswith(LOADED_ON_DEMAND):
            _fill(import_module(f"submin.{old}"))
