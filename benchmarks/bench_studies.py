"""How long each paper's experiment takes, in a process of its own."""

from collections.abc import Iterator
from functools import partial

from benchmarks.harness import Figure, isolated, seconds
from eegviz.studies.study import STUDIES, run_study


def run(quick: bool) -> Iterator[Figure]:
    for name in STUDIES:
        yield Figure(f"study {name} --quick", isolated(_time, name, True)[0], "s", at_most=60)
        if not quick:
            yield Figure(f"study {name}", isolated(_time, name, False)[0] / 60, "min", at_most=20)


def _time(name: str, quick: bool) -> float:
    return seconds(partial(run_study, name, quick))
