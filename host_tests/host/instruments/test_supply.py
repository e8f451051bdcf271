import os
import re
import sys
import threading
import time
import warnings
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest
from pyvisa.constants import ControlFlow, StopBits

from host_tests.host.instruments import mocks
from host_tests.host.instruments.mocks import KEITHLEY_2230, SCPI, SIGLENT, MockSupply
from islbench_host import HostError
from islbench_host.instruments.models import read_file
from islbench_host.instruments.reading import DARK
from islbench_host.instruments.supply import VisaSupply
from islbench_host.instruments.visa import Instrument

served = mocks.served

LOUD = "THE SUPPLY MAY STILL BE ON"
pytestmark = pytest.mark.filterwarnings(f"ignore:{LOUD}")
UNTOUCHED = {"VOLT": 30.0, "CURR": 3.0, "on": False}


@pytest.fixture
def connect(served):
    opened = []

    def open_supply(mock, channel=None, **keys):
        opened.append(Instrument({"resource": served(mock), "pause": 0} | keys, 0.15, channel))
        return VisaSupply(opened[-1], highest=24, limit=1, sleep=lambda _: None)

    yield open_supply
    for instrument in opened:
        instrument.close()


@pytest.mark.parametrize(
    ("identity", "commands", "channel"),
    [
        ("ACME,PSU,1,1", SCPI, None),
        ("ACME,PSU,1,1", SCPI, 3),
        ("Keysight Technologies,E36312A,MY1,2.1.0", SCPI, 2),
        ("Agilent Technologies,N5767A,US1,A.05", SCPI, None),
        ("Agilent Technologies,E3634A,0,2.4", SCPI, None),
        ("RIGOL TECHNOLOGIES,DP832,DP8C1,00.01.14", SCPI, 2),
        ("RIGOL TECHNOLOGIES,DP711,DP7A1,00.01.04", SCPI, None),
        ("Siglent Technologies,SPD3303X-E,SPD3X1,1.01,V3.0", SIGLENT, 2),
        ("Siglent Technologies,SPD1305X,SPD13,2.1.1.9,V1.0", SIGLENT, None),
        ("ROHDE&SCHWARZ,HMP4040,1,HW50020001/SW2.51", SCPI, 3),
        ("Rohde&Schwarz,NGE103B,5601.3800k03/1,1.54", SCPI, 2),
        ("Keithley instruments, 2231A-30-3, 1, 1.05-1.04", KEITHLEY_2230, 2),
        ("Keithley Instruments Inc.,Model 2260B-30-36,1,01.72", SCPI, None),
    ],
)
def test_limit_and_voltage_come_first_and_only_the_named_output_moves(
    connect, identity, commands, channel
):
    mock = MockSupply(identity, commands)
    if commands is SIGLENT:
        mock.no_error = "0  No Error"
    with connect(mock, channel) as supply:
        supply.set(12)
        mock.selected = 1  # someone presses a key
        supply.set(6)
        assert (supply.voltmeter.sample(DARK).value, supply.ammeter.sample(DARK).value) == (6, 0.25)
        mock.selected = 1
    assert (mock.switched_on_at, set(mock.refused) - {"INST:NSEL?"}) == ([(12, 1)], set())
    assert mock.outputs.pop(channel or 1) == {"VOLT": 6, "CURR": 1, "on": False}
    assert list(mock.outputs.values()) == [UNTOUCHED] * 2


def test_the_mocks_answer_to_pymeasures_drivers(served):
    """So the commands above are those of the real models, as far as another project knows."""
    from pymeasure.instruments import keithley, rohdeschwarz, siglenttechnologies

    def drive(driver, commands):
        mock = MockSupply(commands=commands)
        with warnings.catch_warnings(action="ignore"):
            instrument = driver(served(mock))
        connection = instrument.adapter.connection
        connection.read_termination = connection.write_termination = "\n"
        connection.timeout = 2000
        return mock, instrument

    mock, spd = drive(siglenttechnologies.SPD1305X, SIGLENT)
    spd.ch_1.current_limit, spd.ch_1.voltage_setpoint = 1, 12
    spd.ch_1.enable_output()
    assert (spd.ch_1.voltage, spd.ch_1.current, mock.refused) == (12, 0.25, [])

    mock, hmp = drive(rohdeschwarz.HMP4040, SCPI)
    hmp.selected_channel, hmp.current, hmp.voltage = 2, 1, 12
    assert (hmp.voltage, hmp.measured_voltage, mock.selected, mock.refused) == (12, 0, 2, [])

    mock, triple = drive(keithley.Keithley2200, KEITHLEY_2230)
    triple.ch_2.voltage_setpoint = 12
    assert (triple.ch_2.voltage_setpoint, mock.selected, mock.refused) == (12, 2, [])

    mock, single = drive(keithley.Keithley2260B, SCPI)
    single.current_limit, single.voltage_setpoint, single.output_enabled = 1, 12, True
    assert (single.voltage, single.current, mock.refused) == (12, 0.25, [])


