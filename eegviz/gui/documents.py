"""Opening files of every kind."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegviz.anatomy.template import template_head
from eegviz.case.case import Case
from eegviz.case.demo import demo_case
from eegviz.case.pipeline import localise
from eegviz.core.errors import Question
from eegviz.core.progress import Progress
from eegviz.formats.recordings.read import read_recording
from eegviz.gui.dialogs import ask_file
from eegviz.recording.read_options import ReadOptions

if TYPE_CHECKING:
    from eegviz.gui.workbench import Workbench


class Documents:
    def __init__(self, bench: "Workbench") -> None:
        self._bench, self._session = bench, bench.session

    def ask_open(self) -> None:
        if path := ask_file(self._bench.window, "Open a recording, case, mesh or MRI"):
            self.open_paths([path])

    def open_paths(self, paths: Sequence[Path]) -> None:
        self.open_recording(paths[0])

    def open_demo(self) -> None:
        def work(progress: Progress) -> Case:
            case = demo_case(progress.part(0, 0.5))
            return case.with_outcome(localise(case, "dipole", progress.part(0.5, 1)))

        self._bench.jobs.submit("open", "Simulating the demo", work, self._session.open_case)

    def open_recording(self, path: Path, options: ReadOptions | None = None) -> None:
        """Start a new case. One person's head is never carried over to another's recording."""
        earlier, options = self._session.case, options or ReadOptions()
        keeps_head = earlier.recording is None or not earlier.recording.path

        def work(progress: Progress) -> Case:
            head = earlier.head if keeps_head else template_head()
            case = Case(head, read_recording(path, options, progress))
            return replace(case, forward=earlier.forward) if keeps_head else case

        def refuse(error: Exception) -> None:
            if not isinstance(error, Question):
                self._bench.report(error)
                return
            self._bench.ask(
                error,
                lambda answer: self.open_recording(
                    path, replace(options, **{error.setting: answer})
                ),
            )

        self._bench.jobs.submit(
            "open", f"Reading {path.name}", work, self._session.open_case, on_error=refuse
        )

    def read_again(self, changes: Mapping[str, Any]) -> None:
        """Read the case's recording with other `ReadOptions`, as an edit."""
        recording = self._session.case.recording
        if recording is None:
            return
        options = replace(recording.options, **changes)
        self._bench.jobs.submit(
            "open",
            f"Reading {recording.name}",
            lambda progress: read_recording(Path(recording.path), options, progress),
            lambda read: self._session.edit(
                "Read again", replace(self._session.case, recording=read)
            ),
        )

    def may_close(self) -> bool:
        return True
