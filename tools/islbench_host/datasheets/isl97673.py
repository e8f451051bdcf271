"""ISL97673, from FN7633.3. Whatever is not here reads the same as in FN7631.3."""

from dataclasses import replace

from islbench_host.datasheets.isl97671 import DIRECT_PWM, FSW, ISL97671, VSC
from islbench_host.datasheets.record import Bits, RegisterMap

# fmt: off
_CONFIGURATION = RegisterMap("configuration", [
    DIRECT_PWM,
    Bits("PWM-to-DC",   5, 5, ("off", "input duty sets a steady current")),
    Bits("BstSlewRate", 4, 3, lambda code: f"{25 * (code + 1)}% drive strength"),
    FSW,
    VSC,
], reset=(0x1F,), reads_back=0x7F, patterns=(0x02, 0x05))
# fmt: on

ISL97673 = replace(
    ISL97671,
    name="ISL97673",
    pins={"PWM": "EN/PWM", "SEL": "SEL1", "SCL": "SEL2", "SDA": "/FLAG"},
    document="FN7633.3",
    equations={"rset": "2", "ovp": "1", "duty": "18", "peak": "19", "ripple": "20", "fpwm": "9"},
    registers={**ISL97671.registers, 0x08: _CONFIGURATION},
)