@pytest.mark.parametrize(
    ("identity", "channel", "message"),
    [
        ("RIGOL TECHNOLOGIES,DP832,1,1", None, "add --supply-channel"),
        ("HEWLETT-PACKARD,E3631A,0,2.1", 2, "switches all of its outputs"),
        ("ACME,PSU,1,1", 4, "refused INST:NSEL: -222"),
    ],
)
def test_a_supply_whose_output_is_in_doubt_is_left_alone(connect, identity, channel, message):
    mock = MockSupply(identity)
    with pytest.raises(HostError, match=message):
        connect(mock, channel)
    assert not [line for line in mock.heard if line.startswith(("OUTP", "VOLT", "CURR"))]


@pytest.mark.parametrize(
    ("command", "error", "message"),
    [
        ("CURR 1", '-222,"Data out of range"', "refused CURR: -222"),
        ("VOLT 5", '-222,"Data out of range"', "refused VOLT: -222"),
        ("VOLT 5", None, "did not take 5 V: it holds 30 V"),
        ("VOLT?", None, "did not take 5 V: time-out"),
    ],
)
def test_it_stays_off_unless_both_settings_are_taken(connect, command, error, message):
    mock = MockSupply()
    mock.quirk = lambda line: mock.errors.extend([error] * bool(error)) if line == command else ...
    with pytest.raises(HostError, match=message), connect(mock) as supply:
        supply.set(5)
    assert mock.switched_on_at == []


@pytest.mark.parametrize("volts", [24.01, 0, -5, float("nan")])
def test_it_never_goes_beyond_the_highest_voltage(connect, volts):
    mock = MockSupply()
    with pytest.raises(HostError, match="within 24 V"), connect(mock) as supply:
        supply.set(volts)
    assert mock.outputs[1] == UNTOUCHED


@pytest.mark.parametrize("volts", [6, 20])
def test_twice_the_voltage_as_in_series_mode_switches_it_off(connect, volts):
    mock = MockSupply()
    mock.quirk = lambda line: str(2 * volts) if line == "MEAS:VOLT?" else ...
    with pytest.raises(HostError, match="series or tracking"), connect(mock) as supply:
        supply.set(volts)
    assert not mock.outputs[1]["on"]


def test_a_slow_fall_is_waited_for(connect):
    mock, falling = MockSupply(), ["20.0", "14.0", "9.0"]
    with connect(mock) as supply:
        supply.set(24)
        mock.quirk = lambda line: falling.pop(0) if line == "MEAS:VOLT?" and falling else ...
        supply.set(6)
        assert (falling, supply.voltmeter.sample(DARK).value) == ([], 6)


def test_current_limit_is_a_mark_and_no_number(connect):
    mock = MockSupply()
    with connect(mock) as supply:
        supply.set(12)
        mock.load = 1.005  # so that VIN has hardly sagged
        assert supply.trouble() == "supply in current limit"


def test_old_errors_are_not_held_against_the_run(connect):
    mock = MockSupply()
    mock.errors += ['-113,"Undefined header"'] * 5
    with connect(mock) as supply:
        supply.set(12)
    assert mock.switched_on_at == [(12, 1)]


def test_a_supply_that_has_stopped_answering_is_told_anyway_and_the_message_is_loud(connect):
    mock = MockSupply()
    with pytest.raises(HostError, match="did not answer") as caught, connect(mock, 2) as supply:
        supply.set(12)
        mock.quirk = lambda line: None if "?" in line else ...
        supply.trouble()
    assert LOUD in caught.value.__notes__[0]
    assert not mock.outputs[2]["on"]


