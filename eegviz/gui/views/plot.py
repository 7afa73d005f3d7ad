"""A pyqtgraph plot that follows the theme."""

import html

import pyqtgraph as pg
from PySide6.QtWidgets import QWidget

from eegviz.gui.theme import follow_theme, theme
from eegviz.gui.widgets import fill, set_tip


class Plot(QWidget):
    """Draw on `item`, a pyqtgraph PlotItem. Axis labels name their units."""

    def __init__(self, x_label: str, y_label: str, tip: str) -> None:
        super().__init__()
        self.canvas = pg.PlotWidget()
        self.item = self.canvas.getPlotItem()
        self.item.setMenuEnabled(False)
        self.item.hideButtons()
        self.item.setMouseEnabled(False, False)
        self.set_labels(x_label, y_label)
        self.setMinimumHeight(110)
        set_tip(self, tip)
        fill(self, self.canvas)
        follow_theme(self._restyle)

    def set_labels(self, x_label: str, y_label: str) -> None:
        for side, text in (("bottom", x_label), ("left", y_label)):
            self.item.getAxis(side).enableAutoSIPrefix(False)
            self.item.setLabel(side, html.escape(text))

    def _restyle(self) -> None:
        self.canvas.setBackground(theme().canvas)
        for side in ("bottom", "left"):
            self.item.getAxis(side).setPen(theme().border)
            self.item.getAxis(side).setTextPen(theme().muted)
