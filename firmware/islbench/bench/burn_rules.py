"""One driver's burn-in: when it lights, when it waits, and what ends it.

The main program only makes one, and asks it to stop. Whatever lights the board or adds to the
log happens in `turn`, which is part of a callback and so is never broken into.
"""

from islbench import errors
from islbench.bench import burn_log
from islbench.bench.burn_log import CLEAR, DIP, END, FAULT, LIT, START, Log, Tally
from islbench.bench.diagnosis import probe
from islbench.control import driver as states
from islbench.control.driver import Driver
from islbench.errors import (
    ANY_CHANNEL,
    BUS,
    FLAGGED,
    OVERCURRENT,
    RESET,
    THERMAL,
    BenchError,
    Shutdown,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from islbench.bench.burn_senses import Senses
    from islbench.planning.plan import Plan
    from islbench.planning.sequences import Sequence
    from islbench.ports import Files

IDLE, WAITING, RUNNING = "IDLE", "WAITING", "RUNNING"
FINISHED, STOPPED, FAILED = "FINISHED", "STOPPED", "FAILED"

_MOST_BREAKS, _CALM = 5, 6000  # restarts and dips, with less than ten lit minutes between any two
_RETRY_MS, _COOL_MS = 1000, 60_000
_NO_VIN = 2.0  # volts of VOUT, which a boost converter's diode holds near VIN
_DARK = {"CURR": 0.1, "VOLT": 0.5}  # the share of a lower limit below which nothing is lit
_LONGEST_DARK_MS = 10_000  # that may be a dip, when nothing shows that it is
_LONGEST_LOAN, _LONGEST_BLIND = 20, 60  # in half seconds without the ADC


class BurnIn:
    plan: "Plan"

    def __init__(self, driver: Driver, files: "Files", take_adc: "Callable[[], None]") -> None:
        name = "islbench.burnin%d" % (driver.index + 1)
        self.driver, self._files, self._take_adc = driver, files, take_adc
        self.armed_file = name + ".armed"
        self.log, self.previous = Log(files, name), Log(files, name + ".previous")
        self.sequence: Sequence | None = None
        self.senses: Senses | None = None
        self.state, self.reason = IDLE, ""
        self.active = False  # it owns the driver
        self.shown = False  # on the LED, until the user has said stop
        self.lit_ms = self.up_ms = self.faults = self.dropouts = 0
        self.stopped_by = ""
        self.unwritten: list[tuple[int, str]] = []
        self._breaks = self._broken_at = self._last_event = 0
        self._retry_ms: int | None = 0  # the `up_ms` at which to switch on, or None once it is
        self._dark_ms, self._has_shone = 0, False
        self._suspect = self._beyond = ""  # the limit that one look has passed, and that two have

    def replay(self) -> bool:
        """Take up where the log ends, and say whether all of it could be read."""
        whole = True
        try:
            for kind, lit, _, content in self.log.replay():
                whole = whole and kind != burn_log.DAMAGED
                self.lit_ms = max(self.lit_ms, 100 * lit)
                self._take(kind, lit, content)
        except (BenchError, OSError):
            return False
        return whole

    def begin(self, cause: str) -> None:
        self.note(START, cause)
        self.active = self.shown = True
        self.driver.owner = self

    def stop(self, command: str) -> None:
        """The user is switching the driver off. From here on, `turn` leaves it alone."""
        self.stopped_by, self.driver.owner = command, None

    def refusal(self) -> BenchError:
        detail = "driver %d is in a burn-in: end that with burn-in stop, or bench.stop_burn_in"
        return BenchError(errors.CONFLICT, detail % (self.driver.index + 1))

    def warnings(self) -> "list[str]":
        plan, order = self.plan, self.log.order
        found = [
            "a burn-in is armed: after a power cut or a reset, the board lights by itself, until "
            "%g lit hours are done or you use burn-in stop" % (order["tenths"] / 36_000)
        ]
        chip = self.driver.chip
        if not (order["limits"] or (chip.registers.alarms if plan.by_bus else chip.flag)):
            found.append("nothing is watching: this chip reports no faults, so give sense limits")
        if order["go_on"]:
            found.append("the burn-in goes on after a fault")
        if not (plan.by_bus or self._senses_vin()):
            found.append("the burn-in cannot see VIN, so hours without it count: wire VOLT")
        if self.senses and self.senses.blind:
            found.append("the burn-in cannot see drop-outs: " + self.senses.blind)
        return found

    def turn(self, passed_ms: int) -> None:
        self.up_ms += passed_ms
        if not self.active:
            return
        try:
            if self.state not in (WAITING, RUNNING):
                pass  # only its end is left to write
            elif self.stopped_by:
                self.end(STOPPED, self.stopped_by)
            elif self._breaks > _MOST_BREAKS:
                self.end(FAILED, "RESTARTS")
            elif self._retry_ms is None:
                self._watch(passed_ms)
            elif self.up_ms >= self._retry_ms and not self.unwritten:
                self._light()  # its start is in flash first, in case lighting resets the Pico
            self._write()
        except MemoryError:  # the user's code has filled the heap, and may free it again
            pass
        except Exception as error:
            self.end(FAILED, "FLASH" if isinstance(error, OSError) else "ERROR")
            self.driver.log.notice(BenchError(errors.INTERNAL, "burn-in ended by %r" % error))

    def note(self, kind: int, text: str = "") -> None:
        self._take(kind, self.lit_ms // 100, text)
        self.unwritten.append((kind, text))

    def end(self, state: str, reason: str = "") -> None:
        if self.state in (WAITING, RUNNING):
            if self.driver.owner is self:
                self.driver.owner = None
                self.driver.stop("")
            self.note(END, (state + " " + reason).strip())

    def _take(self, kind: int, lit: int, content: "Any") -> None:
        """The state follows from the records, whether they are new or read back."""
        if kind in (burn_log.READING, burn_log.RECENT):
            self.dropouts += content[0]
            return
        if kind in (START, DIP):
            self.state = WAITING
            if lit - self._broken_at >= _CALM:
                self._breaks = 0
            self._broken_at = lit
            # A power cut often shows first as a dip.
            self._breaks += content != "USER" and (kind, self._last_event) != (START, DIP)
        elif kind == LIT:
            self.state = RUNNING
        elif kind == FAULT:
            self.faults += 1
        elif kind == END:
            self.state, _, self.reason = content.partition(" ")
        self._last_event = kind

    def _light(self) -> None:
        driver, plan = self.driver, self.plan
        self._retry_ms = self.up_ms + _RETRY_MS
        driver.run(_start_afresh, plan, True)
        try:
            if plan.by_bus and plan.rules.name not in (answering := driver.run(probe, None, True)):
                return self.end(FAILED, "CHIP") if answering else None
            driver.log.unseen = 0
            driver.run(Driver.switch_on, True, True)
            if self.sequence and driver.state == states.LIT:
                driver.run(Driver.play, (self.sequence, plan), True)
        except Shutdown:
            pass  # `_watch` finds out why
        except BenchError:
            return self.end(FAILED, "CHIP")
        self._retry_ms, self._dark_ms = None, self.up_ms
        if self.senses:
            self.senses.begin(self.up_ms)
        if driver.state == states.LIT and (plan.by_bus or not self._senses_vin()):
            self.note(LIT)

    def _watch(self, passed_ms: int) -> None:
        driver, order, senses = self.driver, self.log.order, self.senses
        found, driver.log.unseen = driver.log.unseen, 0
        if found or driver.state != states.LIT or (self.sequence and not driver.player):
            return self._meet(found)
        if self.state == RUNNING:
            self.lit_ms += passed_ms
        if self.lit_ms >= 100 * order["tenths"]:
            return self.end(FINISHED)
        if senses:
            values = senses.turn(self.up_ms, self.state == WAITING or self._suspect != self._beyond)
            if values and not (driver.poller.pending or driver.lines.cause):
                self._judge(senses, values)
            elif order["limits"] and senses.refusals > _LONGEST_BLIND:
                self.end(FAILED, "BLIND")
            elif senses.refusals > (_LONGEST_LOAN if order["limits"] else order["every"]):
                self._take_adc()

    def _meet(self, found: int) -> None:
        """The chip has faults, or the driver has shut it down."""
        driver, supply = self.driver, found & (RESET | BUS)
        names = driver.log.names(found & ~supply)
        for name in names:
            self.note(FAULT, name)
        bearable = ANY_CHANNEL | FLAGGED | THERMAL | OVERCURRENT if self.log.order["go_on"] else 0
        all_out = not self.plan.mask & ~driver.log.standing
        if found & ~supply & ~bearable or all_out or not found:
            self.end(FAILED, names[0] if names else "ERROR")
        elif driver.state != states.LIT or found & (THERMAL | OVERCURRENT):
            driver.run(Driver.halt, None, True)
            self.note(DIP, names[0] if names else "RESET" if supply & RESET else "BUS")
            self._retry_ms = self.up_ms + (_COOL_MS if names else _RETRY_MS)

    def _judge(self, senses: "Senses", values: "dict[str, float]") -> None:
        """Hold a look against the limits. Without a bus, it is also the only sign of VIN."""
        without_vin = values["VOLT"] < _NO_VIN if "VOLT" in values else not self._has_shone
        dark, beyond = "VOLT" in values and without_vin, ""
        for sensor, (low, high) in self.log.order["limits"].items():
            dark = dark or values[sensor] < _DARK[sensor] * low
            if not low <= values[sensor] <= high:
                beyond = sensor + (" LOW" if values[sensor] < low else " HIGH")
        if dark and not self.plan.by_bus:
            if self.state == RUNNING:
                self.note(DIP, "DARK")
                self._dark_ms = self.up_ms
            if without_vin:
                self._dark_ms = self.up_ms
            if self.up_ms - self._dark_ms < _LONGEST_DARK_MS:
                return
        else:
            if self.state == WAITING:
                self.note(LIT)
            self._has_shone = True
            senses.keep(values)
        if beyond == self._suspect != self._beyond:
            self.note(FAULT if beyond else CLEAR, beyond or self._beyond)
            self._beyond = beyond
            if not self.log.order["go_on"]:
                self.end(FAILED, beyond)
        self._suspect = beyond

    def _senses_vin(self) -> bool:
        order = self.log.order
        return bool(order["sense"]["VOLT"] or order["limits"].get("CURR", [0])[0])

    def _write(self) -> None:
        """A reading ends at each interval and before each event, so that the times add up."""
        log, lit, up = self.log, self.lit_ms // 100, self.up_ms // 100
        if self.state not in (WAITING, RUNNING):
            return self._close(lit, up)
        every = 10 * log.order["every"]
        if self.unwritten or lit // every > log.read_to // every:
            self._add_records(lit, up)
            if log.size() > burn_log.MOST_BYTES:
                self.end(FAILED, "FULL")

    def _add_records(self, lit: int, up: int) -> None:
        tally = self.senses.tally if self.senses else Tally()
        if lit > self.log.read_to:
            self.log.add_reading(lit, up, tally.numbers())
            self.dropouts += tally.dropouts
            if self.senses:
                self.senses.tally = Tally()
        if self.unwritten:
            self.log.add_events(lit, up, self.unwritten)
            self.unwritten = []

    def _close(self, lit: int, up: int) -> None:
        """Both files keep it dark, so one is enough if the flash is full or damaged."""
        try:
            if self.log.order:  # or else it may be a newer islbench's
                self._add_records(lit, up)
        except OSError:
            self.unwritten = []
        if self.senses:
            self.senses.close()
        self.senses = self.sequence = None
        self.active = False
        self._files.write(self.armed_file, b"ended")


def _start_afresh(driver: Driver, plan: "Plan") -> None:
    driver.halt()
    driver.fit(driver.chip, plan)
