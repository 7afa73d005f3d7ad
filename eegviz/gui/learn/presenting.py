"""Presentation mode: no side panels, large text, and the slices side by side."""

from typing import TYPE_CHECKING

from PySide6.QtWidgets import QBoxLayout, QSplitter

if TYPE_CHECKING:
    from eegviz.gui.workbench import Workbench

_TEXT_SCALE = 1.45
_SLICES_SHARE, _MAPS_SHARE = 0.42, 0.35


class Presenting:
    def __init__(self, bench: "Workbench") -> None:
        self._bench = bench
        self._usual_widths: dict[QSplitter, int] = {}

    def toggle(self) -> None:
        bench, presenting = self._bench, not self._bench.is_presenting
        shares = {bench.head_view: _SLICES_SHARE, bench.centre.bottom: _MAPS_SHARE}
        if presenting:
            self._usual_widths = {splitter: splitter.sizes()[1] for splitter in shares}
        size = _TEXT_SCALE * bench.window.font().pointSizeF()
        bench.window.setStyleSheet(f"* {{ font-size: {size:.1f}pt; }}" if presenting else "")
        bench.set_presenting(presenting)
        bench.splitter.refresh()
        slices, way = bench.slices.layout(), QBoxLayout.Direction
        assert isinstance(slices, QBoxLayout)
        slices.setDirection(way.LeftToRight if presenting else way.TopToBottom)
        for splitter, share in shares.items():
            wide = round(share * bench.window.width())
            _set_second(splitter, wide if presenting else self._usual_widths.get(splitter, wide))
        bench.notify("F5 brings the panels back." if presenting else "")


def _set_second(splitter: QSplitter, width: int) -> None:
    """Give the second part this width. The others share the rest as they did."""
    sizes = splitter.sizes()
    scale = (splitter.width() - width) / max(sum(sizes) - sizes[1], 1)
    splitter.setSizes([width if k == 1 else round(scale * size) for k, size in enumerate(sizes)])
