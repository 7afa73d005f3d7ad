"""What the window was showing, for the case file; and its layout, for the preferences."""

from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from PySide6.QtCore import QByteArray
from PySide6.QtWidgets import QSplitter

from eegviz.gui.panels.registry import STEPS
from eegviz.gui.preferences import preferences
from eegviz.inverse.registry import METHODS

if TYPE_CHECKING:
    from eegviz.gui.workbench import Workbench


def view_of(bench: "Workbench") -> dict[str, object]:
    return {
        "method": bench.session.method,
        "step": bench.steps.current,
        "camera": bench.scene.camera_state(),
        "point": bench.session.point.tolist(),
        "threshold": bench.result_view.threshold,
        "layers": {
            name: [look.visible, look.opacity] for name, look in bench.head_view.looks.items()
        },
    }


def restore_view(bench: "Workbench", view: Mapping[str, Any]) -> None:
    """A part that is missing or makes no sense stays as it is: a view is never worth a refusal."""
    nonsense = (KeyError, TypeError, ValueError)
    with suppress(*nonsense):
        if view["method"] in METHODS:
            bench.show_method(view["method"])
    with suppress(*nonsense):
        if view["step"] in STEPS:
            bench.show_step(view["step"])
    with suppress(*nonsense):
        bench.scene.restore_camera(np.array(view["camera"], float).reshape(10).tolist())
    with suppress(*nonsense):
        bench.result_view.set_threshold(float(np.clip(view["threshold"], 0, 0.99)))
    with suppress(*nonsense):
        bench.session.select_point(np.array(view["point"], float).reshape(3))
    with suppress(*nonsense):
        for name, (visible, opacity) in dict(view["layers"]).items():
            bench.head_view.set_look(name, bool(visible), float(opacity))


def reset_layout(bench: "Workbench") -> None:
    width, height = bench.window.width(), bench.window.height()
    bench.splitter.setSizes([280, width - 600, 320])
    bench.centre.setSizes([height - 270, 200])
    bench.centre.bottom.setSizes([width - 900, 300])
    bench.head_view.setSizes([width - 770, 170])
    bench.methods.setSizes([height // 2, height // 2])


def remember_layout(bench: "Workbench") -> None:
    bench.centre.show_head()
    bench.centre.show_traces()
    stored = preferences()
    stored.setValue("window", bench.window.saveGeometry())
    for name, splitter in _splitters(bench).items():
        stored.setValue(f"layout/{name}", splitter.saveState())


def restore_layout(bench: "Workbench") -> None:
    reset_layout(bench)
    stored = preferences()
    for name, splitter in _splitters(bench).items():
        state = stored.value(f"layout/{name}")
        if isinstance(state, QByteArray):
            splitter.restoreState(state)


def _splitters(bench: "Workbench") -> dict[str, QSplitter]:
    return {
        "sides": bench.splitter,
        "centre": bench.centre,
        "bottom": bench.centre.bottom,
        "head": bench.head_view,
        "methods": bench.methods,
    }
