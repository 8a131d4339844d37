"""``submin corpus``."""

from pathlib import Path
from typing import Annotated

import typer

from .files import answering, format_of, table_name
from .options import AsJson, Encoding, Plot, output_option
from .output import caveats, working


def run(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Text or a table, with a sentence a line.")
    ],
    vocabulary: Annotated[int, typer.Option(metavar="N", min=0, help="The most distinct words.")],
    after: Annotated[
        str | None,
        typer.Option(
            metavar="TEXT",
            help="Count only the words after the first TEXT of each line. By default an id like "
            "clip.wav| is left out if most lines have one.",
        ),
    ] = None,
    column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The sentence's column: its name or number.")
    ] = None,
    output: Annotated[
        Path | None,
        output_option(
            "Write the full result as .json, a table as .csv or .tsv, or else the lines.",
            check=table_name,
        ),
    ] = None,
    encoding: Encoding = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Choose the most lines of a text that fit a vocabulary budget.

    Example: `submin corpus sentences.txt --vocabulary 500 -o easy.txt`
    """
    from ..apps.corpus import select_lines
    from ..io.sentences import read_sentences

    if after is not None and column is not None:
        raise typer.BadParameter("give --after or --column, not both")
    with answering([file], as_json, output=output, plot=plot) as answer:
        with working("Choosing lines"):
            text = read_sentences(file, after=after, encoding=encoding, column=column)
            best = select_lines(text.sentences, vocabulary)
        answer.fields = {
            "lines": best.indices + 1,
            "vocabulary": best.vocabulary,
            "curve": best.curve,
            "upper_bound": best.upper_bound,
            "exact": best.exact,
            "after": text.after,
            "read_as": text.read_as,
            "notes": list(text.notes),
        }
        chosen = [text.lines[i] for i in best.indices]
        all_words, all_lines = best.curve[-1]
        answer.summary = {
            "read as": text.read_as,
            "lines": f"{len(chosen):,} of {all_lines:,}",
            "words": f"{len(best.vocabulary):,} of {all_words:,}",
            "bound": ("no more" if best.exact else f"at most {best.upper_bound:,}") + " lines fit",
            "curve": f"{len(best.curve):,} corners",
            "vocabulary": best.vocabulary,
            **caveats(True, answer.fields["notes"]),
        }
        if output and format_of(output) not in (".json", ".csv", ".tsv"):
            answer.drafts["output"].write_text("".join(f"{line}\n" for line in chosen), "utf-8")
        else:
            answer.columns = {"line": best.indices + 1, "text": chosen}
        answer.draw = lambda figures: figures.draw_selection(best)