def test_an_output_that_stays_on_is_an_error(connect):
    mock = MockSupply()
    mock.quirk = lambda line: None if line == "OUTP OFF" else ...
    with pytest.raises(HostError, match="did not switch off") as caught, connect(mock) as supply:
        supply.set(12)
    assert LOUD in caught.value.__notes__[0]


def test_a_dropped_connection_is_made_again_to_switch_off(connect):
    mock = MockSupply()

    def hang_up(line):
        mock.quirk = lambda line: ...
        raise ConnectionResetError

    with pytest.raises(HostError) as caught, connect(mock) as supply:
        supply.set(12)
        mock.quirk = hang_up
        supply.trouble()
    assert not mock.outputs[1]["on"] and not hasattr(caught.value, "__notes__")


@pytest.mark.parametrize("presses", [1, 2, 99])
def test_ctrl_c_in_the_middle_of_a_query_still_ends_off(connect, monkeypatch, presses):
    mock, left, read = MockSupply(), [presses], Instrument._read

    def interrupted(*arguments):
        left[0] -= 1
        if left[0] >= 0:
            raise KeyboardInterrupt
        return read(*arguments)

    with pytest.raises(KeyboardInterrupt) as caught, connect(mock) as supply:
        supply.set(12)
        monkeypatch.setattr(Instrument, "_read", interrupted)
        supply.trouble()
    assert hasattr(caught.value, "__notes__") == (presses == 99)
    monkeypatch.undo()
    assert supply.ammeter.sample(DARK).value == 0


def test_a_few_strings_bring_in_a_supply_that_is_not_scpi(connect):
    commands = {
        r"V(?P<channel>\d) (?P<value>.+)": "set_volts",
        r"I(?P<channel>\d) (?P<value>.+)": "set_amps",
        r"OP(?P<channel>\d) (?P<state>\d)": "switch",
        r"V(?P<channel>\d)O\?": "volts",
    }
    mock = MockSupply(commands=commands)
    mock.set_volts = lambda **parts: mock.set("VOLT", **parts)
    mock.set_amps = lambda **parts: mock.set("CURR", **parts)
    mock.volts = lambda channel: mock.measure("VOLT", channel) + "V"
    keys = dict.fromkeys(("next_error", "select", "get_voltage", "is_on"), "") | {
        "set_voltage": "V{channel} {volts}",
        "set_current": "I{channel} {amps}",
        "on": "OP{channel} 1",
        "off": "OP{channel} 0",
        "measure_voltage": "V{channel}O?",
    }
    with connect(mock, 2, **keys) as supply:
        supply.set(12)
    assert supply.voltmeter.sample(DARK).value == 0
    assert (mock.switched_on_at, mock.refused, mock.outputs[2]["on"]) == ([(12, 1)], [], False)


def test_an_unlisted_supply_that_has_a_selected_output_needs_it_named(connect):
    mock = MockSupply("B&K Precision, 9130B, 1, 1.06")
    mock.selected = 3
    mock.quirk = lambda line: str(mock.selected) if line == "INST:NSEL?" else ...
    with pytest.raises(HostError, match="add --supply-channel"):
        connect(mock)
    assert list(mock.outputs.values()) == [UNTOUCHED] * 3


@pytest.mark.parametrize("mode", [0b11, 0b10])
def test_an_spd3303_in_series_or_parallel_mode_is_left_alone(connect, mode):
    mock = MockSupply("Siglent Technologies,SPD3303X,1,1", SIGLENT)
    mock.mode = mode
    with pytest.raises(HostError, match="series or parallel"):
        connect(mock, 1)
    assert list(mock.outputs.values()) == [UNTOUCHED] * 3


@pytest.mark.parametrize(
    ("model", "name", "volts", "amps"),
    [("E3640A", "P20V", 20, 1), ("E3632A", "P30V", 24, 1), ("E3641A", "P35V", 24, 0.8)],
)
def test_the_range_suits_the_highest_voltage(connect, model, name, volts, amps):
    mock = MockSupply(f"Agilent Technologies,{model},0,1.8")
    with connect(mock) as supply:
        supply.set(12)
    assert (mock.range, supply.highest, mock.switched_on_at) == (name, volts, [(12, amps)])


