"""Text with a sentence on each line, which may follow the name of its recording."""

import re
import unicodedata
from dataclasses import dataclass

from .text import FileName, fault, read_text

_RECORDING = re.compile(r'[^|\t,;]+\.(?:wav|flac|mp3|ogg|opus|m4a)"? *([|\t,;])', re.IGNORECASE)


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
        Each sentence starts after the first occurrence of this. With ``""`` it is the whole line.
        That is the default, unless most lines start like ``clip.wav|`` (or with a tab, comma or
        semicolon for the bar). Then it follows that mark, and a title above the list is skipped.
    encoding : str, optional
        As for `submin.io.text.read_text`.
    """
    lines = read_text(path, encoding=encoding).removesuffix("\n").split("\n")
    filled = {number: line for number, line in enumerate(lines, start=1) if line.strip()}
    if not filled:
        raise fault(path, None, "it holds no text")
    first = 1
    if after is None:
        marks = {n: found[1] for n, line in filled.items() if (found := _RECORDING.match(line))}
        first, after = min(marks.items()) if 2 * len(marks) > len(filled) else (1, "")
    sentences = [""] * len(lines)
    for number, line in filled.items():
        if number < first:
            continue
        if after not in line:
            raise fault(path, number, f"it has no {after!r} for the sentence to follow")
        # An accent that is stored apart from its letter would end the word.
        sentences[number - 1] = unicodedata.normalize("NFC", line[line.index(after) + len(after) :])
    return Sentences(lines, sentences, after)
