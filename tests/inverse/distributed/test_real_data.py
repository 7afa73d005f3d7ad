"""The command line on the sample person. Each test prints its errors."""

import json

import numpy as np
import pytest

from eegviz.cli.main import main
from tests.inverse.distributed.rigs import NAMES


def locate(capsys, data, recording, *flags):
    person = data / "sample"
    arguments = ["--head", person, "--trans", person / "sample-trans.fif"]
    arguments += ["--noise-cov", person / "audvis-cov.fif.gz", "--json", *flags]
    assert main(["locate", str(data / recording), *map(str, arguments)]) == 0
    return json.loads(capsys.readouterr().out)["results"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "limit"),
    [
        ("sloreta", 6),
        ("eloreta", 6),
        ("loreta", 20),
        ("ibf", 30),
        ("ibf --orientation free", 20),
        ("wmn", 40),
        ("mn", 40),
    ],
)
def test_median_peak_error_on_200_dipoles(capsys, data, method, limit):
    flags = ["--each-sample", "--method", *method.split()]
    results = locate(capsys, data, "cases/one-dipole-ave.fif", *flags)
    truth = json.loads((data / "cases/one-dipole.truth.json").read_text())
    found = np.array([result["sources"][0]["position_mm"] for result in results])
    errors = np.linalg.norm(found - [case["position_mm"][0] for case in truth], axis=1)
    with capsys.disabled():
        print(f"\n{method}: median {np.median(errors):.1f} mm, 90 % {np.quantile(errors, 0.9):.1f}")
    assert np.median(errors) <= limit


@pytest.mark.slow
@pytest.mark.parametrize("method", NAMES)
def test_the_right_visual_response_peaks_in_the_left_occipital_lobe(capsys, data, method):
    flags = ["--method", method, "--condition", "Right visual", "--time", "90"]
    peak = locate(capsys, data, "sample/audvis-ave.fif.gz", *flags)[0]["sources"][0]
    parts = ("lateral occipital", "pericalcarine", "lingual", "cuneus")
    assert peak["region"] in [f"left {part}" for part in parts]
