"""A chip with the parts around it, as the Pico's wires and bus meet it."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from islbench_host.sim.board.bus import Bus
from islbench_host.sim.board.chips.chip import Chip
from islbench_host.sim.board.chips.isl9769x import ISL97692, ISL97693, ISL97694A
from islbench_host.sim.board.chips.isl97635a import ISL97635A
from islbench_host.sim.board.chips.isl97671 import ISL97671
from islbench_host.sim.board.chips.isl97672b import ISL97672B
from islbench_host.sim.board.chips.isl97673 import ISL97673
from islbench_host.sim.board.power import sample
from islbench_host.sim.board.power.operating_point import settle
from islbench_host.sim.board.power.stage import PowerStage
from islbench_host.sim.board.power.transient import Conditions
from islbench_host.sim.board.quirks import Quirks
from islbench_host.sim.board.rules import Rules
from islbench_host.sim.board.senses import THIRD_INPUTS, Senses
from islbench_host.sim.board.timing import MS, Alarm, Wave
from islbench_host.sim.board.wires import Wires
from islbench_host.sim.clock import Clock
from islbench_host.sim.signals import Drive, Signal

_MODELS: dict[str, type[Chip]] = {
    model.__name__: model
    for model in (ISL97671, ISL97673, ISL97635A, ISL97672B, ISL97692, ISL97693, ISL97694A)
}
CHIPS = tuple(_MODELS)


class Circuit:
    def __init__(
        self,
        chip: str,
        clock: Clock,
        *,
        strings: Iterable[int] | None = None,
        pullups: bool = True,
        quirks: Iterable[str] = (),
        realistic: bool = False,
        seed: int | None = None,
        third_input: str = "LIGH",
        **changes: Any,
    ) -> None:
        """`changes` name fields of `Parts`, such as `rset`. `fpwm=None` ties FPWM to VIN.

        The board is ideal unless it is `realistic`, or has a `seed` that also draws its tolerances.
        """
        if chip not in _MODELS:
            raise ValueError(f"unknown chip {chip!r}; choose from {', '.join(CHIPS)}")
        model = _MODELS[chip]
        ratings = model.RATINGS
        fitted = sorted(ratings.channels if strings is None else strings)
        if not set(fitted) <= set(ratings.channels):
            first, last = ratings.channels[0], ratings.channels[-1]
            raise ValueError(f"the {chip} has channels {first} to {last}")
        given = {key: value for key, value in changes.items() if value is not None or key == "fpwm"}
        parts = replace(ratings.parts, strings=tuple(fitted), **given)
        if parts.fpwm is None and model.NEEDS_FPWM:
            raise ValueError(f"the {chip} cannot have FPWM tied to VIN")
        is_ideal = seed is None and not realistic
        part = sample.ideal(ratings) if is_ideal else sample.realistic(ratings, seed)

        self.chip = chip
        self.clock = clock
        self._grounded: set[str] = set()
        self._brightest = 0.0
        self._seen: object = None
        self._callbacks: list[Callable[[], None]] = []
        self._alarm = Alarm(clock, self._update)
        self._rules = Rules(chip, clock)
        self._wires = Wires(clock, pullups)
        self._stage = PowerStage(ratings, part, parts, Quirks.named(quirks), self._alarm)
        self._chip = model(self._stage, self._wires, self._rules)
        self._bus = Bus(self._chip, self._wires, self._rules, self._update)
        self._senses = Senses(ratings, parts)
        self.broken_rules = self._rules.broken
        self.writes = self._bus.writes
        self.wire_third_input(third_input)

    def wire_third_input(self, signal: str) -> None:
        """Move the ADC input LIGH to one of `THIRD_INPUTS`. `repair` leaves it there."""
        if (name := signal.upper().replace("LIGHT", "LIGH")) not in THIRD_INPUTS:
            raise ValueError(f"unknown signal {signal!r}; choose from {', '.join(THIRD_INPUTS)}")
        self._third_input = name
        self._update()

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

    @property
    def brightness(self) -> float:
        """The nominal average current of a lit channel, in percent of full scale."""
        stage, duty = self._stage, self._chip.demand.wave.duty
        return 100 * duty * (stage.peak / stage.full_scale) if stage.lit else 0.0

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
            connected=not chip.cuts_off_vin,
            running=stage.running,
            shorted=stage.output_shorted,
            boost_hz=chip.boost_hz,
            demand=chip.demand,
            point=self._point,
            strings=stage.strings,
            full_scale=stage.full_scale,
            third_input=self._third_input,
        )
        self._senses.note(self.clock.now_ns, conditions)

    def _sink(self) -> None:
        low = ("SDA" if self._bus.stuck else None, self._chip.flagged and self._chip.flag_wire)
        self._wires.sink(frozenset(role for role in (*low, *self._grounded) if role))
