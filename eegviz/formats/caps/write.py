"""Writing electrode positions."""

import csv
from collections.abc import Sequence
from pathlib import Path

from eegviz.core.arrays import Floats
from eegviz.core.files import replacing
from eegviz.core.units import MM


def write_positions(path: Path, labels: Sequence[str], positions: Floats) -> None:
    """Positions (n, 3) in metres as a table in mm: with commas for .csv, else with tabs."""
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as stream:
        table = csv.writer(stream, delimiter="," if path.suffix.lower() == ".csv" else "\t")
        table.writerow(["name", "x_mm", "y_mm", "z_mm"])
        for label, position in zip(labels, positions / MM, strict=True):
            table.writerow([label, *(f"{value:.3f}" for value in position)])
