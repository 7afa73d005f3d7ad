"""From real continuous files to a source, through the command line."""

import json

import numpy as np
import pytest

from eegviz.cli.main import main


@pytest.fixture
def locate(capsys):
    def run(path, options):
        status = main(["locate", str(path), *options.split(), "--method", "dipole", "--json"])
        printed = capsys.readouterr()
        assert status == 0, printed.err
        return json.loads(printed.out)

    return run


def test_the_unmarked_spikes_are_found_and_localised(data, locate):
    truth = json.loads((data / "cases/spikes.truth.json").read_text())
    output = locate(data / "cases/spikes.edf", "--event spike --find-similar --band 1 40 --time 0")
    near = np.abs(np.subtract.outer(output["events_s"], truth["peaks_s"])) < 0.02
    found, false = near.any(axis=0).sum(), (~near.any(axis=1)).sum()
    source = output["results"][0]["sources"][0]
    error = np.linalg.norm(np.subtract(source["mni_mm"], truth["mni_mm"]))
    print(f"{found} found, {false} false, {error:.1f} mm off, {source['region']}")
    assert found >= 28
    assert false <= 2
    assert error < 15
    assert source["region"] in ("right precentral", "right postcentral")


def test_the_eeglab_response_is_averaged_by_its_trigger(data, locate):
    options = "--event square --band 1 30 --epoch -200 600 --baseline -200 0 --max-amplitude 150"
    output = locate(data / "eeglab/eeglab_data.set", options)
    result = output["results"][0]
    assert 40 < len(output["events_s"]) < 80
    assert 250 < result["time_ms"] < 450
    assert result["gof_percent"] > 85


def test_a_hospital_export_is_averaged_around_own_marks(data, locate):
    options = "--marks x@8,x@14,x@20,x@28.8 --event x --band 1 40 --notch 50 --time 0"
    output = locate(data / "recordings/MB0400FU.EDF", options)
    assert output["events_s"] == [8, 14, 20]
    assert any("too near the start or end" in warning for warning in output["warnings"])
    assert any("chance alone" in warning for warning in output["warnings"])
    assert len(output["results"][0]["sources"]) == 1
