"""The ports on a Raspberry Pi Pico. Only this package imports `machine`."""

import sys

from islbench.bench import Bench
from islbench.rp2.hardware import Hardware
from islbench.scpi.session import Session

_session: "Session | None" = None


def session() -> Session:
    global _session
    if _session is None:
        _session = Session(Bench(Hardware()))
    return _session


class Console:
    """USB serial. Text input, because it ends a line at CR too; raw output, which adds no CR."""

    def __init__(self) -> None:
        self.readline = sys.stdin.readline
        self.write = sys.stdout.buffer.write

    def skip_line(self) -> None:
        while sys.stdin.buffer.read(1) not in b"\r\n":
            pass
