"""Round trips of every query, and of the settings that write to the chip or the PWM pin."""

import statistics
from collections.abc import Iterator

from islbench_host.benchmark.figure import Detail, Figure
from islbench_host.benchmark.probe import RAW_PROMPT, Conditions, Probe
from islbench_host.benchmark.spelling import header_forms, reals, wholes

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
#: These wait for the ADC or for a datasheet's delay, read the flash, or give the whole table.
UNTIMED_QUERIES = ("MEAS", "BOAR:PROB?", "BOAR:BUS?", "*TST?", "BURN", "SYST:HELP")
QUERY_ARGUMENTS = {
    "REG?": ["0", "1.000000E+00", "#H2", "#B111"],
    "BOAR:PIN?": ["PWM", "EN", "sda", "VOLTage"],
    "BOAR:SENS?": ["VOLT", "CURR", "light", "CURRent"],
}
PERCENTS, AMPS = reals(10, 90, "PCT"), reals(0.002, 0.018, "MA", 1e-3)
#: By mode and header, twelve values that each differ from the one before.
WRITES = {
    "REG": {
        "SOURce:BRIGhtness": PERCENTS,
        "SOURce:CURRent": AMPS,
        "SOURce:CHANnels": ["(@0:3)", "(@0,2,4)", "(@1,3:5)", "(@0,1,2,3,4,5)"] * 3,
        "SOURce:PHASe:MODE": ["NONE", "EQU", "STEP", "none", "equal", "step"] * 2,
        "SOURce:PHASe:STEP": wholes(),
        "BOOSt:FREQuency": ["600000", "1.200000E+06", "+600000.000000", "1200 KHZ"] * 3,
        "PROTection:SHORt": ["3.6", "4.800000E+00", "5.85 V", "OFF"] * 3,
        "REGister": [f"0,{byte}" for byte in wholes()],
    },
    "DIR": {
        "SOURce:BRIGhtness": PERCENTS,
        "SOURce:PWM:DCYCle": PERCENTS,
        "SOURce:PWM:WIDTh": reals(1e-6, 5e-4, "US", 1e-6),
        "SOURce:PWM:FREQuency": reals(330, 18_000, "KHZ", 1e3),
    },
    "DPST": {"SOURce:BRIGhtness": PERCENTS, "SOURce:PWM:DCYCle": PERCENTS},
    "FINE": {"SOURce:BRIGhtness": PERCENTS, "SOURce:CURRent": AMPS},
}
#: These rewrite every register, and read each back.
SWITCHES = {"OUTPut": ["OFF", "1"] * 6, "SOURce:MODE": ["DIR", "REGister"] * 6}


def round_trips(conditions: Conditions) -> Iterator[Figure]:
    stock, probe = Probe(conditions), Probe(conditions, "ISL97671")
    stock.python(READY_MADE)
    read_ms, write_ms = (
        statistics.mean(stock.round_trip_ms(f"{call}\x04", RAW_PROMPT) for call in calls)
        for calls in (["reg(2)"] * 20, [f"brig({10 + 1.3 * n:.1f})" for n in range(20)])
    )
    probe.tell("OUTP ON")
    yield from _summary("queries", dict(_queries(probe)), read_ms, conditions.target(0.9))

    times = {}
    for mode, settings in WRITES.items():
        for header, values in settings.items():
            probe.tell(f"*RST;:MODE {mode};OUTP ON")
            times[f"{header} in {mode}"] = _settings_ms(probe, header, values)
    yield from _summary("settings that write", times, write_ms, conditions.target(3.2))

    probe.tell("*RST;:OUTP ON")
    for header, values in SWITCHES.items():
        ms = statistics.mean(_settings_ms(probe, header, values))
        yield Figure(f"{header_forms(header)[0]}, mean", ms, "ms")


def _summary(
    what: str, times: dict[str, list[float]], raw_ms: float, limit: float | None
) -> Iterator[Figure]:
    means = {name: statistics.mean(trips) for name, trips in times.items()}
    yield from (Detail(name, ms, "ms") for name, ms in means.items())
    ratio = statistics.geometric_mean(means.values()) / raw_ms
    baseline = f"{len(means)} commands; the raw REPL takes {raw_ms:.2f} ms"
    yield Figure(f"{what}, against the raw REPL", ratio, "×", limit, baseline=baseline)
    trips = [ms for each in times.values() for ms in each]
    yield Figure(f"{what}, mean of all trips", statistics.mean(trips), "ms")
    yield Figure(f"{what}, slowest trip", max(trips), "ms")


def _queries(probe: Probe) -> Iterator[tuple[str, list[float]]]:
    for header in probe.ask("SYST:HELP:HEAD?").strip('"').split('","'):
        short, long = header_forms(header)
        if short.endswith("?") and not short.startswith(UNTIMED_QUERIES):
            arguments = QUERY_ARGUMENTS.get(short, [""] * 4)
            forms = zip((short, long, short.lower(), long.upper()), arguments, strict=True)
            lines = [f"{form} {argument}".strip() + "\n" for form, argument in forms]
            if not probe.refusal("".join(lines)):  # the chip may lack the feature
                yield short, [probe.round_trip_ms(line) for line in lines]


def _settings_ms(probe: Probe, header: str, values: list[str]) -> list[float]:
    """The first two trips are not counted, as the first use of each form may load a module."""
    forms = header_forms(header)
    lines = [f"{forms[(n + 1) // 2 % 2]} {value};*OPC?\n" for n, value in enumerate(values)]
    times = [probe.round_trip_ms(line) for line in lines]
    probe.tell("")  # a refusal would be quicker than the real work
    return times[2:]
