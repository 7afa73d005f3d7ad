import numpy as np
import pytest
from scipy.signal import lfilter

from eegviz.recording.noise import estimate_noise, independent_samples, signal_space, whitener

LABELS = tuple(f"E{k}" for k in range(20))
SPACE = signal_space(20)
MIXING = SPACE.T @ np.diag(np.geomspace(1e-5, 1e-6, 19))


def autoregressive(memory, shape, seed=0):
    """Unit variance, and an autocorrelation of `memory` to the power of the lag."""
    white = np.random.default_rng(seed).normal(size=(shape[0], shape[1] + 200))
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], white)[:, 200:]


@pytest.mark.parametrize("memory", [0, 0.7, 0.95])
def test_independent_samples_follow_the_formula_for_autoregressive_noise(memory):
    pieces = np.split(autoregressive(memory, (20, 8000)), 8, axis=1)
    expected = 8000 * (1 - memory**2) / (1 + memory**2)
    assert independent_samples(pieces) == pytest.approx(expected, rel=0.1)


def test_plenty_of_data_give_the_true_covariance():
    noise = estimate_noise([MIXING @ autoregressive(0.5, (19, 20_000))], LABELS, SPACE, "test")
    whitened = whitener(noise.covariance, SPACE) @ MIXING
    assert np.linalg.svd(whitened, compute_uv=False) == pytest.approx(1, abs=0.08)


def test_a_short_smooth_baseline_is_shrunk_enough_to_whiten_new_noise():
    baseline = MIXING @ autoregressive(0.9, (19, 40))
    noise = estimate_noise([baseline], LABELS, SPACE, "test")
    shrunk, plain = (whitener(c, SPACE) @ MIXING for c in (noise.covariance, np.cov(baseline)))
    assert len(shrunk) == 19
    assert (shrunk**2).sum() / 19 < 3 < 10 < (plain**2).sum() / 19
    assert noise.samples < 12


def test_silence_or_a_few_samples_give_no_estimate():
    assert estimate_noise([np.zeros((20, 100))], LABELS, SPACE, "test") is None
    assert estimate_noise([MIXING @ autoregressive(0, (19, 5))], LABELS, SPACE, "test") is None


def test_the_tail_of_a_noise_free_source_is_not_taken_for_noise():
    random = np.random.default_rng(0)
    tail = np.outer(random.normal(size=16), np.geomspace(1e-9, 1e-7, 50))
    labels, space = tuple("abcdefghijklmnop"), signal_space(16)
    assert estimate_noise([tail], labels, space, "") is None
    assert estimate_noise([tail + random.normal(0, 1e-8, tail.shape)], labels, space, "")
