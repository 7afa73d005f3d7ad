"""Keeps a simulation's truth in the frame of whichever head the case assumes."""

from dataclasses import replace

from PySide6.QtCore import QObject

from eegviz.case.simulation.heads import is_misplaced, shown_in, with_truth_of
from eegviz.case.simulation.scene import Simulation
from eegviz.case.simulation.simulator import scene_of
from eegviz.gui.session import Session

_LANE = "truth"


class TruthKeeper(QObject):
    """What it changes follows from an edit of the head, so it is no step of undo."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        session.case_changed.connect(self._check)

    def _check(self) -> None:
        session, case = self._session, self._session.case
        scene = scene_of(case)
        if scene is None or not is_misplaced(case, scene):
            return
        if case.truth:
            # Until it is placed again, no truth is better than one in another head's frame.
            session.history.case = replace(case, truth=())
            session.case_changed.emit()
            return
        session.jobs.submit(
            _LANE,
            "Placing the truth in this head",
            lambda progress: shown_in(scene, case.head, progress),
            lambda shown: self._accept(scene, shown),
        )

    def _accept(self, earlier: Simulation, shown: Simulation) -> None:
        session = self._session
        if session.case.simulation is earlier and not is_misplaced(session.case, shown):
            session.history.case = with_truth_of(session.case, shown)
            session.case_changed.emit()
            session.result_changed.emit()
