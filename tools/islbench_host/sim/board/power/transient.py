"""How VOUT and the currents move from one operating point to the next.

The converter is averaged over its switching cycle: one capacitor, charged by a current that a
voltage loop asks for and the soft start limits, and emptied by the LEDs and the dividers.
"""

import math
from bisect import bisect_right
from functools import cached_property
from typing import NamedTuple

from islbench_host.sim.board.parts import Parts
from islbench_host.sim.board.power.boost import DIODE_VOLTS
from islbench_host.sim.board.power.leds import LedString
from islbench_host.sim.board.power.operating_point import OperatingPoint
from islbench_host.sim.board.power.ratings import Ratings
from islbench_host.sim.board.power.stage import Demand
from islbench_host.sim.board.timing import MS, US, Wave

#: A running converter has settled after this long, wherever it began.
SETTLED_NS = 100 * MS
_STEP_NS = 20 * US
_LAST_STEP = 8  # of the soft start

# The divider of docs/wiring.md.
_DIVIDER_OHMS = 200_000
_DIVIDER_NS = 9_500

# The board's parts set these, and no datasheet gives them.
_GATE_FARADS = 1e-9  # of the fault switch
_LOOP_HZ = 3_000  # the voltage loop's crossover
_COMP_NS = 400 * US  # the resistor and capacitor on COMP

_GATE_CLAMP_VOLTS = 7.0


class Conditions(NamedTuple):
    """All that the converter and its senses depend on. They stand until the board's next event."""

    vin: float
    connected: bool  # to VIN, by the fault switch or for lack of one
    running: bool
    shorted: bool
    boost_hz: float
    demand: Demand
    point: OperatingPoint
    strings: dict[int, LedString]
    full_scale: float
    third_input: str


class State(NamedTuple):
    """What the circuit remembers."""

    vout: float
    sensed_vout: float  # behind the divider's capacitor
    sensed_vin: float
    gate: float  # how far the fault switch has closed, in volts passed; infinite when it is hard on
    step: int = 0  # of the soft start
    step_ns: float = 0.0  # how long that step has lasted
    comp: float = 0.0  # the input current that the loop has learnt for the whole load


class _Sink(NamedTuple):
    channel: int
    wave: Wave
    amps: float
    string: LedString
    knee: float  # the VOUT under which the string cannot carry that current


