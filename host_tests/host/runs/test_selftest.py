import json
from datetime import UTC, datetime, timedelta
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from host_tests.host import measuring
from islbench_host import connect
from islbench_host.cli import _common, app
from islbench_host.cli import selftest as command
from islbench_host.runs import selftest
from islbench_host.sim.board import CHIPS
from islbench_host.sim.cpython.pico import SimulatedPico

desk = measuring.desk

SMBUS = ("ISL97671", "ISL97673", "ISL97635A")
WITH_BUS = (*SMBUS, "ISL97694A")
SILENT = ("ISL97692", "ISL97693", "ISL97694A")


def run(d):
    """The failures and what was not checked, as text by name."""
    results = selftest.run(d.bench)
    assert d.is_off()
    return (
        {r.name: f"{r.detail}: {r.cause}" for r in results if r.verdict == "FAIL"},
        {r.name: r.detail for r in results if r.verdict == "SKIP"},
    )


def small(desk, chip, **options):
    """A board with the least that finds faults on this chip. Both keep the tests quick."""
    d = desk(chip, sensors=["CURR"] * (chip in SILENT), strings=[1, 2], **options)
    d.bench.strings = [1, 2]
    return d


@pytest.mark.parametrize("chip", CHIPS)
def test_a_healthy_board_passes_dimly(desk, chip):
    d = desk(chip, sensors=["VOLT", "CURR"])
    before, frames = d.settings(), d.film()
    failed, skipped = run(d)
    assert failed == {}
    assert (skipped == {}) == (chip in SMBUS)
    alone = [[n] for n in range(6)] * (chip in SMBUS)
    assert [lit for _, lit, _ in frames if lit] == [*alone, d.board.strings]
    assert d.board.brightest < 10.3
    assert d.settings() == before


@pytest.mark.parametrize(
    ("chip", "settings"),
    [
        ("ISL97671", dict(current=0.005, mode="FINE", brightness=0.02, channels=[2], scale="CIE")),
        ("ISL97671", dict(control="PINS", brightness=70, timeout=5, fault_action="RETR")),
        ("ISL97671", dict(parallel=True, short_threshold="OFF", boost_frequency=1.2e6)),
        ("ISL97673", dict(mode="DIR", phase_mode="STEP", phase_step=100, boost_slew=50)),
        ("ISL97673", dict(control="PINS", mode="DC")),
        ("ISL97635A", dict(mode="DPST", frequency=8000, duty=40, short_threshold=3.1)),
        ("ISL97635A", dict(mode="ANAL", brightness=33)),
        ("ISL97694A", dict(resolution=12, phase_mode="EQU", brightness=0.1)),
        ("ISL97694A", dict(control="PINS")),
    ],
)
def test_the_users_settings_neither_matter_nor_change(desk, chip, settings):
    d = small(desk, chip, parallel=settings.get("parallel", False))
    for name, value in settings.items():
        setattr(d.bench, name, value)
    before = d.settings()
    assert run(d)[0] == {}
    assert d.settings() == before


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("kind", ["OPEN", "SHORT", "THERMAL", "OVERCURRENT"])
def test_faults_of_the_power_stage_are_found(desk, chip, kind):
    d = small(desk, chip)
    d.board.inject(kind, 2 if kind in ("OPEN", "SHORT") else None)
    name, words = (
        "all channels",
        {"THERMAL": "overheating", "OVERCURRENT": "shorted output"}.get(
            kind, "1 of 2 strings open, shorted" if chip in SILENT else "open or shorted string"
        ),
    )
    if chip in SMBUS:
        name, words = {
            "OPEN": ("CH2 alone", "fault CH2: an open string"),
            "SHORT": ("all channels", "fault CH2: shorted LEDs"),
            "THERMAL": ("CH1 alone", "too hot"),
            "OVERCURRENT": ("CH1 alone", "VOUT is shorted"),
        }[kind]
    failed, _ = run(d)
    assert list(failed) == [name]
    assert words in failed[name]


@pytest.mark.parametrize("chip", CHIPS)
def test_no_supply_is_found(desk, chip):
    d = desk(chip, sensors=["VOLT"])
    d.board.set_vin(0)
    (text,) = run(d)[0].values()
    assert "no VIN" in text


