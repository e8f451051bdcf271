"""Byte registers over I2C. A failed transfer raises OSError, and transfers never allocate.

Interrupts use the bus too, so each transfer runs with them disabled. No jump may stand between
disabling and enabling them, because MicroPython runs callbacks at jumps.
"""

from islbench.errors import HARDWARE, BenchError
from islbench.wiring.lines import PULL_UP, START_US
from islbench.wiring.trigger import LIGHT_OFF, LIGHT_ON

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from islbench.wiring.lines import Lines

#: A speed that all four chips with a bus can take.
SLOW_HZ = 100_000
_EIO = 5

# On each of the four, this bit of this register switches the light.
CONTROL, BL_CTL = 0x01, 0x01


def _refuse(address: int, data: bytearray, stop: bool) -> int:
    raise OSError(_EIO)


def _do_nothing(state: object = None) -> None:
    pass


class Bus:
    """After a failure it refuses every transfer until it is opened again."""

    def __init__(self, lines: "Lines", address: int) -> None:
        self.hz = SLOW_HZ
        self.written = bytearray(16)  # by register; only the bits that are surely set
        self.written_us = 0
        self.expected = 0  # `written` at the instant of the last read, as a step may follow at once
        self.kept = bytearray(16)  # by register, reserved bits that are written as they were found
        self.lines = lines
        self.address = address
        self._one = bytearray(1)
        self._two = bytearray(2)
        self.writeto: Callable[[int, bytearray, bool], int] = _refuse
        self._open_writeto: Any = _refuse
        self.readfrom_into: Any = None
        self._disable_irq: Any = _do_nothing
        self._enable_irq: Any = _do_nothing
        self._ticks_us = lines.hardware.ticks_us
        self.shared = False

    def open(self, hz: int, shared: bool = True) -> None:
        """Until it is `shared` with the poller, transfers need not hold up the other driver."""
        self.writeto = _refuse
        lines = self.lines
        self.shared = shared
        self._disable_irq = lines.hardware.disable_irq if shared else _do_nothing
        self._enable_irq = lines.hardware.enable_irq if shared else _do_nothing
        lines.pullup.high()
        # A transfer takes 30 clocks at most. The time-out goes on counting through an interrupt.
        timeout_us = 500 + 50_000_000 // hz if shared else 50_000
        i2c = lines.hardware.i2c(lines.index, lines.pins["SDA"], lines.pins["SCL"], hz, timeout_us)
        self.hz = hz
        self.readfrom_into = i2c.readfrom_into
        self.writeto = self._open_writeto = i2c.writeto

    def darken(self) -> int:
        """Clear BL_CTL, as some chips stay lit for 30 ms after EN falls. Say which try did it."""
        for attempt in (1, 2):
            try:
                self.writeto = self._open_writeto  # even after a failure, with no recovery
                self.write(CONTROL, 0)
                return attempt
            except OSError:
                pass
        return 0

    def close(self) -> None:
        self.writeto = _refuse

    def check_clock(self) -> None:
        """Call before enabling a chip. With SCL low, an ISL97694A would light at 100%."""
        for _ in range(10):  # a weak pull-up may take a moment
            if self.lines.scl.read():
                return
            self.lines.hardware.sleep_us(10)
        raise BenchError(HARDWARE, "SCL is held low: look for a link or a short to ground")

    # A data NAK raises nothing, and machine.I2C's *_mem methods hide it. So count the ACKs.

    def read(self, register: int) -> int:
        byte = self._one
        acks = 0
        state = self._disable_irq()
        try:
            byte[0] = register
            sent = self.writeto(self.address, byte, False)
            self.readfrom_into(self.address, byte)
            acks = sent
            self.expected, register = self.written[register], byte[0]
        finally:
            self._enable_irq(state)
            if acks != 1:
                self.writeto = _refuse
        if acks != 1:
            raise OSError(_EIO)
        return register

    def write(self, register: int, value: int) -> None:
        pair, written = self._two, self.written
        acks, before = 0, written[register]
        state = self._disable_irq()
        try:
            # After a stop, BL_CTL stays clear. An `if` would be a jump, at which one could come.
            value &= ~(BL_CTL * (register == CONTROL) * self.lines.en.held_low)
            written[register] = before & value  # a write that fails may have landed all the same
            pair[0] = register
            pair[1] = value | self.kept[register]
            acks = self.writeto(self.address, pair, True)
            self.written_us = at_us = self._ticks_us()
            written[register] |= value * (acks == 2)
        finally:
            self._enable_irq(state)
            if acks != 2:
                self.writeto = _refuse
        if acks != 2:
            raise OSError(_EIO)
        if register == CONTROL and (before ^ value) & BL_CTL and self.lines.trigger.event:
            event = LIGHT_ON if value & BL_CTL else LIGHT_OFF
            self.lines.trigger.fire(self.lines.index, event, at_us)

    def recover(self) -> None:
        """Clock out a target that holds SDA, and make a stop, and open the bus again."""
        self.writeto = _refuse
        sda, scl = self.lines.sda, self.lines.scl
        pause = self.lines.hardware.sleep_us
        # A chip that has just reset needs time to answer. Meanwhile a low SCL would put an
        # ISL97694A under pin control, at full brightness.
        pause(START_US)
        half_us = max(5, 500_000 // self.hz)
        sda.release(PULL_UP)
        for _ in range(9):
            if sda.read():
                break
            scl.low()
            pause(half_us)
            scl.release(PULL_UP)
            pause(half_us)
        scl.low()
        sda.low()
        pause(half_us)
        scl.release(PULL_UP)
        pause(half_us)
        sda.release(PULL_UP)
        self.open(self.hz, self.shared)