class Korad(threading.Thread):
    """At the far end of a pseudo-terminal. Silence ends a command, and nothing ends a reply."""

    def __init__(self):
        super().__init__(daemon=True)
        self.port, self.near = os.openpty()
        self.state = {"VSET": "31.00", "ISET": "5.100", "OUT": "0"}
        self.on_at = []

    def run(self):
        with suppress(OSError):
            while True:
                self.obey(os.read(self.port, 100).decode())

    def obey(self, heard):
        state = self.state
        replies = {"*IDN?": "KORAD KA3005P V5.8 SN:03379314", "VSET1?": state["VSET"]}
        replies |= {"VOUT1?": state["VSET"], "IOUT1?": "0.250"}
        if heard in replies:
            os.write(self.port, replies[heard].encode())
        elif match := re.fullmatch(r"(VSET)1:(\d\d\.\d\d)|(ISET)1:(\d\.\d{3})|(OUT)([01])", heard):
            name, value = filter(None, match.groups())
            state[name] = value
            self.on_at += [(state["VSET"], state["ISET"])] * (heard == "OUT1")


@pytest.mark.skipif(sys.platform == "win32", reason="a pseudo-terminal")
def test_a_korad_needs_no_file():
    (korad := Korad()).start()
    instrument = Instrument({"resource": f"ASRL{os.ttyname(korad.near)}::INSTR"}, 1)
    with VisaSupply(instrument, highest=24, limit=1, sleep=lambda _: None) as supply:
        supply.set(6)
        assert supply.ammeter.sample(DARK).value == 0.25
    instrument.close()
    deadline = time.monotonic() + 5
    while korad.state["OUT"] == "1" and time.monotonic() < deadline:
        time.sleep(0.01)
    os.close(korad.near)
    assert (korad.on_at, korad.state["OUT"]) == ([("06.00", "1.000")], "0")


class Port:
    """What PyVISA opens. It answers only a query that it has had for 50 ms."""

    stop_bits, flow_control, baud_rate = StopBits.one, ControlFlow.none, 9600

    def __init__(self, mock):
        self.mock, self.stop_bits_heard = mock, set()

    def write(self, line):
        self.reply, self.since = self.mock.answer(line), time.monotonic()
        self.stop_bits_heard.add(self.stop_bits)

    def read_raw(self):
        assert time.monotonic() - self.since > 0.05 or "SPD" not in self.mock.identity
        return self.reply.encode()

    def close(self):
        pass


def opened(monkeypatch, name, mock):
    port = Port(mock)
    manager = SimpleNamespace(open_resource=lambda *_, **__: port)
    monkeypatch.setattr("pyvisa.ResourceManager", lambda: manager)
    return port, Instrument({"resource": name}, 1)


def test_an_e3640a_on_rs232_gets_two_stop_bits_and_its_handshake(monkeypatch):
    port, _ = opened(monkeypatch, "ASRL9::INSTR", MockSupply("Agilent Technologies,E3640A,0,1"))
    assert (port.stop_bits_heard, port.flow_control) == ({StopBits.two}, ControlFlow.dtr_dsr)


def test_an_spd3303_gets_its_pause_before_the_first_read(monkeypatch):
    mock = MockSupply("Siglent Technologies,SPD3303X,1,1", SIGLENT)
    assert opened(monkeypatch, "USB::1::2::3::INSTR", mock)[1].identity == mock.identity


def test_a_file_of_release_0_2_0_still_drives_its_supply(connect):
    keys = read_file(Path(__file__).parents[1] / "results/stored/0.2.0/supply.toml")
    mock = MockSupply("THURLBY THANDAR, QL355TP, 0, 1.0", {})
    mock.quirk = lambda line: ... if line == "*IDN?" else {"V1O?": "12.000V", "OP1?": "0"}.get(line)
    del keys["resource"]
    with connect(mock, **keys) as supply:
        supply.set(12)
    supply.voltmeter.sample(DARK)  # so that it has heard all
    orders = [line for line in mock.heard if "?" not in line]
    assert orders == ["I1 1", "V1 12", "OP1 1", "OP1 0", "OP1 0"]
