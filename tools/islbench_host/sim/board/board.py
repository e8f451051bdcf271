"""A chip on its eval board: wires to the Pico at the front, physical events at the back."""

from collections.abc import Callable, Iterable

from islbench_host.sim.board.back_door import BackDoor
from islbench_host.sim.board.bus import Bus
from islbench_host.sim.board.chips.chip import Chip
from islbench_host.sim.board.chips.circuit import Circuit
from islbench_host.sim.board.chips.isl9769x import ISL97692, ISL97693, ISL97694A
from islbench_host.sim.board.chips.isl97635a import ISL97635A
from islbench_host.sim.board.chips.isl97671 import ISL97671
from islbench_host.sim.board.chips.isl97672b import ISL97672B
from islbench_host.sim.board.chips.isl97673 import ISL97673
from islbench_host.sim.board.parts import Parts
from islbench_host.sim.board.power import sample
from islbench_host.sim.board.power.operating_point import settle
from islbench_host.sim.board.power.stage import PowerStage
from islbench_host.sim.board.power.transient import Conditions
from islbench_host.sim.board.quirks import Quirks
from islbench_host.sim.board.rules import Rules
from islbench_host.sim.board.senses import Senses, Setup
from islbench_host.sim.board.timing import MS, Alarm, Wave
from islbench_host.sim.board.wires import Wires
from islbench_host.sim.clock import Clock
from islbench_host.sim.signals import Drive, Signal

_MODELS: dict[str, type[Chip]] = {
    model.__name__: model
    for model in (ISL97671, ISL97673, ISL97635A, ISL97672B, ISL97692, ISL97693, ISL97694A)
}
CHIPS = tuple(_MODELS)


