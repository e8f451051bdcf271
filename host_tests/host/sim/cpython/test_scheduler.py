"""Callbacks and interrupts, in the order that MicroPython's scheduler gives them."""

from islbench_host.sim.clock import VirtualClock
from islbench_host.sim.cpython.hardware import Hardware


def order(first_is_interrupt):
    """A 2 ms handler of one kind, during which one of the other kind falls due."""
    hardware, seen = Hardware(VirtualClock(), []), []

    def first():
        hardware.sleep_us(2000)
        seen.append("first")

    kinds = [hardware.scheduler.interrupt, hardware.scheduler.call]
    of_first, of_second = kinds if first_is_interrupt else reversed(kinds)
    hardware.clock.call_later(1_000_000, lambda: of_first(first))
    hardware.clock.call_later(2_000_000, lambda: of_second(lambda: seen.append("second")))
    hardware.sleep_us(5000)
    return seen


def test_a_callback_waits_for_an_interrupt():
    assert order(first_is_interrupt=True) == ["first", "second"]


def test_an_interrupt_breaks_into_a_callback():
    assert order(first_is_interrupt=False) == ["second", "first"]
