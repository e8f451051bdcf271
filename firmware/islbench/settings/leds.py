"""The current in the strings, their phase, and the boost converter that feeds them."""

from islbench.errors import OUT_OF_RANGE, BenchError
from islbench.planning.plan import BRIGHTNESS, CHANNELS, CURRENT, MODE, REGISTERS
from islbench.settings.dimming import Mode
from islbench.settings.setting import SOURCE, Setting, add, change_of, is_read_back
from islbench.values import CHANNELS as CHANNEL_LIST
from islbench.values import INTEGER, NUMBER, WORD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from islbench.control.driver import Driver
    from islbench.control.instrument import Instrument
    from islbench.planning.plan import Plan


class Current(Setting):
    """In FINE it is a ceiling, and the query gives the peak in use.

    That reading can be sent back like any other, and then leaves the ceiling where it is.
    """

    touches = CURRENT
    optional = in_register = harmless = True

    def get(self, instrument: "Instrument") -> float:
        driver = instrument.driver
        plan = driver.present()
        amps = self.read(plan)
        if plan.mode == "FINE":
            driver.peak_read = amps
        return amps

    def read(self, plan: "Plan") -> float:
        return plan.full_scale() * (plan.code & 0xFF if plan.mode == "FINE" else plan.peak) / 255

    def apply(self, driver: "Driver", value: float) -> None:
        if driver.plan.mode == "FINE" and is_read_back(value, driver.peak_read):
            value = max(value, driver.plan.settings["current"])
        if self.can_change(driver.plan, value):  # as in Setting, which would take more stack
            driver.apply(change_of(driver, self.changes(driver.plan, value)))

    def accept(self, plan: "Plan", value: float) -> float:
        full_scale = plan.full_scale()
        if not 0 <= value <= full_scale:
            self.check_range(value, 0, full_scale, plan.rules.name)
        return value

    def initial(self, plan: "Plan") -> float:
        return plan.full_scale()

    def bounds(self, plan: "Plan") -> "tuple[float, float]":
        return 0, plan.full_scale()


add(Current(SOURCE, "current", "[SOURce:]CURRent", NUMBER, "peak current a channel", unit="A"))


class Channels(Setting):
    touches = CHANNELS
    optional = in_register = catalogued = True

    def read(self, plan: "Plan") -> "Any":
        return plan.settings["channels"]

    def accept(self, plan: "Plan", value: "list[int]") -> "list[int]":
        plan.rules.check_channels(value)
        return value

    def initial(self, plan: "Plan") -> "Any":
        return plan.settings["strings"]

    def choices(self, plan: "Plan") -> "Any":
        plan.rules.require_chip()
        return plan.settings["strings"]


add(Channels(SOURCE, "channels", "[SOURce:]CHANnels", CHANNEL_LIST, "enabled channels"))

add(Mode(SOURCE, "phase_mode", "[SOURce:]PHASe:MODE", WORD, "phase shift between channels",
         words="NONE EQUal STEP FIXed", default="NONE", touches=MODE | REGISTERS))  # fmt: skip
add(Setting(SOURCE, "phase_step", "[SOURce:]PHASe:STEP", INTEGER, "the delay in STEP mode",
            span=(0, 127), default=0, touches=REGISTERS,
            optional=True, in_register=True, constrained=True))  # fmt: skip


class Option(Setting):
    """A field of a register, with the few values that the chip lists for it."""

    touches = REGISTERS
    optional = in_register = catalogued = harmless = True

    def read(self, plan: "Plan") -> "Any":
        self.require(plan.rules)
        return (plan.settings if plan.by_bus else plan.rules.reset_options)[self.name]

    def accept(self, plan: "Plan", value: "Any") -> "Any":
        options = plan.rules.options.get(self.name) or self.choices(plan)  # which refuses
        if value in options:
            return options[options.index(value)]
        nearest = min((n for n in options if n != "OFF"), key=lambda n: abs(n - value))
        if abs(nearest - value) > nearest / 100:  # the datasheets give both 5.8 and 5.85 V
            listed = ", ".join(str(option) for option in self.choices(plan))
            detail = "%s takes %s: the nearest is %s" % (plan.rules.name, listed, nearest)
            raise BenchError(OUT_OF_RANGE, detail)
        return nearest

    def initial(self, plan: "Plan") -> "Any":
        return plan.rules.reset_options.get(self.name)

    def bounds(self, plan: "Plan") -> "tuple[float, float]":
        numbers = [option for option in self.choices(plan) if option != "OFF"]
        return numbers[0], numbers[-1]

    def choices(self, plan: "Plan") -> "Any":
        self.require(plan.rules)
        options = plan.rules.options[self.name]
        return sorted([n for n in options if n != "OFF"]) + ["OFF"] * ("OFF" in options)


class Resolution(Option):
    touches = REGISTERS | BRIGHTNESS
    harmless = False
    constrained = True

    def between(self, one: float, other: float) -> float:
        return 10


add(Resolution(SOURCE, "resolution", "[SOURce:]RESolution", INTEGER, "bits of brightness"))
add(Option(SOURCE, "boost_frequency", "BOOSt:FREQuency", NUMBER, "switching frequency", unit="Hz"))
add(Option(SOURCE, "boost_slew", "BOOSt:SLEW", NUMBER, "drive strength of the switch", unit="%"))
add(Option(SOURCE, "short_threshold", "PROTection:SHORt", NUMBER,
           "channel voltage that counts as a short", unit="V", words="OFF"))  # fmt: skip
