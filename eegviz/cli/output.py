"""What a command prints."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Output:
    """`data` is printed with --json (it may hold numpy arrays; NaN becomes null), else `text`."""

    data: dict[str, object]
    text: str
    status: int = 0


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Aligned columns for a person. None is shown as a dash."""
    cells = [list(header), *([_cell(item) for item in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def warning_lines(warnings: Sequence[str]) -> str:
    return "".join(f"\nWarning: {warning}" for warning in warnings)


def _cell(item: object) -> str:
    if item is None:
        return "-"
    return f"{item:.4g}" if isinstance(item, float) else str(item)
