"""ISL97672B, from FN7995.3. Whatever is not here reads the same as in FN7631.3."""

from dataclasses import replace

from islbench_host.datasheets.common import EITHER_EDGE
from islbench_host.datasheets.isl97671 import ISL97671
from islbench_host.datasheets.record import Bias, Clock, Row, Span

# fmt: off
_TABLE = replace(
    ISL97671.table,
    fpwm=None,
    #                                                              min    typ      max
    shutdown_current=       Row("VIN shutdown current",      "A",  None,  None,    5e-6),
    undervoltage=           Row("Undervoltage threshold",    "V",  2.1,   None,    2.6,
                                note=EITHER_EDGE),
    undervoltage_hysteresis=Row("Undervoltage hysteresis",   "V",  None,  0.2,     None),
    en_low_time=            Row("EN low time to shutdown",   "s",  None,  30e-6,   None),
    ovp_reference=          Row("Limit on the OVP pin",      "V",  1.199, None,    1.24),
)
# fmt: on

ISL97672B = replace(
    ISL97671,
    name="ISL97672B",
    pins={"EN": "EN", "PWM": "PWM", "FLAG": "/FLAG"},
    document="FN7995.3",
    equations={"rset": "1", "ovp": "5", "duty": "9", "peak": "10", "ripple": "11", "fsw": "4"},
    table=_TABLE,
    registers={},
    bias=Bias(pin=Span(5, 12), inductor=Span(2.7, 26.5)),  # Low-Voltage Operations
    bootstrap_from=3.0,  # figure 23
    vout_at_lowest_vin=None,
    current=Span(0, 0.050),
    current_steps=None,
    short_threshold=7.5,
    ovp_gain=1.22,
    regulates_from=0.60,
    # The table's least frequency is 12.5% below its typical one at both ends of the range.
    clocks=(Clock(600e3, 525e3, Span(0.095, 0.90)), Clock(1.2e6, 1.05e6, Span(0.17, 0.81))),
    fsw_gain=5e10,
    fsw_range=Span(200e3, 1.4e6),
    fsw_trusted_from=300e3,
    compensation=(10e3, 3.3e-9),
    phase_shift=False,
    fpwm_ohm_hz=None,
    fpwm={},
)
