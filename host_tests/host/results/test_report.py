import csv
import html
import json
import re
import shutil
from dataclasses import asdict
from html.parser import HTMLParser
from pathlib import Path

import pytest
from pytest import approx
from typer.testing import CliRunner

from islbench_host import HostError
from islbench_host.cli import app
from islbench_host.results import plots, style
from islbench_host.results.checks import Check
from islbench_host.results.folder import Folder, Results, load
from islbench_host.results.report import headline

HOSTILE = '=<script>alert("x")</script> & $\\frac$ {{7*7}} 基板'
#: As release 0.1.0 writes it.
OLD_SWEEP = """\
asked_duty_pct,achieved_duty_pct,predicted_current_A,faults,note,chip,mode,channels_enabled,source
0.001,,,,refused: too short,ISL97672B,DIR,6,hardware
1,1,0.00122537,NONE,,ISL97672B,DIR,6,hardware
100,100,0.122537,NONE,,ISL97672B,DIR,6,hardware
"""


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def make_run(name, simulated=False, text="", off=0.0):
    folder = Folder(Path(name))
    results = folder.results
    results.chip, results.simulated, results.status = "ISL97671", simulated, "complete"
    results.title = results.notes = results.instruments["iled"] = text
    check = Check("Matching", "FAIL" if off else "PASS", "%", -1, 0.7, 1, reading=off, note=text)
    results.checks = [check]
    folder.save()
    for channel in range(4):
        amps = 0.02 * (1 + off / 100 * (channel == 3))
        folder.add("matching", {"channel": channel, "iled_A": amps, "vout_V": 32.125, "note": text})
    folder.add("limits", asdict(check))
    folder.close()


def report(*words):
    return CliRunner().invoke(app, ["report", *words], catch_exceptions=False)


def page(name):
    return Path(name).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("limited", "typical", "words"),
    [
        (["PASS", "PASS"], [], "2 of 2 rows with limits decided"),
        (
            ["PASS", "FAIL", "NO VERDICT"],
            ["TYP ONLY", "NO VERDICT"],
            "2 of 3 rows with limits decided; 1 failed; 2 more with only a typical value",
        ),
        ([], ["UNUSUAL"], "no row has a limit; 1 far from typical"),
        ([], [], "nothing was judged"),
    ],
)
def test_the_heading_counts_the_rows_with_limits_apart(limited, typical, words):
    checks = [Check("Matching", verdict, "%", -1, 0.7, 1) for verdict in limited]
    checks += [Check("Efficiency", verdict, "%", None, 90, None) for verdict in typical]
    assert headline(Results(checks=checks)) == words


def test_users_text_stays_text_and_the_page_needs_nothing_else():
    make_run("_a&$b$", text=HOSTILE)
    make_run("b", simulated=True, off=4)
    assert report("_a&$b$", "b", "--out", "both.html").exit_code == 0
    text, tags = page("both.html"), []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(text)
    assert not {"script", "link", "img", "iframe"} & {tag for tag, _ in tags}
    links = [value for _, found in tags for name, value in found.items() if "href" in name]
    assert links and all(link.startswith("#") for link in links)
    assert html.unescape(text).count(HOSTILE) >= 5
    plot = html.unescape(re.search(r"<svg.*</svg>", text, re.S)[0])
    assert all(words in plot for words in ("_a&$b$", "b (simulated)", "SIMULATED", "limit, ±1%"))
    with open("_a&$b$/matching.csv", encoding="utf-8", newline="") as file:
        assert next(csv.DictReader(file))["note"] == "'" + HOSTILE


def test_the_limits_are_drawn_in_and_each_string_is_set_against_the_mean():
    make_run("a", off=4)
    with style.styled():
        axes = plots.draw("matching", [load(Path("a"))]).axes[0]
    assert [bar.get_height() for bar in axes.patches] == approx([-0.99] * 3 + [2.97], abs=0.01)
    assert sorted(line.get_ydata()[0] for line in axes.lines) == [-1, 0, 1]  # FN7631.3
    assert axes.figure.get_supxlabel() == ""


def test_a_run_that_was_killed_in_the_middle_of_a_row():
    make_run("a")
    Path("a/results.json").write_text(page("a/results.json").replace("complete", "incomplete"))
    Path("a/matching.csv").write_text(page("a/matching.csv") + "4,0.0")
    Path("a/regulation.csv").touch()
    result = report("a")
    assert result.exit_code == 0 and "line 6 is left out" in result.stderr
    assert ">INCOMPLETE<" in page("a/report.html") and "SIMULATED" not in page("a/report.html")


def test_the_csv_files_alone_keep_the_verdicts_and_the_label():
    make_run("a", simulated=True, off=4)
    Path("a/results.json").unlink()
    results = load(Path("a"))
    assert (results.chip, results.simulated) == ("ISL97671", True)
    assert [(check.verdict, check.reading, check.max) for check in results.checks] == [
        ("FAIL", 4, 1)
    ]


def test_a_sweep_beside_them_does_not_make_a_run_complete():
    make_run("a")
    Path("a/results.json").unlink()
    Path("a/sweep.csv").write_text(OLD_SWEEP)
    assert report("a").exit_code == 0 and ">INCOMPLETE<" in page("a/report.html")
    assert load(Path("a/sweep.csv")).status == "complete"


