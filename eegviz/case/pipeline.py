"""From a case to a result. Each stage is remembered, so that moving the cursor repeats none."""

from dataclasses import dataclass, replace

import numpy as np

from eegviz.case.case import Case, Outcome, Place, Snapshot
from eegviz.case.electrodes import Placement, place_electrodes
from eegviz.case.selection import Selection
from eegviz.case.series import run_series
from eegviz.case.signal import Signal, prepare_signal, signal_key
from eegviz.core.cache import Memo
from eegviz.core.errors import InputError
from eegviz.core.progress import QUIET, Progress
from eegviz.core.values import fingerprint
from eegviz.inverse.problem import Problem, Setup
from eegviz.inverse.registry import METHODS
from eegviz.inverse.result import Result
from eegviz.recording.recording import Recording

_PLACEMENTS: Memo[Placement] = Memo(4)
_SIGNALS: Memo[Signal] = Memo(4)
_SETUPS: Memo[Setup] = Memo(2)


@dataclass(frozen=True, eq=False)
class Prepared:
    """A case made ready for any method."""

    placement: Placement
    signal: Signal
    setup: Setup

    def problem(self, selection: Selection) -> Problem:
        data, times = self.signal.data, self.signal.times
        start, stop = selection.samples(data, times)
        return Problem(self.setup, data, times, start, stop, selection.each_sample)


def recording_of(case: Case) -> Recording:
    if case.recording is None:
        raise InputError("No recording is open. Open one first.")
    return case.recording


def place(case: Case, progress: Progress = QUIET) -> Placement:
    recording, key = recording_of(case), placement_key(case)
    if case.snapshot and case.snapshot.placement_key == key:
        return case.snapshot.placement
    return _PLACEMENTS.get(
        (key, recording.samples is None),
        lambda: place_electrodes(recording, case.head, case.electrodes, progress),
    )


def placement_key(case: Case) -> str:
    return fingerprint(case.recording, case.head, case.electrodes)


def prepare(case: Case, progress: Progress = QUIET) -> Prepared:
    placement = place(case, progress.part(0, 0.3))
    placement.require_usable()
    signal = _signal(case, placement, progress.part(0.3, 1))
    setup = Setup(
        case.head,
        placement.labels,
        placement.positions,
        case.forward,
        signal.noise,
        signal.removed,
        placement.digitised,
    )
    # An equal setup from before has its whitener already.
    return Prepared(placement, signal, _SETUPS.get(fingerprint(setup), lambda: setup))


def localise(case: Case, method: str, progress: Progress = QUIET) -> Outcome:
    """Run a method on the case's selection, with the case's settings for it."""
    prepared = prepare(case, progress.part(0, 0.1))
    settings = case.settings_for(method)
    solving = progress.part(0.1, 1)

    def run(problem: Problem, part: Progress) -> Result:
        return METHODS[method].run(problem, settings, part)

    if case.selection.phases or case.selection.each_event:
        result = run_series(case, prepared.placement, prepared.signal, prepared.setup, run, solving)
    else:
        result = run(prepared.problem(case.selection), solving)
    warnings = (*result.warnings, *input_warnings(case, prepared), *prepared.setup.model_warnings)
    places = tuple(
        tuple(
            Place(case.head.mni_of(source.position), case.head.region_of(source.position))
            for source in solution.sources
        )
        for solution in result.solutions
    )
    return Outcome(
        replace(result, warnings=tuple(dict.fromkeys(warnings))),
        places,
        settings,
        case.selection,
        fingerprint(case.head),
        case.inputs,
        prepared.signal.events,
    )


def input_warnings(case: Case, prepared: Prepared) -> tuple[str, ...]:
    """What may be wrong with the recording, the electrodes or the head."""
    parts = (recording_of(case), prepared.placement, prepared.signal, case.head)
    return tuple(dict.fromkeys(warning for part in parts for warning in part.warnings))


def take_snapshot(case: Case, progress: Progress = QUIET) -> Snapshot | None:
    """What a continuous recording's case needs in order to open without the recording."""
    if case.recording is None or not case.recording.is_continuous:
        return None
    if case.recording.samples is None:
        return case.snapshot
    try:
        prepared = prepare(case, progress)
    except InputError:
        return None
    return Snapshot(prepared.placement, placement_key(case), prepared.signal, _snapshot_key(case))


def _snapshot_key(case: Case) -> str:
    return fingerprint(case.recording, case.signal)


def _signal(case: Case, placement: Placement, progress: Progress) -> Signal:
    recording = recording_of(case)
    if recording.is_continuous and recording.samples is None:
        return _saved_signal(case, placement.labels)
    return _SIGNALS.get(
        signal_key(recording, placement, case.signal, case.selection),
        lambda: prepare_signal(recording, placement, case.signal, case.selection, progress),
    )


def _saved_signal(case: Case, labels: tuple[str, ...]) -> Signal:
    saved = case.snapshot
    if saved and saved.signal_key == _snapshot_key(case):
        signal = saved.signal
        if labels == signal.labels:
            return signal
        if set(labels) < set(signal.labels) and signal.removed is None:
            return _with_electrodes(signal, labels)
    raise InputError(
        f"This needs the original recording, which was {recording_of(case).path}. Point the case "
        "at it with File ▸ Find recording, or undo the change."
    )


def _with_electrodes(signal: Signal, labels: tuple[str, ...]) -> Signal:
    rows = [signal.labels.index(label) for label in labels]
    data, noise = signal.data[rows], signal.noise
    if noise:
        noise = replace(noise, labels=labels, covariance=noise.covariance[np.ix_(rows, rows)])
    return replace(signal, labels=labels, data=data - data.mean(axis=0), noise=noise)
