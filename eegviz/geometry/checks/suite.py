"""Every check of a set of surfaces."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations

from eegviz.core.progress import QUIET, Progress
from eegviz.geometry.checks.between import check_pair, name_of
from eegviz.geometry.checks.finding import Finding, Kind, Severity
from eegviz.geometry.checks.units import check_sizes
from eegviz.geometry.checks.within import IN_HALVES, check_surface
from eegviz.geometry.surface import Surface


def check_surfaces(
    surfaces: Sequence[Surface], progress: Progress = QUIET, *, as_shells: bool = False
) -> list[Finding]:
    """The faults of surfaces listed innermost first.

    The first may be a cortex in two halves, unless `as_shells` says that each bounds a compartment.
    """
    findings = check_sizes(surfaces)
    pairs = list(combinations(range(len(surfaces)), 2))
    share = 1 / (len(surfaces) + len(pairs))
    for index, surface in enumerate(surfaces):
        progress.report(index * share, f"Checking {name_of(surfaces, index)}")
        part = progress.part(index * share, (index + 1) * share)
        findings += check_surface(surface, index, as_shells or index > 0, part)
    has_cortex = any(f.kind is Kind.COMPONENTS and f.message == IN_HALVES for f in findings)
    for done, (inner, outer) in enumerate(pairs, len(surfaces)):
        progress.report(done * share, "Comparing the surfaces")
        found = check_pair(surfaces, inner, outer, progress)
        findings += map(_of_cortex, found) if inner == 0 and has_cortex else found
    return errors_first(findings)


def _of_cortex(found: Finding) -> Finding:
    """A cortex is no boundary of the BEM, so where it crosses one only its sources suffer."""
    return replace(found, severity=Severity.WARNING) if found.kind is Kind.CROSSING else found


def errors_first(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda found: (found.severity is Severity.WARNING, found.surface))
