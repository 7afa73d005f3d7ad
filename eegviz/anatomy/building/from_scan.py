"""A draft from one scan: a T1 in full, and other images as far as they go."""

from dataclasses import replace
from functools import partial

import numpy as np

from eegviz.anatomy.borrow import with_template_brain
from eegviz.anatomy.building.align import align
from eegviz.anatomy.building.boundaries import Evidence, find_brain, find_scalp, outline_t1
from eegviz.anatomy.building.deform import atlas_at, deform
from eegviz.anatomy.building.draft import Draft
from eegviz.anatomy.building.likeness import Contrast
from eegviz.anatomy.building.outline import USUAL_FLUID, Outline, usual_outer, usual_scalp, vault
from eegviz.anatomy.building.prior import SPACING, radii_in_head
from eegviz.anatomy.building.recognise import prepared, recognise
from eegviz.anatomy.building.settings import BuildSettings
from eegviz.anatomy.building.tissues import Intensities, classify, fit_intensities
from eegviz.anatomy.head import Head
from eegviz.anatomy.rays import Rays, robust_blur, smooth
from eegviz.anatomy.regions import NAMES, SIDES
from eegviz.anatomy.shell_fit import TURNED_DEGREES, turn_degrees
from eegviz.anatomy.volume import Grid, Volume, as_bytes, coarsened, resample
from eegviz.core.arrays import Floats
from eegviz.core.progress import QUIET, Progress
from eegviz.core.units import MM
from eegviz.geometry.transform import Frame, Transform, apply_affine

# White matter is stored as 110 of 255, as FreeSurfer does.
_BRIGHTEST = 255 / 110
_NUCLEI = [
    NAMES.index(f"{side} {name}") for side in SIDES for name in ("thalamus", "putamen", "pallidum")
]


def draft_from_scan(
    scan: Volume, name: str, settings: BuildSettings, progress: Progress = QUIET
) -> Draft:
    """`scan` is in the head frame, and `name` is its file's, for messages."""
    progress.report(0.0, "Registering to the template")
    scan = prepared(scan, name)
    fit = align(scan, progress.part(0.0, 0.35))
    found = recognise(scan, fit, name, progress)
    warnings = found.doubts + axis_doubt(fit.from_mni, name)
    if found.shortfall:
        warnings += (settings.allow_estimate(name, *found.shortfall),)
    head = replace(bare_head(name, fit.from_mni), warnings=warnings)
    if found.contrast is not Contrast.T1:
        return _draft_from_other(scan, head, fit.from_mni, found.stripped, progress)
    progress.report(0.4, "Correcting uneven intensity")
    intensities = fit_intensities(scan, fit.from_mni, progress.part(0.4, 0.45))
    image = intensities.corrected(scan, head_grid(fit.from_mni), progress.part(0.45, 0.55))
    evidence = Evidence(
        image, Grid.of(scan), fit.from_mni, intensities.darkest, *intensities.means[:2].tolist()
    )
    head = replace(head, mri=as_mri(image))
    progress.report(0.55, "Segmenting the brain")
    head = _with_brain(head, evidence, intensities, found.unseen > 0.01, progress.part(0.55, 1.0))
    if found.stripped:
        return Draft(head, fit.from_mni, partial(_round_brain, evidence), ("brain_threshold",))
    thresholds = ("scalp_threshold", "brain_threshold")
    return Draft(head, fit.from_mni, partial(outline_t1, evidence), thresholds)


def bare_head(name: str, from_mni: Floats) -> Head:
    return Head(name, "individual", (), to_mni=Transform(from_mni, Frame.MNI, Frame.HEAD).inverse())


def as_mri(image: Volume) -> Volume:
    """Bytes for display, from an image in which the brain is about 1."""
    return as_bytes(image, _BRIGHTEST)


def head_grid(from_mni: Floats) -> Grid:
    """1 mm voxels round the whole head."""
    return Grid.around(Rays.in_head(from_mni).points(radii_in_head(from_mni)[2]), 1 * MM, 22 * MM)


def brain_grid(from_mni: Floats) -> Grid:
    return Grid.around(Rays.in_head(from_mni).points(radii_in_head(from_mni)[0]), SPACING, 8 * MM)


