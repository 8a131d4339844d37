"""Writing all or nothing: a hidden draft beside the target takes its name if all goes well.

Enter before a long solve, and a bad path fails at once. A link is followed, and stays a link.
"""

import errno
import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(path: Path, *, force: bool = False) -> Iterator[Path]:
    """Give a file to write, with the suffix of `path`. It takes the mode of what it replaces.

    So the draft of a read-only file cannot be written, unless `force` leaves the mode until last.
    """
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    if path.exists() and not path.is_file():
        yield path  # A pipe or a device must be written to, never replaced.
        return
    with _beside(path, path.suffix) as (target, draft):
        draft.touch(exist_ok=False)
        if target.exists() and not force:
            shutil.copymode(target, draft)
        yield draft
        if target.exists() and force:
            shutil.copymode(target, draft)
        draft.replace(target)


@contextmanager
def replacing_folder(path: Path, check: Callable[[Path], None]) -> Iterator[Path]:
    """Give the name of a folder to make. `check` raises if what is in its way must be kept."""
    with _beside(path, ".unfinished") as (target, holder):
        if target.exists():
            check(target)
        holder.mkdir()
        # No one rename replaces a folder, so the earlier one steps aside, and can come back.
        draft, earlier = holder / "draft", holder / "earlier"
        try:
            yield draft
            if target.exists():
                check(target)
                target.rename(earlier)
            draft.rename(target)
        finally:
            if earlier.exists() and not target.exists():
                earlier.rename(target)
            shutil.rmtree(holder, ignore_errors=True)


@contextmanager
def _beside(path: Path, suffix: str) -> Iterator[tuple[Path, Path]]:
    """The real path, and a name beside it that appears in no error. No file is left there."""
    target = Path(os.path.realpath(path))
    hidden = target.parent / f".submin-{secrets.token_hex(8)}{suffix}"
    try:
        yield target, hidden
    except OSError as error:
        if error.filename == str(hidden):
            error.filename = str(path)
        raise
    finally:
        if os.path.isfile(hidden):
            hidden.unlink()
