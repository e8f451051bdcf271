"""The Pico's ADC inputs, under the names that people read."""

from islbench_host.client.client import Client
from islbench_host.inputs import quantities

#: A light sensor's unit is whatever its sense was given in.
UNITS = {"voltage": "V", "current": "A", "light": ""}


def wired(bench: Client) -> list[str]:
    """The inputs whose sense is set."""
    return [sensor for sensor in UNITS if bench.sense(sensor)]


def show(sensor: str, value: float) -> str:
    return quantities.show(value, UNITS[sensor]) if UNITS[sensor] else f"{value:.4g}"


def describe(readings: dict[str, float]) -> str:
    return ", ".join(f"{sensor} {show(sensor, value)}" for sensor, value in readings.items())
