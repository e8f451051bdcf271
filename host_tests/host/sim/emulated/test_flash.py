"""The Pico W's file system, and power cuts in the middle of a write."""

import pytest

from host_tests.emulation import needs_image, on_each_board
from host_tests.host.sim.emulated.bare_pico import boot
from islbench_host.sim.emulated.rp2040.flash import pack, unpack


@on_each_board
def test_the_files_lie_where_micropython_looks_for_them(micropython):
    repl = boot(flash=pack({"old": b"1"}, micropython), micropython=micropython)
    assert ("Pico W" in repl.eval("__import__('os').uname().machine")) == ("W" in micropython)
    repl.exec("with open('new', 'w') as f: f.write(open('old').read() + '2')")
    assert unpack(repl.pico.snapshot()) == {"old": b"1", "new": b"12"}


@needs_image
@pytest.mark.parametrize(
    ("kind", "ms", "call", "ones"),
    [("erase", 45, "ioctl(6, 100)", 0.25), ("program", 0.4, "writeblocks(101, page, 0)", 0.75)],
)
def test_a_power_cut_a_quarter_into_a_write_has_changed_a_quarter_of_the_bits(kind, ms, call, ones):
    repl = boot()
    pico = repl.pico
    repl.exec("import rp2; flash = rp2.Flash(); page = bytes(256); flash.writeblocks(100, page, 0)")
    setattr(pico, f"{kind}_ms", ms)
    pico.write(f"flash.{call}\x04".encode())
    while not pico.writing:
        pico.run(0.005)
    pico.run(ms / 4)
    at = 4096 * (100 if kind == "erase" else 101)
    assert pico.writing == kind
    share = int.from_bytes(pico.snapshot()[at : at + 256]).bit_count() / 2048
    assert share == pytest.approx(ones, abs=0.04)
    pico.run(ms * 3 / 4)
    assert not pico.writing and set(pico.snapshot()[at : at + 256]) == {255 * round(1 - ones)}