@pytest.mark.parametrize("chip", CHIPS)
def test_a_dip_under_load_is_found_or_said_to_be_unseen(desk, chip):
    d = small(desk, chip)
    d.when(lambda: d.board.lit_channels, d.board.undervoltage)
    failed, skipped = run(d)
    if chip in WITH_BUS:
        assert "VIN dips" in "".join(failed.values())
    else:
        assert "supply dips" in skipped


@pytest.mark.parametrize("chip", WITH_BUS)
@pytest.mark.parametrize("kind", ["NAK", "DATA_NAK", "TIMEOUT", "SDA_STUCK"])
def test_a_dead_bus_is_found_and_the_light_stays_off(desk, chip, kind):
    d = small(desk, chip)
    d.board.fail_bus(kind)
    ((name, text),) = run(d)[0].items()
    expected = ("bus levels", "SDA is held low") if kind == "SDA_STUCK" else ("identity", "wired")
    assert (name, d.board.brightest) == (expected[0], 0)
    assert expected[1] in text


@pytest.mark.parametrize("after", [5, 12, 40, 80, 150, 300])
def test_one_lost_transfer_is_found_whenever_it_comes(desk, after):
    d = small(desk, "ISL97671")
    d.board.fail_bus("NAK", after=after, count=1)
    assert "loose SDA or SCL" in "".join(run(d)[0].values())


def test_missing_pull_ups_are_named(desk):
    text = run(desk(pullups=False))[0]["bus levels"]
    assert "no pull-up on SDA (2.2 kΩ to 3V3)" in text
    assert "no pull-up on SCL (2.2 kΩ to GP8)" in text


@pytest.mark.parametrize(
    ("fitted", "named"),
    [
        ("ISL97694A", "ISL97671"),
        ("ISL97673", "ISL97671"),
        ("ISL97671", "ISL97673"),
        ("ISL97635A", "ISL97673"),
        ("ISL97671", "ISL97672B"),
        ("ISL97694A", "ISL97693"),
    ],
)
def test_the_wrong_chip_is_found_before_any_light(desk, fitted, named):
    d = desk(fitted, named=named)
    text = run(d)[0]["identity"]
    assert "wrong chip is named" in text and fitted in text
    assert d.board.brightest == 0


def test_a_register_with_a_stuck_bit_is_found(desk, monkeypatch):
    d = small(desk, "ISL97671")
    read = d.board.i2c_read
    monkeypatch.setattr(d.board, "i2c_read", lambda: 0xAB if (byte := read()) == 0xAA else byte)
    assert "register 0x00 reads 0xAB after 0xAA" in run(d)[0]["register read-back"]


def test_a_register_that_does_not_reset_is_found(desk, monkeypatch):
    d = small(desk, "ISL97671")
    read = d.board.i2c_read
    monkeypatch.setattr(d.board, "i2c_read", lambda: 0x80 if (byte := read()) == 0xFF else byte)
    assert "register 0x07 reads 0x80, not 0xFF" in run(d)[0]["reset values"]


@pytest.mark.parametrize(
    ("damage", "gap", "cause"),
    [("short_leds", "-3.2 V", "shorted LEDs"), ("bypass_led", "+2.4 V", "an open LED")],
)
def test_vout_shows_one_led_that_the_chip_tolerates(desk, damage, gap, cause):
    d = desk(sensors=["VOLT"])
    getattr(d.board, damage)(4, 1)
    ((name, text),) = run(d)[0].items()
    assert name == "string voltages"
    assert f"CH4 {gap}" in text and f"CH4 has {cause}" in text


def test_a_wrong_rset_shows_only_in_the_current(desk):
    d = small(desk, "ISL97671", rset=30_000)
    failed, skipped = run(d)
    assert failed == {} and "wrong RSET goes unseen" in skipped["current"]
    d.bench.sense("CURR", 0.1)
    assert "RSET" in run(d)[0]["CH1 alone"]


