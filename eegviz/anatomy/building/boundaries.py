"""Finding brain, skull and scalp in a T1, along rays from the middle of the brain.

Outward along a ray come the brain, a dark band of fluid and bone, the bright scalp and air. Each
decision pools neighbouring rays, so that a sulcus, a vessel or noise does not decide it, and where
the image shows nothing the template's shape fills in.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eegviz.anatomy.building.outline import USUAL_FLUID, Outline, usual_outer, usual_scalp, vault
from eegviz.anatomy.building.prior import radii_in_head
from eegviz.anatomy.building.settings import BuildSettings
from eegviz.anatomy.rays import COUNT, Rays, blur, drape, robust_blur, smooth, smooth_above
from eegviz.anatomy.volume import Grid, Volume
from eegviz.core.arrays import Bools, Floats
from eegviz.core.progress import Progress
from eegviz.core.units import MM

_STEP = 1 * MM
_BRIGHTEST_AIR = 0.35
_THICKEST = 11 * MM
# What each millimetre of darkness already crossed costs, so that the first dark sheet wins over
# a darker one beyond the marrow.
_CROSSING = 0.25


@dataclass(frozen=True, eq=False)
class Evidence:
    """An evened image in the head frame, with air at 0 and white matter at 1.

    `view` is the scanned region, and the last three fields are those tissues' values.
    """

    image: Volume
    view: Grid
    from_mni: Floats
    pure_fluid: float = 0.0
    fluid: float = 0.0
    grey: float = 1.0

    @cached_property
    def rays(self) -> Rays:
        return Rays.in_head(self.from_mni)

    def profiles(self, radii: Floats, offsets: Floats) -> Floats:
        """(COUNT, len(offsets)) values, with everything brighter than grey matter cut to it."""
        values = self.image.sample(self.rays.points(radii[:, None] + offsets))
        return np.minimum(values, self.grey)

    def shows(self, radii: Floats) -> Bools:
        """Rays that are in view this far out, and did not start in a blanked part of the brain."""
        inside = self.profiles(radii_in_head(self.from_mni)[0], _offsets(-16, -6))
        shown: Bools = self.view.holds(self.rays.points(radii)) & (inside.min(axis=1) > 0.01)
        return shown


def outline_t1(evidence: Evidence, settings: BuildSettings, progress: Progress) -> Outline:
    brain, contrast = find_brain(evidence, settings.brain_threshold / 100, progress.part(0, 0.5))
    inner = _find_inner_skull(evidence, brain)
    progress.report(0.6)
    scalp, doubts = find_scalp(evidence, inner, settings.scalp_threshold / 100, progress)
    outer = _find_outer_skull(evidence, inner, scalp)
    skull, skin = (np.average(gap, weights=vault()) for gap in (outer - inner, scalp - outer))
    if skin > 3 * skull:
        outer = usual_outer(inner, scalp, evidence.from_mni)
        doubts += (
            "The skull's outer edge is not clear (bright marrow?), so its thickness is the"
            " template's and is doubtful.",
        )
    if skull > _THICKEST:
        doubts += (
            "The skull came out unusually thick, so it is doubtful: fluid round a shrunken brain is"
            " as dark as bone on some scans.",
        )
    if contrast < 0.8:
        doubts += (
            f"The brain's edge is not clear over {1 - contrast:.0%} of the upper head, so the skull"
            " is doubtful there. Check its contours.",
        )
    return Outline(inner, outer, scalp, doubts)


def find_brain(evidence: Evidence, threshold: float, progress: Progress) -> tuple[Floats, float]:
    """The brain's envelope, and the share of the vault over which its edge was seen."""
    level = evidence.fluid + threshold * (evidence.grey - evidence.fluid)
    usual = radii_in_head(evidence.from_mni)[0]
    band = _find_dark_band(evidence, usual, level, progress)
    edge = evidence.rays.last_crossing(evidence.image, level, band[:, None] + _offsets(-14, 0))
    edge[~evidence.shows(band)] = np.nan
    progress.check()
    # Sulci put many edges too deep, so the first estimate only serves to bound and fill.
    typical = band + robust_blur(edge - band + 4 * MM, np.ones(COUNT), 5 * MM, 3 * MM) - 4 * MM
    reach = np.where(np.isnan(edge), typical, np.clip(edge, typical - 2 * MM, typical + 4 * MM))
    return drape(reach, 7 * MM), float(np.average(~np.isnan(edge), weights=vault()))


