"""Parameters and replies, as in IEEE 488.2 chapters 7 and 8. Parameters come in upper case.

Text stays in bytes throughout. MicroPython searches its table of interned strings whenever it
makes a str, which costs as much as the rest of a short command.
"""

from islbench.errors import (
    BAD_NUMBER,
    BAD_SUFFIX,
    EXTRA_PARAMETER,
    ILLEGAL_VALUE,
    MISSING_PARAMETER,
    NO_SUFFIX,
    OUT_OF_RANGE,
    SYNTAX,
    WRONG_TYPE,
    BenchError,
)
from islbench.settings import READING, Setting
from islbench.values import CHANNELS, FLAG, INTEGER, NUMBER, TEXT, WORD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator, Sequence
    from typing import Any

    from islbench.control.instrument import Instrument
    from islbench.values import Value

_LETTERS = b"ABCDEFGHIJKLMNOPQRSTUVWXYZ"
_BASES = {b"#H": 16, b"#Q": 8, b"#B": 2}
_UNITS = {"%": b"PCT", "ohm": b"OHM", "Hz": b"HZ", "s": b"S", "A": b"A", "V": b"V"}
_POWERS = {b"": 0, b"G": 9, b"MA": 6, b"K": 3, b"M": -3, b"U": -6, b"N": -9, b"P": -12}
_LIMITS = {b"MIN": 0, b"MINIMUM": 0, b"MAX": 1, b"MAXIMUM": 1, b"DEF": 2, b"DEFAULT": 2}
_ITEMS = 16  # of a list, in one piece
_NOT_A_NUMBER = b"9.91E37"  # SCPI-99 7.2.1.5


def arguments(instrument: "Instrument", forms: "Sequence[Value]", text: bytes) -> "Iterable[Any]":
    """One at a time, as a list's numbers would lie all over the heap just when it needs room."""
    if not (text or forms):
        return []
    parts = [part.strip(b" ") for part in text.split(b",")] if text else []
    if len(parts) != len(forms) or b"" in parts:
        _refuse_count(forms, parts)
    return (argument(instrument, form, part) for form, part in zip(forms, parts))


def _refuse_count(forms: "Sequence[Value]", parts: "list[bytes]") -> None:
    if not all([part.strip() for part in parts]):
        raise BenchError(SYNTAX, "a parameter is missing beside a comma")
    code = EXTRA_PARAMETER if len(parts) > len(forms) else MISSING_PARAMETER
    wanted = ",".join(["<%s>" % form.name for form in forms[:2]])
    raise BenchError(code, "it takes " + (wanted or "no parameter"))


def argument(instrument: "Instrument", form: "Value", text: bytes) -> "Any":
    """One parameter as a Python value. Whether the bench can take it is the bench's business."""
    kind = form.kind
    if kind is CHANNELS and text:
        return _channels(text)
    if not text or b"," in text:
        _refuse_count((form,), text.split(b",") if text else [])
    if kind is WORD and text[:1] in b"'\"" and len(text) > 2 and text[-1] == text[0]:
        text = text[1:-1]
    if text[:1].isalpha():
        if text in _LIMITS and kind in (NUMBER, INTEGER):
            which = _LIMITS[text]
            if isinstance(form, Setting) and (which < 2 or not form.many):
                plan = instrument.driver.plan
                return form.limit(instrument, which) if which < 2 else form.preset(plan)
            if form.span and which < 2:
                return form.span[which]
        return _word(form, text)
    if kind is WORD:
        raise BenchError(WRONG_TYPE, "%s takes a word" % form.name)
    number = int(text) if text.isdigit() else _number(form, text)
    if kind is NUMBER:
        return number
    if not -1_000_000_000 < number < 1_000_000_000:
        if number > 9.89e37 and "INF" in form.words:  # SCPI-99 7.2.1.4: infinity is 9.9E37
            return "INF"
        raise BenchError(OUT_OF_RANGE, "%s takes no number that large" % form.name)
    if type(number) is float:
        number = int(number + 0.5 if number >= 0 else number - 0.5)
    return number != 0 if kind is FLAG else number


def check_limit_query(setting: Setting, text: bytes) -> None:
    if setting.kind not in (NUMBER, INTEGER) or setting.group is READING:
        raise BenchError(EXTRA_PARAMETER, "this query takes no parameter")
    if _LIMITS.get(text, 3) > (1 if setting.many else 2):
        raise BenchError(ILLEGAL_VALUE, "this query takes MIN, MAX or DEF")


def _word(form: "Value", text: bytes) -> "Any":
    kind = form.kind
    if not text.isalpha() and text.strip(_LETTERS + b"0123456789_"):
        raise BenchError(SYNTAX, "put a comma between parameters and ; between commands")
    if kind is FLAG:
        if text not in (b"ON", b"OFF"):
            raise BenchError(ILLEGAL_VALUE, "%s takes ON or OFF" % form.name)
        return text == b"ON"
    return text.decode()


