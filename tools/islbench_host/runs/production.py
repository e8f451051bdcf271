"""`characterise` for scripts."""

from collections.abc import Iterable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from islbench_host.client import TIMEOUT_S, Client
from islbench_host.client.transports import board_of
from islbench_host.errors import HostError
from islbench_host.instruments.kit import OPTIONS, Kit
from islbench_host.results.folder import Folder, Results
from islbench_host.results.judge.own_limits import read_limits
from islbench_host.runs.characterise import TESTS, Request, run


def characterise(
    bench: Client,
    *tests: str,
    serial: str | None = None,
    out: str | Path | None = None,
    limits: str | Path | None = None,
    vin: float | Iterable[float] = (),
    frequency: float | Iterable[float] = (),
    supply_channel: int | None = None,
    **options: Any,
) -> Results:
    """Do as `islbench characterise` does, whose options are the keywords, but draw no report.

    A simulated board for which no instrument is named gets simulated ones, and its losses.
    """
    if unknown := set(tests) - set(TESTS):
        raise HostError(f"there is no test {min(unknown)!r}, only {', '.join(TESTS)}")
    named = {role: options.pop(flag[2:].replace("-", "_"), None) for role, flag in OPTIONS.items()}
    names = {role: str(name) for role, name in named.items() if name}
    vins, hz = (tuple(each) if isinstance(each, Iterable) else (each,) for each in (vin, frequency))
    own = read_limits(Path(limits)) if limits else {}
    request = Request(tests, vins, limits=own, frequency=hz, **options)
    with ExitStack() as stack:
        folder = stack.enter_context(closing(Folder(Path(out) if out else None, str(serial or ""))))
        robot = None
        if bench.simulated and not names:
            from islbench_host.sim.instruments import Instruments

            board, call = board_of(bench._conversation.transport, bench.driver)
            call(board.make_realistic)  # as the wiring check looks for the chip's own current
            stack.callback(call, board.set_vin, board.vin)
            instruments = stack.enter_context(Instruments(board, call, vin_meter=True))
            call(instruments.supply.switch, "OFF")
            names, robot = instruments.resources, instruments.move
        kit = stack.enter_context(Kit(bench, names, input, TIMEOUT_S, supply_channel, robot))
        run(bench, kit, request, folder, lambda test, row: None)
    return folder.results
