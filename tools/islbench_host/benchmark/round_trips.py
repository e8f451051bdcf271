"""Round trips of every query and setting in the firmware's own command table."""

import statistics
from collections.abc import Iterator

from islbench.settings import READING, SETTINGS, TABLE, Setting
from islbench.values import CHANNELS, FLAG, INTEGER, NUMBER
from islbench_host.benchmark.figure import Detail, Figure
from islbench_host.benchmark.probe import RAW_PROMPT, Conditions, Probe
from islbench_host.benchmark.spelling import header_forms, real_forms, whole_forms, word_forms
from islbench_host.errors import HostError

#: What a user would write without islbench, to be called through the raw REPL.
READY_MADE = """
from machine import I2C, Pin
import time
Pin(8, Pin.OUT, value=1); Pin(3, Pin.OUT, value=1); time.sleep_ms(5)
bus = I2C(0, sda=Pin(4), scl=Pin(5), freq=400000)
def reg(a):
    print(bus.readfrom_mem(44, a, 1)[0])
def brig(p):
    bus.writeto_mem(44, 0, bytes([round(p * 2.55)]))
    print(1)
"""
#: These wait for the ADC or for a datasheet's delay, or reply with the whole table.
UNTIMED_QUERIES = ("MEAS", "BOAR:PROB?", "BOAR:BUS?", "*TST?", "SYST:HELP")
#: These restart the chip, or are among SWITCHES.
UNTIMED_SETTINGS = ("chip", "power", "control", "output", "mode")
#: These rewrite every register and read each back. Each pair is sent in turn.
SWITCHES = {
    "OUTP": ("OUTP OFF", "OUTPut 1"),
    "MODE": ("MODE DIR", "SOURce:MODE REGister"),
}
QUERY_ARGUMENTS = {
    "REG?": [text for address in (0, 1, 2, 3, 7) for text in whole_forms(address)][::6],
    "BOAR:PIN?": ["PWM", "EN", "sda", "VOLTage"],
    "BOAR:SENS?": ["VOLT", "CURR", "light", "CURRent"],
}
#: Commands outside the table of settings that set a byte, and what comes before the byte.
BYTE_COMMANDS = {
    "REGister": "0,",
    "*ESE": "",
    "*SRE": "",
    "STATus:QUEStionable:ENABle": "",
    "STATus:OPERation:ENABle": "",
}
#: In REG mode, with the light on.
WRITE_HARDWARE = ("BRIG", "CURR", "CHAN", "PHAS:MODE", "PHAS:STEP", "BOOS:FREQ", "PROT:SHOR", "REG")
#: The settings that do other work in other modes.
IN_OTHER_MODES = {
    "DIR": ("brightness", "frequency", "duty", "width"),
    "DPST": ("brightness", "duty"),
    "FINE": ("brightness", "current"),
}
VALUES = 12  # for each setting; the first two warm up
SHORTEST_COLLECTION_MS = 8


def round_trips(conditions: Conditions) -> Iterator[Figure]:
    stock, probe = Probe(conditions), Probe(conditions, "ISL97671")
    stock.python(READY_MADE)
    read_ms, write_ms = (
        statistics.mean(stock.round_trip_ms(f"{call}\x04", RAW_PROMPT) for call in calls)
        for calls in (["reg(2)"] * 20, [f"brig({10 + 1.3 * n:.1f})" for n in range(20)])
    )
    headers = probe.ask("SYST:HELP:HEAD?").strip('"').split('","')
    probe.tell("OUTP ON")

    def summary(what: str, times: dict[str, float], raw_ms: float, limit: float) -> Figure:
        mean = statistics.geometric_mean(times.values())
        baseline = f"{mean:.2f} ms against {raw_ms:.2f} ms"
        what = f"{what}, geometric mean of {len(times)}"
        return conditions.figure(what, mean / raw_ms, "x raw REPL", limit, baseline)

    def slowest(what: str, times: dict[str, float], raw_ms: float, limit: float | None) -> Figure:
        name = max(times, key=times.__getitem__)
        baseline = f"{name}: {times[name]:.2f} ms"
        return conditions.figure(what, times[name] / raw_ms, "x raw REPL", limit, baseline)

    queries = dict(_queries(probe, headers))
    yield from (Detail(name, ms, "ms") for name, ms in queries.items())
    yield summary("queries", queries, read_ms, 0.8)
    yield slowest("slowest query", queries, read_ms, None)

    timed = [s for s in TABLE if s.group != READING and s.name not in UNTIMED_SETTINGS]
    settings = dict(_settings(probe, headers, timed)) | dict(_byte_commands(probe))
    yield from (Detail(name, ms, "ms") for name, ms in settings.items())
    yield summary("settings with *OPC?", settings, write_ms, 2)
    written = {name: ms for name, ms in settings.items() if name in WRITE_HARDWARE}
    yield summary("those that write to the chip", written, write_ms, 2)
    yield slowest("slowest setting", settings, write_ms, 3.5)

    switches = {name: _setting_ms(probe, list(pair * 6)) for name, pair in SWITCHES.items()}
    for name, ms in switches.items():
        what = f"{name}, which rewrites every register"
        yield conditions.figure(what, ms / write_ms, "x raw REPL", 3.5, f"{ms:.2f} ms")

    others = {}
    for mode, names in IN_OTHER_MODES.items():
        probe.tell(f"*RST;:MODE {mode};OUTP ON")
        for name, ms in _settings(probe, headers, [SETTINGS[name] for name in names]):
            others[f"{name} in {mode}"] = ms
    yield from (Detail(name, ms, "ms") for name, ms in others.items())
    yield summary("settings in DIR, DPST and FINE", others, write_ms, 2)
    yield slowest("slowest setting in DIR, DPST and FINE", others, write_ms, 3.5)

    if not conditions.bus_time:
        probe.enter_raw_repl()
        yield Figure("free heap after all those commands", probe.free_heap_kb(), "kB", 130, True)
        yield Figure("its largest free block", probe.largest_block_kb(), "kB")


