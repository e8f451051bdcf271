"""The volts at the Pico's ADC pins, now or in the recent past."""

from bisect import bisect_right

from islbench_host.sim.board.parts import Parts
from islbench_host.sim.board.power.ratings import Ratings
from islbench_host.sim.board.power.transient import SETTLED_NS, Conditions, State, Transient
from islbench_host.sim.board.timing import MS
from islbench_host.sim.board.wires import LOGIC_VOLTS

#: Units for each volt at the ADC pin: VOUT in V, total LED current in A, and light in percent of
#: all fitted strings at full scale.
SENSE_SCALE = {"VOLT": 20.0, "CURR": 0.1, "LIGH": 50.0}
#: What the input LIGH can be wired to, with its units for each volt.
THIRD_INPUTS = {"LIGH": SENSE_SCALE["LIGH"], "IIN": 1.0, "VIN": SENSE_SCALE["VOLT"]}

_KEPT_NS = 15_000 * MS


class Senses:
    """Notes each change, which costs little, and works out what came of it only when asked."""

    def __init__(self, ratings: Ratings, parts: Parts) -> None:
        self._ratings, self._parts = ratings, parts
        self._times: list[int] = []
        self._transients: list[Transient] = []

    def note(self, now_ns: int, conditions: Conditions) -> None:
        times, transients = self._times, self._transients
        if times and conditions == transients[-1].conditions:
            return
        times.append(now_ns)
        transients.append(Transient(self._ratings, self._parts, conditions, now_ns))
        if (old := bisect_right(times, now_ns - _KEPT_NS) - 1) > 100:
            del times[:old], transients[:old]

    def volts(self, role: str, at_ns: float) -> float:
        index = max(bisect_right(self._times, at_ns) - 1, 0)
        transient = self._transients[index]
        if not (transient.begun or transient.is_over(at_ns)):
            self._begin(index)
        return self._read(role, transient, transient.state(at_ns), at_ns)

    def settled_volts(self, role: str, at_ns: float) -> float:
        latest = self._transients[-1]
        return self._read(role, latest, latest.regulated, at_ns)

    def _read(self, role: str, transient: Transient, state: State, at_ns: float) -> float:
        if role not in SENSE_SCALE:
            raise ValueError(f"unknown sensor {role!r}; choose from {', '.join(SENSE_SCALE)}")
        now = transient.conditions
        wired = now.third_input if role == "LIGH" else role
        if wired == "VOLT":
            value = state.sensed_vout
        elif wired == "VIN":
            value = state.sensed_vin
        elif wired == "IIN":
            value = transient.input_amps(state, at_ns)
        elif wired == "CURR":
            value = sum(transient.led_amps(state, at_ns).values())
        else:
            strings, value = now.strings, 0.0
            for channel, amps in transient.led_amps(state, at_ns).items():
                lit = strings[channel].working / strings[channel].leds
                value += 100 * lit * amps / now.full_scale / len(strings)
        scale = THIRD_INPUTS[wired] if role == "LIGH" else SENSE_SCALE[role]
        return min(value / scale, LOGIC_VOLTS)

    def _begin(self, index: int) -> None:
        """Go back to a known state, or to one that the converter has forgotten, and on again."""
        times, transients = self._times, self._transients
        first, switched_ns = index, 0
        while first and not transients[first].begun and switched_ns < SETTLED_NS:
            first -= 1
            switched_ns += transients[first].switching * (times[first + 1] - times[first])
        guessed = bool(first) and not transients[first].begun
        if not transients[first].begun:
            transients[first].begin(transients[first].settled)
        for later in range(first + 1, index + 1):
            transients[later].begin(transients[later - 1].state(times[later]))
        for transient in transients[first:index] if guessed else ():
            transient.forget()
