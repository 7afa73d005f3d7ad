"""From a singular part to candidate sources: one set for each number of triple poles."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from eegviz.core.arrays import Bools, Complexes, Floats
from eegviz.core.progress import QUIET, Progress
from eegviz.core.values import value
from eegviz.inverse.slicing.clustering import Clusters, cluster
from eegviz.inverse.slicing.cross_terms import refit
from eegviz.inverse.slicing.rational import add_pole, negative_frequencies
from eegviz.inverse.slicing.singular import SingularPart

Watcher = Callable[[int, Complexes], None]
"""Called with a direction's index and its singularities (P, m) as soon as they are known."""


@value("approximants")
class Approximants:
    """The `poles` (D, P, m) in each unit disc, and the relative L² `errors` (D, P) they leave."""

    poles: Complexes
    errors: Floats


@dataclass(frozen=True)
class Candidate:
    """The approximants with m triple poles, and the m sources that they point to."""

    approximants: Approximants
    clusters: Clusters


def search(
    part: SingularPart,
    most: int,
    used: Bools,
    progress: Progress = QUIET,
    watcher: Watcher | None = None,
) -> list[Candidate]:
    """Candidates of 1 to `most` sources, clustered over the directions `used` (D,)."""
    coefficients = negative_frequencies(part.values)
    shape = part.slices.shape
    poles = np.empty((*shape, 0), complex)
    candidates = []
    for size in range(1, most + 1):
        rows = []
        for direction in range(shape[0]):
            grown, errors = add_pole(coefficients[direction], poles[direction], 3)
            refitted, precisions = refit(part.whitened[direction], part.whiteners[direction], grown)
            rows.append((grown, errors, refitted, precisions))
            if watcher:
                watcher(direction, refitted)
            done = (size - 1 + (direction + 1) / shape[0]) / most
            progress.report(done, f"Direction {direction + 1}, m = {size}")
        poles, errors, refitted, precisions = (
            np.stack(column) for column in zip(*rows, strict=True)
        )
        clusters = cluster(part.slices, refitted, precisions, used)
        if size > 1:
            clusters = _second_look(part, clusters, used, progress)
        candidates.append(Candidate(Approximants(poles, errors), clusters))
    return candidates


def _second_look(part: SingularPart, first: Clusters, used: Bools, progress: Progress) -> Clusters:
    """Refit each circle from where the others put its singularities, to leave false minima."""
    rows = []
    for direction, starts in enumerate(part.slices.singularities(first.positions)):
        progress.check()
        rows.append(refit(part.whitened[direction], part.whiteners[direction], starts))
    refitted, precisions = (np.stack(column) for column in zip(*rows, strict=True))
    return cluster(part.slices, refitted, precisions, used)


def simple_poles(
    values: Floats, highest: int, progress: Progress = QUIET
) -> tuple[Approximants, ...]:
    """The best approximants to the squares of `values` (D, P, n), of degree 1 to `highest`."""
    shape = values.shape[:2]
    coefficients = negative_frequencies(values).reshape(shape[0] * shape[1], -1)
    poles = np.empty((len(coefficients), 0), complex)
    degrees = []
    for degree in range(1, highest + 1):
        progress.report((degree - 1) / highest, f"Simple poles of degree {degree}")
        poles, errors = add_pole(coefficients, poles, 1)
        degrees.append(Approximants(poles.reshape(*shape, degree), errors.reshape(shape)))
    return tuple(degrees)
