"""Hears what decoders log, however the program has set up its logging.

tifffile only logs a lost page or strip, and goes on with fewer slices or with zeros.
"""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

_LOSS = re.compile(r"missing|failed to re|expected \d+ segments|invalid (page )?offset|data check")
_heard: ContextVar[list[logging.LogRecord] | None] = ContextVar("heard", default=None)


class _Loss(BaseException):
    """Not an `Exception`, which tifffile would catch, to go on through a damaged file."""


def _is_loss(record: logging.LogRecord) -> bool:
    return record.levelno >= logging.ERROR or bool(_LOSS.search(record.getMessage()))


@cache
def _tap(name: str) -> None:
    """A filter or a handler would not do: a level, or `logging.disable`, comes before them.

    Outside `listening`, and on other threads, the logger works as before.
    """
    logger = logging.getLogger(name)
    is_enabled, handle = logger.isEnabledFor, logger.handle

    def is_wanted(level: int) -> bool:
        return is_enabled(level) if _heard.get() is None else level >= logging.WARNING

    def hear(record: logging.LogRecord) -> None:
        if (heard := _heard.get()) is None:
            return handle(record)
        heard.append(record)
        if name == "tifffile" and _is_loss(record):  # imagecodecs logs from within C.
            raise _Loss

    logger.isEnabledFor, logger.handle = is_wanted, hear  # type: ignore[method-assign]


@contextmanager
def listening() -> Iterator[list[logging.LogRecord]]:
    """Keep the decoders' remarks from the log, and raise ValueError if one says data was lost."""
    for name in "tifffile", "imagecodecs", "nibabel.global":
        _tap(name)
    heard: list[logging.LogRecord] = []
    token = _heard.set(heard)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="PIL|tifffile|imagecodecs|nibabel")
            yield heard
    except _Loss:
        pass
    finally:
        _heard.reset(token)
    if loss := next(filter(_is_loss, heard), None):
        raise ValueError(loss.getMessage())
