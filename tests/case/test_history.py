from dataclasses import replace

from eegviz.case.case import Notes
from eegviz.case.history import History
from eegviz.case.storage import open_case


def test_undo_keeps_a_later_result_only_where_it_still_holds(saved):
    case, _ = open_case(saved)
    history = History(replace(case, results={}, electrodes=replace(case.electrodes, bad=("Cz",))))
    history.edit("Use Cz", replace(case, results={}))
    history.edit("Type", replace(history.case, notes=Notes("A")))
    history.case = history.case.with_outcome(case.results["dipole"])
    history.undo()
    assert (history.case.notes.patient, list(history.case.current_results())) == ("", ["dipole"])
    history.undo()
    assert (history.case.results, history.undo_label, history.redo_label) == ({}, None, "Use Cz")
