"""What must be on time: the status read with its trip, and the steps of fades and lists.

`Poller.poll` and `Player.step` run as interrupts, even during a garbage collection. They use small
integers and nothing else, and look their methods up beforehand. Whatever needs more is left to
the driver, which they ask for with `request_service`.
"""

from islbench.chips.registers import CONTROL
from islbench.errors import FLAGGED
from islbench.wiring.trigger import FAULT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.chips.chip import Chip
    from islbench.chips.registers import Registers
    from islbench.ports import Handler, Hardware


def shortest_period_us(bus_hz: int) -> int:
    """A status read takes 40 clocks and 0.1 ms of code. That is a quarter of this, or less."""
    return max(1000, 200_000_000 // bus_hz)


class Schedule:
    """Shares time between the two pollers and the two players, and leaves some for commands."""

    def __init__(self, hardware: "Hardware", service: "Handler") -> None:
        self.hardware = hardware
        self.error: Exception | None = None  # that an interrupt met
        self._service = service
        self.poll_percent = [0, 0]  # of the time, by driver
        self.playing = [False, False]
        self.step_percent = 80  # what each player may take

    def request_service(self) -> None:
        try:
            self.hardware.schedule(self._service, None)
        except RuntimeError:  # the queue is full, and housekeeping will come anyway
            pass

    def share_time(self) -> None:
        """Polls and steps get 80% at most. Steps that are too short for that are stretched."""
        self.step_percent = (80 - sum(self.poll_percent)) // (sum(self.playing) or 1)

    def until_slot(self, slot_us: int) -> int:
        """The microseconds until this point in a millisecond. Each of the four has its own.

        With periods and dwells of whole milliseconds, none then has to wait long for another.
        """
        whole_ms = (self.hardware.ticks_ms() & 0xFFFF) * 1000  # the low bits keep it small
        into_ms = (self.hardware.ticks_us() - whole_ms) & 0xFFFF
        return (slot_us - into_ms - 100) % 1000 + 100


class Poller:
    """Reads a chip's status register or its /FLAG, and takes EN low on a fault if it `trips`."""

    def __init__(self, schedule: Schedule, index: int) -> None:
        self.trips = self.tripped = False
        self.pending = False  # the driver should look
        self.seen_ms = self._period_us = 0
        self._schedule, self._index = schedule, index
        self._byte = bytearray(1)
        self._defer_ctrl_c = schedule.hardware.defer_ctrl_c
        self._timer = schedule.hardware.timer(self.poll, True)
        self._starter = schedule.hardware.timer(self._begin, True)

    def attach(self, chip: "Chip", by_bus: bool) -> None:
        """Take on a chip that has just started."""
        self._lines, self._flag = chip.lines, None if by_bus else chip.flag
        self._registers: Registers | None = chip.registers if by_bus else None
        if by_bus:
            self._bus, self._watched = chip.registers.bus, bytearray([chip.registers.watched])
        self._alarms = chip.registers.alarms if by_bus else FLAGGED
        self._status = self._seen = 0
        self._steady = self._healthy = -1

    def start(self, period_us: int, percent: int) -> None:
        """Poll at this period, which takes this share of the time."""
        self._schedule.poll_percent[self._index] = percent
        if period_us != self._period_us and (self._flag or self._registers):
            if self._flag:
                self._flag.on_fall(self.poll)
            self._schedule.share_time()
            self._next_us, self._in_slot, self.pending = period_us, False, True
            self._starter.start(100, True)
            self._period_us = period_us

    def _begin(self, _: object) -> None:
        """Find the slot, and then start in it. In an interrupt, nothing can come between."""
        self._defer_ctrl_c()
        if not self._next_us:  # it came due as it was being stopped
            return
        if self._in_slot:
            self._starter.stop()
            self._timer.start(self._next_us)
        else:
            self._in_slot = True
            self._starter.start(self._schedule.until_slot(500 * self._index), True)

    def stop(self) -> None:
        self._next_us = self._period_us = self._schedule.poll_percent[self._index] = 0
        self._starter.stop()
        self._timer.stop()
        self.trips = self.tripped = self.pending = False

    def poll(self, _: object) -> None:
        self._defer_ctrl_c()
        registers = self._registers
        try:
            if registers is not None:  # as Bus.read does it, but with nothing that could interrupt
                bus, byte = self._bus, self._byte
                address = bus.address
                if bus.writeto(address, self._watched, False) != 1:
                    raise OSError
                bus.readfrom_into(address, byte)
                status = byte[0]
            else:
                status = 0 if self._flag is None or self._flag.read() else FLAGGED
            if status == self._steady:
                return
            risen, changed = status & ~self._status & self._alarms, status != self._status
            if risen and self.trips:
                self._lines.en.write(False)
                self._lines.pwm.low()
                self.trips, self.tripped = False, True
                self._timer.stop()
            if risen:
                self._lines.trigger.fire(self._index, FAULT, self._schedule.hardware.ticks_us())
            if changed and not self._seen & self._alarms:
                self.seen_ms = self._schedule.hardware.ticks_ms()
            self._status, self._seen, self.pending = status, self._seen | status, True
            self._steady = status if not registers or registers.is_steady(status) else -1
            if self.tripped and registers:
                self._healthy = 0xFF  # the chip runs on for 28 ms, so it can still name a channel
                self._healthy = bus.read(registers.channels)
                bus.write(CONTROL, 0)
                bus.close()
            if not changed:
                return
        except OSError:
            self._bus.close()
            self.pending = True
        except Exception as error:
            self._schedule.error = error
        self._schedule.request_service()

    def look(self) -> int:
        """The faults of this moment and of the polls since the last look. Not for an interrupt."""
        registers, self.pending = self._registers, False
        if self.tripped:
            status = self._status
        elif registers is not None:
            status = self._bus.read(registers.watched)
        else:
            status = 0 if self._flag is None or self._flag.read() else FLAGGED
        seen = self._seen
        if not seen & self._alarms:
            self.seen_ms = self._schedule.hardware.ticks_ms()
        found = seen | status
        if registers is not None:
            found = registers.read_faults(status, found, self._healthy)
        self._seen &= ~seen
        return found
