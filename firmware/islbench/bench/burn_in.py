"""Arming a burn-in, taking it up after a restart, and telling how it goes.

The log holds the order, which is all that the burn-in began with except for its list. The `.armed`
file holds the list's arrays after a line with the version, and the order has its CRC-32.
"""

from array import array
from binascii import crc32

from islbench.bench import burn_log, presets
from islbench.bench.burn_rules import (
    FAILED,
    FINISHED,
    IDLE,
    RUNNING,
    STOPPED,
    WAITING,
    BurnIn,
)
from islbench.control.driver import PLAYER
from islbench.errors import CONFLICT, ILLEGAL_VALUE, STORAGE, STORAGE_FULL, BenchError
from islbench.loading import load
from islbench.planning.plan import BRIGHTNESS
from islbench.settings import BOARD, SETTINGS, SOURCE, WATCH, names
from islbench.settings.setting import first_plan
from islbench.values import FLAG, INTEGER, NUMBER, Value
from islbench.wiring.pins import SENSORS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from islbench.control.instrument import Instrument
    from islbench.ports import Settings

OPTIONS = {
    form.name: form
    for form in (
        Value("hours", NUMBER, span=(0.0001, 100_000)),
        Value("every", INTEGER, unit="s", span=(1, 86_400), default=600),
        Value("play", FLAG, default=False),  # the list, over and over
        Value("go_on", FLAG, default=False),  # after a fault
        Value("senses", FLAG, default=True),  # they are wired to this driver's board
        Value("clock", NUMBER, span=(0, 1e10), default=0),  # seconds since 1970, in UTC
        Value("curr_min", NUMBER, unit="A", span=(0, 1e9), default=0),
        Value("curr_max", NUMBER, unit="A", span=(0, 1e9), default=1e9),
        Value("volt_min", NUMBER, unit="V", span=(0, 1e9), default=0),
        Value("volt_max", NUMBER, unit="V", span=(0, 1e9), default=1e9),
    )
}
_COLUMNS = ("list_brightness", "list_channels", "list_dwell")
_FIRST_LINE = b"islbench burn-in %d\n" % burn_log.VERSION
_SPARE_BYTES = 32_768  # for events, and for littlefs to work in


