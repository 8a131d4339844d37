"""What the names of a table's columns say about its edges, in a file or in a data frame."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple


def key_of(name: object) -> str:
    """A name as it is compared: without case, accents, punctuation or a unit in brackets."""
    text = unicodedata.normalize("NFKD", str(name)[:200])
    return re.sub(r"[\W_]", "", re.sub(r"[(\[][^()\[\]]*[)\]]$", "", text)).casefold()


def any_of(words: str, around: str = "") -> re.Pattern[str]:
    """A pattern for the keys of some words."""
    return re.compile(f"{around}({'|'.join(map(key_of, words.split()))}){around}")


def _ends(*pairs: tuple[str, str]) -> list[tuple[re.Pattern[str], re.Pattern[str]]]:
    nouns = "(node|vertex|id|name|label)*"
    return [(any_of(tails, nouns), any_of(heads, nouns)) for tails, heads in pairs]


_TAILS, _HEADS = "source src from tail origin", "target tgt dst dest destination to head sink"
# "start" and "end" may also be times, so the other names come first.
_STANDARD_ENDS = _ends((_TAILS, _HEADS), (f"{_TAILS} start u i", f"{_HEADS} end v j"))
_OTHER_ENDS = _ends(
    ("sender from", "recipient receiver"),
    ("von quelle start absender sender", "nach ziel an bis zu empfänger"),
    ("de source origine départ expéditeur", "vers à cible destination arrivée destinataire"),
    ("de desde origen origem fuente fonte", "hasta hacia para destino objetivo alvo"),
    ("da origine sorgente partenza", "a destinazione arrivo"),
    ("van bron", "naar doel"),
    ("från fra källa kilde", "till til mål"),
    ("od z źródło zdroj", "do cel cíl"),
    ("kaynak", "hedef"),
    ("от из откуда источник", "до в к куда цель"),
    ("源 来源 起点 源节点 始点 出発", "目标 终点 目标节点 終点 到着"),
    ("출발", "도착"),
)
_WEIGHT = any_of(
    "weight weights w wt capacity cap value count strength score cost freq gewicht kapazität "
    "poids capacité peso capacidad capacidade capacità waga váha vikt vægt ağırlık вес 权重 重み "
    "가중치",
    "(edge)?",
)
# Numbers that are no weights.
LABEL = re.compile(r".*(time|date|year|id|type|label|key).*|ts?|index|unnamed[0-9]+")
_DIRECTION = any_of("type direction directed", "(edge)?")
_IS_ARC = {"directed": True, "undirected": False, "mutual": False}


class Ends(NamedTuple):
    columns: tuple[int, int]
    # Under such names, a table that has weights calls them so.
    standard: bool


def ends_among(names: Sequence[object]) -> Ends | None:
    """The columns whose names say that they hold the tail and the head."""
    keys = [key_of(name) for name in names]
    for patterns in _STANDARD_ENDS + _OTHER_ENDS:
        tails, heads = ([j for j, key in enumerate(keys) if p.fullmatch(key)] for p in patterns)
        if tails and heads:
            return Ends((tails[0], heads[0]), patterns in _STANDARD_ENDS)
    for j, key in enumerate(keys):
        twin = key[:-1] + {"1": "2", "a": "b"}.get(key[-1:], "?")
        if (len(key) > 2 or key in ("v1", "x1")) and twin in keys:
            return Ends((j, keys.index(twin)), len(key) > 2)
    return None


def weights_among(names: Sequence[object], taken: Sequence[int] = ()) -> list[int]:
    """The columns with the best claim to hold the weights. More than one is a tie."""
    keys = {j: key_of(name) for j, name in enumerate(names) if j not in taken}
    return (
        [j for j, key in keys.items() if key == "weight"]
        or [j for j, key in keys.items() if "weight" in key]
        or [j for j, key in keys.items() if _WEIGHT.fullmatch(key)]
    )


def arcs_among(name: object, values: Iterable[object]) -> list[bool] | None:
    """Whether each value marks an arc, if this is a column like Gephi's ``Type``."""
    if not _DIRECTION.fullmatch(key := key_of(name)):
        return None
    meanings = _IS_ARC | {"true": True, "false": False} if key == "directed" else _IS_ARC
    words = [str(value).strip().lower() for value in values]
    return [meanings[w] for w in words] if words and meanings.keys() >= set(words) else None
