"""Board settings and presets in flash."""

import errno
import json
from pathlib import Path

import pytest
from pytest import approx

from islbench_host.sim.cpython.hardware import Files
from islbench_host.sim.pico import HARNESS

BOARD, PRESET = "islbench.board.json", "islbench.preset1.json"
FORMATS = Path(__file__).with_name("stored")
REWIRED = [{**HARNESS[0], "EN": 11}, HARNESS[1]]


def test_the_board_survives_a_boot_and_the_light_does_not(make_lab):
    lab = make_lab("ISL97671", harness=REWIRED)
    lab.ask("BOAR:PIN EN,11;RSET 30000;SENS VOLT,20;:OUTP ON;BOAR:SAVE;RSET 40000")
    again = make_lab("ISL97671", named=False, files=lab.files, harness=REWIRED)
    again.run(100)
    assert again.ask("BOAR:CHIP?;RSET?;SENS? VOLT;:OUTP?") == "ISL97671;30000;20;0"
    assert again.board.brightest == 0 and not again.board.enabled
    again.bench.on()
    assert again.board.lit_channels


def test_files_of_format_1_open_whole(make_lab):
    files = Files({path.name: path.read_bytes() for path in (FORMATS / "1").iterdir()})
    lab = make_lab("ISL97673", "ISL97694A", named=False, files=files)
    assert lab.ask("BOAR:CHIP?;RSET?;FPWM?;STR?;PAR?") == "ISL97673;41050;400;(@0,1,2,3);0"
    assert lab.ask("BOAR:PIN? EN;PIN? SYNC;SENS? CURR") == "11;12;0.1"
    assert lab.ask("*RCL 1;MODE?;CHAN?;CURR?;BRIG:SCAL?") == "DPST;(@0,2);0.008;CIE"
    assert lab.ask("PWM:FREQ?;DCYC?;:PHAS:MODE?;STEP?") == "5000;60;STEP;12"
    assert lab.ask("BOOS:FREQ?;SLEW?;:PROT:SHOR?") == "1200000;50;OFF"
    assert lab.ask("FAULT:ACT?;PER?;:OUTP:TIM?;:BRIG:SCAL LIN;:BRIG?") == "RETR;0.005;60;80"
    assert lab.ask("INST:NSEL 2;:BOAR:CHIP?;FPWM?;PAR?;:CONT?;MODE?") == "ISL97694A;DIR;1;PINS;DIR"


def test_a_preset_never_switches_on_and_never_flashes(lab):
    lab.ask("BRIG 100;CURR 4MA;OUTP ON;*SAV 1;BRIG 20;CURR MAX;*SAV 2;OUTP OFF;*RCL 1")
    assert lab.board.lit_channels == []
    lab.bench.on()
    lab.board.brightest = 0
    lab.ask("*RCL 2;*RCL 1")
    assert lab.board.brightness == approx(20) and lab.board.brightest < 20.01


def test_limits_off_is_never_stored(lab):
    lab.ask("SYST:LIM OFF;:PWM:FREQ 50KHZ;*SAV 1;:BOAR:SAVE;*RST")
    assert lab.code("*RCL 1") == -222
    assert b"limits" not in b"".join(lab.files.values())


def test_a_preset_for_another_chip_changes_neither_driver(make_lab):
    lab = make_lab("ISL97671", "ISL97673")
    lab.ask("INST:NSEL 2;:CHAN (@1);*SAV 1;:BOAR:CHIP ISL97693;:INST:NSEL 1;:BRIG 60")
    assert "ISL97673 as driver 2" in lab.refusal("*RCL 1")
    lab.ask("INST:NSEL 2;:BOAR:CHIP ISL97673;STR (@0);:INST:NSEL 1")
    assert "no string fitted" in lab.refusal("*RCL 1")


def damaged_copies(good):
    content = json.loads(good)
    yield from (b"", b"\xff\xfe", b"[]", b"null", b'{"version": "x"}', good[:-20], b"[" * 3000)
    for key in content:
        yield json.dumps({**content, key: None}).encode()
    for key in content["drivers"][0]:
        first = {**content["drivers"][0], key: {}}
        yield json.dumps({**content, "drivers": [first, content["drivers"][1]]}).encode()


