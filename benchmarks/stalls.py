"""How long the GUI thread is kept from its events, not counting OpenGL's drawing.

That is VTK's rendering, and Qt's composing of the window from it.
"""

import time
from collections.abc import Callable

from PySide6.QtCore import QEventLoop, Qt, QTimer

from eegviz.gui.views.viewport import Viewport
from eegviz.gui.workbench import Workbench


class Stalls:
    def __init__(self, bench: Workbench) -> None:
        self._bench = bench
        self._drawing = 0.0
        paint = bench.scene.plotter.__class__.paintGL

        def timed_paint(plotter: Viewport) -> None:
            start = time.perf_counter()
            paint(plotter)
            self._drawing += time.perf_counter() - start

        bench.scene.plotter.__class__.paintGL = timed_paint
        self._composing = 0.0
        bench.scene.plotter.aboutToCompose.connect(self._start_composing)
        bench.scene.plotter.frameSwapped.connect(self._stop_composing)

    def _start_composing(self) -> None:
        self._composing = time.perf_counter()

    def _stop_composing(self) -> None:
        self._drawing += time.perf_counter() - self._composing

    def settle(self) -> None:
        self.longest_during(lambda: None)

    def longest_during(self, start_job: Callable[[], object]) -> float:
        """The longest gap between turns of the event loop, until a little after the job ends."""
        loop, gaps = QEventLoop(), []
        last = idle_since = time.perf_counter()

        def tick() -> None:
            nonlocal last, idle_since
            now = time.perf_counter()
            gaps.append(now - last - self._drawing)
            last, self._drawing = now, 0.0
            if self._bench.jobs.busy:
                idle_since = now
            elif now - idle_since > 0.3:
                loop.quit()

        timer = QTimer(interval=1, timerType=Qt.TimerType.PreciseTimer)
        timer.timeout.connect(tick)
        timer.start()
        self._drawing = 0.0
        start_job()
        loop.exec()
        timer.stop()
        return max(gaps)
