import numpy as np

from eegviz.anatomy.head import Spheres
from eegviz.forward.sphere import SphereModel, scalp_gains
from eegviz.geometry.spheres import spiral_points

RADIUS = 0.09
ELECTRODES = RADIUS * spiral_points(64, -0.3)


def closed_form(position, moment, conductivity):
    """The homogeneous sphere, Sarvas's equation 4.9."""
    b, r = np.linalg.norm(position), RADIUS
    outward, d = position / b, np.linalg.norm(ELECTRODES - position, axis=1)
    height = ELECTRODES @ outward
    radial = 2 * (height - b) / d**3 + 1 / (b * d) - 1 / (r * b)
    tangential = 2 * r / d**3 + (d + r) / (r * d * (r + d - b * height / r))
    across = np.cross(ELECTRODES / r, outward) @ np.cross(moment, outward)
    potential = (moment @ outward * radial + across * tangential) / (4 * np.pi * conductivity)
    return potential - potential.mean()


def test_one_shell_agrees_with_the_closed_form():
    model = SphereModel(Spheres(np.zeros(3), (RADIUS,)), (0.33,), ELECTRODES)
    points = spiral_points(12) * RADIUS * np.linspace(0.05, 0.97, 12)[:, None]
    moments = np.random.default_rng(0).normal(size=(12, 3))
    for field, point, moment in zip(
        model.lead_field(points).transpose(1, 0, 2), points, moments, strict=True
    ):
        expected = closed_form(point, moment, 0.33)
        assert np.abs(field @ moment - expected).max() < 1e-9 * np.abs(expected).max()


def test_a_central_dipole_gives_a_cosine():
    model = SphereModel(Spheres(np.zeros(3), (RADIUS,)), (0.33,), ELECTRODES)
    expected = 3 * ELECTRODES / (4 * np.pi * 0.33 * RADIUS**3)
    np.testing.assert_allclose(
        model.lead_field(np.zeros((1, 3)))[:, 0], expected - expected.mean(axis=0), atol=1e-9
    )


def test_layers_agree_with_the_papers_transfer_matrices():
    radii, sigma = (0.85, 0.87, 0.92, 1.0), (0.33, 1.79, 0.0042, 0.43)
    for n, gain in enumerate(scalp_gains(radii, sigma, 30)[1:], 1):
        c = np.eye(2)
        for r, inner, outer in zip(radii, sigma, sigma[1:], strict=False):
            s, power = inner / outer, r ** (2 * n + 1)
            step = [
                [n + 1 + n * s, (n + 1) * (1 - s) / power],
                [n * (1 - s) * power, n + (n + 1) * s],
            ]
            c = np.array(step) / (2 * n + 1) @ c
        gamma = (2 * n + 1) / (n + 1) / (n / (n + 1) * c[0, 0] - c[1, 0])
        np.testing.assert_allclose(gain / sigma[0], gamma / sigma[-1], rtol=1e-9)
