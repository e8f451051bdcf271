"""The forms that a value can take, and the checks that hold whichever chip is fitted."""

from islbench.errors import ILLEGAL_VALUE, OUT_OF_RANGE, WRONG_TYPE, BenchError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

NUMBER = "number"
INTEGER = "whole number"
FLAG = "True or False"
WORD = "word"
TEXT = "text"
CHANNELS = "list of channel numbers"

IN_MS = 1 << 29  # marks a dwell that is too long to be kept in microseconds
LOWER_CASE = b"abcdefghijklmnopqrstuvwxyz"
_FINITE = (-1e30, 1e30)  # beyond any real value, and short of overflow in single precision


def short_form(word: str) -> str:
    """REG for REGister."""
    return word.encode().rstrip(LOWER_CASE).decode()


def mask_of(channels: "Iterable[int]") -> int:
    mask = 0
    for channel in channels:
        mask |= 1 << channel
    return mask


def channels_of(mask: int) -> "list[int]":
    channels = []
    for channel in range(8):  # a comprehension would be one more call on the stack
        if mask >> channel & 1:
            channels.append(channel)
    return channels


class Value:
    """A setting or an argument.

    `words` are its choices, or what it takes beside numbers. `span` is its range where no chip
    has a say. `many` makes it a list.
    """

    # Most values keep these, and then spend no heap on them.
    unit = ""
    words = ""
    span: "tuple[float, float] | None" = None
    default: "Any" = None
    many = False

    def __init__(self, name: str, kind: str, **form: "Any") -> None:
        self.name = name
        self.kind = kind
        for key, value in form.items():
            setattr(self, key, value)

    def check(self, value: "Any") -> "Any":
        """Return one value in its normal form, or refuse it."""
        kind = self.kind
        given = type(value)
        if (given is float and kind is NUMBER) or (given is int and kind in (INTEGER, NUMBER)):
            low, high = self.span or _FINITE
            return value if low <= value <= high else self._unusual(value)
        if given is str and self.words:
            return self._word(value)
        if kind is FLAG and given in (bool, int) and value in (0, 1):
            return bool(value)
        if kind is CHANNELS and (given is list or given in (tuple, set, range)):
            return sorted({n if type(n) is int else CHANNEL.check(n) for n in value})
        raise BenchError(WRONG_TYPE, "%s takes %s" % (self.name, self._wanted()))

    def check_range(self, value: float, low: float, high: float, who: str) -> None:
        """Refuse a value outside low..high, allowing for a limit that was read back rounded."""
        if not low * 0.99999 <= value <= high * 1.00001:
            side, limit = ("least", low) if value < low else ("most", high)
            detail = "%s takes at %s %.6g %s" % (who, side, limit, self.unit)
            raise BenchError(OUT_OF_RANGE, detail.strip())

    def _unusual(self, value: float) -> float:
        if not (self.span and _FINITE[0] <= value <= _FINITE[1]):
            raise BenchError(OUT_OF_RANGE, "%s takes a finite number" % self.name)
        low, high = self.span
        self.check_range(value, low, high, self.name)
        return low if value < low else high

    def _word(self, text: str) -> str:
        # In bytes, because making each word a str would take longer than most commands.
        words, typed = b" " + self.words.encode() + b" ", b" " + text.encode().upper()
        at = words.upper().find(typed + b" ")
        if at < 0 and (at := words.find(typed)) >= 0 and words[at + len(typed)] < 97:
            at = -1  # the typed letters are no whole short form
        if at >= 0 and text and " " not in text:
            return words[at + 1 : at + len(typed)].rstrip(LOWER_CASE).decode()
        raise BenchError(ILLEGAL_VALUE, "%s takes %s" % (self.name, self._wanted()))

    def _wanted(self) -> str:
        forms = [short_form(word) for word in self.words.split()]
        if self.kind is not WORD:
            forms.insert(0, self.kind if self.kind is FLAG else "a " + self.kind)
        return (" or " if len(forms) == 2 else ", ").join(forms)


# The arguments of the bench's methods.
CHANNEL = Value("channel", INTEGER)  # which numbers there are is the chip's to say
ADDRESS = Value("address", INTEGER, span=(0, 255))
BYTE = Value("byte", INTEGER, span=(0, 255))
MASK = Value("mask", INTEGER, span=(0, 65535))
PRESET = Value("preset", INTEGER, span=(0, 9))
SECONDS = Value("seconds", NUMBER, unit="s", span=(0, 86400))
GPIO = Value("gpio", INTEGER, span=(0, 28))
ROLE = Value("role", WORD, words="PWM EN SDA SCL SEL FLAG PULLUP ANALOG SYNC VOLTage CURRent LIGHt")
SENSOR = Value("sensor", WORD, words="VOLTage CURRent LIGHt")
SENSE = Value("units_per_volt", NUMBER, span=(0, 1e9))
