"""The stack is 8 kB, and a callback and an interrupt can land on top of any command."""

import itertools

import pytest

from host_tests.conftest import SOAK, long_only
from host_tests.emulation import RawRepl, needs_image
from host_tests.firmware.lab import WAYS, tied_to_vin
from host_tests.pico.started import started
from host_tests.runtimes.wire import ask, tell
from islbench_host.benchmark.spelling import header_forms
from islbench_host.sim.board import CHIPS

pytestmark = needs_image

ENTRY = 400  # at least this much of an interrupt is on the stack when it looks at the depth
IDLE_CALLBACK = 1000  # what a callback takes when it puts its work off
WORKS_BELOW = 3000  # the program's depth at which it does so: 3,600, less its own first frames
#: In an order in which each is accepted, lit where that makes more work. What is missing from
#: here is sent bare.
ARGUMENTS = {
    "OUTP": ["ON", "OFF", "ON"],
    "CONT": ["PINS", "I2C"],
    "MODE": ["PWM", "DIR", "DPST", "DC", "ANAL", "FINE", "REG"],  # REG is deepest, so it stays
    "BRIG": ["0", "MAX", "2.05E+01PCT", "101"],
    "*SAV": ["1"],
    "*RCL": ["1", "9"],
    "BRIG:SCAL": ["CIE", "LIN"],
    "PWM:FREQ": ["MIN", "1KHZ"],
    "PWM:DCYC": ["50"],
    "PWM:WIDT": ["20US"],
    "CURR": ["10MA", "MAX"],
    "CHAN": ["(@1,2:3)", "(@0:5)"],
    "PHAS:MODE": ["EQU", "NONE"],
    "PHAS:STEP": ["3"],
    "RES": ["MAX"],
    "BOOS:FREQ": ["MIN"],
    "BOOS:SLEW": ["MIN"],
    "PROT:SHOR": ["MAX"],
    "FAUL:ACT": ["RETR", "OFF"],
    "FAUL:PER": ["5MS"],
    "OUTP:TIM": ["100"],
    "LIST:BRIG": ["20,0"],
    "LIST:BRIG:APP": ["40"],
    "LIST:CHAN": ["3,12"],
    "LIST:CHAN:APP": ["48"],
    "LIST:DWEL": ["5MS,5MS"],
    "LIST:DWEL:APP": ["5MS"],
    "LIST:COUN": ["2"],
    "INIT": [""],
    "*WAI": [""],
    "FADE": ["50,0.02"],
    "REG": ["0,51", "1,3", "1,5"],
    "REG?": ["2"],
    "*ESE": ["1"],
    "*SRE": ["1"],
    "STAT:QUES:ENAB": ["1"],
    "STAT:OPER:ENAB": ["1"],
    "SYST:LIM": ["OFF", "ON"],
    "SYST:CONF": ["CONTROL,PINS", "CONTROL,I2C,MODE,REG,BRIGHTNESS,30"],
    "INST:NSEL": ["1"],
    "BOAR:SENS": ["VOLT,16", "CURR,0.1", "LIGH,1"],
    "SENS:SWE:POIN": ["100"],
    "SENS:SWE:TINT": ["100US"],
    "SENS:SWE:OFFS:POIN": ["-10"],
    "OUTP:SYNC": ["TRIG"],
    "TRIG:ACQ:SOUR": ["IMM"],
    "TRIG:ACQ:LEV": ["0"],
    "INIT:ACQ": [""],
    "FETC:ARR:VOLT?": [""],
    "FORM": ["ASC"],
    "BOAR:SENS?": ["VOLT"],
    "BOAR:PIN?": ["PWM"],
    "BOAR:RSET": ["24.9K"],
    "BOAR:FPWM": ["300"],
    "BOAR:STR": ["(@0:5)"],
    "BOAR:PAR": ["OFF"],
    "BOAR:CHEC:IDEN": ["OFF", "ON"],
    "BOAR:CHEC:WRIT": ["OFF", "ON"],
    "BOAR:CLOC": ["50KHZ", "MAX"],
}
#: These shut the driver down, so they come last. The bus is then looked at from cold.
ENDINGS = [
    "OUTP:POW:CUT",
    "BURN:STAR 1",
    "BURN:STOP",
    "OUTP:POW OFF",
    "BOAR:PROB?",
    "BOAR:BUS?",
    "*TST?",
    "OUTP:POW ON",
    "BOAR:PIN PWM,12",
    "BOAR:CHIP NONE",
    "BOAR:PROB?",
    "*RST",
]
IMPORTING = ("*SAV", "*RCL 1", "*TST", "FADE", "INIT", "MEAS:VOLT", "SYST:HELP", "SYST:WARN")
IMPORTING += ("BOAR:PROB", "BOAR:SAVE", "BOAR:CHIP", "SENS:SWE:POIN ", "REG 0", "LIST:BRIG 20")
#: What reaches the code of a chip's own file. The recall restarts the chip.
FOR_EACH_CHIP = [
    *("OUTP ON", "MODE DC", "MODE ANAL", "MODE FINE", "RES MAX", "BOOS:SLEW MIN"),
    "FADE 50,0.02;*WAI",
    *("*SAV 1", "CONT PINS", "BRIG 1", "*RCL 1"),
]


