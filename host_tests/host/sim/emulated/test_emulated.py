"""The emulated RP2040 does what the firmware relies on silicon to do."""

import itertools

import pytest

from host_tests.emulation import RawRepl, needs_image, on_each_micropython
from host_tests.host.sim.emulated.bare_pico import boot
from islbench_host.sim.emulated import EmulatedPico
from islbench_host.sim.emulated.rp2040.flash import UNIQUE_ID
from islbench_host.sim.signals import Drive, Pulses

pytestmark = needs_image

SLICE_1 = 0x40050014  # GP2
DIV, CC, TOP = SLICE_1 + 4, SLICE_1 + 12, SLICE_1 + 16
SCRATCH0 = 0x4005800C


def signals_seen(board, role):
    seen = [board.signals[role]]
    board.on_change(lambda: board.signals[role] == seen[-1] or seen.append(board.signals[role]))
    return seen


def test_runs_are_repeatable_however_they_are_cut_up():
    def edges(step_ms):
        repl = boot()
        watched = repl.pico.watch(9)
        repl.exec("p = Pin(9, Pin.OUT)\nt = Timer(period=2, callback=lambda t: p.toggle())")
        for _ in range(round(21 / step_ms)):
            repl.pico.run(step_ms)
        return watched

    whole = edges(21)
    assert whole == edges(0.07)
    assert len(whole) == 10
    assert whole[9][0] - whole[1][0] == pytest.approx(16e6, abs=2000)


def test_time_is_exact_and_a_sleeping_core_is_not_busy(repl, pico):
    start, busy = pico.now_ns, pico.busy_ns
    pico.boards[0].run(100)
    assert pico.now_ns - start == pytest.approx(100e6, abs=50)
    assert pico.busy_ns - busy < 2e6

    start, busy = pico.now_ns, pico.busy_ns
    repl.exec("for i in range(1, 500): 1000 // i")
    assert 0.95 < (pico.busy_ns - busy) / (pico.now_ns - start) <= 1
    assert 0 <= pico.now_ns - pico.last_output_ns < 50


def test_waiting_ends_at_the_timeout(pico):
    start = pico.now_ns
    with pytest.raises(TimeoutError, match="never"):
        pico.read_until(b"never", 5)
    assert not pico.run_until(lambda: False, 5)
    assert pico.now_ns - start == pytest.approx(10e6, abs=100)


def test_steady_states_reach_the_board(repl, pico):
    assert pico.boards[0].signals["SEL"] is Drive.PULL_DOWN
    for arguments, drive, reads in [
        ("Pin.OUT, value=1", Drive.HIGH, 1),
        ("Pin.OUT, value=0", Drive.LOW, 0),
        ("Pin.IN, Pin.PULL_UP", Drive.PULL_UP, 1),
        ("Pin.IN", Drive.FLOAT, None),
    ]:
        level = repl.eval(f"Pin(6, {arguments}).value()")
        assert pico.boards[0].signals["SEL"] is pico.signal(6) is drive
        assert reads in (level, None)


def test_pulses_are_timed_to_the_clock(repl, pico):
    repl.exec("PWM(2, freq=100, duty_u16=0)")
    edges = pico.watch(2)
    repl.exec(f"mem32[{DIV}] = 333; mem32[{TOP}] = 60059; mem32[{CC}] = 3")
    pico.run(40)
    assert pico.boards[0].signals["PWM"] == Pulses(60060 * 166.5, 499.5)
    (rise, high), (fall, low), (next_rise, _) = edges[:3]
    assert (high, low) == (True, False)
    assert fall - rise == pytest.approx(499.5, abs=1)
    assert next_rise - rise == pytest.approx(60060 * 166.5, abs=1)


def test_a_new_duty_waits_for_the_wrap(repl, pico):
    edges = pico.watch(2)
    repl.exec("p = PWM(2, freq=100, duty_u16=16384)")
    repl.exec("p.duty_u16(32768)")
    assert pico.signal(2).duty == pytest.approx(0.25, abs=0.001)
    assert pico.run_until(lambda: pico.signal(2).duty > 0.4, 11)
    assert pico.now_ns - edges[0][0] == pytest.approx(10e6, rel=0.001)


@pytest.mark.parametrize("step", [1, -1])
def test_board_never_sees_a_half_updated_slice(repl, pico, step):
    repl.exec("PWM(2, freq=30_000, duty_u16=32768); time.sleep_ms(1)")
    seen = signals_seen(pico.boards[0], "PWM")
    writes = [(DIV, 32), (TOP, 999), (CC, 100)][::step]
    repl.exec(f"for at, value in {writes}: mem32[at] = value; time.sleep_us(100)")
    pico.run(1)
    assert seen[1:] == [Pulses(16000, 1600)]


def test_board_sees_an_update_before_what_follows_it(repl, pico):
    repl.exec("PWM(2, freq=30_000, duty_u16=32768); en = Pin(3, Pin.OUT, value=0)")
    pico.write(f"mem32[{CC}] = 0; time.sleep_us(50); en(1)\x04".encode())
    assert pico.run_until(lambda: pico.signal(3) is Drive.HIGH)
    assert pico.boards[0].signals["PWM"] is Drive.LOW


