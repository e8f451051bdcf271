"""What a chip can be asked to do. Nothing here touches hardware."""

from islbench.chips.plan import Plan
from islbench.chips.pulses import Pulses
from islbench.errors import CONFLICT, MISSING_FEATURE, OUT_OF_RANGE, BenchError
from islbench.settings import BOARD, SETTINGS, SOURCE, TABLE, WATCH
from islbench.values import mask_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from islbench.ports import Settings

#: Settings that only some chips have. All but the first live in registers.
OPTIONAL = (
    "fpwm",
    "current",
    "channels",
    "phase_step",
    "resolution",
    "boost_frequency",
    "boost_slew",
    "short_threshold",
)
_SHORTEST_PULSE_S = 350e-9
_UNLIMITED_HZ = (10, 1_000_000)


class Rules:
    """A chip's limits as class attributes, and the checks that apply them."""

    name = "NONE"
    numbers: "tuple[int, ...]" = ()  # its channels, as its datasheet numbers them
    amp_ohms = 0.0  # full-scale current times RSET
    tested_rset = 1.0
    amps = (0.001, 0.0)  # the range of full-scale current
    advised_amps = 1.0
    input_hz = (100, 30_000)
    fpwm_hz = (100, 30_000)
    modes: "dict[str, tuple[str, ...]]" = {}  # by control, the default first
    phases: "tuple[str, ...]" = ("NONE",)
    features: "tuple[str, ...]" = ()  # from OPTIONAL
    options: "dict[str, tuple[Any, ...]]" = {}  # settings with few values, by their bit code
    reset_options: "Settings" = {}
    fpwm_picks_mode = False  # tying FPWM to VIN gives DIR

    def __init__(self, cpu_hz: int) -> None:
        self.cpu_hz = cpu_hz

    def defaults(self, board: "Settings") -> "Settings":
        """The settings after *RST, on a board where `board` differs from the datasheet's."""
        settings = {s.name: s.default for s in TABLE if s.group in (BOARD, SOURCE, WATCH)}
        settings.update(chip=self.name, limits=True, rset=self.tested_rset)
        settings["strings"] = list(self.numbers)
        settings.update(self.reset_options)
        settings.update(board)
        settings["channels"] = settings["strings"]
        settings["current"] = self.full_scale(settings)
        self.settle_mode(settings)
        return settings

    def settle_mode(self, settings: "Settings") -> None:
        """Move to a control and a mode that this board can do, if they are not such already."""
        for name in ("control", "mode"):
            possible = self.choices(name, settings) or ("NONE",)
            if settings[name] not in possible:
                settings[name] = possible[0]

    def full_scale(self, settings: "Settings") -> float:
        rset: float = settings["rset"]
        return self.amp_ohms / rset

    def choices(self, name: str, settings: "Settings") -> "tuple[Any, ...]":
        """The values that `name` can take beside the other settings."""
        if name == "control":
            return tuple(c for c in ("I2C", "PINS") if self._modes(c, settings))
        if name == "mode":
            return self._modes(settings["control"], settings)
        if name == "phase_mode":
            return ("NONE",) if settings["parallel"] else self._phases(settings)
        if name in ("strings", "channels"):
            return self.numbers if name == "strings" else tuple(settings["strings"])
        codes = self.options.get(name, ())
        numbers = sorted(value for value in codes if value != "OFF")
        return tuple(numbers + ["OFF"] * ("OFF" in codes))

    def span(self, name: str, settings: "Settings") -> "tuple[float, float]":
        if name == "frequency":
            return self.input_hz if settings["limits"] else _UNLIMITED_HZ
        if name == "fpwm":
            return self.fpwm_hz
        if name == "current":
            return 0, self.full_scale(settings)
        if name == "rset":
            # The resistors that the datasheets test with pass the limit by up to 0.2%.
            return self.amp_ohms / self.amps[1] / 1.003, self.amp_ohms / self.amps[0]
        numbers = [value for value in self.choices(name, settings) if value != "OFF"]
        return numbers[0], numbers[-1]

    def require(self, name: str) -> None:
        if not self.modes:
            raise BenchError(CONFLICT, "name the chip first, as in BOARd:CHIP ISL97671")
        if name in OPTIONAL and name not in self.features:
            raise self._lacks(name + " setting")

    def accept(self, name: str, value: "Any", settings: "Settings") -> "Any":
        """Return `value` as this chip takes it, or refuse it. `plan` checks the combination."""
        if value == "DIR" and name == "fpwm":
            if not self.fpwm_picks_mode:
                raise self._lacks("direct setting of FPWM: use mode DIR")
        elif name in self.options:
            return self._option(name, value, settings)
        elif name in ("frequency", "fpwm", "current", "rset"):
            low, high = self.span(name, settings)
            if name == "frequency" and low * 0.9998 < value < high * 1.0002:
                return min(max(value, low), high)  # a limit reads back as achieved: 199.998 Hz
            SETTINGS[name].check_range(value, low, high, self.name)
        elif name in ("strings", "channels"):
            if set(value) - set(self.numbers) or (name == "strings" and not value):
                numbers = (self.name, self.numbers[0], self.numbers[-1])
                raise BenchError(OUT_OF_RANGE, "%s has channels %d to %d" % numbers)
        elif name in ("control", "mode", "phase_mode") and value not in self._ever(name):
            raise self._lacks("%s %s: use %s" % (name, value, ", ".join(self._ever(name))))
        return value

    def plan(self, settings: "Settings") -> Plan:
        """Check the settings together and work out their codes."""
        least, most = self._duty_limits(settings) if settings["limits"] else (0, 100)
        signal = Pulses(self.cpu_hz, settings["frequency"], least, most, self.name)
        plan = Plan(settings, signal)
        plan.mask = mask_of(settings["channels"])
        if self.modes:
            self._check(plan)
            self._encode(plan)
        plan.code = plan.dimmer.code(settings["brightness"])
        if not plan.by_input:
            duty = settings["duty"]
            plan.factor = signal.code(duty if plan.mode == "DPST" else signal.nearest(duty))
        return plan

    def check_mask(self, plan: Plan, mask: int) -> None:
        if mask & ~mask_of(plan.settings["strings"]):
            raise BenchError(CONFLICT, "that channel has no string fitted: see BOARd:STRings")

    def phase_delay(self, plan: Plan) -> float:
        """Seconds from one channel to the next, or NaN where the datasheet does not say."""
        count = bin(plan.mask).count("1")
        if plan.settings["phase_mode"] == "NONE" or count < 2:
            return 0
        return self._phase_delay(plan, count)

    def _phase_delay(self, plan: Plan, count: int) -> float:
        return 1 / (count * plan.dimming_hz())

    def _check(self, plan: Plan) -> None:
        settings = plan.settings
        self.accept("frequency", settings["frequency"], settings)
        for name in ("control", "mode", "phase_mode"):
            possible = self.choices(name, settings)
            if settings[name] not in possible:
                raise BenchError(
                    CONFLICT,
                    "%s %s does not go with %s: use %s"
                    % (name, settings[name], self._setup(name, settings), ", ".join(possible)),
                )
        self.check_mask(plan, plan.mask)
        plan.peak = min(255, round(255 * settings["current"] / self.full_scale(settings)))
        if not plan.by_bus and (plan.peak < 255 or settings["channels"] != settings["strings"]):
            raise BenchError(
                CONFLICT,
                "by pins every string gets full current: first restore current and channels",
            )

    def _encode(self, plan: Plan) -> None:
        """Fill in the dimmer, registers and straps, where the PWM input is not all there is."""

    def _modes(self, control: str, settings: "Settings") -> "tuple[str, ...]":
        modes = self.modes.get(control, ())
        if self.fpwm_picks_mode:
            return tuple(m for m in modes if (m == "DIR") == (settings["fpwm"] == "DIR"))
        return modes

    def _phases(self, settings: "Settings") -> "tuple[str, ...]":
        return ("NONE",) if settings["mode"] == "DIR" else self.phases

    def _duty_limits(self, settings: "Settings") -> "tuple[float, float]":
        if settings["mode"] == "DIR":
            return 100 * _SHORTEST_PULSE_S * settings["frequency"], 100
        return 100 / 255, 100  # the chip measures the input to 8 bits

    def _ever(self, name: str) -> "list[str]":
        if name == "phase_mode":
            return list(self.phases)
        return sorted(self.modes if name == "control" else set(sum(self.modes.values(), ())))

    def _setup(self, name: str, settings: "Settings") -> str:
        if name == "phase_mode":
            setup = "control %s and mode %s" % (settings["control"], settings["mode"])
            return "paralleled channels" if settings["parallel"] else setup
        if name == "mode" and not self.fpwm_picks_mode:
            return "control %s" % settings["control"]
        return "control %s and BOARd:FPWM %s" % (settings["control"], settings["fpwm"])

    def _option(self, name: str, value: "Any", settings: "Settings") -> "Any":
        choices = self.choices(name, settings)
        if value in choices:
            return choices[choices.index(value)]
        nearest = min((c for c in choices if c != "OFF"), key=lambda c: abs(c - value))
        if abs(nearest - value) > nearest / 100:  # the datasheets give both 5.8 and 5.85 V
            listed = ", ".join(str(choice) for choice in choices)
            raise BenchError(
                OUT_OF_RANGE, "%s takes %s: the nearest is %s" % (self.name, listed, nearest)
            )
        return nearest

    def _lacks(self, what: str) -> BenchError:
        return BenchError(MISSING_FEATURE, "%s has no %s" % (self.name, what))
