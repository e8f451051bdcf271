"""Which GPIO does which job, and the lines to one board."""

from islbench.clock import TICKS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.ports import Hardware, I2c, Line

PULL_UP = 1
FLOAT = 0
PULL_DOWN = -1

#: EN low for this long resets any of the chips. The slowest needs 30.5 ms.
RESET_US = 40_000

SENSORS = ("VOLT", "CURR", "LIGH")
_ROLES = ("PWM", "EN", "SDA", "SCL", "SEL", "FLAG", "PULLUP", "ANALOG")
_DEFAULTS = ((2, 3, 4, 5, 6, 7, 8, 10), (16, 17, 14, 15, 18, 19, 20, 22))
_SHARED = {"SYNC": 9, "VOLT": 26, "CURR": 27, "LIGH": 28}


def default_pins() -> "list[dict[str, int]]":
    """Three maps of role to GPIO: driver 1's, driver 2's, and those that they share."""
    return [dict(zip(_ROLES, gpios)) for gpios in _DEFAULTS] + [dict(_SHARED)]


class Lines:
    """The wires to one board. They are active, then dropped, then parked.

    A chip stays awake for a while after its enable drops, and obeys its mode pins meanwhile. So
    only EN and PWM drop at once, and the other lines are parked when it has surely reset.
    """

    def __init__(self, hardware: "Hardware", block: int, pins: "dict[str, int]") -> None:
        self.hardware = hardware
        self.pins = pins
        self._block = block
        self.pwm, self.en, self.sda, self.scl, self.sel, self.flag, self.pullup, self.analog = (
            hardware.line(pins[role]) for role in _ROLES
        )
        self.active = False
        self._parked = False
        self._dropped_us = 0
        self._raised_us = -1
        self._park()

    def i2c(self, hz: int) -> "I2c":
        self.pullup.high()
        return self.hardware.i2c(self._block, self.pins["SDA"], self.pins["SCL"], hz)

    def activate(self, reset_us: int = RESET_US) -> None:
        """Begin to use the lines, from a chip that has reset. Does nothing a second time."""
        if not self.active:
            self.await_reset(reset_us)
            self._parked = False
            self.active = True

    def enable(self, line: "Line", start_us: int) -> None:
        """Raise an enable and wait for the chip. A second call waits only for what is left."""
        if self._raised_us < 0:
            line.high()
            self._raised_us = self.hardware.ticks_us()
        self.hardware.sleep_us(max(0, start_us - self._since_us(self._raised_us)))

    def drop(self) -> None:
        self.en.low()
        self.pwm.low()
        self._raised_us = -1
        if self.active:
            self._dropped_us = self.hardware.ticks_us()
            self.active = False

    def await_reset(self, reset_us: int = RESET_US) -> None:
        if not self._parked:
            self.hardware.sleep_us(max(0, reset_us - self._since_us(self._dropped_us)))
            self._park()

    def tend(self) -> None:
        if not self.active and not self._parked and self._since_us(self._dropped_us) >= RESET_US:
            self._park()

    def _since_us(self, then: int) -> int:
        return (self.hardware.ticks_us() - then) & TICKS

    def _park(self) -> None:
        self.drop()
        self.flag.on_fall(None)
        self.sda.on_fall(None)
        # SCL falls before SEL, because the ISL97673 must not see SEL1 low with SEL2 high.
        self.pullup.low()
        for line in (self.scl, self.sda, self.flag):
            line.release(PULL_DOWN)
        self.sel.low()
        self.analog.release(FLOAT)  # low would mean full brightness to an ISL97635A
        self._parked = True
