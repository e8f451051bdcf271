"""The two drivers, and the housekeeping that runs in the background."""

from islbench.control.driver import SHUT_DOWN, Driver, Shutdown
from islbench.control.guard import Guard
from islbench.control.log import FaultLog, Uptime
from islbench.control.scheduler import REST, Scheduler
from islbench.errors import BUS, INTERNAL, TIMEOUT, BenchError
from islbench.planning.plan import BRIGHTNESS, DUTY, SIGNAL
from islbench.values import bind
from islbench.wiring.harness import Harness

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.chips.chip import Chip
    from islbench.planning.plan import Plan
    from islbench.ports import Hardware

    #: For each driver its chip and a first plan; the pin maps; the scales of the ADC inputs.
    Board = tuple[list[tuple[type[Chip], Plan]], list[dict[str, int]], dict[str, float]]

_DEEPEST_START = 3_600  # bytes of stack, which leaves room for a callback and an interrupt
_LONGEST_SILENCE_MS = 1_000_000_000  # beyond any time-out, and still a small integer
WATCHDOG_FIRED = "the Pico hung with a chip enabled, and the watchdog restarted it"


class Instrument:
    def __init__(self, hardware: "Hardware", board: "Board") -> None:
        self.hardware = hardware
        fitted, pins, self.sense = board
        self.harness = harness = Harness(hardware, pins)
        self.trigger = harness.trigger
        self.notices: list[BenchError] = []  # errors that no command caused
        self.housekept_ms = hardware.ticks_ms()
        self._addressed = False  # a command has come since the last housekeeping
        self._silent_ms = 0
        self._feed_watchdog = hardware.watchdog.feed
        self._cpu_hz = hardware.cpu_hz()
        self._uptime = uptime = Uptime(hardware)
        self.scheduler = scheduler = Scheduler(hardware, self._keep_house)
        self.drivers = [
            Driver(chip(harness.lines(n, pins)), plan, scheduler, FaultLog(uptime, self.notice))
            for n, (chip, plan) in enumerate(fitted)
        ]
        self.driver = self.drivers[0]  # the selected one
        self._turns = self.drivers[:]
        if hardware.watchdog.fired:
            self.notice(BenchError(INTERNAL, WATCHDOG_FIRED))
        bind(self, "note_command", "is_playing")
        self._guard = Guard(scheduler, self.drivers)
        self._guard.start()

    def note_command(self) -> None:
        """Call before each command. It counts for the time-out."""
        self._addressed = True
        if (player := self.driver.player) is not None and not self.driver.busy:
            player.follow()

    def follow_clock(self) -> None:
        """Take up a change of `machine.freq()`. A driver that cannot is shut down."""
        cpu_hz = self.hardware.cpu_hz()
        if cpu_hz != self._cpu_hz and not (self.drivers[0].busy or self.drivers[1].busy):
            self._cpu_hz = cpu_hz
            for driver in self.drivers:
                driver.plan.settings["cpu_hz"] = cpu_hz
                try:
                    if driver.output.on_bus:
                        driver.chip.registers.bus.open(driver.chip.registers.bus.hz)
                    driver.run(Driver.abort)
                    driver.run(Driver.apply, ({}, SIGNAL | BRIGHTNESS | DUTY))
                except BenchError as error:
                    driver.run(Driver.halt)
                    self.notice(error)

    def notice(self, error: BenchError) -> None:
        self.notices = self.notices[-3:] + [error]

    def crash(self, error: Exception) -> None:
        """After an exception that nothing expected, no state can be trusted."""
        for driver in self.drivers:
            driver.halt()
        self.notice(BenchError(INTERNAL, "shut down after %r" % error))

    def is_playing(self) -> bool:
        """Whether a fade or a finite list is running."""
        first, second = self.drivers[0].player, self.drivers[1].player
        return (first is not None and first.sequence.runs > 0) or (
            second is not None and second.sequence.runs > 0
        )

    def pins_of(self, role: str) -> "dict[str, int]":
        return self.harness.pins_of(self.driver.index, role)

    def _keep_house(self, _: object) -> None:
        """A callback, every 20 ms and whenever an interrupt asks. Its errors become notices."""
        hardware, guard, scheduler = self.hardware, self._guard, self.scheduler
        hardware.defer_ctrl_c()
        if not guard.restarts:
            self._feed_watchdog()
        now_ms = hardware.ticks_ms()
        if self._addressed:
            self._addressed, self._silent_ms = False, 0
        elif self._silent_ms < _LONGEST_SILENCE_MS:
            self._silent_ms += hardware.ticks_diff(now_ms, self.housekept_ms)
        if now_ms >> 16 != self.housekept_ms >> 16:  # about once a minute
            self._uptime.advance(now_ms)
        self.housekept_ms = now_ms
        # Under a user's deep calls, the heavy work waits. Trips and steps do not depend on it.
        shallow = hardware.stack_used() < _DEEPEST_START
        if shallow and scheduler.is_running(REST):
            return
        if shallow and hardware.cpu_hz() != self._cpu_hz:
            self.follow_clock()
        if guard.changed & self.harness.sync_gpios:
            guard.changed = 0
            self.harness.claim(self.harness.pins)
            self.notice(BenchError(INTERNAL, "other code changed the SYNC pin: it is put back"))
        self._turns.reverse()
        for driver in self._turns:
            in_use = driver.state != SHUT_DOWN or driver.retry_at is not None
            if not (in_use or driver.poller.pending or driver.chip.lines.dropped):
                continue
            try:
                if driver.player:
                    driver.player.prepare()
                timed_out = 0 < 1000 * driver.plan.settings["timeout"] <= self._silent_ms
                if timed_out and in_use and not (driver.busy or driver.poller.cause):
                    driver.poller.trip(TIMEOUT)
                if driver.busy or not shallow:
                    driver.missed_service = True
                    continue
                if crash := scheduler.error:
                    scheduler.error = None
                    raise crash
                if driver.needs_service():
                    driver.run(Driver.check)
                    driver.run(Driver.service, now_ms)
                    # Callbacks come before commands, so after a long one those get a turn.
                    if (worked_ms := hardware.ticks_diff(hardware.ticks_ms(), now_ms)) > 2:
                        scheduler.start(REST, scheduler.request_service, 1000 * worked_ms)
                        return
                if driver.chip.lines.dropped and driver.chip.lines.has_reset():
                    driver.chip.lines.park()
            except Shutdown:
                pass  # the fault log says why
            except BenchError as error:
                driver.log.hold(BUS, now_ms)
                self.notice(error)
            except Exception as error:
                self.crash(error)
