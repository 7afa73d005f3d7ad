"""A draft from points digitised on the scalp: the template, warped to pass through them."""

from dataclasses import replace

import numpy as np

from eegviz.anatomy.borrow import with_template_brain
from eegviz.anatomy.building.draft import Draft
from eegviz.anatomy.building.from_scan import bare_head
from eegviz.anatomy.building.outline import Outline
from eegviz.anatomy.building.prior import radii_in_head
from eegviz.anatomy.rays import Rays
from eegviz.anatomy.template import template_brain
from eegviz.core.arrays import Floats, unit_vectors
from eegviz.core.units import MM
from eegviz.geometry.transform import Frame, Transform

# How far a head departs from the stretched template, over what angle, and a point's own error.
_DEPARTURE, _ANGLE, _POINT_ERROR = 3 * MM, 0.5, 2.5 * MM


def draft_from_points(skin: Floats, from_mni: Floats, name: str) -> Draft:
    """`from_mni` (4, 4) stretches the template; a smooth bend takes it on to `skin` (p, 3)."""
    rays, radii = Rays.in_head(from_mni), radii_in_head(from_mni)
    passing = rays.nearest(skin)
    gaps = np.linalg.norm(skin - rays.centre, axis=1) - radii[2][passing]
    bend = _bend(unit_vectors(skin - rays.centre), gaps, rays.directions)
    left = np.abs(gaps - bend[passing]).mean()
    doubts = (
        f"The electrodes lie {left / MM:.0f} mm from the warped scalp on average, so its shape is"
        " doubtful. Check the digitisation.",
    )
    inner, outer, scalp = radii + bend
    outline = Outline(inner, outer, scalp, doubts if left > 4 * MM else ())
    head = replace(
        with_template_brain(bare_head(name, from_mni), from_mni),
        kind="template",
        mri=template_brain().t1.moved(from_mni),
        to_scanner=Transform.identity(Frame.HEAD, Frame.SCANNER),
    )
    note = f"Warped to {len(skin)} electrodes, which lie {left / MM:.1f} mm from it on average."
    return Draft(head, from_mni, lambda *_: outline, notes=(note,))


def _bend(known: Floats, gaps: Floats, wanted: Floats) -> Floats:
    """Gaussian-process regression over directions, reweighted so that a stray point is ignored."""

    def covariance(directions: Floats) -> Floats:
        near: Floats = _DEPARTURE**2 * np.exp((directions @ known.T - 1) / _ANGLE**2)
        return near

    prior, misses = covariance(known), gaps
    for _ in range(4):
        weights = np.linalg.solve(prior + np.diag(_POINT_ERROR**2 + misses**2), gaps)
        misses = gaps - prior @ weights
    return covariance(wanted) @ weights
