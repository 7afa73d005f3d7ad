import numpy as np
import pytest
import pyvista as pv

from eegviz.geometry.queries import contains, nearest, ray_distance, signed_distance
from eegviz.geometry.spheres import fit_sphere, spiral_points, unit_sphere
from eegviz.geometry.surface import Surface
from eegviz.geometry.transform import Frame, Transform


@pytest.fixture
def lumpy():
    sphere = unit_sphere(500)
    radius = 1 + 0.3 * np.sin(4 * sphere.vertices[:, :1]) * np.cos(3 * sphere.vertices[:, 2:])
    return Surface(sphere.vertices * radius, sphere.triangles)


def test_distances_agree_with_vtk(lumpy):
    points = np.random.default_rng(0).uniform(-1.5, 1.5, (500, 3))
    mesh = pv.PolyData.from_regular_faces(lumpy.vertices, lumpy.triangles)
    expected = pv.PolyData(points).compute_implicit_distance(mesh)["implicit_distance"]
    np.testing.assert_allclose(signed_distance(lumpy, points), expected, atol=1e-6)


def test_a_vertex_is_its_own_nearest_point(lumpy):
    np.testing.assert_allclose(nearest(lumpy, lumpy.vertices).points, lumpy.vertices, atol=1e-12)


def test_inside_does_not_depend_on_winding(lumpy):
    flipped = Surface(lumpy.vertices, lumpy.triangles[:, ::-1])
    assert contains(flipped, np.array([[0, 0, 0.1], [0, 0, 2]])).tolist() == [True, False]


def test_rays_through_vertices_hit_and_others_miss():
    sphere = unit_sphere(642)
    np.testing.assert_allclose(ray_distance(sphere, np.zeros(3), sphere.vertices), 1)
    assert np.isinf(ray_distance(sphere, np.array([0, 0, 2.0]), np.array([0, 0, 1.0]))).all()


@pytest.mark.parametrize("count", [162, 607, 642])
def test_sphere_meshes_are_closed_and_face_outward(count):
    sphere = unit_sphere(count)
    assert (len(sphere.vertices), len(sphere.triangles)) == (count, 2 * count - 4)
    assert sphere.volume == pytest.approx(4 / 3 * np.pi, rel=0.04)


def test_a_sphere_is_recovered_from_its_upper_half():
    centre, radius = fit_sphere(0.09 * spiral_points(30, 0) + [0.01, -0.02, 0.04])
    np.testing.assert_allclose([*centre, radius], [0.01, -0.02, 0.04, 0.09])


def test_transforms_refuse_mirrors_and_wrong_frames():
    with pytest.raises(ValueError, match="mirrors"):
        Transform(np.diag([-1.0, 1, 1, 1]), Frame.CAP, Frame.HEAD)
    to_head = Transform.identity(Frame.CAP, Frame.HEAD)
    with pytest.raises(ValueError, match="cannot go on"):
        to_head.then(to_head)
