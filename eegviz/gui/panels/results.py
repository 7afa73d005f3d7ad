"""The chosen method's result in words and figures."""

import numpy as np
from PySide6.QtWidgets import QWidget

from eegviz.case.case import Outcome
from eegviz.core.units import MM
from eegviz.gui.session import Session
from eegviz.gui.views.result_view import ResultView
from eegviz.gui.widgets import Table, colour_icon, fill, label, row, show_text, slider
from eegviz.inverse.registry import METHODS
from eegviz.report.tables import ABSENT, SOURCE_COLUMNS, SourceRow, source_rows, truth_errors

_MOST_COLUMNS = 100


class ResultsPanel(QWidget):
    """Its table has a column for each source, since the panel is narrow."""

    def __init__(self, session: Session, view: ResultView) -> None:
        super().__init__()
        self._session, self._view = session, view
        self._rows: list[SourceRow] = []
        self._shown: tuple[object, ...] = ()
        self.heading = label(role="heading")
        self.status = label(role="warning")
        self.table = Table("The sources, strongest first. Click one to move the slices to it.")
        self.table.setSelectionBehavior(Table.SelectionBehavior.SelectColumns)
        self.table.cellClicked.connect(self._pick_source)
        self.threshold = slider(
            "Hide the map below this share of its maximum.",
            0,
            99,
            round(100 * view.threshold),
            lambda percent: view.set_threshold(percent / 100),
        )
        self._threshold_text = label(wrap=False)
        self._threshold_row = row(self._threshold_text, self.threshold)
        self.warnings = label(role="warning")
        self.findings = label(role="muted")
        parts = (self.status, self.table, self._threshold_row, self.warnings, self.findings)
        fill(self, self.heading, *parts, None)
        session.result_changed.connect(self._show)
        session.cursor_changed.connect(self._show)
        view.changed.connect(self._show)
        self._show()

    def _show(self) -> None:
        session = self._session
        outcome, index = session.outcome, session.solution_index
        if outcome and outcome.selection.phases:
            index = None
        self.threshold.setValue(round(100 * self._view.threshold))
        self._threshold_text.setText(f"Threshold {self.threshold.value()} %")
        shown = (session.method, outcome, index, session.is_current, self._view.shows_truth)
        if shown == self._shown:
            return
        self._shown = shown
        title = METHODS[session.method].title
        self.heading.setText(title if outcome else f"{title}: no result yet")
        stale = outcome is not None and not session.is_current
        show_text(
            self.status, "Out of date: the case has changed since. Run again." if stale else ""
        )
        self._rows = source_rows(outcome, index)[:_MOST_COLUMNS] if outcome else []
        self.table.setEnabled(not stale)
        self._show_sources()
        self._show_words(outcome)
        self._threshold_row.setVisible(bool(outcome and outcome.result.map and not stale))

    def _show_words(self, outcome: Outcome | None) -> None:
        findings = outcome.result.findings if outcome else ()
        show_text(self.warnings, "\n\n".join(outcome.result.warnings if outcome else ()))
        show_text(self.findings, "\n".join(f"{name}: {words}" for name, words in findings))

    def _show_sources(self) -> None:
        self.table.setVisible(bool(self._rows))
        lines = [
            line
            for line in zip(SOURCE_COLUMNS, *(each.cells for each in self._rows), strict=True)
            if line[0] != "Source" and set(line[1:]) != {ABSENT}
        ]
        truth = self._session.case.truth
        if truth and self._rows and self._view.shows_truth and self._session.is_current:
            errors = truth_errors([each.source for each in self._rows], truth)
            lines.append(("From truth (mm)", *np.char.mod("%.1f", errors / MM)))
        self.table.show_rows(
            ["", *(each.name if each.series else f"Source {each.name}" for each in self._rows)],
            lines,
        )
        for position, each in enumerate(self._rows, 1):
            if header := self.table.horizontalHeaderItem(position):
                header.setIcon(colour_icon(each.colour))
        self.table.fit_height()

    def _pick_source(self, _: int, position: int) -> None:
        if position:
            self._session.select_point(self._rows[position - 1].source.position)
