"""What a chip can be asked to do. Each chip's file fills these in from its datasheet."""

from islbench.errors import CONFLICT, MISSING_FEATURE, OUT_OF_RANGE, BenchError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from islbench.planning.dimming import Steps
    from islbench.ports import Settings

_SHORTEST_PULSE_S = 350e-9
_UNLIMITED_HZ = (10, 1_000_000)


class Rules:
    """With no modes, these are the rules of chip NONE, which refuses everything."""

    name = "NONE"
    numbers: "tuple[int, ...]" = ()  # its channels, as its datasheet numbers them
    amp_ohms = 0.0  # full-scale current times RSET
    tested_rset = 1.0
    amps = (0.001, 0.0)  # the range of full-scale current
    advised_amps = 1.0
    input_hz = (100, 30_000)
    fine_input_hz = 0  # up to here it measures the input to 12 bits, and above to 8
    fpwm_hz = (100, 30_000)
    bus_hz = 0  # the fastest that its bus can run
    modes: "dict[str, tuple[str, ...]]" = {}  # by control, the default first
    phases: "tuple[str, ...]" = ("NONE",)
    features: "tuple[str, ...]" = ()  # the optional settings that it has
    options: "dict[str, tuple[Any, ...]]" = {}  # settings with few values, by their bit code
    reset_options: "Settings" = {}
    fpwm_picks_mode = False  # tying FPWM to VIN gives DIR
    low_shuts_down = False  # a PWM input that stays low is a shutdown

    def require_chip(self) -> None:
        if not self.modes:
            raise BenchError(
                CONFLICT, "name the chip first: set bench.chip to ISL97671, for example"
            )

    def lacks(self, what: str) -> BenchError:
        return BenchError(MISSING_FEATURE, "%s has no %s" % (self.name, what))

    def frequencies(self, settings: "Settings") -> "tuple[int, int]":
        return self.input_hz if settings["limits"] else _UNLIMITED_HZ

    def choices(self, name: str, settings: "Settings") -> "tuple[str, ...]":
        """The values that control, mode or phase_mode can take beside the other settings."""
        if name == "phase_mode":
            return ("NONE",) if settings["parallel"] else self.phase_modes(settings)
        found: tuple[str, ...] = ()
        for control in ("I2C", "PINS") if name == "control" else (settings["control"],):
            modes = self.modes.get(control, ())
            if self.fpwm_picks_mode and settings["fpwm"] == "DIR":
                modes = ("DIR",) if "DIR" in modes else ()
            elif self.fpwm_picks_mode:
                modes = modes[:1]  # such a chip has one other mode
            if modes:
                found += (control,) if name == "control" else modes
        return found

    def has(self, name: str, word: str) -> bool:
        """Whether control, mode or phase_mode can ever be this."""
        if name == "mode":
            return word in self.modes.get("I2C", ()) or word in self.modes.get("PINS", ())
        return word in (self.modes if name == "control" else self.phases)

    def nearest_mode(self, settings: "Settings", changes: "Settings") -> "Settings":
        """The control and the mode after some changes: as they are, or else the first possible."""
        after = settings.copy()
        after.update(changes)
        for name in ("control", "mode"):
            possible = self.choices(name, after)
            if after[name] not in possible:
                after[name] = possible[0]
        return {"control": after["control"], "mode": after["mode"]}

    def check_channels(self, channels: "list[int]") -> None:
        """They must be in order."""
        first, last = self.numbers[0], self.numbers[-1]
        if channels and (channels[0] < first or channels[-1] > last):
            raise BenchError(OUT_OF_RANGE, "%s has channels %d to %d" % (self.name, first, last))

    # What a chip's own file may do differently.

    def phase_modes(self, settings: "Settings") -> "tuple[str, ...]":
        return ("NONE",) if settings["mode"] == "DIR" else self.phases

    def phase_delay(self, settings: "Settings", period: float, channels: int) -> float:
        """Seconds from one channel to the next, or NaN where the datasheet does not say."""
        return period / channels

    def duties(self, settings: "Settings") -> "tuple[float, float]":
        """The least and most duty of the PWM input in percent, besides 0 and 100."""
        if settings["mode"] == "DIR":
            return 100 * _SHORTEST_PULSE_S * settings["frequency"], 100
        return 0.025 if settings["frequency"] <= self.fine_input_hz else 100 / 255, 100

    def check_timing(self, settings: "Settings", mask: int) -> None:
        """Refuse settings that break a limit together. SYSTem:LIMits OFF skips this."""

    def dimmer(self, settings: "Settings", peak: int) -> "Steps":
        """What the brightness acts on, in a mode where that is not the PWM input."""
        raise NotImplementedError

    def encode(self, settings: "Settings", peak: int) -> "tuple[int, dict[int, int]]":
        """The control register with the light off, and the registers that hold other settings."""
        raise NotImplementedError
