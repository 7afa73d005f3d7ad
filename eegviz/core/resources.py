"""Where the files that ship with the program are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent


def resource_path(*parts: str) -> Path:
    """A path under resources/: beside the package in a checkout, inside it in a wheel."""
    in_checkout = (_PACKAGE.parent / "pyproject.toml").is_file()
    return (_PACKAGE.parent if in_checkout else _PACKAGE).joinpath("resources", *parts)
