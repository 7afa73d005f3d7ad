"""How far a repair moved a surface."""

import numpy as np

from eegviz.core.arrays import Bools, Floats
from eegviz.core.kernels import run_chunks
from eegviz.core.progress import QUIET, Progress
from eegviz.core.values import fingerprint
from eegviz.geometry.queries import box_tree, nearest
from eegviz.geometry.repair.cleanup import drop_strays
from eegviz.geometry.surface import Surface
from eegviz.geometry.topology import Topology


def displacements(before: Surface, after: Surface, progress: Progress = QUIET) -> Floats:
    """(n,) metres from each vertex of `after` to the surface as it was; zero over a hole."""
    distances, on_rim = np.zeros(len(after.vertices)), _rim_vertices(before)
    box_tree(before, progress.silent())  # built once, before the threads ask for it

    def work(start: int, stop: int) -> None:
        found = nearest(before, after.vertices[start:stop])
        over_hole = (on_rim[before.triangles[found.triangles]] | (found.weights < 1e-9)).all(axis=1)
        distances[start:stop] = np.where(over_hole, 0, found.distances)

    run_chunks(work, len(distances), 4096, progress)
    return np.where(after.vertex_areas > 0, distances, 0.0)


def largest_displacement(before: Surface, after: Surface, progress: Progress = QUIET) -> float:
    """The farthest, in metres, that a vertex of either lies from the other.

    What fills a hole, and a scrap that was dropped, have not moved and do not count.
    """
    if fingerprint(before) == fingerprint(after):
        return 0.0
    gained = displacements(before, after, progress.part(0, 0.5))
    lost = displacements(after, drop_strays(before, is_shell=False), progress.part(0.5, 1))
    return float(max(gained.max(), lost.max()))


def _rim_vertices(surface: Surface) -> Bools:
    topology, on_rim = Topology(surface.triangles), np.zeros(len(surface.vertices), bool)
    on_rim[topology.tails[topology.border]] = True
    return on_rim
