"""The review of a head built from a simulated T1."""

import tempfile
from pathlib import Path

from eegviz.formats.volumes import write_volume
from tests.anatomy.phantom import Phantom
from tests.gui.driver import Driver


def shoot(user: Driver, folder: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "Simulated T1.nii")
        write_volume(Phantom(voxel_mm=1.5).scan(), path)
        user.open(path)
    user.screenshot(folder / "head-review.png")
