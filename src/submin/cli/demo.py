"""``submin demo``."""

from pathlib import Path
from typing import Annotated

from ..storage.atomic import replacing
from .options import AsJson, output_option
from .output import report, working


def run(
    directory: Annotated[Path, output_option("Where to write submin-demo.png.", "DIR")] = Path(),
    as_json: AsJson = False,
) -> None:
    """Segment a noisy photograph with 2x2 table terms, and draw the result."""
    from ..apps import demo, demo_figure

    directory.mkdir(parents=True, exist_ok=True)
    picture = directory / "submin-demo.png"
    with replacing(picture) as draft, working("Segmenting a noisy photograph"):
        outcome = demo.segment(demo.noisy_photograph())
        demo_figure.draw(outcome).savefig(draft)

    best, path = outcome.best, outcome.path
    fields = {
        "value": best.value,
        "lower_bound": best.lower_bound,
        "rounds": best.rounds,
        "exact": best.exact,
        "pixels": best.mask.size,
        "seconds": outcome.seconds,
        "breakpoints": len(path.breakpoints),
        "picture": picture,
    }
    summary = {
        "problem": f"{best.mask.size:,} pixels, and a table on every 2x2 patch",
        "value": best.value,
        "lower bound": f"{best.lower_bound} (certificate verified)",
        "rounds": f"{best.rounds}, in {outcome.seconds:.2f} s",
        "path": f"{len(path.breakpoints):,} breakpoints, in {outcome.path_seconds:.2f} s",
        "picture": picture,
    }
    report(fields, as_json=as_json, summary=summary)
