import numpy as np
import pytest

from eegviz.recording.phases import find_phases, snap_to_peak

TIMES = np.arange(-300, 500) / 1000
PATTERN = np.array([1.0, -1.0])


def bump(centre, width):
    return np.exp(-0.5 * ((TIMES - centre) / width) ** 2)


def phases_ms(wave, noise=0.0):
    return TIMES[list(find_phases(np.outer(PATTERN, wave), TIMES, noise))] * 1000


def test_the_phases_of_a_gaussian_are_where_its_formula_puts_them():
    onset, half = -20 * np.sqrt(-2 * np.log([0.15, 0.5]))
    assert phases_ms(bump(0.1, 0.02)) == pytest.approx([100 + onset, 100 + half, 100], abs=1)


def test_the_onset_waits_until_the_signal_leaves_the_noise():
    assert phases_ms(bump(0, 0.02), 0.15)[0] == pytest.approx(
        -20 * np.sqrt(-2 * np.log(0.3)), abs=1
    )


def test_a_marked_spike_is_preferred_to_its_larger_slow_wave():
    assert phases_ms(bump(0, 0.012) + 1.3 * bump(0.2, 0.05))[2] == 0


def test_the_onset_does_not_run_back_into_an_earlier_wave():
    onset, half, peak = phases_ms(0.7 * bump(0.1, 0.02) + bump(0.18, 0.02))
    assert 130 < onset < 145 < half < peak == 180


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("miss", [-25, 0, 30])
def test_a_click_snaps_to_the_peak_of_either_sign(sign, miss):
    assert snap_to_peak(
        5 + sign * (bump(0, 0.012) - 0.5 * bump(0.045, 0.02))[None], 300 + miss, 1000
    ) in (299, 300)


def test_a_click_on_a_flat_trace_stays():
    assert snap_to_peak(np.zeros((2, 100)), 50, 1000) == 50
