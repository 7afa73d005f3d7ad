"""The true head and the assumed one: placing the truth in the second, or making them the same."""

from dataclasses import replace

import numpy as np

from eegviz.anatomy.head import Head
from eegviz.case.case import Case
from eegviz.case.electrodes import ElectrodeSetup, place_cap
from eegviz.case.simulation.scene import SimulatedSource, Simulation
from eegviz.case.simulation.shapes import placed
from eegviz.case.simulation.simulator import simulator_for, truth_of, with_scene
from eegviz.core.arrays import Floats, as_point
from eegviz.core.progress import QUIET, Progress
from eegviz.core.values import fingerprint
from eegviz.geometry.registration import affine, best_turn
from eegviz.geometry.transform import apply_affine


def is_misplaced(case: Case, scene: Simulation) -> bool:
    """Whether the case's head has changed since its truth was placed."""
    return scene.shown_on != fingerprint(case.head)


def shown_in(scene: Simulation, head: Head, progress: Progress = QUIET) -> Simulation:
    """Two heads have two frames. They are matched by the rigid map that best matches their caps."""
    matrix: Floats = np.eye(4)
    if fingerprint(head) != fingerprint(scene.head):
        true, assumed = (
            place_cap(scene.cap, each, ElectrodeSetup(), progress).positions
            for each in (scene.head, head)
        )
        start, end = true.mean(axis=0), assumed.mean(axis=0)
        matrix = affine(best_turn(true, assumed)[0], start, end)
    return replace(scene, shown_on=fingerprint(head), into_case=matrix)


def with_truth_of(case: Case, scene: Simulation) -> Case:
    return replace(case, simulation=scene, truth=truth_of(scene))


def into_true_head(scene: Simulation, point: Floats) -> Floats:
    """A point (3,) of the case's head, in the frame of the true one."""
    moved: Floats = apply_affine(np.linalg.inv(scene.into_case), point[None])[0]
    return moved


def made_true(case: Case, scene: Simulation, progress: Progress = QUIET) -> Case:
    """Simulate again in the head, cap and conduction that the case assumes."""
    scene = shown_in(scene, case.head, progress.part(0, 0.1))
    cap = case.electrodes.cap or scene.cap
    true = replace(
        scene,
        head=case.head,
        cap=cap,
        forward=case.forward,
        sources=tuple(_carried(source, scene.into_case, case.head) for source in scene.sources),
        skull_factor=1.0,
        electrode_error_mm=0.0,
        into_case=np.eye(4),
    )
    case = replace(case, electrodes=ElectrodeSetup(cap=cap))
    return with_scene(case, true, simulator_for(true, progress.part(0.1, 1)))


def differences(case: Case, scene: Simulation) -> list[str]:
    """In words, where the methods' assumptions depart from the truth."""
    true, assumed, found = scene.true_forward, case.forward, []
    if fingerprint(case.head) != fingerprint(scene.head):
        found.append(f"The true head is {scene.head.name}; the methods assume {case.head.name}.")
    if not _same(true.conductivity, assumed.conductivity):
        lists = (", ".join(f"{c:g}" for c in each.conductivity) for each in (true, assumed))
        found.append("The true conductivities are {} S/m; the methods assume {}.".format(*lists))
    if fingerprint(replace(true, conductivity=assumed.conductivity)) != fingerprint(assumed):
        found.append("The methods use another solver or mesh than the truth.")
    setup = replace(case.electrodes, bad=(), keep=())
    if scene.electrode_error_mm or fingerprint(setup) != fingerprint(ElectrodeSetup(cap=scene.cap)):
        found.append("The electrodes are not where the methods assume.")
    return found


def _same(first: tuple[float, ...], second: tuple[float, ...]) -> bool:
    return len(first) == len(second) and bool(np.allclose(first, second, atol=0))


def _carried(source: SimulatedSource, matrix: Floats, head: Head) -> SimulatedSource:
    turned = replace(source, direction=as_point(np.round(matrix[:3, :3] @ source.axis, 3)))
    return placed(head, turned, apply_affine(matrix, source.position[None])[0])
