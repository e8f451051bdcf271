"""Run the firmware on a simulated board, and note what it does to the wires and the bus."""

import math
import warnings
from contextlib import closing

from islbench import __version__, chips
from islbench_host.client import Client, assignments, changes, connect
from islbench_host.datasheets import CHIPS
from islbench_host.datasheets.registers import decode
from islbench_host.errors import HostError
from islbench_host.export import faults
from islbench_host.export.procedures import Function, Pin, Procedures, Pwm, Spans, Step, Wait, Write
from islbench_host.export.settings import Settings, copy_settings, read_settings
from islbench_host.sim.cpython.pico import SimulatedPico
from islbench_host.sim.signals import Drive, Pulses

#: Each export says this near its top.
SIGNATURE = "start-up, from islbench"
_OFF_AT_ZERO = "at 0% this mode keeps the chip off; export a brightness above 0"
_FLASH = "the chip starts, and this pulse shows as a flash at full brightness"
_UNSAID = ("chip", "limits", "bus_clock", "identity_check", "write_check", "scale")


def record(settings: Settings, changed: Settings, gpios: dict[str, int]) -> Procedures:
    """The procedures for `settings`, once they are `changed` as by `islbench set`."""
    with closing(SimulatedPico([settings["chip"]])) as pico, closing(connect(pico)) as bench:
        copy_settings(settings, bench)
        changes.apply(bench, changed)
        return _Recorder(pico, bench, read_settings(bench, changed)).procedures(gpios)


