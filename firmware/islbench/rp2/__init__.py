"""The ports on a Raspberry Pi Pico. Only this package imports `machine`."""

import sys

from islbench.errors import HARDWARE, BenchError

# On any other chip, such as a Pico 2's, the addresses in these modules belong to other blocks.
if "RP2040" not in sys.implementation._machine:
    raise BenchError(
        HARDWARE, "this is a %s; islbench needs an RP2040" % sys.implementation._machine
    )
