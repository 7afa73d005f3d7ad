"""Timing and memory figures, each beside its peer and its target."""

import resource
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@dataclass(frozen=True)
class Figure:
    """`at_most` bounds our own value; `times_faster` is the least ratio of the peer's to ours."""

    quantity: str
    ours: float
    unit: str
    at_most: float | None = None
    peer: float | None = None
    times_faster: float | None = None

    def __str__(self) -> str:
        line = f"{self.quantity:<62}{self.ours:>10.3g} {self.unit:<3}"
        if self.peer is not None:
            line += f"  peer {self.peer:.3g} {self.unit}, ratio {self.peer / self.ours:.1f}"
        if self.peer is not None and self.times_faster is not None:
            met = self.peer / self.ours >= self.times_faster
            line += f"  target {self.times_faster:.3g}: {'met' if met else 'MISSED'}"
        if self.at_most is not None:
            met = self.ours <= self.at_most
            line += f"  target {self.at_most:g} {self.unit}: {'met' if met else 'MISSED'}"
        return line


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median wall time of `work`. Warm it up first if compiling should not count."""
    spans = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        spans.append(time.perf_counter() - start)
    return statistics.median(spans)


def isolated(function: Callable[..., float], *arguments: object) -> tuple[float, float]:
    """Run a module-level function in a new process: what it returns, and the peak memory in MB."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(_with_peak_memory, function, *arguments).result()


def _with_peak_memory(function: Callable[..., float], *arguments: object) -> tuple[float, float]:
    returned = function(*arguments)
    status = Path("/proc/self/status")
    if status.exists():
        # Unlike ru_maxrss, this does not start from the parent's size.
        line = next(line for line in status.read_text().splitlines() if line.startswith("VmHWM"))
        return returned, int(line.split()[1]) * 1024 / 1e6
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return returned, peak * (1 if sys.platform == "darwin" else 1024) / 1e6
