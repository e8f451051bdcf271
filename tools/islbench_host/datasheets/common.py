"""What several datasheets say alike: the SMBus backlight registers, and cautions about rows."""

from collections.abc import Callable

from islbench_host.datasheets.record import Bits, Dimmed, RegisterMap, Row

EITHER_EDGE = "The table does not say whether VIN is rising or falling."


def input_range(low: float, high: float) -> tuple[Dimmed, ...]:
    """The tables promise that the chip dims at both ends, and do not say how well."""
    ends = []
    for end, hz in (("slowest", low), ("fastest", high)):
        conditions = f"dims at {hz:,g} Hz. The ±5 points are islbench's own limits"
        row = Row(f"Duty at the {end} input", "%", 45, 50, 55, conditions)
        ends.append(Dimmed(row, "DIR PWM", 50, hz))
    return tuple(ends)


def share_of(what: str) -> Callable[[int], str]:
    return lambda code: f"{code / 2.55:.4g}% {what}"


BL_CTL = Bits("BL_CTL", 0, 0, ("light off", "light on"))

# FN7631.3 table 2A, FN7633.3 table 3A and FN6564.3 table 2A.
# fmt: off
SMBUS = {
    # It takes a write, and reads it back, only while PWM_SEL is 0.
    0x00: RegisterMap("PWM brightness", [
        Bits("BRT", 7, 0, share_of("duty")),
    ], reset=(0xFF,), patterns=(0xAA, 0x55)),

    0x01: RegisterMap("device control", [
        Bits("PWM_MD",  2, 2, ("register times PWM input (DPST)", "register alone")),
        Bits("PWM_SEL", 1, 1, ("dims as PWM_MD says", "dims by the PWM input alone")),
        BL_CTL,
    ], reset=(0x00,), reads_back=0x07, patterns=(0x02, 0x04)),

    0x02: RegisterMap("fault/status", [
        Bits("2_CH_SD",   5, 5, ("ok", "two or more channels shut down")),
        Bits("1_CH_SD",   4, 4, ("ok", "a channel shut down")),
        Bits("BL_STAT",   3, 3, ("light off", "light on")),
        Bits("OV_CURR",   2, 2, ("ok", "input overcurrent")),
        Bits("THRM_SHDN", 1, 1, ("ok", "thermal shutdown")),
        Bits("FAULT",     0, 0, ("ok", "a fault has occurred")),
    ], reset=(0x00,), reads_back=0),

    0x03: RegisterMap("identification", [
        Bits("LED_PANEL", 7, 7, ("should be 1", "LED driver")),
        Bits("MFG",       6, 3, lambda code: "Intersil" if code == 9 else "not Intersil"),
        Bits("REV",       2, 0, lambda code: f"silicon revision {code}"),
    ], reset=(0xC8,), reset_bits=0xF8, reads_back=0),

    0x07: RegisterMap("DC brightness", [
        Bits("BRTDC", 7, 0, share_of("of full-scale current")),
    ], reset=(0xFF,), patterns=(0xAA, 0x55)),

    # A write enables channels, and a read gives the healthy ones. The tables have them all on
    # after a reset, but the text on register 0x01 has this one read 0 while the light is off.
    0x09: RegisterMap("output channels", [
        Bits(f"CH{n}", n, n, ("dark, disabled or failed", "ok")) for n in range(5, -1, -1)
    ], reset=(0x3F, 0x00), reset_bits=0x3F, reads_back=0),
}
# fmt: on
