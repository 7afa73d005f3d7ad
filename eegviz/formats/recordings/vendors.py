"""The makers' formats that mne reads, with what its readers miss put right."""

import re
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np

from eegviz.core.errors import InputError
from eegviz.core.progress import Progress
from eegviz.core.units import UV
from eegviz.formats import limits
from eegviz.formats.foreign import cut_short, reading
from eegviz.formats.recordings.from_mne import MneObject, from_epochs, from_evokeds, from_raw
from eegviz.formats.recordings.units import correction, is_other_quantity, unit_warnings, volts_in
from eegviz.formats.text import decode, read_text
from eegviz.recording.cap import moved_cap
from eegviz.recording.labels import parse_label
from eegviz.recording.read_options import VOLTS, ReadOptions
from eegviz.recording.recording import Average, Recording

_BRAINVISION_UNITS = ("V", "mV", "µV", "uV", "nV")
_BRAINVISION_WIDTHS = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}


def read_brainvision(path: Path, options: ReadOptions, progress: Progress) -> Recording:
    import mne

    text = read_text(path, limits.CAP_BYTES)
    section = re.search(r"(?ims)^\[Channel Infos\](.*?)(^\[|\Z)", text)
    lines = re.findall(r"(?m)^Ch(\d{1,9})=(.*)", section[1] if section else "")
    entries = [[*line.split(","), "", "", ""] for _, line in sorted(lines, key=lambda e: int(e[0]))]
    limits.require_within(
        path, float(_entry(text, "NumberOfChannels") or 0), limits.CHANNELS, "channels"
    )
    with reading(path, "BrainVision"):
        raw = mne.io.read_raw_brainvision(path)
        _require_whole_frames(raw, _BRAINVISION_WIDTHS.get(_entry(text, "BinaryFormat", r"\w+")))
        if raw.n_times < int(_entry(text, "DataPoints") or 0):
            raise cut_short(Path(raw.filenames[0]))
        units = [entry[3].strip().replace("Â", "") or "µV" for entry in entries][
            : len(raw.ch_names)
        ]
        # mne leaves the numbers as they are where it does not know the unit.
        applied = [volts_in(unit) if unit in _BRAINVISION_UNITS else 1.0 for unit in units]
        true = [VOLTS.get(options.data_unit or "") or volts_in(unit) or UV for unit in units]
        scale = np.array(true) / np.array(applied, np.float64)
        recording = from_raw(path, raw, scale[:, None], progress)
    channels = tuple(
        replace(
            channel,
            kind="misc" if is_other_quantity(unit) else parse_label(channel.label).kind,
            reference=entry[1].strip(),
        )
        for channel, entry, unit in zip(recording.channels, entries, units, strict=False)
    )
    pairs = zip(channels, units, strict=True)
    doubtful = [c.label for c, unit in pairs if c.kind == "eeg" and volts_in(unit) is None]
    warnings = () if options.data_unit else unit_warnings(doubtful)
    return replace(recording, channels=channels, warnings=warnings)


def read_eeglab(path: Path, options: ReadOptions, progress: Progress) -> Recording:
    import mne

    limits.require_within(path, path.stat().st_size, limits.WHOLE_FILE_BYTES, "bytes")
    with reading(path, "EEGLAB"):
        try:
            raw = mne.io.read_raw_eeglab(path, montage_units="m")
        except TypeError:  # mne's way of saying that the set is epoched
            epochs = mne.read_epochs_eeglab(path, montage_units="m")
            return from_epochs(path, epochs, correction(options), progress)
        recording = from_raw(path, raw, correction(options), progress)
        start = _eeglab_start(path) if raw.times[-1] < 10 else 0.0
        if start >= 0:
            return recording
        # One short trial that starts before zero is an average, and mne forgets its times.
        average = Average(path.stem, raw.get_data() * correction(options), start + raw.times)
    return replace(recording, averages=(average,), sample_count=0, samples=None, marks=(), gaps=())


