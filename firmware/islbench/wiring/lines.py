"""The lines to one board."""

from islbench.values import mask_of
from islbench.wiring.pins import ROLES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.ports import Hardware, Line
    from islbench.wiring.trigger import Trigger

PULL_UP = 1
FLOAT = 0
PULL_DOWN = -1
OUTPUT = 1  # for `Line.init`

#: EN low for this long resets any of the chips. The slowest typically needs 30.5 ms.
RESET_US = 40_000
#: Any of them is ready this long after its enable rises.
START_US = 5_000


class Lines:
    """They are active, then dropped, then parked.

    A chip stays awake for a while after its enable drops, and obeys its mode pins meanwhile. So
    only EN and PWM drop at once, and the other lines are parked when it has surely reset.
    """

    def __init__(
        self, hardware: "Hardware", index: int, pins: "dict[str, int]", trigger: "Trigger"
    ) -> None:
        self.hardware, self.trigger = hardware, trigger
        self.index = index  # of the driver, and of its I2C block
        self.pins = pins
        self.pwm, self.en, self.sda, self.scl, self.sel, self.flag, self.pullup, self.analog = [
            hardware.line(pins[role]) for role in ROLES
        ]
        self.enables = self.en, self.pwm  # with both low, any of the chips shuts down
        self.gpios, self.enable_gpios = mask_of(pins.values()), mask_of((pins["EN"], pins["PWM"]))
        self.active = False
        self.dropped = True
        self.cause = 0  # of the stop that has latched the enables low, as fault bits
        self._changed_us = 0
        self.unlatch(0)
        self.park(0)

    def abandon(self) -> None:
        """Drop lines whose start-up was broken off, but do not cut its enable pulse short."""
        if self.active:
            self.hardware.sleep_us(self.left_us(START_US))
            self.drop()

    def activate(self) -> None:
        """Begin to use parked lines."""
        self.hardware.watchdog.guard(self.index, True)
        self.active = True

    def enable(self, line: "Line") -> None:
        """The time is noted on both sides of the edge, as either may be interrupted."""
        self._changed_us = self.hardware.ticks_us()
        line.high()
        self._changed_us = self.hardware.ticks_us()

    def drop(self) -> None:
        self.en.low()
        self.pwm.low()
        if self.active:
            self._changed_us = self.hardware.ticks_us()
            self.dropped = True
            self.active = False
        self.hardware.watchdog.guard(self.index, False)

    def unlatch(self, cause: int) -> None:
        """Let the enables rise again, unless a stop with another cause has come since."""
        state = self.hardware.disable_irq()
        self.cause &= ~cause
        self.en.held_low = self.pwm.held_low = self.cause != 0
        self.hardware.enable_irq(state)

    def has_reset(self) -> bool:
        return not self.left_us(RESET_US)

    def park(self, reset_us: int = RESET_US) -> None:
        """Wait until dropped lines have been low for this long, and let go of the rest."""
        self.en.low()
        self.pwm.low()
        if self.dropped:
            self.hardware.sleep_us(self.left_us(reset_us))
        self.flag.on_fall(None)
        self.sda.on_fall(None)
        # SCL falls before SEL, because the ISL97673 must not see SEL1 low with SEL2 high.
        self.pullup.low()
        for line in (self.scl, self.sda, self.flag):
            line.release(PULL_DOWN)
        self.sel.low()
        self.analog.release(FLOAT)  # low would mean full brightness to an ISL97635A
        self.dropped = False

    def left_us(self, us: int) -> int:
        """What is left of a time that began when the enable last rose or fell."""
        passed = self.hardware.ticks_diff(self.hardware.ticks_us(), self._changed_us)
        return us - passed if 0 <= passed < us else 0
