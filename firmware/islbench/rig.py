"""The two drivers, their wiring and their sensors."""

from islbench import chips, storage
from islbench.chips.chip import Chip
from islbench.clock import Uptime
from islbench.driver import Driver
from islbench.errors import BenchError
from islbench.settings import BOARD, WATCH, names
from islbench.values import GPIO, SENSE, mask_of
from islbench.wiring import SENSORS, Lines, default_pins

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from islbench.chips.plan import Plan
    from islbench.ports import Hardware, Settings

    Pins = list[dict[str, int]]

_TEND_US = 20_000
_LONGEST_SILENCE_MS = 1_000_000_000  # beyond any time-out, and still a small integer


class Rig:
    def __init__(self, hardware: "Hardware") -> None:
        self.hardware = hardware
        self.uptime = Uptime(hardware)
        self.notices: list[BenchError] = []  # errors that no command caused
        self.heard = False  # a command has come since the last look
        self._silent_ms = 0
        self._sync_high = False
        try:
            stored = storage.load(hardware.files, storage.BOARD_FILE, self.parse_board)
        except BenchError as error:
            stored = None
            self.notice(error)
        self.pins: Pins
        self.sense: dict[str, float]
        fitted, self.pins, self.sense = stored or (
            [self._new_chip({"chip": Chip.name}) for _ in range(2)],
            default_pins(),
            {sensor: 0.0 for sensor in SENSORS},
        )
        self.drivers = [Driver(hardware, self.uptime, self._toggle_sync, self.notice) for _ in "12"]
        for index, driver in enumerate(self.drivers):
            chip, plan = fitted[index]
            driver.fit((chip, plan, Lines(hardware, index, self.pins[index])))
        self.driver = self.drivers[0]  # the selected one
        self.claim_shared_pins()
        self._timer = hardware.timer(self._tend)
        self._timer.start(_TEND_US)

    def notice(self, error: BenchError) -> None:
        self.notices = self.notices[-3:] + [error]

    def halt(self) -> None:
        for driver in self.drivers:
            driver.own(driver.halt)

    def reset(self) -> None:
        for driver in self.drivers:
            driver.power_down()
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
        _check_wiring(self.pins, [chip if d is driver else d.chip for d in self.drivers])
        driver.power_down()
        driver.lines.await_reset()
        self._refit(driver, chip, plan)

    def change_both(self, changes: "list[Settings]") -> None:
        """Change both drivers, or neither if one refuses."""
        for driver, change in zip(self.drivers, changes):
            driver.own(driver.prepare, change)
        for driver, change in zip(self.drivers, changes):
            if change:
                driver.own(driver.change, change)

    # Wiring.

    def gpio(self, role: str) -> int:
        return self.pins[self.map_of(role)][role]

    def parse_board(self, content: "Settings") -> "tuple[list[tuple[Chip, Plan]], Pins, Any]":
        fitted = [self._new_chip(board) for board in storage.parse_drivers(content, names(BOARD))]
        pins = default_pins()
        for index, roles in enumerate(pins):
            for role in list(roles):
                roles[role] = GPIO.check(content["pins"][index][role])
        _check_wiring(pins, [chip for chip, _ in fitted])
        return fitted, pins, {sensor: SENSE.check(content["sense"][sensor]) for sensor in SENSORS}

    def _new_chip(self, given: "Settings") -> "tuple[Chip, Plan]":
        chip = chips.make(given["chip"], self.hardware.cpu_hz)
        for name, value in given.items():
            chip.accept(name, value, given)
        return chip, chip.plan(chip.defaults(given))

    def _refit(self, driver: Driver, chip: "Chip", plan: "Plan") -> None:
        driver.own(driver.fit, (chip, plan, driver.lines))
        driver.player.forget_steps()
        driver.monitor.log.standing = 0

    def map_of(self, role: str) -> int:
        return 2 if role in self.pins[2] else self.drivers.index(self.driver)

    def claim_shared_pins(self) -> None:
        self._sync = self.hardware.line(self.pins[2]["SYNC"])
        self._sync.low()
        self._sync_high = False
        enables = [roles[role] for roles in self.pins[:2] for role in ("EN", "PWM")]
        selects = [roles["SEL"] for roles in self.pins[:2]]
        self.hardware.mark_pins(mask_of(enables), mask_of(selects))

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


def _check_wiring(pins: "Pins", fitted: "list[Chip]") -> None:
    if pins != default_pins():  # those suit every chip
        from islbench import rewiring

        rewiring.check_pins(pins, [chip.input_role for chip in fitted])
