"""What a colleague needs to know of how the results were taken."""

from contextlib import suppress

from islbench import __version__
from islbench.errors import BenchError
from islbench.settings import READING, TABLE
from islbench_host.inputs.quantities import show
from islbench_host.instruments.supply import ReadBack
from islbench_host.results.folder import Results
from islbench_host.runs.characterise.session import Session

#: These say how the run is guarded, and nothing of the board.
_LEFT_OUT = ("chip", "output", "power", "timeout", "fault_action", "fault_period")


def note_instruments(session: Session, results: Results) -> None:
    bench, supply = session.bench, session.supply
    found = {"supply": supply.identity if supply else "not under control"}
    for role, meter in session.meters.items():
        found[role] = "the supply's own reading" if isinstance(meter, ReadBack) else meter.identity
    results.instruments = found | {"Pico": bench.identity}
    results.simulated = bench.simulated or any("SIMULATED" in name for name in found.values())
    results.version = __version__
    plan = session.plan
    results.settings = {
        "VIN": ", ".join(f"{vin:g} V" for vin in plan.vins) or "not known",
        "current limit": show(plan.current_limit, "A") if supply else "not known",
        "settling time": show(plan.settle, "s"),
    }
    if plan.frequencies:
        results.settings["dimmed at"] = ", ".join(show(hz, "Hz") for hz in plan.frequencies)


def note_state(session: Session, results: Results) -> None:
    """The settings and the registers, with the light at full duty."""
    bench = session.bench
    for setting in TABLE:
        name = setting.name
        if setting.group is not READING and name not in _LEFT_OUT and not name.startswith("list_"):
            with suppress(BenchError):  # this chip lacks it
                results.settings[name] = _text(getattr(bench, name), setting.unit)
    if session.on_bus and session.lights():
        results.registers = {
            f"0x{at:02X}": f"0x{byte:02X}" for at, byte in bench.registers().items()
        }


def _text(value: object, unit: str) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return show(value, unit) if isinstance(value, float) else str(value)
