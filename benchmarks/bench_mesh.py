"""Checking a head and a dense cortex, and how the time grows with the size."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.harness import Figure, isolated, seconds
from eegviz.anatomy.template import template_head
from eegviz.geometry.checks.suite import check_surfaces
from eegviz.geometry.edges import Edges
from eegviz.geometry.remesh import remesh


def run(quick: bool) -> Iterator[Figure]:
    shells = template_head().shells
    check_surfaces(shells)
    # A fresh copy has none of the trees and normals that a surface remembers.
    head = seconds(lambda: check_surfaces([replace(shell) for shell in shells]), 3)
    count = sum(len(shell.triangles) for shell in shells)
    yield Figure(f"check a head of {count:,} triangles", head, "s", at_most=1)
    remeshing = seconds(lambda: remesh(shells[-1], 642), 3)
    yield Figure("remesh the scalp to 642 vertices", remeshing, "s")
    small, _ = isolated(_check_cortex, 50_000)
    large, memory = isolated(_check_cortex, 300_000)
    yield Figure("check a cortex of 300,000 triangles", large, "s", at_most=15)
    yield Figure("its peak memory", memory, "MB", at_most=1500)
    exponent = float(np.log(large / small) / np.log(6))
    yield Figure("exponent of time in size, from 50,000 triangles", exponent, "", at_most=1.2)


def _check_cortex(triangles: int) -> float:
    """Seconds for the template's cortex, with its edges split until it has this many triangles."""
    head = template_head()
    assert head.cortex
    cortex = head.cortex.surface
    check_surfaces([cortex])
    while (missing := (triangles - len(cortex.triangles)) // 2) > 0:
        edges = Edges(cortex)
        cortex = edges.split(edges.lengths > np.median(edges.lengths), missing)
    return seconds(lambda: check_surfaces([replace(cortex)]), 3)
