"""Writing electrode positions."""

from collections.abc import Sequence
from pathlib import Path

from eegviz.core.arrays import Floats
from eegviz.core.units import MM
from eegviz.formats.spreadsheet import write_table


def write_positions(path: Path, labels: Sequence[str], positions: Floats) -> None:
    """Positions (n, 3) in metres, as a table in mm that `load_cap` reads back."""
    pairs = zip(labels, (positions / MM).round(3).tolist(), strict=True)
    write_table(
        path, [["name", "x_mm", "y_mm", "z_mm"], *([name, *point] for name, point in pairs)]
    )