def every_command(pico):
    headers = [header_forms(h)[0] for h in ask(pico, "SYST:HELP:HEAD?").strip('"').split('","')]
    assert set(ARGUMENTS) <= set(headers)
    last = {line.split()[0] for line in ENDINGS if "?" not in line}
    bare = [header for header in headers if header not in ARGUMENTS and header not in last]
    given = [f"{header} {text}" for header, texts in ARGUMENTS.items() for text in texts]
    return [*given, "BRIG? MIN", "NONSENSE", "BRIG .", *bare, *ENDINGS]


def troubles(board):
    """What befalls the other driver, one thing for each command. It stays lit through them all."""
    for channel in itertools.cycle(range(4)):
        yield lambda channel=channel: board.open_string(channel)
        for kind in ("NAK", "SDA_STUCK", "DATA_NAK", "TIMEOUT"):
            yield lambda kind=kind: board.fail_bus(kind, count=1)
            yield from [lambda: None] * 9


class Marks:
    """The deepest command, callback and interrupt so far, each with when it was reached."""

    def __init__(self, pico):
        self.worst = dict.fromkeys(("program", "callback", "interrupt"), (0, ""))
        self.watch(pico)

    def watch(self, pico):
        self.stack = pico.stack
        self.stack.paint()

    def note(self, cause):
        for part, worst in self.worst.items():
            self.worst[part] = max(worst, (getattr(self.stack, part), cause))
        self.stack.paint()

    def check(self):
        print(self.worst)
        assert all(depth for depth, _ in self.worst.values())
        program, callback, interrupt = (depth for depth, _ in self.worst.values())
        assert program + IDLE_CALLBACK + ENTRY < 6600, self.worst  # where polls would wait
        assert WORKS_BELOW + callback + ENTRY < 7200, self.worst  # and for over a millisecond
        assert 5000 - ENTRY + interrupt < 8192 - 512, self.worst  # a step at its deepest


def busy_pico(chip, other="ISL97671"):
    """Driver 2 plays a list. Its steps to and from darkness need a callback."""
    pico = started(chip, other)
    tell(pico, "INST:NSEL 2;:MODE DIR;OUTP ON;:LIST:BRIG 20,0,40,60,30;DWEL 25MS;COUN INF;:INIT")
    tell(pico, "FAUL:PER 5MS;:INST:NSEL 1")
    return pico


