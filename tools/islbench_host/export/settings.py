"""Read a bench's settings as they were asked for, and give them to a simulated copy."""

import math
from typing import Any

from islbench.bench import report
from islbench.planning.dimming import from_lightness
from islbench.settings import BOARD, SOURCE, names
from islbench_host.client import Client, changes
from islbench_host.errors import HostError

Settings = dict[str, Any]

#: The settings that start-up code follows from.
NAMES = ["limits", *names(BOARD, SOURCE)]


def read_settings(bench: Client, typed: Settings) -> Settings:
    """Those that act in the selected driver's mode, with the brightness as a duty.

    `typed` holds any values that the bench is known to have been given.
    """
    state = report.snapshot(bench)
    if state["chip"] == "NONE":
        raise HostError("name the chip first, as in islbench export chip=ISL97671")
    if state["running"]:
        raise HostError("abort the fade or list first, or wait for its end")
    mode, linear = state["mode"], from_lightness if state["scale"] == "CIE" else float
    state["brightness"] = linear(state["brightness"])
    if mode == "FINE" and state["brightness"]:
        state["current"] = _ceiling(bench, state)
    level = {"PWM": "brightness", "DIR": "brightness", "DC": "brightness", "DPST": "duty"}.get(mode)
    if level:
        if level == "brightness" and level in typed:
            typed = typed | {"duty": linear(typed[level])}
        state["frequency"], state[level] = _as_asked(state, typed)
    acts = {"frequency": level, "duty": mode == "DPST", "phase_step": state["phase_mode"] == "STEP"}
    return {name: state[name] for name in NAMES if name in state and acts.get(name, True)}


def _as_asked(state: Settings, typed: Settings) -> tuple[float, float]:
    """The PWM input's frequency and duty. A bench reads back what its clock has made of them,
    so one that was not typed is taken to be the roundest value within 6 ns or 0.01%."""

    def near(seconds: float, achieved: float) -> bool:
        return math.isclose(seconds, achieved, rel_tol=1e-4, abs_tol=6e-9)

    rounded = [
        [float(f"{state[name]:.{digits}g}") for name in ("frequency", "duty", "width")]
        for digits in range(1, 7)
    ]
    rates = (hz for hz, _, _ in rounded if near(1 / hz, 1 / state["frequency"]))
    hz = typed.get("frequency") or next(rates)
    duties = (each for _, duty, width in rounded for each in (duty, 100 * width * hz))
    duty = next(each for each in duties if near(each / 100 / hz, state["width"]))
    return hz, min(100, 100 * typed["width"] * hz if "width" in typed else typed.get("duty", duty))


def _ceiling(bench: Client, state: Settings) -> float:
    """The current that was set. In FINE the query gives only the share of it that is in use."""
    if not state["output"]:  # so the mode can change unseen, and one line always changes it back
        return float(bench.send("MODE REG;CURR?;MODE FINE") or 0)
    amps: float = 100 * state["average_current"] / state["brightness"]
    return min(amps, bench.span("current")[1])


def copy_settings(settings: Settings, copy: Client) -> None:
    # Each group changes the defaults of the next, and FINE would take the current for a reading.
    source = [name for name in names(SOURCE) if name != "scale"]
    for group in (["chip"], ["limits", *names(BOARD)], ["current"], source, ["scale"]):
        known = [name for name in group if name in settings]
        wanted = {name: settings[name] for name in known if getattr(copy, name) != settings[name]}
        changes.apply(copy, wanted)
