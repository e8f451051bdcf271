import math
import time
import warnings

import pytest
from pytest import approx

from host_tests.host.instruments import mocks
from host_tests.host.instruments.mocks import MockMeter
from islbench_host import HostError
from islbench_host.instruments.manual import ManualMeter
from islbench_host.instruments.meter import VisaMeter
from islbench_host.instruments.models import known, profiles, read_file
from islbench_host.instruments.reading import Reading, Signal, take
from islbench_host.instruments.visa import Instrument

served = mocks.served

STEADY = Signal(0.12)


def read(meter, signal=STEADY, sleep=lambda _: None, **options):
    return take({"it": (meter, signal)}, sleep, 0.2, **options)["it"]


@pytest.fixture
def connect(served):
    opened = []

    def open_meter(mock, **keys):
        opened.append(Instrument({"resource": served(mock)} | keys, 0.15))
        meter = VisaMeter(opened[-1], "A")
        meter.set_range(0.12)
        return meter

    yield open_meter
    for instrument in opened:
        instrument.close()


@pytest.mark.parametrize(
    ("identity", "commands", "nplcs"),
    [
        ("ACME,DMM,1,1", mocks.BENCH_METER, (1, 10)),
        ("HEWLETT-PACKARD,34401A,0,11-5-2", mocks.BENCH_METER, (1, 10, 100)),
        ("Keysight Technologies,34465A,MY1,A.03", mocks.BENCH_METER, (1, 10, 100)),
        ("Siglent Technologies,SDM3055,SDM35,1.01", mocks.BENCH_METER, (0.3, 1, 10)),
        ("Siglent Technologies,SDM3065X,SDM36,3.01", mocks.BENCH_METER, (1, 10, 100)),
        ("RIGOL TECHNOLOGIES,DM858,DM8A1,00.01", mocks.BENCH_METER, (0.4, 5, 20)),
        ("KEITHLEY INSTRUMENTS INC.,MODEL 2000,1,A20", mocks.KEITHLEY_2000, range(1, 11)),
        ("KEITHLEY INSTRUMENTS,MODEL DMM6500,1,1.7", mocks.DMM6500, range(1, 13)),
    ],
)
def test_a_fixed_range_and_whole_periods_on_either_mains(connect, identity, commands, nplcs):
    mock = MockMeter(identity, commands, nplcs)
    meter = connect(mock)
    hz = 7 * meter.base_hz
    assert meter.sample(Signal(0.12, 0.01, hz)).value == 0.12
    assert (mock.refused, mock.heard.count("READ?")) == ([], 1)
    assert 0.12 <= mock.range <= 1
    for mains in (50, 60):
        assert (periods := hz * mock.nplc / mains) == approx(round(periods))


@pytest.mark.parametrize(
    ("identity", "commands"),
    [
        ("ACME,DMM,1,1", mocks.PLAIN_METER),
        ("Rigol Technologies,DM3058,DM3L1,01.01", mocks.DM3058),
        ("Rohde&Schwarz,HMC8012,1,01.200", mocks.NO_NPLC),
        ("Agilent Technologies,34450A,MY1,01.02", mocks.NO_NPLC),
    ],
)
def test_with_no_known_window_the_scatter_of_several_readings_counts(connect, identity, commands):
    mock, scattered = MockMeter(identity, commands), iter(["1.0E-3", "1.4E-3"] * 2)
    mock.read = lambda: next(scattered)
    reading = read(connect(mock), Signal(0.12, 0.01, 200))
    assert (reading.value, reading.scatter) == approx((1.2e-3, 0.4e-3))


def test_the_mocks_answer_to_pymeasures_drivers(served):
    from pymeasure.instruments import hp, keithley

    def drive(driver, commands):
        mock = MockMeter(commands=commands, nplcs=(6, 10))
        mock.function = "CURR"
        with warnings.catch_warnings(action="ignore"):
            instrument = driver(served(mock))
        connection = instrument.adapter.connection
        connection.read_termination = connection.write_termination = "\n"
        return mock, instrument

    mock, meter = drive(keithley.Keithley2000, mocks.KEITHLEY_2000)
    meter.current_nplc = 6
    assert (meter.current, mock.nplc, mock.refused) == (0.12, 6, [])
    mock, meter = drive(hp.HP34401A, mocks.BENCH_METER)
    assert (meter.reading, mock.refused) == (0.12, [])


@pytest.mark.parametrize(
    ("reply", "value", "note"),
    [
        ("+9.90000000E+37", None, "overload"),
        ("-9.9E37", None, "overload"),
        ("9.91e+37", None, "overload"),
        ("1E+9", None, "overload"),  # an Owon's
        ("=>\n+1.2E-01", 0.12, ""),  # a Fluke 45's prompt
        ("OK\nnOK\n+1.2E-01", 0.12, ""),  # an Owon's, after a setting
        ("NaN", None, "instrument error: 'NaN'"),
        ("", None, "instrument error: ''"),
        ("0,120", None, "instrument error: '0,120'"),
        ("120mA", None, "instrument error: '120mA'"),
        ("-1.2E-01", None, "negative: are the leads reversed?"),
        ("+1.2E-01ADC,+12.3SECS,+4RDNG#", 0.12, ""),
        ("0.120\r", 0.12, ""),
    ],
)
def test_only_a_sound_reply_is_a_number(connect, reply, value, note):
    mock = MockMeter()
    mock.replies["CURR"] = reply
    reading = read(connect(mock))
    assert (reading.value, reading.note) == (value, note)


def test_a_reading_that_leaves_an_error_is_marked(connect):
    mock = MockMeter()
    meter = connect(mock)
    mock.errors.append('-230,"Data stale"')
    assert read(meter).note == 'instrument error: -230,"Data stale"'
    assert read(meter).value == 0.12