def test_a_sweep_in_a_runs_folder_hides_neither_its_verdict_nor_its_instruments():
    make_run("a", text="34461A", off=4)
    Path("a/sweep.csv").write_text(OLD_SWEEP)
    assert report("a").stdout.startswith("FAIL.")
    assert load(Path("a")).instruments == {"iled": "34461A"}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("channel;iled_A;boost_Hz;source\r\n3;0,02;1200000;hardware\r\n", "cp1252"),
        ("channel;iled_A;boost_Hz;source\r\n3;2,00E-02;1.200.000;hardware\r\n;;;\r\n", "utf-8-sig"),
        ('channel,iled_A,boost_Hz,source\n3,0.02,"1,200,000",hardware\n', "utf-8"),
        ('channel,iled_A,boost_Hz,source\n3,"0,020","1,2E+06",hardware\n', "utf-8"),
        ("Board 7\n\nMine\tChannel\tILED_A\tboost_hz\nµ\t3\t0.02\t1.2e6\n", "utf-16"),
        ("channel;iled_A;boost_Hz;vout_V\n3.000;2.000e-02;1200000;32,5\n", "utf-8"),
        ("sep=;\nchannel;iled_A;boost_Hz\n3.0;0.02;1 200 000\n", "utf-8"),
    ],
)
def test_a_spreadsheets_re_save_reads_the_same(text, encoding):
    Path("saved.csv").write_bytes(text.encode(encoding))
    (row,) = load(Path("saved.csv")).tables["matching"]
    assert (row["channel"], row["iled_A"], row["boost_Hz"]) == (3, 0.02, 1.2e6)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("matching.csv", "channel,iled_A\n0,#DIV/0!\n", "line 2: iled_A is '#DIV/0!'"),
        ("matching.csv", "channel,iled_A\n0,1e999\n", "not a number"),
        ("matching.csv", "channel,iled_A,iled_A\n0,1,2\n", "two columns named 'iled_A'"),
        ("matching.csv", "channel;iled_A;rset_ohm\n0;0,02;20.100\n1;0.02;1\n", "ambiguous"),
        ("matching.csv", "time,volts\n0,1\n", "no header"),
        ("results.json", "{", "damaged"),
        ("results.json", "[]", "damaged"),
        ("results.json", '{"checks": [], "readings": [{"kind": "active"}]}', "damaged"),
        ("results.json", '{"checks": [], "chip": 5}', "chip is not a str"),
        ("results.json", json.dumps({"checks": [{"name": "x", "verdict": "OK"}]}), "a verdict"),
        ("results.json", json.dumps({"checks": [{"name": "x", "max": "1"}]}), "max is '1'"),
    ],
)
def test_a_damaged_file_is_named(name, text, message):
    make_run("a")
    Path("a", name).write_text(text)
    with pytest.raises(HostError, match=f"{name}.*{re.escape(message)}"):
        load(Path("a"))


def test_sweeps_of_one_quantity_share_a_plot():
    Path("old.csv").write_text(OLD_SWEEP)
    Path("sim.csv").write_text(OLD_SWEEP.replace("hardware", "simulator"))
    assert report("old.csv", "sim.csv").exit_code == 0
    (plot,) = re.findall(r"<svg.*?</svg>", page("report.html"), re.S)
    assert all(words in plot for words in ("old: Predicted", "sim: Predicted", "SIMULATED"))
    assert "Verdicts" not in page("report.html")


def test_nothing_is_overwritten_by_a_slip():
    make_run("a")
    Path("both.html").write_text("precious")
    assert "both.html exists" in report("a", "--out", "both.html").stderr
    assert ".html" in report("a", "--out", "a/matching.csv", "--overwrite").stderr
    assert "holds no results" in report(".", "--out", "new.html").stderr
    assert "cannot be read" in report("b", "--out", "new.html").stderr
    assert page("both.html") == "precious" and not Path("new.html").exists()


def test_the_folders_and_sweeps_of_release_0_2_0_open_whole():
    shutil.copytree(Path(__file__).parent / "stored/0.2.0", "old")
    Path("mine.toml").write_text('["Efficiency at 12 V"]\nmin = 90\n')
    result = report("old/whole", "old/current-limit", "old/sweep.csv", "--limits", "mine.toml")
    assert "PASS. whole: 5 of 5 rows" in result.stdout
    assert "INCOMPLETE. current-limit: 3 of 5 rows" in result.stdout
    text = page("report.html")
    assert text.count("<svg") == 5
    assert all(words in text for words in ("Board 7", "8.215 µA ± 39 nA", "14,205:1", "20.52 kΩ"))


@pytest.mark.parametrize("note", ["overload (vout)", "time-out (iin)", "instrument error: -113"])
def test_a_folder_of_release_0_2_0_in_which_a_meter_failed_is_incomplete(note):
    shutil.copytree(Path(__file__).parent / "stored/0.2.0/whole", "old")
    Path("old/regulation.csv").write_text(f"vin_set_V,iled_A,error_pct,note\n6,,,{note}\n")
    assert "INCOMPLETE. old" in report("old").stdout


@pytest.mark.parametrize("table", ["limits", "matching"])
def test_one_table_of_a_run_cannot_show_that_the_run_passed(table):
    make_run("a")
    assert report(f"a/{table}.csv").stdout.startswith("INCOMPLETE")
