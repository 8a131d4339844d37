"""NetworkX's ``write_edgelist``: two ends, which may be tuples, and a dictionary of attributes."""

import re
from dataclasses import replace

import numpy as np

from ..errors import InputError, RangeError
from ..flow.foreign import DEFAULTS, chosen_attribute
from .edge_lists import parse_edges
from .edges import Edges
from .text import fault, line_at
from .tokens import Source, Tokens

MAX_DICTIONARY = 10_000

_LINE = re.compile(rb"""(?m)^([^{\n]*[^{\s,;|"])([ ,;|\t]) *"?(\{(?:['"0-9].*)?\})"?[ \t,;]*$""")
_TUPLE = re.compile(rb"\((?:[^()\n]|\([^()\n]*+\))++\)")
_TUPLE_LINE = re.compile(rb"(?m)^%b([ ,;|\t])\(" % _TUPLE.pattern)
# A value is passed over whole, so that a text or a dictionary within it gives no key.
_VALUE = rb"""(?:'(?:[^'\\]|\\.)*+'|"[^"]*+"|\([^()]*+\)|\[[^\[\]]*+\]|\{[^{}]*+\}|[^,}])*+"""
# Keys may have JSON's quotes, which CSV doubles.
_ITEM = re.compile(
    rb"""(?:'([^']*+)'|"{1,2}+([^"]*+)"{1,2}+) *+:(?:[ \t]|\xc2\xa0)*+(%b)""" % _VALUE
)
_NUMBER = re.compile(rb"(?:(?:np|numpy)\.\w+\(|Decimal\(')?([-+.0-9eE]+|inf|nan)'?\)?")


def has_attributes(source: Source) -> bool:
    head = source.head(2**14).text
    return bool(_LINE.search(head) or _TUPLE_LINE.search(head))


def parse_attribute_list(source: Source, weight: bool | str, skip: int | None) -> Edges:
    """Each dictionary gives way to its weight, and the table that is left is read as usual."""
    source = source.below(skip or 0)
    head = source.head(2**14).text
    first = _LINE.search(head) or _TUPLE_LINE.search(head)
    if first is None:
        raise source.fault("no edge with attributes follows the lines that --skip leaves out")
    delimiter, text, name = first[2 if first.re is _LINE else 1], source.text, None
    records = _records(source)
    if weight and records:
        name = _attribute(source, records, "weight" if weight is True else weight)
    key, default = (name or "").encode(), str(DEFAULTS.get(name or "", 1)).encode()

    def row(line: re.Match[bytes]) -> bytes:
        return line[1] + delimiter + records[line[3]].get(key, default) if name else line[1]

    text = _LINE.sub(row, text)
    if b"(" in text and _TUPLE_LINE.search(head):
        text = _TUPLE.sub(rb'"\g<0>"', text)
    tokens = Tokens(replace(source, text=text), delimiter.decode())
    if not len(tokens):
        raise source.fault("there are no edges")
    if records:
        rows = np.flatnonzero(tokens.lines >= line_at(head, first.start()))
        form = "two nodes and their attributes (if names hold blanks, write another delimiter)"
        tokens.expect_size(rows, 3 if name else 2, form)
        weight = "3" if name else False
    edges = parse_edges(tokens, weight, skipped=skip is not None, sure=True)
    return replace(edges, read_as="NetworkX's edge list" + f", weights in {name!r}" * bool(name))


def _records(source: Source) -> dict[bytes, dict[bytes, bytes]]:
    """The values of each distinct dictionary, as fields of a table."""
    records: dict[bytes, dict[bytes, bytes]] = {}
    for line in _LINE.finditer(source.text):
        if len(text := line[3]) > MAX_DICTIONARY:
            raise RangeError(
                f"{source.path}, line {line_at(source.text, line.start())}: the attributes are "
                f"longer than the limit of {MAX_DICTIONARY:,} bytes"
            )
        if text not in records:
            records[text] = {a or b: _field(value.strip()) for a, b, value in _ITEM.findall(text)}
    return records


def _field(value: bytes) -> bytes:
    number = _NUMBER.fullmatch(value)
    return number[1] if number else b'"%b"' % value.replace(b'"', b"'")


def _attribute(source: Source, records: dict[bytes, dict[bytes, bytes]], wanted: str) -> str | None:
    present = {
        key.decode(): None
        for record in records.values()
        for key, value in record.items()
        if key.decode() in (wanted, *DEFAULTS) or not value.startswith(b'"')
    }
    try:
        name, notes = chosen_attribute(present, "weight" if wanted == "3" else wanted)
    except InputError as error:
        raise fault(source.path, None, str(error)) from None
    for note in notes:
        source.note(f"{note} (see --weight)")
    if name not in present and name not in DEFAULTS:
        raise source.fault(f"no edge has the attribute {name!r}")
    return name if name in present else None
