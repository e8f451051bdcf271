"""What lights a burn-in, and what ends it."""

import pytest
from pytest import approx

from host_tests.conftest import long_only
from host_tests.firmware.lab import WAYS, tied_to_vin
from host_tests.firmware.oven import Oven
from islbench import BenchError

POWER_BACK = "the Pico's power came back"
ALL = [0, 1, 2, 3, 4, 5]


@pytest.fixture
def oven():
    oven = Oven("ISL97671")
    oven.bench.brightness = 40
    return oven


def dip(oven, ms=100):
    vin = oven.board.vin
    oven.board.set_vin(0)
    oven.run(ms)
    oven.board.set_vin(vin)
    oven.run(1400)


def test_it_ends_dark_after_its_lit_hours_and_stays_so(oven):
    oven.start(2).leap(600, 11)
    assert oven.board.lit_channels == ALL
    oven.leap(600)
    assert oven.is_dark and oven.outcome == "FINISHED"
    oven = oven.after_power_cut()
    assert oven.is_dark and oven.story() == ["started", "lit", "finished"]
    assert oven.bench.burn_in_status()["lit_hours"] == approx(2, abs=0.001)


@pytest.mark.parametrize(("chip", "control", "mode"), WAYS)
def test_a_power_cut_brings_back_the_same_light(chip, control, mode):
    oven = Oven(chip, **({"fpwm": None} if tied_to_vin(chip, mode) else {}))
    oven.ask(f"CONT {control};:MODE {mode};:BRIG:SCAL CIE;:BRIG 70")
    if control == "I2C" and chip != "ISL97694A" and mode != "DC":
        oven.ask("CHAN (@0,2:4);:CURR 0.012")
    oven.bench.on()
    oven.run(100)
    light = oven.board.lit_channels, approx(oven.board.brightness), oven.board.registers
    for lab in oven.start(), oven.after_power_cut():
        assert (lab.board.lit_channels, lab.board.brightness, lab.board.registers) == light
        assert lab.board.broken_rules == []


def test_a_list_is_played_over_and_over_after_a_power_cut_and_a_dip(oven):
    oven.ask("LIST:BRIG 20,0,80;DWEL 0.1;CHAN 63,63,3")
    oven = oven.start(play=True).after_power_cut()
    dip(oven)
    seen = set()
    for _ in range(14):
        oven.run(50)
        seen.add((round(oven.board.brightness), len(oven.board.lit_channels)))
    assert seen == {(20, 6), (0, 0), (80, 2)}


def test_it_waits_for_vin_and_counts_no_hours_meanwhile(oven):
    oven = oven.start().after_power_cut(prepare=lambda oven: oven.board.set_vin(0))
    oven.leap(3600, 5)
    assert oven.outcome == "WAITING" and oven.bench.burn_in_status()["lit_hours"] < 0.001
    oven.board.set_vin(12)
    oven.run(1400)
    assert oven.board.brightness == approx(40) and oven.outcome == "RUNNING"


@pytest.mark.parametrize(
    ("chip", "fault", "name"),
    [
        ("ISL97671", ("OPEN", 2), "CH2"),
        ("ISL97673", ("SHORT", 4), "CH4"),
        ("ISL97635A", ("THERMAL",), "THERMAL"),
        ("ISL97671", ("OVERCURRENT",), "OVERCURRENT"),
        ("ISL97672B", ("OPEN", 1), "FLAG"),
    ],
)
def test_a_fault_ends_it_dark_for_good_and_is_written_only_then(chip, fault, name):
    oven = Oven(chip).start()
    lit_at_writes, append = [], oven.files.append
    oven.files.append = lambda *a: (lit_at_writes.append(not oven.is_dark), append(*a))
    oven.board.inject(*fault)
    oven.run(200)
    assert lit_at_writes and not any(lit_at_writes)
    for lab in oven, oven.after_power_cut().after_power_cut():
        lab.board.repair()
        lab.run(1500)
        assert lab.is_dark and lab.outcome == f"FAILED {name}"
        assert lab.story() == ["started", "lit", f"fault {name}", f"failed ({name})"]


def test_go_on_keeps_the_other_strings_lit_until_there_are_none(oven):
    oven.start(go_on=True).board.open_string(2)
    oven.run(200)
    assert oven.board.lit_channels == [0, 1, 3, 4, 5] and oven.outcome == "RUNNING"
    for channel in 0, 1, 3, 4, 5:
        oven.board.open_string(channel)
        oven.run(100)
    assert oven.is_dark and oven.outcome.startswith("FAILED")


def test_go_on_lets_a_hot_chip_cool_for_a_minute(oven):
    oven.start(go_on=True).board.set_temperature(160)
    oven.run(100)
    oven.board.repair()
    oven.leap(58)
    assert oven.is_dark
    oven.leap(3)
    oven.run(300)
    assert oven.board.lit_channels == ALL and oven.bench.burn_in_status()["faults"] == 1


