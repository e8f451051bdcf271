"""Which driver is addressed, and what is on its board."""

from islbench import chips
from islbench.planning.plan import BRIGHTNESS, CHANNELS, CURRENT, DUTY, MODE, SIGNAL, SUPERVISION
from islbench.settings.setting import (
    BOARD,
    INSTRUMENT,
    WATCH,
    Setting,
    add,
    change_both,
    first_plan,
    names,
)
from islbench.values import CHANNELS as CHANNEL_LIST
from islbench.values import FLAG, INTEGER, NUMBER, WORD
from islbench.wiring.pins import check_pins

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from islbench.control.driver import Driver
    from islbench.control.instrument import Instrument
    from islbench.planning.plan import Plan
    from islbench.planning.rules import Rules
    from islbench.ports import Settings

_NAMES = ["NONE"] + [name for name, _ in chips.CHIPS]


class Selection(Setting):
    def get(self, instrument: "Instrument") -> int:
        return instrument.driver.index + 1

    def set(self, instrument: "Instrument", value: int) -> None:
        instrument.driver = instrument.drivers[value - 1]


add(Selection(INSTRUMENT, "driver", "INSTrument:NSELect", INTEGER,
              "the driver that other commands address", span=(1, 2), default=1))  # fmt: skip


class Limits(Setting):
    touches = SIGNAL | BRIGHTNESS | DUTY

    def set(self, instrument: "Instrument", value: bool) -> None:
        if value != self.get(instrument):
            first, second = instrument.drivers
            first.run(change_both, (second, lambda _: {"limits": value}))


add(Limits(INSTRUMENT, "limits", "SYSTem:LIMits", FLAG,
           "off allows timing outside the datasheet", default=True))  # fmt: skip


class Chip(Setting):
    catalogued = True

    def check(self, value: "Any") -> "Any":
        return super().check("NONE" if value is None else value)

    def set(self, instrument: "Instrument", value: str) -> None:
        chip = chips.load(value)  # here, where the stack is shallow

        def fit(driver: "Driver", _: object) -> None:
            settings = driver.plan.settings
            if value == settings["chip"]:
                return
            roles = [each.chip.input_role for each in instrument.drivers]
            roles[driver.index] = chip.input_role
            check_pins(instrument.harness.pins, roles)
            kept = {name: settings[name] for name in names(WATCH) + ["limits"]}
            plan = first_plan(chip.rules, settings["cpu_hz"], kept)
            driver.halt()
            driver.lines.park()
            driver.fit(chip(driver.lines), plan)

        instrument.driver.refresh()
        instrument.run_alone(fit, None)

    def initial(self, plan: "Plan") -> str:
        return plan.rules.name

    def choices(self, plan: "Plan") -> "Any":
        return _NAMES


add(Chip(BOARD, "chip", "BOARd:CHIP", WORD, "the chip on the board",
         words=" ".join(_NAMES)))  # fmt: skip


class Rset(Setting):
    touches = CURRENT

    def read(self, plan: "Plan") -> "Any":
        self.require(plan.rules)
        return plan.settings["rset"]

    def accept(self, plan: "Plan", value: float) -> float:
        low, high = self.bounds(plan)
        self.check_range(value, low, high, plan.rules.name)
        return value

    def changes(self, plan: "Plan", value: float) -> "Settings":
        current = plan.settings["current"] * plan.settings["rset"] / self.accept(plan, value)
        return {"rset": value, "current": current}  # so the register stays as it is

    def initial(self, plan: "Plan") -> float:
        return plan.rules.tested_rset

    def bounds(self, plan: "Plan") -> "tuple[float, float]":
        # The resistors that the datasheets test with pass the limit by up to 0.2%.
        rules = plan.rules
        return rules.amp_ohms / rules.amps[1] / 1.003, rules.amp_ohms / rules.amps[0]


add(Rset(BOARD, "rset", "BOARd:RSET", NUMBER,
         "the resistor that sets full-scale current", unit="ohm"))  # fmt: skip


class Fpwm(Setting):
    touches = BRIGHTNESS  # whose limits in ANAL go by it
    optional = constrained = True

    def accept(self, plan: "Plan", value: "Any") -> "Any":
        rules = plan.rules
        if value != "DIR":
            self.check_range(value, rules.fpwm_hz[0], rules.fpwm_hz[1], rules.name)
        elif not rules.fpwm_picks_mode:
            raise rules.lacks("direct setting of FPWM: use mode DIR")
        return value

    def changes(self, plan: "Plan", value: "Any") -> "Settings":
        changes = {"fpwm": self.accept(plan, value)}
        if (value == "DIR") != (plan.settings["fpwm"] == "DIR"):
            changes.update(plan.rules.nearest_mode(plan.settings, changes))
        return changes

    def bounds(self, plan: "Plan") -> "tuple[float, float]":
        return plan.rules.fpwm_hz


add(Fpwm(BOARD, "fpwm", "BOARd:FPWM", NUMBER, "the board's dimming frequency, or DIR",
         unit="Hz", words="DIRect", default=200))  # fmt: skip


class Strings(Setting):
    touches = CHANNELS
    catalogued = True

    def accept(self, plan: "Plan", value: "list[int]") -> "list[int]":
        plan.rules.check_channels(value or [-1])
        return value

    def changes(self, plan: "Plan", value: "list[int]") -> "Settings":
        enabled = plan.settings["channels"]
        all_on = enabled == plan.settings["strings"]
        channels = [n for n in self.accept(plan, value) if all_on or n in enabled]
        return {"strings": value, "channels": channels}

    def initial(self, plan: "Plan") -> "list[int]":
        return list(plan.rules.numbers)

    def choices(self, plan: "Plan") -> "Any":
        self.require(plan.rules)
        return plan.rules.numbers


add(Strings(BOARD, "strings", "BOARd:STRings", CHANNEL_LIST, "channels with an LED string fitted"))

add(Setting(BOARD, "parallel", "BOARd:PARallel", FLAG,
            "channels are wired in parallel", default=False, touches=MODE))  # fmt: skip


class BusSetting(Setting):
    optional = True

    def exists(self, rules: "Rules") -> bool:
        return rules.bus_hz > 0


class BusClock(BusSetting):
    touches = SUPERVISION

    def accept(self, plan: "Plan", value: float) -> int:
        low, high = self.bounds(plan)
        self.check_range(value, low, high, plan.rules.name)
        return min(max(round(value), low), high)

    def initial(self, plan: "Plan") -> int:
        return plan.rules.bus_hz

    def bounds(self, plan: "Plan") -> "tuple[int, int]":
        return 10_000, plan.rules.bus_hz  # SMBus allows no slower


add(BusClock(BOARD, "bus_clock", "BOARd:CLOCk", NUMBER, "the I2C clock", unit="Hz"))
add(BusSetting(BOARD, "identity_check", "BOARd:CHECk:IDENtity", FLAG,
               "off makes a wrong identity a warning", default=True))  # fmt: skip
add(BusSetting(BOARD, "write_check", "BOARd:CHECk:WRITes", FLAG,
               "off makes a wrong read-back a warning", default=True))  # fmt: skip
