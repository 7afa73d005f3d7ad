"""A screen for the window tests. Qt's offscreen platform will not do: VTK draws nothing on it."""

import atexit
import os
import shutil
import subprocess
import sys


def start_display():
    """On Linux, point Qt at a virtual screen of this process's own."""
    if not sys.platform.startswith("linux") or os.environ.get("EEGVIZ_DISPLAY_OF") == str(
        os.getpid()
    ):
        return
    if not shutil.which("Xvfb"):
        raise RuntimeError("The window tests need Xvfb: run `python3 packaging/bootstrap.py test`.")
    heard, told = os.pipe()
    server = subprocess.Popen(
        [
            "Xvfb",
            "-displayfd",
            str(told),
            "-screen",
            "0",
            "2800x1700x24",
            "-nolisten",
            "tcp",
            "-noreset",
        ],
        pass_fds=[told],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    os.close(told)
    atexit.register(server.terminate)
    with os.fdopen(heard) as stream:
        number = stream.readline().strip()
    os.environ.update(
        DISPLAY=f":{number}", QT_QPA_PLATFORM="xcb", EEGVIZ_DISPLAY_OF=str(os.getpid())
    )
