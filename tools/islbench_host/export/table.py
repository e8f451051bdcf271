"""The procedures as a table to read."""

import textwrap

from islbench_host.export.procedures import Give, Pin, Procedures, Pwm, Step, Wait, Write
from islbench_host.export.text import WIDTH, byte, wrap
from islbench_host.sim.signals import Drive

_DRIVES = {Drive.FLOAT: "floating", Drive.PULL_UP: "pulled up"}
_TITLES = {"start": "Start up", "set_brightness": "Change the brightness"}
_TITLES |= {"set_duty": "Change the duty", "read_faults": "Read the faults"}
_SIGNS = {"FLAG": "/FLAG is low", "RESET": "0x01 & 0x01 is 0"}


def render(found: Procedures) -> str:
    bus = [f"I2C address {byte(found.address)} (7 bits), at up to {found.bus_hz / 1000:g} kHz."]
    silent = ["The chip reports none of its faults in this mode."]
    lines = [wrap(found.notes + bus * bool(found.address) + silent * (not found.faults))]
    for name, function in found.functions.items():
        rows = [_row(found, step) for step in function.steps]
        if name == "read_faults":
            rows = [
                ("read", _SIGNS.get(fault, f"0x02 & {byte(bit)}"), f"{fault}: {meaning}")
                for fault, (bit, meaning) in found.faults.items()
            ]
        title = _TITLES.get(name, name.replace("_", " ").capitalize())
        lines += ["", title, wrap([function.about], "  ")]
        width = max(len(row[1]) for row in rows)
        for verb, what, why in rows:
            lead = f"  {verb:6}{what:{width}}  "
            parts = textwrap.wrap(why, WIDTH - len(lead))
            lines.append((lead + f"\n{' ' * len(lead)}".join(parts)).rstrip())
    return "\n".join(lines) + "\n"


def _row(found: Procedures, step: Step) -> tuple[str, str, str]:
    match step:
        case Pin(pin, drive):
            return "pin", f"{pin} {_DRIVES.get(drive, drive.name.lower())}", ""
        case Pwm(pin, period_ns, high_ns, why):
            return (
                "pulse",
                pin,
                f"{high_ns} ns high, every {period_ns} ns" + f" ({why})" * bool(why),
            )
        case Wait(us, why):
            return "wait", f"{us / 1000:g} ms", why
        case Write(register, value, why):
            verb, what = "write", f"{byte(register)} = {byte(value)}"
            why = ": ".join(filter(None, [found.chip.registers[register].name, why]))
        case Give(value, why):
            verb, what = "give", value
    return verb, what, f"only if {step.when} ({why})" if step.when else why
