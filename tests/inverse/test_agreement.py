import numpy as np
import pytest

from eegviz.anatomy.head import sphere_head
from eegviz.anatomy.template import template_head
from eegviz.inverse.agreement import compare
from eegviz.inverse.result import Result, Solution, Source

LEFT, BESIDE, RIGHT = (-55, -50, 40), (-55, -47, 40), (55, -50, 40)


def solution(*places, time=0.1):
    return Solution(time, tuple(Source(np.array(place) / 1000) for place in places))


def compared(head=None, **solutions):
    results = {name: Result(name, tuple(found)) for name, found in solutions.items()}
    return compare(results, head or template_head())


def test_distances_regions_and_sides():
    found = compared(dipole=[solution(LEFT)], sloreta=[solution(BESIDE)], mn=[solution(RIGHT)])
    assert [pair.cells[1:] for pair in found.pairs] == [
        ("3", "yes"),
        ("110", "no, other side"),
        ("110", "no, other side"),
    ]
    assert "1 of 3" in found.summary
    assert "side of the head" in found.warnings[0]


def test_sources_are_matched_whatever_their_order_but_weak_peaks_cannot_flatter():
    swapped = compared(dipole=[solution(LEFT, RIGHT)], mn=[solution(RIGHT, BESIDE)])
    assert swapped.pairs[0].distance == pytest.approx(0.003)
    assert swapped.pairs[0].matches == ((0, 1), (1, 0))
    unequal = compared(dipole=[solution(LEFT)], mn=[solution(RIGHT, LEFT)])
    assert unequal.pairs[0].opposite_sides
    assert "different numbers" in unequal.summary


def test_times_are_matched_or_warned_of():
    moving = [solution(RIGHT, time=0.05), solution(BESIDE)]
    assert not compared(dipole=moving, mn=[solution(LEFT)]).warnings
    late = compared(dipole=[solution(LEFT)], mn=[solution(LEFT, time=0.2)])
    assert "different times" in late.warnings[0]


def test_cortical_foci_are_not_compared_as_sources():
    found = compared(dipole=[solution(LEFT)], mn=[solution(BESIDE)], cortical=[solution(RIGHT)])
    assert len(found.pairs) == 1
    assert not found.warnings


def test_without_an_atlas_or_sources():
    sphere = sphere_head([0.08, 0.085, 0.09])
    found = compared(sphere, dipole=[solution(LEFT)], mn=[solution(BESIDE)], slicing=[solution()])
    assert [pair.same_region for pair in found.pairs] == [None]
    assert "at least two" in compared().summary
