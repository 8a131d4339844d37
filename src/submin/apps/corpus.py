"""The most lines of a text within a vocabulary budget (Lin and Bilmes, 2011)."""

import bisect
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .. import Coverage, minimize_parametric
from ..arguments import as_number
from ..errors import InputError, InputTypeError
from ..numeric import Array
from ..numeric.reprs import counted, describe
from ..pickles import Versioned

# The searches move this share of the remaining words at a time, so they take O(log) passes.
_PACE = 8


@dataclass(frozen=True, eq=False)
class Selection(Versioned):
    """Some lines, the words that they use, and how good that is.

    Attributes
    ----------
    indices : int array
        The lines, ascending and counted from 0.
    vocabulary : list of str
        Their words, sorted.
    upper_bound : int
        No more lines than this fit the budget.
    curve : int array with two columns
        Words and lines at each corner of the trade-off. Each is the most lines for those words.
    """

    indices: Array
    vocabulary: list[str]
    upper_bound: int
    curve: Array

    def __repr__(self) -> str:
        size = f"{counted(len(self.indices), 'line')}, {counted(len(self.vocabulary), 'word')}"
        return describe(self, size, "upper_bound exact")

    @property
    def exact(self) -> bool:
        """Whether the lines are proved to be the most."""
        return len(self.indices) == self.upper_bound


def select_lines(lines: Iterable[str], vocabulary: int, **options: Any) -> Selection:
    """As many lines as possible that use at most `vocabulary` distinct words between them.

    One parametric cut minimizes words(S) − μ|S| for every μ. Its nested minimizers are the corners
    of a concave curve that no set of lines lies above. At a corner the answer is exact. Between
    two the problem is NP-hard: a greedy search fills the budget, and the curve gives the bound.

    Parameters
    ----------
    lines : iterable of str
        Words are runs of letters, digits and combining marks, in lower case. Repeated lines each
        count, and blank ones are never chosen.
    vocabulary : int
    **options
        For `submin.minimize_parametric`, such as `workers`.

    Examples
    --------
    >>> best = select_lines(["The cat sat.", "A dog barked.", "The cat!", "Sat, the cat."], 3)
    >>> best.indices.tolist(), best.vocabulary, best.exact
    ([0, 2, 3], ['cat', 'sat', 'the'], True)
    >>> best.curve.tolist()
    [[0, 0], [3, 3], [6, 4]]
    """
    budget = as_number(vocabulary, "vocabulary")
    if not isinstance(budget, int) or budget < 0:
        raise InputError(f"vocabulary is {vocabulary}: it must be a whole number, not negative")
    numbers, words, uses = _index(lines)
    line_corners, word_corners = _corners(uses, options)
    count = line_corners.max(initial=0) + 1
    curve = np.column_stack(
        [np.bincount(c, minlength=count).cumsum() for c in (word_corners, line_corners)]
    )

    corner = bisect.bisect_right(curve[:, 0].tolist(), budget) - 1
    known, (used, bound) = word_corners <= corner, curve[corner].tolist()
    if used < budget and corner + 1 < count:
        more_words, more_lines = (curve[corner + 1] - curve[corner]).tolist()
        bound += more_lines * (budget - used) // more_words
        commonest = np.isin(np.arange(len(words)), _top(uses.sum(axis=0), budget))
        starts = known, _shrunk(uses, word_corners <= corner + 1, known, budget), commonest
        filled = [_filled(uses, start, budget) for start in starts]
        known = max(filled, key=lambda these: _spelled(uses, these).sum())
    chosen = sorted(words[i] for i in np.flatnonzero(known))
    return Selection(numbers[_spelled(uses, known)], chosen, bound, curve)


def _index(lines: Iterable[str]) -> tuple[Array, list[str], sparse.csr_array]:
    """The lines that are not blank, the words, and a 0/1 matrix of the ones by the others."""
    if isinstance(lines, str | bytes) or not isinstance(lines, Iterable):
        raise InputTypeError(f"lines must be a list of strings, not {type(lines).__name__}")
    texts = []
    for number, line in enumerate(lines):
        if not isinstance(line, str):
            raise InputTypeError(f"lines[{number}] is {line!r}, not a string")
        texts.append(unicodedata.normalize("NFC", line.lower()))
    word_in = _word_pattern(texts)
    ids: dict[str, int] = {}
    numbers, columns, starts = [], [], [0]
    for number, text in enumerate(texts):
        if text.strip():
            found = dict.fromkeys(word_in.findall(text))
            columns += [ids.setdefault(word, len(ids)) for word in found]
            numbers.append(number)
            starts.append(len(columns))
    entries = np.ones(len(columns), np.int32), np.array(columns, np.intp), starts
    return (
        np.array(numbers, np.intp),
        list(ids),
        sparse.csr_array(entries, (len(numbers), len(ids))),
    )


def _word_pattern(texts: list[str]) -> re.Pattern[str]:
    r"""``\w`` leaves out the vowel signs of many scripts, and the joiners within their words."""
    used = set("".join(text for text in texts if not text.isascii()))
    marks = "".join(sorted(c for c in used if unicodedata.category(c).startswith("M")))
    return re.compile(rf"\w[\w{marks}]*(?:[\u200c\u200d]+[\w{marks}]+)*")


def _corners(uses: sparse.csr_array, options: dict[str, Any]) -> tuple[Array, Array]:
    """The first corner that holds each line, and each word. Corner 0 has no word."""
    line_corners = np.zeros(uses.shape[0], np.intp)
    if not uses.nnz:
        return line_corners, line_corners[:0]
    worded = np.flatnonzero(np.diff(uses.indptr))
    path = minimize_parametric(Coverage(uses[worded]), **options)
    if not path.exact:
        raise InputError("the time_limit ended the solve before the curve was known")
    line_corners[worded] = len(path.breakpoints) - path.levels
    by_word = uses.tocsc()
    return line_corners, np.minimum.reduceat(line_corners[by_word.indices], by_word.indptr[:-1])


def _spelled(uses: sparse.csr_array, known: Array) -> Array:
    """The lines that have only known words."""
    return uses @ ~known == 0


def _top(scores: Array, count: int) -> Array:
    return np.argsort(-scores, kind="stable")[:count]


def _shrunk(uses: sparse.csr_array, known: Array, kept: Array, budget: int) -> Array:
    """Drop the words that the fewest lines need, those in `kept` aside, down to the budget."""
    known = known.copy()
    while (excess := known.sum() - budget) > 0:
        needs = np.where(known & ~kept, _spelled(uses, known) @ uses, np.inf)
        known[_top(-needs, -(-excess // _PACE))] = False
    return known


def _filled(uses: sparse.csr_array, known: Array, budget: int) -> Array:
    """Add words until no further line fits the budget. Every word that is returned is used."""
    known = _spelled(uses, known) @ uses > 0
    while (room := budget - known.sum()) > 0:
        missing = uses @ ~known
        # A word is worth most to the lines that it nearly completes.
        worth = np.where(missing <= room, np.maximum(missing, 1) ** -3.0, 0) @ uses
        known[_top(np.where(known, -1, worth), -(-room // _PACE))] = True

    known = _spelled(uses, known) @ uses > 0
    while True:
        missing = uses @ ~known
        nearest = np.argsort(missing, kind="stable")[np.sum(missing == 0) :]
        fitting = nearest[missing[nearest].cumsum() <= budget - known.sum()]
        if not len(fitting):
            return known
        known[uses[fitting].indices] = True
