"""Writing a file so that a crash or a full disk never damages the one it replaces."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from eegviz.core.errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path with the same suffixes, which replaces `path` once written."""
    draft = path.with_name(f".{secrets.token_hex(4)}-{path.name}")
    try:
        yield draft
        with draft.open("r+b") as written:
            os.fsync(written.fileno())
        draft.replace(path)
    except OSError as error:
        cause = error.strerror or str(error)
        raise InputError(f"{path}: cannot be written ({cause}). Choose another place.") from error
    finally:
        with suppress(OSError):
            draft.unlink(missing_ok=True)
