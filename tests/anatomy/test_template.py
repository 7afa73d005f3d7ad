import numpy as np
import pytest

from eegviz.anatomy.cortex import hemispheres
from eegviz.anatomy.regions import NAMES
from eegviz.anatomy.template import template_brain, template_head
from eegviz.core.resources import resource_path
from eegviz.geometry.checks.suite import check_surfaces
from eegviz.geometry.queries import contains, nearest, signed_distance
from eegviz.geometry.transform import apply_affine

MM = 1e-3


def test_it_is_small_and_its_makers_are_credited():
    assert sum(path.stat().st_size for path in resource_path("template").iterdir()) < 15e6
    notices = resource_path("NOTICES.md").read_text(encoding="utf-8")
    assert all(name in notices for name in ("Louis Collins", "General Hospital", "Markello"))


def test_the_shells_are_sound_even_and_of_a_likely_thickness():
    inner, outer, scalp = shells = template_head().shells
    assert not check_surfaces(shells, as_shells=True)
    assert all(len(s.vertices) == 2562 and s.areas.max() < 3 * s.areas.min() for s in shells)
    upper = outer.vertices[outer.vertices[:, 2] > 0]
    for neighbour in (inner, scalp):
        gaps = nearest(neighbour, upper).distances
        assert gaps.min() > 3.5 * MM
        assert 5 * MM < np.median(gaps) < 7.5 * MM


def test_all_parts_share_one_frame():
    head, brain = template_head(), template_brain()
    cortex = brain.cortex.surface.vertices
    assert signed_distance(head.inner_skull, cortex).max() < -2 * MM
    grey = apply_affine(brain.grey.affine, np.argwhere(brain.grey.data > 127)[::100] * 1.0)
    assert contains(head.inner_skull, grey).mean() > 0.999
    in_place = brain.grey.sample(cortex).mean()
    for shift in np.vstack([np.eye(3), -np.eye(3)]) * 3 * MM:
        assert brain.grey.sample(cortex + shift).mean() < in_place
    assert nearest(head.scalp, head.fiducials).distances.max() < 0.1 * MM


def test_left_is_left():
    head = template_head()
    left, right = hemispheres(head.cortex)
    assert (
        left.surface.vertices[:, 0].mean()
        < -20 * MM
        < 20 * MM
        < right.surface.vertices[:, 0].mean()
    )
    assert left.inflated[:, 0].max() < right.inflated[:, 0].min()
    assert head.fiducials[0, 0] < 0 < head.fiducials[2, 0]
    assert head.atlas.names == NAMES
    assert np.unique(head.atlas.labels.data).tolist() == list(range(len(NAMES)))


@pytest.mark.parametrize(
    ("mni", "name"),
    [
        ((-62, -14, 2), "left superior temporal"),
        ((38, -18, 64), "right precentral"),
        ((-28, -94, 0), "left lateral occipital"),
        ((-12, -18, 8), "left thalamus"),
        ((28, -22, -14), "right hippocampus"),
        ((-30, -66, -40), "left cerebellum"),
        ((30, -66, -40), "right cerebellum"),
        ((0, -26, -34), "brainstem"),
        ((0, 60, 90), None),
    ],
)
def test_well_known_coordinates_get_their_names(mni, name):
    assert template_head().region_of(np.array(mni) * MM) == name