def send(pico, marks, lines):
    for line, trouble in zip(lines, troubles(pico.boards[1]), strict=False):
        if line == "*RST":
            assert ask(pico, "INST:NSEL 2;:OUTP?;RUNN?;:INST:NSEL 1") == "1;1"
        trouble()
        pico.write(f"{line}\nSYST:VERS?;ERR?;:SYST:VERS?\n".encode())
        reply = pico.read_until(b'";1999.0\n', 3000).decode()
        assert "-300," not in reply and "-109," not in reply, (line, reply)
        marks.note(line)
        if line.startswith("*RCL"):  # which ends the other driver's list
            pico.write(b"INST:NSEL 2;:INIT;:INST:NSEL 1\n")


@long_only
def test_every_command_fits_under_a_callback_and_an_interrupt():
    pico = busy_pico("ISL97671")
    marks = Marks(pico)
    lines = every_command(pico)
    send(pico, marks, lines)

    for chip in CHIPS:
        pico = busy_pico(chip)
        marks.watch(pico)
        send(pico, marks, lines if SOAK else FOR_EACH_CHIP)

    # The callbacks that restart a chip, and the interrupts that trip one.
    pico = busy_pico("ISL97672B", "ISL97673")
    marks.watch(pico)
    tell(pico, "FAUL:ACT OFF;:OUTP ON;:INST:NSEL 2;:FAUL:ACT RETR")
    for board in pico.boards:
        board.set_temperature(160)
    pico.run(20)
    pico.boards[1].repair()
    pico.run(320)
    assert ask(pico, "OUTP?;BRIG 20;FAUL:ACT OFF") == "1"  # the list may have ended at 0%
    pico.boards[1].open_string(1)
    pico.run(60)
    assert ask(pico, "OUTP?;:INST:NSEL 1;:OUTP?") == "0;0"
    marks.note("a retry and two trips")

    repl = RawRepl(pico)
    for code in ("bench.driver = 2; bench.on()", "bench.status()", "bench.help()", "bench.save(2)"):
        repl.exec(code)
        marks.note(code)
    marks.check()


@long_only
def test_each_way_of_dimming_in_the_background():
    """Its steps, its switching to and from darkness, its retry and its trip."""
    marks = Marks(pico := busy_pico("ISL97671"))
    send(pico, marks, ["*SAV 1", "*RCL 1", "BOAR:PIN PWM,12"])  # the deepest commands
    for chip, control, mode in WAYS:
        tied = tied_to_vin(chip, mode)
        pico = started(chip, **({"fpwm": None} if tied else {}))
        board = pico.boards[0]
        tell(pico, "BOAR:FPWM DIR;:" * tied + f"CONT {control};MODE {mode};OUTP ON;FAUL:ACT RETR")
        tell(pico, f"LIST:BRIG 20,{0 if control == 'I2C' else 30},40;DWEL 25MS;COUN INF;:INIT")
        marks.watch(pico)
        pico.run(100)
        board.set_temperature(160)
        pico.run(20)
        board.repair()
        pico.run(380)
        marks.note(f"{chip} {control} {mode}")
        pico.write(b"FAUL:ACT OFF\n")
        pico.run(10)
        board.set_temperature(160)
        pico.run(20)
        marks.note(f"{chip} {control} {mode}, tripped")
    marks.check()


@long_only
def test_each_command_as_the_first_so_that_it_does_the_importing():
    marks = Marks(pico := busy_pico("ISL97671"))
    lines = every_command(pico)
    for line in lines if SOAK else [line for line in lines if line.startswith(IMPORTING)]:
        pico = busy_pico("ISL97671")
        tell(pico, "OUTP ON")
        marks.watch(pico)
        send(pico, marks, [line])
    marks.check()


@pytest.mark.parametrize("action", ["OFF", "LOG"])
def test_one_driver_starts_while_the_other_is_polled(action):
    pico = started("ISL97671", "ISL97671")
    for line in (f"FAUL:ACT {action}", "OUTP ON", "INST:NSEL 2", "OUTP ON"):
        tell(pico, line)
    pico.run(10)
    assert [len(board.lit_channels) for board in pico.boards] == [6, 6]
    assert ask(pico, "OUTP?;FAUL?;:INST:NSEL 1;:OUTP?;FAUL?") == "1;NONE;1;NONE"
