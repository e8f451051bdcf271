"""Silicon may be three times slower than the emulator. No list may then lock it up."""

import pytest

from host_tests.conftest import long_only
from host_tests.emulation import needs_image
from host_tests.pico.started import started
from host_tests.runtimes.wire import ask, tell
from islbench_host.benchmark.lists import HEAVY, THROUGH_DARKNESS

pytestmark = needs_image


@long_only
@pytest.mark.parametrize(("chip", "setup"), [THROUGH_DARKNESS, *HEAVY.values()])
def test_commands_are_answered_beside_the_heaviest_lists(chip, setup):
    pico = started(chip, chip)
    tell(pico, f"INST:NSEL 2;:{setup};:INST:NSEL 1;:{setup}")
    assert ask(pico, "RUNN?;FAUL?") == "0;NONE"
    pico.slowdown = 3
    tell(pico, "INIT")
    tell(pico, "INST:NSEL 2;:INIT")
    assert ask(pico, "RUNN?;FAUL?;:INST:NSEL 1;:RUNN?;FAUL?") == "1;NONE;1;NONE"
    assert "stretches steps" in ask(pico, "SYST:WARN?")