def find_scalp(
    evidence: Evidence, inner: Floats, level: float, progress: Progress
) -> tuple[Floats, tuple[str, ...]]:
    """The skin's radii, and a doubt if much of it could not be seen."""
    usual = usual_scalp(inner, evidence.from_mni)
    reach = 20 * MM + 25 * MM * (1 - vault())
    depths = usual[:, None] + reach[:, None] * np.linspace(-1, 1, 61)
    # Noise lifts the air of a magnitude image above zero.
    around = evidence.rays.points(usual + 12 * MM)[vault() > 0.5]
    around = around[evidence.view.holds(around)]
    air = float(np.median(evidence.image.sample(around))) if len(around) else 0.0
    depths = np.maximum(depths, inner[:, None])
    found = evidence.rays.last_crossing(evidence.image, air + level * (1 - air), depths, 2 * MM)
    progress.check()
    # A face or neck far short of the template's was blanked out, for privacy or by reslicing.
    trust = evidence.shows(np.nan_to_num(found) + 1.5 * MM) & (found > usual - 20 * MM)
    trust &= (found > inner + 2 * MM) & (air < _BRIGHTEST_AIR)
    broad = usual + robust_blur(found - usual, trust * 1.0, 4 * MM, 4 * MM)
    # Ears, pads and ghosts stand out from the broad shape, and are left off.
    trust &= np.abs(found - broad) < 4 * MM + 8 * MM * (1 - vault())
    unseen = np.average(~trust, weights=vault())
    doubt = (
        f"The skin is cut off or unclear over {unseen:.0%} of the upper head. The scalp there"
        " follows the template and is doubtful."
    )
    return smooth(np.where(trust, found, broad), 3 * MM), (doubt,) if unseen > 0.1 else ()


def _find_dark_band(evidence: Evidence, usual: Floats, level: float, progress: Progress) -> Floats:
    """The first sheet of darkness outside the brain, in ever narrower searches."""
    band = usual
    for done, (reach, pooling) in enumerate(((12, 8 * MM), (7, 5 * MM), (4, 4 * MM))):
        progress.report(done / 3)
        offsets = _offsets(-reach, reach)
        pooled = blur(evidence.profiles(band, offsets), pooling)
        crossed = np.cumsum(np.maximum(level - pooled, 0), axis=1)
        straying = (band[:, None] + offsets - usual[:, None]) / (20 * MM)
        cost = pooled + _CROSSING * crossed + evidence.grey * straying**2 / 2
        found = band + _lowest(cost, offsets)
        trust = np.where(evidence.shows(found), 0.3 + 0.7 * vault(), 0.0)
        progress.check()
        band = usual + robust_blur(found - usual, trust, pooling, 3 * MM)
    return band + 1 * MM


def _find_inner_skull(evidence: Evidence, brain: Floats) -> Floats:
    """Where the fluid over the brain gives way to the darker bone."""
    offsets, stretch = _offsets(0, 13), evidence.rays.stretch(brain)
    pooled = blur(evidence.profiles(brain, offsets), 6 * MM)
    # Only the first dip counts: marrow may follow it, and then the outer table.
    risen = np.maximum.accumulate(pooled - np.minimum.accumulate(pooled, axis=1), axis=1) > 0.05
    pooled = np.minimum.accumulate(np.where(risen, np.inf, pooled), axis=1)
    bone = pooled[:, -1:]
    halfway = bone + np.maximum(evidence.pure_fluid - bone, 0.1) / 2
    depth = (np.clip((pooled - halfway) / 0.04 + 0.5, 0, 1).sum(axis=1) - 0.5) * _STEP
    excess = np.clip(depth / stretch, 1.5 * MM, 9 * MM) - USUAL_FLUID
    trust = np.where(evidence.shows(brain + 6 * MM), vault(), 0.0)
    fluid = USUAL_FLUID + robust_blur(excess, trust, 6 * MM, 2 * MM)
    return smooth_above(brain + fluid * stretch, brain + 1 * MM, 7 * MM)


def _find_outer_skull(evidence: Evidence, inner: Floats, scalp: Floats) -> Floats:
    """The outermost rise from dark bone to soft tissue."""
    offsets, usual = _offsets(1, 17), usual_outer(inner, scalp, evidence.from_mni)
    under_skin = inner[:, None] + offsets < scalp[:, None] - 2.5 * MM
    values = np.where(under_skin, evidence.profiles(inner, offsets), evidence.grey)
    pooled = blur(values, 4 * MM)
    darkness = np.maximum(0.6 * evidence.grey - pooled, 0)
    beyond = np.cumsum(darkness[:, ::-1], axis=1)[:, ::-1]
    straying = (inner[:, None] + offsets - usual[:, None]) / (15 * MM)
    rise = np.gradient(pooled, axis=1)
    found = inner + _lowest(-rise + _CROSSING * (beyond - darkness) / 2 + straying**2 / 4, offsets)
    trust = np.where(evidence.shows(found) & (rise.max(axis=1) > 0.02), vault(), 0.0)
    return usual + robust_blur(found - usual, trust, 6 * MM, 2 * MM)


def _offsets(first_mm: int, last_mm: int) -> Floats:
    return np.arange(first_mm, last_mm + 1) * _STEP


def _lowest(cost: Floats, offsets: Floats) -> Floats:
    """The offset of each row's least cost, between samples where the minimum is shallow."""
    weights = np.exp((cost.min(axis=1, keepdims=True) - cost) / 0.01)
    lowest: Floats = weights @ offsets / weights.sum(axis=1)
    return lowest