class Board(BackDoor):
    """`fpwm=None` ties FPWM to VIN. `leds` is the count in a string and `vf` the volts of one.

    The board is ideal unless it is `realistic`, or has a `seed` that also draws its tolerances.
    """

    def __init__(
        self,
        chip: str,
        clock: Clock,
        *,
        rset: float | None = None,
        fpwm: float | None = 200.0,
        strings: Iterable[int] | None = None,
        parallel: bool = False,
        leds: int | None = None,
        vf: float = 3.2,
        ovp: float | None = None,
        vin: float | None = None,
        fsw: float = 600_000.0,
        pullups: bool = True,
        quirks: Iterable[str] = (),
        realistic: bool = False,
        seed: int | None = None,
        inductance: float | None = None,
        dcr: float | None = None,
        fault_switch: bool = True,
        cout: float = 9.4e-6,
        third_input: str = "LIGH",
    ) -> None:
        if chip not in _MODELS:
            raise ValueError(f"unknown chip {chip!r}; choose from {', '.join(CHIPS)}")
        model = _MODELS[chip]
        ratings = model.RATINGS
        fitted = sorted(ratings.channels if strings is None else strings)
        if not set(fitted) <= set(ratings.channels):
            first, last = ratings.channels[0], ratings.channels[-1]
            raise ValueError(f"the {chip} has channels {first} to {last}")
        if fpwm is None and model.NEEDS_FPWM:
            raise ValueError(f"the {chip} cannot have FPWM tied to VIN")
        self._parts = parts = Parts(
            rset=ratings.rset if rset is None else rset,
            fpwm=fpwm,
            fsw=fsw,
            strings=tuple(fitted),
            parallel=parallel,
            leds=ratings.leds if leds is None else leds,
            vf=vf,
            ovp=ratings.ovp if ovp is None else ovp,
            vin=ratings.vin if vin is None else vin,
            inductance=ratings.electrical.inductance if inductance is None else inductance,
            dcr=ratings.electrical.dcr if dcr is None else dcr,
            cout=cout,
            fault_switch=fault_switch,
        )
        reading = Quirks.named(quirks)
        is_ideal = seed is None and not realistic
        part = sample.ideal(ratings) if is_ideal else sample.realistic(ratings, seed)

        self.chip = chip
        self.clock = clock
        self._vin = parts.vin
        self._grounded = set()
        self._brightest = 0.0
        self._seen: object = None
        self._callbacks: list[Callable[[], None]] = []
        self._alarm = Alarm(clock, self._update)
        self._rules = Rules(chip, clock)
        self._wires = Wires(clock, pullups)
        self._stage = PowerStage(ratings, part, parts, reading, self._alarm)
        self._chip = model(
            Circuit(parts, reading, self._wires, self._stage, self._alarm, self._rules)
        )
        self._bus = Bus(self._chip, self._wires, self._rules, self._update)
        self._senses = Senses(ratings, parts)
        self.broken_rules = self._rules.broken
        self.writes = self._bus.writes
        self.wire_third_input(third_input)

    def make_realistic(self) -> None:
        """Turn an ideal board into the typical one, with any faults that it has been given."""
        if not self._stage.sample.realistic:
            self._stage.sample = sample.realistic(self._stage.ratings, None)
            self._update()

    # The Pico's side.

    def drive(self, role: str, signal: Signal) -> None:
        before = self._wires.signals[role]
        if signal == before:
            return
        self._alarm.catch_up()
        self._wires.drive(role, signal)
        if role == "SCL" and before is Drive.LOW:
            self._bus.clock_pulse()
        self._update()

    def level(self, role: str) -> bool:
        """What the Pico reads on a wire."""
        return self._wires.waves[role].high_at(self.clock.now_ns)

    def wave(self, role: str) -> Wave:
        """What is on a wire, leaving out I²C traffic."""
        return self._wires.waves[role]

    def on_change(self, callback: Callable[[], None]) -> None:
        """Have `callback` called after a wire, the light or a register has changed."""
        self._callbacks.append(callback)

    def i2c_start(self, address: int, read: bool, hz: float) -> bool:
        """A start or repeated start. True is an ACK; a bus that is not free raises TimeoutError."""
        self._alarm.catch_up()
        return self._bus.start(address, read, hz)

    def i2c_write(self, byte: int) -> bool:
        return self._bus.write(byte)

    def i2c_read(self) -> int:
        return self._bus.read()

    def i2c_stop(self) -> None:
        self._bus.stop()

    # Observing; the rest is in Readings.

    @property
    def signals(self) -> dict[str, Signal]:
        return dict(self._wires.signals)

    @property
    def transfers(self) -> int:
        return self._bus.transfers

    @property
    def brightest(self) -> float:
        """The highest `brightness` since this was assigned, the ISL97673's enable pulse aside."""
        return self._brightest

    @brightest.setter
    def brightest(self, percent: float) -> None:
        self._brightest = percent if self._chip.in_enable_pulse else max(percent, self.brightness)

    def run(self, ms: float) -> None:
        self.clock.advance(round(ms * MS))

    def _update(self) -> None:
        chip, stage, wires = self._chip, self._stage, self._wires
        stage.vin = self._vin if self._stage.plugged else 0.0
        self._sink()
        chip.update()
        self._sink()
        self._point = settle(stage, chip.demand, chip.boost_hz, chip.slew)
        self.brightest = self._brightest
        self._note_conditions()
        seen = (
            (*wires.signals.values(), *wires.waves.values()),
            (chip.demand, chip.registers.values, stage.lit, stage.peak, self._point),
        )
        if seen != self._seen:
            self._seen = seen
            # Last of all, because a callback may well drive a wire.
            for callback in self._callbacks:
                callback()

    def _note_conditions(self) -> None:
        chip, stage = self._chip, self._stage
        conditions = Conditions(
            vin=stage.vin,
            connected=not self._cut_off,
            running=stage.running,
            shorted=stage.output_shorted,
            boost_hz=chip.boost_hz,
            demand=chip.demand,
            point=self._point,
            strings=stage.strings,
        )
        self._senses.note(self.clock.now_ns, conditions, Setup(self._third_input, stage.full_scale))

    def _sink(self) -> None:
        low = ("SDA" if self._bus.stuck else None, self._chip.flagged and self._chip.flag_wire)
        self._wires.sink(frozenset(role for role in (*low, *self._grounded) if role))
