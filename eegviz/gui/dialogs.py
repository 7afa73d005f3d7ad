"""Asking for files. Each returns None, or nothing, when the user cancels."""

from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from eegviz.gui.preferences import preferences

ANY_FILE = "All files (*)"


def ask_file(parent: QWidget, title: str, kinds: str = ANY_FILE) -> Path | None:
    return _remember(QFileDialog.getOpenFileName(parent, title, _last_folder(), kinds)[0])


def ask_files(parent: QWidget, title: str, kinds: str = ANY_FILE) -> list[Path]:
    names = QFileDialog.getOpenFileNames(parent, title, _last_folder(), kinds)[0]
    return [path for path in map(_remember, names) if path]


def ask_folder(parent: QWidget, title: str) -> Path | None:
    return _remember(QFileDialog.getExistingDirectory(parent, title, _last_folder()))


def ask_new_file(parent: QWidget, title: str, suggestion: str, kinds: str) -> Path | None:
    """A name typed without a suffix gets the suggestion's."""
    start = str(Path(_last_folder(), suggestion))
    path = _remember(QFileDialog.getSaveFileName(parent, title, start, kinds)[0])
    return path.with_suffix(Path(suggestion).suffix) if path and not path.suffix else path


def _last_folder() -> str:
    return str(preferences().value("folder", ""))


def _remember(name: str) -> Path | None:
    if not name:
        return None
    preferences().setValue("folder", str(Path(name).parent))
    return Path(name)
