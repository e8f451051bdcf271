"""Whether each meter is alive and in its place, from what it read in a few states at low power.

The states are `off` (EN low), `lower` (the same at less VIN), `idle` (EN high, dark) and `lit`. A
meter is blamed only for what lies beyond its uncertainty, so a coarse one passes unproven.
"""

from collections.abc import Iterator
from itertools import permutations

from islbench_host.datasheets.record import Chip
from islbench_host.inputs.quantities import show
from islbench_host.results.points import Budget, Point, Value, doubt, nominal, surely_below

#: The efficiencies that no working boost leaves, and the least that a usual one has.
_POSSIBLE, _USUAL = (0.35, 1.15), 0.6
_LIGHT_LOAD_A = 0.02  # below which the efficiency may be anything
#: VOUT is taken to be at least what this efficiency gives.
_POOR = 0.75
_IN_THE_LEAD = "is it in the supply's lead, with the right socket and a whole fuse?"


class Wiring:
    def __init__(self, chip: Chip, run: list[Point]) -> None:
        points = [point for point in run if point.kind == "wiring"]
        self._chip, self._run, self._points = chip, run, points
        self._budget = Budget(run)
        self._states = {point.at["state"]: point for point in points}
        # A meter that a person reads is first asked for the chip's own current.
        self._active = next((point for point in run if point.kind == "active"), Point(""))
        self._lit = lit = self._states.get("lit", Point(""))
        self._idle_amps = chip.table.active_current.span.high
        self._peak = lit.at.get("current", 0) * lit.at.get("strings", 0)
        self._expected = self._peak * lit.at.get("duty", 0) / 100

    def faults(self) -> list[str]:
        if wrong := [point.notes for point in self._points if point.went_wrong]:
            return wrong[:1]
        each = (self._vin(), self._iled(), self._iin("iin"), self._iin("supply"), self._vout())
        return [fault for faults in each for fault in faults] or list(self._together())

    @property
    def confirms_iled(self) -> bool:
        """Whether the power that goes in bears out the LED current that is read."""
        return (found := self._efficiency()) is not None and _USUAL < nominal(found) < _POSSIBLE[1]

    @property
    def vout(self) -> float | None:
        """As it was read, or else the least that the input power allows."""
        if (read := self._read("lit", "vout")) is not None:
            return nominal(read)
        found, vin = self._volts_by_power(), self._lit.at.get("vin", 0)
        if found is None or doubt(found) > nominal(found):
            return None
        # That the converter boosts at this VIN is surer than how far.
        return float(max(_POOR * nominal(found), (vin + 1) * (nominal(found) > 1.2 * vin)))

    def excuse(self) -> str:
        """Why a failed self-test need not be the board's doing."""
        if self._lit.failed:
            return self._lit.note
        iled = self._step("lit", "iled")
        if iled is not None and not surely_below(iled, self._expected / 20):
            return ""
        if not self._has_vin():
            return "nothing shows that VIN reaches the board: look at the leads and any ammeter"
        faults = self._lit.at.get("faults", "").split()
        if iled is not None and all(fault.startswith(("CH", "FLAG")) for fault in faults):
            return next(self._iled())
        return ""

    def _has_vin(self) -> bool:
        signs = [self._step(state, name) for state in ("idle", "lit") for name in ("iin", "supply")]
        signs += [self._budget.of(point, "iin") for point in self._run if point.kind == "shutdown"]
        volts = [self._read(state, "vout") for state in self._states]
        volts += [self._read("off", "vin")] * (not self._lit.at.get("leads"))
        signs += [each - 1 for each in volts if each is not None]
        return any(each is not None and surely_below(0, each) for each in signs)

    def _iled(self) -> Iterator[str]:
        lit, idle = self._step("lit", "iled"), self._step("idle", "iled")
        if lit is not None and surely_below(lit, self._expected / 20):
            yield (
                f"--iled reads {_amps(lit)} with the light on: is its lead in another socket, its"
                " fuse blown, or the meter not in the LED lead?"
            )
        elif idle is not None and surely_below(self._idle_amps / 4, idle):
            yield (
                f"--iled reads {_amps(idle)} with the light off: is it in the supply's lead, or"
                " swapped with --iin?"
            )

    def _iin(self, name: str) -> Iterator[str]:
        lit, idle = self._step("lit", name), self._step("idle", name)
        iled = self._step("lit", "iled")
        if idle is None and name == "iin":
            idle = self._budget.of(self._active, name)
        own = name == "supply" or "supply" not in self._lit.readings and self._lit.at.get("supply")
        meter = "the supply" if own else "--iin"
        # A boost draws more than it gives.
        if lit is not None and surely_below(lit, (self._expected if iled is None else iled) / 2):
            cause = "does it feed this board?" if own else _IN_THE_LEAD
            yield f"{meter} reads only {_amps(lit)} more with the light on: {cause}"
        elif idle is not None and surely_below(idle, self._idle_amps / 5):
            yield f"{meter} reads only {_amps(idle)} of the chip's own current: {_IN_THE_LEAD}"

    def _vin(self) -> Iterator[str]:
        for state, point in self._states.items():
            volts, asked = self._read(state, "vin"), point.at.get("vin")
            if volts is None or not asked:
                continue
            share = 0.3 if state == "lit" else 0.04  # which the leads, or a supply's dial, may cost
            if surely_below((1 + share) * asked, volts) or surely_below(volts, (1 - share) * asked):
                yield (
                    f"VIN reads {nominal(volts):.3g} V where it should be {asked:g} V: is its meter"
                    " across the board's input, and does that supply feed the board?"
                )
                return

    def _vout(self) -> Iterator[str]:
        if (lit := self._read("lit", "vout")) is None:
            return
        rise, by_power = self._step("lit", "vout"), self._volts_by_power()
        vin = self._lit.at.get("vin") or self._chip.vin.low
        possible = 0.7 * vin - 1 < nominal(lit) < 1.25 * self._chip.vout_max
        # LEDs that need less than VIN leave VOUT at VIN, and then the input power shows that.
        boosts = nominal(lit) > vin + 1 or surely_below(1.15 * vin, by_power or 0)
        if not possible or (boosts and rise is not None and surely_below(rise, 0.5)):
            yield (
                f"--vout reads {nominal(lit):.3g} V and does not follow the light: is it across the"
                " output capacitor?"
            )

    def _together(self) -> Iterator[str]:
        iin, supply = self._step("lit", "iin"), self._step("lit", "supply")
        both = iin is not None and supply is not None
        if both and any(surely_below(a, 0.8 * b) for a, b in permutations((iin or 0, supply or 0))):
            yield (
                f"--iin reads {_amps(iin)} and the supply {_amps(supply)}: does all of the"
                " supply's current go through that meter?"
            )
            return
        if (found := self._efficiency()) is None:
            return
        if surely_below(_POSSIBLE[1], found):
            yield "more power comes out than goes in: are --iin and --iled swapped, or in one lead?"
        elif surely_below(found, _POSSIBLE[0]) and self._peak >= _LIGHT_LOAD_A:
            yield (
                f"only {nominal(found):.0%} of the power arrives: does --iled carry all the"
                " strings, and is --vout on VOUT?"
            )

    def _volts_by_power(self) -> Value | None:
        """The VOUT of a converter with no loss."""
        drawn = self._step("lit", "iin", "idle" if "idle" in self._states else "off")
        iled = self._step("lit", "iled")
        iled = self._expected if iled is None else iled
        if drawn is None or nominal(iled) <= 0 or not self._lit.at.get("vin"):
            return None
        return self._lit.at["vin"] * drawn / iled

    def _efficiency(self) -> Value | None:
        vout, by_power = self._read("lit", "vout"), self._volts_by_power()
        if vout is None or by_power is None or self._lit["iled"].value is None:
            return None
        return vout / by_power if surely_below(0, by_power) else None

    def _read(self, state: str, name: str) -> Value | None:
        return self._budget.of(self._states.get(state, Point("")), name)

    def _step(self, state: str, name: str, base: str = "off") -> Value | None:
        after, before = self._read(state, name), self._read(base, name)
        return None if after is None or before is None else after - before


def _amps(value: Value) -> str:
    return show(float(f"{nominal(value):.2g}"), "A")