@pytest.mark.parametrize(("minutes", "outcome"), [(9, "FAILED RESTARTS"), (11, "RUNNING")])
def test_the_sixth_restart_or_dip_in_quick_succession_ends_it(oven, minutes, outcome):
    oven.start(every=60)
    for count in range(6):
        assert oven.outcome == "RUNNING"
        oven.leap(60, minutes)
        if count % 2:
            oven = oven.after_power_cut()
        else:
            dip(oven)
    assert oven.outcome == outcome and oven.is_dark == (outcome != "RUNNING")


def test_a_restart_is_in_flash_before_the_board_lights(oven):
    """Or a Pico that browns out at each switch-on would go on for ever."""
    stored = {}

    def watch(lab):
        lab.board.on_change(lambda: lab.board.level("EN") and stored.setdefault(0, dict(lab.files)))

    oven.start()
    for _ in range(5):
        oven.after_power_cut(prepare=watch)
        oven.files.update(stored.pop(0))
    assert oven.after_power_cut(prepare=watch).outcome == "FAILED RESTARTS" and not stored


def test_another_chip_is_never_lit(oven):
    swapped = oven.start().after_power_cut("ISL97694A")
    assert swapped.is_dark and swapped.outcome == "FAILED CHIP"
    oven.files["islbench.board.json"] = b"{"
    assert oven.after_power_cut().outcome == "FAILED CHIP"


@pytest.mark.parametrize("at", [0, 40, -1])
@pytest.mark.parametrize("name", ["armed", "log"])
def test_a_damaged_file_ends_it_dark(oven, name, at):
    oven.ask("LIST:BRIG 20,40,60,80;DWEL 1,1,1,1")
    data = bytearray(oven.start(play=True).files[f"islbench.burnin1.{name}"])
    data[at] ^= 4
    oven.files[f"islbench.burnin1.{name}"] = bytes(data)
    for _ in range(2):
        oven = oven.after_power_cut()
        assert oven.is_dark and oven.outcome == "FAILED FILE"
    assert oven.story()[0] == "started"


def test_a_flash_that_cannot_be_written_ends_it_dark_for_good(oven):
    def full(name, data):
        raise OSError(28)

    oven.start().files.append = full
    oven.leap(600)
    oven.run(50)
    assert oven.is_dark and oven.outcome == "FAILED FLASH"
    assert oven.after_power_cut().is_dark


@pytest.mark.parametrize(
    "line",
    [
        *("BRIG 10", "OUTP ON", "OUTP:POW ON", "MODE PWM", "FAULT:ACT LOG", "OUTP:TIM 1", "ABOR"),
        *("FADE 10,1", "FAULT:CLE", "REG 0,1", "*RCL 1", "BOAR:CHIP ISL97673", "BOAR:PIN EN,11"),
        *("SYST:LIM OFF", "BOAR:PROB?", "BURN:STAR 1"),
    ],
)
def test_a_change_is_refused_and_names_the_way_out(oven, line):
    oven.ask("*SAV 1")
    assert "burn-in stop" in oven.start().refusal(line)
    assert oven.outcome == "RUNNING"


def test_looking_and_the_other_driver_leave_it_running(capsys):
    oven = Oven("ISL97671", "ISL97673").start()
    oven.bench.status()
    oven.bench.burn_in_log()
    assert "start USER" in capsys.readouterr().out
    oven.ask("REG:DUMP?;*TST?;*SAV 2;:BOAR:SAVE;:INST:NSEL 2;:OUTP ON;:BRIG 5;:OUTP:POW OFF")
    assert oven.ask("BURN:STAT?") == 'IDLE,"",0,0,0,0'
    oven.ask("INST:NSEL 1")
    assert oven.story() == ["started", "lit"] and oven.board.lit_channels == ALL


@pytest.mark.parametrize("vin", [12, 0])
@pytest.mark.parametrize(
    ("line", "how"),
    [
        ("OUTP OFF", "by off"),
        ("OUTP:POW OFF", "by shutdown"),
        ("*RST", "by *RST"),
        ("BURN:STOP", "by burn-in stop"),
    ],
)
def test_a_stop_always_wins_and_is_logged(oven, line, how, vin):
    oven.board.set_vin(vin)
    oven.start().ask(line)
    oven.board.set_vin(12)
    oven.run(1400)
    for lab in oven, oven.after_power_cut():
        assert lab.board.lit_channels == [] and lab.story()[-1] == f"stopped ({how})"
    assert "islbench.burnin1.armed" not in lab.files