class Transient:
    """The circuit's course under one set of conditions, worked out only as far as it is asked."""

    def __init__(
        self, ratings: Ratings, parts: Parts, conditions: Conditions, start_ns: int
    ) -> None:
        self.conditions, self.start_ns = conditions, start_ns
        self._ratings, self._parts = ratings, parts
        self._times: list[float] = []
        self._states: list[State] = []

    @property
    def begun(self) -> bool:
        return bool(self._states)

    @cached_property
    def switching(self) -> bool:
        """At 0% the converter rests."""
        point, vin = self.conditions.point, self.conditions.vin
        return self.conditions.running and (bool(point.amps) or point.vout > vin)

    @cached_property
    def regulated(self) -> State:
        """At the operating point."""
        vin, vout = self.conditions.vin, self.conditions.point.vout
        return State(vout, vout, vin, math.inf, _LAST_STEP * self.switching, 0.0, self._needed)

    @cached_property
    def settled(self) -> State:
        return self.regulated if self.conditions.connected else State(0, 0, self.conditions.vin, 0)

    def begin(self, state: State) -> None:
        """Take over from the conditions before."""
        if not self.conditions.running:
            state = state._replace(step=0, step_ns=0.0, comp=0.0)
        if not self.conditions.connected:
            state = state._replace(gate=0.0)
        if self.conditions.shorted:
            state = state._replace(vout=0.0)
        self._times, self._states = [self.start_ns], [state]

    def forget(self) -> None:
        self._times, self._states = [], []

    def is_over(self, at_ns: float) -> bool:
        """Whether the state is known without its past."""
        return self.switching and at_ns - self.start_ns >= SETTLED_NS

    def state(self, at_ns: float) -> State:
        if self.is_over(at_ns):
            return self.settled
        times, states = self._times, self._states
        while times[-1] + _STEP_NS <= at_ns and not self._is_calm(states[-1]):
            states.append(self._advance(states[-1], times[-1], _STEP_NS))
            times.append(times[-1] + _STEP_NS)
        index = max(bisect_right(times, at_ns) - 1, 0)
        state, ns = states[index], at_ns - times[index]
        if ns <= 0:
            return state
        if index == len(states) - 1 and self._is_calm(state):
            return self.settled if self.switching else self._discharge(state, ns)
        return self._advance(state, times[index], ns)

    def led_amps(self, state: State, at_ns: float) -> dict[int, float]:
        """Of each channel that conducts at this instant."""
        return {s.channel: _carried(s, state.vout) for s in self._sinks if s.wave.high_at(at_ns)}

    def input_amps(self, state: State, at_ns: float) -> float:
        share = sum(s.amps for s in self._sinks if s.wave.high_at(at_ns)) / (self._load or 1.0)
        drawn = self._boost_amps(state, share) + self._inrush_amps(state)
        return self.conditions.point.own_amps + drawn

    # The circuit's equations.

    def _advance(self, state: State, from_ns: float, ns: float) -> State:
        now, farads, seconds = self.conditions, self._parts.cout, ns / 1e9
        share = leds = 0.0
        for sink in self._sinks:
            if conducting := sink.wave.share(from_ns, from_ns + ns):
                share += conducting * sink.amps / self._load
                leds += conducting * _carried(sink, state.vout)
        boost = self._boost_amps(state, share)
        # The dividers' fraction of a milliampere counts only while the converter rests.
        amps = boost * self._gain(state.vout) if boost else -state.vout / self._bleed_ohms
        vout = state.vout + (amps - leds) * seconds / farads

        gate = state.gate + now.connected * self._ratings.fault_amps / _GATE_FARADS * seconds
        if (fed := self._fed(gate)) > vout:
            vout += (fed - vout) * -math.expm1(-seconds / (self._inrush_ohms * farads))
        if gate >= now.vin + _GATE_CLAMP_VOLTS:
            gate = math.inf

        step, step_ns = state.step, state.step_ns + ns
        if self.switching and gate == math.inf and step < _LAST_STEP:
            # Each further step waits for a dimming pulse, so that slow dimming stretches them.
            length_ns = self._ratings.soft_start_steps_ns / (_LAST_STEP - 1)
            if not step or (step_ns >= length_ns and (share or not self._sinks)):
                step, step_ns = step + 1, 0.0
        # COMP is held between dimming pulses.
        comp = state.comp + share * (boost - share * state.comp) * ns / _COMP_NS
        return State(vout, *self._sensed(state, vout, ns), gate, step, step_ns, comp)

    def _discharge(self, state: State, ns: float) -> State:
        kept = math.exp(-ns / 1e9 / (self._bleed_ohms * self._parts.cout))
        vout = max(state.vout * kept, self._fed(state.gate))
        sensed_vout, sensed_vin = self._sensed(state, vout, ns)
        return state._replace(vout=vout, sensed_vout=sensed_vout, sensed_vin=sensed_vin)

    def _sensed(self, state: State, vout: float, ns: float) -> tuple[float, float]:
        """The dividers' answer to a ramp of VOUT, and to a steady VIN."""
        left, vin = math.exp(-ns / _DIVIDER_NS), self.conditions.vin
        lag = (vout - state.vout) * _DIVIDER_NS / ns
        sensed_vout = vout - lag + (state.sensed_vout - state.vout + lag) * left
        return sensed_vout, vin + (state.sensed_vin - vin) * left

    def _boost_amps(self, state: State, share: float) -> float:
        """What the converter draws while this share of the load conducts."""
        if not (self.switching and state.step):
            return 0.0
        now, parts, vout = self.conditions, self._parts, state.vout
        gain = self._gain(vout)
        error = now.point.vout - vout
        asked = share * state.comp + error * math.tau * _LOOP_HZ * parts.cout / gain
        up_to_ovp = max(parts.ovp, now.point.vout) - vout
        allowed = (share * self._load + up_to_ovp * parts.cout * 1e9 / _STEP_NS) / gain

        # The limit is on the switch's peak current, of which the ripple takes its part.
        peak = state.step * self._ratings.soft_start_amps
        duty = max(0.0, 1 - now.vin / (vout + DIODE_VOLTS))
        ripple = now.vin * duty / (parts.inductance * now.boost_hz)
        limit = peak - ripple / 2 if peak > ripple else peak**2 / (2 * ripple)
        if state.step == _LAST_STEP:  # an overload is already in the operating point
            limit = max(limit, 1.1 * share * self._needed)
        return max(0.0, min(asked, allowed, limit))

    def _inrush_amps(self, state: State) -> float:
        """What flows through the inductor and the diode while VOUT is under VIN."""
        fed = self._fed(state.gate)
        if 0 < fed < self.conditions.vin and fed > state.vout:
            return self._parts.cout * self._ratings.fault_amps / _GATE_FARADS
        return max(0.0, fed - state.vout) / self._inrush_ohms

    def _fed(self, gate: float) -> float:
        return 0.0 if self.conditions.shorted else min(gate, self.conditions.vin)

    def _gain(self, vout: float) -> float:
        """Amperes out for each ampere in, at the operating point's efficiency."""
        now = self.conditions
        settled = self._load / self._needed if self._needed else now.vin / now.point.vout
        return settled * now.point.vout / max(vout, now.vin)

    def _is_calm(self, state: State) -> bool:
        """Whether all that is left is to stay settled, or to discharge."""
        settled = self.settled
        if state.gate != settled.gate:
            return False
        if not self.switching:
            return state.vout > self._fed(state.gate) - 1e-3
        return (
            state.step == _LAST_STEP
            and abs(state.vout - settled.vout) < 1e-3
            and abs(state.sensed_vout - settled.vout) < 1e-3
            and abs(state.sensed_vin - settled.sensed_vin) < 1e-3
            and (abs(state.comp - settled.comp) < 1e-3 or not self._load)
        )

    @cached_property
    def _sinks(self) -> list[_Sink]:
        now, sinks = self.conditions, []
        for channel, amps in now.point.amps.items():
            string = now.strings[channel]
            knee = min(string.volts(amps), now.point.vout - self._ratings.headroom)
            if amps:
                sinks.append(_Sink(channel, now.demand.channel_wave(channel), amps, string, knee))
        return sinks

    @cached_property
    def _load(self) -> float:
        return sum(sink.amps for sink in self._sinks)

    @cached_property
    def _needed(self) -> float:
        """The converter's input current while every string conducts."""
        point, duty = self.conditions.point, self.conditions.demand.wave.duty
        return (point.input_amps - point.own_amps) / duty if self._load else 0.0

    @cached_property
    def _bleed_ohms(self) -> float:
        return 1 / (1 / _DIVIDER_OHMS + 1 / self._ratings.electrical.divider_ohms)

    @cached_property
    def _inrush_ohms(self) -> float:
        return math.sqrt(self._parts.inductance / self._parts.cout)


def _carried(sink: _Sink, vout: float) -> float:
    return sink.amps if vout >= sink.knee else sink.string.starved(sink.amps, sink.knee - vout)
