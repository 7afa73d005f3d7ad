"""Writing a file so that a crash or a full disk never damages the one it replaces."""

import glob
import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from eegviz.core.errors import InputError

_ABANDONED_SECONDS = 3600


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path with the same suffixes, which replaces `path` once written."""
    draft = path.with_name(f".{secrets.token_hex(4)}-{path.name}")
    try:
        yield draft
        with draft.open("r+b") as written:
            os.fsync(written.fileno())
        draft.replace(path)
        _sweep_drafts(path)
    except OSError as error:
        cause = error.strerror or str(error)
        raise InputError(f"{path}: cannot be written ({cause}). Choose another place.") from error
    finally:
        with suppress(OSError):
            draft.unlink(missing_ok=True)


def _sweep_drafts(path: Path) -> None:
    """Remove what killed writers of this file left behind."""
    with suppress(OSError):
        for draft in path.parent.glob(f".{'[0-9a-f]' * 8}-{glob.escape(path.name)}"):
            if time.time() - draft.stat().st_mtime > _ABANDONED_SECONDS:
                draft.unlink()