def _number(form: "Value", text: bytes) -> float:
    """The grammar is checked here, as MicroPython's float() and int() take more than it allows."""
    if text.startswith(b"#"):
        base, digits = _BASES.get(text[:2], 0), text[2:]
        if not digits or digits.strip(b"0123456789ABCDEF"[:base]):
            raise _bad_number(form)
        return int(b"0" + digits if base < 16 else b"0X" + digits, base)
    end = len(text)
    while end and (text[end - 1] > 64 or text[end - 1] == 37):  # a letter or %
        end -= 1
    suffix = text[end:]
    mantissa, e, exponent = text[:end].partition(b"E")
    mantissa = mantissa.rstrip(b" ")
    digits = mantissa[1:] if text[:1] in b"+-" else mantissa
    if not digits.replace(b".", b"", 1).isdigit():
        raise _bad_number(form)
    power = _power(form, suffix) if suffix else 0
    if e:
        exponent = exponent.strip(b" ")
        if not (exponent[1:] if exponent[:1] in b"+-" else exponent).isdigit():
            raise _bad_number(form)
        power += int(exponent)
    if not power:
        return float(mantissa)
    return float(mantissa + b"E%d" % (power if -999 < power < 999 else 999 if power > 0 else -999))


def _bad_number(form: "Value") -> BenchError:
    return BenchError(BAD_NUMBER, "%s takes a number such as 12.5, 1E3 or #H1F" % form.name)


def _power(form: "Value", suffix: bytes) -> int:
    """The power of ten of a multiplier, a unit or both."""
    unit = _UNITS.get(form.unit)
    if not unit:
        raise BenchError(NO_SUFFIX, "%s takes no unit" % form.name)
    suffix = suffix.replace(b"%", b"PCT")
    prefix = suffix[: -len(unit)] if suffix.endswith(unit) else None if unit == b"PCT" else suffix
    if prefix not in _POWERS:
        raise BenchError(BAD_SUFFIX, "%s takes %s" % (form.name, unit.decode()))
    # 488.2 7.7.3.4: nobody means millihertz or milliohms.
    return 6 if prefix == b"M" and unit in (b"HZ", b"OHM") else _POWERS[prefix]


def _channels(text: bytes) -> "list[int]":
    if not (text.startswith(b"(@") and text.endswith(b")")):
        raise BenchError(WRONG_TYPE, "write a channel list as (@0,2:4)")
    channels: list[int] = []
    entries = text[2:-1].lstrip(b" ")
    for entry in entries.split(b",") if entries else ():
        first, colon, last = entry.partition(b":")
        first = first.strip(b" ")
        last = last.strip(b" ") if colon else first
        if not (first.isdigit() and last.isdigit()):
            raise BenchError(SYNTAX, "write a channel list as (@0,2:4)")
        low, high = sorted((int(first), int(last)))
        channels += list(range(min(low, 8), min(high, 8))) + [high]  # 8 is beyond every chip
    return channels


class Block:
    """A reply of `length` bytes of any value (488.2 8.7.9)."""

    def __init__(self, length: int, pieces: "Iterator[bytes | memoryview]") -> None:
        self._length, self._pieces = b"%d" % length, pieces

    def __iter__(self) -> "Iterator[bytes | memoryview]":
        yield b"#%d" % len(self._length) + self._length
        yield from self._pieces


def _real(value: float) -> bytes:
    """A seventh digit would show single precision: 0.001 as 0.0009999999."""
    return b"%.6G" % (value or 0) if value == value else _NOT_A_NUMBER


_FORMS: "dict[type, Any]" = {float: _real, str: str.encode, bytes: bytes}
_FORMS[int] = _FORMS[bool] = lambda value: b"%d" % value


def reply(value: "Any", kind: "str | None" = None) -> "Iterable[bytes | memoryview]":
    """In pieces, as it may be long."""
    if form := _FORMS.get(type(value)):
        return (form(value),)
    if kind is CHANNELS:
        return (b"(@" + b",".join([b"%d" % channel for channel in value]) + b")",)
    if kind is TEXT:
        value = [quoted(text) for text in value or [""]]
    return value if isinstance(value, Block) else _pieces(value)


def _pieces(items: "Iterable[Any]") -> "Iterator[bytes]":
    texts: list[bytes] = []
    for item in items:
        if len(texts) == _ITEMS:
            yield b",".join(texts)
            texts = [b""]
        texts.append(_FORMS[type(item)](item))
    yield b",".join(texts) or b"NONE"


def quoted(text: str) -> bytes:
    """A string reply: printable ASCII, and at most the 255 characters that SCPI-99 allows."""
    plain = bytes([byte if 31 < byte < 127 else 63 for byte in text.encode()[:255]])
    return b'"' + plain.replace(b'"', b'""') + b'"'
