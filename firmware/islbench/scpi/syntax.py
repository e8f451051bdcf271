"""Headers, parameters and replies, as in IEEE 488.2 chapters 7 and 8.

Text stays in bytes throughout. MicroPython searches its table of interned strings whenever it
makes a str, which costs more than the rest of a short command.
"""

from islbench.errors import BAD_NUMBER, BAD_SUFFIX, OUT_OF_RANGE, SYNTAX, WRONG_TYPE, BenchError
from islbench.values import CHANNELS, FLAG, INTEGER, NUMBER, TEXT, WORD, channels_of, spells

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from islbench.values import Value

_LETTERS = b"ABCDEFGHIJKLMNOPQRSTUVWXYZ"
_BASES = {b"#H": 16, b"#Q": 8, b"#B": 2}
_SUFFIXES = {"%": b"PCT", "ohm": b"OHM", "Hz": b"HZ", "s": b"S", "A": b"A", "V": b"V"}
_POWERS = {b"": 0, b"G": 9, b"MA": 6, b"K": 3, b"M": -3, b"U": -6, b"N": -9, b"P": -12}
_NOT_A_NUMBER = b"9.91E37"  # SCPI-99 7.2.1.5


def matches(typed: "list[str]", pattern: str) -> bool:
    """Whether upper-case header nodes spell a pattern such as [SOURce:]PWM:FREQuency."""
    at = 0
    for node in pattern.replace("[:", ":[").replace(":]", "]:").split(":"):
        if at < len(typed) and spells(typed[at], node.strip("[]")):
            at += 1
        elif node[0] != "[":
            return False
    return at == len(typed)


def split_parameters(text: bytes) -> "list[bytes]":
    if text[0] == 40:  # a channel list, whose commas are its own
        return [text.strip()]
    parts = [part.strip() for part in text.split(b",")]
    if b"" in parts:
        raise BenchError(SYNTAX, "a parameter is missing beside a comma")
    return parts


def parse(form: "Value", text: bytes) -> "Any":
    """One parameter as a Python value. Whether the bench can take it is the bench's business."""
    kind = form.kind
    if kind is CHANNELS:
        return _channels(text)
    text = text.upper()
    if text[0] in (34, 39) and len(text) > 1 and text[-1] == text[0] and kind is WORD:
        text = text[1:-1]
    if text[:1].isalpha():
        if text.strip(_LETTERS + b"0123456789_"):
            raise BenchError(SYNTAX, "put a comma between parameters and ; between commands")
        if kind is FLAG and text in (b"ON", b"OFF"):
            return text == b"ON"
        return text.decode()
    if kind is WORD:
        raise BenchError(WRONG_TYPE, "%s takes a word" % form.name)
    number = _number(form, text)
    if kind is NUMBER:
        return number
    if not -1e9 < number < 1e9:
        raise BenchError(OUT_OF_RANGE, "%s takes no number that large" % form.name)
    number = int(number + 0.5 if number >= 0 else number - 0.5)
    return bool(number) if kind is FLAG else number


def _number(form: "Value", text: bytes) -> float:
    base = _BASES.get(text[:2])
    digits = text[2:] if base else text.rstrip(_LETTERS + b"%")
    try:
        # Python would also take underscores, signs after a base, nan and inf.
        if digits.strip(b"0123456789ABCDEF" if base else b"0123456789.+-E \t"):
            raise ValueError
        if base:
            return int(digits, base)
        number = float(b"E".join(part.strip() for part in digits.split(b"E")))
    except ValueError:
        raise BenchError(BAD_NUMBER, "%s takes a number such as 12.5, 1E3 or #H1F" % form.name)
    suffix = text[len(digits) :].replace(b"%", b"PCT")
    if not suffix:
        return number
    unit = _SUFFIXES.get(form.unit)
    prefix = suffix[: -len(unit)] if unit and suffix.endswith(unit) else None
    if prefix not in _POWERS:
        wanted = unit.decode() if unit else "no unit"
        raise BenchError(BAD_SUFFIX, "%s takes %s" % (form.name, wanted))
    power = 6 if suffix in (b"MHZ", b"MOHM") else _POWERS[prefix]  # 488.2 7.7.3.4's exceptions
    scale: float = 10.0 ** abs(power)
    return number * scale if power > 0 else number / scale


def _channels(text: bytes) -> "list[int]":
    if not (text.startswith(b"(@") and text.endswith(b")")):
        raise BenchError(WRONG_TYPE, "write a channel list as (@0,2:4)")
    mask = 0
    for entry in text[2:-1].split(b",") if text[2:-1].strip() else ():
        ends = [end.strip() for end in entry.split(b":")]
        if len(ends) > 2 or not all(end.isdigit() for end in ends):
            raise BenchError(SYNTAX, "write a channel list as (@0,2:4)")
        numbers = [int(end) for end in ends]
        if max(numbers) > 7:
            raise BenchError(OUT_OF_RANGE, "no chip has a channel above 6")
        mask |= (2 << max(numbers)) - (1 << min(numbers))
    return channels_of(mask)


def reply(value: "Any") -> bytes:
    given = type(value)
    if given is int or given is bool:
        return b"%d" % value
    if given is float:
        # A seventh digit would show single precision: 0.001 as 0.0009999999.
        return b"%.6G" % value if value == value else _NOT_A_NUMBER
    if given is str:
        text: bytes = value.encode()
        return text
    joined = bytearray()
    for item in value:
        joined.extend(b"," + reply(item))
    return bytes(joined[1:])


def reply_as(form: "Value", value: "Any") -> bytes:
    if form.kind is CHANNELS:
        return b"(@" + reply(value) + b")"
    if form.kind is TEXT:
        return reply([quoted(text) for text in value or [""]])
    return reply(value) or b"NONE"


def quoted(text: str) -> str:
    """A string reply: printable ASCII, and at most the 255 characters that SCPI-99 allows."""
    plain = "".join(char if " " <= char <= "~" else "?" for char in text[:255])
    return '"%s"' % plain.replace('"', '""')


def takes_limits(form: "Value") -> bool:
    """Whether MINimum, MAXimum and DEFault stand for numbers here."""
    return form.kind in (NUMBER, INTEGER)
