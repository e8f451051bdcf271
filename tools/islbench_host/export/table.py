"""The procedures as a table to read."""

import textwrap

from islbench_host.export.procedures import WIDTH, Pin, Procedures, Pwm, Step, Wait, byte, wrap
from islbench_host.sim.signals import Drive

_DRIVES = {Drive.FLOAT: "floating", Drive.PULL_UP: "pulled up"}
_Row = tuple[str, str, str]


def render(found: Procedures) -> str:
    bus = [f"I2C address {byte(found.address)} (7 bits), at up to {found.bus_hz / 1000:g} kHz."]
    sections = {
        "Start up": ("", [_row(found, step) for step in found.start]),
        "Change the brightness": (
            found.dimming.about,
            [_row(found, step) for step in found.dimming.steps],
        ),
        "Read the faults": (
            found.about_faults,
            _fault_rows(found),
        ),
        "Shut down": ("", [_row(found, step) for step in found.shut_down]),
    }
    lines = [wrap(found.notes + (bus if found.address else []))]
    for title, (about, rows) in sections.items():
        lines += ["", title, *([wrap([about], "  ")] if about else [])]
        width = max((len(row[1]) for row in rows), default=0)
        for verb, what, comment in rows:
            lead = f"  {verb:6}{what:{width}}  "
            text = textwrap.fill(
                comment, WIDTH, initial_indent=lead, subsequent_indent=" " * len(lead)
            )
            lines.append(text or lead.rstrip())
    return "\n".join(lines) + "\n"


def _row(found: Procedures, step: Step) -> _Row:
    comment = found.comment(step)
    if isinstance(step, Pin):
        return "pin", f"{step.name} {_DRIVES.get(step.drive, step.drive.name.lower())}", ""
    if isinstance(step, Pwm):
        times = f"{step.high_ns} ns high, every {step.period_ns} ns"
        return "pulse", step.name, f"{times} ({comment})" if comment else times
    if isinstance(step, Wait):
        return "wait", f"{step.us / 1000:g} ms", comment
    if step.kept:
        comment += f"; read it first, and keep bits {byte(step.kept)}"
    name = found.chip.registers[step.register].name
    return "write", f"{byte(step.register)} = {byte(step.value)}", f"{name}: {comment}"


def _fault_rows(found: Procedures) -> list[_Row]:
    if found.flag:
        return [("read", found.flag, "low: a fault has occurred")]
    rows = []
    for name, bit, meaning in found.faults:
        if bit & found.alarms and found.status is not None:
            rows.append(("read", f"{byte(found.status)} & {byte(bit)}", f"{name}: {meaning}"))
        else:
            rows.append(("read", " & ".join(map(byte, found.switch)), f"if 0: {meaning}"))
    return rows
