"""The manual is true: its examples run, its links lead somewhere, its tables are current."""

import re
import shlex
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack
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
SHOWN_PORT = "socket://127.0.0.1:5025"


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


class Terminal:
    """Runs the little of a shell that the manual uses. `islbench sim` stays running."""

    def __init__(self, stack, monkeypatch):
        self.stack, self.monkeypatch = stack, monkeypatch
        self.status = 0
        self.served = None

    def run(self, command):
        status, self.status = self.status, 0
        match shlex.split(command):
            case ["echo", "$?"]:
                return str(status)
            case [".", ".venv/bin/activate"]:
                return ""
            case ["export", assignment]:
                self.monkeypatch.setenv(*assignment.replace(SHOWN_PORT, self.served).split("="))
                return ""
            case ["islbench", "sim", "--tcp", "5025"]:
                return self.serve()
            case ["islbench", *arguments, ">", file]:
                Path(file).write_text(self.islbench(arguments).stdout, "utf-8")
                return ""
            case ["islbench", *arguments]:
                return self.islbench(arguments).output
            case ["cc", *arguments]:
                if not shutil.which("cc"):
                    pytest.skip("there is no C compiler")
                self.status = subprocess.run(["cc", *arguments], check=False).returncode
                return ""
        pytest.fail(f"cannot run {command}")

    def serve(self):
        """On a free port, since the one that is shown may be taken."""
        command = [sys.executable, "-c", "from islbench_host.cli import main; main()", "sim"]
        command += ["--tcp", "0"]
        sim = self.stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        self.stack.callback(sim.terminate)
        self.served = sim.stdout.readline().strip()
        return re.sub(r"\d+$", "5025", self.served)

    def islbench(self, arguments):
        if self.served:
            time.sleep(0.2)  # nobody types faster, and the chip takes 30 ms to find a fault
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        self.status = result.exit_code
        return result


@pytest.mark.parametrize("page", pages_with("console"))
def test_commands_print_what_is_shown_and_succeed_unless_a_status_is(page, scratch, monkeypatch):
    text = "".join(blocks(page, "console")).replace("\\\n", "")
    examples = [example.splitlines() for example in re.split(r"^\$ ", text, flags=re.M)[1:]]
    with ExitStack() as stack:
        terminal = Terminal(stack, monkeypatch)
        for (command, *shown), following in zip(examples, [*examples[1:], [""]], strict=True):
            printed = " ".join(terminal.run(command).split())
            assert terminal.status == 0 or following[0] == "echo $?", (command, printed)
            for line in shown:
                assert line == "..." or " ".join(line.split()) in printed, (command, printed)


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


def test_the_readme_leads_to_every_page_for_users():
    linked = set(re.findall(r"\(docs/([\w-]+\.md)", PAGES[0].read_text()))
    assert linked == {page.name for page in (ROOT / "docs").glob("*.md")}


@pytest.mark.parametrize("name", get_command(app).commands)
def test_the_command_line_page_has_every_command(name):
    assert re.search(rf"`{name}[` ]", (ROOT / "docs/tools.md").read_text())


def test_the_command_reference_is_current():
    page = (ROOT / "docs/commands.md").read_text()
    assert reference.fill(page) == page, "regenerate it with generate.reference"


@pytest.mark.parametrize("name", get_command(app).commands)
def test_every_help_has_an_example(name):
    assert re.search(r"Examples?:\s+islbench", CliRunner().invoke(app, [name, "--help"]).output)
