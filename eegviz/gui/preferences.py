"""What is remembered between runs: theme, layout, recent files."""

from PySide6.QtCore import QSettings

from eegviz.core.log import home_folder


def preferences() -> QSettings:
    return QSettings(str(home_folder() / "preferences.ini"), QSettings.Format.IniFormat)
