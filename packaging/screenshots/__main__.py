"""Take the manual's pictures anew: `.venv/bin/python packaging/screenshots [NAME ...]`.

Each module here has `shoot(user, folder)`, and gets a fresh window.
"""

import gc
import os
import runpy
import sys
import tempfile
from pathlib import Path

from PIL import Image
from PySide6.QtWidgets import QApplication

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
IMAGES = ROOT / "docs" / "images"


def main(names: list[str]) -> None:
    sys.path[0] = str(ROOT)
    from tests.display import start_display

    start_display()
    application = QApplication([])
    from tests.gui.driver import Driver

    IMAGES.mkdir(exist_ok=True)
    gc.disable()
    for name in names or sorted(path.stem for path in HERE.glob("[!_]*.py")):
        print(name, flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            os.environ["EEGVIZ_HOME"] = str(Path(scratch, "home"))
            user = Driver()
            with user.answering("Discard"):
                runpy.run_path(str(HERE / f"{name}.py"))["shoot"](user, Path(scratch))
            user.close()
            for path in Path(scratch).glob("*.png"):
                Image.open(path).convert("RGB").save(IMAGES / path.name, optimize=True)
        gc.collect()
    application.quit()


main(sys.argv[1:])