def test_a_chip_that_shows_nothing_does_not_pass(desk):
    d = desk("ISL97693", sensors=["CURR"])
    d.board.open_string(2)
    result = d.cli("selftest", "--no-adc")
    assert result.exit_code == 4
    assert "reports no faults" in result.stdout and "PASS" not in result.stdout


def test_json_and_junit_tell_the_same(desk):
    d = small(desk, "ISL97671")
    d.board.open_string(2)
    result = d.cli("selftest", "--json", "--junit", "board.xml")
    found = json.loads(result.stdout)
    suite = ElementTree.parse("board.xml").find("testsuite")
    assert (result.exit_code, found["failed"], suite.get("failures")) == (3, 1, "1")
    assert suite.get("name").endswith("ISL97671 (simulated)")
    assert [case.get("name") for case in suite] == [check["name"] for check in found["checks"]]
    assert len(suite.findall("testcase/skipped")) == found["skipped"] == int(suite.get("skipped"))
    assert "open string" in suite.find("testcase[@name='CH2 alone']/failure").text


def test_the_serial_is_in_every_form_of_the_results(desk):
    d, serial = small(desk, "ISL97671"), "017 <&>"
    assert f"ISL97671, serial {serial} (simulated)" in d.cli("selftest", "--serial", serial).stdout
    result = d.cli("selftest", "--serial", serial, "--json", "--junit", "board.xml")
    assert json.loads(result.stdout)["serial"] == serial
    assert ElementTree.parse("board.xml").find(".//property").get("value") == serial
    assert d.cli("selftest", "--serial", " ").exit_code == 2


def test_notes_are_shown_only_on_request(desk):
    d = small(desk, "ISL97671")
    assert "NOTE" not in d.cli("selftest").stdout
    assert "NOTE  after reset" in d.cli("selftest", "--verbose").stdout
    assert "0x00=0xFF" in json.loads(d.cli("selftest", "--json").stdout)["notes"]["after reset"]


def test_a_script_gets_the_results_and_only_a_pass_is_true(desk):
    d = small(desk, "ISL97671")
    good = selftest.selftest(d.bench, serial="B017")
    assert good and (good.verdict, good.serial, good.failures) == ("PASS", "B017", [])
    d.board.open_string(2)
    bad = selftest.selftest(d.bench)
    assert not bad and [result.name for result in bad.failures] == ["CH2 alone"]
    assert "likely cause: an open string" in str(bad) and d.is_off()
    unseen = selftest.selftest(desk("ISL97693", sensors=()).bench)
    assert not unseen and unseen.verdict == "INCOMPLETE"


def test_ctrl_c_leaves_the_board_off_and_as_it_was(desk):
    d = desk(sensors=())
    before = d.settings()
    d.press_ctrl_c_when(lambda: d.board.lit_channels == [1])
    assert d.cli("selftest").exit_code == 130
    assert d.is_off()
    assert d.settings() == before


def suite_in(path):
    suite = ElementTree.parse(path).find("testsuite")
    assert int(suite.get("tests")) == len(suite)
    age = datetime.now(UTC) - datetime.fromisoformat(suite.get("timestamp"))
    assert timedelta(0) <= age < timedelta(minutes=1)
    return suite


def test_an_interrupted_run_replaces_the_last_junit_file(desk):
    d = small(desk, "ISL97671")
    assert d.cli("selftest", "--junit", "k.xml").exit_code == 0
    suite = suite_in("k.xml")
    assert (suite.get("errors"), "incomplete" in suite.get("name")) == ("0", False)
    assert "after reset: 0x00=0xFF" in suite.find("testcase[@name='identity']/system-out").text

    # The file is already right while the light is on, which covers a killed process too.
    during = []
    d.press_ctrl_c_when(
        lambda: d.board.lit_channels == [2] and not during.append(suite_in("k.xml"))
    )
    assert d.cli("selftest", "--junit", "k.xml").exit_code == 130
    for suite in (*during, suite_in("k.xml")):
        assert suite.get("name") == "islbench selftest ISL97671 (simulated) (incomplete)"
        assert [case.get("name") for case in suite][-2:] == ["CH1 alone", "the remaining checks"]
        assert suite.get("errors") == "1"
        assert "incomplete" in suite.find("testcase/error").get("message")


