"""The standard text of each error, from SCPI-99 volume 2, chapter 21.8."""

TITLES = """
-101 Invalid character
-102 Syntax error
-104 Data type error
-108 Parameter not allowed
-109 Missing parameter
-113 Undefined header
-120 Numeric data error
-131 Invalid suffix
-138 Suffix not allowed
-221 Settings conflict
-222 Data out of range
-223 Too much data
-224 Illegal parameter value
-225 Out of memory
-226 Lists not same length
-230 Data corrupt or stale
-240 Hardware error
-241 Hardware missing
-250 Mass storage error
-254 Media full
-300 Device-specific error
-314 Save/recall memory lost
-315 Configuration memory lost
-330 Self-test failed
-350 Queue overflow
-360 Communication error
-363 Input buffer overrun
"""


def title(code: int) -> str:
    start = TITLES.index("\n%d " % code) + 6
    return TITLES[start : TITLES.index("\n", start)]
