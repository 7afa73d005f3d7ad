"""The token through which long work reports, streams partial results and is cancelled."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from threading import Event

from eegviz.core.errors import Cancelled


@dataclass(frozen=True)
class Progress:
    """Long work calls `report` or `check` at least every quarter of a second."""

    on_report: Callable[[float, str], None] | None = None
    on_partial: Callable[[object], None] | None = None
    cancelled: Event = field(default_factory=Event)
    start: float = 0.0
    stop: float = 1.0

    def check(self) -> None:
        if self.cancelled.is_set():
            raise Cancelled

    def report(self, fraction: float, text: str = "") -> None:
        """Say how far this part has come, from 0 to 1. Empty text keeps the last words."""
        self.check()
        if self.on_report:
            self.on_report(self._overall(fraction), text)

    def partial(self, value: object) -> None:
        """Hand an unfinished result to whoever is watching."""
        self.check()
        if self.on_partial:
            self.on_partial(value)

    def part(self, start: float, stop: float) -> "Progress":
        """A token for the step that takes this share of the work."""
        return replace(self, start=self._overall(start), stop=self._overall(stop))

    def silent(self) -> "Progress":
        """A token that can be cancelled but reports nothing, for inner loops."""
        return Progress(cancelled=self.cancelled)

    def _overall(self, fraction: float) -> float:
        return self.start + fraction * (self.stop - self.start)


QUIET = Progress()
