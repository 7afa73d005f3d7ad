"""Doing whatever the checks call for."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from eegviz.core.progress import QUIET, Progress
from eegviz.core.values import fingerprint
from eegviz.geometry.checks.between import THIN_GAP, name_of, share_inside
from eegviz.geometry.checks.finding import Finding, Kind, Severity, errors_in
from eegviz.geometry.checks.suite import check_surfaces
from eegviz.geometry.checks.units import HEAD_SIZE, size_of
from eegviz.geometry.cleaning import enclosed_volume, reoriented
from eegviz.geometry.repair import surgery
from eegviz.geometry.repair.bulges import flatten_bulges
from eegviz.geometry.repair.cleanup import drop_strays, make_manifold, merge_vertices
from eegviz.geometry.repair.gaps import obstacle_to_parting, push_apart
from eegviz.geometry.repair.holes import fill_holes
from eegviz.geometry.surface import Surface

_ROUNDS = 3
# A little over the limit, so that rounding in a file does not bring the warning back.
_GAP = 1.02 * THIN_GAP


@dataclass(frozen=True, eq=False)
class Mended:
    """`origins[k]` is the place that surface k had before. `findings` is what remains."""

    surfaces: tuple[Surface, ...]
    origins: tuple[int, ...]
    steps: tuple[str, ...]
    findings: tuple[Finding, ...]


def mend(
    surfaces: Sequence[Surface], progress: Progress = QUIET, *, as_shells: bool = False
) -> Mended:
    """Mend what `check_surfaces` finds, as far as that can be done without inventing a head."""
    current, origins, steps = list(surfaces), list(range(len(surfaces))), []
    findings = check_surfaces(current, progress.part(0, 0.1), as_shells=as_shells)
    for attempt in range(_ROUNDS):
        if not (errors_in(findings) if attempt else findings):
            break
        # Nearly all the work is in the first round, so each takes most of what is left.
        part = progress.part(1 - 0.9 * 0.2**attempt, 1 - 0.9 * 0.2 ** (attempt + 1))
        for index in range(len(current)):
            part.report(0.6 * index / len(current), f"Mending {name_of(current, index)}")
            own = [found for found in findings if found.surface == index]
            for words, repair in _repairs(own, as_shells or index > 0, part.silent()):
                part.check()
                repaired = repair(current[index])
                if fingerprint(repaired) != fingerprint(current[index]):
                    current[index] = repaired
                    steps.append(f"{name_of(current, index)}: {words}")
        if (order := nested_order(current)) != sorted(order):
            current, origins = [current[k] for k in order], [origins[k] for k in order]
            steps.append("Put the surfaces in order, innermost first")
        part.report(0.6, "Parting the surfaces")
        steps += _part(current, part.silent())
        findings = check_surfaces(current, part.part(0.8, 1), as_shells=as_shells)
    return Mended(tuple(current), tuple(origins), tuple(dict.fromkeys(steps)), tuple(findings))


def nested_order(surfaces: Sequence[Surface]) -> list[int]:
    """The order from small to large if they then lie inside one another; else the present one."""
    order = sorted(range(len(surfaces)), key=lambda index: enclosed_volume(surfaces[index]))
    pairs = pairwise(order)
    nested = all(share_inside(surfaces[inner], surfaces[outer]) >= 0.5 for inner, outer in pairs)
    return order if nested else sorted(order)


def _repairs(
    findings: Sequence[Finding], is_shell: bool, progress: Progress
) -> Iterator[tuple[str, Callable[[Surface], Surface]]]:
    """In an order in which none undoes another. One that finds nothing to do changes nothing."""
    kinds = {found.kind for found in findings}
    errors = {found.kind for found in findings if found.severity is Severity.ERROR}
    if Kind.UNITS in errors:
        yield "rescaled to the size of a head", _rescaled
    if Kind.DUPLICATE_VERTICES in kinds:
        yield "merged vertices", merge_vertices
    if Kind.NON_MANIFOLD in kinds:
        yield "cut away non-manifold junctions", make_manifold
    if Kind.DEGENERATE in kinds:
        yield "dropped degenerate triangles", lambda s: surgery.drop_degenerate(s, progress)
    if kinds & {Kind.COMPONENTS, Kind.NON_MANIFOLD, Kind.DEGENERATE}:
        yield "dropped stray pieces", lambda s: drop_strays(s, is_shell)
    if kinds & {Kind.WINDING, Kind.INVERTED}:
        yield "reoriented", reoriented
    if kinds & {Kind.OPEN, Kind.NON_MANIFOLD, Kind.DEGENERATE}:
        yield "filled holes", lambda s: fill_holes(s, progress)
    if kinds & {Kind.HANDLES, Kind.NON_MANIFOLD}:
        yield "cut handles", lambda s: surgery.cut_handles(s, progress)
    if Kind.SLIVERS in kinds:
        yield "mended slivers", lambda s: surgery.mend_slivers(s, progress)
    if kinds - {Kind.WINDING, Kind.INVERTED, Kind.THIN_GAP, Kind.CROSSING, Kind.ORDER}:
        yield "removed self-intersections", lambda s: surgery.remove_self_intersections(s, progress)


def _rescaled(surface: Surface) -> Surface:
    power = np.round(np.log10(HEAD_SIZE / max(size_of(surface.corners), 1e-30)))
    return Surface(surface.vertices * 10**power, surface.triangles, surface.name)


def _part(surfaces: list[Surface], progress: Progress) -> list[str]:
    """Part neighbours in place, and say what was done."""
    flattening, pushing = "flattened where it met", "pushed clear of"
    steps = []
    for words in (flattening, pushing):
        for outer in range(1, len(surfaces)):
            if obstacle_to_parting(surfaces, outer):
                continue
            pair = surfaces[outer - 1], surfaces[outer]
            if words == flattening:
                surfaces[outer - 1 : outer + 1] = flatten_bulges(*pair, _GAP, progress)
            else:
                surfaces[outer - 1 : outer + 1] = push_apart(pair, _GAP, progress)
            for before, own, other in ((pair[0], outer - 1, outer), (pair[1], outer, outer - 1)):
                if surfaces[own] is not before:
                    steps.append(f"{name_of(surfaces, own)}: {words} {name_of(surfaces, other)}")
    return steps
