"""Where the files that ship with the program are: beside the package in a checkout, else in it."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
_ROOT = _PACKAGE if (_PACKAGE / "resources").is_dir() else _PACKAGE.parent


def resource_path(*parts: str) -> Path:
    return _ROOT.joinpath("resources", *parts)


def manual_path(*parts: str) -> Path:
    return _ROOT.joinpath("docs", *parts)
