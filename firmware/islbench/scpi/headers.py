"""From a header as it was typed to what carries it out."""

from islbench.errors import EXTRA_PARAMETER, INVALID_CHARACTER, SYNTAX, UNDEFINED_HEADER, BenchError
from islbench.loading import load
from islbench.scpi import syntax
from islbench.scpi.commands import COMMANDS, endings, parameter
from islbench.settings import TABLE
from islbench.values import CHANNELS, LOWER_CASE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from islbench.control.instrument import Instrument
    from islbench.settings import Setting

_DIGITISER = ["islbench.bench.digitiser", "islbench.scpi.acquire"]


def find(header: bytes, instrument: "Instrument", owners: "dict[str, object]") -> "Any":
    """A setting, or a function and the forms of its parameters. With no forms, it takes the text.

    `owners` are the objects whose methods the table of commands names.
    """
    if max(header) > 126:
        raise BenchError(INVALID_CHARACTER, "a header is printable ASCII")
    if b":*" in header:
        raise BenchError(SYNTAX, "no colon goes before a common command")
    query = header[-1] == 63  # ?
    words = (header[:-1] if query else header)[header[0] == 58 :].split(b":")
    # Most patterns can be passed over without taking them apart.
    hint = words[-2 if words[-1][:3] in (b"APP", b"CAT") and words[1:] else -1][:3]
    end = 0
    while hint and (at := COMMANDS.find(hint, end)) >= 0:
        end = COMMANDS.find(b"\n", at + 1)
        row = COMMANDS[COMMANDS.rfind(b"\n", 0, at) + 1 : end].split()
        if _matches(words, query, row[0]):
            if b".acquire." in row[1]:  # here, where the stack is shallow
                load(*instrument.hardware.recording_modules() + _DIGITISER)
            target = method(owners, row[1].decode())
            if row[-1] == b"...":
                return target, None
            forms = tuple([parameter(name.decode()) for name in row[2:]])
            return (target, forms) if callable(target) else target
    text = hint.decode()
    for setting in TABLE:
        if text in setting.header:
            for ending in endings(setting):
                if _matches(words, query, (setting.header + ending).encode()):
                    return _target(instrument, setting, ending)
    advice = "after ; a header is relative unless it begins with :"
    detail = "%s: see SYSTem:HELP:HEADers? (%s)" % (header[:40].lstrip(b":").decode(), advice)
    raise BenchError(UNDEFINED_HEADER, detail)


def method(owners: "dict[str, object]", path: str) -> "Any":
    owner, *names = path.split(".")
    target = owners[owner]
    for name in names:
        target = getattr(target, name)
    return target


def _matches(words: "list[bytes]", query: bool, pattern: bytes) -> bool:
    """Whether the words spell a pattern such as [SOURce:]PWM:FREQuency."""
    if (pattern[-1] == 63) != query:
        return False
    left = words[:]
    for node in pattern.replace(b"[:", b":[").replace(b":]", b"]:").split(b":"):
        word = node.strip(b"[]?")
        if left and left[0] in (word.upper(), word.rstrip(LOWER_CASE)):
            left.pop(0)
        elif node[0] != 91:  # [
            return False
    return not left


def _target(instrument: "Instrument", setting: "Setting", ending: str) -> object:
    if ending == "?" or not (ending or setting.many):
        return setting

    def catalogue(text: bytes) -> "Any":
        if text:
            raise BenchError(EXTRA_PARAMETER, "it takes no parameter")
        choices = list(setting.choices(instrument.driver.plan))
        return syntax.reply(choices, CHANNELS) if setting.kind is CHANNELS else choices

    def put_list(text: bytes) -> None:
        forms = (setting,) * (text.count(b",") + 1)
        values = [] if text == b"NONE" else syntax.arguments(instrument, forms, text)
        setting.set(instrument, values, ending == ":APPend")  # type: ignore[call-arg]

    return catalogue if ending == ":CATalog?" else put_list, None