def read_egi_raw(path: Path, options: ReadOptions, progress: Progress) -> Recording:
    import mne

    with reading(path, "EGI simple binary"):
        with path.open("rb") as stream:
            header = struct.unpack(">i16x5hih", stream.read(36))
        version, _, channels, _, bits, span, samples, events = header
        if version in (3, 5, 7):
            raise InputError(
                f"{path}: segmented EGI binary files cannot be read. Export the recording from "
                "Net Station as a continuous file, or as MFF."
            )
        size = 36 + 4 * events + samples * (channels + events) * {2: 2, 4: 4, 6: 8}[version]
        if size > path.stat().st_size:
            raise cut_short(path)
        raw = mne.io.read_raw_egi(path)
        # For integer files mne gives microvolts where it means volts.
        volts = UV * (span / 2.0**bits if span and bits else 1.0)
        scale = correction(options) * volts / raw.info["chs"][0]["cal"]
        return from_raw(path, raw, scale, progress)


def read_mff(path: Path, options: ReadOptions, progress: Progress) -> Recording:
    import mne

    with reading(path, "EGI MFF"):
        categories = path / "categories.xml"
        if categories.is_file() and b"#seg" in categories.read_bytes():
            return from_evokeds(path, mne.read_evokeds_mff(path), correction(options))
        return from_raw(path, mne.io.read_raw_egi(path), correction(options), progress)


def read_nihon_kohden(path: Path, options: ReadOptions, progress: Progress) -> Recording:
    import mne

    with reading(path, "Nihon Kohden"):
        recording = from_raw(path, mne.io.read_raw_nihon(path), correction(options), progress)
    # E is the earth input, which the maker's own EDF export calls POL E.
    channels = tuple(replace(c, kind="pol") if c.label == "E" else c for c in recording.channels)
    return replace(recording, channels=channels)


def read_persyst(path: Path, options: ReadOptions, progress: Progress) -> Recording:
    import mne

    with reading(path, "Persyst"):
        raw = mne.io.read_raw_persyst(path)
        _require_whole_frames(raw, 4 if _entry(decode(path.read_bytes()), "DataType") == "7" else 2)
        return from_raw(path, raw, correction(options), progress)


def read_nicolet(path: Path, options: ReadOptions, progress: Progress) -> Recording:
    import mne

    with reading(path, "Nicolet"):
        return from_raw(path, mne.io.read_raw_nicolet(path, "eeg"), correction(options), progress)


def read_curry(path: Path, options: ReadOptions, progress: Progress) -> Recording:
    import mne

    limits.require_within(path, path.stat().st_size, limits.WHOLE_FILE_BYTES, "bytes")
    with reading(path, "Curry"):
        data = mne.io.read_raw_curry(path)
        convert = from_epochs if isinstance(data, mne.BaseEpochs) else from_raw
        recording = convert(path, data, correction(options), progress)
    if recording.cap is None or recording.cap.fiducials is not None:
        return recording
    # Curry's x points left and its y back; mne turns them only when it has fiducials.
    return replace(recording, cap=moved_cap(recording.cap, np.diag([-1.0, -1.0, 1.0])))


def _entry(text: str, name: str, pattern: str = r"\d{1,15}") -> str:
    found = re.search(rf"(?im)^{name}\s*=\s*({pattern})", text)
    return found[1] if found else ""


def _require_whole_frames(raw: MneObject, width: int | None) -> None:
    """These formats state no length, so a broken last sample is the only sign of a cut."""
    data = Path(raw.filenames[0])
    if width and data.stat().st_size % (width * len(raw.ch_names)):
        raise cut_short(data)


def _eeglab_start(path: Path) -> float:
    from pymatreader import read_mat

    stored = read_mat(path, variable_names=["EEG", "xmin"])
    return float(stored.get("EEG", stored).get("xmin", 0.0))
