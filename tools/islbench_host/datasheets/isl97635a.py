"""ISL97635A, from FN6564.3."""

from islbench_host.datasheets.common import EITHER_EDGE, SMBUS
from islbench_host.datasheets.record import (
    Bits,
    Chip,
    Clock,
    Dimmed,
    Dpst,
    Efficiency,
    LeastDuty,
    RegisterMap,
    Row,
    Span,
    Table,
)

_WIRE = "Is the ANALOG wire fitted?"

# fmt: off
_REGISTERS = SMBUS | {
    # The reserved bits of 0x08 are 0 in one passage, 0xXF in table 2A and 0xFF beside figure 29.
    0x08: RegisterMap("configuration", [
        Bits("FSW", 2, 2, ("600 kHz", "1.2 MHz")),
        Bits("VSC", 1, 0, ("no short detection", "no short detection", "3.1 V", "8 V")),
    ], reset=(0xFF,), reset_bits=0x07, reads_back=0x07, patterns=(0x02, 0x05)),

    0x09: SMBUS[0x09]._replace(reset=(0xFF, 0x00)),
}

_TABLE = Table(
    vin=12, temperature="-40 to 85 °C",
    #                                                              min    typ      max
    shutdown_current=       Row("VIN shutdown current",      "A",  None,  None,    5e-6),
    active_current=         Row("Active current",            "A",  None,  10e-3,   None, "EN high"),
    undervoltage=           Row("Undervoltage threshold",    "V",  2.45,  None,    2.8,
                                note=EITHER_EDGE),
    undervoltage_hysteresis=Row("Undervoltage hysteresis",   "V",  None,  0.3,     None),
    en_low_time=            Row("EN low time to shutdown",   "s",  None,  28e-3,   None),
    soft_start=             Row("Start-up time",             "s",  None,  1e-3,    None),
    switch_limit=           Row("Boost FET current limit",   "A",  2.2,   None,    3.2),
    line_regulation=        Row("Line regulation",           "%",  None,  0.1,     None),
    ovp_reference=          Row("Limit on the OVP pin",      "V",  1.17,  1.2,     1.23),
    matching=               Row("Channel current matching",  "%",  -3.5,  1.0,     3.5,
                                "30 mA, 100% duty", current=0.030, either_way=True),
    current_accuracy=       Row("Current accuracy",          "%",  None,  3.0,     None,
                                current=0.020, either_way=True),
    headroom=               Row("Headroom at the IIN pin",   "V",  None,  0.1,     None,
                                "20 mA, 25 °C", current=0.020),
    fpwm=                   Row("Dimming frequency",         "Hz", None,  200,     None),
    pins={"VDC":            Row("Voltage at VDC",            "V",  5.0,   None,    5.5,
                                "VIN 6 V or more"),
          "RSET":           Row("Voltage at RSET",           "V",  0.68,  0.7,     0.72)},
    # Equation 11 gives the brightness for each voltage, which the Pico makes to within 5%.
    duties=(
        Dimmed(Row("Duty at 0.3 V on PWMO", "%", None, 90, None, note=_WIRE), "ANAL", 91, margin=2),
        Dimmed(Row("Duty at 1.1 V on PWMO", "%", None, 10, None, note=_WIRE), "ANAL", 11, margin=6),
    ),
    efficiency=(
        Efficiency(91, vin=18, leds=9, inductor=8.2e-6, dcr=0.106),
        Efficiency(88, vin=12, leds=9, inductor=8.2e-6, dcr=0.106),
        Efficiency(86, vin=6,  leds=9, inductor=8.2e-6, dcr=0.106),
    ),
)
# fmt: on

ISL97635A = Chip(
    name="ISL97635A",
    pins={"PWM": "PWMI/EN", "ANALOG": "PWMO"},
    document="FN6564.3",
    equations={
        "rset": "1",
        "ovp": "14",
        "duty": "19",
        "peak": "20",
        "ripple": "21",
        "fpwm": "12",
        "pwmo": "13",
    },
    table=_TABLE,
    registers=_REGISTERS,
    vin=Span(6, 24),
    vin_with_vdc_tied=Span(2.7, 5.5),  # pin 24, and 5V Low Dropout Regulator
    vout_max=34.5,
    current_gain=733,
    current=Span(0, 0.035),
    current_advised=0.035,
    current_steps=255,
    short_threshold=6.8,  # 8 V ± 15% in the register's description; the table says 7.8 V
    fault_time=6e-3,  # table 1
    ovp_gain=1.21,
    regulates_from=None,
    clocks=(Clock(600e3, 550e3, Span(0.07, 0.82)), Clock(1.2e6, 1e6, Span(0.07, 0.82))),
    fsw_default=1.2e6,
    compensation=(500, 33e-9),
    pwm_input=Span(1 / 28e-3, 20e3),  # low for 28 ms is a shutdown
    least_duty=LeastDuty(1, hz=200),  # at any frequency below 5 kHz; the examples use this one
    fpwm_farad_hz=5.4e-6,
    fpwm={8: Span(100, 5e3)},
    dpst=Dpst(ohms=40e3, farads=220e-9, fpwm=Span(100, 2e3), input_ratio=5),
)
