"""Text with a sentence on each line, or in one column of a table."""

import csv
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

from ..errors import InputError
from ..flow.headers import any_of, key_of
from ..numeric.reprs import counted, describe
from .tables import PREAMBLE, find_column
from .text import FileName, fault
from .tokens import Source, shortened

_RECORDING = re.compile(r'[^|\t,;]+\.(?:wav|flac|mp3|ogg|opus|m4a)"? *([|\t,;])', re.IGNORECASE)
# As in LJSpeech, Tatoeba and LibriSpeech. Before a blank, a number alone could be a word.
_ID = re.compile(
    r'"?(?=[\w./-]*[0-9])[\w./-]++"? *([|\t])|"?(?=\S{8})\w++(?:-\w++)*-[0-9]{3,}+"?([ ,;])'
)
# The best first.
_SENTENCE = [
    any_of("sentence normalized_text text_normalized normalized_transcription"),
    any_of("text transcript transcription utterance satz phrase texte frase texto текст"),
]
# Thai, Lao, Burmese, Khmer, kana and Chinese characters.
_UNSPACED = re.compile("[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff]")
_BLANK = re.compile(r"[\s,;|]*|```\w*")  # A pasted sample keeps its fence.

Records = dict[int, list[str]]


@dataclass(frozen=True)
class Sentences:
    """The file's `lines`, blank ones too, and their `sentences`.

    A sentence follows the first `after`, or stands in a column, as `read_as` says. `notes` has
    what was assumed. A record that quotes a line break counts as its first line.
    """

    lines: list[str]
    sentences: list[str]
    after: str
    read_as: str = ""
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return describe(self, counted(len(self.sentences), "sentence"))


def read_sentences(
    path: FileName,
    *,
    after: str | None = None,
    encoding: str | None = None,
    column: str | int | None = None,
) -> Sentences:
    """Read the lines of a text, which may be compressed.

    By default a header that names the sentence's column decides, as in Common Voice. Or else, if
    most lines start with a recording's name or an id, as in LJSpeech, that is left out, and so is a
    title above the list.

    Parameters
    ----------
    path : str or Path
    after : str, optional
        Each sentence starts after the first occurrence of this. With ``""`` it is the whole line.
    encoding : str, optional
        As for `submin.io.text.read_text`.
    column : str or int, optional
        The name of the sentence's column, or its number from 1.
    """
    if after is not None and column is not None:
        raise InputError("give after or column, not both")
    source = Source.open(path, encoding)
    lines = source.text.decode().removesuffix("\n").split("\n")
    filled = {number: line for number, line in enumerate(lines, start=1) if line.strip()}
    if not filled:
        raise fault(path, None, "it holds no text")
    found = None
    if after is None:
        wanted = None if column is None else str(column)
        first, after = _first_id(filled)
        filled_below = {number: line for number, line in filled.items() if number >= first}
        named = _by_header(source, lines, filled, wanted, first if after else len(lines))
        found = named or _by_position(source, lines, filled_below, after, wanted)
        if first > min(filled) and not named:
            source.note(f"the text starts on line {first}")
        filled = filled_below
        if after and not found:
            source.note(f"what stands before the first {after!r} is taken for an id (see --after)")
        elif not found and (mark := _mark_of(list(filled.values())[:200], ",")) in "\t|":
            source.note(f"most lines hold {mark!r}, but they are read whole (see --column)")
    if found is None:
        if after:
            filled = {n: line for n, line in filled.items() if not _BLANK.fullmatch(line)}
        for number, line in filled.items():
            if after not in line:
                raise fault(path, number, f"it has no {after!r} for the sentence to follow")
        texts = {
            number: line.partition(after)[2] if after else line for number, line in filled.items()
        }
        found = texts, f"what follows the first {after!r}" if after else "whole lines"
    else:
        after = ""
    texts, read_as = found
    sentences = [unicodedata.normalize("NFC", texts.get(i + 1, "")) for i in range(len(lines))]
    sample = "".join(sentences[:1000])
    if 2 * len(_UNSPACED.findall(sample)) > len(sample) > 8 * sample.count(" "):
        source.note("its script puts no blanks between words, so whole phrases count as words")
    return Sentences(lines, sentences, after, read_as, tuple(source.notes))


def _first_id(filled: dict[int, str]) -> tuple[int, str]:
    """If most lines start with an id: the first such line, and the mark that ends its id."""
    count = sum(not (line[0] == "#" or _BLANK.fullmatch(line)) for line in filled.values())
    for pattern in _RECORDING, _ID:
        found = {n: match for n, line in filled.items() if (match := pattern.match(line))}
        if 2 * len(found) > count and (pattern is _RECORDING or min(found) <= PREAMBLE):
            first = found[min(found)]
            return min(found), first[first.lastindex or 0]
    return 1, ""


