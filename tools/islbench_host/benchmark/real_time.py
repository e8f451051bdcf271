"""What must be on time whatever else the Pico does: status reads and the trip."""

import itertools
from collections.abc import Callable, Iterator

from islbench_host.benchmark.figure import Detail, Figure
from islbench_host.benchmark.probe import Conditions, Probe
from islbench_host.errors import HostError
from islbench_host.sim.board import Board
from islbench_host.sim.pico import HARNESS

STATUS_REGISTER = 2
#: None of these reads the status register, which would hide a gap between polls.
QUERIES = ["BRIG?", "SOURce:CURRent?", "CHAN?;MODE?", "*OPT?", "RUNN?", "REG? 0", "*IDN?", "*STB?"]
SETTINGS = [
    line
    for n in range(4)
    for line in (f"BRIG {20 + n:E}", f"CURR {10 + n}MA", f"CHAN (@0:{n % 5})", f"REG 0,{50 + n}")
]
ENDLESS_LIST = "LIST:BRIG 20,40,60;DWEL 5MS;COUN INF;:INIT"
#: What is sent to two lit drivers, the first of them selected.
LOADS = {
    "queries": QUERIES * 5,
    "settings": [*SETTINGS, "CHAN (@0:5);CURR MAX"],
    "a fade": ["FADE 100,2", *QUERIES * 2, "ABOR"],
    "a FINE fade": ["MODE FINE;BRIG 0;FADE 100,0.6", *QUERIES * 2, "ABOR;:MODE REG;CURR MAX"],
    "two lists": [
        ENDLESS_LIST,
        "INST:NSEL 2",
        ENDLESS_LIST,
        *QUERIES * 3,
        "ABOR;:INST:NSEL 1;:ABOR",
    ],
    "the other driver's restart": ["INST:NSEL 2;:OUTP:POW OFF;:OUTP ON;:INST:NSEL 1"],
}


def faults(conditions: Conditions) -> Iterator[Figure]:
    probe = Probe(conditions, "ISL97671", "ISL97671")
    probe.tell("INST:NSEL 2;:OUTP ON;:INST:NSEL 1;:OUTP ON")
    probe.collect_often()
    reads = status_reads(probe.board)

    gaps = {}
    for action, period_ms in (("LOG", 2), ("OFF", 2), ("OFF", 1)):
        probe.tell(f"FAUL:ACT {action};PER {period_ms}MS")
        by_load = dict(_gaps_ms(probe, reads))
        yield from (
            Detail(f"{action} at {period_ms} ms, {load}", ms, "ms") for load, ms in by_load.items()
        )
        gaps[period_ms] = max(by_load.values())
        what = f"longest gap between status reads, {action} at {period_ms} ms"
        yield Figure(what, gaps[period_ms], "ms", conditions.target(period_ms + 0.3))

    # Random faults rarely meet the worst moment. So add the longest gap to the longest time from
    # the poll that shows a fault to EN low. CHAN is left out, as it can trip by itself.
    lines = [line for line in SETTINGS[:4] + QUERIES if not line.startswith("CHAN (")]
    answers = []
    for _ in range(6):
        probe.pico.write("".join(f"{line}\n" for line in lines).encode())
        probe.pico.run(probe.random.uniform(1, 12))
        whole_ms, answer_ms = _trip_ms(probe, reads)
        answers.append(max(whole_ms, gaps[1] + answer_ms))
    yield Figure("fault to EN low at 1 ms, any load", max(answers), "ms", conditions.target(1.3))

    probe.tell("FAUL:PER 2MS")
    probe.pico.run(5)
    reads.clear()
    while not reads:
        probe.pico.run(0.005)
    idle = _trip_ms(probe, reads)[0]  # the fault has just missed a poll
    yield Figure("fault to EN low at 2 ms, idle", idle, "ms", 3)
    yield Figure("an open string to EN low, at 200 Hz", _open_string_ms(probe), "ms")

    probe = Probe(conditions, "ISL97672B")
    probe.tell("FAUL:ACT OFF;:OUTP ON")
    trips = []
    for _ in range(15):
        probe.drift()
        trips.append(_trip_ms(probe, [])[0])
    yield Figure("/FLAG to EN low, idle, worst of 15", max(trips), "ms", 0.5)


def status_reads(board: Board) -> list[int]:
    """A list that gains the time of each read of the status register from now on."""
    times: list[int] = []
    written = [0]

    def write(byte: int) -> bool:
        written[0] = byte
        return Board.i2c_write(board, byte)

    def read() -> int:
        if written[0] == STATUS_REGISTER:
            times.append(board.clock.now_ns)
        return Board.i2c_read(board)

    board.i2c_write, board.i2c_read = write, read  # type: ignore[method-assign]
    return times


def longest_gap_ms(times: list[int]) -> float:
    return max(later - earlier for earlier, later in itertools.pairwise(times)) / 1e6


def _gaps_ms(probe: Probe, reads: list[int]) -> Iterator[tuple[str, float]]:
    def longest(work: Callable[[], object]) -> float:
        probe.pico.run(3)
        del reads[:-1]
        work()
        probe.pico.run(3)
        return longest_gap_ms(reads)

    def collect() -> None:
        probe.enter_raw_repl()
        probe.python("gc.collect()")
        probe.leave_raw_repl()

    for name, lines in LOADS.items():
        yield name, longest(lambda lines=lines: probe.flood(lines))  # type: ignore[misc]
    yield "Ctrl-C and a collection", longest(collect)


def _open_string_ms(probe: Probe) -> float:
    """The chip waits for some dimming cycles, so the worst of several moments is taken."""
    times = []
    for _ in range(5):
        probe.pico.run(probe.random.uniform(10, 15))
        times.append(_trip_ms(probe, [], lambda board: board.open_string(2))[0])
    return max(times)


def _overheat(board: Board) -> None:
    board.set_temperature(160)


def _trip_ms(
    probe: Probe, reads: list[int], fault: Callable[[Board], None] = _overheat
) -> tuple[float, float]:
    """The times to EN low from the fault, and from the last status read. Then light it again."""
    edges = probe.pico.watch(HARNESS[0]["EN"])
    edges.clear()
    reads.clear()
    injected = probe.pico.now_ns
    fault(probe.board)
    if not probe.pico.run_until(lambda: edges, 100):
        raise HostError("the fault did not take EN low")
    low = edges[0][0]
    last_read = max([injected, *(ns for ns in reads if ns < low)])
    times = (low - injected) / 1e6, (low - last_read) / 1e6
    probe.board.repair()
    probe.refusal("")  # commands that met the trip
    probe.tell("FAUL:CLE;:OUTP ON")
    probe.pico.run(5)
    return times
