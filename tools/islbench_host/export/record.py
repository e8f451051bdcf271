"""Run the firmware on a simulated board, and note what it does to the wires and the bus."""

import warnings
from collections.abc import Callable
from contextlib import closing, suppress

from islbench import __version__, chips
from islbench.errors import BenchError
from islbench_host.client import Client, assignments, changes, connect
from islbench_host.datasheets import CHIPS
from islbench_host.errors import HostError
from islbench_host.export.procedures import Dimming, Fault, Pin, Procedures, Pwm, Step, Wait, Write
from islbench_host.export.settings import Settings, copy_settings, read_settings
from islbench_host.sim.cpython.pico import SimulatedPico
from islbench_host.sim.signals import Drive, Pulses

#: The chip's pin at the end of each wire. The first one enables it.
PINS = {
    "ISL97671": {"EN": "EN", "PWM": "PWM", "SCL": "SMBCLK", "SDA": "SMBDAT"},
    "ISL97673": {"PWM": "EN/PWM", "SEL": "SEL1", "SCL": "SEL2", "SDA": "/FLAG"},
    "ISL97635A": {"PWM": "PWMI/EN", "ANALOG": "PWMO"},
    "ISL97672B": {"EN": "EN", "PWM": "PWM", "FLAG": "/FLAG"},
    "ISL97692": {"EN": "EN", "PWM": "PWMI", "SEL": "ENPS"},
    "ISL97693": {"EN": "EN", "PWM": "PWMI"},
    "ISL97694A": {"EN": "EN", "SCL": "SCL", "SDA": "PWMI"},
}
_RESET = Fault("RESET", 0x100, "BL_CTL is clear, as after undervoltage, which flags nothing")
_FLAG = Fault("FLAG", 0x01, "a fault has occurred")
_OFF_AT_ZERO = "at 0% this mode keeps the chip off; export a brightness above 0"
_UNSAID = ("chip", "limits", "bus_clock", "identity_check", "write_check", "scale")


def record(settings: Settings, changed: Settings, gpios: dict[str, int]) -> Procedures:
    """The procedures for `settings`, once they are `changed` as by `islbench set`."""
    with closing(SimulatedPico([settings["chip"]])) as pico, closing(connect(pico)) as bench:
        copy_settings(settings, bench)
        changes.apply(bench, changed)
        bench.scale = "LIN"
        return _Recorder(pico, bench).procedures(gpios)