def test_a_late_reply_is_not_taken_for_the_next_one(connect):
    mock = MockMeter()
    meter = connect(mock, nplc=1)

    def late(line):
        mock.quirk = lambda line: ...
        time.sleep(0.25)
        return "+5.0E-02"

    mock.quirk = late
    assert read(meter).note == "time-out"
    assert read(meter).value == 0.12


@pytest.mark.parametrize(
    ("identity", "peaks", "sent", "within"),
    [  # Keysight's data sheets: 0.02% of 10 mA and of 3 A. Then bounds that must be wide.
        ("HEWLETT-PACKARD,34401A,0,11-5-2", [100e-6], 0.01, 2e-6),
        ("Keysight Technologies,34461A,MY1,A.03", [3], 3, 600e-6),
        ("ACME,DMM,1,1", [3], 3, 5e-3),
        ("ACME,DMM,1,1", [100e-6], 110e-6, 5e-6),  # which says that it is on 20 mA
        ("OWON,XDM1041,1,V3", [1.4, 100e-6], 5, 1e-3),  # the lead is in the 10 A socket
    ],
)
def test_the_range_that_is_really_used_counts(served, identity, peaks, sent, within):
    mock = MockMeter(identity, mocks.BENCH_METER | {r"MEAS1\?": "read"})
    instrument = Instrument({"resource": served(mock), "pause": 0}, 1)
    meter = VisaMeter(instrument, "A")
    for peak in peaks:
        meter.set_range(peak)
    assert meter.sample(STEADY).offset >= 0.999 * within and mock.range == sent
    instrument.close()


def test_each_model_has_one_profile():
    assert len({keys["identity"] for keys in profiles().values()}) == len(profiles()) > 20
    assert known("KEITHLEY INSTRUMENTS INC.,MODEL 2000,1,A20")["current_ranges"][0][0] == 0.01
    assert known("ACME,DMM,1,1") == {}


class Decay:
    """A meter on a signal that is on its way to 60 µA."""

    identity, now = "", 0.0

    def __init__(self, tau):
        self.tau = tau

    def sleep(self, seconds):
        self.now += seconds

    def repeats(self, signal):
        return 4

    def sample(self, signal):
        return Reading(60e-6 - 57e-6 * math.exp(-self.now / self.tau), 1e-9, offset=30e-9)


@pytest.mark.parametrize(("tau", "slowest"), [(0.01, 0), (1, 0), (10, 20), (0.01, 20)])
def test_a_reading_waits_until_it_has_settled(tau, slowest):
    meter = Decay(tau)
    reading = read(meter, sleep=meter.sleep, slowest=slowest)
    assert abs(reading.value - 60e-6) <= reading.creep + reading.scatter + 30e-9 < 0.5e-6
    assert reading.time.startswith("20")


def test_one_that_never_settles_is_no_reading():
    meter = Decay(1000)
    reading = read(meter, sleep=meter.sleep)
    assert (reading.value, reading.note, reading.failed) == (None, "it did not settle", True)


def test_a_silent_instrument_is_named(served):
    mock = MockMeter()
    mock.quirk = lambda line: None
    with pytest.raises(HostError, match=r"SOCKET did not answer \*IDN"):
        Instrument({"resource": served(mock)}, 0.1)


@pytest.mark.parametrize(
    ("typed", "value", "step"),
    [
        (["120.4"], 0.1204, 1e-4),
        ([" 120,4 "], 0.1204, 1e-4),
        (["0.120 A"], 0.12, 1e-3),
        (["0.12", "0.12A"], 0.12, 1e-2),
        (["0", "0.00 mA"], 0, 1e-5),
        (["", "what", "12 V", "1,200", "-120", "1e99", "120"], 0.12, 1e-3),
        (["ol"], None, 0),
    ],
)
def test_a_typed_reading_is_asked_for_until_it_is_clear(typed, value, step):
    reading = ManualMeter("ILED", "A", lambda _: typed.pop(0)).sample(STEADY)
    assert (reading.value, reading.resolution, typed) == (approx(value), approx(step), [])


def test_a_person_is_told_to_leave_the_microampere_range():
    asked = []
    meter = ManualMeter("IIN", "A", lambda question: asked.append(question) or "")
    for peak in (1, 100e-6, 0.05, 1):
        meter.set_range(peak)
    assert asked == ["Put the meter for IIN on a range that takes 50 mA, then press Enter: "]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('set_voltage = "VOLT 12"', r"needs \{volts\}"),
        ('set_voltage = "VOLT {volts.real}"', "may hold only"),
        ('on = "OUTP {amps}"', "may hold only"),
        ('off = ""', "cannot be empty"),
        ('voltage = "V"', "'voltage' is not one of"),
        ("pause = -1", "from 0 up"),
        ("pause = nan", "from 0 up"),
        ('baud_rate = "9600"', "whole number"),
        ('like = "hal-9000"', "like takes one of .*korad"),
        ("current_ranges = [0.1, 1]", "takes a list such as"),
        ("current_ranges = [[0, 1, 1]]", "takes a list such as"),
        ('flow_control = "dtr"', "dtr_dsr"),
        ("stop_bits = 3", "1 or 2"),
        ("on = true", "text in quotes"),
        ("on = OUTP", "line 2"),
    ],
)
def test_a_mistake_in_an_instruments_file_is_named(tmp_path, line, message):
    path = tmp_path / "psu.toml"
    path.write_text(f'resource = "ASRL3::INSTR"\n{line}\n', encoding="utf-16")
    with pytest.raises(HostError, match=rf"psu\.toml: .*{message}"):
        read_file(path)
