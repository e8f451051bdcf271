"""`islbench selftest --pico` passes a sound Pico, names each planted defect, and lights nothing."""

import collections
import json
import re
import shlex
from pathlib import Path
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from host_tests.conftest import SOAK, long_only
from host_tests.emulation import RawRepl, needs_image
from host_tests.pico.started import started
from host_tests.runtimes.wire import ask, tell
from islbench_host import HostError
from islbench_host.cli import app
from islbench_host.cli import selftest as command
from islbench_host.client import transports
from islbench_host.runs.selftest import pico as checks
from islbench_host.runs.selftest.repl import Repl
from islbench_host.sim.board import CHIPS
from islbench_host.sim.emulated import EmulatedPico
from islbench_host.sim.emulated.rp2040 import machine
from islbench_host.sim.server import Server
from islbench_host.sim.signals import Drive

DOCS = Path(__file__).parents[2] / "docs"
WIRES = [(2, 27), (3, 13), (7, 12), (9, 26)]
WATCHDOG_CHECK_WORD = 0x40058028
GPIO_IRQ = 13
soak_only = pytest.mark.skipif(not SOAK, reason="slow, so `make soak` runs it")


def bare(wires=WIRES, **options):
    pico = EmulatedPico((), **{"started": True} | options)
    for ends in wires:
        pico.join(*ends)
    return hurry_hangs(pico)


def hurry_hangs(pico):
    """A slower core spins through the same time in fewer instructions."""
    run, masked_ms, usual = pico.run, 0, None

    def run_and_look(ms):
        nonlocal masked_ms, usual
        run(ms)
        masked_ms = masked_ms + ms if pico.mcu.core.pm and pico.signal(3) is Drive.HIGH else 0
        if masked_ms > 50 and not usual:
            usual, pico.slowdown = pico.slowdown, 40
        elif usual and not masked_ms:
            usual, pico.slowdown = None, usual

    pico.run = run_and_look
    return pico


def at_the_repl(pico, code):
    RawRepl(pico).exec(code, 5000)
    pico.write(b"\x02islbench.serve()\r")
    pico.read_until(b"serve()\r\n")


def cli(pico, *options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(command, "Repl", lambda _, timeout: Repl(pico, timeout))
        words = ["selftest", "--pico", "--yes", *map(str, options)]
        return CliRunner().invoke(app, words, catch_exceptions=False)


def failures(pico, *chosen):
    """Of these checks alone, as emulated time is dear."""
    repl, results = Repl(pico, 5), []
    repl.interrupt()
    checks._load(repl)
    for check in chosen:
        repl.run("bench = islbench.start(); loopback.take(bench)")
        results += check(repl)
    return failed(results)


def failures_of_a_run(pico, *chosen):
    """Leaves out the restart."""
    results = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Repl, "__exit__", lambda *_: None)
        checks.check_pico(Repl(pico, 5), results.append, {}, chosen)
    return failed(results)


def failed(results):
    return {result.name: result.detail for result in results if result.verdict == "FAIL"}


def test_it_asks_before_it_opens_the_port(monkeypatch):
    monkeypatch.setattr(command, "Repl", pytest.fail)
    result = CliRunner().invoke(app, ["selftest", "--pico"], input="y\n")
    assert result.exit_code == 1 and "add --yes" in result.stderr
    assert [(int(a), int(b)) for a, b in re.findall(r"GP(\d+).*GP(\d+)", result.stderr)] == WIRES
    monkeypatch.setattr(command, "_at_a_terminal", lambda: True)
    assert CliRunner().invoke(app, ["selftest", "--pico"], input="\n").exit_code == 1


@pytest.mark.parametrize(
    "line", ["--port sim:ISL97671 selftest --pico --yes", "sim --jumpers --chip ISL97671"]
)
def test_the_simulator_points_to_the_emulator(line):
    result = CliRunner().invoke(app, line.split())
    assert result.exit_code == 1 and "--rp2040" in result.stderr


@needs_image
@long_only
@pytest.mark.parametrize("chip", CHIPS if SOAK else ["ISL97671"])
def test_with_a_board_in_place_of_the_jumpers_en_never_rises(chip):
    pico = started(chip)
    (board,), edges = pico.boards, [pico.watch(2), pico.watch(3)]
    result = cli(pico)
    assert result.exit_code == 3 and result.stdout.count("no jumper from") == 4
    assert "something holds pin 6 (GP4) high" in result.stdout
    assert edges == [[], []] and board.brightest == 0 and board.broken_rules == []
    assert ask(pico, "BOAR:CHIP?;:SYST:WARN?;ERR?") == f'{chip};"";0,"No error"'