def _queries(probe: Probe, headers: list[str]) -> Iterator[tuple[str, float]]:
    for header in headers:
        short, long = header_forms(header)
        if short.endswith("?") and not short.startswith(UNTIMED_QUERIES):
            arguments = QUERY_ARGUMENTS.get(short, [""] * 4)
            forms = zip((short, long, short.lower(), long.upper()), arguments, strict=False)
            lines = [f"{form} {argument}".strip() for form, argument in forms]
            if not probe.refusal("\n".join(lines)):  # the chip may lack the feature
                yield short, _mean_ms(probe, lines)


def _settings(
    probe: Probe, headers: list[str], settings: list[Setting]
) -> Iterator[tuple[str, float]]:
    for setting in settings:
        forms = header_forms(setting.header)
        if probe.refusal(f"{forms[0]}?"):  # the chip lacks it
            continue
        before = probe.ask(f"{forms[0]}?")
        catalogued = f"{setting.header}:CATalog?" in headers
        values = _values(probe, setting, forms[0], catalogued)
        lines = [f"{forms[(n + 1) // 2 % 2]} {value}" for n, value in enumerate(values)]
        yield forms[0], _setting_ms(probe, lines)
        probe.tell(f"{forms[0]} {before};:OUTP ON")


def _byte_commands(probe: Probe) -> Iterator[tuple[str, float]]:
    for header, lead in BYTE_COMMANDS.items():
        forms = header_forms(header)
        lines = [f"{forms[n % 2]} {lead}{whole_forms(9 * n + 5)[n % 5]}" for n in range(VALUES)]
        yield forms[0], _setting_ms(probe, lines)


def _values(probe: Probe, setting: Setting, header: str, catalogued: bool) -> list[str]:
    """Values in every style, each unlike the one before."""
    turns = range(VALUES)
    if setting.kind == FLAG:
        return [("ON", "OFF", "1", "0", "on", "off")[n % 6] for n in turns]
    if setting.kind == CHANNELS:
        return [("(@0:3)", "(@0,2,4)", "(@1,3:5)", "(@0,1,2,3,4,5)")[n % 4] for n in turns]
    if catalogued:
        choices = probe.ask(f"{header}:CAT?").split(",")
    elif setting.kind in (NUMBER, INTEGER):
        low, high = setting.span or map(
            float, probe.ask(f"{header}? MIN;:{header}? MAX").split(";")
        )
        # From a tenth of the range to nine tenths, by ratio where the range spans decades.
        parts = [0.1 + 0.8 * (5 * n % VALUES) / (VALUES - 1) for n in turns]
        spread = [low * (high / low) ** p if low else high * p for p in parts]
        choices = ["2", "1"] if setting.name == "driver" else [f"{value:.3g}" for value in spread]
    else:
        choices = setting.words.split()
    return [_styled(setting, choices[n % len(choices)], n) for n in turns]


def _styled(setting: Setting, text: str, turn: int) -> str:
    if text[0].isalpha():
        forms = word_forms(text)
    elif setting.kind == INTEGER:
        forms = whole_forms(round(float(text)))
    else:
        forms = real_forms(float(text), setting.unit)
    return forms[turn // 2 % len(forms)]


def _setting_ms(probe: Probe, lines: list[str]) -> float:
    """The mean over the lines that are accepted, after both forms of the header have been used."""
    probe.refusal("\n".join(lines[:2]))
    lines = [f"{line};*OPC?" for line in lines[2:]]
    ms = _mean_ms(probe, lines)
    if error := probe.refusal(""):  # a refusal may be quicker than the real work
        accepted = [line for line in lines if not probe.refusal(line)]
        if not accepted:
            raise HostError(f"{lines[0]}, and every other value: {error}")
        return _mean_ms(probe, accepted)
    return ms


def _mean_ms(probe: Probe, lines: list[str]) -> float:
    """A collection would be charged to whichever command met it, so that one is timed again."""
    times = [probe.round_trip_ms(f"{line}\n") for line in lines]
    if max(times) > min(times) + SHORTEST_COLLECTION_MS:
        again = [probe.round_trip_ms(f"{line}\n") for line in lines]
        pairs = zip(times, again, strict=True)
        times = [new if old > new + SHORTEST_COLLECTION_MS else old for old, new in pairs]
    return statistics.mean(times)
