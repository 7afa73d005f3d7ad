"""The case that the program opens with: a simulated spike on the template head."""

from dataclasses import replace

import numpy as np

from eegviz.anatomy.template import template_head
from eegviz.case.case import Case
from eegviz.case.electrodes import ElectrodeSetup
from eegviz.case.pipeline import place
from eegviz.core.arrays import Floats
from eegviz.core.progress import QUIET, Progress
from eegviz.core.units import MM, MS, NAM, UV
from eegviz.formats.caps.load import load_cap
from eegviz.forward.solve import solve_forward
from eegviz.inverse.result import Source
from eegviz.recording.recording import Average, Channel, Recording

_SAMPLING_HZ = 500.0
_POSITION, _MOMENT = np.array([-48, -22, 32]) * MM, np.array([-60, 110, 45]) * NAM


def demo_case(progress: Progress = QUIET) -> Case:
    cap = load_cap("biosemi64")
    times = np.arange(-100, 126) / _SAMPLING_HZ
    noise = 0.35 * UV * np.random.default_rng(0).normal(size=(len(cap.labels), len(times)))
    channels = tuple(Channel(label) for label in cap.labels)
    background = Average("Simulated spike", noise, times)
    recording = Recording("Demo (simulated)", channels, _SAMPLING_HZ, (background,))
    case = Case(
        template_head(), recording, ElectrodeSetup(cap=cap), truth=(Source(_POSITION, _MOMENT),)
    )
    model = solve_forward(case.head, place(case).positions, case.forward, progress)
    pattern = model.lead_field(_POSITION[None])[:, 0] @ _MOMENT
    course = _bump(times, 40 * MS, 11 * MS) - 0.45 * _bump(times, 130 * MS, 35 * MS)
    average = replace(background, data=noise + np.outer(pattern, course))
    return replace(case, recording=replace(recording, averages=(average,)))


def _bump(times: Floats, centre: float, width: float) -> Floats:
    return np.asarray(np.exp(-0.5 * ((times - centre) / width) ** 2))
