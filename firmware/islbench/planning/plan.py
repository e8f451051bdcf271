"""Settings, checked together and turned into what the hardware must do."""

from islbench.errors import CONFLICT, OUT_OF_RANGE, BenchError
from islbench.planning.dimming import Forbidden, from_lightness, to_lightness
from islbench.planning.pulses import Pulses
from islbench.values import channels_of, mask_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.planning.dimming import Steps
    from islbench.planning.rules import Rules
    from islbench.ports import Settings

# The parts of a plan. A setting names those that it touches, and only they are worked out again.
# fmt: off
MODE        = 0x01
SIGNAL      = 0x02
CURRENT     = 0x04
CHANNELS    = 0x08
REGISTERS   = 0x10
BRIGHTNESS  = 0x20
DUTY        = 0x40
SUPERVISION = 0x80  # the driver's polls and fault action
EVERYTHING  = 0xFF
# fmt: on


class Plan:
    """It never changes once it is made. `changed` and `moved` make another."""

    mode = "NONE"
    by_bus = False
    by_input = True  # the duty of the PWM input is the brightness
    signal: Pulses = None  # type: ignore[assignment]  # the PWM input
    dimmer: "Steps" = signal  # what the brightness acts on
    code = 0  # the dimmer's code
    factor = 0  # the signal's code in DPST
    mask = 0  # enabled channels
    peak = 255  # peak current, in 255ths of full scale
    control = 0  # the control register, with the light off
    registers: "dict[int, int]" = {}  # those that hold other settings

    def __init__(self, rules: "Rules", settings: "Settings") -> None:
        self.rules = rules
        self.settings = settings

    def changed(self, changes: "Settings", parts: int) -> "Plan":
        """A plan with these changes, in which these parts are worked out again. Or a refusal."""
        plan = self._copy(changes)
        rules, settings = plan.rules, plan.settings
        try:
            if parts & MODE:
                plan._check_modes()
            if parts & SIGNAL:
                hz, (low, high) = settings["frequency"], rules.frequencies(settings)
                if not low <= hz <= high:
                    raise BenchError(OUT_OF_RANGE, "%s takes %d to %d Hz" % (rules.name, low, high))
                least, most = rules.duties(settings) if settings["limits"] else (0, 100)
                plan.signal = Pulses(settings["cpu_hz"], hz, least, most, rules.name)
            if parts & CURRENT:
                share = settings["current"] / plan.full_scale() if rules.modes else 1
                plan.peak = int(255 * share + 0.5) if share < 1 else 255
                if plan.peak != self.peak:  # in FINE it is the dimmer's ceiling
                    parts |= BRIGHTNESS if plan.mode == "FINE" else REGISTERS
            if parts & CHANNELS:
                plan.mask = mask_of(settings["channels"])
                plan.check_fitted(plan.mask)
            if not plan.by_bus and (plan.peak < 255 or settings["channels"] != settings["strings"]):
                raise BenchError(
                    CONFLICT,
                    "by pins every string gets full current: first restore current and channels",
                )
            if settings["limits"]:
                rules.check_timing(settings, plan.mask)
            if parts & REGISTERS:
                plan.control, plan.registers = (
                    rules.encode(settings, plan.peak) if plan.by_bus else (0, {})
                )
            if parts & BRIGHTNESS:
                plan.dimmer = plan.signal if plan.by_input else rules.dimmer(settings, plan.peak)
                plan.code = plan.code_for(settings["brightness"])
            if parts & DUTY:
                plan.factor = plan.signal.code(settings["duty"]) if plan.mode == "DPST" else 0
        except BenchError as refusal:
            if refusal.code != OUT_OF_RANGE or "brightness" in changes:
                raise
            # A value that was fine until now is in conflict, not out of range.
            raise BenchError(CONFLICT, refusal.detail + "; change that first")
        return plan

    def moved(self, code: int, mask: int) -> "Plan":
        """The plan where a fade or list has taken the light."""
        if code == self.code and mask == self.mask:
            return self
        plan = self._copy({"brightness": self.dimmer.percent(code), "channels": channels_of(mask)})
        plan.code, plan.mask = code, mask
        return plan

    def has_codes_of(self, other: "Plan") -> bool:
        """Whether a fade or list that was worked out for the other plan holds for this one."""
        light = {"brightness": 0, "channels": 0}
        return dict(self.settings, **light) == dict(other.settings, **light)

    def check_fitted(self, mask: int) -> None:
        if mask & ~mask_of(self.settings["strings"]):
            raise BenchError(CONFLICT, "that channel has no string fitted: see bench.strings")

    def shortest_poll_us(self) -> int:
        """A status read takes 40 clocks and 0.1 ms of code. That is a quarter of this, or less."""
        return max(1000, 200_000_000 // self.settings["bus_clock"]) if self.by_bus else 1000

    def poll_period_us(self) -> int:
        return max(int(self.settings["fault_period"] * 1e6 + 0.5), self.shortest_poll_us())

    def full_scale(self) -> float:
        rset: float = self.settings["rset"]
        return self.rules.amp_ohms / rset

    def linear(self, brightness: float) -> float:
        """A brightness on the chosen scale as a duty in percent, which is how plans keep it."""
        return from_lightness(brightness) if self.settings["scale"] == "CIE" else brightness

    def brightness(self) -> float:
        """The brightness that is achieved, on the chosen scale."""
        percent = self.dimmer.percent(self.code)
        return to_lightness(percent) if self.settings["scale"] == "CIE" else percent

    def code_for(self, percent: float) -> int:
        """The dimmer's code. A refusal speaks on the chosen scale."""
        try:
            return self.dimmer.code(percent)
        except Forbidden as refusal:
            if self.settings["scale"] != "CIE":
                raise
            nearest = to_lightness(refusal.nearest)
            raise BenchError(OUT_OF_RANGE, "%s, or lightness %.5g" % (refusal.detail, nearest))

    def signal_code(self) -> int:
        if self.by_input or self.mode == "DPST":
            return self.code if self.by_input else self.factor
        # Here the duty only waits for DPST, so it is worked out only for a query.
        return self.signal.code(self.signal.nearest(self.settings["duty"]))

    def off_at_zero(self) -> bool:
        """Whether 0% has to be made by switching off."""
        return self.rules.low_shuts_down and (self.by_input or self.mode == "ANAL")

    def is_zero(self) -> bool:
        """Whether the light must be switched off to be as dark as the settings ask."""
        return (not self.code and self.off_at_zero()) or (self.mode == "DPST" and not self.factor)

    def sleeps(self, lit: bool) -> bool:
        """Whether the chip is shut down all the same, as its input is low and it has no bus."""
        return not self.by_bus and not (lit and self.code) and self.off_at_zero()

    def dimming_hz(self) -> float:
        """How often the LED current repeats."""
        follows_input = self.mode in ("DIR", "DC")
        return self.signal.hz(self.code) if follows_input else self.settings["fpwm"]

    def _copy(self, changes: "Settings") -> "Plan":
        plan = Plan(self.rules, self.settings.copy())
        plan.settings.update(changes)
        plan.mode, plan.by_bus, plan.by_input = self.mode, self.by_bus, self.by_input
        plan.signal, plan.dimmer, plan.code = self.signal, self.dimmer, self.code
        plan.mask, plan.peak = self.mask, self.peak
        plan.control, plan.registers = self.control, self.registers
        if self.factor:
            plan.factor = self.factor
        return plan

    def _check_modes(self) -> None:
        rules, settings = self.rules, self.settings
        mode = self.mode = settings["mode"]
        self.by_bus = settings["control"] == "I2C"
        self.by_input = mode in ("PWM", "DIR", "DC", "NONE")
        for name in ("control", "mode", "phase_mode") if rules.modes else ():
            # A control is possible whenever one of its modes is, and that is quicker to see.
            if name == "control" and rules.choices("mode", settings):
                continue
            possible = rules.choices(name, settings)
            if settings[name] not in possible:
                raise BenchError(
                    CONFLICT,
                    "%s %s does not go with %s: use %s"
                    % (name, settings[name], self._obstacle(name), ", ".join(possible)),
                )

    def _obstacle(self, name: str) -> str:
        settings = self.settings
        if name == "phase_mode":
            setup = "control %s and mode %s" % (settings["control"], settings["mode"])
            return "paralleled channels" if settings["parallel"] else setup
        if name == "mode" and not self.rules.fpwm_picks_mode:
            return "control %s" % settings["control"]
        return "control %s and bench.fpwm %s" % (settings["control"], settings["fpwm"])
