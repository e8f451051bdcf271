"""Strict mocks of real instruments, on loopback. Each refuses what its model does not have."""

import re
from contextlib import ExitStack

import pytest

from islbench_host.sim.instruments import serve

NUMBER = r"(?P<value>[\d.E+-]+)"
STATE = r"(?P<state>ON|OFF|1|0)"

SCPI = {
    r"INST:NSEL (?P<channel>\d)": "select",
    r"VOLT:RANG (?P<name>\w+)": "set_range",
    rf"(SOUR:)?(?P<level>VOLT|CURR) {NUMBER}( V)?": "set",
    r"(SOUR:)?(?P<level>VOLT|CURR)\?": "get",
    rf"OUTP(UT)? {STATE}": "switch",
    r"OUTP(UT)?\?": "is_on",
    r"MEAS:(?P<level>VOLT|CURR)\?": "measure",
    r"SYST:(REM|LOC)": "ignore",
}
SIGLENT = {
    rf"CH(?P<channel>\d):(?P<level>VOLT|CURR) {NUMBER}": "set",
    r"CH(?P<channel>\d):(?P<level>VOLT|CURR)\?": "get",
    rf"OUTP CH(?P<channel>\d),{STATE}": "switch",
    r"MEAS:(?P<level>VOLT|CURR)\? CH(?P<channel>\d)": "measure",
    r"INST CH(?P<channel>\d)": "select",
    r"SYST:STAT\?": "status",
}
KEITHLEY_2230 = SCPI | {
    r"INST:SEL CH(?P<channel>\d)": "select",
    rf"OUTP(UT)? {STATE}": "switch_all",
    rf"CHAN:OUTP {STATE}": "switch",
    r"CHAN:OUTP\?": "is_on",
}


class Mock:
    """`quirk` may answer in its place: it gives a reply, None for silence, or `...` to pass."""

    no_error = '+0,"No error"'

    def __init__(self, identity, commands):
        self.identity, self.commands = identity, commands
        self.errors, self.heard, self.refused = [], [], []
        self.quirk = lambda line: ...

    def answer(self, line):
        self.heard.append(line)
        if (reply := self.quirk(line)) is not ...:
            return reply
        for command in line.upper().split(";"):
            reply = self._one(command.lstrip(":"))
        return reply

    def _one(self, command):
        if command == "*IDN?":
            return self.identity
        if command == "SYST:ERR?":
            return self.errors.pop(0) if self.errors else self.no_error
        for pattern, action in self.commands.items():
            if match := re.fullmatch(pattern, command):
                return getattr(self, action)(**match.groupdict())
        self.refused.append(command)
        self.errors.append('-113,"Undefined header"')
        return None

    def ignore(self):
        pass


class MockSupply(Mock):
    """Three outputs, left by their last user at 30 V and 3 A, and switched off."""

    def __init__(self, identity="ACME,PSU,1,1", commands=SCPI):
        super().__init__(identity, commands)
        self.selected = 1
        self.outputs = {number: {"VOLT": 30.0, "CURR": 3.0, "on": False} for number in (1, 2, 3)}
        self.switched_on_at = []
        self.load = 0.25
        self.mode = 0b01  # an SPD3303's bits for independent outputs

    def status(self):
        return hex(self.mode << 2 | self.outputs[1]["on"] << 4 | self.outputs[2]["on"] << 5)

    def set_range(self, name):
        self.range = name

    def select(self, channel):
        if int(channel) in self.outputs:
            self.selected = int(channel)
        else:
            self.errors.append('-222,"Data out of range"')

    def set(self, level, value, channel=None):
        self._output(channel)[level] = float(value)

    def get(self, level, channel=None):
        return f"{self._output(channel)[level]:.3f}"

    def switch(self, state, channel=None):
        output = self._output(channel)
        output["on"] = state in ("ON", "1")
        if output["on"]:
            self.switched_on_at.append((output["VOLT"], output["CURR"]))

    def switch_all(self, state):
        for channel in self.outputs:
            self.switch(state, channel)

    def is_on(self):
        return str(int(self._output(None)["on"]))

    def measure(self, level, channel=None):
        output = self._output(channel)
        amps = min(self.load, output["CURR"])
        value = amps if level == "CURR" else output["VOLT"] * amps / self.load
        return f"{value * output['on']:.3f}"

    def _output(self, channel):
        return self.outputs[int(channel or self.selected)]


FUNCTION = r"(?P<function>VOLT|CURR)"
PLAIN_METER = {rf"MEAS:{FUNCTION}(:DC)?\?( DEF,DEF)?": "measure"}
NO_NPLC = PLAIN_METER | {rf"CONF:{FUNCTION}:DC {NUMBER}": "configure", r"READ\?": "read"}
NPLC = {rf"(SENS:)?{FUNCTION}(:DC)?:NPLC {NUMBER}": "integrate"}
BENCH_METER = NO_NPLC | NPLC | {r"SYST:(REM|LOC)": "ignore"}
BENCH_METER |= {rf"{FUNCTION}:DC:RANG\?": "get_range"}
KEITHLEY = PLAIN_METER | NPLC | {r"READ\?": "read"}
KEITHLEY |= {rf"SENS:{FUNCTION}(:DC)?:RANG {NUMBER}": "configure"}
KEITHLEY_2000 = KEITHLEY | {rf"CONF:{FUNCTION}:DC": "configure"}
DMM6500 = KEITHLEY | {rf'SENS:FUNC "{FUNCTION}:DC"': "configure"}
DM3058 = {rf"MEAS:{FUNCTION}:DC\?": "measure"}


class MockMeter(Mock):
    def __init__(self, identity="ACME,DMM,1,1", commands=BENCH_METER, nplcs=(1, 10)):
        super().__init__(identity, commands)
        self.nplcs = nplcs
        self.function, self.range, self.nplc = "RES", None, 1
        self.replies = {"VOLT": "+3.25000000E+01", "CURR": "+1.20000000E-01"}

    def configure(self, function, value=None):
        self.function, self.range = function, value and float(value)

    def get_range(self, function):
        return str(next(top for top in (0.02, 0.2, 2, 20, 200) if top >= self.range))

    def integrate(self, function, value):
        if float(value) in self.nplcs:
            self.nplc = float(value)
        else:
            self.errors.append('-222,"Data out of range"')

    def measure(self, function):
        self.configure(function)
        return self.read()

    def read(self):
        return self.replies[self.function]


@pytest.fixture
def served():
    """Gives the VISA resource of a mock."""
    with ExitStack() as stack:
        yield lambda mock: serve(mock.answer, stack)
