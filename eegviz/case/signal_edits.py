"""What a click in the review or the gallery does to a case."""

from dataclasses import replace
from typing import Any

from eegviz.case.case import Case
from eegviz.case.events import SAME_EVENT_S, Event
from eegviz.case.selection import Selection
from eegviz.core.units import MS
from eegviz.recording.events import parse_mark, write_mark


def with_signal(case: Case, **changes: Any) -> Case:
    return replace(case, signal=replace(case.signal, **changes))


def with_condition(case: Case, name: str) -> Case:
    """The cursor stays, so that conditions can be compared; the phases are found anew."""
    selection = replace(case.selection, phase_times=None)
    return replace(with_signal(case, condition=name), selection=selection)


def averaging(case: Case, event: str, find_similar: bool) -> Case:
    """Average this event. The user's own marks are aligned, as a trigger's must never be."""
    if event == case.signal.event:
        return with_signal(case, find_similar=find_similar)
    own = any(parse_mark(written).name == event for written in case.signal.marks)
    changed = with_signal(case, event=event, find_similar=find_similar, similarity=None, align=own)
    if case.signal.event is None:
        # Without an event, the baseline counted from the start of the recording.
        changed = with_signal(changed, baseline=None)
    return replace(changed, selection=Selection())


def not_averaging(case: Case, time: float) -> Case:
    """Back to the continuous data, with the cursor at `time` seconds."""
    changed = with_signal(case, event=None, find_similar=False, baseline=None)
    return replace(changed, selection=Selection(time=time / MS))


def with_mark(case: Case, name: str, time: float) -> Case:
    """A new mark takes the place of the user's mark or verdict at the same event."""
    setup = case.signal
    marks = (*_apart_from(setup.marks, name, time), write_mark(name, time))
    return with_signal(case, marks=marks, rejected=_apart_from(setup.rejected, name, time))


def without_mark(case: Case, name: str, time: float) -> Case:
    setup = case.signal
    marks = _apart_from(setup.marks, name, time)
    changed = with_signal(case, marks=marks, rejected=_apart_from(setup.rejected, name, time))
    left = [*(case.recording.marks if case.recording else ()), *map(parse_mark, marks)]
    if setup.event == name and not any(mark.name == name for mark in left):
        return not_averaging(changed, time)
    return changed


def with_verdict(case: Case, name: str, event: Event, accept: bool) -> Case:
    accepted = _apart_from(case.signal.accepted, name, event.time)
    rejected = _apart_from(case.signal.rejected, name, event.time)
    if not accept:
        rejected += (write_mark(name, event.time),)
    elif not event.marked:
        accepted += (write_mark(name, event.time),)
    return with_signal(case, accepted=accepted, rejected=rejected)


def with_bad_stretch(case: Case, start: float, end: float) -> Case:
    """Stretches that touch become one."""
    apart = []
    for other in case.signal.bad_stretches:
        if other[0] <= end and start <= other[1]:
            start, end = min(start, other[0]), max(end, other[1])
        else:
            apart.append(other)
    return with_signal(
        case, bad_stretches=tuple(sorted([*apart, (round(start, 3), round(end, 3))]))
    )


def without_bad_stretch(case: Case, time: float) -> Case:
    kept = tuple(ends for ends in case.signal.bad_stretches if not ends[0] <= time <= ends[1])
    return with_signal(case, bad_stretches=kept)


def _apart_from(written: tuple[str, ...], name: str, time: float) -> tuple[str, ...]:
    marks = zip(written, map(parse_mark, written), strict=True)
    return tuple(
        w for w, mark in marks if mark.name != name or abs(mark.time - time) > SAME_EVENT_S
    )
