import json
import os
import subprocess
import sys

import numpy as np
import pytest

import eegviz
from eegviz.cli.main import main
from eegviz.geometry.spheres import spiral_points
from tests.cases import COARSE, LEFT_MM, MOMENT_NAM

HEADER = "x_mm,y_mm,z_mm,qx_nAm,qy_nAm,qz_nAm\n"


def test_the_real_visual_response_lies_where_mne_python_puts_it(data):
    sample = data / "sample"
    printed = eegviz.run(
        "locate",
        sample / "audvis-ave.fif.gz",
        condition="Right visual",
        time=90,
        head=sample,
        trans=sample / "sample-trans.fif",
        noise_cov=sample / "audvis-cov.fif.gz",
        method="dipole",
        exact_model=True,
    )
    (source,) = printed["results"][0]["sources"]
    assert np.linalg.norm(np.array(source["position_mm"]) - [-29.0, -71.2, -6.2]) < 5
    assert np.linalg.norm(source["moment_nAm"]) == pytest.approx(79, rel=0.1)
    assert source["region"].startswith("left")
    assert "occipital" in source["region"]


def test_locate_prints_one_object_with_no_display_and_no_qt(average):
    script = (
        "import sys; from eegviz.cli.main import main; main(); assert 'PySide6' not in sys.modules"
    )
    environment = {key: text for key, text in os.environ.items() if key != "DISPLAY"}
    words = ["locate", str(average), "--method", "dipole", "--vertices", "642", "--json"]
    done = subprocess.run(
        [sys.executable, "-c", script, *words], capture_output=True, env=environment
    )
    assert (done.returncode, done.stderr) == (0, b"")
    (result,) = json.loads(done.stdout)["results"]
    assert result["time_ms"] == pytest.approx(20)
    assert result["gof_percent"] > 99
    np.testing.assert_allclose(result["sources"][0]["position_mm"], LEFT_MM, atol=3)
    np.testing.assert_allclose(result["sources"][0]["moment_nAm"], MOMENT_NAM, atol=8)


def test_a_window_includes_both_ends(average):
    printed = eegviz.run(
        "locate", average, window=(12, 24), each_sample=True, exact_model=True, **COARSE
    )
    assert [round(each["time_ms"]) for each in printed["results"]] == [12, 16, 20, 24]


def test_a_flag_of_another_method_is_not_ignored_silently(average):
    warnings = eegviz.run("locate", average, spacing_mm=5, exact_model=True, **COARSE)["warnings"]
    assert "--spacing-mm has no effect on --method dipole." in warnings


@pytest.fixture
def cap(tmp_path):
    positions = 90 * spiral_points(20, 0)
    rows = "".join(f"S{k}\t{x}\t{y}\t{z}\n" for k, (x, y, z) in enumerate(positions))
    (tmp_path / "cap.tsv").write_text("name\tx\ty\tz\n" + rows)
    return tmp_path / "cap.tsv", positions


def test_forward_gives_the_textbook_potential_in_microvolts(cap, tmp_path):
    (tmp_path / "d.csv").write_text(HEADER + "0,0,0,10,0,0\n0,0,0,0,0,20\n")
    printed = eegviz.run(
        "forward",
        head="sphere:90",
        conductivity=0.33,
        electrodes=cap[0],
        dipoles=tmp_path / "d.csv",
    )
    moments = np.array([[10e-9, 0, 0], [0, 0, 20e-9]])
    expected = 3 * moments @ (cap[1] / 90).T / (4 * np.pi * 0.33 * 0.09**2) * 1e6
    assert printed["channels"][:2] == ["S0", "S1"]
    np.testing.assert_allclose(
        printed["potentials_uV"], expected - expected.mean(axis=1, keepdims=True), atol=1e-6
    )


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (HEADER + "0,0,85,1,0,0\n", "Dipole 1 .* outside the brain"),
        (HEADER + "0,0,5,1,0\n", "line 2"),
        (HEADER + "0,0,five,1,0,0\n", "'five' is not a number"),
        (HEADER + "#DIV/0!,0,5,1,0,0\n0,0,5,1,0,0\n", "line 2"),
        (HEADER, "no dipole"),
        ("x,y,z\n1,2,3\n", "Give the header x_mm"),
    ],
)
def test_forward_refuses_a_faulty_table(cap, tmp_path, table, words):
    (tmp_path / "d.csv").write_text(table)
    with pytest.raises(eegviz.InputError, match=words):
        eegviz.run("forward", head="sphere:78,83,90", electrodes=cap[0], dipoles=tmp_path / "d.csv")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--time", "900"], "no sample at 900 ms"),
        (["--time", "soon"], "--time takes a number"),
        (["--time", "0", "--window", "0", "8"], "either --time or --window"),
        (["--window", "8", "0"], "ends before it starts"),
        (["--head", "nowhere"], "nowhere"),
        (["--head", "sphere:0.078,0.083,0.09"], "in mm"),
        (["--head", "sphere:90,80,85"], "rise outward"),
        (["--conductivity", "0.3", "0.01"], "conductivities"),
        (["--method", "guess"], "invalid choice"),
        (["--save", "case.txt"], "must end in .eegviz"),
    ],
)
def test_a_refusal_is_one_message_and_status_two(average, flags, words, capsys):
    assert main(["locate", str(average), *flags, "--json"]) == 2
    out, error = capsys.readouterr()
    assert (out, error.count("\n")) == ("", 1)
    assert words in error


def test_an_unforeseen_error_is_logged_without_its_text(average, monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("EEGVIZ_HOME", str(tmp_path))
    monkeypatch.setattr("eegviz.cli.locate.localise", lambda *_: {}["Quen" + "nell"])
    assert main(["locate", str(average)]) == 3
    assert "errors.log" in capsys.readouterr().err
    assert "KeyError" in (tmp_path / "errors.log").read_text()
    assert "Quennell" not in (tmp_path / "errors.log").read_text()


def test_python_options_are_checked():
    with pytest.raises(eegviz.InputError, match="no option colour"):
        eegviz.run("study", "benar", colour="red")
    with pytest.raises(eegviz.InputError, match="no command 'find'"):
        eegviz.run("find")
