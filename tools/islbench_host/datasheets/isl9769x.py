"""ISL97692, ISL97693 and ISL97694A, from FN7839.2."""

from dataclasses import replace

from islbench_host.datasheets.common import (
    BL_CTL,
    EITHER_EDGE,
    input_range,
    share_of,
)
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

# fmt: off
_REGISTERS = {  # tables 2 and 3
    0x00: RegisterMap("brightness MSB", [
        Bits("BRT[11:4]", 7, 0, share_of("duty at 8 bits")),
    ], reset=(0xFF,), patterns=(0xAA, 0x55)),

    0x01: RegisterMap("device control", [
        Bits("En12Bit", 3, 3, ("off", "12-bit dimming")),
        Bits("En10Bit", 2, 2, ("off", "10-bit dimming")),
        Bits("PS_EN",   1, 1, ("no phase shift", "phase shift")),
        BL_CTL,
    ], reset=(0x00,), reads_back=0x0F, patterns=(0x0A, 0x04)),

    0x02: RegisterMap("brightness LSB", [
        Bits("BRT[3:0]", 7, 4, lambda _: "low bits, at 10 and 12 bits"),
    ], reset=(0xF0,), reset_bits=0xF0, reads_back=0xF0, patterns=(0xA0, 0x50)),
}

_TABLE = Table(
    vin=3.3, temperature="-40 to 85 °C",
    #                                                              min    typ      max
    shutdown_current=       Row("Standby current",           "A",  None,  1e-6,    None,
                                "EN low"),
    active_current=         Row("VIN active current",        "A",  None,  0.8e-3,  None, "0% duty"),
    undervoltage=           Row("Undervoltage threshold",    "V",  2.0,   2.15,    2.35,
                                note=EITHER_EDGE),
    undervoltage_hysteresis=Row("Undervoltage hysteresis",   "V",  None,  0.15,    None),
    soft_start=             Row("Start-up time",             "s",  None,  7e-3,    None,
                                "100% duty"),
    switch_limit=           Row("Boost FET current limit",   "A",  2.45,  2.8,     3.2,
                                "VIN 2.7 to 5.5 V, 600 kHz, 10 µH, up to 55 °C"),
    ovp_reference=          Row("Limit on the OVP pin",      "V",  1.18,  1.22,    1.245),
    matching=               Row("Channel current matching",  "%",  -2.5,  None,    2.5,
                                "20 mA", current=0.020),
    current_accuracy=       Row("Current accuracy",          "%",  -3.0,  None,    3.0,
                                "20 mA", current=0.020),
    headroom=               Row("Headroom at the CH pin",    "V",  None,  0.3,     None,
                                "20 mA, 25 °C", current=0.020),
    fpwm=                   Row("Dimming frequency",         "Hz", None,  480,     None),  # eq. 8
    duties=input_range(100, 30e3),
    # At 600 kHz. Figure 11 has 21 V for seven LEDs. No row is for the ISL97692's four strings.
    efficiency=(
        Efficiency(90, vin=5.5, leds=7, vout=21, inductor=10e-6, dcr=0.150),
        Efficiency(74, vin=2.7, leds=7, vout=21, inductor=10e-6, dcr=0.150),
    ),
)
# fmt: on

ISL97693 = Chip(
    name="ISL97693",
    pins={"EN": "EN", "PWM": "PWMI"},
    document="FN7839.2",
    equations={"rset": "1", "ovp": "9", "band": "11, 12", "isat": "16", "fsw": "15", "fpwm": "7"},
    table=replace(_TABLE, fpwm=None),
    vin=Span(2.4, 5.5),
    bias=Bias(pin=Span(2.4, 5.5), inductor=Span(2.4, 23)),
    vout_max=26,
    vout_rated_from_vin=2.7,
    vout_at_highest_vin=6,  # note 9
    current_gain=1066,
    current=Span(0.002, 0.030),
    current_advised=0.030,
    resistor_tolerance=0.001,
    short_threshold=6.75,
    ovp_gain=1.22,
    regulates_from=0.40,
    clocks=(Clock(400e3, 360e3, Span(0.11, 0.935)), Clock(1.5e6, 1.35e6, Span(0.15, 0.93))),
    fsw_gain=8.65e10,
    fsw_range=Span(400e3, 1.5e6),
    inductor_table=(  # table 4
        (Span(400e3, 700e3), Span(10e-6, 15e-6)),
        (Span(700e3, 1e6), Span(6.8e-6, 10e-6)),
        (Span(1e6, 1.5e6), Span(4.7e-6, 8.2e-6)),
        (Span(1.5e6, 1.5e6), Span(3.3e-6, 4.7e-6)),
    ),
    saturation_factor=1.35,
    compensation=(12e3, 15e-9),
    pwm_input=Span(100, 30e3),
    least_duty=LeastDuty(0.005, hz=100),
    shortest_pulse=350e-9,
    pulse_step=80e-9,
)
ISL97694A = replace(
    ISL97693,
    name="ISL97694A",
    pins={"EN": "EN", "SCL": "SCL", "SDA": "PWMI"},
    table=_TABLE,
    registers=_REGISTERS,
    phase_shift=True,
    fpwm_ohm_hz=58.1e6,
    fpwm={8: Span(100, 30e3), 10: Span(100, 7.5e3), 12: Span(100, 1875)},  # table 1
)
ISL97692 = replace(
    ISL97694A,
    name="ISL97692",
    pins={"EN": "EN", "PWM": "PWMI", "SEL": "ENPS"},
    registers={},
    channels=4,
    current=Span(0.002, 0.040),
    current_advised=0.040,
    fpwm={8: Span(100, 30e3)},  # table 1 and page 1, though the electrical table has 12 bits
)