def axis_doubt(from_mni: Floats, name: str) -> tuple[str, ...]:
    if turn_degrees(from_mni) < TURNED_DEGREES:
        return ()
    return (
        f"{name}: the head does not lie as its header says. Up and front were found from the"
        " anatomy, but a mirror image cannot be: left and right are doubtful. Check them against a"
        " marker, and take sides from the region names, not from the sign of x.",
    )


def with_fitted_template(head: Head, from_mni: Floats, progress: Progress) -> Head:
    """Deform the template's atlas and cortex onto the head's own grey and white matter."""
    assert head.grey is not None
    assert head.white is not None
    deformation = deform(head.grey, head.white, from_mni, progress.part(0.0, 0.9))
    grid = Grid.of(head.grey)
    atlas = atlas_at(deformation.places(grid, progress.part(0.9, 1.0)), grid.affine)
    return replace(head, atlas=atlas, cortex=deformation.cortex())


def outline_round(brain: Floats, from_mni: Floats) -> Outline:
    """The template's fluid, skull and scalp round a brain's envelope."""
    inner = smooth(brain + USUAL_FLUID * Rays.in_head(from_mni).stretch(brain), 6 * MM)
    scalp = usual_scalp(inner, from_mni)
    return Outline(inner, usual_outer(inner, scalp, from_mni), scalp)


def _with_brain(
    head: Head, evidence: Evidence, intensities: Intensities, cropped: bool, progress: Progress
) -> Head:
    grid, rays, from_mni = brain_grid(evidence.from_mni), evidence.rays, evidence.from_mni
    envelope, _ = find_brain(evidence, 0.5, progress.part(0.0, 0.2))
    brain = rays.inside(envelope + 1 * MM, grid, progress)
    image = resample(coarsened(evidence.image, SPACING), grid)
    places = apply_affine(np.linalg.inv(from_mni), grid.points())
    progress.check()
    grey, white = classify(image, brain, places, intensities)
    if cropped:
        usual = with_template_brain(head, from_mni)
        blank = brain & (image.data < 0.01)
        for own, borrowed in ((grey, usual.grey), (white, usual.white)):
            assert borrowed
            own.data[blank] = borrowed.sample(grid.points()[blank])
    head = replace(head, grey=grey, white=white)
    head = with_fitted_template(head, from_mni, progress.part(0.3, 1.0))
    assert head.atlas
    # The deep nuclei are nearly as bright as white matter, so their place has to tell them apart.
    nuclei = np.isin(head.atlas.labels.data, _NUCLEI)
    moved = np.where(nuclei, np.minimum(white.data, 255 - grey.data), 0).astype(np.uint8)
    grey, white = Volume(grey.data + moved, grid.affine), Volume(white.data - moved, grid.affine)
    return replace(head, grey=grey, white=white)


def _round_brain(evidence: Evidence, settings: BuildSettings, progress: Progress) -> Outline:
    brain, _ = find_brain(evidence, settings.brain_threshold / 100, progress)
    return outline_round(brain, evidence.from_mni)


def _draft_from_other(
    scan: Volume, head: Head, from_mni: Floats, stripped: bool, progress: Progress
) -> Draft:
    """In a CT or T2 only the skin is measured."""
    image = resample(scan, head_grid(from_mni), progress=progress.part(0.4, 0.9))
    usual = radii_in_head(from_mni)
    brain = np.median(scan.sample(Rays.in_head(from_mni).points(0.7 * usual[0])))
    image = Volume(image.data / max(float(brain), 1e-3 * float(image.data.max())), image.affine)
    head = with_template_brain(replace(head, mri=as_mri(image)), from_mni)
    if stripped:
        return Draft(head, from_mni, lambda *_: Outline(usual[0], usual[1], usual[2]))
    evidence = Evidence(image, Grid.of(scan), from_mni)
    return Draft(head, from_mni, partial(_under_scalp, evidence), ("scalp_threshold",))


def _under_scalp(evidence: Evidence, settings: BuildSettings, progress: Progress) -> Outline:
    inner, _, usual = radii_in_head(evidence.from_mni)
    scalp, doubts = find_scalp(evidence, inner, settings.scalp_threshold / 100, progress)
    # The registration has placed the skull already: it follows the skin only inward.
    inner = inner + np.minimum(robust_blur(scalp - usual, vault(), 10 * MM, 4 * MM), 0)
    return Outline(inner, usual_outer(inner, scalp, evidence.from_mni), scalp, doubts)
