"""Reads a chip's status register or its /FLAG, and takes EN low when it must."""

from islbench.chips.registers import CONTROL
from islbench.control.scheduler import POLL
from islbench.errors import FLAGGED
from islbench.values import bind
from islbench.wiring.lines import OUTPUT
from islbench.wiring.trigger import FAULT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.chips.chip import Chip
    from islbench.control.scheduler import Scheduler

# A fault is only reported while WATCHING. When ARMED it trips, and so does the guard at any time.
IDLE, WATCHING, ARMED, TRIPPED = 0, 1, 2, 3

_NEVER = -1  # a status that no chip has
_ALL_HEALTHY = 0xFF


class Poller:
    def __init__(self, chip: "Chip", scheduler: "Scheduler") -> None:
        self.state = IDLE
        self.cause = self.changed_gpios = 0  # of the trip, as a fault and as a bit mask
        self.pending = False  # the driver should look
        self.missed = 0  # the guard's checks since a poll last succeeded
        self.period_us = self.seen_ms = 0
        self.chip, self.lines, self._scheduler = chip, chip.lines, scheduler
        self._hardware = chip.lines.hardware
        bind(self, "trip", "look")
        self.attach(False)

    def require_alarm(self) -> None:
        """Refuse to enable a chip that could not be watched."""
        self._scheduler.alarm.start()

    def attach(self, by_bus: bool) -> None:
        """Take on a chip that has just started."""
        chip = self.chip
        self._flag = None if by_bus else chip.flag
        self._bus = chip.registers.bus if by_bus else None
        address, watched = (self._bus.address, chip.registers.watched) if self._bus else (0, 0)
        self._transfer = self._bus, address, bytearray([watched]), bytearray(1)
        self._alarms = chip.registers.alarms if by_bus else FLAGGED
        self._status = self._seen = 0
        self._steady, self._healthy = _NEVER, -1

    def start(self, period_us: int, armed: bool) -> None:
        self._enter(ARMED if armed else WATCHING)
        task = POLL + self.lines.index
        if period_us != self.period_us:
            self._scheduler.stop(task)
        if (self._flag or self._bus) and not self._scheduler.is_running(task):
            if self._flag:
                self._flag.on_fall(self._flag_fell)
            self.missed, self.pending, self.period_us = 0, True, period_us
            self._scheduler.start(task, self.poll)

    def stop(self) -> None:
        self.period_us = 0
        self._scheduler.stop(POLL + self.lines.index)
        self._enter(IDLE)

    def reset(self) -> None:
        self.state, self.cause, self.pending = IDLE, 0, False

    def trip(self, cause: int) -> None:
        """Take EN and PWM low at once, and leave the rest of the shutdown to the driver."""
        self.lines.en.write(False)
        for line in self.lines.enables:
            line.write(False)
            line.init(OUTPUT)
        self.state, self.cause, self.pending = TRIPPED, cause, True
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
            if status == self._steady or self.state == IDLE:
                return self.period_us
            risen, changed = status & ~self._status & self._alarms, status != self._status
            if risen:
                at_us = self._hardware.ticks_us()
                if self.state == ARMED:
                    self.trip(FLAGGED)
                self.lines.trigger.fire(self.lines.index, FAULT, at_us)
            if changed and not self._seen & self._alarms:
                self.seen_ms = self._hardware.ticks_ms()
            self._status, self._seen, self.pending = status, self._seen | status, True
            steady = bus is None or self.chip.registers.is_steady(status)
            self._steady = status if steady else _NEVER
            if self.state == TRIPPED and bus is not None:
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
        bus, self.pending = self._bus, False
        if self.state == TRIPPED:
            status = self._status
        elif bus is not None:
            status = bus.read(self.chip.registers.watched)
        else:
            status = 0 if self._flag is None or self._flag.read() else FLAGGED
        seen, healthy = self._seen, self._healthy
        if not seen & self._alarms:
            self.seen_ms = self._hardware.ticks_ms()
        found = seen | status
        if bus is not None:
            healthy = _ALL_HEALTHY if self.state == TRIPPED and healthy < 0 else healthy
            found = self.chip.registers.read_faults(status, found, healthy)
        self._seen &= ~seen
        return found

    def _enter(self, state: int) -> None:
        self.state = state
        if self.cause:  # a trip stands until `reset`, even one that came just now
            self.state = TRIPPED

    def _flag_fell(self, _: object) -> None:
        self._hardware.defer_ctrl_c()
        if self.state == ARMED and self._flag is not None and not self._flag.read():
            self.trip(FLAGGED)  # as `poll` would, but sooner
        self.poll()
