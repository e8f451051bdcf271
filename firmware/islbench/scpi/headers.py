"""From a header as it was typed to what carries it out."""

from islbench.errors import INVALID_CHARACTER, SYNTAX, UNDEFINED_HEADER, BenchError
from islbench.loading import load
from islbench.scpi.commands import COMMANDS, endings, parameter
from islbench.scpi.syntax import argument, arguments, check_limit_query, reply
from islbench.settings import TABLE
from islbench.values import CHANNELS, LOWER_CASE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from islbench.control.instrument import Instrument
    from islbench.settings import Setting

_DIGITISER = ["islbench.bench.digitiser", "islbench.scpi.acquire"]


def _set(instrument: "Instrument", setting: "Setting", text: bytes) -> None:
    setting.set(instrument, setting.check(argument(instrument, setting, text)))


def _set_list(instrument: "Instrument", column: "Any", text: bytes, append: bool = False) -> None:
    forms = (column,) * (text.count(b",") + 1)
    column.set(instrument, [] if text == b"NONE" else arguments(instrument, forms, text), append)


def _append(instrument: "Instrument", column: "Any", text: bytes) -> None:
    _set_list(instrument, column, text, True)


def _query(instrument: "Instrument", setting: "Setting", text: bytes) -> object:
    if not text:
        return reply(setting.get(instrument), setting.kind)
    check_limit_query(setting, text)
    return reply(argument(instrument, setting, text))


def _catalog(instrument: "Instrument", setting: "Setting", text: bytes) -> object:
    arguments(instrument, (), text)  # which refuses any
    choices = list(setting.choices(instrument.driver.plan))
    return reply(choices, CHANNELS if setting.kind is CHANNELS else None)


def _call(instrument: "Instrument", row: "Any", text: bytes) -> object:
    function, forms, is_query = row
    result = function(text) if forms is None else function(*arguments(instrument, forms, text))
    return reply(result) if is_query else None


_ENDINGS = {"?": _query, ":CATalog?": _catalog, ":APPend": _append}


def find(header: bytes, instrument: "Instrument", owners: "dict[str, object]") -> "Any":
    """One of the functions above, and its target. Given the parameters, it returns any reply."""
    if max(header) > 126:
        raise BenchError(INVALID_CHARACTER, "a header is printable ASCII")
    if b":*" in header:
        raise BenchError(SYNTAX, "no colon goes before a common command")
    query = header.endswith(b"?")
    words = (header[:-1] if query else header)[header.startswith(b":") :].split(b":")
    # Most patterns can be passed over without taking them apart.
    hint = words[-2 if words[-1][:3] in (b"APP", b"CAT") and words[1:] else -1][:3]
    end = 0
    while hint and (at := COMMANDS.find(hint, end)) >= 0:
        end = COMMANDS.find(b"\n", at + 1)
        pattern, path, *names = COMMANDS[COMMANDS.rfind(b"\n", 0, at) + 1 : end].split()
        if _matches(words, query, pattern):
            if b".acquire." in path:  # here, where the stack is shallow
                load(*instrument.hardware.recording_modules() + _DIGITISER)
            if not callable(target := method(owners, path.decode())):
                return _query if query else _set, target
            if word := path.partition(b"(")[2][:-1].decode():
                return _call, (lambda: target(word), (), query)
            forms = None if b"..." in names else [parameter(name.decode()) for name in names]
            return _call, (target, forms, query)
    text = hint.decode()
    for setting in TABLE:
        for ending in endings(setting) if text in setting.header else ():
            if _matches(words, query, (setting.header + ending).encode()):
                usual = _set_list if setting.many else _set
                return _ENDINGS.get(ending, usual), setting
    advice = "after ; a header is relative unless it begins with :"
    detail = "%s: see SYSTem:HELP:HEADers? (%s)" % (header[:40].lstrip(b":").decode(), advice)
    raise BenchError(UNDEFINED_HEADER, detail)


def method(owners: "dict[str, object]", path: str) -> "Any":
    """What a row of the table of commands names, among these objects."""
    owner, *names = path.partition("(")[0].split(".")
    target = owners[owner]
    for name in names:
        target = getattr(target, name)
    return target


def _matches(words: "list[bytes]", query: bool, pattern: bytes) -> bool:
    """Whether the words spell a pattern such as [SOURce:]PWM:FREQuency."""
    if pattern.endswith(b"?") != query:
        return False
    left = words[:]
    for node in pattern.replace(b"[:", b":[").replace(b":]", b"]:").split(b":"):
        word = node.strip(b"[]?")
        if left and left[0] in (word.upper(), word.rstrip(LOWER_CASE)):
            left.pop(0)
        elif not node.startswith(b"["):
            return False
    return not left