@pytest.mark.parametrize(("wait_ms", "frozen"), [(2, Drive.HIGH), (7, Drive.LOW)])
def test_a_stopped_slice_freezes(repl, pico, wait_ms, frozen):
    repl.exec(f"p = PWM(2, freq=100, duty_u16=32768); time.sleep_ms({wait_ms}); p.deinit()")
    pico.run(20)
    assert pico.boards[0].signals["PWM"] is frozen


def test_full_and_no_duty_are_steady(repl, pico):
    for duty, drive in [(65535, Drive.HIGH), (0, Drive.LOW)]:
        repl.exec(f"PWM(2, freq=1000, duty_u16={duty}); time.sleep_ms(2)")
        assert pico.signal(2) is drive


def test_flag_interrupts():
    repl = boot("ISL97672B")
    repl.exec(
        "Pin(3, Pin.OUT, value=1); Pin(2, Pin.OUT, value=1); time.sleep_ms(20); seen = []\n"
        "Pin(7, Pin.IN, Pin.PULL_UP).irq(lambda pin: seen.append(pin.value()), Pin.IRQ_FALLING)"
    )
    assert repl.eval("seen") == []
    repl.pico.boards[0].inject("OPEN", 2)
    repl.pico.run(50)
    assert repl.eval("seen") == [0]


def test_adc_reads_the_board(repl, pico):
    volts = pico.boards[0].sense("VOLT")
    assert volts > 0.1
    assert repl.eval("ADC(26).read_u16()") * 3.3 / 65535 == pytest.approx(volts, abs=0.002)


def test_free_running_adc_feeds_dma(repl, pico):
    instants = []
    pico.boards[0].sense = lambda role: instants.append(pico.now_ns) or len(instants) * 3.3 / 4096
    repl.exec(
        "import array, rp2\n"
        "ADC(27); CS, FCS, FIFO, DIV = 0x4004C000, 0x4004C008, 0x4004C00C, 0x4004C010\n"
        "samples = array.array('H', bytes(200)); dma = rp2.DMA()\n"
        "mem32[FCS] = 1 << 24 | 9; mem32[DIV] = 479 << 8 | 128\n"
        "ctrl = dma.pack_ctrl(size=1, inc_read=False, treq_sel=36)\n"
        "dma.config(read=FIFO, write=samples, count=100, ctrl=ctrl, trigger=True)\n"
        "mem32[CS] = 1 << 12 | 9\n"
        "while dma.active(): pass\n"
        "mem32[CS] = 1; dma.close()"
    )
    assert repl.eval("list(samples)") == list(range(1, 101))
    steps = [later - earlier for earlier, later in itertools.pairwise(instants)]
    assert steps == pytest.approx([480.5 / 0.048] * len(steps), abs=1)


def test_soft_reset_keeps_levels_and_the_scratch_register(repl, pico):
    repl.exec(f"mem32[{SCRATCH0}] = 12; Pin(3, Pin.OUT, value=1)")
    repl.soft_reset()
    assert repl.eval(f"__import__('machine').mem32[{SCRATCH0}]") == 12
    assert pico.signal(3) is Drive.HIGH


def test_hard_reset_releases_the_pins_and_keeps_the_port(repl, pico):
    repl.exec("Pin(3, Pin.OUT, value=1); PWM(2, freq=1000, duty_u16=1000)")
    pico.write(b"reset()\x04")
    pico.run(5)
    assert pico.boards[0].signals["EN"] is pico.boards[0].signals["PWM"] is Drive.PULL_DOWN
    assert RawRepl(pico).eval("__import__('machine').unique_id()") == UNIQUE_ID


@on_each_micropython
def test_the_watchdog_resets_once_and_keeps_the_scratch_registers(micropython):
    repl = boot(micropython=micropython)
    pico = repl.pico
    assert repl.eval("__import__('sys').implementation.version[1]") == int(micropython[2:])
    repl.exec(f"mem32[{SCRATCH0}] = 12; Pin(3, Pin.OUT, value=1); PWM(2, freq=999, duty_u16=999)")
    repl.exec("WDT(timeout=50)")
    armed_ns = pico.now_ns
    assert pico.run_until(lambda: pico.resets, 60)
    assert pico.resets[0] - armed_ns == pytest.approx(50e6, abs=1e6)
    assert pico.boards[0].signals["EN"] is pico.boards[0].signals["PWM"] is Drive.PULL_DOWN
    repl = RawRepl(pico)
    pico.run(9000)  # longer than any time-out
    repl.exec("from machine import mem32, reset_cause, WDT_RESET")
    assert repl.eval(f"mem32[{SCRATCH0}], mem32[0x40058000] >> 30, mem32[0x400500A0]") == (12, 0, 0)
    assert repl.eval("reset_cause() == WDT_RESET") and len(pico.resets) == 1


