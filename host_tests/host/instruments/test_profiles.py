"""The profiles against the makers' documents."""

from types import SimpleNamespace

import pytest

from host_tests.host.instruments.makers import METERS, SUPPLIES, allowed
from host_tests.host.instruments.mocks import SCPI, MockMeter, MockSupply
from host_tests.host.instruments.test_supply import Port
from islbench_host.instruments.meter import VisaMeter
from islbench_host.instruments.models import known, profiles
from islbench_host.instruments.reading import DARK
from islbench_host.instruments.supply import VisaSupply
from islbench_host.instruments.visa import Instrument

DP811 = SCPI | {r"OUTP:RANG (?P<name>P20V|P40V)": "set_range"}


@pytest.fixture
def opened(monkeypatch):
    """Opens a mock as if it were on a port, with no socket between."""
    monkeypatch.setattr("islbench_host.instruments.visa._FIRST_PAUSE_S", 0)

    def open_mock(mock, name="USB::1::2::3::INSTR", channel=None, port=Port):
        manager = SimpleNamespace(open_resource=lambda *_, **__: port(mock))
        monkeypatch.setattr("pyvisa.ResourceManager", lambda: manager)
        return Instrument({"resource": name}, 1, channel)

    return open_mock


def too_tight(opened):
    """The instruments whose ± is less than their maker allows them."""
    found = set()
    for model, functions in METERS.items():
        for function, ranges in functions.items():
            for each in (each for each in ranges if each[0] <= 3 or function == "VOLT"):
                mock = MockMeter(f"{model},1,1", nplcs=(10, 100))
                mock.get_range = lambda function, top=each[0]: str(top)
                meter = VisaMeter(opened(mock), "V" if function == "VOLT" else "A")
                meter.set_range(each[0] * 0.9)
                for true in (0, each[1]):
                    mock.replies[function] = f"{true:+.8E}"
                    found |= {model} if meter.sample(DARK).accuracy < allowed(each, true) else set()
    for model, (of_volts, volts, of_amps, amps, channel) in SUPPLIES.items():
        mock = MockSupply(f"{model},1,1", DP811)
        supply = VisaSupply(opened(mock, channel=channel or 1), 24, 2, lambda _: None)
        for setting, mock.load in ((1, 0.001), (24, 1.9)):
            supply.set(setting)
            most = setting * of_volts / 100 + volts, mock.load * of_amps / 100 + amps
            stated = (meter.sample(DARK).accuracy for meter in (supply.voltmeter, supply.ammeter))
            found |= {model for ours, theirs in zip(stated, most, strict=True) if ours < theirs}
    return found


def test_no_instrument_is_taken_for_better_than_its_maker_says(opened):
    assert too_tight(opened) == set()


def test_a_profile_that_claims_too_much_is_caught(opened, monkeypatch):
    monkeypatch.setitem(profiles()["rigol-dp831"], "current_accuracy", [0.15, 0.005])
    monkeypatch.setitem(profiles()["keysight-34401a"], "voltage_ranges", [[100, 0.003, 0.0006]])
    assert too_tight(opened) == {"RIGOL TECHNOLOGIES,DP831A", "HEWLETT-PACKARD,34401A"}


@pytest.mark.parametrize(("highest", "name"), [(20, "P20V"), (24, "P40V")])
def test_a_dp811_is_put_in_a_range_that_reaches_vin(opened, highest, name):
    """DP800 Programming Guide, table 2-1: 20 V at 10 A, or 40 V at 5 A."""
    mock = MockSupply("RIGOL TECHNOLOGIES,DP811A,1,1", DP811)
    with VisaSupply(opened(mock), highest, 1, lambda _: None) as supply:
        supply.set(6)
    assert (mock.range, mock.refused) == (name, [])


@pytest.mark.parametrize("identity", ["RND 320-KA3005P V5.5", "RND 320-KD3005P V4.2"])
def test_an_rnd_is_a_korad(identity):
    """As libsigrok's driver for Korad's supplies lists them."""
    assert known(identity) is profiles()["korad"]


def test_an_owon_is_found_at_its_115200_baud(opened):
    class Fast(Port):
        def read_raw(self):
            if self.baud_rate != 115_200:
                raise type("VisaIOError", (Exception,), {"abbreviation": "VI_ERROR_TMO"})
            return super().read_raw()

        def read_bytes(self, count):
            return self.read_raw()

    owon = opened(MockMeter("OWON,XDM1041,1,V3.3.0,3"), "ASRL9::INSTR", port=Fast)
    assert (owon.model.baud_rate, owon.model.read_termination) == (115_200, "\n")
    assert owon.identity.startswith("OWON")
