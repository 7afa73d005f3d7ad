from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage
from scipy.sparse.csgraph import dijkstra

from eegviz.anatomy.head import sphere_head
from eegviz.anatomy.source_space.grid import brain_grid, diffuse, grey_grid
from eegviz.anatomy.source_space.space import keep_inside
from eegviz.anatomy.source_space.surfaces import cortex_space, plate_space, sphere_space
from eegviz.anatomy.template import template_head
from eegviz.anatomy.volume import Volume
from eegviz.geometry.surface import Surface
from eegviz.inverse.distributed.spatial_basis import path_graph

BALL = sphere_head((0.05, 0.055, 0.06))


def phantom(tissues):
    """A head whose grey and white matter are `tissues(x, y, z)`, in mm."""
    affine = np.diag([1e-3, 1e-3, 1e-3, 1])
    affine[:3, 3] = -0.0595
    grey, white = tissues(*(np.indices((120, 120, 120)) - 59.5))
    grey, white = (Volume((255 * part).astype(np.uint8), affine) for part in (grey, white))
    return replace(BALL, grey=grey, white=white)


def test_a_shell_of_grey_matter_points_outward_and_has_its_volume():
    def shell(x, y, z):
        radius = np.sqrt(x**2 + y**2 + z**2)
        return (radius > 34) & (radius < 42), radius <= 34

    space = grey_grid(phantom(shell), 0.004)
    outward = space.points / np.linalg.norm(space.points, axis=1, keepdims=True)
    assert np.vecdot(space.normals, outward).min() > 0.95
    volume = 4 / 3 * np.pi * (0.042**3 - 0.034**3)
    assert space.weights @ space.density == pytest.approx(volume, rel=0.12)


def test_paths_go_round_a_sulcus_whose_banks_touch():
    def fold(x, y, z):
        inside = (np.abs(x) < 24) & (np.abs(y) < 24) & (np.abs(z) < 28)
        grey = np.hypot(y, np.minimum(z + 16, 0)) < 4.5
        return inside & grey, inside & ~grey

    space = grey_grid(phantom(fold), 0.004)
    near, far, below = space.tree.query(np.array([(10, 2, 14), (10, -2, 14), (10, 2, 10)]) / 1e3)[1]
    paths = dijkstra(path_graph(space), indices=near)
    assert paths[below] == pytest.approx(0.004, rel=0.01)
    assert paths[far] > 0.05


def test_diffusion_is_a_gaussian_in_grey_matter_and_stops_outside_it():
    spot = np.zeros((31, 31, 31))
    spot[15, 15, 15] = 1
    spread = diffuse(spot, np.ones_like(spot), 3)
    np.testing.assert_allclose(spread, ndimage.gaussian_filter(spot, 3), atol=0.03 * spread.max())
    walled = np.ones_like(spot)
    walled[17:19] = 0
    assert not diffuse(spot, walled, 3)[18:].any()


def test_a_path_on_a_sphere_is_longer_than_its_chord_by_the_arc():
    space = sphere_space(np.zeros(3), 0.05, 0.02)
    first, second = space.links.T
    arcs = 0.05 * np.arccos(np.vecdot(space.normals[first], space.normals[second]))
    np.testing.assert_allclose(path_graph(space)[first, second], arcs, rtol=1e-4)


def test_quadrature_weights_integrate():
    sphere = sphere_space(np.zeros(3), 0.07, 0.02)
    assert sphere.weights @ sphere.normals[:, 0] ** 10 == pytest.approx(4 * np.pi * 0.07**2 / 11)
    assert Surface(sphere.points, sphere.triangles).volume == pytest.approx(1.437e-3, rel=0.02)
    plate = plate_space(np.ones(3), np.array([1.0, 2, 0]), np.array([0.05, 0.03]), 0.004)
    assert plate.weights.sum() == pytest.approx(0.05 * 0.03)
    np.testing.assert_allclose((plate.points - 1) @ [1, 2, 0], 0, atol=1e-12)
    assert np.ptp(plate.points[:, 2]) == pytest.approx(0.03, abs=0.004)
    assert brain_grid(BALL, 0.004).weights.sum() == pytest.approx(4 / 3 * np.pi * 0.05**3, rel=0.01)


def test_sources_outside_or_near_the_skull_are_counted_and_left_out():
    plate = plate_space(
        np.array([0, 0, 0.04]), np.array([1.0, 0, 0]), np.array([0.04, 0.04]), 0.002
    )
    kept = keep_inside(plate, BALL, 0.005)
    radii = [np.linalg.norm(part, axis=1) for part in (kept.points, kept.too_near, kept.outside)]
    assert radii[0].max() <= 0.045 < radii[1].min() < radii[1].max() < 0.05 <= radii[2].min()
    assert sum(map(len, radii)) == len(plate.points)
    assert np.linalg.norm(np.diff(kept.points[kept.links], axis=1), axis=2).max() < 0.003


def test_the_cortex_keeps_its_area_its_sides_and_outward_normals():
    head = template_head()
    space, cortex = cortex_space(head, 0.008), head.cortex
    assert len(space.points) < len(cortex.surface.vertices) / 2
    assert space.weights.sum() == pytest.approx(cortex.surface.areas.sum(), rel=1e-3)
    left, right = np.split(space.vertex_sources, [cortex.left_vertices])
    assert not set(left) & set(right)
    assert space.normals[space.points[:, 2].argmax(), 2] > 0.7
