"""Write resources/caps/ from the montages of mne 1.13: python packaging/build_caps.py"""

from pathlib import Path

import mne

MONTAGES = {
    "10-05": "colin27_1005",
    "ideal-10-05": "spherical_1005",
    **{f"biosemi-{n}": f"biosemi{n}" for n in (16, 32, 64, 128, 160, 256)},
    **{f"easycap-m{n}": f"easycap-M{n}" for n in (1, 10, 43)},
    "egi-32": "GSN-HydroCel-32",
    "egi-64": "GSN-HydroCel-65_1.0",
    "egi-128": "GSN-HydroCel-129",
    "egi-256": "GSN-HydroCel-257",
}
OLD_NAMES = {"T3", "T4", "T5", "T6"}


def write(name: str, montage: str, folder: Path) -> None:
    """Names and positions in mm, the fiducials first."""
    found = mne.channels.make_standard_montage(montage).get_positions()
    electrodes = {k: v for k, v in found["ch_pos"].items() if k not in OLD_NAMES}
    points = {"LPA": found["lpa"], "Nasion": found["nasion"], "RPA": found["rpa"], **electrodes}
    lines = [
        "\t".join([label, *(f"{1e3 * value + 0.0:.2f}" for value in point)])
        for label, point in points.items()
    ]
    (folder / f"{name}.tsv").write_text("\n".join(["name\tx_mm\ty_mm\tz_mm", *lines, ""]))


if __name__ == "__main__":
    target = Path(__file__).resolve().parents[1] / "resources" / "caps"
    target.mkdir(exist_ok=True)
    for cap_name, montage_name in MONTAGES.items():
        write(cap_name, montage_name, target)
