"""The digitiser: where its trigger lies, how soon a record arrives, and what it costs the rest."""

import struct
from collections.abc import Iterator

from islbench_host.benchmark.figure import Figure
from islbench_host.benchmark.probe import Conditions, Probe
from islbench_host.benchmark.real_time import ENDLESS_LIST, longest_gap_ms, status_reads
from islbench_host.errors import HostError
from islbench_host.sim.board import Board

CONTROL, BL_CTL = 1, 0x01
SYNC = 9
CODES = 4096
VOLTS_A_CODE = 3.3 / CODES
DWELL_MS = 5  # of ENDLESS_LIST


def records(conditions: Conditions) -> Iterator[Figure]:
    probe = Probe(conditions, "ISL97671", "ISL97671")
    # VOLT reads the time in microseconds, so each point says when it was taken.
    clock = probe.board.clock
    probe.board.sense = lambda role, at_ns=None: clock.now_ns // 1000 % CODES * VOLTS_A_CODE  # type: ignore[method-assign]
    probe.tell(f"BOAR:SENS VOLT,{1 / VOLTS_A_CODE};:FORM REAL;:SENS:SWE:TINT 10US;:OUTP ON")
    probe.tell("SENS:SWE:POIN MAX;:INIT:ACQ")
    _fetch(probe)
    start_ns = probe.pico.now_ns
    _fetch(probe)
    fetch_ms = (probe.pico.last_output_ns - start_ns) / 1e6
    yield Figure("4,096 points to the PC as REAL", fetch_ms, "ms", 300)

    probe.tell(f"INST:NSEL 2;:OUTP ON;:{ENDLESS_LIST};:INST:NSEL 1")
    probe.collect_often()
    reads, edges = status_reads(probe.board), probe.pico.watch(SYNC)
    probe.tell("INIT:ACQ")
    _fetch(probe)
    what = "longest gap between status reads, while recording"
    yield Figure(what, longest_gap_ms(reads), "ms", conditions.target(2.3))
    late_ms = [ns / 1e6 - DWELL_MS * step for step, (ns, _) in enumerate(edges)]
    spread = max(late_ms) - min(late_ms)
    yield Figure("5 ms steps meanwhile, worst", spread, "ms", conditions.target(0.25))

    probe.tell("SENS:SWE:POIN 1;:TRIG:ACQ:SOUR OUTP")
    worst = max(abs(_trigger_error_us(probe)) for _ in range(8))
    yield Figure("trigger against the write of BL_CTL, worst of 8", worst / 1000, "ms", 0.1)


def _fetch(probe: Probe) -> tuple[float, ...]:
    probe.pico.write(b"FETC:ARR:VOLT?;:SYST:VERS?\n")
    block = probe.pico.read_until(b"1999.0\n").removesuffix(b";1999.0\n")
    if not block.startswith(b"#"):
        raise HostError(f"no record: {probe.refusal('')}")
    data = block[2 + int(block[1:2]) :]
    return struct.unpack(f">{len(data) // 4}f", data)


def _trigger_error_us(probe: Probe) -> float:
    board, lit_ns = probe.board, []
    sent: list[int] = []

    def write(byte: int) -> bool:
        if sent == [CONTROL] and byte & BL_CTL:
            lit_ns.append(board.clock.now_ns)
        sent.append(byte)
        return Board.i2c_write(board, byte)

    def stop() -> None:
        sent.clear()
        Board.i2c_stop(board)

    probe.tell("OUTP OFF;:INIT:ACQ")
    board.i2c_write, board.i2c_stop = write, stop  # type: ignore[method-assign]
    probe.drift()
    probe.tell("OUTP ON")
    (taken_us,) = _fetch(probe)
    return (taken_us - lit_ns[0] / 1000 + CODES / 2) % CODES - CODES / 2