class _Recorder:
    """It leaves out reads and the time that transfers take, so polls leave no trace."""

    def __init__(self, pico: SimulatedPico, bench: Client, settings: Settings) -> None:
        self._bench, self._board, self._settings = bench, pico.boards[0], settings
        self._chip = CHIPS[bench.chip]
        self._input_sets = "duty" if bench.mode == "DPST" else "brightness"
        self._by_bus = bench.control == "I2C"
        bus = ("SDA", "SCL") if self._by_bus else ()
        self._pins = {wire: pin for wire, pin in self._chip.pins.items() if wire not in bus}
        self._steps: list[Step] = []
        self._seen = self._levels()
        self._board.on_change(self._look)
        pause = pico.hardware.pause

        def wait(ns: int) -> None:
            self._look()
            us = -(-ns // 1000)
            if self._steps and isinstance(last := self._steps[-1], Wait):
                self._steps[-1] = Wait(last.us + us)
            elif us:
                self._steps.append(Wait(us))
            pause(ns)

        pico.hardware.pause = wait

    def procedures(self, gpios: dict[str, int]) -> Procedures:
        bench = self._bench
        bench.on()
        for warning in bench.warnings:
            warnings.warn(warning, stacklevel=1)
        start, shut_down = self._restart()
        bits, reading = faults.BY_FLAG if "/FLAG" in self._pins.values() else ({}, {})
        if self._by_bus:
            bits, reading = faults.by_bus(self._chip, self._settings.get("channels", []))
        lights = "Light the backlight, from any state, or else leave it shut down."
        darkens = "Go dark, and disable the chip. Only a new start lights it again."
        functions = {"start": Function(lights, start), **self._dimmers(), **reading}
        return Procedures(
            chip=self._chip,
            notes=self._notes(),
            wires={pin: wire for wire, pin in self._pins.items()},
            gpios=gpios,
            address=dict(chips.CHIPS)[bench.chip] if self._by_bus else 0,
            bus_hz=round(bench.bus_clock) if self._by_bus else 0,
            functions=functions | {"shut_down": Function(darkens, shut_down)},
            faults=bits,
        )

    def _restart(self) -> tuple[list[Step], list[Step]]:
        """The start-up and the shutdown. The start is from a lit chip, so it suits any state."""
        levels, enable = self._levels(), next(iter(self._pins.values()))
        steps = self._during("OUTP:POW OFF;:OUTP ON")
        if Pin(enable, Drive.HIGH) not in steps or not self._bench.power:
            raise HostError(_OFF_AT_ZERO)
        rise = steps.index(Pin(enable, Drive.HIGH))
        before, after = steps[:rise], steps[rise + 1 :]
        pulsed = [name for name, step in levels.items() if isinstance(step, Pwm)]
        flashes = enable in pulsed and not self._by_bus
        levels |= {step.name: step for step in before if isinstance(step, Pin)}
        dimming = self._pins.get(chips.load(self._chip.name).input_role)
        inputs = [pin for pin in reversed(levels) if pin in (enable, dimming)]
        low: list[Step] = [Pin(pin, Drive.LOW) for pin in inputs]
        reset_us = sum(step.us for step in before if isinstance(step, Wait))
        start = [*low, Wait(reset_us, "the chip resets")]
        start += [step for pin, step in levels.items() if pin not in inputs]
        start.append(steps[rise])
        for step in after:
            if isinstance(step, Wait) and step is after[0]:
                step = Wait(step.us, _FLASH if flashes else "the chip starts")
            elif isinstance(step, Wait):
                why = "the dimming input settles" if self._by_bus else "the PWM pin takes control"
                step = Wait(step.us, why)
            elif isinstance(step, Pwm) and "frequency" in self._settings:
                step = self._as_asked(step.name)
            start.append(step)
        dark: list[Step] = [step for step in before if isinstance(step, Write)]
        return start, dark + low + [levels[pin] for pin in pulsed if pin not in inputs]

    def _as_asked(self, pin: str) -> Pwm:
        """The PWM input without the rounding of the Pico's clock."""
        hz, duty = self._settings["frequency"], self._settings[self._input_sets]
        least, most = self._duties(hz)
        duty = min(max(duty, least), most) if duty < 100 else 100
        period = round(1e9 / hz)
        return Pwm(pin, period, round(duty / 100 * period), f"{hz:g} Hz, {duty:.4g}%")

    def _duties(self, hz: float) -> tuple[float, float]:
        """The least and the most that the chip takes, besides 0% and 100%."""
        rules = chips.load(self._chip.name).rules
        limited = self._settings["limits"]
        return rules.duties(self._settings | {"frequency": hz}) if limited else (0, 100)

    def _dimmers(self) -> dict[str, Function]:
        bench = self._bench
        bench.send("BRIG:SCAL LIN;:BRIG 100")
        if not (bench.average_current and bench.channels):
            raise HostError("these settings give no light at any brightness")
        if bench.mode == "DPST":
            return self._by_register() | self._by_width("duty", "PWM:DCYC")
        if "frequency" in self._settings:
            return self._by_width("brightness", "BRIG")
        if bench.mode == "FINE":
            first = Write(
                0x00, "brt", "first, so that the light cannot overshoot", "brt < read(0x00)"
            )
            levels = {"brt": [(0, 255)], "brtdc": [(0, bench.read_register(0x07))]}
            return _setter("brightness", levels, [first, Write(0x07, "brtdc"), Write(0x00, "brt")])
        return self._by_voltage() if bench.mode == "ANAL" else self._by_register()

    def _by_register(self) -> dict[str, Function]:
        # At 100% every bit of the level is set. The write that applies it has the highest bits.
        self._bench.brightness = 0
        steps: list[Step] = []
        bits = 0
        for step in self._during("BRIG 100"):
            assert isinstance(step, Write) and isinstance(step.value, int)
            spare = 8 - step.value.bit_count()
            value = f"(level << {spare}) & 0x{step.value:02X}" if spare else f"level >> {bits}"
            steps.append(Write(step.register, value.removesuffix(" >> 0")))
            bits += 8 - spare
        return _setter("brightness", {"level": [(0, 2**bits - 1)]}, steps)

    def _by_width(self, name: str, command: str) -> dict[str, Function]:
        """The level is the pulse's width in nanoseconds."""
        hz, pin = self._settings["frequency"], self._pulses(f"{command} 50").name
        top = round(1e9 / hz)
        spans = _spans([round(duty / 100 * top) for duty in (*self._duties(hz), 100)])
        advice = f"For darkness, shut down. 28 ms of low on {pin} would reset the chip."
        if self._during(f"{command} 0") == [Pin(pin, Drive.LOW)] and self._bench.power:
            spans, advice = [(0, 0), *spans], ""
        elif not self._settings[name]:
            raise HostError(_OFF_AT_ZERO)
        return _setter(name, {"level": spans}, [Pwm(pin, top, "level")], advice)

    def _by_voltage(self) -> dict[str, Function]:
        """The pulses are filtered, and a longer one gives less light."""
        if not self._settings["brightness"]:
            raise HostError(_OFF_AT_ZERO)
        duties = (0, *self._duties(self._settings["fpwm"]), 100)
        dark, *lit = (self._pulses(f"BRIG {duty}") for duty in duties)
        spans = _spans([int(dark.high_ns) - int(step.high_ns) for step in lit])
        pulses = dark._replace(high_ns=f"{dark.high_ns} - level")
        return _setter("brightness", {"level": spans}, [pulses], "For darkness, shut down.")

    def _notes(self) -> list[str]:
        chip, settings = self._chip, self._settings
        shown = ", ".join(
            f"{name}={assignments.show(name, value).replace(' ', '')}"
            for name, value in settings.items()
            if name not in _UNSAID
        )
        notes = [f"{chip.name} {SIGNATURE} {__version__}. See {chip.document}.", shown]
        if not settings["limits"]:
            notes.append("The bench's limits were off, so timing may be outside the datasheet.")
        if settings["mode"] == "ANAL":
            notes.append("The pulses for PWMO are 3.3 V, through 10 kOhm with 220 nF to ground.")
        elif settings["mode"] == "DPST" and chip.dpst:
            notes.append(f"PWMO needs {chip.dpst.farads * 1e9:g} nF to ground.")
        return notes

    def _pulses(self, line: str) -> Pwm:
        self._during(line)
        return next(step for step in self._seen.values() if isinstance(step, Pwm))

    def _during(self, line: str) -> list[Step]:
        self._look()
        self._steps = []
        self._bench.send(line)
        self._look()
        return list(self._steps)

    def _look(self) -> None:
        while self._board.writes:
            number, value = self._board.writes.popleft()
            layout = self._chip.registers[number].fields
            named = sum((2 << bits.high) - (1 << bits.low) for bits in layout)
            # Only a quantity is worth spelling out. The other meanings are worded for a read.
            fields = ", ".join(
                f"{field.name}={field.value}" + f" ({field.meaning})" * field.meaning[0].isdigit()
                for field in decode(self._chip.name, {number: value})[0].fields
            )
            # The model's reserved bits are all 1 where the driver must keep what it finds.
            kept = f"(read(0x{number:02X}) & 0x{value & ~named:02X}) | 0x{value & named:02X}"
            self._steps.append(Write(number, kept if value & ~named else value, fields))
        levels = self._levels()
        self._steps += [step for pin, step in levels.items() if step != self._seen[pin]]
        self._seen = levels

    def _levels(self) -> dict[str, Step]:
        levels: dict[str, Step] = {}
        for wire, pin in self._pins.items():
            signal = self._board.signals[wire]
            if isinstance(signal, Pulses):
                levels[pin] = Pwm(pin, round(signal.period_ns), round(signal.high_ns))
            else:
                levels[pin] = Pin(pin, signal)
        return levels


def _spans(levels: list[int]) -> Spans:
    least, most, top = levels
    return [(max(1, least), most), *[(top, top)] * (most < top)]


def _setter(
    name: str, levels: dict[str, Spans], steps: list[Step], advice: str = ""
) -> dict[str, Function]:
    share = f"{' * '.join(levels)} / {math.prod(spans[-1][1] for spans in levels.values())}"
    where = "; ".join(
        f"{level} is " + ", or ".join(f"{a} to {b}" if a < b else str(a) for a, b in spans)
        for level, spans in levels.items()
    )
    about = f"Once started, the {name} is {share}, where {where}. {advice}".rstrip()
    return {f"set_{name}": Function(about, steps, levels)}
