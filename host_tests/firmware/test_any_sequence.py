"""No sequence of commands, faults and waiting breaks a datasheet rule or flashes the panel."""

import itertools
import random

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)
from pytest import approx

from host_tests.conftest import LONG, SOAK, has_long_form
from host_tests.firmware.lab import Lab
from islbench_host.sim.board import CHIPS

one_of = st.sampled_from
EDGES = [0, 0.01, 0.4, 1, 5, 10, 99.6, 100, 101]
PERCENTS = EDGES * 20 + [round(100 * (n / 200) ** 2, 3) for n in range(200)]
CHANNEL_LISTS = [",".join(str(n) for n in range(7) if mask >> n & 1) for mask in range(128)]
FPWMS = [200, 200, 2_500, None]
FADES_MS = [0, 5, 60]
MASKS = ["NONE", "1,62", "0,63"]
WAITS_MS = [0.1, 3, 29, 45, 300]
FAULTS = ["OPEN", "SHORT", "THERMAL", "OVERCURRENT", "UNDERVOLTAGE", "BUS"]
percent = one_of(EDGES) | st.floats(0, 100).map(lambda x: round(x, 3))


def command(pattern, *values):
    """Every line that the pattern makes."""
    values = [value.split() if isinstance(value, str) else value for value in values]
    return [pattern.format(*chosen) for chosen in itertools.product(*values)]


COMMANDS = (
    command("OUTP {}", "ON ON ON OFF"),
    command("OUTP:POW {}", "ON OFF"),
    command("BRIG {}", PERCENTS),
    command("MODE {}", "REG PWM DIR DPST DC ANAL FINE"),
    command("CONT {}", "I2C PINS"),
    command("BRIG:SCAL {}", "LIN CIE"),
    command("PWM:FREQ {}", "MIN MAX 40 100 200 1000 4999 5000 21000"),
    command("PWM:DCYC {}", PERCENTS),
    command("PWM:WIDT {}", "0 MIN MAX 300NS 1US 20US"),
    command("CURR {}", "0 MAX MAX 5MA 50MA"),
    command("CHAN (@{})", CHANNEL_LISTS),
    command("PHAS:MODE {}", "NONE EQU STEP FIX"),
    command("PHAS:STEP {}", "0 10 51 52 127"),
    command("RES {}", "8 10 12"),
    command("BOOS:FREQ {}", "MIN MAX"),
    command("BOOS:SLEW {}", "25 100"),
    command("PROT:SHOR {}", "OFF MIN MAX"),
    command("REG {},{}", range(11), range(256)),
    command("REG 1,{}", range(16)),
    command("REG 1,{}", "16 32 64 128"),
    command("REG 8,{}", "31 27 63 95 255 251"),
    command("FAULT:ACT {}", "LOG OFF RETR"),
    command("FAULT:PER {}", "0.001 0.002 0.02"),
    command("OUTP:TIM {}", "0 0.2"),
    command("*{} 1", "SAV RCL"),
    command(
        "{}", "*RST *TST? ABOR FAULT:CLE REG:DUMP? BOAR:PROB? BOAR:BUS? BOAR:SAVE MEAS:VOLT? X"
    ),
)
lines = st.one_of(*map(one_of, COMMANDS), percent.map("BRIG {}".format))


