"""ADC codes as big-endian floats. It is viper, which is six times as quick."""

from math import frexp

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    ptr8 = ptr16 = ptr32 = Any

_NOT_A_NUMBER = 0x7FC00000


def split(scale: float) -> "tuple[int, int]":
    """A 24-bit mantissa, and the exponent field of its product with 4096."""
    mantissa, exponent = frexp(scale)
    return int(mantissa * 0x1000000), exponent + 138


@micropython.viper
def pack(floats: object, ring: object, job: object) -> object:
    """The job is the first index, the step, the size of the ring, and what `split` gave."""
    out, codes, given = ptr8(floats), ptr16(ring), ptr32(job)  # type: ignore
    at, n, end = given[0], 0, int(len(floats))  # type: ignore
    high, low = given[3] >> 12 << 7, given[3] & 0xFFF
    while n < end:
        code = codes[at]
        bits = code * high + (code * low >> 5)
        if code > 4095:
            bits = int(_NOT_A_NUMBER)
        elif bits:
            exponent = given[4]
            while not bits >> 30:
                bits <<= 1
                exponent -= 1
            bits = (exponent - 1 << 23) + ((bits >> 6) + 1 >> 1) if exponent > 0 else 0
        out[n] = bits >> 24
        out[n + 1] = bits >> 16
        out[n + 2] = bits >> 8
        out[n + 3] = bits
        n += 4
        at += given[1]
        if at >= given[2]:
            at -= given[2]
    return floats
