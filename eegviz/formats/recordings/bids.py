"""The sidecars of a BIDS recording: channel types and status, events, reference and positions."""

import re
from dataclasses import replace
from pathlib import Path

from eegviz.formats import limits
from eegviz.formats.caps.bids import read_sidecar
from eegviz.formats.caps.load import load_cap
from eegviz.formats.text import Sheet, is_missing, is_number, read_text
from eegviz.recording.labels import system_name
from eegviz.recording.read_options import ReadOptions
from eegviz.recording.recording import Mark, Recording

_KINDS = {"heog": "eog", "veog": "eog", "trig": "stim"}
_LEVELS_UP = 4


def with_sidecars(recording: Recording, path: Path, options: ReadOptions) -> Recording:
    """The recording as its sidecars describe it; unchanged if its name is not that of BIDS."""
    if not re.fullmatch(r"sub-.*_i?eeg", path.stem):
        return recording
    endings = ("channels.tsv", "events.tsv", "eeg.json", "electrodes.tsv")
    channels, events, described, electrodes = found = [_sidecar(path, end) for end in endings]
    if channels:
        recording = _with_channels(recording, channels)
    if events and recording.is_continuous:
        recording = _with_events(recording, events)
    if described:
        recording = _with_reference(recording, str(read_sidecar(described).get("EEGReference")))
    if electrodes and any(is_number(row.get("x", "")) for row in _records(electrodes)):
        recording = replace(recording, cap=load_cap(str(electrodes), options))
    if not any(found):
        return recording
    note = f"BIDS sidecars were read: {', '.join(file.name for file in found if file)}."
    return replace(recording, inferred=(*recording.inferred, note))


def _entities(name: str) -> set[str]:
    return {part for part in name.split("_")[:-1] if not part.startswith("space-")}


def _sidecar(path: Path, ending: str) -> Path | None:
    """By BIDS's inheritance: the nearest file whose entities are all among the recording's."""
    ours = _entities(path.name)
    for folder in path.parents[:_LEVELS_UP]:
        named = [*sorted(folder.glob(f"*_{ending}")), *folder.glob(ending)]
        if fitting := [file for file in named if _entities(file.name) <= ours]:
            return max(fitting, key=lambda file: len(_entities(file.name)))
        if not re.fullmatch(r"i?eeg|(sub|ses)-.*", folder.name):
            break
    return None


def _records(path: Path) -> list[dict[str, str]]:
    rows = Sheet(path, read_text(path, limits.TABLE_BYTES), "point", separator="\t").rows()
    header = [cell.lower() for cell in next(rows, (0, []))[1]]
    return [
        {name: cell for name, cell in zip(header, row.cells, strict=False) if not is_missing(cell)}
        for row in rows
    ]


def _with_channels(recording: Recording, path: Path) -> Recording:
    stated = {record.get("name"): record for record in _records(path)}
    channels, bad = [], list(recording.bad)
    for channel in recording.channels:
        record = stated.get(channel.label, {})
        kind = record.get("type", channel.kind).lower()
        reference = record.get("reference", channel.reference)
        channels.append(replace(channel, kind=_KINDS.get(kind, kind), reference=reference))
        if record.get("status", "").lower() == "bad":
            bad.append(channel.label)
    return replace(recording, channels=tuple(channels), bad=tuple(dict.fromkeys(bad)))


def _with_events(recording: Recording, path: Path) -> Recording:
    """The table replaces the file's own marks, which it repeats."""
    sheet = Sheet(path, "")
    marks = []
    for line, record in enumerate(_records(path), 2):
        if "onset" in record:
            onset, duration = sheet.numbers(line, [record["onset"], record.get("duration", "0")])
            name = record.get("trial_type") or record.get("value") or "event"
            marks.append(Mark(float(onset), name, float(duration)))
    return replace(recording, marks=tuple(marks) or recording.marks)


def _with_reference(recording: Recording, words: str) -> Recording:
    """The field is free text; only a lone electrode, as in "placed on FCz", is acted on."""
    named = re.fullmatch(r"(?i)(?:single )?(?:electrode )?(?:placed )?(?:on |at )?(\w+)", words)
    electrode = system_name(named[1]) if named else None
    if electrode is None:
        return recording
    channels = tuple(replace(c, reference=c.reference or electrode) for c in recording.channels)
    return replace(recording, channels=channels)