class AfternoonAtTheBench(RuleBasedStateMachine):
    chip = None

    @initialize(fpwm=one_of(FPWMS), parallel=one_of([False, False, True]))
    def wire_up(self, fpwm, parallel):
        has_fpwm = self.chip not in ("ISL97672B", "ISL97693")
        can_tie = self.chip in ("ISL97692", "ISL97694A")
        options = {"fpwm": fpwm} if has_fpwm and (fpwm or can_tie) else {}
        self.lab = lab = Lab(self.chip, parallel=parallel, **options)
        self.bench, self.board = lab.bench, lab.board
        self.bench.parallel = parallel
        self.bench.on()
        self.healthy = True
        self.heading_for = 0  # the brightest that a running fade or list may ask for

    def setting(self):
        """The light that the settings ask for, in percent, without disturbing the bench."""
        plan = self.lab.instrument.driver.present()
        factor = plan.signal.percent(plan.factor) / 100 if plan.mode == "DPST" else 1
        return plan.dimmer.percent(plan.code) * factor * plan.peak / 255

    def watch(self, act):
        """Do something, during which the light stays within the old and the new setting."""
        driver = self.lab.instrument.driver
        old = self.setting()
        self.board.brightest = 0
        ceiling = max(old, self.board.brightness, self.heading_for)
        act()
        assert self.board.brightest <= max(ceiling, self.setting()) * 1.002 + 0.01
        if not driver.player:
            self.heading_for = 0

    @rule(line=lines)
    def send(self, line):
        lab, still = self.lab, self.healthy and not self.lab.instrument.driver.player
        before = lab.state()
        self.watch(lambda: lab.send(line))
        errors = lab.errors()
        assert not any(error.startswith("-300") for error in errors)
        if errors and still:
            assert lab.state() == before

    @rule(line=lines, other=lines)
    def send_two(self, line, other):
        self.send(line)
        self.send(other)

    @rule(target_percent=percent, ms=one_of(FADES_MS))
    def fade(self, target_percent, ms):
        plan = self.lab.instrument.driver.present()
        start = plan.dimmer.percent(plan.code)  # at full current, which may be set meanwhile
        self.heading_for = max(self.heading_for, start, self.linear(target_percent))
        self.watch(lambda: self.lab.send(f"FADE {target_percent},{ms}MS"))
        self.lab.errors()

    @rule(steps=st.lists(percent, min_size=2, max_size=2), masks=one_of(MASKS))
    def play(self, steps, masks):
        self.lab.send(f"LIST:BRIG 1;BRIG {steps[0]},{steps[1]};CHAN {masks};DWEL 3MS;COUN 5")
        self.heading_for = max(self.heading_for, *map(self.linear, self.bench.list_brightness))
        self.watch(lambda: self.lab.send("INIT"))
        self.lab.errors()

    def linear(self, brightness):
        """With half a step of 8 bits to spare. CIE lightness is never below its luminance."""
        return brightness + 0.2

    @rule(ms=one_of(WAITS_MS))
    def wait(self, ms):
        self.watch(lambda: self.lab.run(ms))

    @rule(kind=one_of(FAULTS))
    def inject(self, kind):
        self.healthy = False
        self.watch(lambda: self.board.inject(kind, 2 if kind in ("OPEN", "SHORT") else None))

    @rule()
    def repair(self):
        self.board.repair()
        self.lab.send("OUTP:POW OFF")
        self.board.undervoltage()  # some chips need VIN cycled
        self.lab.run(45)
        self.healthy = True
        self.send("OUTP ON")

    @invariant()
    def no_rule_is_broken(self):
        assert self.board.broken_rules == []

    @invariant()
    def queries_agree_with_the_light(self):
        bench, board = self.bench, self.board
        if self.healthy:
            assert bench.faults in ([], ["UNKNOWN"])
            average, enabled = bench.average_current, bench.channels
            expected = {channel: average * (channel in enabled) for channel in board.channels}
            assert board.currents == approx(expected, abs=3e-6)


@pytest.fixture(params=CHIPS)
def afternoon(request):
    return type(request.param, (AfternoonAtTheBench,), {"chip": request.param})


def test_any_sequence(afternoon):
    run_state_machine_as_test(afternoon, settings=settings(stateful_step_count=60))


def random_step(pick):
    others = [
        ("fade", pick(PERCENTS), pick(FADES_MS)),
        ("play", [pick(PERCENTS), pick(PERCENTS)], pick(MASKS)),
        ("inject", pick(FAULTS)),
        ("repair",),
        ("send", "OUTP ON"),
        *[("wait", pick(WAITS_MS))] * 3,
    ]
    return pick([*others, *[("send", pick(pick(COMMANDS)))] * len(COMMANDS)])


@has_long_form
def test_an_even_mix(afternoon):
    """Hypothesis dwells on a few commands at a time. An even draw meets more pairs of them."""
    pick = random.Random(None if SOAK else 1).choice
    for _ in range(3000 if SOAK else 400 if LONG else 30):
        machine = afternoon()
        steps = [("wire_up", pick(FPWMS), pick([False, False, True]))]
        steps += [random_step(pick) for _ in range(80)]
        for count, (name, *arguments) in enumerate(steps, 1):
            try:
                getattr(machine, name)(*arguments)
                machine.no_rule_is_broken()
                machine.queries_agree_with_the_light()
            except AssertionError as failure:
                failure.add_note(f"after {steps[:count]}")
                raise
