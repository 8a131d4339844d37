"""``submin minimize``."""

import zipfile
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from .. import load, minimize, minimize_parametric
from .failures import blaming
from .files import answering
from .options import AsJson, Encoding, Largest, Plot, output_option
from .output import caveats, number, spelled, working

STATUS = {"optimal": "proved best", "local": "no move improves it, but it is not proved best"}


class ModelFormat(StrEnum):
    uai = "uai"
    lg = "lg"
    saved = "saved"


def run(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A UAI or LG model, or a file from F.save.")
    ],
    evidence: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Observed states. By default FILE.evid, if it exists."),
    ] = None,
    no_evidence: Annotated[bool, typer.Option("--no-evidence", help="Ignore FILE.evid.")] = False,
    path: Annotated[
        bool, typer.Option("--path", help="Also minimize F(S) + λ|S| for every λ.")
    ] = False,
    approximate: Annotated[
        bool,
        typer.Option(
            "--approximate",
            help="Take a pairwise model with any states and tables. The answer comes with a bound.",
        ),
    ] = False,
    largest: Largest = False,
    format: Annotated[
        ModelFormat | None,
        typer.Option(
            case_sensitive=False,
            metavar="|".join(ModelFormat),
            help="By default only a name in .LG holds logarithms.",
        ),
    ] = None,
    encoding: Encoding = None,
    output: Annotated[
        Path | None,
        output_option(
            "Write the full result as .json, in UAI's form as .MPE or .MAP, or else as CSV."
        ),
    ] = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Find the most probable assignment of a binary Markov random field, or minimize a function.

    The value of a UAI model is its energy: minus the logarithm of the product of its factors.

    Example: `submin minimize model.uai --evidence seen.evid -o answer.csv`
    """
    saved = format is ModelFormat.saved or (format is None and _is_saved(file))
    if evidence and (saved or no_evidence):
        raise typer.BadParameter(
            "it goes with neither --no-evidence nor a saved function", param_hint="--evidence"
        )
    if approximate and (saved or path or largest):
        raise typer.BadParameter(
            "it goes with none of --path, --largest and a saved function",
            param_hint="--approximate",
        )
    beside = None if saved else _evidence_beside(file)
    evidence = None if no_evidence else evidence or beside
    with answering([file, evidence, beside], as_json, output=output, plot=plot) as answer:
        with working("Minimizing"):
            if saved:
                best, summary = _minimize_saved(file, largest, path)
            else:
                model, seen, summary = _read_model(file, evidence, format, encoding, approximate)
                with blaming(file):
                    best = _solve_model(model, seen, approximate, largest, path)
        states = best.labels if approximate else best.mask.reshape(-1)
        name, answered = ("labels", states) if approximate else ("set", np.flatnonzero(states))
        fields = answer.fields = {
            "value": number(best.value),
            "lower_bound": number(best.lower_bound),
            name: answered,
            "exact": best.exact,
            "evidence": evidence,
        }
        summary |= {
            "value": spelled(best.value),
            "lower bound": spelled(best.lower_bound),
            name: answered,
        }
        columns = {"variable": np.arange(states.size), "state": states}
        answer.draw = lambda figures: figures.draw_set(states > 0 if approximate else best.mask)
        if approximate:
            fields["status"], summary["status"] = best.status, STATUS[best.status]
        elif best.thresholds is not None:
            x = columns["threshold"] = fields["thresholds"] = best.thresholds.reshape(-1)
            points = fields["breakpoints"] = np.unique(x[np.isfinite(x)])
            summary["breakpoints"] = [f"{point:.6g}" for point in points]
            answer.draw = lambda figures: figures.draw_path(x)
        answer.summary = summary | caveats(best.exact or (approximate and best.status != "optimal"))
        if (draft := answer.drafts.get("output")) and draft.suffix.upper() in (".MPE", ".MAP"):
            line = " ".join(map(str, [states.size, *states.astype(int).tolist()]))
            draft.write_text(f"{draft.suffix[1:].upper()}\n{line}\n", encoding="ascii")
        else:
            answer.columns = columns


def _is_saved(file: Path) -> bool:
    """A saved function is a zip archive of arrays, and a zipped model holds text."""
    if not file.is_file():
        return False
    try:
        with zipfile.ZipFile(file) as archive:
            return any(name.endswith((".npy", ".json")) for name in archive.namelist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False


def _evidence_beside(file: Path) -> Path | None:
    from ..io.text import plain_name

    names = (Path(f"{name}.evid") for name in (file, plain_name(file)))
    return next((name for name in names if name.is_file()), None)


def _minimize_saved(file: Path, largest: bool, path: bool) -> tuple[Any, dict[str, Any]]:
    from ..apps.markov import Assignment

    function = load(file)
    with blaming(file):
        best = minimize(function, maximal=largest)
        thresholds = minimize_parametric(function).x if path else None
    answer = Assignment(best.mask, best.value, best.lower_bound, best.exact, thresholds)
    return answer, {"function": f"{function.n:,} elements"}


def _read_model(
    file: Path,
    evidence: Path | None,
    format: ModelFormat | None,
    encoding: str | None,
    pairwise: bool,
) -> tuple[Any, dict[int, int], dict[str, Any]]:
    from ..io import read_evidence, read_uai

    logarithmic = None if format is None else format is ModelFormat.lg
    model = read_uai(file, logarithmic=logarithmic, encoding=encoding, pairwise=pairwise)
    summary = {"model": f"{model.n:,} variables, {len(model.arities):,} factors"}
    observed = {}
    if evidence:
        observed = read_evidence(evidence, model.n, encoding=encoding, states=model.states)
        summary["evidence"] = f"{len(observed):,} variables, from {evidence}"
    return model, observed, summary


def _solve_model(model: Any, observed: Any, approximate: bool, largest: bool, path: bool) -> Any:
    from ..apps.labelling import probable_states
    from ..apps.markov import most_probable

    if approximate:
        return probable_states(model, observed)
    return most_probable(model, observed, maximal=largest, path=path)
