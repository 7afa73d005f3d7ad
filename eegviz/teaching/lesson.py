"""A lesson, and preparing the case of one of its steps."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from eegviz.case.case import Case
from eegviz.case.opening import load_head, with_head_source
from eegviz.case.pipeline import localise
from eegviz.case.selection import Selection
from eegviz.case.simulation.heads import shown_in, with_truth_of
from eegviz.case.simulation.scene import SimulatedSource
from eegviz.case.simulation.simulator import scene_of, simulated_case
from eegviz.case.simulation.starters import USUAL_CAP, empty_scene, usual_sphere
from eegviz.core.progress import QUIET, Progress
from eegviz.core.settings import Settings
from eegviz.formats.caps.load import load_cap
from eegviz.teaching.measures import DISTRIBUTED

PLACEHOLDER = re.compile(r"\{([^{}\n]*)\}")
VIEWS = {
    "head": None,
    "map": DISTRIBUTED,
    "slice": ("slicing",),
    "from above": ("slicing",),
    "cortical maps": ("cortical",),
}
"""Each with the methods that have it."""
LOOKS = ("left", "right", "top", "front", "back", "oblique")
POTENTIALS = ("both", "scalp", "measured")


@dataclass(frozen=True)
class Step:
    """docs/teaching.md describes each field. `line` is where the step begins in its file."""

    line: int = 1
    title: str = ""
    text: str = ""
    task: str = ""
    head: str = "sphere"
    assumed_head: str = "true"
    cap: str = USUAL_CAP
    sources: tuple[SimulatedSource, ...] = ()
    scene: Mapping[str, Any] = field(default_factory=dict)
    assumed: Mapping[str, Any] = field(default_factory=dict)
    selection: Selection = field(default_factory=lambda: Selection(time=40.0))
    method: str = "none"
    settings: Settings | None = None
    controls: tuple[str, ...] = ()
    view: str = "head"
    look: str = "oblique"
    potentials: str = "scalp"
    reference: str = "average"

    @property
    def measures(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(PLACEHOLDER.findall(f"{self.text} {self.task}")))

    @property
    def method_name(self) -> str | None:
        return None if self.method == "none" else self.method

    @property
    def reference_electrode(self) -> str | None:
        return None if self.reference == "average" else self.reference


@dataclass(frozen=True)
class Lesson:
    path: Path
    title: str
    steps: tuple[Step, ...]


def step_case(step: Step, progress: Progress = QUIET) -> Case:
    """The step's scene, simulated, with its method's result."""
    head = usual_sphere() if step.head == "sphere" else load_head(step.head, progress.silent())
    scene = replace(empty_scene(head), cap=load_cap(step.cap), sources=step.sources, **step.scene)
    case = simulated_case(scene, "Lesson (simulated)", progress.part(0, 0.5))
    if step.assumed_head != "true":
        case = with_head_source(case, step.assumed_head, progress.silent())
        case = with_truth_of(case, shown_in(scene_of(case) or scene, case.head, progress.silent()))
    case = replace(case, forward=replace(case.forward, **step.assumed), selection=step.selection)
    if step.method_name is None:
        return case
    if step.settings:
        case = case.with_settings(step.method, step.settings)
    return case.with_outcome(localise(case, step.method, progress.part(0.5, 1)))
