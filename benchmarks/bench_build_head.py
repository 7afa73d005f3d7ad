"""Building a head from a 1 mm T1, and loading heads."""

import contextlib
import io
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import SHARED_DATA, Figure, isolated, seconds
from eegviz.anatomy.template import template_head
from eegviz.cli.main import main
from eegviz.formats.heads import read_head


def run(quick: bool) -> Iterator[Figure]:
    yield Figure("template head loaded", isolated(_load_template)[0], "s")
    scan = SHARED_DATA / "colin27" / "T1.nii.gz"
    if not scan.exists():
        return
    wall, peak = isolated(_build, scan)
    yield Figure("build-head on Colin27 (1 mm), from file to folder", wall, "s", at_most=120)
    yield Figure("build-head on Colin27 (1 mm), peak memory", peak, "MB", at_most=3000)
    if not quick:
        yield Figure("FreeSurfer folder loaded", isolated(_load, SHARED_DATA / "sample")[0], "s")


def _load_template() -> float:
    return seconds(template_head)


def _load(folder: Path) -> float:
    return seconds(lambda: read_head([folder]))


def _build(scan: Path) -> float:
    def build(folder: str) -> None:
        if main(["build-head", str(scan), "--out", folder, "--json"]):
            raise RuntimeError(f"build-head refused {scan}")

    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        return seconds(lambda: build(folder))
