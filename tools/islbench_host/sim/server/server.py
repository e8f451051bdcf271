"""Serve a simulated or emulated Pico in real time."""

import queue
import select
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, Self, TypeVar

from islbench_host.errors import HostError
from islbench_host.sim.cpython.pico import SimulatedPico
from islbench_host.sim.pico import Pico
from islbench_host.sim.server.endpoints import open_endpoint
from islbench_host.sim.server.fault_commands import FaultInjector, print_error
from islbench_host.sim.server.no_repl import NoRepl

T = TypeVar("T")

IDLE_NS = 2_000_000  # between looks at the Pico while nothing arrives
LONGEST_STEP_NS = 1_000_000
SHORTEST_STEP_NS = 250_000
#: A Pico that cannot keep up drops the time it owes beyond this, and does not race later.
LONGEST_LAG_NS = 100_000_000
#: Output that a client leaves unread for this long is dropped, as MicroPython drops it.
STALL_NS = 500_000_000


class Server:
    """Serves `pico`, with the SIMulate commands, at `address`.

    `tcp` is a loopback port (0 picks one), or None for a pseudo-terminal. `report` is told of
    broken rules and bad SIMulate lines. As a context manager it runs in a thread of its own,
    and the Pico and its boards must then be touched only through `call`.
    """

    def __init__(
        self, pico: Pico, tcp: int | None = 0, report: Callable[[str], None] = print_error
    ) -> None:
        self._pico = FaultInjector(pico, report)
        self._report = report
        self._no_repl = NoRepl() if isinstance(pico, SimulatedPico) else None
        self._endpoint = open_endpoint(tcp)
        self.address = self._endpoint.address
        self._rules_reported = [0] * len(pico.boards)
        self._unsent = b""
        self._flowed_ns = time.monotonic_ns()
        self._calls: queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]]] = queue.SimpleQueue()
        self._stopping = False
        self._ended: Future[None] = Future()

    def __enter__(self) -> Self:
        threading.Thread(target=_fulfil, args=(self._ended, self.serve), daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()
        self._ended.result()

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        """Run `function` in the simulation's thread, between two steps, and return its result."""
        result: Future[T] = Future()
        self._calls.put((result, lambda: function(*arguments)))
        either: list[Future[Any]] = [result, self._ended]
        wait(either, return_when="FIRST_COMPLETED")
        if not result.done():
            raise HostError("the simulator has stopped") from self._ended.exception()
        return result.result()

    def stop(self) -> None:
        """Make `serve` return. A signal handler or another thread may call this."""
        self._stopping = True

    def serve(self) -> None:
        """Run in this thread until `stop`."""
        pico, endpoint = self._pico, self._endpoint
        origin_ns = time.monotonic_ns() - pico.now_ns
        try:
            while not self._stopping:
                lag_ns = time.monotonic_ns() - origin_ns - pico.now_ns
                origin_ns += max(0, lag_ns - LONGEST_LAG_NS)
                if lag_ns < -IDLE_NS:
                    time.sleep(IDLE_NS / 1e9)
                else:
                    data = endpoint.receive()
                    pico.write(data)
                    pico.run(min(max(lag_ns, SHORTEST_STEP_NS), LONGEST_STEP_NS) / 1e6)
                    notice = self._no_repl.answer(data, pico.now_ns) if self._no_repl else b""
                    self._send(pico.read() + notice)
                    if not data and lag_ns < LONGEST_STEP_NS:
                        select.select(endpoint.watched(), [], [], IDLE_NS / 1e9)
                while not self._calls.empty():
                    _fulfil(*self._calls.get())
                self._report_rules()
        finally:
            endpoint.close()

    def _send(self, data: bytes) -> None:
        self._unsent += data
        now_ns = time.monotonic_ns()
        if not self._unsent:
            return
        if count := self._endpoint.send(self._unsent):
            self._unsent = self._unsent[count:]
            self._flowed_ns = now_ns
        elif now_ns - self._flowed_ns > STALL_NS:
            self._unsent = b""

    def _report_rules(self) -> None:
        for index, board in enumerate(self._pico.boards):
            for rule in board.broken_rules[self._rules_reported[index] :]:
                self._report(f"broken rule on board {index + 1}: {rule}")
            self._rules_reported[index] = len(board.broken_rules)


def _fulfil(future: Future[T], function: Callable[[], T]) -> None:
    try:
        future.set_result(function())
    except BaseException as error:  # raised again in the thread that waits
        future.set_exception(error)
