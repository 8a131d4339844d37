"""Find the most sentences of Python's own help pages that a reader with 300 words can follow."""

import re
import sys
from pathlib import Path
from pydoc_data.topics import topics

from submin.apps.corpus import select_lines
from submin.apps.figures import draw_selection

text = " ".join(" ".join(topics.values()).split())
sentences = sorted(set(re.findall(r"(?<=\. )[A-Z][a-z ,]{20,}\.", text)))

best = select_lines(sentences, 300)
print(f"{len(best.indices)} of {len(sentences)} sentences; at most {best.upper_bound} can fit")
for index in best.indices[:5]:
    print(" ", sentences[index])

directory = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
directory.mkdir(parents=True, exist_ok=True)
draw_selection(best).savefig(directory / "corpus.png")
