"""ISL97671, from FN7631.3."""

from islbench_host.datasheets.common import EITHER_EDGE, SMBUS, input_range
from islbench_host.datasheets.record import (
    Bias,
    Bits,
    Chip,
    Clock,
    Efficiency,
    LeastDuty,
    RegisterMap,
    Row,
    Span,
    Table,
)

DIRECT_PWM = Bits("DirectPWM", 6, 6, ("off", "the channels follow the PWM input"))
FSW = Bits("FSW", 2, 2, ("1.2 MHz", "600 kHz"))
VSC = Bits("VSC", 1, 0, ("no short detection", "3.6 V", "4.8 V", "5.85 V"))

# fmt: off
_REGISTERS = SMBUS | {
    # Figure 35 marks bits 5 to 3 as write-only.
    0x08: RegisterMap("configuration", [
        DIRECT_PWM,
        Bits("BITS", 5, 3, lambda code: "011, as required" if code == 3 else "should be 011"),
        FSW,
        VSC,
    ], reset=(0x1F,), reset_bits=0xC7, reads_back=0x47, patterns=(0x02, 0x05)),

    0x0A: RegisterMap("phase shift", [
        Bits("EqualPhase", 7, 7, ("delay by PhaseShift", "channels spread evenly")),
        Bits("PhaseShift", 6, 0, lambda code: f"{code} steps between channels"),
    ], reset=(0x00,), patterns=(0xD5, 0x2A)),
}

_TABLE = Table(
    vin=12, temperature="25 °C",
    #                                                              min    typ      max
    shutdown_current=       Row("VIN shutdown current",      "A",  None,  None,    10e-6),
    active_current=         Row("Active current",            "A",  None,  5e-3,    None, "EN high"),
    undervoltage=           Row("Undervoltage threshold",    "V",  2.6,   None,    3.3,
                                note=EITHER_EDGE + " The text has 2.45 V for a falling one."),
    undervoltage_hysteresis=Row("Undervoltage hysteresis",   "V",  None,  0.275,   None),
    en_low_time=            Row("EN low time to shutdown",   "s",  None,  30.5e-3, None),
    soft_start=             Row("Start-up time",             "s",  None,  7e-3,    None,
                                "100% duty"),
    switch_limit=           Row("Boost FET current limit",   "A",  1.5,   2.0,     2.7),
    line_regulation=        Row("Line regulation",           "%",  None,  0.1,     None),
    ovp_reference=          Row("Limit on the OVP pin",      "V",  1.19,  None,    1.25),
    matching=               Row("Channel current matching",  "%",  -1.0,  0.7,     1.0,
                                "20 mA, 100% duty", current=0.020, either_way=True),
    current_accuracy=       Row("Current accuracy",          "%",  -1.5,  None,    1.5,
                                current=0.020),
    headroom=               Row("Headroom at the CH pin",    "V",  None,  0.5,     None,
                                "20 mA", current=0.020),
    fpwm=                   Row("Dimming frequency",         "Hz", 90,    100,     110),
    pins={"VDC":            Row("Voltage at VDC",            "V",  4.55,  4.8,     5.0,
                                "VIN 6 V or more"),
          "RSET":           Row("Voltage at RSET",           "V",  1.2,   1.22,    1.24)},
    duties=input_range(200, 30e3),
    efficiency=(
        Efficiency(92.9, vin=12, leds=12, inductor=10e-6, dcr=0.101),
        Efficiency(90.8, vin=12, leds=10, inductor=10e-6, dcr=0.101),
    ),
)
# fmt: on

ISL97671 = Chip(
    name="ISL97671",
    pins={"EN": "EN", "PWM": "PWM", "SCL": "SMBCLK", "SDA": "SMBDAT"},
    document="FN7631.3",
    equations={"rset": "2", "ovp": "1", "duty": "22", "peak": "23", "ripple": "24", "fpwm": "12"},
    table=_TABLE,
    registers=_REGISTERS,
    vin=Span(4.5, 26.5),
    bias=Bias(pin=Span(4.5, 26.5), inductor=Span(2.7, 26.5)),
    vout_max=45,
    vout_at_lowest_vin=35,  # note 9
    vout_at_highest_vin=28,
    current_gain=410.5,
    current=Span(0, 0.040),
    current_advised=0.030,
    current_steps=255,
    short_threshold=5.2,
    ovp_gain=1.21,
    regulates_from=0.64,
    clocks=(Clock(600e3, 475e3, Span(0.095, 0.90)), Clock(1.2e6, 970e3, Span(0.17, 0.81))),
    pwm_input=Span(200, 30e3),
    least_duty=LeastDuty(0.007, hz=200),
    shortest_pulse=350e-9,
    phase_shift=True,
    fpwm_ohm_hz=6.66e7,
    fpwm={8: Span(100, 30e3)},
)
