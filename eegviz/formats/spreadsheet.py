"""Writing tables whose text stays text in a spreadsheet."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

from eegviz.core.files import replacing

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_table(path: Path, rows: Iterable[Sequence[str | float | None]]) -> None:
    """With tabs for .tsv, else commas. The byte-order mark tells Excel that it is UTF-8."""
    rows = [[_cell(item) for item in row] for row in rows]
    encoding = "utf-8" if all(cell.isascii() for row in rows for cell in row) else "utf-8-sig"
    separator = "\t" if path.suffix.lower() == ".tsv" else ","
    with replacing(path) as draft, draft.open("w", encoding=encoding, newline="") as stream:
        csv.writer(stream, delimiter=separator).writerows(rows)


def _cell(item: str | float | None) -> str:
    if isinstance(item, str):
        return f"'{item}" if item.startswith(_FORMULA_STARTS) else item
    return "" if item is None else f"{item:.9g}"
