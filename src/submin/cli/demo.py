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
    """Recover a maze from noise with four-pixel terms, beside the best pairwise cut.

    Example: `submin demo -o pictures`
    """
    from ..apps import maze_demo, maze_figure

    directory.mkdir(parents=True, exist_ok=True)
    picture = directory / "submin-demo.png"
    with replacing(picture) as draft, working("Recovering a maze from noise"):
        truth = maze_demo.maze()
        outcome = maze_demo.segment(maze_demo.noisy_photograph(truth), truth)
        maze_figure.draw(outcome).savefig(draft)

    best, path = outcome.best, outcome.path
    wrong, pairwise_wrong = maze_demo.wrong_pixels(best.mask, truth), outcome.rival.wrong
    fields = {
        "value": best.value,
        "lower_bound": best.lower_bound,
        "rounds": best.rounds,
        "exact": best.exact,
        "pixels": best.mask.size,
        "seconds": outcome.seconds,
        "breakpoints": len(path.breakpoints),
        "wrong_pixels": wrong,
        "pairwise_wrong_pixels": pairwise_wrong,
        "picture": picture,
    }
    summary = {
        "problem": f"{best.mask.size:,} pixels, a table on each straight run of {maze_demo.RUN}",
        "wrong pixels": f"{wrong:,}, against {pairwise_wrong:,} for the best pairwise cut",
        "value": best.value,
        "lower bound": f"{best.lower_bound} (certificate verified)",
        "rounds": f"{best.rounds}, in {outcome.seconds:.2f} s",
        "path": f"{len(path.breakpoints):,} breakpoints, in {outcome.path_seconds:.2f} s",
        "picture": picture,
    }
    report(fields, as_json=as_json, summary=summary)
