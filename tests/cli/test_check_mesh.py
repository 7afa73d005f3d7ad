import json

import numpy as np
import pytest

from eegviz.cli.main import main
from eegviz.formats.heads.shells import find_shells
from eegviz.formats.meshes.catalogue import FREESURFER, PLY
from eegviz.formats.meshes.write import write_surface
from eegviz.geometry.spheres import sphere_surface
from eegviz.geometry.surface import Surface
from tests.geometry import faults


@pytest.fixture
def check(capsys):
    def run(*words):
        status = main(["check-mesh", *map(str, words), "--json"])
        return status, json.loads(capsys.readouterr().out)

    return run


def files(folder, shells, units=("mm", "mm", "mm")):
    paths = [folder / f"{shell.name}.ply" for shell in shells]
    for shell, path, unit in zip(shells, paths, units, strict=False):
        write_surface(shell, path, PLY, unit)
    return paths


def summary(printed):
    return [(f["kind"], f["severity"], f["surface"]) for f in printed["findings"]]


def test_a_hole_is_reported_then_repaired_into_new_files(tmp_path, check):
    brain, skull, scalp = faults.lumpy_head()
    holed, rim, _ = faults.hole(skull, np.random.default_rng(0))
    paths = files(tmp_path, [brain, holed, scalp])
    originals = [path.read_bytes() for path in paths]
    status, printed = check(*paths)
    assert (status, summary(printed)) == (1, [("open", "error", "skull.ply")])
    assert printed["findings"][0]["triangles"] == rim
    assert printed["surfaces"][0] == {
        "name": "brain.ply",
        "vertices": 642,
        "triangles": 1280,
        "unit": "mm",
    }
    for folder in (tmp_path / "out", tmp_path):
        status, printed = check(*paths, "--repair", folder)
        assert (status, printed["repair"]["steps"]) == (0, ["skull.ply: filled holes"])
        assert check(*printed["repair"]["files"])[1]["findings"] == []
    assert [path.read_bytes() for path in paths] == originals


def test_what_cannot_be_repaired_keeps_the_status(tmp_path, check):
    [path] = files(tmp_path, faults.lumpy_head(162)[:1])
    status, printed = check(path, path, "--repair", tmp_path / "out")
    assert status == 1
    assert "crossing" in {found["kind"] for found in printed["repair"]["findings"]}


def test_mixed_units_are_read_rightly_reported_and_evened_out(tmp_path, check):
    paths = files(tmp_path, faults.lumpy_head(162), ("mm", "m", "mm"))
    status, printed = check(*paths, "--repair", tmp_path / "out")
    assert (status, summary(printed)) == (0, [("units", "warning", "skull.ply")])
    assert printed["repair"]["findings"] == []
    assert ("units", "error", "skull.ply") in summary(check(*paths, "--unit", "mm")[1])


def test_a_refusal_is_one_line(tmp_path, capsys):
    (tmp_path / "a.off").write_text("OFF\n1000000000 1 0\n0 0 0\n")
    assert main(["check-mesh", str(tmp_path / "a.off"), "--json"]) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert "a.off" in printed.err


def test_the_table_shows_the_unit_and_the_summary_has_pictures(tmp_path, capsys):
    flipped = faults.flipped(faults.lumpy_head(162)[0], np.random.default_rng(0))[0]
    [path] = files(tmp_path, [flipped], ["cm"])
    assert main(["check-mesh", str(path), "--summary", str(tmp_path / "qa.html")]) == 1
    assert "cm (inferred)" in capsys.readouterr().out
    page = (tmp_path / "qa.html").read_text(encoding="utf-8")
    assert "7 triangles wound against the rest" in page
    assert page.count("data:image/png") == 3


def test_real_files_have_no_error(data, check):
    head = data / "meshes" / "openmeeg-head"
    shells = [head / f"{name}.tri" for name in ("cortex", "brain", "skull", "head")]
    status, printed = check(*shells, "--electrodes", head / "eeg_channels_locations.txt")
    assert status == 0
    assert ("electrodes-off-scalp", "warning", "head.tri") in summary(printed)
    assert check(data / "sample")[1]["findings"] == []


def test_a_dipole_outside_the_brain_is_an_error(tmp_path, check):
    (tmp_path / "d.csv").write_text("x_mm,y_mm,z_mm,qx_nAm,qy_nAm,qz_nAm\n0,0,85,0,0,1\n")
    status, printed = check(
        *files(tmp_path, faults.lumpy_head(162)), "--dipoles", tmp_path / "d.csv"
    )
    assert (status, summary(printed)) == (1, [("sources-outside", "error", "brain.ply")])


def test_nested_unit_spheres_are_read_in_one_unit(tmp_path, check):
    balls = [sphere_surface(np.zeros(3), radius, 162, str(radius)) for radius in (0.87, 0.92, 1)]
    status, printed = check(*files(tmp_path, balls, "mmm"))
    assert (status, {surface["unit"] for surface in printed["surfaces"]}) == (0, {"m"})


def test_a_repair_in_a_given_unit_is_read_back_in_its_formats_own(tmp_path, check):
    brain = faults.lumpy_head(162)[0]
    write_surface(Surface(brain.vertices / 1000, brain.triangles), tmp_path / "a.surf", FREESURFER)
    status, printed = check(tmp_path / "a.surf", "--unit", "m", "--repair", tmp_path / "out")
    assert (status, printed["repair"]["findings"]) == (0, [])


def test_a_folder_of_three_repaired_files_is_a_head(tmp_path, check):
    brain, skull, scalp = faults.lumpy_head(162)
    check(*files(tmp_path, [brain, skull, scalp]), "--repair", out := tmp_path / "out")
    assert [path.stem for path in find_shells(out)] == ["brain", "skull", "scalp"]
    (out / "skull.ply").rename(out / "outer_skull.ply")
    assert find_shells(out) == []


@pytest.mark.parametrize("shift", [0.003, 0.2])
def test_a_doubled_shell_does_not_pass_for_a_cortex(tmp_path, check, shift):
    brain = faults.lumpy_head(162)[0]
    vertices = np.vstack([brain.vertices, brain.vertices + np.array([shift, 0, 0])])
    twins = Surface(vertices, np.vstack([brain.triangles, brain.triangles + 162]), "twins")
    status, printed = check(*files(tmp_path, [twins]))
    assert status == 1
    assert ("components", "error", "twins.ply") in summary(printed)
