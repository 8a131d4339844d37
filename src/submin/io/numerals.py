"""Numbers as people write them: with grouped digits, decimal commas and typeset signs."""

import re
import unicodedata
from collections.abc import Callable, Iterable

MARKS = ("point", "comma")
CHOOSE = "choose with --decimal point or --decimal comma"

_TAIL = r"([eE][+-]?[0-9]+)?"
_GROUPS = r"[1-9][0-9]{{0,2}}([{} '’][0-9]{{3}})+"
_LAKHS = r"[1-9][0-9]?(,[0-9]{2})+,[0-9]{3}"
_WITH_POINT = re.compile(rf"[+-]?({_GROUPS.format(',')}|{_LAKHS}|[0-9]*)(\.[0-9]*)?{_TAIL}")
_WITH_COMMA = re.compile(rf"[+-]?({_GROUPS.format('.')}|[0-9]*)(,[0-9]+)?{_TAIL}")
_FROM_POINT = str.maketrans("", "", ", '’")
_FROM_COMMA = str.maketrans(",", ".", ". '’")


def is_numeral(word: str) -> bool:
    word = _plain(word[:100])
    fits = _WITH_POINT.fullmatch(word) or _WITH_COMMA.fullmatch(word)
    return bool(fits and re.match("[^eE]*[0-9]", word))


def mark_shown_by(words: Iterable[str]) -> str | None:
    """The decimal mark, if some of the words show it and none shows the other."""
    shown = set()
    for word in map(_plain, words):
        point, comma = _WITH_POINT.fullmatch(word), _WITH_COMMA.fullmatch(word)
        if point and not comma and "." in word:
            shown.add("point")
        if comma and not point and "," in word:
            shown.add("comma")
    return shown.pop() if len(shown) == 1 else None


def respelled(
    words: list[str], mark: str | None, refuse: Callable[[int, str], None]
) -> tuple[list[str], int | None]:
    """One column's numbers with a decimal point and no grouping. Other words stay as they are.

    Without a `mark`, the whole column decides whether a comma or a point marks the decimals. If
    it cannot, its commas do, and the position of such a word comes back too. `refuse` raises,
    given a word's position and what is wrong with it.
    """
    words = [_plain(word) for word in words]
    point, comma = ([bool(p.fullmatch(w)) for w in words] for p in (_WITH_POINT, _WITH_COMMA))
    only_point = next((i for i in range(len(words)) if point[i] and not comma[i]), None)
    only_comma = next((i for i in range(len(words)) if comma[i] and not point[i]), None)
    if mark and (against := only_point if mark == "comma" else only_comma) is not None:
        refuse(against, f"it does not fit --decimal {mark}")
    if only_point is not None and only_comma is not None:
        refuse(only_comma, f"it has a decimal comma, but {words[only_point]!r} has a decimal point")
    doubtful = None
    if mark is None and only_point is None and only_comma is None:
        doubtful = next((i for i, w in enumerate(words) if point[i] and "," in w), None)
    use_comma = mark == "comma" or only_comma is not None or doubtful is not None
    fits, table = (comma, _FROM_COMMA) if use_comma else (point, _FROM_POINT)
    return [w.translate(table) if ok else w for w, ok in zip(words, fits, strict=True)], doubtful


def _plain(word: str) -> str:
    """Without a currency, and with a minus in front where accounts write ``(9)`` or ``9-``."""
    word = _in_ascii(word)
    if word[:1].isdigit() and word[-1].isdigit():
        return word
    word = re.sub(" ?[$€£¥₹] ?", "", word, count=1)
    owed = re.fullmatch(r"\(([0-9][^()]*)\)|([0-9].*)-", word)
    return f"-{owed[1] or owed[2]}" if owed else word


def _in_ascii(word: str) -> str:
    """Full-width digits, typeset minus signs and no-break spaces. A superscript is no digit."""
    if word.isascii():
        return word
    return "".join(
        str(unicodedata.decimal(c, c if c.isdigit() else unicodedata.normalize("NFKC", c)))
        for c in word.replace("−", "-").strip()
    )
