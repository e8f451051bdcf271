"""The voltages at the chip's pins, to which a person moves a probe."""

from collections.abc import Iterator

from islbench_host.results.points import Point
from islbench_host.results.table import Row
from islbench_host.runs.characterise.session import Session


def pins(session: Session) -> None:
    for pin in session.chip.table.pins:
        _probe(session, pin, rset=session.bench.rset)


def headroom(session: Session) -> Iterator[Row]:
    """At every channel, and then at the other VINs where it is least."""
    volts = {}
    for channel in session.channels:
        yield _row(point := _probe(session, f"CH{channel}", channel=channel))
        if (value := point.value("pin")) is not None:
            volts[channel] = value
    for vin in (vin for vin in session.plan.vins if vin != session.nominal and volts):
        channel = min(volts, key=volts.__getitem__)
        yield _row(_probe(session, f"CH{channel}", channel=channel, vin=vin))


def _probe(session: Session, pin: str, **at: float) -> Point:
    return session.visit("pin", {"pin": pin} | at, lambda **_: session.move(vout=pin))


def _row(point: Point) -> Row:
    place = {"vin_set_V": point.at["vin"], "channel": point.at["channel"]}
    return place | {"headroom_V": point.value("pin"), "note": point.notes}
