"""The heap is never compacted, so long lists must leave its free part in large pieces."""

import random

import pytest
from pytest import approx

from host_tests.conftest import SOAK, long_only
from host_tests.emulation import RawRepl, needs_image
from host_tests.pico.started import started
from islbench_host import BenchError, connect

pytestmark = [needs_image, long_only]


def test_commands_that_load_a_module_work_beside_two_full_lists():
    pico, rng = started("ISL97671", "ISL97673"), random.Random(None if SOAK else 1)
    RawRepl(pico).exec("bench.save(1); bench.recall(1); bench.help(); bench.status()", 5000)
    bench = connect(pico, timeout=20)
    for bench.driver in (2, 1):
        bench.list_brightness = [round(rng.uniform(20, 70), 3) for _ in range(1000)]
        bench.list_channels = [rng.randint(1, 63) for _ in range(1000)]
        bench.list_dwell = [rng.randint(20, 70) / 1000 for _ in range(1000)]
        bench.list_count = "INF"
        bench.on()
        bench.play()

    with pytest.raises(BenchError, match="abort the fade or list"):
        bench.mode = "DIR"
    bench.sense("VOLT", 20)
    assert bench.measure("VOLT") == approx(pico.boards[0].vout, rel=0.05)
    bench.arm(points=1000)
    assert len(bench.record(timeout=1).values["voltage"]) == 1000
    assert bench.send("RUNN?;:INST:NSEL 2;:RUNN?") == "1;1"


def test_a_block_that_has_begun_copies_none_of_its_bytes():
    """Running out after the header would cut the block short. Its 16 kB must not be allocated."""
    repl = RawRepl(started("ISL97671"))
    repl.exec(
        "import gc, islbench\n"
        "from islbench.scpi.acquire import Acquire\n"
        "bench.sense('VOLT', 20); bench.arm(points=4096, interval=2e-6)\n"
        "bench._digitiser.real = True; block = Acquire(bench._digitiser).fetch('VOLT')\n"
        "session, sent = islbench._session, []\n"
        "session._write = lambda part: sent.append(len(part))\n"
        "gc.collect(); before = gc.mem_alloc()\n"
        "session._status.message_available = False; session._send(block); rest = session._unsent\n"
        "taken = gc.mem_alloc() - before",
        5000,
    )
    assert repl.eval("sum(sent) + len(rest)") == len("#516384") + 4 * 4096
    assert repl.eval("taken") < 8000
