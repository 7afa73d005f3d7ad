import numpy as np
import pytest
from scipy.integrate import cubature
from threadpoolctl import threadpool_info, threadpool_limits

from eegviz.core.progress import QUIET
from eegviz.forward import factors, products
from eegviz.forward.galerkin import Layers, hypersingular, layers
from eegviz.forward.integrals import layer_integrals, triangle_table
from eegviz.forward.solid_angles import nodes_of, solid_angles
from eegviz.geometry.spheres import unit_sphere
from eegviz.geometry.surface import Surface

TRIANGLE = Surface(np.array([[0.1, 0, 0.2], [1, 0.3, 0], [0.2, 0.9, 0.5]]), np.array([[0, 1, 2]]))


@pytest.mark.parametrize("point", [(0.4, 0.4, 0.6), (0.4, 0.4, -0.1), (2, -1, 0.3), (9, 8, -20)])
def test_closed_forms_agree_with_quadrature(point):
    def integrands(square):
        s, t = square[:, 0], square[:, 1] * (1 - square[:, 0])
        hats = np.column_stack([1 - s - t, s, t])
        rays = hats @ TRIANGLE.vertices - point
        distance = np.linalg.norm(rays, axis=1, keepdims=True)
        angle = rays @ TRIANGLE.normals.T / distance**3
        return np.hstack([1 / distance, hats * angle]) * (2 * TRIANGLE.areas * (1 - s))[:, None]

    single, hats = layer_integrals(triangle_table(TRIANGLE), 0, *map(float, point))
    expected = cubature(integrands, [0, 0], [1, 1], rtol=1e-10).estimate
    np.testing.assert_allclose([single, *hats], expected, rtol=1e-7)


@pytest.mark.parametrize(
    ("solver", "tolerance"), [("linear", 0.003), ("vertex-constant", 0.003), ("centroid", 0.015)]
)
def test_a_spheres_own_solid_angles_have_its_eigenvalues(solver, tolerance):
    """Ω / 2π scales a harmonic of degree n by 1 / (2n + 1), which needs the auto-solid angle."""
    sphere = unit_sphere(642)
    nodes = nodes_of(sphere, solver)
    angles = np.empty((len(nodes), len(nodes)), np.float32)
    solid_angles(sphere, None, solver, angles, 1 / (2 * np.pi))
    np.testing.assert_allclose(angles.sum(axis=0), 1, atol=1e-5)
    assert nodes[:, 2] @ angles @ nodes[:, 2] / (nodes[:, 2] @ nodes[:, 2]) == pytest.approx(
        1 / 3, abs=tolerance
    )


def test_galerkin_operators_have_the_spheres_eigenvalues():
    sphere = unit_sphere(642)
    found = Layers(np.empty((1280, 1280), np.float32), np.empty((642, 1280), np.float32))
    hyper = np.empty((642, 642), np.float32)
    layers(sphere, sphere, found)
    hypersingular(sphere, sphere, found.single, hyper)
    linear = sphere.vertices[:, 2]
    constant = linear[sphere.triangles].mean(axis=1)
    norm = sphere.areas @ constant**2
    assert constant @ found.single @ constant / norm == pytest.approx(1 / 3, rel=0.01)
    assert linear @ found.double @ constant / norm == pytest.approx(-1 / 6, rel=0.01)
    assert linear @ hyper @ linear / norm == pytest.approx(-2 / 3, rel=0.01)


def test_factors_solve_like_lapack_from_both_sides(monkeypatch):
    monkeypatch.setattr(products, "_MOST", 1e7)
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(700, 700)) + 60 * np.eye(700)
    columns, inverse = rng.normal(size=(700, 333)), np.linalg.inv(matrix)
    found = factors.Factors(matrix.copy())
    np.testing.assert_allclose(found.solve(columns.copy()), inverse @ columns, atol=1e-12)
    np.testing.assert_allclose(found.solve_rows(columns.T.copy()), columns.T @ inverse, atol=1e-12)
    reduced = factors.eliminate(matrix, 300, QUIET)[1]
    np.testing.assert_allclose(np.linalg.inv(reduced), inverse[300:, 300:], atol=1e-12)


def test_blas_gets_its_threads_back_when_the_last_of_two_jobs_ends():
    def threads():
        return min(each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas")

    with threadpool_limits(2, "blas"):
        first, second = products.serial_blas(), products.serial_blas()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert threads() == 1
        second.__exit__(None, None, None)
        assert threads() == 2
