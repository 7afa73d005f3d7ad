"""What happens on one circle, against the paper's formulas and against brute force."""

import numpy as np
import pytest
from scipy.optimize import minimize

from eegviz.inverse.slicing.clustering import cluster
from eegviz.inverse.slicing.cross_terms import refit
from eegviz.inverse.slicing.rational import add_pole, approximant, negative_frequencies, resample
from eegviz.inverse.slicing.search import simple_poles
from eegviz.inverse.slicing.singular import from_dipoles, with_even_error
from eegviz.inverse.slicing.slices import even_slices

SLICES = even_slices(np.array([0.01, -0.02, 0.03]), 0.135, 0.072, 6, 9)
POSITIONS = SLICES.centre + np.array([[0.03, 0.02, 0.04], [-0.04, -0.01, 0.01]])
MOMENTS = 1e-8 * np.array([[1.0, -2.0, 0.5], [0.5, 1.0, 2.0]])


def singular_part(count):
    return from_dipoles(SLICES, POSITIONS[:count], MOMENTS[:count], 0.3)


def triple_poles(values, count):
    coefficients = negative_frequencies(values.reshape(-1, values.shape[-1]))
    poles = np.empty((len(coefficients), 0), complex)
    for _ in range(count):
        poles, errors = add_pole(coefficients, poles, 3)
    return poles, errors


def brute_force_error(function, poles, multiplicity):
    """Least squares for the numerator and for the part that is holomorphic in the disc."""
    z = np.exp(2j * np.pi * np.arange(len(function)) / len(function))
    columns = [z**k for k in range(len(z) // 2)]
    columns += [(z - pole) ** -k for pole in poles for k in range(1, multiplicity + 1)]
    design = np.column_stack(columns)
    left = function - design @ np.linalg.lstsq(design, function.astype(complex))[0]
    return np.linalg.norm(left) / np.linalg.norm(function - function.mean()) * 2**0.5


def test_frames_are_right_handed_and_lean_to_the_right():
    frames = even_slices(np.zeros(3), 1.0, 0.5, 24, 5).frames
    assert np.linalg.det(frames) == pytest.approx(1)
    assert frames[0] == pytest.approx(np.eye(3))
    assert (frames[:, 0, 0] > 0).all()


def test_singularities_are_the_inner_roots_of_equation_11():
    found = SLICES.singularities(POSITIONS[:1])
    for direction, index in np.ndindex(SLICES.shape):
        x, y, height = SLICES.frames[direction] @ (POSITIONS[0] - SLICES.centre) / SLICES.radius
        z, radius = complex(x, y), SLICES.radii[index]
        middle = radius**2 + (height - SLICES.heights[index]) ** 2 + abs(z) ** 2
        inner = min(np.roots([z.conjugate(), -middle, z * radius**2]), key=abs)
        assert found[direction, index, 0] * radius == pytest.approx(inner)


def test_one_triple_pole_is_the_singularity_of_one_source():
    poles, errors = triple_poles(singular_part(1), 1)
    assert np.median(np.abs(poles.ravel() - SLICES.singularities(POSITIONS[:1]).ravel())) < 1e-4
    assert np.median(errors) < 1e-4


@pytest.mark.parametrize("at", [(0, 6), (3, 2)])
def test_the_approximant_is_the_best_that_brute_force_finds(at):
    values = singular_part(2)[at]
    function = resample(values, 64) ** 2
    (poles,), (error,) = triple_poles(values, 1)
    assert error == pytest.approx(brute_force_error(function, poles, 3), rel=1e-3)
    starts = [(0.3, 0.0), (-0.3, 0.0), (0.0, 0.3), (0.0, -0.3)]
    searches = [
        minimize(lambda x: brute_force_error(function, [complex(*x)], 3), start).fun
        for start in starts
    ]
    assert error <= 1.01 * min(searches)
    drawn = np.linalg.norm(function - approximant(function, poles, 3))
    assert drawn / np.linalg.norm(function - function.mean()) == pytest.approx(error, rel=1e-3)


def test_simple_poles_gather_at_the_singularity():
    degrees = simple_poles(singular_part(1), 3)
    exact = SLICES.singularities(POSITIONS[:1])
    misses = [np.median(np.abs(fit.poles - exact).min(axis=2)) for fit in degrees]
    errors = [np.median(fit.errors) for fit in degrees]
    assert errors[0] > 3 * errors[1] > 9 * errors[2]
    assert misses[2] < misses[0] / 3


def test_cross_terms_move_the_poles_onto_the_singularities():
    part = with_even_error(SLICES, singular_part(2), 1e-5)
    poles, _ = triple_poles(part.values, 2)
    refitted, _ = refit(part.whitened.reshape(-1, 32), part.whiteners.reshape(-1, 32, 32), poles)
    exact = SLICES.singularities(POSITIONS).reshape(-1, 2, 1)
    before, after = (np.median(np.abs(a[:, None] - exact).min(axis=2)) for a in (poles, refitted))
    assert after < 1e-5 < 1e-3 < before


def test_clustering_survives_stray_poles_and_ignores_directions_that_are_off():
    random = np.random.default_rng(0)
    poles = SLICES.singularities(POSITIONS)
    poles[:4] = SLICES.singularities(POSITIONS + 0.02)[:4]
    stray = random.random(poles.shape) < 0.25
    poles[stray] = 0.4 * np.exp(2j * np.pi * random.random(stray.sum()))
    alike = np.broadcast_to(1e4 * np.eye(2), (*poles.shape, 2, 2))
    for used, true in ((np.arange(6) >= 4, POSITIONS), (np.arange(6) < 4, POSITIONS + 0.02)):
        found = cluster(SLICES, random.permuted(poles, axis=2), alike, used).positions
        assert found[np.argsort(-found[:, 0])] == pytest.approx(true, abs=1e-5)
