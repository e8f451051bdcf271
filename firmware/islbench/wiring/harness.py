"""The pins in use: each driver's lines, and those that they share."""

from islbench.values import mask_of
from islbench.wiring.lines import Lines
from islbench.wiring.pins import SHARED
from islbench.wiring.trigger import Trigger

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.ports import Hardware


class Harness:
    def __init__(self, hardware: "Hardware", pins: "list[dict[str, int]]") -> None:
        self.trigger, self._hardware = Trigger(), hardware
        self.claim(pins)

    def lines(self, index: int, pins: "list[dict[str, int]]") -> Lines:
        return Lines(self._hardware, index, pins[index], self.trigger)

    def gpio(self, role: str, index: int = SHARED) -> int:
        return self.pins[SHARED if role in self.pins[SHARED] else index][role]

    def claim(self, pins: "list[dict[str, int]]") -> None:
        self.pins, gpio = pins, pins[SHARED]["SYNC"]
        self.sync_gpios, self.trigger.toggle_sync = 1 << gpio, self._hardware.line(gpio).toggler()
        enables = [roles[role] for roles in self.pins[:SHARED] for role in ("EN", "PWM")]
        selects = [roles["SEL"] for roles in self.pins[:SHARED]]
        self._hardware.mark_pins(mask_of(enables), mask_of(selects))
