"""An error in SCPI's words. The titles are from SCPI-99 volume 2, chapter 21.8."""

from islbench.scpi.commands import COMMANDS
from islbench.settings import READING, SETTINGS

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


def describe(code: int, detail: str) -> str:
    """Its title and its detail, with a header wherever that has `bench.name`."""
    start = TITLES.index("\n%d " % code) + 6
    text, *parts = (TITLES[start : TITLES.index("\n", start)] + ";" + detail).split(" bench.")
    for part in parts:
        rest = part.lstrip("abcdefghijklmnopqrstuvwxyz_")
        name = part[: len(part) - len(rest)]
        if setting := SETTINGS.get(name):
            header = setting.header + "?" * (setting.group is READING)
        else:
            header = COMMANDS[: COMMANDS.find(b" bench." + name.encode())].split()[-1].decode()
        text += " " + header.replace("[SOURce:]", "") + rest
    return text