def test_an_erase_holds_interrupts_off(repl, pico):
    edges = pico.watch(9)
    pico.erase_ms = 45
    repl.exec("p = Pin(9, Pin.OUT); t = Timer(period=1, callback=lambda t: p.toggle(), hard=True)")
    repl.exec("time.sleep_ms(2)\nwith open('big', 'wb') as f: f.write(bytes(3000))")
    assert 45e6 < max(b[0] - a[0] for a, b in itertools.pairwise(edges)) < 47e6


@on_each_micropython
def test_the_stack_marks_agree_with_micropythons_own_figures(micropython):
    repl = boot(micropython=micropython)
    stack = repl.pico.stack
    repl.exec(
        "from micropython import schedule, stack_use\n"
        "def down(n): return down(n - 1) if n else stack_use()\n"
        "used = [0]\n"
        "def handler(_): used[0] = down(10) - down(0)\n"
        "pin = Pin(9, Pin.OUT, value=0)"
    )
    stack.paint()
    own_figure = repl.eval("down(20)")
    assert own_figure <= stack.program < own_figure + 200
    assert stack.callback == 0 and stack.interrupt < 300

    stack.paint()
    repl.exec("schedule(handler, 0); time.sleep_ms(1)")
    callback, program = stack.callback, stack.program
    assert 0 < callback - repl.eval("used[0]") < 700 and stack.interrupt < 300

    repl.exec("pin.irq(handler, Pin.IRQ_RISING, hard=True)")
    stack.paint()
    repl.exec("pin(1); time.sleep_ms(1)")
    assert stack.interrupt == pytest.approx(callback, abs=200) and stack.callback == 0
    assert stack.program == pytest.approx(program, abs=200) and stack.deepest > stack.interrupt


@on_each_micropython
def test_a_suspended_bus_carries_nothing_until_it_resumes(micropython):
    pico = boot(micropython=micropython).pico
    pico.write(b"time.sleep_ms(5); print('x' * 600)\x04")
    pico.read_until(b"OK")
    pico.suspended = True
    pico.write(b"print('next')\x04")
    busy = pico.busy_ns
    pico.run(25)
    assert pico.read() == b"" and pico.busy_ns - busy > 18e6  # MicroPython spins
    pico.suspended = False
    assert b"x" * 256 in pico.read_until(b"next")


def test_without_dtr_a_long_reply_overwrites_its_own_start(repl, pico):
    code = "import sys; sys.stdout.write('a' * 300 + 'b' * 300)"
    assert repl.exec(code) == "a" * 300 + "b" * 300
    pico.dtr = False
    pico.run(1)
    pico.write(code.encode() + b"\x04")
    assert pico.read_until(b">").count(b"a") < 300


def test_pio_runs(repl, pico):
    repl.exec(
        "import rp2\n"
        "@rp2.asm_pio()\n"
        "def echo(): pull(); mov(isr, osr); push()\n"
        "machine = rp2.StateMachine(0, echo); machine.active(1); machine.put(42)",
        5000,
    )
    assert repl.eval("machine.get()") == 42


def test_a_host_that_stops_reading_stalls_the_writer(repl, pico):
    pico.reading = False
    pico.write(b"print('x' * 2000); Pin(9, Pin.OUT, value=1)\x04")
    pico.run(20)
    assert pico.read() == b""
    assert pico.signal(9) is not Drive.HIGH
    pico.reading = True
    assert pico.read_until(b"\x04>").count(b"x") == 2000
    assert pico.signal(9) is Drive.HIGH


def test_files_survive_a_power_cycle(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "answer.py").write_text("value = 42")
    repl = boot(files=tmp_path)
    repl.exec("import answer\nwith open('note', 'w') as f: f.write(str(answer.value))")
    assert repl.pico.list_files() == ["lib/answer.py", "note"]
    assert repl.pico.read_file("/note") == b"42"
    assert boot(flash=repl.pico.snapshot()).eval("open('note').read()") == "42"


def test_a_replayed_start_is_the_same_as_a_real_one(tmp_path):
    (tmp_path / "main.py").write_text(
        "from machine import Pin, PWM, Timer\n"
        "open('log', 'w').close(); print('hello'); PWM(2, freq=1000, duty_u16=9999)\n"
        "pin = Pin(9, Pin.OUT); timer = Timer(period=3, callback=lambda t: pin.toggle())"
    )

    def afternoon(chip):
        pico = EmulatedPico([chip], files=tmp_path, started=True)
        edges = pico.watch(2), pico.watch(9)
        pico.write(b"6 * 7\r")
        pico.run(20)
        memory = bytes(pico.mcu.sram), pico.snapshot()
        return pico.read(), edges, pico.busy_ns, pico.boards[0].signals, memory

    real = afternoon("ISL97671")
    assert b"hello" in real[0] and b"42" in real[0] and all(real[1])
    assert afternoon("ISL97671") == afternoon("ISL97692") == real


def test_a_start_that_depends_on_the_board_is_not_replayed(tmp_path):
    (tmp_path / "main.py").write_text("from machine import Pin; sda = Pin(4, Pin.IN).value()")
    levels = [boot(files=tmp_path, started=True, pullups=on).eval("sda") for on in (True, False)]
    assert levels == [1, 0]
