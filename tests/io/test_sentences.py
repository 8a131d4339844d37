"""The sentences of a corpus, in the tables that speech data comes in."""

import csv
import io
import re

import pytest
from commands import answer, refusal

from submin.apps.corpus import select_lines
from submin.io.sentences import read_sentences

SAID = ['"The cat, it sat', "the 2 cats", "A dog"]


def table(delimiter, header=("id", "Text", "votes")):
    csv.writer(stream := io.StringIO(), delimiter=delimiter).writerows(
        [header, *([i, text, 3] for i, text in enumerate(SAID))]
    )
    return stream.getvalue()


def each(form):
    return "".join(form.format(i=i, text=text) + "\n" for i, text in enumerate(SAID))


VOICE = "client_id\tpath\tsentence_id\tsentence\tup_votes\tage\n"
CORPORA = {
    "plain": (each("{text}"), None),
    "ljspeech": (each("LJ001-000{i}|As it was written|{text} as read"), None),
    "spreadsheet": (
        re.sub(r"(?m)^\d;(.*);3", r"LJ001-0001;a b;\1", table(";").split("\n", 1)[1]),
        None,
    ),
    "two fields": (each("LJ001-000{i}|{text}"), None),
    "speakers": (each("wavs/p{i}.wav|7|{text}"), None),
    "librispeech": (each("84-121123-000{i} {text}"), None),
    "tatoeba": (each("127{i}\teng\t{text}"), None),
    "common voice": (VOICE + each("ab{i}\tclip{i}.mp3\tf{i}\t{text}\t2\t"), None),
    "csv": (table(","), None),
    "title": ("Readings, 2024\n\n" + table(";"), None),
    "by name": (table(",", ("n", "Was gesagt wurde", "text")), "was gesagt wurde"),
    "by number": (table(","), 2),
    "no header": (each("some name\t{text}\tmore words than are in the text"), "2"),
}


@pytest.mark.parametrize("name", CORPORA)
def test_the_sentences_column(name, tmp_path):
    text, column = CORPORA[name]
    (tmp_path / "a").write_bytes(text.encode())
    found = read_sentences(tmp_path / "a", column=column)
    assert [s.removesuffix(" as read") for s in found.sentences if s] == SAID
    assert found.lines == text.splitlines() and found.sentences[-1]


def test_prose_is_no_table(tmp_path):
    lines = ["Text, then, is all.", "Well, yes, so it is", "1984 was, then, a year"]
    (tmp_path / "a").write_text("\n".join(lines))
    assert read_sentences(tmp_path / "a").sentences == lines


def test_the_command(tmp_path):
    (file := tmp_path / "a").write_text('id,text\n1,"the\ncat"\n2,a dog barked\n3,cat\n')
    found = answer("corpus", file, "--vocabulary", 2, "-o", tmp_path / "b")
    assert (found["lines"], found["read_as"]) == ([2, 5], "the column 'text'")
    assert (tmp_path / "b").read_text() == '1,"the\ncat"\n3,cat\n'
    assert "no column is called 'said'" in refusal(
        "corpus", file, "--vocabulary=2", "--column=said"
    )
    file.write_text("id,text\n1,well\n2,well, no\n")
    assert "line 3: it has 3 fields" in refusal("corpus", file, "--vocabulary=2")
    file.write_text("我们今天去公园。\n")
    assert "no blanks between words" in answer("corpus", file, "--vocabulary=2")["notes"][0]


def test_words_keep_their_marks():
    words = ["किताब", "पानी", "தமிழ்", "বাংলা", "كَتَبَ", "می\u200cخواهم", "שָׁלוֹם", "résumé"]
    lines = [f"{word}, {word}!" for word in words] + ["RE\u0301SUME\u0301 \u2764\ufe0f"]
    best = select_lines(lines, 99)
    assert best.curve[-1].tolist() == [len(words), len(lines)] and "किताब" in best.vocabulary


@pytest.mark.parametrize(
    "form", ["{}||\n||\n||\n", "# Exported\n# by\n# us\n{}", "```\n{}```\n\n```\n"]
)
def test_rows_without_text_do_not_hide_the_ids(form, tmp_path):
    (tmp_path / "a").write_text(form.format(each("LJ001-000{i}|{text}")))
    assert [s for s in read_sentences(tmp_path / "a").sentences if s] == SAID


def test_rows_that_end_in_cr_around_a_cell_of_two_lines(tmp_path):
    (tmp_path / "a").write_bytes(b'id,text\r1,"the\ncat"\r2,a dog\r')
    assert [s for s in read_sentences(tmp_path / "a").sentences if s] == ["the\ncat", "a dog"]


@pytest.mark.parametrize(
    ("text", "note"),
    [(each("{text}|a{i}.wav"), "most lines hold '|'"), ("id, text\nno\nrow\n", "line 1 is read")],
)
def test_whole_lines_that_may_be_a_table_are_noted(text, note, tmp_path):
    (tmp_path / "a").write_text(text)
    found = read_sentences(tmp_path / "a")
    assert found.sentences == text.splitlines() and found.notes[0].startswith(note)


@pytest.mark.parametrize("form", ["a{}.wav\t{}", "a{}.wav,{}", "LJ001-000{}|{}", "{1}"])
@pytest.mark.parametrize("said", [["Sentence.", "A dog"], ["A dog", "Phrase", "text"]])
def test_a_short_sentence_is_no_header(form, said, tmp_path):
    (tmp_path / "a").write_text("\n".join(form.format(*pair) for pair in enumerate(said)))
    assert read_sentences(tmp_path / "a").sentences == said
