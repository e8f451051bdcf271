"""The light, and how it is dimmed."""

from islbench.control.driver import LIT, SHUT_DOWN, Driver
from islbench.planning.plan import BRIGHTNESS, DUTY, EVERYTHING, SIGNAL
from islbench.settings.setting import LIVE, SETTINGS, SOURCE, Setting, add, is_read_back
from islbench.values import FLAG, NUMBER, WORD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from islbench.control.instrument import Instrument
    from islbench.planning.plan import Plan
    from islbench.ports import Settings


class Output(Setting):
    def get(self, instrument: "Instrument") -> bool:
        return instrument.driver.look()[0] == LIT

    def set(self, instrument: "Instrument", value: bool) -> None:
        if value:
            instrument.driver.run(Driver.switch_on, True)
        else:
            instrument.driver.stop("OFF")


add(Output(LIVE, "output", "OUTPut[:STATe]", FLAG, "the light"))


class Power(Setting):
    def get(self, instrument: "Instrument") -> bool:
        state, plan = instrument.driver.look()
        return state != SHUT_DOWN and not plan.sleeps(state == LIT)

    def set(self, instrument: "Instrument", value: bool) -> None:
        if value:
            instrument.driver.run(Driver.power_up)
        else:
            instrument.driver.stop("SHUTDOWN")


add(Power(LIVE, "power", "OUTPut:POWer", FLAG, "the chip's enable"))


class Mode(Setting):
    """A word of which the chip has some, and of which the other settings allow fewer."""

    touches = EVERYTHING
    catalogued = True

    def accept(self, plan: "Plan", value: str) -> str:
        if not plan.rules.has(self.name, value):
            known = [word for word in super().choices(plan) if plan.rules.has(self.name, word)]
            raise plan.rules.lacks("%s %s: use %s" % (self.name, value, ", ".join(known)))
        return value

    def initial(self, plan: "Plan") -> str:
        return (plan.rules.choices(self.name, plan.settings) or ("NONE",))[0]

    def choices(self, plan: "Plan") -> "Any":
        self.require(plan.rules)
        return plan.rules.choices(self.name, plan.settings)


class Control(Mode):
    def changes(self, plan: "Plan", value: str) -> "Settings":
        changes = {"control": self.accept(plan, value)}
        if value in plan.rules.choices("control", plan.settings):
            changes.update(plan.rules.nearest_mode(plan.settings, changes))
        return changes


add(Control(SOURCE, "control", "[SOURce:]CONTrol", WORD,
            "how the chip is commanded", words="I2C PINS"))  # fmt: skip
add(Mode(SOURCE, "mode", "[SOURce:]MODE", WORD,
         "how it dims", words="REGister PWM DIRect DPST DC ANALog FINE"))  # fmt: skip


class Brightness(Setting):
    """The plan keeps it as a duty in percent, whatever the scale."""

    touches = BRIGHTNESS

    def read(self, plan: "Plan") -> float:
        return plan.brightness()

    def changes(self, plan: "Plan", value: float) -> "Settings":
        return {"brightness": plan.linear(value)}


add(Brightness(SOURCE, "brightness", "[SOURce:]BRIGhtness", NUMBER,
               "one knob for every mode", unit="%", span=(0, 100), default=10))  # fmt: skip
add(Setting(SOURCE, "scale", "[SOURce:]BRIGhtness:SCALe", WORD,
            "brightness as duty or as CIE lightness",
            words="LINear CIE", default="LIN"))  # fmt: skip


class Frequency(Setting):
    touches = SIGNAL | BRIGHTNESS | DUTY
    constrained = True

    def read(self, plan: "Plan") -> float:
        return plan.signal.hz(plan.signal_code())

    def accept(self, plan: "Plan", value: float) -> float:
        low, high = self.bounds(plan)
        if low <= value <= high:
            return value
        if not low * 0.9998 < value < high * 1.0002:  # a limit reads back as achieved: 199.998 Hz
            self.check_range(value, low, high, plan.rules.name)
        return low if value < low else high

    def changes(self, plan: "Plan", value: float) -> "Settings":
        # What is achieved may lie a hair beyond a limit that the frequency asked for keeps to.
        if is_read_back(value, plan.signal.hz(plan.code if plan.by_input else plan.factor)):
            value = plan.settings["frequency"]
        return {"frequency": self.accept(plan, value)}

    def bounds(self, plan: "Plan") -> "tuple[float, float]":
        return plan.rules.frequencies(plan.settings)


add(Frequency(SOURCE, "frequency", "[SOURce:]PWM:FREQuency", NUMBER,
              "frequency of the PWM input", unit="Hz", default=1000))  # fmt: skip


class Duty(Setting):
    """In the modes that follow the input it is the brightness. In DPST it is a second factor."""

    touches = DUTY
    harmless = True

    def read(self, plan: "Plan") -> float:
        return plan.signal.percent(plan.signal_code())

    def changes(self, plan: "Plan", value: float) -> "Settings":
        duty = self.accept(plan, value)
        plan.signal.check(duty)
        return {"brightness" if plan.by_input else "duty": duty}

    def preset(self, plan: "Plan") -> "Any":
        self.require(plan.rules)
        return SETTINGS["brightness" if plan.by_input else "duty"].default


add(Duty(SOURCE, "duty", "[SOURce:]PWM:DCYCle", NUMBER,
         "duty of the PWM input", unit="%", span=(0, 100), default=100))  # fmt: skip


class Width(Duty):
    def read(self, plan: "Plan") -> float:
        return plan.signal.seconds(plan.signal_code())

    def accept(self, plan: "Plan", value: float) -> float:
        """The width as a duty."""
        hz = plan.signal.hz(0)
        share = value * hz
        if not 0 <= share <= 1.0002:  # another divider may have made the period a little longer
            self.check_range(value, 0, 1 / hz, "a pulse at %.5g Hz" % hz)
        return 100 if share > 0.99999 else 100 * share

    def preset(self, plan: "Plan") -> "Any":
        return super().preset(plan) / 100 / plan.signal.hz(0)

    def bounds(self, plan: "Plan") -> "tuple[float, float]":
        period = 1 / plan.signal.hz(0)
        return plan.signal.least / 100 * period, period


add(Width(LIVE, "width", "[SOURce:]PWM:WIDTh", NUMBER, "pulse width of the PWM input", unit="s"))
