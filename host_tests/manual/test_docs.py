"""The manual is true: its examples run, its links lead somewhere, its tables are current."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from generate import reference
from host_tests.emulation import needs_image
from host_tests.firmware.lab import Lab
from islbench_host.cli import app

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def pages_with(language):
    marks = {"emulator.md": needs_image}
    return [
        pytest.param(page, id=page.name, marks=marks.get(page.name, ()))
        for page in PAGES
        if blocks(page, language)
    ]


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ISLBENCH_PORT", "sim:ISL97671")


@pytest.mark.parametrize("page", pages_with("console"))
def test_commands_succeed_and_print_what_is_shown(page, scratch):
    for example in re.split(r"^\$ ", "".join(blocks(page, "console")), flags=re.M)[1:]:
        command, *shown = example.replace("\\\n", "").splitlines()
        program, *arguments = shlex.split(command)
        result = CliRunner().invoke(app, arguments)
        assert (program, result.exit_code) == ("islbench", 0), (command, result.output)
        printed = " ".join(result.output.split())
        for line in shown:
            assert line == "..." or " ".join(line.split()) in printed, command


@pytest.mark.parametrize("page", pages_with("scpi"))
def test_scpi_gets_the_replies_that_are_shown(page):
    for block in blocks(page, "scpi"):
        lab = Lab("ISL97671")
        for line in block.splitlines():
            message, _, reply = line.partition("->")
            assert (lab.send(message) or "") == reply.strip()
        assert lab.errors() == lab.board.broken_rules == []


@pytest.mark.parametrize("page", pages_with("python"))
def test_python_runs(page, scratch):
    lab = Lab("ISL97671")
    names = {"bench": lab.bench}
    for block in blocks(page, "python"):
        exec(block, names)
    assert lab.board.broken_rules == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_command_reference_is_current():
    page = (ROOT / "docs/commands.md").read_text()
    assert reference.fill(page) == page, "regenerate it with generate.reference"


@pytest.mark.parametrize("name", get_command(app).commands)
def test_every_help_has_an_example(name):
    assert re.search(r"Examples?:\s+islbench", CliRunner().invoke(app, [name, "--help"]).output)
