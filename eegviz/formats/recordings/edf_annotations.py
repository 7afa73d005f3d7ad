"""The annotations of an EDF+ file, and the gaps between its records."""

import re

import numpy as np

from eegviz.core.progress import Progress
from eegviz.formats.recordings.edf_header import EdfHeader
from eegviz.formats.text import decode
from eegviz.recording.recording import Mark

_TIME = rb"\d{1,12}(?:\.\d*)?"
_RECORD_START = re.compile(rb"([+-]%b)\x14\x14" % _TIME)
_ANNOTATION = re.compile(rb"([+-]%b)(?:\x15(%b))?\x14([^\x00]*)" % (_TIME, _TIME))


def read_annotations(
    header: EdfHeader, rate: float, progress: Progress
) -> tuple[list[Mark], tuple[float, ...]]:
    """Marks and gaps, in seconds of data: the time that passed during a gap is not counted."""
    if not any(signal.is_annotations for signal in header.signals):
        return [], ()
    starts, notes = _scan(header, progress)
    # Clocks written with few decimals jitter, so a jump must exceed a sample and a millisecond.
    jumps = np.abs(np.diff(starts) - header.record_seconds) > max(1 / rate, 1.5e-3)
    firsts = np.r_[0, np.flatnonzero(jumps) + 1]
    clock = np.array(starts)[firsts]
    edges = np.r_[firsts, header.records] * header.record_seconds
    marks = []
    for note in notes:
        piece = max(int(np.searchsorted(clock, note.time, "right")) - 1, 0)
        time = edges[piece] + note.time - clock[piece]
        marks.append(Mark(float(np.clip(time, 0, edges[piece + 1])), note.name, note.duration))
    return marks, tuple(edges[1:-1].tolist())


def _scan(header: EdfHeader, progress: Progress) -> tuple[list[float], list[Mark]]:
    """Each record's start and every annotation, by the file's clock."""
    places = [(s.start, s.per_record * header.width) for s in header.signals if s.is_annotations]
    starts: list[float] = []
    notes: list[Mark] = []
    with header.path.open("rb", buffering=0) as stream:
        for record in range(header.records):
            if record % 256 == 0:
                progress.report(record / header.records, "Reading annotations")
            text = b""
            for start, size in places:
                stream.seek(header.size + record * header.record_bytes + start)
                text += stream.read(size).rstrip(b"\0") + b"\0"
            stamp = _RECORD_START.match(text)
            following = starts[-1] + header.record_seconds if starts else 0.0
            starts.append(float(stamp[1]) if stamp else following)
            if not stamp or stamp.end() + 1 < len(text):
                notes += _notes(text)
    return starts, notes


def _notes(text: bytes) -> list[Mark]:
    # Nihon Kohden leaves out the zero that should end each time stamp and annotation.
    text = re.sub(rb"\x14(?=[+-]\d+\.\d{6}[\x14\x15])", b"\x14\0", text)
    return [
        Mark(float(onset), decode(name).strip(), float(duration or 0))
        for onset, duration, names in _ANNOTATION.findall(text)
        for name in names.split(b"\x14")
        if name.strip()
    ]