def test_a_run_that_cannot_start_replaces_it_too(desk):
    assert small(desk, "ISL97671").cli("selftest", "--junit", "k.xml").exit_code == 0
    assert desk(named="NONE").cli("selftest", "--junit", "k.xml").exit_code == 1
    assert [case.tag for case in suite_in("k.xml").find("testcase")] == ["error"]


@pytest.mark.parametrize("chip", SILENT)
@pytest.mark.parametrize(("answer", "verdict"), [(True, "PASS"), (False, "FAIL"), (None, "SKIP")])
def test_the_light_is_held_while_the_user_looks(desk, chip, answer, verdict):
    d, asked = desk(chip, sensors=["CURR"]), []

    def look(question):
        d.bench.sleep(4)
        asked.append((question, d.board.lit_channels, round(d.board.brightness)))
        return answer

    results = selftest.run(d.bench, use_adc=False, ask=look)
    count = len(d.board.strings)
    assert asked == [(f"Are all {count} strings lit, dimly and evenly?", d.board.strings, 10)]
    assert [r.verdict for r in results if r.name == "all channels"] == [verdict]
    assert d.is_off()


@pytest.mark.parametrize(("chip", "adc"), [("ISL97671", False), ("ISL97693", True)])
def test_nothing_is_asked_that_can_be_measured(desk, chip, adc):
    results = selftest.run(small(desk, chip).bench, adc, ask=pytest.fail)
    assert [r.verdict for r in results if r.name == "all channels"] == ["PASS"]


@pytest.mark.parametrize(
    ("terminal", "typed", "status"),
    [(True, "\nwhat\nY\n", 0), (True, "no\n", 3), (True, "", 4), (False, "y\n", 4)],
)
def test_only_a_terminal_is_asked(desk, monkeypatch, terminal, typed, status):
    d = desk("ISL97693")
    monkeypatch.setattr(_common, "connect", lambda *_: connect(d.pico))
    if terminal:
        monkeypatch.setattr(command, "_at_a_terminal", lambda: True)
    result = CliRunner().invoke(app, ["selftest", "--no-adc", "--json"], input=typed)
    assert (result.exit_code, "[y/n]" in result.stderr) == (status, terminal)
    assert json.loads(result.stdout)["passed"] == (status == 0)


@pytest.mark.parametrize("fpwm", [120, 200])
@pytest.mark.parametrize("error", [0.91, 1.02, 1.09])
def test_the_tolerance_of_fpwm_neither_fails_nor_hides_anything(desk, fpwm, error):
    """FN7631.3 gives 90 to 110 Hz for 100 Hz, so a reading does not span whole periods."""
    d = desk("ISL97694A", sensors=["CURR"], fpwm=fpwm * error)
    d.bench.fpwm = fpwm
    assert run(d)[0] == {}
    d.board.open_string(3)
    assert "1 of 6 strings" in run(d)[0]["all channels"]


def test_the_other_driver_is_named_while_it_is_lit(monkeypatch):
    pico = SimulatedPico(["ISL97693", "ISL97671"])
    bench = connect(pico)
    bench.chip, bench.driver, bench.chip = "ISL97693", 2, "ISL97671"
    bench.on()
    bench.driver = 1
    monkeypatch.setattr(_common, "connect", lambda *_: connect(pico))
    assert "driver 2" in CliRunner().invoke(app, ["selftest"]).stdout.splitlines()[-1]
    pico.close()


def test_senses_on_the_other_board_are_named():
    pico = SimulatedPico(["ISL97671", "ISL97671"])
    bench = connect(pico)
    bench.driver, bench.chip, bench.strings = 2, "ISL97671", [0]
    bench.sense("CURR", 0.1)
    (cause,) = [result.cause for result in selftest.run(bench) if result.verdict == "FAIL"]
    assert "on the other driver's board (add --no-adc)" in cause
    pico.close()


def test_an_unnamed_chip_is_asked_for(desk):
    result = desk(named="NONE").cli("selftest")
    assert result.exit_code == 1
    assert "name the chip first" in result.stderr
