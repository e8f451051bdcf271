"""OUTPut:POWer:CUT, after which a chip on the bus runs on until its own time-out."""

import pytest
from pytest import approx

from host_tests.conftest import long_only
from host_tests.emulation import needs_image
from host_tests.pico.started import started
from host_tests.runtimes.wire import ask, tell
from islbench_host import connect

pytestmark = [needs_image, long_only]


@pytest.mark.parametrize("action", ["LOG", "OFF"])
def test_the_chip_runs_on_for_its_30_5_ms_and_the_other_driver_is_not_disturbed(action):
    pico = started("ISL97671", "ISL97671")
    tell(pico, "BOAR:SENS CURR,0.1;:SENS:SWE:POIN 100;TINT 500US;:TRIG:ACQ:SOUR OFF")
    for driver in (2, 1):
        tell(pico, f"INST:NSEL {driver};:FAUL:ACT {action};:OUTP ON")
        tell(pico, "LIST:BRIG 100,99;DWEL 10MS;COUN INF;:INIT")
    tell(pico, "INIT:ACQ;:OUTP:POW:CUT")
    amps = connect(pico).record(timeout=0.2).values["current"]
    assert max(n for n, each in enumerate(amps) if each > 0.06) * 0.5 == approx(30.5, abs=1)
    assert ask(pico, "OUTP:POW?;:FAUL?;:RUNN?;:INST:NSEL 2;:RUNN?;FAUL?") == "0;NONE;0;1;NONE"
    tell(pico, "INST:NSEL 1;:OUTP:POW:CUT;:OUTP ON")  # the first of which has nothing to do
    pico.run(10)
    assert [bool(board.lit_channels) for board in pico.boards] == [True, True]
    assert pico.boards[0].broken_rules == []
