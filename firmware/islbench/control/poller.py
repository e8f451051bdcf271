"""Reads a chip's status register or its /FLAG, and takes EN low when it must."""

from islbench.chips.registers import CONTROL
from islbench.control.scheduler import POLL
from islbench.errors import FLAGGED
from islbench.wiring.lines import OUTPUT
from islbench.wiring.trigger import FAULT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.chips.chip import Chip
    from islbench.control.scheduler import Scheduler

_NEVER = -1  # a status that no chip has
_ALL_HEALTHY = 0xFF


class Poller:
    def __init__(self, chip: "Chip", scheduler: "Scheduler") -> None:
        self.armed = False  # a fault trips, and is not only reported
        self.pending = False  # the driver should look
        self.missed = 0  # the guard's checks since a poll last succeeded
        self.period_us = self.seen_ms = 0
        self.chip, self.lines, self._scheduler = chip, chip.lines, scheduler
        self._hardware = chip.lines.hardware
        self.attach(False)

    def attach(self, by_bus: bool) -> None:
        """Take on a chip that has just started."""
        chip = self.chip
        self._flag = None if by_bus else chip.flag
        self._bus = chip.registers.bus if by_bus else None
        address, watched = (self._bus.address, chip.registers.watched) if self._bus else (0, 0)
        self._transfer = self._bus, address, bytearray([watched]), bytearray(1)
        self._alarms = chip.registers.alarms if by_bus else FLAGGED
        self._status = self._seen = self.risen = 0  # the last two since the driver looked
        self._steady, self._healthy = _NEVER, -1

    def start(self, period_us: int, armed: bool) -> None:
        self.armed, task = armed, POLL + self.lines.index
        if period_us != self.period_us:
            self._scheduler.stop(task)
        if (self._flag or self._bus) and not self._scheduler.is_running(task):
            self.missed, self.pending, self.period_us = 0, True, period_us
            if self._flag:
                self._flag.on_fall(self._flag_fell)
            self._scheduler.start(task, self.poll)

    def stop(self) -> None:
        self.period_us = 0
        self._scheduler.stop(POLL + self.lines.index)
        self.armed = self.pending = False

    def trip(self, cause: int) -> None:
        """Take EN and PWM low and latch them there. The driver finishes the shutdown."""
        lines = self.lines
        lines.en.write(False)
        for line in lines.enables:
            line.held_low = True
            line.write(False)
            line.init(OUTPUT)
        lines.cause |= cause
        self.period_us = 0

    def poll(self) -> int:
        bus, address, watched, byte = self._transfer
        try:
            if bus is not None:  # as Bus.read does it, but with nothing that could interrupt
                if bus.writeto(address, watched, False) != 1:
                    raise OSError
                bus.readfrom_into(address, byte)
                status = byte[0]
            else:
                status = 0 if self._flag is None or self._flag.read() else FLAGGED
            self.missed = 0
            if status == self._steady:
                return self.period_us
            risen, changed = status & ~self._status & self._alarms, status != self._status
            if risen:
                at_us = self._hardware.ticks_us()
                if self.armed:
                    self.trip(FLAGGED)
                self.lines.trigger.fire(self.lines.index, FAULT, at_us)
            if changed and not self.risen:
                self.seen_ms, self.risen = self._hardware.ticks_ms(), risen
            self._status, self._seen, self.pending = status, self._seen | status, True
            steady = bus is None or self.chip.registers.is_steady(status)
            self._steady = status if steady else _NEVER
            if risen and self.armed and bus is not None:
                # The chip runs on for 28 ms, so it can still name a channel.
                self._healthy = bus.read(self.chip.registers.channels)
                bus.write(CONTROL, 0)
                bus.close()
            if not changed:
                return self.period_us
        except OSError:
            self.chip.registers.bus.close()
            self.pending = True
        except Exception as error:
            self._scheduler.error = error
        self._scheduler.request_service()
        return self.period_us

    def look(self) -> int:
        """The faults of this moment and of the polls since the last look. Not for an interrupt."""
        bus, tripped, self.pending = self._bus, self.lines.cause, False
        if tripped:
            status = self._status
        elif bus is not None:
            status = bus.read(self.chip.registers.watched)
        else:
            status = 0 if self._flag is None or self._flag.read() else FLAGGED
        seen, healthy = self._seen, self._healthy
        if not self.risen:
            self.seen_ms = self._hardware.ticks_ms()
        found = seen | status
        if bus is not None:
            healthy = _ALL_HEALTHY if tripped and healthy < 0 else healthy
            found = self.chip.registers.read_faults(status, found, healthy)
        if self.lines.cause and not tripped:
            return self.look()  # a poll has darkened the chip between those readings
        self._seen &= ~seen
        self.risen &= ~seen
        return found

    def _flag_fell(self, _: object) -> None:
        self._hardware.defer_ctrl_c()
        if self.period_us:
            if self.armed and self._flag is not None and not self._flag.read():
                self.trip(FLAGGED)  # as `poll` would, but sooner
            self.poll()
