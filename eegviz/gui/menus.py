"""The menus that belong to no one panel."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from eegviz.gui.workbench import Workbench


def add_menus(bench: "Workbench") -> None:
    add = bench.actions.add
    add("File", "Open…", "Open a recording, case, mesh or MRI.", bench.documents.ask_open, "Ctrl+O")
    add("Edit", "Undo", "Take back the last edit.", bench.session.undo, "Ctrl+Z")
    add("Edit", "Redo", "Do it again.", bench.session.redo, "Ctrl+Shift+Z")
