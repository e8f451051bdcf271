"""The two drivers, their wiring and their sensors, and how all that is stored."""

from math import ceil

from islbench import chips, storage
from islbench.chips.rules import OPTIONAL
from islbench.clock import Uptime
from islbench.driver import Driver
from islbench.errors import CONFLICT, BenchError
from islbench.sequences import StepList
from islbench.settings import BOARD, SETTINGS, SOURCE, WATCH, names
from islbench.values import GPIO, SENSE
from islbench.wiring import PULL_DOWN, Lines, check_pins, default_pins

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from islbench.chips.chip import Chip
    from islbench.chips.plan import Plan
    from islbench.ports import Hardware, Settings

    Pins = list[dict[str, int]]

_TEND_US = 20_000
_LONGEST_SILENCE_MS = 1_000_000_000  # beyond any time-out, and still a small integer
_SENSORS = ("VOLT", "CURR", "LIGH")
# A prime number of samples over whole periods falls on that many evenly spaced phases.
_SAMPLES = 2003
_SHORTEST_WINDOW_S = 0.05


class Rig:
    def __init__(self, hardware: "Hardware") -> None:
        self.hardware = hardware
        self.uptime = Uptime(hardware)
        self.notices: list[BenchError] = []  # errors that no command caused
        self.heard = False  # a command has come since the last look
        self._silent_ms = 0
        self._sync_high = False
        try:
            stored = storage.load(hardware.files, storage.BOARD, self._parse_board)
        except BenchError as error:
            stored = None
            self.notice(error)
        self.pins: Pins
        self.sense: dict[str, float]
        fitted, self.pins, self.sense = stored or (
            [self._new_chip({"chip": "NONE"}) for _ in range(2)],
            default_pins(),
            {sensor: 0.0 for sensor in _SENSORS},
        )
        self.drivers = [Driver(hardware, self.uptime, self._toggle_sync, self.notice) for _ in "12"]
        for index, driver in enumerate(self.drivers):
            chip, plan = fitted[index]
            driver.fit((chip, plan, Lines(hardware, index, self.pins[index])))
        self.driver = self.drivers[0]  # the selected one
        self._claim_shared_pins()
        self._timer = hardware.timer(self._tend)
        self._timer.start(_TEND_US)

    def notice(self, error: BenchError) -> None:
        self.notices = self.notices[-3:] + [error]

    def halt(self) -> None:
        for driver in self.drivers:
            driver.own(driver.halt)

    def reset(self) -> None:
        for driver in self.drivers:
            driver.own(driver.halt)
            board = {name: driver.plan.settings[name] for name in names(BOARD)}
            self._refit(driver, driver.chip, driver.chip.plan(driver.chip.defaults(board)))
        self.driver = self.drivers[0]

    def name_chip(self, name: str) -> None:
        driver = self.driver
        if name == driver.chip.name:
            return
        kept = {key: driver.plan.settings[key] for key in names(WATCH) + ["limits"]}
        kept["chip"] = name
        chip, plan = self._new_chip(kept)
        check_pins(self.pins, [(chip if d is driver else d.chip).input_role for d in self.drivers])
        driver.own(driver.halt)
        driver.lines.await_reset()
        self._refit(driver, chip, plan)

    def change_both(self, changes: "list[Settings]") -> None:
        """Change both drivers, or neither if one refuses."""
        for driver, change in zip(self.drivers, changes):
            driver.own(driver.prepare, change)
        for driver, change in zip(self.drivers, changes):
            if change:
                driver.own(driver.change, change)

    # Wiring and sensors.

    def gpio(self, role: str) -> int:
        return self.pins[self._map_of(role)][role]

    def remap(self, role: str, gpio: int) -> None:
        index = self._map_of(role)
        old = self.pins[index][role]
        pins = [dict(roles) for roles in self.pins]
        pins[index][role] = gpio
        check_pins(pins, [driver.chip.input_role for driver in self.drivers])
        if gpio == old:
            return
        if index < 2:
            driver = self.driver
            driver.own(driver.halt)
            driver.lines.await_reset()
            driver.own(
                driver.fit, (driver.chip, driver.plan, Lines(self.hardware, index, pins[index]))
            )
        self.pins = pins
        self._claim_shared_pins()
        self.hardware.line(old).release(PULL_DOWN)

    def measure(self, sensor: str) -> float:
        scale = self.sense[sensor]
        if not scale:
            raise BenchError(CONFLICT, "give its units per volt first: BOARd:SENSe %s,n" % sensor)
        hz = self.driver.plan.dimming_hz()
        window_us = round(ceil(_SHORTEST_WINDOW_S * hz) * 1e6 / hz)
        return scale * self.hardware.mean_volts(self.gpio(sensor), window_us, _SAMPLES)

    # Flash.

    def save_board(self) -> None:
        drivers = [self._stored(driver, names(BOARD)) for driver in self.drivers]
        content = {"drivers": drivers, "pins": self.pins, "sense": self.sense}
        storage.save(self.hardware.files, storage.BOARD, content, self._parse_board)

    def save_preset(self, number: int) -> None:
        drivers = [self._stored(d, ["chip"] + names(SOURCE, WATCH)) for d in self.drivers]
        storage.save(self.hardware.files, "preset%d" % number, {"drivers": drivers}, _parse_preset)

    def recall_preset(self, number: int) -> None:
        stored = storage.load(self.hardware.files, "preset%d" % number, _parse_preset)
        if not stored:
            raise BenchError(CONFLICT, "preset %d is empty: save it first" % number)
        for index, driver in enumerate(self.drivers):
            settings, chip = stored[index], driver.chip
            name = settings.pop("chip")
            if name not in (chip.name, "NONE"):
                raise BenchError(
                    CONFLICT,
                    "preset %d is for an %s as driver %d, not %s"
                    % (number, name, index + 1, chip.name),
                )
            for key in settings:
                settings[key] = chip.accept(key, settings[key], driver.plan.settings)
        self.change_both(stored)

    def _stored(self, driver: Driver, keys: "list[str]") -> "Settings":
        chip, settings = driver.chip, dict(driver.plan.settings)
        if not chip.modes:
            return {"chip": chip.name}
        if driver.player.sequence:
            settings.update(driver.player.position())
        return {key: settings[key] for key in keys if key in chip.features or key not in OPTIONAL}

    def _parse_board(self, content: "Settings") -> "tuple[list[tuple[Chip, Plan]], Pins, Any]":
        fitted = [self._new_chip(board) for board in _parse_drivers(content, names(BOARD))]
        pins = default_pins()
        for index, roles in enumerate(pins):
            for role in list(roles):
                roles[role] = GPIO.check(content["pins"][index][role])
        check_pins(pins, [chip.input_role for chip, _ in fitted])
        return fitted, pins, {sensor: SENSE.check(content["sense"][sensor]) for sensor in _SENSORS}

    def _new_chip(self, given: "Settings") -> "tuple[Chip, Plan]":
        chip = chips.make(given["chip"], self.hardware.cpu_hz)
        for name, value in given.items():
            chip.accept(name, value, given)
        return chip, chip.plan(chip.defaults(given))

    def _refit(self, driver: Driver, chip: "Chip", plan: "Plan") -> None:
        driver.own(driver.fit, (chip, plan, driver.lines))
        driver.player.steps = StepList()
        driver.monitor.log.standing = 0

    def _map_of(self, role: str) -> int:
        return 2 if role in self.pins[2] else self.drivers.index(self.driver)

    def _claim_shared_pins(self) -> None:
        self._sync = self.hardware.line(self.pins[2]["SYNC"])
        self._sync.low()
        self._sync_high = False
        enables = [roles[role] for roles in self.pins[:2] for role in ("EN", "PWM")]
        self.hardware.mark_enables(sum(1 << gpio for gpio in enables))

    def _toggle_sync(self) -> None:
        self._sync_high = not self._sync_high
        if self._sync_high:
            self._sync.high()
        else:
            self._sync.low()

    def _tend(self) -> None:
        passed_ms = self.uptime.advance()
        self._silent_ms = 0 if self.heard else min(self._silent_ms + passed_ms, _LONGEST_SILENCE_MS)
        self.heard = False
        for driver in self.drivers:
            if not driver.busy:
                driver.monitor.tend(passed_ms, self._silent_ms)
                driver.lines.tend()


def _parse_preset(content: "Settings") -> "list[Settings]":
    return _parse_drivers(content, names(SOURCE, WATCH))


def _parse_drivers(content: "Settings", keys: "list[str]") -> "list[Settings]":
    first, second = (
        {key: SETTINGS[key].check(stored[key]) for key in ["chip"] + keys if key in stored}
        for stored in content["drivers"]
    )
    if "chip" not in first or "chip" not in second:
        raise ValueError
    return [first, second]
