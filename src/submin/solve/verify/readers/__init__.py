"""One reader per family of terms. To add a family, write a module like these and list it."""

from typing import Any, Protocol

from ....errors import CertificateError
from ..implications import Implications
from ..integers import Array
from ..ledger import Ledger
from . import concave, cut, modular, oracle, table


class Reader(Protocol):
    def dual_shape(self, part: Any) -> tuple[int, ...]:
        """The shape of the part's entry in a certificate."""

    def numbers(self, part: Any) -> Array:
        """The values that the unit must be fine enough to hold."""

    def post(self, part: Any, dual: Array, ledger: Ledger) -> None:
        """Enter the part's pieces and its dual, which comes in the ledger's units."""

    def hard_rules(self, part: Any, rules: Implications) -> None:
        """Add the rules that a set must obey for the part to be finite."""


_READERS: dict[str, Reader] = {
    "Modular": modular,
    "Cut": cut,
    "Table": table,
    "Concave": concave,
    "LargeOracle": oracle,
}


def reader_for(part: object) -> Reader:
    for family in type(part).__mro__:
        if family.__name__ in _READERS:
            return _READERS[family.__name__]
    raise CertificateError(f"verify cannot read terms of type {type(part).__name__}")
