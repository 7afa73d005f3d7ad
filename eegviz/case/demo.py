"""The case that the program opens with: a simulated spike on the template head."""

import math
from dataclasses import replace

from eegviz.anatomy.template import template_head
from eegviz.case.case import Case
from eegviz.case.simulation.scene import SimulatedSource
from eegviz.case.simulation.simulator import simulated_case
from eegviz.case.simulation.starters import empty_scene
from eegviz.core.progress import QUIET, Progress

_MOMENT_NAM = (-60.0, 110.0, 45.0)
_SPIKE = SimulatedSource(
    position_mm=(-48.0, -22.0, 32.0), direction=_MOMENT_NAM, strength_nam=math.hypot(*_MOMENT_NAM)
)


def demo_case(progress: Progress = QUIET) -> Case:
    scene = replace(empty_scene(template_head()), sources=(_SPIKE,))
    return simulated_case(scene, "Demo (simulated)", progress)
