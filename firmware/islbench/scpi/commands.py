"""The commands that are not plain settings. Those come from `settings.TABLE`."""

from islbench import __version__
from islbench.errors import BenchError
from islbench.scpi.status import MASTER_SUMMARY
from islbench.settings import LIST, READING, SETTINGS, TABLE
from islbench.values import (
    ADDRESS,
    BYTE,
    GPIO,
    INTEGER,
    PRESET,
    ROLE,
    SECONDS,
    SENSE,
    SENSOR,
    Value,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from islbench.scpi.session import Session
    from islbench.settings import Setting

    # Header, parameters, help, and either a bench method's name or a function of the session.
    Row = tuple[str, tuple[Value, ...], str, str | Callable[..., Any]]

_MASK8 = Value("mask", INTEGER, span=(0, 255))
_MASK16 = Value("mask", INTEGER, span=(0, 65535))
#: The settings with a :CATalog? query.
CATALOGUED = (
    "chip strings control mode channels phase_mode resolution "
    "boost_frequency boost_slew short_threshold"
)


def _identity(s: "Session") -> str:
    return "islbench,%s,%s,%s" % (s.bench.chip, s.bench._rig.hardware.serial, __version__)


def _reset(s: "Session") -> None:
    s.status.forget_opc()
    s.bench.reset()


def _complete(s: "Session") -> int:
    s.bench.wait()
    return 1


def _self_test(s: "Session") -> int:
    try:
        s.bench.self_test()
    except BenchError as failure:
        s.status.push(failure)
        return 1
    return 0


def _enable(s: "Session", register: str, form: Value, mask: int, usable: int) -> None:
    s.status.enables[register] = form.check(mask) & usable


def _preset(s: "Session") -> None:
    s.status.enables.update(QUES=0, OPER=0)


def _dump(s: "Session") -> "list[int]":
    return [number for pair in sorted(s.bench.registers().items()) for number in pair]


# fmt: off
ROWS: "tuple[Row, ...]" = (
    ("*IDN?", (), "islbench, chip, Pico serial, version", _identity),
    ("*RST", (), "shut both drivers down and restore defaults", _reset),
    ("*CLS", (), "clear events and errors", lambda s: s.status.clear()),
    ("*ESE", (_MASK8,), "standard event enable", lambda s, m: _enable(s, "ESR", _MASK8, m, 255)),
    ("*ESE?", (), "", lambda s: s.status.enables["ESR"]),
    ("*ESR?", (), "take the standard events", lambda s: s.status.take("ESR")),
    ("*SRE", (_MASK8,), "service request enable",
     lambda s, m: _enable(s, "SRE", _MASK8, m, ~MASTER_SUMMARY)),
    ("*SRE?", (), "", lambda s: s.status.enables["SRE"]),
    ("*STB?", (), "the status byte", lambda s: s.status.byte(s.has_reply())),
    ("*OPC", (), "set event bit 0 when fades and lists end",
     lambda s: s.status.await_operations(s.bench._pending())),
    ("*OPC?", (), "reply 1 when they end", _complete),
    ("*WAI", (), "wait until they end", "wait"),
    ("*TST?", (), "self-test; 0 is a pass", _self_test),
    ("*SAV", (PRESET,), "save a preset", "save"),
    ("*RCL", (PRESET,), "recall a preset", "recall"),

    ("SYSTem:ERRor[:NEXT]?", (), "take the oldest error", lambda s: s.status.next_error()),
    ("SYSTem:ERRor:COUNt?", (), "errors queued", lambda s: s.status.error_count()),
    ("SYSTem:VERSion?", (), "the SCPI version", lambda s: "1999.0"),
    ("SYSTem:HELP:HEADers?", (), "every header", lambda s: ['"%s"' % h for h in headers()]),
    ("STATus:QUEStionable[:EVENt]?", (), "take the fault events", lambda s: s.status.take("QUES")),
    ("STATus:QUEStionable:CONDition?", (), "standing faults", lambda s: s.status.condition("QUES")),
    ("STATus:QUEStionable:ENABle", (_MASK16,), "those that reach the status byte",
     lambda s, m: _enable(s, "QUES", _MASK16, m, 0x7FFF)),
    ("STATus:QUEStionable:ENABle?", (), "", lambda s: s.status.enables["QUES"]),
    ("STATus:OPERation[:EVENt]?", (), "8 if a fade or list began", lambda s: s.status.take("OPER")),
    ("STATus:OPERation:CONDition?", (), "8 while one runs", lambda s: s.status.condition("OPER")),
    ("STATus:OPERation:ENABle", (_MASK16,), "those that reach the status byte",
     lambda s, m: _enable(s, "OPER", _MASK16, m, 0x7FFF)),
    ("STATus:OPERation:ENABle?", (), "", lambda s: s.status.enables["OPER"]),
    ("STATus:PRESet", (), "clear those two enables", _preset),

    ("BOARd:PIN", (ROLE, GPIO), "rewire a role", "pin"),
    ("BOARd:PIN?", (ROLE,), "", "pin"),
    ("BOARd:SENSe", (SENSOR, SENSE), "scale an ADC input; 0 is unused", "sense"),
    ("BOARd:SENSe?", (SENSOR,), "", "sense"),
    ("BOARd:SAVE", (), "keep the board settings in flash", "save_board"),
    ("BOARd:PROBe?", (), "the chips that could be answering", "probe"),
    ("BOARd:BUS?", (), "SDA and SCL: HIGH, FLOAT or LOW", "bus_levels"),

    ("REGister", (ADDRESS, BYTE), "raw access", "write_register"),
    ("REGister?", (ADDRESS,), "", "read_register"),
    ("REGister:DUMP?", (), "address, value, address, value...", _dump),
    ("FAULt:NEXT?", (), "take the oldest event: ms, kind, channel",
     lambda s: s.bench.next_event() or "0,NONE,-1"),
    ("FAULt:CLEar", (), "clear faults and retry", "clear_faults"),

    ("[SOURce:]FADE", (SETTINGS["brightness"], SECONDS), "fade in the background", "fade"),
    ("INITiate[:IMMediate]", (), "check the list and run it", "play"),
    ("ABORt", (), "end a fade or list where it is", "abort"),
    ("MEASure:VOLTage?", (), "mean of the VOLT input", lambda s: s.bench.measure("VOLT")),
    ("MEASure:CURRent?", (), "mean of the CURR input", lambda s: s.bench.measure("CURR")),
    ("MEASure:LIGHt?", (), "mean of the LIGH input", lambda s: s.bench.measure("LIGH")),
)
# fmt: on


def endings(setting: "Setting") -> "list[str]":
    """What can follow a setting's header."""
    found = ["?"] if setting.group is READING else ["", "?"]
    if setting.group is LIST and setting.many:
        found.append(":APPend")
    if setting.name in CATALOGUED.split():
        found.append(":CATalog?")
    return found


def headers() -> "Iterator[str]":
    for row in ROWS:
        yield row[0]
    for setting in TABLE:
        for ending in endings(setting):
            yield setting.header + ending
