import numpy as np
import pytest

from eegviz.inverse.distributed.regularisation import Tradeoff

RANK = 30


def simulate(strength, decay=4.0, samples=40):
    """A lead field with a mean eigenvalue of 1, and data for which `strength` is the right λ."""
    random = np.random.default_rng(3)
    spectrum = np.logspace(0, -decay, RANK)
    spectrum /= spectrum.mean()
    lead = np.sqrt(spectrum)[:, None] * np.linalg.qr(random.normal(size=(80, RANK)))[0].T
    data = lead @ random.normal(size=(80, samples)) / strength + random.normal(size=(RANK, samples))
    return spectrum, lead, data, (data**2).mean(axis=1, keepdims=True)


def thesis_reml(lead, data):
    """Phillips's 5.41, 5.44 and 5.46."""
    first = second = 1.0
    for _ in range(500):
        precision = lead.T @ lead / first + np.eye(80) / second
        currents = np.linalg.solve(precision, lead.T @ data / first)
        used = np.trace(np.linalg.solve(precision, lead.T @ lead / first))
        first = ((data - lead @ currents) ** 2).mean(axis=1).sum() / (RANK - used)
        second = (currents**2).mean(axis=1).sum() / used
    return np.sqrt(first / second)


@pytest.mark.parametrize("strength", [0.03, 0.1, 0.5])
def test_reml_reaches_the_fixed_point_of_the_thesis(strength):
    spectrum, lead, data, power = simulate(strength)
    chosen = Tradeoff(spectrum, power, noise_known=False).choose("reml")[0]
    assert chosen == pytest.approx(thesis_reml(lead, data), rel=0.07)
    assert chosen == pytest.approx(strength, rel=0.25)


def test_reml_never_takes_a_clear_signal_for_noise():
    spectrum = simulate(1.0)[0]
    rough = np.full((RANK, 1), 6.0)
    assert Tradeoff(spectrum, rough, noise_known=True).choose("reml")[0] < 1
    assert Tradeoff(spectrum, rough / 6, noise_known=True).choose("reml")[0] > 3


@pytest.mark.parametrize("truncate", [False, True])
def test_the_discrepancy_principle_stops_at_the_noise(truncate):
    spectrum, _, _, power = simulate(0.1)
    tradeoff = Tradeoff(spectrum, power, noise_known=True, truncate=truncate)
    step = np.searchsorted(tradeoff.ladder, tradeoff.choose("discrepancy")[0])
    assert tradeoff.residuals[step, 0] <= RANK < tradeoff.residuals[step + 1, 0]


def test_the_curve_holds_the_norms_of_real_solutions():
    spectrum, lead, data, _ = simulate(0.1, samples=1)
    tradeoff = Tradeoff(spectrum, data**2, noise_known=True)
    for step in (30, 60):
        ridge = tradeoff.ladder[step] ** 2 * np.eye(80)
        currents = np.linalg.solve(lead.T @ lead + ridge, lead.T @ data)
        assert tradeoff.norms[step, 0] == pytest.approx((currents**2).sum())
        assert tradeoff.residuals[step, 0] == pytest.approx(((lead @ currents - data) ** 2).sum())


@pytest.mark.parametrize("truncate", [False, True])
def test_the_corner_of_an_ill_posed_problem_is_near_the_right_strength(truncate):
    spectrum, _, _, power = simulate(0.01, decay=10)
    tradeoff = Tradeoff(spectrum, power, noise_known=False, truncate=truncate)
    assert tradeoff.has_corner[0]
    assert 0.003 < tradeoff.choose("l-curve")[0] < 0.03


def test_without_a_corner_reml_stands_in():
    spectrum, _, _, power = simulate(0.01, decay=2)
    tradeoff = Tradeoff(spectrum, power, noise_known=True)
    assert not tradeoff.has_corner[0]
    assert tradeoff.choose("l-curve") == tradeoff.choose("reml")