@needs_image
@long_only
class TestOnTheEmulatedPico:
    def test_a_sound_pico_passes_at_half_speed_and_keeps_its_files(self, tmp_path, monkeypatch):
        pico = bare()
        tell(pico, "BOAR:CHIP ISL97673;RSET 30000;SAVE;*SAV 1")
        files = {name: pico.read_file(name) for name in pico.list_files()}
        pico.slowdown, pico.erase_ms, lost, read = 2, 45, [], transports.Virtual.read

        def read_until_reset(port):
            """A real port dies with the reset, and has to be opened again."""
            if pico.resets and not lost:
                lost.append(port)
            if port in lost:
                raise transports.PortLost("lost")
            return read(port)

        monkeypatch.setattr(transports.Virtual, "read", read_until_reset)
        began_ns = pico.now_ns
        result = cli(pico, "--json", "--junit", tmp_path / "pico.xml")
        found = json.loads(result.stdout)
        assert (result.exit_code, found["failed"], found["skipped"]) == (0, 0, 0), result.stdout
        assert pico.now_ns - began_ns < 30e9 and len(pico.resets) == 1
        figures = {check["name"]: check.get("value") for check in found["checks"]}
        assert figures["flash pause"] == pytest.approx(46, abs=3)
        assert 1.5 < figures["gap between polls"] < 2.5 and figures["hang to EN low"] > 1.9
        assert "v1.28.0" in found["versions"]["micropython"]
        suite = ElementTree.parse(tmp_path / "pico.xml").find("testsuite")
        assert suite.get("name").endswith("Pico (emulated)") and len(suite) == found["passed"]
        assert {name: pico.read_file(name) for name in pico.list_files()} == files
        assert ask(pico, "BOAR:CHIP?;RSET?;:SYST:WARN?") == 'ISL97673;30000;""'
        assert {pico.signal(far) for _, far in WIRES} == {Drive.PULL_DOWN}

    def test_wrong_jumpers_are_named_and_nothing_is_driven(self):
        pico = bare([(2, 13), (3, 27), (9, 26)])
        edges = pico.watch(7)
        assert failures_of_a_run(pico)["jumpers"].split("; ") == [
            "pin 32 (GP27) is joined to pin 5 (GP3), and should be to pin 4 (GP2) alone",
            "pin 17 (GP13) is joined to pin 4 (GP2), and should be to pin 5 (GP3) alone",
            "no jumper from FLAG on pin 10 (GP7) to pin 16 (GP12)",
        ]
        assert edges == []

    @soak_only
    def test_a_moved_pin_is_followed_unless_the_test_needs_it(self):
        pico = bare([WIRES[0], (11, 13), *WIRES[2:]])
        tell(pico, "BOAR:PIN EN,11;:INST:NSEL 2;:BOAR:PIN EN,13")
        edges = pico.watch(13)
        with pytest.raises(HostError, match="EN has been moved"):
            failures_of_a_run(pico)
        assert edges == []
        tell(pico, "BOAR:PIN EN,17")
        assert failures_of_a_run(pico, checks.free_heap) == {} and pico.signal(11) is Drive.HIGH

    def test_an_armed_burn_in_is_left_alone(self):
        pico = bare()
        at_the_repl(pico, "open('islbench.burnin2.armed', 'w').close()")
        with pytest.raises(HostError, match="a burn-in is armed"):
            failures_of_a_run(pico)

    @soak_only
    def test_ctrl_c_brings_the_stored_board_back(self):
        def interrupted(repl):
            repl.run("loopback.light(bench)")
            raise KeyboardInterrupt

        pico = bare()
        with pytest.raises(KeyboardInterrupt):
            checks.check_pico(Repl(pico, 5), lambda _: None, {}, [interrupted])
        assert pico.signal(2) is pico.signal(3) is Drive.LOW
        assert ask(pico, "BOAR:CHIP?;:SYST:LIM?") == "NONE;1"

    @soak_only
    def test_a_pico_that_the_pc_has_left_restarts_by_itself(self):
        pico = bare()
        assert failures(pico, checks.flash_pause) == {}
        pico.run(9800)
        assert not pico.resets and pico.run_until(lambda: pico.resets, 200)

    def test_a_full_heap_and_a_slow_port(self, monkeypatch):
        pico = bare()
        fill = "import gc; gc.collect(); n = gc.mem_free() // 1000 - 25"
        at_the_repl(pico, f"{fill}; ballast = [bytearray(970) for _ in range(n)]")
        monkeypatch.setattr(transports, "_VIRTUAL_READ_MS", 30)
        assert list(failures_of_a_run(pico, checks.free_heap)) == ["round trip", "free heap"]

    def test_another_system_clock_and_a_resonator(self, monkeypatch):
        pico = bare()
        at_the_repl(pico, "import machine; machine.freq(133_000_000)")
        monkeypatch.setattr(transports.Virtual, "now", lambda _: pico.now_ns / 1.005e9)
        found = failures(pico, checks.clock)
        assert list(found) == ["system clock", "crystal"]
        assert float(found["crystal"].split()[0]) == pytest.approx(0.5, abs=0.05)

    def test_a_pwm_that_is_one_count_short_and_a_twentieth_of_a_percent_slow(self):
        pico = bare()
        slice_ = pico.mcu.pwm.slice_of(2)
        threshold = slice_._threshold
        slice_._threshold = lambda output: max(0, threshold(output) - 1)
        slice_.set_clock(124_937_500)
        found = failures(pico, checks.pulses, checks.steady_levels).keys()
        assert found >= {"first pulse", "350 ns at 200 Hz", "500 ns at 100 Hz", "steady 100%"}
        assert found >= {"200 Hz", "100 Hz", "1 kHz", "30 kHz"}

    def test_a_pwm_output_that_is_stuck_high(self):
        pico = bare()
        pico.mcu.pwm.slice_of(2).level = lambda output: True
        assert "steady 0%" in failures(pico, checks.steady_levels)

    def test_a_core_that_is_five_times_slower(self):
        pico = bare()
        pico.slowdown = 5
        assert list(failures(pico, checks.steps)) == ["1 ms steps", "CPU share"]

    def test_a_dead_pin_interrupt(self):
        pico = bare()
        signal = pico.mcu.set_interrupt
        pico.mcu.set_interrupt = lambda irq, value: signal(irq, value and irq != GPIO_IRQ)
        assert list(failures(pico, checks.protection)) == ["/FLAG to EN low"]

    def test_alarms_that_come_late(self, monkeypatch):
        pico, write = bare(), machine._Timer.write_uint32

        def write_late(timer, offset, value):
            write(timer, offset, value + 4000 * (offset in machine.ALARM_REGS))

        monkeypatch.setattr(machine._Timer, "write_uint32", write_late)
        assert list(failures(pico, checks.protection)) == ["gap between polls"]

    def test_a_round_robin_that_starts_on_the_other_input(self):
        pico = bare()
        volts = pico.mcu.adc._volts
        pico.mcu.adc._volts = lambda channel: volts(channel ^ 1)
        assert "two inputs" in failures(pico, checks.record)

    def test_samples_that_are_half_a_millisecond_old(self):
        pico = bare()
        volts, line = pico.mcu.adc._volts, collections.deque([0] * 50)
        pico.mcu.adc._volts = lambda channel: line.append(volts(channel)) or line.popleft()
        assert "trigger" in failures(pico, checks.record)

    def test_a_worn_flash(self):
        pico = bare()
        pico.erase_ms = 500
        assert list(failures(pico, checks.flash_pause)) == ["flash pause"]

    def test_a_dead_watchdog(self):
        pico = bare()
        watchdog = pico.mcu.watchdog
        watchdog.on_watchdog_trigger = lambda: setattr(watchdog, "_reason", 0)
        assert failures(pico, checks.watchdog) == {"hang to EN low": "no reset after 3.0 s"}
        assert pico.signal(3) is Drive.LOW

    @soak_only
    def test_a_port_that_does_not_come_back(self):
        pico = bare()
        reboot = pico.mcu.watchdog.on_watchdog_trigger

        def reboot_unseen():
            reboot()
            pico.read, pico.run = bytes, lambda ms: pico.mcu.clock.tick(1e9)

        pico.mcu.watchdog.on_watchdog_trigger = reboot_unseen
        assert "did not come back" in failures_of_a_run(pico, checks.watchdog)["USB port"]

    def test_a_boot_py_that_does_not_darken(self):
        pico = bare()
        pico.mcu.write_uint32(WATCHDOG_CHECK_WORD, 0)
        assert "EN high to high" in failures(pico, checks.soft_reset)["soft reset"]


@needs_image
@soak_only
def test_first_run_word_for_word(tmp_path, monkeypatch):
    """To change from the jumpers to the board, the Pico is unplugged."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(command, "_at_a_terminal", lambda: True)
    alone, with_board = re.findall(r"```sh\n(.*?)```", (DOCS / "first-run.md").read_text(), re.S)[
        :2
    ]

    def follow(pico, block):
        with Server(pico) as server:
            for line in block.splitlines():
                words = ["--port", server.address, "--timeout", "60", *shlex.split(line)[1:]]
                result = CliRunner().invoke(app, words, input="y\n", catch_exceptions=False)
                assert result.exit_code == 0, result.output
                print(result.output)
        return result.stdout

    pico = bare(blank=True)
    assert "0 failed, 2 not checked. The Pico is emulated." in follow(pico, alone)
    pico = EmulatedPico(["ISL97671"], flash=pico.snapshot(), started=True)
    assert "PASS  all channels" in follow(pico, with_board)
    assert pico.boards[0].broken_rules == []
