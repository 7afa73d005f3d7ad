"""Errors in words, and the log of those that were not foreseen."""

import os
import time
import traceback
from pathlib import Path

import platformdirs

from eegviz.core.errors import InputError
from eegviz.core.version import __version__

_LOG_LIMIT_BYTES = 1_000_000


def home_folder() -> Path:
    """Where preferences, autosaves and the log are kept: the user's, or `EEGVIZ_HOME` if set."""
    return Path(os.environ.get("EEGVIZ_HOME") or platformdirs.user_data_path("eegviz"))


def explain(error: BaseException) -> str:
    """A message for a person. An unforeseen error is also written to the log."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory for this. Choose a coarser mesh or grid."
    message = f"An unexpected error occurred ({type(error).__name__}: {error}). It is our fault."
    try:
        return f"{message} The details are in {_write_log(error)}."
    except OSError:
        return message


def _write_log(error: BaseException) -> Path:
    path = home_folder() / "errors.log"
    path.parent.mkdir(parents=True, exist_ok=True)
    full = path.exists() and path.stat().st_size > _LOG_LIMIT_BYTES
    with path.open("w" if full else "a", encoding="utf-8") as log:
        # The error's own text is left out: it can quote a file's header, and so a patient's name.
        log.write(f"\n{time.ctime()}, eegviz {__version__}: {type(error).__name__}\n")
        log.writelines(traceback.format_tb(error.__traceback__))
    return path
