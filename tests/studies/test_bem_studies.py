import pytest

from eegviz.studies.study import run_study

pytestmark = pytest.mark.slow


def test_cortical_mapping_matches_clerc_and_kybics_tables():
    rows = run_study("clerc-kybic", quick=True).rows
    assert len(rows) == 90
    for row in rows:
        if row.quantity.endswith("relative error"):
            assert row.measured <= row.published + 0.05, row
        else:
            assert row.measured >= row.published - 0.03, row


def test_the_theses_conclusions_hold():
    rows = run_study("phillips-bem", quick=True).rows
    measured = {row.quantity: row.measured for row in rows}

    def rdm(model, eccentricity):
        return measured[f"{model}: mean RDM at eccentricity {eccentricity}"]

    for kind in ("CoG", "CPV", "LPV"):
        assert rdm(f"{kind} 1200", 0.5) < rdm(f"{kind} 600", 0.5) < rdm(f"{kind} 600", 0.9)
    assert rdm("CPV 600", 0.5) > rdm("LPV 600", 0.5)
    assert rdm("LPV 600, refined", 0.9) < rdm("LPV 600", 0.9) < rdm("CoG 600", 0.9)
    for row in rows[:3]:
        assert row.measured == pytest.approx(row.published, rel=0.03)
