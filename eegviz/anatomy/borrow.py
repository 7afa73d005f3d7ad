"""Anatomy that a person's head lacks, borrowed from the template through its MNI transform."""

from dataclasses import replace

import numpy as np

from eegviz.anatomy.atlas import Atlas
from eegviz.anatomy.head import Cortex, Head
from eegviz.anatomy.rays import Rays
from eegviz.anatomy.shell_fit import fit_inner_skull, turn_degrees
from eegviz.anatomy.template import template_brain, template_head
from eegviz.core.arrays import Floats
from eegviz.core.progress import QUIET, Progress
from eegviz.core.units import MM
from eegviz.geometry.queries import contains, nearest, ray_distance
from eegviz.geometry.surface import Surface
from eegviz.geometry.transform import Frame, Transform, apply_affine

_CLEARANCE = 2 * MM
_SQUEEZE = 4 * MM


def completed(head: Head, progress: Progress = QUIET) -> Head:
    """Fill in the MNI transform, atlas, tissue maps, cortex and fiducials, and say so."""
    if head.to_mni is None or not holds_brain(head.inner_skull, head.to_mni):
        head = _fitted_to_mni(head, progress)
    if head.to_mni is None:
        return head
    from_mni, brain = head.to_mni.inverse().matrix, template_brain()
    borrowed = []
    if head.atlas is None:
        head = replace(head, atlas=Atlas(brain.atlas.labels.moved(from_mni), brain.atlas.names))
        borrowed.append("region names")
    if head.grey is None or head.white is None:
        head = replace(head, grey=brain.grey.moved(from_mni), white=brain.white.moved(from_mni))
        borrowed.append("grey and white matter")
    if head.cortex is None:
        cortex = moved_cortex(brain.cortex, from_mni)
        head = replace(head, cortex=confined(cortex, head.inner_skull, from_mni))
        borrowed.append("folds of the cortex")
    if head.fiducials is None:
        head = replace(head, fiducials=estimated_fiducials(head.scalp, from_mni))
        borrowed.append("fiducials")
    if not borrowed:
        return head
    warning = f"From the template, fitted to this head, and not its own: {', '.join(borrowed)}."
    return replace(head, warnings=(*head.warnings, warning))


def holds_brain(inner_skull: Surface, to_mni: Transform) -> bool:
    """Whether the transform puts nearly all of the template's cortex inside this skull."""
    cortex = to_mni.inverse().apply(template_brain().cortex.surface.vertices[::20])
    return bool(contains(inner_skull, cortex).mean() > 0.9)


def estimated_fiducials(scalp: Surface, from_mni: Floats) -> Floats:
    """(3, 3): the template's ears and nasion, put on this scalp."""
    fiducials = template_head().fiducials
    assert fiducials is not None
    return nearest(scalp, apply_affine(from_mni, fiducials)).points


def moved_cortex(cortex: Cortex, matrix: Floats) -> Cortex:
    surface = replace(cortex.surface, vertices=apply_affine(matrix, cortex.surface.vertices))
    inflated = None if cortex.inflated is None else apply_affine(matrix, cortex.inflated)
    return replace(cortex, surface=surface, inflated=inflated)


def confined(cortex: Cortex, inner_skull: Surface, from_mni: Floats) -> Cortex:
    """Squeeze the parts of a cortex that come close to the skull, or cross it, back inside."""
    centre = Rays.in_head(from_mni).centre
    offsets = cortex.surface.vertices - centre
    radii = np.maximum(np.linalg.norm(offsets, axis=1), 1e-9)
    wall = ray_distance(inner_skull, centre, offsets / radii[:, None])
    excess = np.maximum(radii - (wall - _CLEARANCE - _SQUEEZE), 0.0)
    kept = radii - excess + _SQUEEZE * np.tanh(excess / _SQUEEZE)
    vertices = centre + offsets * (kept / radii)[:, None]
    return replace(cortex, surface=replace(cortex.surface, vertices=vertices))


def _fitted_to_mni(head: Head, progress: Progress) -> Head:
    warnings = list(head.warnings)
    if head.to_mni is not None:
        warnings.append("The head's MNI transform puts the brain outside its skull: it is ignored.")
    fit = fit_inner_skull(head.inner_skull, progress)
    if not fit.plausible:
        warnings.append(
            "The inner skull is not shaped like the template's, so there are no MNI coordinates or"
            " region names, and left and right rest on the files' axes (x right, y front, z up)."
        )
        return replace(head, to_mni=None, warnings=tuple(warnings))
    warnings.append(
        "MNI coordinates are approximate, to about 10 mm: they come from the shape of the skull."
    )
    if turn_degrees(fit.from_mni) > 50:
        warnings.append(
            "The surfaces' axes are not x right, y front, z up. Take sides from the region names"
            " and MNI coordinates, not from the sign of x."
        )
    to_mni = Transform(fit.from_mni, Frame.MNI, Frame.HEAD).inverse()
    return replace(head, to_mni=to_mni, warnings=tuple(warnings))
