"""A segmentation that the user already has, as the share of each tissue in each voxel."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from eegviz.anatomy.building.align import largest_ball
from eegviz.anatomy.building.prior import Tissue
from eegviz.anatomy.parcellation import as_codes, brain_of, is_freesurfer_labels, white_of
from eegviz.anatomy.volume import Volume, coarsened
from eegviz.core.arrays import Array, Floats
from eegviz.core.errors import InputError
from eegviz.core.progress import Progress
from eegviz.core.units import MM
from eegviz.geometry.spheres import spiral_points

_MOST_LABELS = 24
_SHADES = {
    Tissue.FLUID: 0.25,
    Tissue.GREY: 0.65,
    Tissue.WHITE: 1.0,
    Tissue.BONE: 0.08,
    Tissue.SCALP: 0.85,
}
_INSIDE = (Tissue.FLUID, Tissue.GREY, Tissue.WHITE)


@dataclass(frozen=True, eq=False)
class Compartments:
    """Shares from 0 to 1 on one grid. A brain that is not divided further counts as grey matter."""

    shares: Mapping[Tissue, Floats]
    affine: Floats
    note: str

    @property
    def has_skull(self) -> bool:
        return Tissue.BONE in self.shares and Tissue.SCALP in self.shares

    @property
    def has_white(self) -> bool:
        return Tissue.WHITE in self.shares

    def within(self, outermost: Tissue) -> Volume:
        """The share of this layer and all inside it. The fluid is the last of the brain's."""
        layers = (*_INSIDE, Tissue.BONE, Tissue.SCALP)[: max(outermost, Tissue.WHITE) + 1]
        return self.mixed(dict.fromkeys(layers, 1.0))

    def as_t1(self) -> Volume:
        """The picture that a T1 of these tissues would give, with white matter at 1."""
        return self.mixed(_SHADES)

    def mixed(self, weights: Mapping[Tissue, float]) -> Volume:
        total = np.zeros_like(self.shares[Tissue.GREY], np.float32)
        for tissue, share in self.shares.items():
            total += np.float32(weights.get(tissue, 0.0)) * share
        return Volume(total, self.affine)


def is_label_volume(volume: Volume) -> bool:
    """Few whole numbers, in patches."""
    some = volume.data[::2, ::2, ::2]
    values = np.unique(some)
    if len(values) < 2 or (values != np.round(values)).any() or values[0] < 0:
        return False
    if len(values) <= _MOST_LABELS:
        return True
    # A scan of bytes holds every small number too, FreeSurfer's codes among them.
    return not np.isin([1, 6, 9, 19, 20], values).all() and is_freesurfer_labels(values)


def from_labels(volume: Volume, name: str, progress: Progress) -> Compartments:
    """Tell each label's tissue from FreeSurfer's codes, or else from the order of the layers."""
    codes = as_codes(volume.data)
    if is_freesurfer_labels(codes[::2, ::2, ::2]):
        white = white_of(codes)
        masks = {Tissue.WHITE: white, Tissue.GREY: brain_of(codes) & ~white}
        note = "Labels were read as FreeSurfer's."
    else:
        roles = _roles(Volume(codes, volume.affine), name)
        masks = {tissue: np.isin(codes, labels) for tissue, labels in roles.items()}
        words = {tissue: tissue.name.lower() for tissue in roles}
        words[Tissue.GREY] = "grey" if Tissue.WHITE in roles else "brain"
        listed = (f"{words[key]} {' and '.join(map(str, found))}" for key, found in roles.items())
        note = f"Labels were read by their order from the outside: {', '.join(listed)}."
    shares = {}
    for tissue, mask in masks.items():
        progress.check()
        share = coarsened(Volume(mask, volume.affine), 1 * MM)
        shares[tissue] = share.data
    return Compartments(shares, share.affine, note)


def _roles(labels: Volume, name: str) -> dict[Tissue, list[int]]:
    layers = _layers(labels)
    if not layers:
        raise InputError(f"{name}: no label in it is shaped like a head or a brain. Give a T1.")
    order = sorted(layers, key=lambda label: -layers[label][1])
    sizes = np.bincount(labels.data[::2, ::2, ::2].ravel(), minlength=max(order) + 1)
    roles: dict[Tissue, list[int]] = {}
    # Scalp and skull are thin sheets, whereas white matter reaches the middle of the brain.
    if len(order) >= 3 and all(layers[k][0] > 0.7 * layers[k][1] for k in order[:2]):
        scalp, skull, *rest = order
        floor = layers[skull][0]
        inner = [label for label in rest if layers[label][1] < floor]
        if inner:
            marrow = [label for label in rest if label not in inner]
            roles, order = {Tissue.SCALP: [scalp], Tissue.BONE: [skull, *marrow]}, inner
    if len(order) > 1 and sizes[order[0]] < 0.35 * sizes[order].sum():
        roles[Tissue.FLUID], order = order[:1], order[1:]
    if len(order) == 2:
        return roles | {Tissue.GREY: order[:1], Tissue.WHITE: order[1:]}
    return roles | {Tissue.GREY: order}


def _layers(labels: Volume) -> dict[int, tuple[float, float]]:
    """The usual inner and outer radius of each label that spans the top of the head."""
    corners = labels.data[np.ix_(*[[0, -1]] * 3)]
    air = int(np.bincount(corners.ravel()).argmax())
    centre, _ = largest_ball(coarsened(Volume(labels.data != air, labels.affine), 3 * MM))
    depths = np.arange(20, 130, 0.5) * MM
    points = centre + depths[:, None] * spiral_points(400, 0.3)[:, None]
    along: Array = labels.sample(points, order=0).astype(int)
    layers = {}
    for label in set(np.unique(along).tolist()) - {0, air}:
        hits = along == label
        hits = hits[hits.any(axis=1)]
        if len(hits) > 0.3 * len(along):
            first, last = depths[hits.argmax(axis=1)], depths[::-1][hits[:, ::-1].argmax(axis=1)]
            layers[label] = float(np.median(first)), float(np.median(last))
    return layers
