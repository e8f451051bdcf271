"""The two drivers, their pins, and the housekeeping that runs in the background."""

from islbench.control.driver import Driver, Shutdown
from islbench.control.log import Uptime
from islbench.control.realtime import Schedule
from islbench.errors import BUS, INTERNAL, BenchError
from islbench.planning.plan import BRIGHTNESS, DUTY, SIGNAL
from islbench.values import bind, mask_of
from islbench.wiring.lines import PULL_DOWN, Lines
from islbench.wiring.pins import SHARED, check_pins
from islbench.wiring.trigger import Trigger

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.chips.chip import Chip
    from islbench.planning.plan import Plan
    from islbench.ports import Hardware

    Pins = list[dict[str, int]]
    #: For each driver its chip and a first plan; the pin maps; the scales of the ADC inputs.
    Board = tuple[list[tuple[type[Chip], Plan]], Pins, dict[str, float]]

_HOUSEKEEPING_US = 20_000
_DEEPEST_START = 3_600  # bytes of stack, which leaves room for a callback and an interrupt
_LONGEST_SILENCE_MS = 1_000_000_000  # beyond any time-out, and still a small integer
WATCHDOG_FIRED = "the Pico hung with a chip enabled, and the watchdog restarted it"


class Instrument:
    def __init__(self, hardware: "Hardware", board: "Board") -> None:
        self.hardware = hardware
        fitted, self.pins, self.sense = board
        self.notices: list[BenchError] = []  # errors that no command caused
        self._addressed = False  # a command has come since the last housekeeping
        self._silent_ms = 0
        self._feed_watchdog = hardware.watchdog.feed
        self._last_ms = hardware.ticks_ms()
        self._cpu_hz = hardware.cpu_hz()
        self._uptime = uptime = Uptime(hardware)
        self._schedule = Schedule(hardware, self._keep_house)
        self.trigger = trigger = Trigger()
        self.drivers = [
            Driver(chip(Lines(hardware, n, self.pins[n], trigger)), plan, self._schedule, uptime)
            for n, (chip, plan) in enumerate(fitted)
        ]
        self.driver = self.drivers[0]  # the selected one
        self._claim_pins()
        if hardware.watchdog.fired:
            self.notice(BenchError(INTERNAL, WATCHDOG_FIRED))
        self.timer = hardware.timer(self._keep_house, False)
        self.timer.start(_HOUSEKEEPING_US)
        bind(self, "note_command", "is_playing")

    def note_command(self) -> None:
        """Call before each command. It counts for the time-out."""
        self._addressed = True
        if self.driver.player:
            self.driver.run(Driver.follow_player)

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
        return bool((first and first.sequence.runs) or (second and second.sequence.runs))

    def pins_of(self, role: str) -> "dict[str, int]":
        return self.pins[SHARED if role in self.pins[SHARED] else self.driver.index]

    def move_pin(self, role: str, gpio: int) -> None:
        roles, driver = self.pins_of(role), self.driver
        old, moved = roles[role], dict(roles)
        if gpio == old:
            return
        moved[role] = gpio
        pins = [moved if other is roles else other for other in self.pins]
        check_pins(pins, [each.chip.input_role for each in self.drivers])
        chip = driver.chip
        if role not in pins[SHARED]:
            driver.refresh(power_down=True)
            chip.lines.park()
            chip = type(chip)(Lines(self.hardware, driver.index, moved, self.trigger))
        driver.chip = driver.output.chip = chip
        self.pins = pins
        self._claim_pins()
        self.hardware.line(old).release(PULL_DOWN)

    def _claim_pins(self) -> None:
        sync = self.hardware.line(self.pins[SHARED]["SYNC"])
        sync.low()
        self.trigger.toggle_sync = sync.toggle
        enables = [roles[role] for roles in self.pins[:SHARED] for role in ("EN", "PWM")]
        selects = [roles["SEL"] for roles in self.pins[:SHARED]]
        self.hardware.mark_pins(mask_of(enables), mask_of(selects))

    def _keep_house(self, _: object) -> None:
        """A callback, every 20 ms and whenever an interrupt asks. Its errors become notices."""
        hardware = self.hardware
        hardware.defer_ctrl_c()
        self._feed_watchdog()
        now_ms = hardware.ticks_ms()
        if self._addressed:
            self._addressed, self._silent_ms = False, 0
        elif self._silent_ms < _LONGEST_SILENCE_MS:
            self._silent_ms += hardware.ticks_diff(now_ms, self._last_ms)
        if now_ms >> 16 != self._last_ms >> 16:  # about once a minute
            self._uptime.advance(now_ms)
        self._last_ms = now_ms
        # Under a user's deep calls, the heavy work waits. Trips and steps do not depend on it.
        shallow = hardware.stack_used() < _DEEPEST_START
        if shallow and hardware.cpu_hz() != self._cpu_hz:
            self.follow_clock()
        for driver in self.drivers:
            try:
                if driver.player:
                    driver.player.sequence.prepare(driver.player.index)
                if driver.busy or not shallow:
                    driver.missed_service = True
                    continue
                if crash := self._schedule.error:
                    self._schedule.error = None
                    raise crash
                if driver.enabled or driver.retry_at is not None:
                    timeout = driver.plan.settings["timeout"]
                    timed_out = timeout and self._silent_ms >= timeout * 1000
                    if (
                        timed_out
                        or driver.poller.pending
                        or driver.retry_at is not None
                        or driver.verify_at is not None
                        or (driver.player and (driver.player.held or driver.player.stopped))
                    ):
                        driver.run(Driver.check)
                        driver.run(Driver.time_out if timed_out else Driver.service, now_ms)
                if driver.chip.lines.dropped and driver.chip.lines.has_reset():
                    driver.chip.lines.park()
            except Shutdown:
                pass  # the fault log says why
            except BenchError as error:
                driver.log.hold(BUS, now_ms)
                self.notice(error)
            except Exception as error:
                self.crash(error)