def test_a_damaged_board_file_is_kept_reported_once_and_never_stops_the_boot(make_lab, lab):
    lab.bench.save_board()
    clashing = lab.files[BOARD].replace(b'"EN": 3', b'"EN": 2')
    negative = lab.files[BOARD].replace(b"20520", b"-5")
    for data in (clashing, negative, *damaged_copies(lab.files[BOARD])):
        again = make_lab("ISL97671", named=False, files=Files({BOARD: data}))
        assert "damaged" in again.bench.warnings[0]
        (error,) = again.errors()
        assert error.startswith("-315,") and again.bench.chip == "NONE"
        assert again.files == {BOARD: data}
        again.ask("BOAR:SAVE;SAVE")
        assert sorted(again.files) == [BOARD, BOARD + ".kept1"]
        assert again.files[BOARD + ".kept1"] == data


def test_a_damaged_preset_is_refused_and_kept(lab):
    lab.bench.save(1)
    copies = list(damaged_copies(lab.files[PRESET]))
    for data in copies:
        lab.files[PRESET] = data
        assert lab.code("*RCL 1") == -314
        lab.bench.save(1)
    assert [lab.files[f"{PRESET}.kept{n}"] for n in range(1, len(copies) + 1)] == copies


def test_a_newer_file_is_left_for_the_newer_release(make_lab):
    lab = make_lab("ISL97671", files=Files({BOARD: b'{"version": 2}'}))
    assert "needs a newer islbench" in lab.errors()[0]
    assert lab.files == {BOARD: b'{"version": 2}'}


class PowerCut(BaseException):
    pass


class FailingFiles(Files):
    """Fails at the given step. A write is a step for each 50 bytes."""

    steps_left = -1
    failure = PowerCut()

    def step(self):
        self.steps_left -= 1
        if self.steps_left == 0:
            raise self.failure

    def write(self, name, data):
        for length in [*range(0, len(data), 50), len(data)]:
            self[name] = data[:length]
            self.step()

    def rename(self, old, new):
        super().rename(old, new)
        self.step()


def test_power_can_fail_at_any_point_of_a_save(make_lab):
    outcomes = set()
    for step in range(1, 40):
        lab = make_lab("ISL97671", files=FailingFiles())
        lab.ask("BOAR:SAVE;*SAV 1;RSET 30000;:BRIG 60")
        lab.files.steps_left = step
        try:
            lab.send("BOAR:SAVE;*SAV 1")
        except PowerCut:
            lab = make_lab("ISL97671", named=False, files=Files(lab.files))
            outcomes.add(lab.ask("*RCL 1;BOAR:RSET?;:BRIG?"))
    assert outcomes == {"20520;10.1961", "30000;10.1961", "30000;60"}


@pytest.mark.parametrize(("number", "code"), [(errno.ENOSPC, -254), (errno.EIO, -250)])
def test_a_full_flash_says_so_and_keeps_the_old_file(make_lab, number, code):
    lab = make_lab("ISL97671", files=FailingFiles())
    lab.ask("BOAR:SAVE;RSET 30000")
    before = dict(lab.files)
    lab.files.steps_left, lab.files.failure = 3, OSError(number)
    assert lab.code("BOAR:SAVE") == code
    assert lab.files == before


def test_the_bus_settings_are_stored_and_a_file_without_them_has_the_defaults(make_lab, lab):
    lab.ask("BOAR:CLOC 50KHZ;CHEC:IDEN OFF;WRIT OFF;:BOAR:SAVE;*RST")
    query = "BOAR:CLOC?;CHEC:IDEN?;WRIT?"
    assert make_lab("ISL97671", named=False, files=lab.files).ask(query) == "50000;0;0"
    files = Files({BOARD: (FORMATS / "1" / BOARD).read_bytes()})
    assert make_lab("ISL97673", named=False, files=files).ask(query) == "400000;1;1"


def test_a_preset_of_format_1_below_what_anal_allows_opens_at_the_least(make_lab):
    lab = make_lab("ISL97635A")
    lab.ask("MODE ANAL;BRIG 50;*SAV 1")
    lab.files[PRESET] = lab.files[PRESET].replace(b'"brightness": 50', b'"brightness": 0.5')
    assert float(lab.ask("*RCL 1;BRIG?")) == approx(1, abs=0.1)


@pytest.mark.parametrize("presses", [1, 9])
def test_ctrl_c_during_a_save_leaves_no_draft(lab, presses):
    rename, left = lab.files.rename, [presses]

    def interrupted(old, new):
        left[0] -= 1
        if left[0] >= 0:
            raise KeyboardInterrupt
        rename(old, new)

    lab.files.rename = interrupted
    with pytest.raises(KeyboardInterrupt):
        lab.bench.save(1)
    assert list(lab.files) == ([PRESET] if presses == 1 else [])
