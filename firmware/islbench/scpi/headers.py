"""From a header as it was typed to what carries it out."""

from islbench.errors import INVALID_CHARACTER, SYNTAX, UNDEFINED_HEADER, BenchError
from islbench.loading import cache, load
from islbench.scpi.commands import COMMANDS, endings, parameter
from islbench.scpi.syntax import argument, arguments, check_limit_query
from islbench.settings import TABLE
from islbench.values import CHANNELS, LOWER_CASE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from islbench.control.instrument import Instrument

_DIGITISER = ["islbench.bench.digitiser", "islbench.scpi.acquire"]
_KNOWN_HEADERS = 59  # which just fill a dict


def parse(header: bytes, text: bytes, instrument: "Instrument", owners: "Any") -> "Any":
    """The function that carries a command out, its arguments, and the kind of its reply."""
    if (known := cache.get(header)) is None:  # a search takes a millisecond or two
        if len(cache) == _KNOWN_HEADERS:
            cache.clear()
        known = cache[header] = _find(header, instrument)
    target, ending, forms = known
    if type(target) is list:
        target = method(owners, target)
        if callable(target):
            return target, [text] if forms is None else arguments(instrument, forms, text), None
    if ending == "?" and not text:
        return target.get, (instrument,), target.kind
    if ending == "?":
        check_limit_query(target, text)
        return argument, (instrument, target, text), None
    if ending == ":CATalog?":
        arguments(instrument, (), text)  # which refuses any
        choices = target.choices(instrument.driver.plan)
        return list, (choices,), CHANNELS if target.kind is CHANNELS else None
    if not target.many:
        return target.set, (instrument, target.check(argument(instrument, target, text))), None
    forms = (target,) * (text.count(b",") + 1)
    values = [] if text == b"NONE" else arguments(instrument, forms, text)
    return target.set, (instrument, values, ending == ":APPend"), None


def method(owners: "dict[str, object]", path: "list[str]") -> "Any":
    """What a row of the table of commands names, among these objects."""
    target = owners[path[0]]
    for name in path[1:]:
        target = getattr(target, name)
    return target


def _find(header: bytes, instrument: "Instrument") -> "Any":
    """A setting and its ending. Or a path, and its parameters' forms unless it takes the text."""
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
            forms = None if b"..." in names else [parameter(name.decode()) for name in names]
            return path.decode().split("."), "?" * query, forms
    text = hint.decode()
    for setting in TABLE:
        if text in setting.header:
            for ending in endings(setting):
                if _matches(words, query, (setting.header + ending).encode()):
                    return setting, ending, None
    advice = "after ; a header is relative unless it begins with :"
    detail = "%s: see SYSTem:HELP:HEADers? (%s)" % (header[:40].lstrip(b":").decode(), advice)
    raise BenchError(UNDEFINED_HEADER, detail)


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
