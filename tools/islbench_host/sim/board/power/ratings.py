"""A chip's power stage by its datasheet. Each chip's file fills these in."""

import math
from dataclasses import dataclass

from islbench_host.sim.board.parts import Parts

Span = tuple[float, float]


@dataclass(frozen=True)
class Electrical:
    """The rows of the electrical table that only a realistic board follows."""

    accuracy: float  # of the LED current, as a fraction either way
    matching: float
    uvlo: Span
    short_threshold: Span  # as a fraction of the nominal one
    shutdown_amps: Span
    idle_amps: float  # enabled and dark
    active_amps: float  # at 100%
    switch_ohms: float
    switch_limit_amps: float
    most_duty: Span  # of the boost, at 600 kHz and at 1.2 MHz
    least_pulse_ns: Span  # that lights in direct mode
    pin_volts: dict[str, float]  # typical. OVP's is where it limits VOUT
    # No table gives these two.
    edge_ns: float  # of the switch, chosen to meet the efficiency rows
    lost_ns: float  # from each dimming pulse, while the current sink settles

    divider_ohms: float = 1_030_000  # the OVP divider of the datasheet's example
    has_fault_switch: bool = True


@dataclass(frozen=True)
class Ratings:
    channels: range
    gain: float  # full-scale amperes times RSET
    headroom: float  # volts
    lowest_vout: float  # as a fraction of the OVP limit
    highest_vin: float
    uvlo: float
    uvlo_hysteresis: float
    electrical: Electrical
    soft_start_amps: float  # each of the current limit's eight steps
    soft_start_steps_ns: float  # from the first to the last
    fault_amps: float  # which pull the fault switch's gate down
    parts: Parts  # on its board, unless the user names others

    timeout_ns: float | None = None  # before a bad channel is shut off; None: six PWM cycles
    warm_open_ns: float = math.inf  # the same above the lower temperature threshold
    warm_short_ns: float = math.inf
    soft_start_ns: float = 0  # at 100%, where a low duty can stretch it
    restart_celsius: Span | None = None  # the likelier reading first; None: once VIN is cycled
    derating: tuple[float, ...] = (1.0,)  # of the current, by thermal shutdowns so far
    output_check_ns: float = 0  # from enable until a short that was there at the start is a fault
    output_short_latches: bool = False
