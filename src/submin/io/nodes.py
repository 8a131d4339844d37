"""The nodes that a file's fields name."""

import re

import numpy as np

from ..numeric import Array
from .ids import as_id, doubts_about, numbered, sorted_ids
from .tables import CELL_ERROR
from .tokens import DECIMAL, EMPTY, INTEGER, PADDED, WORD, Fields, Tokens

_NO_VALUE = re.compile(rf"(?i)nan|n/a|na|null|none|-?inf|{CELL_ERROR}")


def nodes_in(tokens: Tokens, columns: list[Fields]) -> tuple[Array, Array]:
    """The sorted ids in some columns, and the position of each field's id among them."""
    kinds = np.column_stack([tokens.kinds[fields] for fields in columns])
    if kinds.any():
        for fields in columns:
            tokens.refuse(fields, tokens.kinds[fields] == EMPTY, "a node", "")
        # 3.0 is the node 3 among whole numbers; 007 and 1.10 are names.
        integral = kinds.max() <= DECIMAL and not (kinds == PADDED).any()
        if not integral or any(tokens.exponents[fields].any() for fields in columns):
            spelled = ((kinds > INTEGER) & (kinds < WORD)).any()
            return _named_nodes(tokens.verbatim if spelled else tokens, columns)
    return numbered(np.column_stack([tokens.digits[fields] for fields in columns]))


def _named_nodes(tokens: Tokens, columns: list[Fields]) -> tuple[Array, Array]:
    worded = np.column_stack([tokens.kinds[fields] == WORD for fields in columns])
    digits = np.column_stack([tokens.digits[fields] for fields in columns])
    (words, word_at), (numbers, number_at) = numbered(digits[worded]), numbered(digits[~worded])
    names = [as_id(tokens.words[word]) for word in words.tolist()]
    if len(numbers) > len(names):
        gaps = [word for word in words.tolist() if _NO_VALUE.fullmatch(tokens.words[word])]
        for fields, wrong in zip(columns, (worded & np.isin(digits, gaps)).T, strict=True):
            tokens.refuse(fields, wrong, "a node", "among numbers that marks a missing value")
    ids, positions = sorted_ids([*names, *numbers.tolist()])
    nodes = np.empty(digits.shape, np.int32)
    nodes[worded], nodes[~worded] = positions[word_at], positions[len(names) :][number_at]
    for doubt in doubts_about(ids):
        tokens.source.note(doubt)
    return ids, nodes
