"""The instrument, as the REPL and SCPI both see it."""

from islbench import knobs
from islbench.errors import ILLEGAL_VALUE, SELF_TEST, WRONG_TYPE, BenchError
from islbench.faults import THERMAL
from islbench.rig import Rig
from islbench.sequences import Fade
from islbench.settings import LIST, READING, SETTINGS
from islbench.values import (
    ADDRESS,
    BYTE,
    GPIO,
    INTEGER,
    NUMBER,
    PRESET,
    ROLE,
    SECONDS,
    SENSE,
    SENSOR,
    short_form,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

    from islbench.driver import Driver
    from islbench.ports import Hardware
    from islbench.sequences import Sequence
    from islbench.settings import Setting

_BRIGHTNESS = SETTINGS["brightness"]


class Bench:
    """Each setting in `settings.TABLE` is an attribute, which reads back what is achieved.

    A refusal raises BenchError and changes nothing. Names that begin with an underscore are
    for the SCPI front end.
    """

    _rig: Rig

    def __init__(self, hardware: "Hardware") -> None:
        object.__setattr__(self, "_rig", Rig(hardware))

    def __getattr__(self, name: str) -> "Any":
        setting = _setting(name)
        value = self._get(setting)
        return list(value) if setting.many else value

    def __setattr__(self, name: str, value: "Any") -> None:
        setting = _setting(name)
        if setting.group is READING:
            raise AttributeError(name + " is a reading and cannot be set")
        self._set(setting, value)

    def __repr__(self) -> str:
        return "<islbench: try bench.status() or bench.help()>"

    # The light.

    def on(self) -> None:
        self.output = True

    def off(self) -> None:
        self.output = False

    def shutdown(self) -> None:
        self.power = False

    def reset(self) -> None:
        self._driver()
        self._rig.reset()

    # Timed work.

    def fade(self, brightness: float, seconds: float) -> None:
        brightness, seconds = _BRIGHTNESS.check(brightness), SECONDS.check(seconds)
        driver = self._driver()
        driver.own(
            lambda _: driver.player.start(
                Fade(self._rig.hardware, driver.plan, brightness, seconds)
            )
        )

    def play(self) -> None:
        driver, hardware = self._driver(), self._rig.hardware
        driver.player.require_light()
        steps = driver.player.steps.compile(hardware, driver.chip, driver.plan)
        hardware.tidy_heap()
        driver.own(driver.player.start, steps)

    def abort(self) -> None:
        driver = self._driver()
        driver.own(driver.player.stop)

    def wait(self) -> None:
        for driver in self._rig.drivers:
            while driver.player.sequence and driver.player.sequence.finite:
                self._rig.hardware.sleep_us(1000)

    # Faults.

    def next_event(self) -> "tuple[int, str, int] | None":
        return self._driver().monitor.log.take()

    def events(self) -> "list[tuple[int, str, int]]":
        events = []
        while event := self.next_event():
            events.append(event)
        return events

    def clear_faults(self) -> None:
        driver = self._driver()
        driver.own(driver.monitor.check)
        driver.monitor.forgive()
        driver.own(driver.clear_faults, False)

    # Registers.

    def read_register(self, address: int) -> int:
        driver = self._driver()
        value: int = driver.own(driver.chip.read, ADDRESS.check(address))
        return value

    def write_register(self, address: int, byte: int) -> None:
        driver = self._driver()
        driver.own(driver.write_register, (ADDRESS.check(address), BYTE.check(byte)))

    def registers(self) -> "dict[int, int]":
        return {n: self.read_register(n) for n in self._driver().chip.registers or (0,)}

    # The board.

    def pin(self, role: str, gpio: "int | None" = None) -> int:
        self._driver()
        role = ROLE.check(role)
        if gpio is not None:
            self._rig.remap(role, GPIO.check(gpio))
        return self._rig.gpio(role)

    def sense(self, sensor: str, units_per_volt: "float | None" = None) -> float:
        self._driver()
        sensor = SENSOR.check(sensor)
        if units_per_volt is not None:
            self._rig.sense[sensor] = SENSE.check(units_per_volt)
        scale: float = self._rig.sense[sensor]
        return scale

    def measure(self, sensor: str) -> float:
        self._driver()
        return self._rig.measure(SENSOR.check(sensor))

    def probe(self) -> "list[str]":
        return self._diagnose("probe", self._driver())

    def bus_levels(self) -> "list[str]":
        return self._diagnose("bus_levels", self._driver())

    def self_test(self) -> None:
        self._driver()
        for number, driver in enumerate(self._rig.drivers, 1):
            try:
                self._diagnose("self_test", driver)
            except BenchError as failure:
                raise BenchError(SELF_TEST, "driver %d: %s" % (number, failure.detail))

    def save_board(self) -> None:
        self._driver()
        self._rig.save_board()

    def save(self, preset: int) -> None:
        self._driver()
        self._rig.save_preset(PRESET.check(preset))

    def recall(self, preset: int) -> None:
        self._driver()
        self._rig.recall_preset(PRESET.check(preset))

    # What can be asked for.

    def span(self, name: str) -> "tuple[float, float]":
        setting, driver = _setting(name), self._driver()
        if setting.kind not in (NUMBER, INTEGER) or setting.group is READING:
            raise BenchError(ILLEGAL_VALUE, name + " has no range")
        return setting.span or knobs.span(driver.chip, driver.plan, name)

    def choices(self, name: str) -> "list[Any]":
        setting, driver = _setting(name), self._driver()
        if name in ("chip", "scale", "fault_action"):
            return [short_form(word) for word in setting.words.split()]
        driver.chip.require(name if setting.kind in (NUMBER, INTEGER) else "")
        return list(driver.chip.choices(name, driver.plan.settings))

    def status(self) -> None:
        from islbench import report

        print(report.describe(report.snapshot(self)))

    def help(self) -> None:
        from islbench import report

        print(report.manual())

    def _driver(self) -> "Driver":
        """The selected driver. Asking for it counts as a command, for the time-out."""
        rig = self._rig
        rig.heard = True
        return rig.driver

    def _pending(self) -> "list[Sequence]":
        running = (driver.player.sequence for driver in self._rig.drivers)
        return [sequence for sequence in running if sequence and sequence.finite]

    def _diagnose(self, name: str, driver: "Driver") -> "list[str]":
        from islbench import diagnosis

        findings: list[str] = driver.own(getattr(diagnosis, name), driver)
        return findings

    def _default(self, setting: "Setting") -> "Any":
        if setting.default is not None and setting.name != "duty":
            return setting.default
        driver = self._driver()
        driver.chip.require(setting.name)
        return knobs.default(driver.chip, driver.plan, setting.name)

    def _dim(self, brightness: float) -> None:
        driver = self._rig.driver
        if not driver.chip.modes:
            driver.chip.require("brightness")
        driver.own(driver.dim, _BRIGHTNESS.check(brightness))

    def _put_list(self, setting: "Setting", values: "Iterable[Any]", append: bool) -> None:
        if isinstance(values, (int, float, str)) or values is None:
            raise BenchError(WRONG_TYPE, setting.name + " takes a list of numbers")
        self._driver().player.steps.put(setting.name, values, append)

    def _set(self, setting: "Setting", value: "Any") -> None:
        rig, driver, name = self._rig, self._driver(), setting.name
        if setting.many:
            self._put_list(setting, value, False)
            return
        value = setting.check("NONE" if value is None and name == "chip" else value)
        if name == "brightness":
            self._dim(value)
        elif name == "driver":
            rig.driver = rig.drivers[value - 1]
        elif name == "chip":
            rig.name_chip(value)
        elif name == "limits":
            rig.change_both([{name: value}] * 2)
        elif name == "list_count":
            driver.player.steps.count = value
        elif name in ("output", "power"):
            if value:
                driver.chip.require(name)
            driver.own(driver.set_output if name == "output" else driver.set_power, value)
        else:
            driver.own(driver.change, knobs.changes_for(driver.chip, driver.plan, name, value))

    def _get(self, setting: "Setting") -> "Any":
        driver, name = self._driver(), setting.name
        if name in ("output", "power", "faults", "average_current"):
            driver.in_background(driver.monitor.check)  # the last poll may be long ago
        if name == "driver":
            return self._rig.drivers.index(driver) + 1
        if name == "output":
            return driver.lit
        if name == "power":
            return driver.chip.awake
        if name == "running":
            return driver.player.sequence is not None
        if name == "faults":
            honest = [] if driver.chip.reports_faults(driver.plan) else ["UNKNOWN"]
            return driver.monitor.log.names() or honest
        if name == "warnings":
            return self._warnings(driver)
        if name == "average_current" and not driver.lit:
            return 0
        if setting.group is LIST:
            return driver.player.steps.get(name) if setting.many else driver.player.steps.count
        return knobs.reading(driver.chip, driver.plan, name)

    def _warnings(self, driver: "Driver") -> "list[str]":
        chip, plan = driver.chip, driver.plan
        warnings = [notice.detail for notice in self._rig.notices]
        if chip.full_scale(plan.settings) * plan.peak / 255 > chip.advised_amps:
            warnings.append("the datasheet advises at most %g A a channel" % chip.advised_amps)
        if driver.monitor.log.standing & THERMAL:
            warnings.append("the chip derates after overheating: currents are upper bounds")
        if not plan.settings["limits"]:
            warnings.append("the timing limits are off")
        return warnings


def _setting(name: str) -> "Setting":
    if name not in SETTINGS:
        near = " or ".join(known for known in SETTINGS if known[:3] == name[:3])
        raise AttributeError("no setting %r: try %s" % (name, near or "bench.help()"))
    return SETTINGS[name]
