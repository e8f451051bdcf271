"""The bench of a Pico on USB: `connect()`, the conversation, and what carries it."""

from islbench_host.client.client import (
    DRIVERS,
    TIMEOUT_S,
    Client,
    Event,
    connect,
    go_dark,
    keep_alive,
)
from islbench_host.client.drivers import Light, is_faulty, light_of, other_driver, take_events
from islbench_host.client.record import Record

__all__ = [
    "DRIVERS",
    "TIMEOUT_S",
    "Client",
    "Event",
    "Light",
    "Record",
    "connect",
    "go_dark",
    "is_faulty",
    "keep_alive",
    "light_of",
    "other_driver",
    "take_events",
]