def test_the_user_has_the_driver_straight_after_a_stop(oven):
    oven.start().ask("OUTP OFF;:BRIG 20;:OUTP ON")
    oven.run(100)
    assert oven.board.brightness == approx(20) and oven.outcome == "STOPPED OFF"


def test_each_driver_has_its_own():
    oven = Oven("ISL97671", "ISL97673").start()
    oven.bench.driver = 2
    oven = oven.start().after_power_cut()
    oven.run(200)
    oven.boards[1].open_string(0)
    oven.run(200)
    assert [board.lit_channels for board in oven.after_power_cut().boards] == [ALL, []]


def test_the_led_tells_running_finished_and_failed_apart(oven):
    def flashes(lab):
        levels = ""
        for _ in range(103):
            lab.run(20)
            levels += "01"[lab.hardware.led_is_on]
        return levels.count("01") + levels.count("10"), "1" in levels

    assert flashes(oven.start(1)) == (2, True)
    oven.leap(3600)
    assert flashes(oven.after_power_cut()) == (0, True)
    oven.start().board.open_string(0)
    oven.run(200)
    assert flashes(oven)[0] >= 15
    oven.bench.stop_burn_in()
    assert flashes(oven) == flashes(oven.after_power_cut()) == (0, False)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"hours": 0}, "at least"),
        ({"hours": 10_000, "every": 10}, "log every 6"),
        ({"evry": 60}, "the options are"),
        ({"play": True}, "a list needs"),
        ({"volt_min": 20}, "needs the VOLT sense"),
        ({"curr_min": 0.2, "curr_max": 0.1}, "must rise"),
        ({"curr_max": 0.5}, "full scale of 0.33"),
    ],
)
def test_a_bad_order_arms_nothing(oven, options, words):
    oven.wire_senses("CURR")
    with pytest.raises(BenchError, match=words):
        oven.start(**options)
    assert oven.files == {} and oven.is_dark


def test_no_light_and_no_room_are_refused(oven):
    assert "no light" in oven.send("BRIG 0;:BURN:STAR 1;:SYST:ERR?")
    oven.files["big"] = bytes(900_000)
    assert "would not fit" in oven.send("BRIG 1;:BURN:STAR 1000;:SYST:ERR?")


def test_it_says_when_nothing_is_watching():
    for chip, unwatched in ("ISL97693", True), ("ISL97694A", True), ("ISL97672B", False):
        warnings = " ".join(Oven(chip).start().bench.warnings)
        assert "lights by itself" in warnings and ("nothing is watching" in warnings) == unwatched


# With senses, which are slow to simulate. An ISL97693's strings take 30 mA each.


def limited(*sensors, **options):
    oven = Oven("ISL97693")
    oven.bench.brightness = 100
    oven.wire_senses(*sensors)
    full = oven.bench.current * len(oven.bench.strings)
    oven.start(curr_min=0.9 * full, curr_max=1.1 * full, **options).run(500)
    assert oven.outcome == "RUNNING"
    return oven


def test_a_chip_that_reports_nothing_is_held_to_its_limits():
    oven = limited("CURR")
    oven.board.open_string(oven.board.strings[0])
    oven.run(1500)
    assert oven.is_dark and oven.after_power_cut().outcome == "FAILED CURR LOW"


@long_only
def test_go_on_logs_a_limit_and_its_recovery():
    oven = limited("CURR", hours=1, go_on=True, every=2)
    oven.board.set_rset(oven.bench.rset / 1.2)
    oven.run(2500)
    oven.board.set_rset(oven.bench.rset)
    oven.run(2500)
    assert oven.story()[2:] == ["fault CURR HIGH", "CURR HIGH has gone"]


@long_only
@pytest.mark.parametrize(
    ("sensors", "outcome"), [(["CURR", "VOLT"], "RUNNING"), (["CURR"], "FAILED CURR LOW")]
)
def test_without_a_bus_only_vout_tells_a_long_dip_from_a_dead_board(sensors, outcome):
    oven = limited(*sensors)
    dip(oven, 2000)
    assert oven.story()[2:] == ["VIN dipped: the senses read dark", "lit"]
    dip(oven, 13_000)
    assert oven.outcome == outcome and oven.bench.burn_in_status()["lit_hours"] < 5 / 3600


def test_a_brief_opening_is_counted_and_a_lasting_one_is_not(oven):
    oven.wire_senses("CURR")
    oven.start().run(700)
    oven.board.open_string(3)
    oven.run(15)
    oven.board.repair()
    oven.run(700)
    assert oven.outcome == "RUNNING"
    oven.board.open_string(3)
    oven.run(300)
    (reading,) = oven.readings()
    assert oven.outcome == "FAILED CH3" and reading["dropouts"] == 1
    assert reading["iled_mean_A"] == approx(0.4 * 6 * 0.02, rel=0.02)
