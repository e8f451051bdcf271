"""Read a bench's settings, and give them to a simulated copy."""

from typing import Any

from islbench.bench import report
from islbench.planning.dimming import from_lightness
from islbench.settings import BOARD, SOURCE, names
from islbench_host.client import Client, changes
from islbench_host.errors import HostError

Settings = dict[str, Any]

#: The settings that start-up code follows from.
NAMES = ["limits", *names(BOARD, SOURCE)]


def read_settings(bench: Client) -> Settings:
    """Those that the selected driver's chip has and that act in its mode."""
    state = report.snapshot(bench)
    if state["chip"] == "NONE":
        raise HostError("name the chip first, as in islbench export chip=ISL97671")
    if state["running"]:
        raise HostError("a fade or list is running; wait for its end, or send ABORt")
    mode = state["mode"]
    if mode == "FINE" and state["brightness"]:
        state["current"] = _ceiling(bench, state)
    acts = {
        "frequency": mode in ("PWM", "DIR", "DC", "DPST"),
        "duty": mode == "DPST",
        "phase_step": state["phase_mode"] == "STEP",
    }
    return {name: state[name] for name in NAMES if name in state and acts.get(name, True)}


def _ceiling(bench: Client, state: Settings) -> float:
    """The current that was set. In FINE the query gives only the share of it that is in use."""
    if not state["output"]:  # so the mode can change unseen, and one line always changes it back
        return float(bench.send("MODE REG;CURR?;MODE FINE") or 0)
    brightness = state["brightness"]
    percent = from_lightness(brightness) if state["scale"] == "CIE" else brightness
    return min(float(100 * state["average_current"] / percent), bench.span("current")[1])


def copy_settings(settings: Settings, copy: Client) -> None:
    # Each group changes the defaults of the next, and FINE would take the current for a reading.
    for group in (["chip"], ["limits", *names(BOARD)], ["current"], names(SOURCE)):
        known = [name for name in group if name in settings]
        wanted = {name: settings[name] for name in known if getattr(copy, name) != settings[name]}
        changes.apply(copy, wanted)