class BurnIns:
    """Its methods address the selected driver."""

    def __init__(self, instrument: "Instrument", take_adc: "Callable[[], None]") -> None:
        self._instrument, self._take_adc = instrument, take_adc
        self._hardware = hardware = instrument.hardware
        self._runs = [BurnIn(driver, hardware.files, take_adc) for driver in instrument.drivers]
        self._led = self._writing = False
        for run in self._runs:
            self._resume(run)
        self._turned_ms = hardware.ticks_ms()

    @staticmethod
    def option(name: str) -> Value:
        if name not in OPTIONS:
            raise BenchError(ILLEGAL_VALUE, "the options are " + ", ".join(sorted(OPTIONS)))
        return OPTIONS[name]

    def start(self, options: "Settings") -> "list[str]":
        """Give what the user should know about it."""
        instrument, files = self._instrument, self._hardware.files
        driver = instrument.driver
        if (run := self._run()).active or driver.owner:
            raise run.refusal()
        run = BurnIn(driver, files, self._take_adc)
        try:
            driver.owner = run  # so that it hears of any stop from here on
            order = run.log.order = self._order(options)
            lists = driver.lists if order["play"] else {}
            columns = [bytes(lists.get(name, b"")) for name in _COLUMNS]
            armed = _FIRST_LINE + b"".join(columns)
            order["columns"], order["crc"] = [len(column) for column in columns], crc32(armed)
            self._prepare(run, lists)
            self._writing = True
            wanted = burn_log.SIZE * order["tenths"] // order["every"] // 10
            if files.free() + run.previous.size() - _SPARE_BYTES < min(wanted, burn_log.MOST_BYTES):
                raise BenchError(STORAGE_FULL, "the log would not fit: delete files from the Pico")
            instrument.run_alone(presets.save, (instrument, None), True)
            for path, older in zip(run.log.paths, run.previous.paths) if run.log.size() else ():
                if files.size(path):
                    files.rename(path, older)
                elif files.size(older):
                    files.remove(older)
            run.log.begin(order)
            files.write(run.armed_file, armed)
            self._runs[driver.index] = run
            run.begin("USER")
        except OSError as error:
            raise BenchError(STORAGE, "the burn-in has not begun: flash error %s" % error.args[0])
        finally:
            self._writing = False
            if not run.active:
                driver.owner = None
                if run.senses:
                    run.senses.close()
        return run.warnings()

    def stop(self) -> None:
        if (run := self._run()).active or run.driver.owner:
            run.driver.stop("STOP")
        if not (self._run().active or self._writing):
            self._instrument.run_alone(lambda _, __: self._forget(run), None, True)

    def status(self) -> "tuple[Any, ...]":
        """The values of `bench.BURN_IN_STATUS`."""
        run = self._run()
        hours = run.lit_ms / 3_600_000, run.log.order.get("tenths", 0) / 36_000
        dropouts = run.dropouts + (run.senses.tally.dropouts if run.senses else 0)
        return (run.state, run.reason) + hours + (run.faults, dropouts)

    def log(self, previous: bool) -> burn_log.Log:
        return self._run().previous if previous else self._run().log

    def _forget(self, run: BurnIn) -> None:
        if self._hardware.files.size(run.armed_file):
            self._hardware.files.remove(run.armed_file)
        run.shown = False

    def _run(self) -> BurnIn:
        """The selected driver's, once the callback has written what it has been asked to."""
        run = self._runs[self._instrument.driver.index]
        for _ in range(100):
            if run.active and (run.stopped_by or run.unwritten):
                self._hardware.sleep_us(1000)
        return run

    def _order(self, options: "Settings") -> "Settings":
        instrument = self._instrument
        driver = instrument.driver
        order = {name: form.default for name, form in OPTIONS.items()}
        order.update({name: self.option(name).check(value) for name, value in options.items()})
        order["tenths"] = round(order.pop("hours") * 36_000)
        if (least := order["tenths"] / 10 / burn_log.MOST_INTERVALS) > order["every"]:
            raise BenchError(CONFLICT, "to spare the flash, log every %d s or more" % (least + 1))
        ours = order.pop("senses") and not any([run.senses for run in self._runs])
        order["sense"] = {sensor: instrument.sense[sensor] * ours for sensor in SENSORS}
        order["limits"] = {}
        for sensor in ("CURR", "VOLT"):
            low, high = order.pop(sensor.lower() + "_min"), order.pop(sensor.lower() + "_max")
            if (low, high) == (0, 1e9):
                continue
            if not (top := 3.3 * order["sense"][sensor]):
                raise BenchError(CONFLICT, "a limit needs the %s sense on this board" % sensor)
            if low >= min(high, top) or top <= high < 1e9:
                detail = "the %s limits must rise, and be below the sense's full scale of %g"
                raise BenchError(CONFLICT, detail % (sensor, top))
            order["limits"][sensor] = [low, high]
        plan, kept = driver.present(), names(BOARD, SOURCE, WATCH) + ["limits"]
        plan.rules.require_chip()
        settings = {name: plan.settings[name] for name in kept if SETTINGS[name].exists(plan.rules)}
        settings.update(fault_action="LOG" if order["go_on"] else "OFF", timeout=0)
        order["settings"], order["pins"] = settings, instrument.harness.pins[driver.index]
        return order

    def _prepare(self, run: BurnIn, lists: "Settings") -> None:
        """Work out all that the order asks for. A refusal has changed nothing."""
        order, instrument = run.log.order, self._instrument
        plan = first_plan(run.driver.plan.rules, self._hardware.cpu_hz(), order["settings"])
        levels = lists.get("list_brightness")
        if order["play"]:
            lists = dict(lists, list_count="INF")
            sequences = load(PLAYER, "islbench.planning.sequences")
            run.sequence = sequences.compile_list(plan, lists, instrument.note_command)
        if levels:
            plan = plan.changed({"brightness": plan.linear(levels[0])}, BRIGHTNESS)
        codes = run.sequence.codes if run.sequence else [plan.code]
        if not (max(codes) and plan.mask and plan.peak):
            raise BenchError(CONFLICT, "these settings give no light: raise the brightness")
        if not min(codes) and any([low for low, _ in order["limits"].values()]):
            raise BenchError(CONFLICT, "a dark step would break the lower limit: leave that out")
        run.plan = plan
        if any(order["sense"].values()):
            modules = ["islbench.bench.level", "islbench.bench.burn_senses"]
            senses = load(*self._hardware.recording_modules() + modules)
            run.senses = senses.Senses(instrument, run.driver, order)

    def _resume(self, run: BurnIn) -> None:
        files, watchdog = self._hardware.files, self._hardware.watchdog
        whole, size = run.replay(), files.size(run.armed_file)
        if not size or run.state not in (IDLE, WAITING, RUNNING):
            run.shown = size > 0
            if run.state in (WAITING, RUNNING):
                run.state, run.reason = STOPPED, "DISARMED"
            if size and run.state == STOPPED:
                self._forget(run)
            return
        order, failure = run.log.order, "FILE"
        try:
            armed = files.read(run.armed_file, 0, size) or b""
            if whole and crc32(armed) == order["crc"]:
                failure = "CHIP"
                fitted = run.driver.plan.rules.name, self._instrument.harness.pins[run.driver.index]
                if fitted == (order["settings"]["chip"], order["pins"]):
                    failure = "ERROR"
                    self._instrument.sense.update({s: n for s, n in order["sense"].items() if n})
                    self._prepare(run, _lists(armed, order["columns"]))
                    failure = ""
        except Exception:  # whatever is in the files, it must not stop the boot
            pass
        run.begin("WATCHDOG" if watchdog.fired else "RESET" if watchdog.warm else "POWER")
        if failure:
            run.end(FAILED, failure)

    def turn(self, now_ms: int) -> None:
        """Part of the housekeeping, which can come inside littlefs: that is not re-entrant."""
        if self._writing:
            return
        passed_ms, self._turned_ms = self._hardware.ticks_diff(now_ms, self._turned_ms), now_ms
        failed = going = finished = False
        for run in self._runs:
            run.turn(passed_ms)
            if run.shown:
                failed, finished = failed or run.state == FAILED, finished or run.state == FINISHED
                going = going or run.active
        led = bool(now_ms & 128 if failed else now_ms & 1024 if going else finished)
        if led != self._led:
            self._led = led
            self._hardware.led(led)


def _lists(armed: bytes, lengths: "list[int]") -> "Settings":
    lists, at = {}, len(_FIRST_LINE)
    for name, length in zip(_COLUMNS, lengths):
        lists[name] = array(SETTINGS[name].typecode, armed[at : at + length])  # type: ignore
        at += length
    return lists
