"""Round trips through a port, by the PC's clock."""

import statistics
import time
from collections.abc import Iterator

from islbench_host.benchmark.figure import Figure
from islbench_host.client import Client
from islbench_host.errors import HostError
from islbench_host.runs.loop import Run

_TRIPS = 200


def round_trips(bench: Client) -> Iterator[Figure]:
    """Lights the panel at up to 5%, then shuts down and gives the settings back."""
    with Run(bench) as run:
        query = "BRIG?"
        if bench.control == "I2C":  # under pin control the bus may be tied to ground
            run.set("mode", "REG")
            query = "REG? 2"
        run.set("brightness", 2)
        bench.on()
        for what, lines in (
            (query, [query] * _TRIPS),
            ("BRIG x;*OPC?", [f"BRIG {2 + n % 30 / 10};*OPC?" for n in range(_TRIPS)]),
        ):
            median = statistics.median(_trip_ms(bench, line) for line in lines)
            yield Figure(f"{what}, median", median, "ms")


def _trip_ms(bench: Client, line: str) -> float:
    """Past the client, which would add a query for errors."""
    conversation = bench._conversation
    with conversation.lock:  # which holds back the run's keep-alive queries
        start = time.perf_counter()
        conversation.transport.write(line.encode() + b"\n")
        while not conversation.transport.read().endswith(b"\n"):
            if time.perf_counter() - start > conversation.timeout:
                bench.send("*OPC?")  # raises the queued error, if that is why
                raise HostError(f"no reply to {line}")
        return (time.perf_counter() - start) * 1000
