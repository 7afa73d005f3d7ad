"""Starting a case from a recording, and choosing its head."""

from dataclasses import replace
from pathlib import Path

from eegviz.anatomy.head import Head, sphere_head
from eegviz.anatomy.template import template_head
from eegviz.case.case import Case
from eegviz.case.electrodes import fitted_sphere_head
from eegviz.case.pipeline import recording_of
from eegviz.core.errors import InputError
from eegviz.core.progress import QUIET, Progress
from eegviz.core.units import MM
from eegviz.core.values import fingerprint
from eegviz.formats.heads import read_head
from eegviz.forward.model import ForwardSettings


def load_head(source: str, progress: Progress = QUIET) -> Head:
    """The head for "template", "sphere:RADII" in mm, a path, or comma-separated surface files."""
    if source == "template":
        return template_head()
    if source.startswith("sphere:"):
        try:
            radii = [float(radius) * MM for radius in source.removeprefix("sphere:").split(",")]
        except ValueError:
            raise InputError(f"{source}: give radii in mm, as in sphere:78.3,82.8,90.") from None
        if not 20 * MM <= radii[-1] <= 300 * MM:
            raise InputError(f"{source}: that is not the size of a head. Give the radii in mm.")
        return sphere_head(radii)
    parts = [source] if Path(source).exists() else source.split(",")
    return read_head([Path(part) for part in parts], progress)


def with_head_source(case: Case, source: str, progress: Progress = QUIET) -> Case:
    """Like `load_head`; "sphere" also fits one to the case's electrodes."""
    if source == "sphere":
        electrodes = case.electrodes.for_another_head()
        head = fitted_sphere_head(recording_of(case), electrodes)
        return with_head(replace(case, electrodes=electrodes), head)
    return with_head(case, load_head(source, progress))


def with_head(case: Case, head: Head) -> Case:
    """The case on another head. A registration to the earlier head does not carry over."""
    electrodes = case.electrodes
    if fingerprint(head) != fingerprint(case.head):
        electrodes = electrodes.for_another_head()
    forward = case.forward
    if len(forward.conductivity) != len(head.shells):
        forward = replace(forward, conductivity=usual_conductivities(head), vertices=None)
    return replace(case, head=head, electrodes=electrodes, forward=forward)


def usual_conductivities(head: Head) -> tuple[float, ...]:
    brain, skull, scalp = ForwardSettings().conductivity
    count = len(head.shells)
    return (brain,) * (count - 2) + (skull, scalp) if count > 2 else (brain, skull)[:count]