def _by_header(
    source: Source, lines: list[str], filled: dict[int, str], wanted: str | None, last: int
) -> tuple[dict[int, str], str] | None:
    """The column that a header names, on line `last` or above, and how to say so."""
    by_name = wanted is not None and not wanted.isdecimal()
    patterns = [any_of(key_of(wanted))] if by_name else _SENTENCE
    top = list(filled.items())[: PREAMBLE + 20]
    for at, (number, line) in enumerate(top[:PREAMBLE]):
        mark = _mark_of([line], ",")
        names = [name.strip().strip('"') for name in line.split(mark)]
        named = [j for p in patterns for j, name in enumerate(names) if p.fullmatch(key_of(name))]
        if not named or (len(names) == 1 and not by_name and (at or key_of(line) != "sentence")):
            continue
        is_said = _RECORDING.match(line) or names[named[0]].endswith((".", "!", "?"))
        if not by_name and (number > last or is_said):
            continue
        # Prose may have such a word between commas, but then not as many on every line.
        below = [text for _, text in top[at + 1 :] if not _BLANK.fullmatch(text)]
        fitting = sum(text.count(mark) >= line.rstrip(mark).count(mark) for text in below)
        prose = line.rstrip()[-1] in ".!?" or any(name.count(" ") > 2 for name in names)
        spaced = mark in ",;" and " " in line.strip()
        if not by_name and spaced and (prose or not fitting or 4 * fitting < 3 * len(below)):
            if not prose and wanted is None:
                source.note(f"line {number} is read as text, not as a header (see --column)")
            continue
        column = named[0] if wanted is None or by_name else find_column(source, names, wanted)
        rows = {n: text for n, text in filled.items() if n > number and text != line}
        if len(names) == 1 and column == 0:
            return rows, f"whole lines, below the header {shortened(line)!r}"
        texts = _column(source, _records(source, lines, rows, mark), column, len(names))
        return texts, f"the column {shortened([*names, wanted or ''][min(column, len(names))])!r}"
    if by_name:
        find_column(source, None, wanted or "")
    return None


def _by_position(
    source: Source, lines: list[str], filled: dict[int, str], mark: str, wanted: str | None
) -> tuple[dict[int, str], str] | None:
    """A column of a table with no header: the one asked for, or the last with about most words."""
    # After a recording's name and a comma, the sentence's own commas are seldom quoted.
    loose = mark in ("", " ") or (mark in ",;" and any(map(_RECORDING.match, filled.values())))
    if wanted is None and loose:
        return None
    mark = mark.strip(" ") or _mark_of(list(filled.values())[:200], "\t")
    records = _records(source, lines, filled, mark)
    if not records:
        raise source.fault("it holds no text")
    width, count = Counter(map(len, records.values())).most_common(1)[0]
    if wanted is not None:
        column = find_column(source, None, wanted)
    elif width < 3 or count < 0.9 * len(records) or (mark in ",;" and count < 3):
        return None
    else:
        sample = [record for record in records.values() if len(record) == width][:1000]
        words = [sum(len(re.findall(r"[^\W\d]+", r[j])) for r in sample) for j in range(1, width)]
        column = max(j + 1 for j, total in enumerate(words) if total >= 0.8 * max(words))
        source.note(f"the sentence is taken to be column {column + 1} of {width} (see --column)")
    return _column(source, records, column, width), f"column {column + 1}, parted by {mark!r}"


def _mark_of(lines: list[str], default: str) -> str:
    return next((m for m in "\t|;," if 2 * sum(m in line for line in lines) > len(lines)), default)


def _records(source: Source, lines: list[str], rows: dict[int, str], mark: str) -> Records:
    """Fields by line. Between tabs or bars a quote is just text, as Common Voice and LJSpeech
    have it. The lines of a longer record are joined in `lines`."""
    rows = {number: line for number, line in rows.items() if not _BLANK.fullmatch(line)}
    if mark in "\t|":
        return {number: line.split(mark) for number, line in rows.items()}
    numbers, records, done = list(rows), {}, 0
    reader = csv.reader(
        (f"{line}\n" for line in rows.values()), delimiter=mark, skipinitialspace=True, strict=True
    )
    try:
        for record in reader:
            first, *rest = numbers[done : reader.line_num]
            records[first], done = record, reader.line_num
            if rest:
                lines[first - 1] = "\n".join(rows[number] for number in (first, *rest))
                for number in rest:
                    lines[number - 1] = ""
    except csv.Error as error:
        raise fault(source.path, numbers[done], f"it is not valid CSV ({error})") from None
    return records


def _column(source: Source, records: Records, column: int, width: int) -> dict[int, str]:
    for number, record in records.items():
        if len(record) <= column or any(field.strip() for field in record[width:]):
            cause = (
                f"it has {len(record)} fields, but the sentence is field {column + 1} of {width}"
            )
            raise fault(source.path, number, cause)
    return {number: record[column] for number, record in records.items()}
