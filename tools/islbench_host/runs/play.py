"""Run a file's steps as a list on the Pico."""

import bisect
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, nullcontext
from dataclasses import dataclass

from islbench.bench import report
from islbench.errors import BenchError
from islbench.settings import BOARD, SETTINGS, SOURCE, names
from islbench.values import mask_of
from islbench_host.client import Client, Event, connect, is_faulty
from islbench_host.client.client import LONGEST_CHECK_S
from islbench_host.errors import HostError
from islbench_host.inputs.quantities import show
from islbench_host.inputs.steps import Step
from islbench_host.runs.loop import Run

_POLL_S = 0.05
#: Steps. An emulated Pico takes 2.3 s to check 1,000 in mode FINE, and a real one is slower.
_QUICKLY_CHECKED = 100
_BLAMED_STEP = re.compile(r"step (\d+): (.*)", re.DOTALL)


class StepError(HostError):
    """A step that cannot be played."""

    def __init__(self, step: Step, cause: str) -> None:
        super().__init__(f"line {step.line}: {cause}")


@dataclass(frozen=True)
class Outcome:
    finished: bool  # or else the bench shut down on the way
    faults: list[str]  # standing at the end
    events: list[Event]

    @property
    def clean(self) -> bool:
        return self.finished and not self.events and not is_faulty(self.faults)

    def __str__(self) -> str:
        end = "Finished." if self.finished else "The bench shut down before the end."
        if self.faults == ["UNKNOWN"]:
            return f"{end} This chip reports no faults."
        return f"{end} Faults: {', '.join(self.faults) or 'none standing'}."


def check_dwells(steps: list[Step]) -> None:
    """What can be checked without a bench."""
    shortest, longest = SETTINGS["list_dwell"].span or (0, 0)
    for step in steps:
        if not shortest <= step.dwell <= longest:
            raise StepError(step, f"a dwell lasts from {show(shortest, 's')} to {longest} s")


def check(bench: Client, steps: list[Step]) -> None:
    """Refuse what the Pico would refuse, on a simulated copy, so that its light is left alone."""
    from islbench_host.sim.cpython.pico import SimulatedPico

    check_dwells(steps)
    if bench.chip == "NONE":
        raise HostError("name the chip first, as in: islbench set chip=ISL97671")
    state = report.snapshot(bench)
    settings = {name: state[name] for name in ("limits", *names(BOARD, SOURCE)) if name in state}
    # As they are achieved, these may lie a hair beyond a limit, and they matter to no step.
    settings |= {"brightness": 100, "duty": 100}
    settings.pop("current", None)
    with closing(SimulatedPico([state["chip"]])) as pico:
        copy = connect(pico)
        copy.configure(**settings)
        with Run(copy) as run:
            _warn_of_dark_steps(copy, steps)
            _begin(copy, run, steps, 1)


def play(
    bench: Client,
    steps: list[Step],
    repeat: int | None = 1,
    leave_on: bool = False,
    on_event: Callable[[Event], None] = lambda event: None,
) -> Outcome:
    """Play the steps `repeat` times, or with None for ever, and wait for the end."""
    check(bench, steps)
    with Run(bench) as run:
        bench.events()  # which are not this list's
        _begin(bench, run, steps, repeat)
        events: list[Event] = []
        for _ in follow(bench):
            for event in bench.events():
                events.append(event)
                on_event(event)
        outcome = Outcome(bench.output, bench.faults, events)
        if leave_on and outcome.clean:
            run.leave_on()
        return outcome


def follow(bench: Client) -> Iterator[None]:
    """Yield at short intervals until a fade or list has ended, and pass on the Pico's warnings."""
    told, running = set(), True
    while True:
        for warning in bench.warnings:
            if (kind := re.sub(r"[\d.]+", "", warning)) not in told:  # its figures may creep
                told.add(kind)
                warnings.warn(warning, stacklevel=2)
        if not running:
            return
        bench.sleep(_POLL_S)
        running = bench.running
        yield


def load(bench: Client, steps: list[Step]) -> list[int]:
    """Make the steps the Pico's list, and give their channel masks if it has any."""
    masks = _masks(bench, steps)
    bench.list_brightness = [step.brightness for step in steps]
    bench.list_dwell = [step.dwell for step in steps]
    bench.list_channels = masks
    return masks


def _begin(bench: Client, run: Run, steps: list[Step], repeat: int | None) -> None:
    if load(bench, steps):
        run.remember("channels")
    bench.list_count = repeat or "INF"
    run.set("brightness", 0)  # the Pico checks a list only once the output is on
    bench.on()
    long = len(steps) > _QUICKLY_CHECKED
    with run.allowing_silence(LONGEST_CHECK_S) if long else nullcontext():
        _start(bench, steps)


def _masks(bench: Client, steps: list[Step]) -> list[int]:
    """Empty where the chip lights every string, whatever it is told."""
    strings = bench.strings
    selectable = "CHANNELS" in bench.features and bench.control == "I2C"
    wanted = [strings if step.channels is None else step.channels for step in steps]
    for step, channels in zip(steps, wanted, strict=True):
        if unfitted := sorted(set(channels) - set(strings)):
            fitted = ", ".join(map(str, strings))
            raise StepError(step, f"no string on channel {unfitted[0]}: this board has {fitted}")
        if len(channels) < len(strings) and not selectable:
            how = " under pin control" if "CHANNELS" in bench.features else ""
            raise StepError(step, f"the {bench.chip} cannot select channels{how}: write all")
    return [mask_of(channels) for channels in wanted] if selectable else []


def _warn_of_dark_steps(bench: Client, steps: list[Step]) -> None:
    """Ask the Pico, while the chip is shut down, what the lowest levels would round to."""

    def shows(level: float) -> bool:
        try:
            bench.brightness = level
        except BenchError:
            return True  # it does not round, and the list's check names it
        return bench.brightness > 0

    levels = sorted({step.brightness for step in steps} - {0})
    dark = levels[: bisect.bisect_left(levels, True, key=shows)]
    if lines := [step for step in steps if step.brightness in dark]:
        more = f" ({len(lines)} such steps)" * (len(lines) > 1)
        warnings.warn(
            f"line {lines[0].line}: {lines[0].brightness:g}% rounds to dark "
            f"in mode {bench.mode} of the {bench.chip}{more}",
            stacklevel=2,
        )


def _start(bench: Client, steps: list[Step]) -> None:
    if not bench.power:
        # Here 0% is a shutdown, and the time to wake would come out of the first steps.
        try:
            bench.brightness = steps[0].brightness
        except BenchError as refusal:
            raise StepError(steps[0], refusal.detail) from refusal
    try:
        bench.play()
    except BenchError as refusal:
        if blamed := _BLAMED_STEP.match(refusal.detail):
            raise StepError(steps[int(blamed[1]) - 1], blamed[2]) from refusal
        raise
