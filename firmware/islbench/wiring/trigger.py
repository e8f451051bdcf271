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
LEVEL     = 5  # an input has left its steady level
_LISTENING = 6  # no event is awaited, but they are counted
# fmt: on


class Trigger:
    toggle_sync: "Callback"

    def __init__(self) -> None:
        self.marks_sync = False  # or else SYNC marks the steps
        self.event = 0  # while it is 0, `fire` need not be called
        self.counts = [0, 0]  # of each driver's events other than faults, for listeners
        self._index = self._idle = 0
        self._listeners: list[object] = []
        self._handler: Callable[[int], None] | None = None

    def arm(self, index: int, event: int, handler: "Callable[[int], None]") -> None:
        """Call the handler once, with the `ticks_us` of the event. That may be in an interrupt."""
        self.event = self._idle
        self._index, self._handler = index, handler
        self.event = event

    def disarm(self) -> None:
        self.event, self._handler = self._idle, None

    def listen(self, listener: object, wanted: bool = True) -> None:
        """Keep `counts` up even while disarmed."""
        self._listeners = [x for x in self._listeners if x is not listener] + [listener] * wanted
        self._idle = _LISTENING if self._listeners else 0
        if self._handler is None:
            self.disarm()

    def fire(self, index: int, event: int, at_us: int) -> None:
        if event != FAULT:
            self.counts[index] = self.counts[index] + 1 & 0xFFFF
        if event == self.event and index == self._index and (handler := self._handler):
            self.event, self._handler = self._idle, None
            if self.marks_sync:
                self.toggle_sync()
            handler(at_us)
