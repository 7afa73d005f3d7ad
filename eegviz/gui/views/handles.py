"""Points that can be dragged, in a 3D view or on a slice."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF

from eegviz.core.arrays import Floats

PICK_RADIUS_PIXELS = 12


@dataclass(frozen=True)
class Handles:
    """`points` (p, 3); `on_drag` hears an index and its new place, `on_release` the end."""

    points: Floats
    on_drag: Callable[[int, Floats], object]
    on_release: Callable[[], object] | None = None


def nearest_on_screen(places: Floats, position: QPointF) -> int | None:
    """Which of `places` (p, 2) is under the pointer. NaN places are never picked."""
    gaps = np.nan_to_num(np.linalg.norm(places - [position.x(), position.y()], axis=1), nan=np.inf)
    return int(gaps.argmin()) if len(gaps) and gaps.min() <= PICK_RADIUS_PIXELS else None


class Dragging:
    """The handles of one view, and the one that is held."""

    def __init__(self) -> None:
        self.handles: dict[str, Handles] = {}
        self._held: tuple[str, int] | None = None

    @property
    def point(self) -> Floats | None:
        """Where the held handle is, or None if there is none."""
        if self._held is None:
            return None
        name, index = self._held
        handles = self.handles.get(name)
        return handles.points[index] if handles and index < len(handles.points) else None

    def grab(self, position: QPointF, to_screen: Callable[[Floats], Floats]) -> bool:
        for name, handles in self.handles.items():
            index = nearest_on_screen(to_screen(handles.points), position)
            if index is not None:
                self._held = (name, index)
                return True
        return False

    def move(self, point: Floats) -> None:
        if self._held and self.point is not None:
            self.handles[self._held[0]].on_drag(self._held[1], point)

    def release(self) -> bool:
        held, self._held = self._held, None
        handles = self.handles.get(held[0]) if held else None
        if handles and handles.on_release:
            handles.on_release()
        return held is not None
