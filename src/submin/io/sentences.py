"""Text with a sentence on each line, which may follow the name of its recording."""

import re
from dataclasses import dataclass

from .text import FileName, fault, read_text

_RECORDING = re.compile(r"[^|]+\.(wav|flac|mp3|ogg|opus|m4a)\s*\|", re.IGNORECASE)


@dataclass(frozen=True)
class Sentences:
    """The file's `lines`, blank ones too, and their `sentences`: what follows the first `after`."""

    lines: list[str]
    sentences: list[str]
    after: str


def read_sentences(
    path: FileName, *, after: str | None = None, encoding: str | None = None
) -> Sentences:
    """Read the lines of a text, which may be compressed.

    Parameters
    ----------
    path : str or Path
    after : str, optional
        Each sentence starts after the first occurrence of this. By default that is ``"|"`` if
        every line starts like ``clip.wav|``. With ``""`` a sentence is the whole line.
    encoding : str, optional
        As for `submin.io.text.read_text`.
    """
    lines = read_text(path, encoding=encoding).removesuffix("\n").split("\n")
    filled = {number: line for number, line in enumerate(lines, start=1) if line.strip()}
    if not filled:
        raise fault(path, None, "it holds no text")
    if after is None:
        after = "|" if all(map(_RECORDING.match, filled.values())) else ""
    for number, line in filled.items():
        if after not in line:
            raise fault(path, number, f"it has no {after!r} for the sentence to follow")
    return Sentences(lines, [line.partition(after)[2] for line in lines] if after else lines, after)
