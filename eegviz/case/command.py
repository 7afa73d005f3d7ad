"""The command line that gives a result again."""

import os
import shlex
import subprocess
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from eegviz.case.case import Case, Outcome
from eegviz.case.electrodes import fitted_sphere_head
from eegviz.case.pipeline import recording_of
from eegviz.core.errors import InputError
from eegviz.core.flags import flags_of, with_word
from eegviz.core.values import fingerprint

# The fields that have no flag of their own, and for each the field that names its file.
_SOURCE_FIELDS = {
    "transform": "transform_source",
    "trial_noise": "trial_noise_source",
    "prior_map": "prior",
}


def command_words(case: Case, outcome: Outcome, case_path: Path | None = None) -> list[str]:
    """From the original files where flags can say everything, else from the saved case."""
    if not case.is_current(outcome):
        raise InputError("That result is out of date, so no command gives it. Run it again.")
    selection = outcome.selection
    times = flags_of(replace(selection, time=None) if selection.window else selection)
    method = ["--method", outcome.result.method]
    if _flags_suffice(case, outcome):
        start = ["eegviz", "locate", recording_of(case).path]
        return [*start, *method, *_input_flags(case), *times, *flags_of(outcome.settings)]
    if case_path is None:
        raise InputError("This case holds more than flags can say. Save it, and ask again.")
    return ["eegviz", "locate", str(case_path.resolve()), *method, *(times or ["--time", "peak"])]


def command_line(case: Case, outcome: Outcome, case_path: Path | None = None) -> str:
    words = command_words(case, outcome, case_path)
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _input_flags(case: Case) -> list[str]:
    named = {
        "--head": "" if case.head.source == "template" else case.head.source,
        "--electrodes": case.electrodes.cap.source if case.electrodes.cap else "",
        "--trans": case.electrodes.transform_source,
        "--noise-cov": case.signal.trial_noise_source,
    }
    words = [word for flag, source in named.items() if source for word in with_word(flag, source)]
    for settings in (recording_of(case).options, case.electrodes, case.forward, case.signal):
        words += flags_of(settings)
    return words


def _flags_suffice(case: Case, outcome: Outcome) -> bool:
    recording, cap = recording_of(case), case.electrodes.cap
    if not (recording.path and case.head.source) or (cap and not cap.source):
        return False
    if case.head.source == "sphere":
        refitted = fitted_sphere_head(recording, case.electrodes)
        if fingerprint(refitted) != fingerprint(case.head):
            return False
    return all(map(_is_named, (case.electrodes, case.signal, outcome.settings)))


def _is_named(settings: Any) -> bool:
    """Whether every field without a flag is unset, or came from a file that a flag names."""
    accounted = ("cap", *_SOURCE_FIELDS.values())
    return all(
        getattr(settings, _SOURCE_FIELDS.get(spec.name, ""), "")
        for spec in fields(settings)
        if not spec.metadata
        and spec.name not in accounted
        and fingerprint(getattr(settings, spec.name)) != fingerprint(spec.default)
    )