class _Recorder:
    """It leaves out reads and the time that transfers take, so polls leave no trace."""

    def __init__(self, pico: SimulatedPico, bench: Client) -> None:
        self._bench, self._board = bench, pico.boards[0]
        self._settings = read_settings(bench)
        self._chip = CHIPS[bench.chip]
        self._fields = {
            bits.name: (address, 1 << bits.low)
            for address, register in self._chip.registers.items()
            for bits in register.fields
        }
        self._by_bus = bench.control == "I2C"
        bus = ("SDA", "SCL") if self._by_bus else ()
        self._pins = {wire: pin for wire, pin in PINS[bench.chip].items() if wire not in bus}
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
        bench, chip = self._bench, self._chip
        bench.on()
        for warning in bench.warnings:
            warnings.warn(warning, stacklevel=1)
        start, shut_down = self._restart()
        flag = next(
            (s.name for s in start if isinstance(s, Pin) and s.drive is Drive.PULL_UP), None
        )
        status, faults = None, [_FLAG] if flag else [_RESET] if self._by_bus else []
        about = "" if faults else "The chip reports none in this mode."
        if self._by_bus and "FAULT" in self._fields:
            status, channels = self._fields["FAULT"][0], self._fields["CH0"][0]
            faults[:0] = [
                Fault(bits.name, 1 << bits.low, bits.meaning[1])
                for bits in chip.registers[status].fields
                if not callable(bits.meaning) and bits.meaning[0] == "ok"
            ]
            about = f"While lit, register 0x{channels:02X} has a 1 for each healthy channel."
        return Procedures(
            chip=chip,
            notes=self._notes(),
            wires={pin: wire for wire, pin in self._pins.items()},
            gpios=gpios,
            address=dict(chips.CHIPS)[chip.name] if self._by_bus else 0,
            bus_hz=round(self._settings.get("bus_clock", 0)),
            start=start,
            dimming=self._dimming(),
            shut_down=shut_down,
            faults=faults,
            about_faults=about,
            status=status,
            switch=self._fields.get("BL_CTL", (0, 0)),
            flag=flag,
        )

    def _restart(self) -> tuple[list[Step], list[Step]]:
        """The start-up and the shutdown. The start is from a lit chip, so it suits any state."""
        levels, enable = self._levels(), next(iter(self._pins.values()))
        steps = self._during(lambda: self._bench.send("OUTP:POW OFF;:OUTP ON"))
        if Pin(enable, Drive.HIGH) not in steps or not self._bench.power:
            raise HostError(_OFF_AT_ZERO)
        rise = steps.index(Pin(enable, Drive.HIGH))
        before, after = steps[:rise], steps[rise + 1 :]
        pulsed = [name for name, step in levels.items() if isinstance(step, Pwm)]
        levels |= {step.name: step for step in before if isinstance(step, Pin)}
        inputs = [pin for pin in reversed(levels) if pin == enable or pin in ("PWM", "PWMI")]
        low: list[Step] = [Pin(pin, Drive.LOW) for pin in inputs]
        reset_us = sum(step.us for step in before if isinstance(step, Wait))
        start = [*low, Wait(reset_us, "the chip resets")]
        start += [step for pin, step in levels.items() if pin not in inputs]
        start.append(steps[rise])
        for step in after:
            if isinstance(step, Wait):
                why = "the dimming input settles" if self._by_bus else "the PWM pin takes control"
                step = Wait(step.us, "the chip starts" if step is after[0] else why)
            start.append(step)
        dark: list[Step] = [step for step in before if isinstance(step, Write)]
        return start, dark + low + [levels[pin] for pin in pulsed if pin not in inputs]

    def _dimming(self) -> Dimming:
        bench, was_dark = self._bench, not self._bench.brightness
        bench.brightness = 100
        if not (bench.average_current and bench.channels):
            raise HostError("these settings give no light at any brightness")
        if bench.mode == "FINE":
            duty, current = self._fields["BRT"][0], self._fields["BRTDC"][0]
            levels = {"brt": [(0, 255)], "brtdc": [(0, bench.read_register(current))]}
            advice = "The one that falls is written first, so that the light cannot overshoot."
            return Dimming(levels, [Write(duty, "brt"), Write(current, "brtdc")], advice)
        steps = self._dim(50)
        if isinstance(steps[0], Pwm):
            return self._by_width(steps[0], was_dark)
        # At 100% every bit of the level is set. The write that applies it has the highest bits.
        self._dim(0)
        steps, bits = [], 0
        for step in self._dim(100):
            assert isinstance(step, Write) and isinstance(step.value, int)
            spare = 8 - step.value.bit_count()
            value = f"(level << {spare}) & 0x{step.value:02X}" if spare else f"level >> {bits}"
            steps.append(Write(step.register, value.removesuffix(" >> 0")))
            bits += 8 - spare
        return Dimming({"level": [(0, 2**bits - 1)]}, steps)

    def _by_width(self, half: Pwm, was_dark: bool) -> Dimming:
        """The level is in nanoseconds of the pulse. On PWMO a longer pulse gives less light."""
        bench, pin = self._bench, half.name

        def sample(percent: float) -> tuple[float, float]:
            bench.brightness = percent
            signal = self._board.signals[next(w for w in self._pins if self._pins[w] == pin)]
            duty = signal.duty if isinstance(signal, Pulses) else 1
            return bench.brightness, duty * half.period_ns

        (dim, dim_ns), (_, most_ns) = (sample(self._limit(end)) for end in (0, 100))
        (middle, middle_ns), (_, full_ns) = sample(50), sample(100)
        falls = full_ns < middle_ns
        zero_ns = round(dim_ns - dim * (middle_ns - dim_ns) / (middle - dim)) if falls else 0
        least, most, top = (round(abs(ns - zero_ns)) for ns in (dim_ns, most_ns, full_ns))
        spans = [(least, most), (top, top)] if most < 0.999 * top else [(least, top)]
        advice = ""
        if self._dim(0) == [Pin(pin, Drive.LOW)] and bench.power:
            spans.insert(0, (0, 0))
        elif was_dark:
            raise HostError(_OFF_AT_ZERO)
        else:
            advice = "For darkness, shut down."
            advice += "" if falls else f" 28 ms of low on {pin} would reset the chip."
        high_ns = f"{zero_ns} - level" if falls else "level"
        return Dimming({"level": spans}, [half._replace(high_ns=high_ns)], advice)

    def _limit(self, end: float) -> float:
        """How near to 0% or 100% the bench lets the brightness come."""
        good = 50.0
        for _ in range(20):
            trial, taken = (good + end) / 2, False
            with suppress(BenchError):
                self._bench.brightness = trial
                taken = self._bench.brightness > 0
            good, end = (trial, end) if taken else (good, trial)
        return good

    def _notes(self) -> list[str]:
        chip, settings = self._chip, self._settings
        shown = ", ".join(
            f"{name}={assignments.show(name, value).replace(' ', '')}"
            for name, value in settings.items()
            if name not in _UNSAID
        )
        notes = [f"{chip.name} start-up, from islbench {__version__}. See {chip.document}.", shown]
        if not settings["limits"]:
            notes.append("The bench's limits were off, so timing may be outside the datasheet.")
        if settings["mode"] == "ANAL":
            notes.append("The pulses for PWMO are 3.3 V, through 10 kOhm with 220 nF to ground.")
        elif settings["mode"] == "DPST" and chip.dpst:
            notes.append(f"PWMO needs {chip.dpst.farads * 1e9:g} nF to ground.")
        return notes

    def _dim(self, percent: float) -> list[Step]:
        return self._during(lambda: setattr(self._bench, "brightness", percent))

    def _during(self, action: Callable[[], object]) -> list[Step]:
        self._look()
        self._steps = []
        action()
        self._look()
        return list(self._steps)

    def _look(self) -> None:
        while self._board.writes:
            register, value = self._board.writes.popleft()
            fields = self._chip.registers[register].fields
            named = sum((2 << bits.high) - (1 << bits.low) for bits in fields)
            # The model's reserved bits are all 1 where the driver must keep what it finds.
            self._steps.append(Write(register, value & named, kept=value & ~named))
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
