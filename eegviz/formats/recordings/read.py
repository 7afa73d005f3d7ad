"""Opening a recording of any format."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from eegviz.core.errors import InputError, require_file
from eegviz.core.progress import QUIET, Progress
from eegviz.formats.recordings.edf import read_edf
from eegviz.formats.recordings.fif import read_fif
from eegviz.formats.recordings.table import read_table
from eegviz.recording.read_options import ReadOptions
from eegviz.recording.recording import Recording
from eegviz.recording.survey import take_survey

_Reader = Callable[[Path, ReadOptions, Progress], Recording]

_READERS: dict[str, _Reader] = {
    **dict.fromkeys((".edf", ".bdf", ".rec"), read_edf),
    **dict.fromkeys((".fif", ".fif.gz"), read_fif),
    **dict.fromkeys((".csv", ".tsv", ".txt", ".asc"), read_table),
}
RECORDING_SUFFIXES = tuple(_READERS)
_DEFAULTS = ReadOptions()
_HASHED_BLOCKS, _HASHED_BLOCK_BYTES = 128, 2**16


def read_recording(
    path: Path, options: ReadOptions = _DEFAULTS, progress: Progress = QUIET
) -> Recording:
    """Raises `Question` where the file is ambiguous and `options` do not settle it."""
    require_file(path)
    progress.report(0, f"Reading {path.name}")
    suffix = next((s for s in _READERS if path.name.lower().endswith(s)), None)
    if suffix is None:
        raise InputError(f"{path}: this is not a known type of recording.")
    recording = _READERS[suffix](path.absolute(), options, progress.part(0, 0.9))
    return replace(
        recording,
        marks=tuple(sorted(recording.marks, key=lambda mark: mark.time)),
        path=str(path.absolute()),
        file_hash=_content_hash([path]),
        options=options,
        survey=take_survey(recording, progress),
    )


def _content_hash(files: list[Path]) -> str:
    """Of the whole of a small file; of the size and of blocks throughout a large one."""
    digest = hashlib.blake2b(digest_size=16)
    for file in files:
        size = file.stat().st_size
        digest.update(f"{size};".encode())
        blocks = min(_HASHED_BLOCKS, -(-size // _HASHED_BLOCK_BYTES))
        with file.open("rb") as stream:
            for start in np.linspace(0, max(size - _HASHED_BLOCK_BYTES, 0), blocks):
                stream.seek(int(start))
                digest.update(stream.read(_HASHED_BLOCK_BYTES))
    return digest.hexdigest()
