import pytest

from eegviz.studies import phillips_ibf, sarvas_currents


def test_sarvas_currents_show_their_dipoles_as_the_paper_says():
    study = sarvas_currents.run(quick=True)

    def error(figure, current):
        start, end = f"figure {figure}:", f"{current} current"
        return next(r.measured for r in study.rows if start in r.quantity and end in r.quantity)

    # The electrodes are 27 mm apart.
    assert error(6, "normal") < 14
    assert error(11, "normal") < 5
    assert error(13, "free") < min(error(13, "normal"), error(13, "tangential"))


@pytest.mark.slow
def test_phillips_experiment():
    rows = {row.quantity: row.measured for row in phillips_ibf.run(quick=True).rows}
    for name in ("IBF10", "IBF5", "MS on the whole-brain grid"):
        assert rows[f"7.1 {name}, no prior: found within 20 mm (%)"] >= 80
    assert rows["7.1 IBF5, right strong prior: found within 4 mm (%)"] >= 80
    assert rows["7.1 IBF10, weak prior 61 to 90 mm off: LE (mm)"] <= 24
    assert min(value for quantity, value in rows.items() if "rise of" in quantity) > 0.2
