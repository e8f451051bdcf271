"""From a header as it was typed to the function that carries it out."""

from islbench.errors import (
    EXTRA_PARAMETER,
    ILLEGAL_VALUE,
    MISSING_PARAMETER,
    UNDEFINED_HEADER,
    BenchError,
)
from islbench.scpi import syntax
from islbench.scpi.commands import COMMANDS, endings, parameter
from islbench.scpi.shortcuts import shorten
from islbench.settings import READING, TABLE, Setting
from islbench.values import spells

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from islbench.bench import Bench
    from islbench.scpi.session import Session
    from islbench.values import Value

    #: Takes the text after the header. Returns a query's reply.
    Handler = Callable[[bytes], bytes | None]


def find(session: "Session", header: str) -> "Handler":
    query = header.endswith("?")
    typed = (header[:-1] if query else header).split(":")
    # Most patterns can be passed over without taking them apart.
    hint = typed[-2 if typed[-1][:3] in ("APP", "CAT") and typed[1:] else -1][:3]
    end = 0
    while hint and (at := COMMANDS.find(hint, end)) >= 0:
        end = COMMANDS.find("\n", at + 1)
        row = COMMANDS[COMMANDS.rfind("\n", 0, at) + 1 : end].split()
        if _matches(typed, query, row[0]):
            return _command(session, row)
    for setting in TABLE:
        if hint in setting.header:
            for ending in endings(setting):
                if _matches(typed, query, setting.header + ending):
                    return _access(session.bench, setting, ending)
    advice = "after ; a header is relative unless it begins with :"
    raise BenchError(UNDEFINED_HEADER, "%s: see SYSTem:HELP:HEADers? (%s)" % (header[:40], advice))


def _matches(typed: "list[str]", query: bool, pattern: str) -> bool:
    return pattern.endswith("?") == query and syntax.matches(typed, pattern.rstrip("?"))


def method(session: "Session", path: str) -> "Any":
    target: object = session
    for name in path.split("."):
        target = session.status() if name == "status" else getattr(target, name)
    return target


def _command(session: "Session", row: "list[str]") -> "Handler":
    query = row[0].endswith("?")
    function = method(session, row[1])
    forms = tuple(parameter(name) for name in row[2:])

    def handle(text: bytes) -> "bytes | None":
        result = function(*_arguments(session.bench, forms, text))
        return (syntax.reply(result) or b"NONE") if query else None

    return shorten(session.bench._rig, row[1], handle)


def _access(bench: "Bench", setting: Setting, ending: str) -> "Handler":
    def query(text: bytes) -> bytes:
        if not text:
            return syntax.reply_as(setting, bench._get(setting))
        if not syntax.takes_limits(setting) or setting.group is READING:
            raise BenchError(EXTRA_PARAMETER, "this query takes no parameter")
        limit = _limit(bench, setting, syntax.parse(setting, text.strip()))
        if limit is None:
            raise BenchError(ILLEGAL_VALUE, "this query takes MIN, MAX or DEF")
        return syntax.reply(limit)

    def catalogue(text: bytes) -> bytes:
        _arguments(bench, (), text)
        return syntax.reply_as(setting, bench.choices(setting.name))

    def put_list(text: bytes) -> None:
        empty = text.strip().upper() == b"NONE"
        values = [] if empty else _arguments(bench, (setting,) * (text.count(b",") + 1), text)
        bench._rig.driver.player.steps().put(setting.name, values, ending == ":APPend")

    def assign(text: bytes) -> None:
        bench._set(setting, _arguments(bench, (setting,), text)[0])

    if ending.endswith("?"):
        return query if ending == "?" else catalogue
    return put_list if setting.many else shorten(bench._rig, setting.name, assign)


def _arguments(bench: "Bench", forms: "tuple[Value, ...]", text: bytes) -> "list[Any]":
    parts = syntax.split_parameters(text) if text else []
    if len(parts) != len(forms):
        code = EXTRA_PARAMETER if len(parts) > len(forms) else MISSING_PARAMETER
        wanted = ",".join("<%s>" % form.name for form in forms[:2])
        raise BenchError(code, "it takes " + (wanted or "no parameter"))
    values = [syntax.parse(form, part) for form, part in zip(forms, parts)]
    for index, form in enumerate(forms):
        limit = _limit(bench, form, values[index]) if syntax.takes_limits(form) else None
        if limit is not None:
            values[index] = limit
    return values


def _limit(bench: "Bench", form: "Value", word: "Any") -> "Any":
    """The number that MINimum, MAXimum or DEFault stands for, or None."""
    if not isinstance(word, str):
        return None
    if spells(word, "DEFault") and isinstance(form, Setting) and not form.many:
        from islbench import advice

        return advice.default(bench._rig.driver, form)
    for end, name in enumerate(("MINimum", "MAXimum")):
        if spells(word, name):
            return (form.span or bench.span(form.name))[end]
    return None
