"""Settings, turned into what the hardware must do."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.chips.dimming import Steps
    from islbench.chips.pulses import Pulses
    from islbench.ports import Settings

#: The modes in which the duty of the PWM input is the brightness.
INPUT_MODES = ("PWM", "DIR", "DC")


class Plan:
    """Settings that a chip has checked, with the codes that achieve them.

    `code`, `mask` and the brightness among the settings follow the light as it is dimmed. Any
    other change makes a new plan, so a refused change leaves the old one whole.
    """

    def __init__(self, settings: "Settings", signal: "Pulses") -> None:
        self.settings = settings
        self.mode: str = settings["mode"]
        self.by_bus: bool = settings["control"] == "I2C"
        self.by_input = self.mode in INPUT_MODES
        self.signal = signal  # the PWM input
        self.dimmer: Steps = signal  # what the brightness acts on
        self.code = 0  # the dimmer's code
        self.factor = 0  # the signal's code, where it is not the dimmer
        self.mask = 0  # enabled channels
        self.peak = 255  # peak current, in 255ths of full scale
        self.control = 0  # the control register, with the light off
        self.registers: tuple[tuple[int, int], ...] = ()  # other (register, value)
        self.straps: object = settings["control"]  # what the chip reads as it wakes

    def at(self, code: int, mask: int) -> "Plan":
        """This plan at another brightness and channel mask."""
        plan = Plan(self.settings, self.signal)
        plan.dimmer, plan.factor, plan.peak = self.dimmer, self.factor, self.peak
        plan.control, plan.registers, plan.straps = self.control, self.registers, self.straps
        plan.code, plan.mask = code, mask
        return plan

    def signal_code(self) -> int:
        return self.code if self.by_input else self.factor

    def dimming_hz(self) -> float:
        """How often the LED current repeats."""
        follows_input = self.mode in ("DIR", "DC")
        return self.signal.hz(self.code) if follows_input else self.settings["fpwm"]
