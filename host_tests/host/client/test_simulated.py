"""What a simulator offers a client, and whom it refuses."""

import pytest

from host_tests.host.picos import prepared
from islbench_host import HostError, connect
from islbench_host.sim.server import Server


def test_a_script_can_break_the_selected_drivers_board():
    with connect("sim:ISL97671,ISL97673") as bench:
        bench.driver = 2
        bench.on()
        bench.board.short_leds(3, count=4)
        assert bench.board.chip == "ISL97673"
        while not bench.faults:
            bench.sleep(0.01)
        assert bench.faults == ["CH3"]
        with pytest.raises(ValueError, match="no string on channel 9"):
            bench.board.open_string(9)


def test_a_second_client_is_refused_until_the_first_has_left():
    with prepared("ISL97671") as pico, Server(pico) as server:
        with connect(server.address) as first:
            with pytest.raises(HostError, match="busy with another program"):
                connect(server.address)
            first.brightness = 20
            with pytest.raises(HostError, match="no board in this program"):
                first.board.open_string(1)
        with connect(server.address) as second:
            assert second.brightness == 20
