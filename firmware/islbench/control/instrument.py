"""The two drivers, and the housekeeping that runs in the background."""

from islbench.control.driver import Driver
from islbench.control.guard import Guard
from islbench.control.log import FaultLog, Uptime
from islbench.control.scheduler import REST, Scheduler
from islbench.errors import BUS, INTERNAL, BenchError, Shutdown
from islbench.wiring.harness import Harness

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from islbench.chips.chip import Chip
    from islbench.control.driver import Action
    from islbench.planning.plan import Plan
    from islbench.ports import Hardware

    #: For each driver its chip and a first plan; the pin maps; the scales of the ADC inputs.
    Board = tuple[list[tuple[type[Chip], Plan]], list[dict[str, int]], dict[str, float]]

_DEEPEST_START = 3_600  # bytes of stack, which leaves room for a callback and an interrupt
WATCHDOG_FIRED = "the Pico hung with a chip enabled, and the watchdog restarted it"


class Instrument:
    def __init__(self, hardware: "Hardware", board: "Board") -> None:
        self.hardware = hardware
        fitted, pins, self.sense = board
        self.harness = harness = Harness(hardware, pins)
        self.trigger = harness.trigger
        self.notices: list[BenchError] = []  # errors that no command caused
        self.background: Any = None  # the burn-ins, once they are loaded
        self.uptime = uptime = Uptime(hardware)
        self.scheduler = scheduler = Scheduler(hardware, self._keep_house)
        self.drivers = [
            Driver(chip(harness.lines(n, pins)), plan, scheduler, FaultLog(uptime, self.notice))
            for n, (chip, plan) in enumerate(fitted)
        ]
        self.driver = self.drivers[0]  # the selected one
        self._turns = self.drivers[:]
        if hardware.watchdog.fired:
            self.notice(BenchError(INTERNAL, WATCHDOG_FIRED))
        self.guard = Guard(scheduler, self.drivers)

    def note_command(self) -> None:
        """Call before each command. It counts for the time-out."""
        self.guard.addressed = True

    def run_alone(self, action: "Action", argument: object, harmless: bool = False) -> None:
        """Run an action on the selected driver, while nothing can change the other."""
        driver = self.driver
        other = self.drivers[1 - driver.index]
        other.run(lambda _, __: driver.run(action, argument, harmless), None, True)

    def notice(self, error: BenchError) -> None:
        self.notices = self.notices[-3:] + [error]

    def crash(self, error: Exception) -> None:
        """After an exception that nothing expected, no state can be trusted."""
        for driver in self.drivers:
            driver.trip()
        self.notice(BenchError(INTERNAL, "shut down after %r" % error))

    def is_playing(self) -> bool:
        """Whether a fade or a finite list is running."""
        for driver in self.drivers:
            if (player := driver.player) is not None and player.sequence.runs:
                return True
        return False

    def _keep_house(self, _: object) -> None:
        """A callback, every 20 ms and whenever an interrupt asks. Its errors become notices."""
        hardware, guard, scheduler = self.hardware, self.guard, self.scheduler
        hardware.defer_ctrl_c()
        now_ms = hardware.ticks_ms()
        if now_ms >> 16 != guard.attended_ms >> 16:  # about once a minute
            self.uptime.advance(now_ms)
        guard.attend(now_ms)
        # Under a user's deep calls, the heavy work waits. Trips and steps do not depend on it.
        shallow = hardware.stack_used() < _DEEPEST_START
        if shallow and scheduler.is_running(REST):
            return
        if guard.changed & self.harness.sync_gpios:
            guard.changed = 0
            self.harness.claim(self.harness.pins)
            self.notice(BenchError(INTERNAL, "other code changed the SYNC pin: it is put back"))
        self._turns.reverse()
        for driver in self._turns:
            try:
                if driver.player is not None:
                    driver.player.prepare()
                if shallow and (crash := scheduler.error):
                    scheduler.error = None
                    raise crash
                if not driver.needs_service():
                    continue
                if driver.busy or not shallow:
                    driver.missed_service = True
                    continue
                driver.run(Driver.service, now_ms, True)
                # Callbacks come before commands, so after a long one those get a turn.
                if (worked_ms := hardware.ticks_diff(hardware.ticks_ms(), now_ms)) > 2:
                    scheduler.start(REST, scheduler.request_service, 1000 * worked_ms)
                    return
            except Shutdown:
                pass  # the fault log says why
            except BenchError as error:
                driver.log.hold(BUS, now_ms)
                self.notice(error)
            except Exception as error:
                self.crash(error)
        first, second = self.drivers
        if self.background is not None and shallow and not (first.busy or second.busy):
            self.background.turn(now_ms)
