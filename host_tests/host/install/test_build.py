import json
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from generate.manifest import manifest
from host_tests.emulation import needs_image
from islbench_host.cli import app
from islbench_host.errors import HostError
from islbench_host.install import build as build_module
from islbench_host.install.build import build, sources
from islbench_host.sim.emulated import EmulatedPico
from islbench_host.sim.server import Server

ROOT = Path(__file__).parents[3]


def test_tree_holds_the_scripts_and_code_for_the_rp2040(tmp_path):
    paths = build(tmp_path)
    assert sorted(paths) == sorted(path for path in tmp_path.rglob("*") if path.is_file())
    assert (tmp_path / "main.py").read_bytes() == (ROOT / "main.py").read_bytes()
    assert tmp_path / "lib/islbench/rp2/__init__.mpy" in paths
    assert not (tmp_path / "lib/islbench/ports.mpy").exists()
    for path in tmp_path.rglob("*.mpy"):
        content = path.read_bytes()
        # py/persistentcode.h: version 6, and with native code sub-version 3 and ARMv6-M, which is 4
        assert content[:3] in (b"M\x06\x00", bytes([*b"M\x06", 4 << 2 | 3]))
        assert path.relative_to(tmp_path).as_posix().encode() in content
        assert str(ROOT).encode() not in content


def test_only_our_stale_modules_are_removed(tmp_path):
    (tmp_path / "lib/islbench").mkdir(parents=True)
    kept = [tmp_path / name for name in ("notes.txt", "lib/other.mpy", "lib/islbench/notes.txt")]
    stale = [tmp_path / "lib/islbench" / name for name in ("gone.mpy", "__init__.py")]
    for path in [*kept, *stale]:
        path.touch()
    result = CliRunner().invoke(app, ["build", str(tmp_path)])
    assert result.exit_code == 0 and str(tmp_path) in result.output
    assert all(path.exists() for path in kept) and not any(path.exists() for path in stale)


def test_a_users_main_is_not_overwritten(tmp_path):
    (tmp_path / "main.py").write_text("mine")
    with pytest.raises(HostError, match="main.py is not islbench's"):
        build(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_file_in_the_folders_place(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(HostError, match="cannot write"):
        build(tmp_path / "file")


def test_syntax_that_micropython_lacks_names_its_file(tmp_path, monkeypatch):
    (tmp_path / "bad.py").write_text("match 1:\n    case 1: pass")
    with_bad = sources() | {"lib/islbench/bad.py": tmp_path / "bad.py"}
    monkeypatch.setattr(build_module, "sources", lambda: with_bad)
    with pytest.raises(HostError, match="islbench/bad.py.*SyntaxError"):
        build(tmp_path / "out")


def test_package_json_is_current():
    text = (ROOT / "package.json").read_text()
    assert text == manifest(), "run: python -m generate.manifest > package.json"
    assert [ROOT / source for _, source in json.loads(text)["urls"]] == list(sources().values())


@needs_image
def test_mip_puts_the_scripts_at_the_root(tmp_path):
    # The whole list would take minutes on the emulator. These three are the ways it places a file.
    package = json.loads((ROOT / "package.json").read_text())
    package["urls"] = [package["urls"][0], *package["urls"][-2:]]
    (tmp_path / "package.json").write_text(json.dumps(package))
    for _, source in package["urls"]:
        (tmp_path / source).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / source).write_text(f"# {source}\nSIM:CLE\n")
    pico = EmulatedPico(blank=True, started=True)
    with Server(pico) as server:
        command = ["mpremote", "connect", server.address, "mip", "install", "./package.json"]
        subprocess.run([sys.executable, "-m", *command], cwd=tmp_path, check=True, timeout=120)
    assert pico.list_files() == ["boot.py", "lib/islbench/__init__.py", "main.py"]
    assert pico.read_file("boot.py") == b"# boot.py\nSIM:CLE\n"
