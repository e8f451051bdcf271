"""The bring-up check for a new board."""

from collections.abc import Callable, Iterable

from islbench_host.client import Client
from islbench_host.datasheets import CHIPS
from islbench_host.runs.loop import Run
from islbench_host.runs.selftest.bus import BusChecks
from islbench_host.runs.selftest.light import ALL, LightChecks
from islbench_host.runs.selftest.lighting import Ask, Switcher
from islbench_host.runs.selftest.notes import Observations, notes
from islbench_host.runs.selftest.results import BAD_BUS, FAIL, SKIP, Result, SelfTest

__all__ = ["SPREAD_VOLTS", "SelfTest", "run", "selftest"]

#: Less than one white LED's forward voltage, and more than strings from one reel differ by.
SPREAD_VOLTS = 2.0


def selftest(
    bench: Client, *, serial: str | None = None, adc: bool = True, spread: float = SPREAD_VOLTS
) -> SelfTest:
    """Check the selected driver's board as `islbench selftest` does. It ends shut down."""
    return SelfTest(bench.chip, serial, bench.simulated, run(bench, adc, spread))


def run(
    bench: Client,
    use_adc: bool = True,
    spread: float = SPREAD_VOLTS,
    report: Callable[[Result], None] = lambda result: None,
    ask: Ask | None = None,
) -> list[Result]:
    """Hand each result to `report` as it comes. The chip ends shut down, and the log empty.

    Where nothing else can judge the light, it stays on while `ask` puts a question to the user.
    """
    test, seen = SelfTest(), Observations()

    def take(found: Iterable[Result]) -> None:
        for result in found:
            test.results.append(result)
            report(result)

    with Run(bench) as whole:
        bench.events()
        take(BusChecks(bench, seen).run())
        if test.failures:
            take([Result(ALL, SKIP, "an earlier check failed, so the light stays off")])
        else:
            take(LightChecks(bench, Switcher(bench, whole, seen, use_adc, ask), spread).run())
        if any(kind == "BUS" for _, kind, _ in bench.events()) and not test.failures:
            take([Result("shutdown", FAIL, "a transfer failed", BAD_BUS)])
        take(notes(CHIPS[bench.chip], seen))
    return test.results
