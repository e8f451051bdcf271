"""Values as engineers type them (4k7, 10 µH, 3V3), and as they like to read them."""

import math
import re
from collections.abc import Container, Iterable

from islbench_host.errors import HostError

#: Each unit's spellings, in lower case.
_SPELLINGS = {
    "": (),
    "Hz": ("hz",),
    "s": ("sec", "s"),
    "A": ("a",),
    "V": ("v",),
    "H": ("h",),
    "F": ("f",),
    "Ω": ("ohms", "ohm", "ω", "r"),
    "%": ("%", "pct", "percent"),
}
_EXAMPLES = {
    "": "250 or 1.5k",
    "Hz": "200Hz or 1.2MHz",
    "s": "2s or 350ns",
    "A": "20mA",
    "V": "12V or 3V3",
    "H": "10uH",
    "F": "27nF or 4u7",
    "Ω": "20.5k or 4k7",
    "%": "40%",
}
_PREFIXES = {-12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}
#: Only m and M differ by case. The two mu characters look alike and both get typed.
_POWERS = {"": 0, "p": -12, "n": -9, "u": -6, "µ": -6, "\u03bc": -6, "k": 3, "meg": 6, "g": 9}

_PLAIN = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+))(?:[eE]([+-]?\d{1,3}))?\s?([^\d\s]*)", re.ASCII)
_LETTER_AS_POINT = re.compile(r"(\d+)([^\d\s.,eE%+-])(\d+) ?([^\d\s]*)", re.ASCII)
_THOUSANDS = re.compile(r"^[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*(?![\deE])")


def parse(text: str, unit: str = "") -> float:
    """The value of `text` in `unit`, which the text may leave out. 40% is 40.0.

    `unit` is Hz, s, A, V, H, F, Ω (or ohm) or %. With none, the text may not carry one.
    """
    unit = unit.replace("ohm", "Ω")
    typed = " ".join(text.replace("\u2212", "-").split())
    if plain := _PLAIN.fullmatch(typed):
        number, exponent, suffix = plain.groups("0")
    elif coded := _LETTER_AS_POINT.fullmatch(typed):
        number, exponent, suffix = f"{coded[1]}.{coded[3]}", "0", coded[2] + coded[4]
    else:
        raise HostError(f"{quote(text)} is not a number: write it like {_EXAMPLES[unit]}")
    # Scaling in the text keeps 20mA equal to 0.02, which a multiplication would not.
    value = float(f"{with_point(number)}e{int(exponent) + _power(text, suffix, unit)}")
    if not math.isfinite(value):
        raise HostError(f"{quote(text)} is too large")
    return value


def decimal_marks(numbers: Iterable[str]) -> set[str]:
    """The points and commas in a file's numbers that cannot stand between thousands."""
    return {mark for number in numbers for mark in _THOUSANDS.sub("", number) if mark in ".,"}


def with_point(number: str, decimal: Container[str] = ".", thousands: Container[str] = "") -> str:
    """`number` as Python writes it. 1,500 and 1.500 need a mark whose meaning is known."""
    if grouped := _THOUSANDS.match(number):
        whole = number.replace(grouped[1], "")
        if grouped[1] in thousands:
            number = whole
        elif grouped[1] not in decimal:
            fraction = number.replace(",", ".") + "0" * ("." not in decimal)
            raise HostError(f"{quote(number)} is ambiguous: write {whole} or {fraction}")
    return number.replace(",", ".")


def show(value: float, unit: str) -> str:
    """`value` to four significant digits, with an SI prefix: 20.52 kΩ."""
    unit = unit.replace("ohm", "Ω")
    if unit == "%":
        return f"{value:.4g}%"
    if value and math.isfinite(value):
        digits, exponent = f"{value:.3e}".split("e")
        power = int(exponent) // 3 * 3
        if power in _PREFIXES:
            scaled = float(digits) * 10 ** (int(exponent) - power)
            return f"{scaled:.4g} {_PREFIXES[power]}{unit}".rstrip()
    return f"{value + 0:.4g} {unit}".rstrip()


def quote(text: str) -> str:
    """Someone's text, fit for a message: short, in quotes, with control characters escaped."""
    return repr(text if len(text) <= 40 else text[:40] + "…")


def _power(text: str, suffix: str, unit: str) -> int:
    """The power of ten that `suffix`, a prefix and a unit, stands for."""
    spelling = next((name for name in _SPELLINGS[unit] if suffix.lower().endswith(name)), "")
    prefix = suffix[: len(suffix) - len(spelling)]
    if prefix in ("m", "M") and unit != "%":
        # SCPI reads MA as milliamperes, and people write mhz for megahertz.
        mega_is_usual = unit in ("", "Hz", "Ω")
        if prefix == "M" and not mega_is_usual:
            raise HostError(f"{quote(text)} is ambiguous: M means mega, write m{unit} for milli")
        if prefix == "m" and unit == "Hz" and suffix != "mHz":
            raise HostError(f"{quote(text)} is ambiguous: write MHz for mega or mHz for milli")
        return 6 if prefix == "M" else -3
    if prefix.lower() not in _POWERS or (prefix and unit == "%"):
        wanted = f"in {unit}" if unit else "a plain number"
        raise HostError(f"{quote(text)} is not {wanted}: write it like {_EXAMPLES[unit]}")
    return _POWERS[prefix.lower()]
