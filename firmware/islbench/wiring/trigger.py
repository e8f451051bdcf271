"""Tells the digitiser when something happens to the light, and marks it on the SYNC pin."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from islbench.ports import Callback

# fmt: off
LIGHT_ON  = 1  # the write or edge that lights the chip
LIGHT_OFF = 2
FAULT     = 3  # the poll that sees one
STEP      = 4  # of a fade or list
# fmt: on


class Trigger:
    toggle_sync: "Callback"

    def __init__(self) -> None:
        self.marks_sync = False  # or else SYNC marks the steps
        self.event = self._index = 0  # the event is 0 while nothing is awaited
        self._handler: Callable[[int], object] = int

    def arm(self, index: int, event: int, handler: "Callable[[int], None]") -> None:
        """Call the handler once, with the `ticks_us` of the event. That may be in an interrupt."""
        self.event = 0
        self._index, self._handler = index, handler
        self.event = event

    def disarm(self) -> None:
        self.event = 0

    def fire(self, index: int, event: int, at_us: int) -> None:
        if event == self.event and index == self._index:
            self.event = 0
            if self.marks_sync:
                self.toggle_sync()
            self._handler(at_us)
