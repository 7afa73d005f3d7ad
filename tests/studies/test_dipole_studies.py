import pytest

from eegviz.studies.study import run_study


def measured(name):
    return {row.quantity: row.measured for row in run_study(name, quick=True).rows}


def test_benar():
    rows = measured("benar")
    assert rows["F threshold for 2 dipoles"] == pytest.approx(4.09, abs=0.02)
    assert rows["F threshold for 3 dipoles"] == pytest.approx(4.11, abs=0.02)
    assert rows["peaks of map 1 for 2 dipoles"] == 2
    assert rows["worse peak's distance from its dipole, for 2 dipoles (mm)"] == 0
    assert rows["dipoles that the F-test supports"] == 2


@pytest.mark.slow
def test_sarvas():
    rows = measured("sarvas")
    assert rows["most dipoles found of up to 10, from starts within 1 cm, no noise"] == 10
    assert rows["most dipoles found of up to 6, with no starts, no noise"] >= 3
