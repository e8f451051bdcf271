"""What each of our GPIOs should be doing, and which are not. RP2040 datasheet, 2.19.6 and 4.5.3."""

from array import array

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.ports import ptr8, ptr16, ptr32

UNCHECKED = const(0)  # also while it is being changed
LOW = const(1)
HIGH = const(2)
OUTPUT = const(3)
INPUT = const(4)  # plus the two pull bits of its pad
I2C = const(8)
PWM = const(9)

roles = bytearray(29)
pulses = array("H", [0] * 3 * 29)  # for each pin its divider, top and high counts


@micropython.viper
def changed_gpios() -> int:
    role, pulse = ptr8(roles), ptr16(pulses)
    controls, pads = ptr32(0x40014004), ptr32(0x4001C004)
    pwm, sio = ptr32(0x40050000), ptr32(0xD0000000)
    levels, outputs = sio[4], sio[8]
    changed = 0
    for gpio in range(29):
        if wanted := role[gpio]:
            function = controls[2 * gpio]
            found = UNCHECKED
            if function == 5 and outputs >> gpio & 1:
                found = OUTPUT if wanted == OUTPUT else LOW + (levels >> gpio & 1)
            elif function == 5:
                found = INPUT + (pads[gpio] >> 2 & 3)
            elif function == 3:
                found = I2C
            elif function == 4:
                csr, at = 5 * (gpio >> 1 & 7), 3 * gpio  # then come DIV, CTR, CC and TOP
                high = pwm[csr + 3] >> 16 * (gpio & 1) & 0xFFFF
                if pwm[csr] == 1 and pwm[csr + 1] == pulse[at] and pwm[csr + 4] == pulse[at + 1]:
                    found = PWM if high == pulse[at + 2] else UNCHECKED
            if found != wanted:
                changed |= 1 << gpio
    return changed
