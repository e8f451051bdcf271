"""Records of known curves, with an ADC's steps and noise. The ± must hold the truth."""

import math
import random

import pytest

from islbench_host.results.step_response import StepResponse, Unreadable

TIMES = [n * 25e-6 for n in range(-400, 800)]


def trace(curve, noise=0.0, seed=0, top=9.0):
    dice = random.Random(seed)
    values = [round(curve(time) + dice.uniform(-noise, noise), 3) for time in TIMES]
    return StepResponse(TIMES, values, 0.002, top)


def charging(tau):
    return lambda time: 1 - math.exp(-max(time, 0) / tau)


@pytest.mark.parametrize("noise", [0, 0.005, 0.03])
@pytest.mark.parametrize("tau", [1e-5, 3e-4, 1.5e-3])
def test_an_rc_reaches_90_percent_after_ln_10_time_constants(tau, noise):
    for seed in range(5):
        seconds, doubt = trace(charging(tau), noise, seed).reaches(0.9)
        assert abs(seconds - tau * math.log(10)) <= doubt < 30e-6 + tau * (0.05 + 25 * noise)


@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize("hz", [500, 3_000, 6_000])
@pytest.mark.parametrize("damping", [0.3, 0.7])
def test_the_overshoot_of_a_second_order_step(damping, hz, noise):
    root = math.sqrt(1 - damping**2)

    def step(time):
        angle = math.tau * hz * max(time, 0)
        return 1 - math.exp(-damping * angle) * math.sin(root * angle + math.acos(damping)) / root

    found, doubt = trace(step, noise).overshoot()
    assert abs(found - math.exp(-math.pi * damping / root)) <= doubt < 0.15


@pytest.mark.parametrize(
    ("made", "why"),
    [
        (trace(charging(0.01)), "not risen and settled"),
        (trace(lambda time: 0), "not risen and settled"),
        (trace(charging(1e-3), noise=0.1, seed=3), "too small|not risen and settled"),
        (trace(lambda time: 0.015 * (time > 0)), "too small"),
        (trace(lambda time: 1), "on before the trigger"),
        (trace(charging(1e-3), top=0.95), "clipped"),
        (trace(lambda time: math.nan if time == TIMES[500] else time > 0), "no sample"),
    ],
)
def test_a_record_that_cannot_tell_gives_no_time(made, why):
    with pytest.raises(Unreadable, match=why):
        made.reaches(0.9)
