import random
import socket

import pytest

from host_tests.emulation import RawRepl, needs_image
from host_tests.host.install.fake_pico import FakePico
from islbench_host.errors import HostError
from islbench_host.install import prompt
from islbench_host.install import upload as install
from islbench_host.install.upload import ENTRY, copy_firmware
from islbench_host.sim.emulated import EmulatedPico
from islbench_host.sim.emulated.rp2040.flash import pack, unpack
from islbench_host.sim.server import Server


def firmware(version):
    noise = random.Random(version).randbytes
    return {
        ENTRY: b"entry",
        "lib/islbench/bench.mpy": noise(9000),
        "lib/islbench/chips/__init__.mpy": b"",
        f"lib/islbench/chips/only_in_{version}.mpy": noise(300),
        f"lib/islbench/folder_of_{version}/inner/module.mpy": b"",
        "boot.py": b"# islbench boot %d" % version,
        "main.py": b"# islbench main %d" % version,
    }


OLD, NEW = firmware(1), firmware(2)
KEPT = {"islbench.board.json": b"{}", "islbench.board.json.bad": b"?", "lib/mine.py": b"x = 1"}
USERS = {"boot.py": b"my boot", "main.py": b"my main", "main.py.bak": b"my older main"}
BACKUPS = {"boot.py.bak": b"my boot", "main.py.bak": b"my older main", "main.py.bak2": b"my main"}


def copy(pico, files=NEW):
    lines = []
    copy_firmware(pico, files, lines.append)
    return lines


def test_upgrade_copies_what_changed_and_keeps_settings():
    pico = FakePico(OLD | KEPT)
    lines = copy(pico)
    assert pico.files == NEW | KEPT
    assert "removed lib/islbench/chips/only_in_1.mpy" in lines
    assert "copied lib/islbench/chips/__init__.mpy" not in lines
    assert sorted(pico.os.listdir("lib/islbench")) == [
        "__init__.mpy",
        "bench.mpy",
        "chips",
        "folder_of_2",
    ]


def test_a_folder_with_a_users_file_stays_unless_it_hides_a_module():
    notes = {"lib/islbench/folder_of_1/notes.txt": b"a"}
    pico = FakePico(OLD | notes | {"lib/islbench/bench/notes.txt": b"b"})
    assert "kept your lib/islbench/bench as lib/islbench/bench.bak" in copy(pico)
    assert pico.files == NEW | notes | {"lib/islbench/bench.bak/notes.txt": b"b"}
    assert copy(pico) == ["the firmware is up to date"]


@pytest.mark.parametrize(("minor", "warned"), [(25, True), (26, False), (28, False)])
def test_a_micropython_without_hard_timers_is_named(minor, warned):
    lines = copy(FakePico(NEW, version=(1, minor, 0, "")))
    assert ("no hard timers" in lines[-1]) == warned


def test_a_burn_in_is_disarmed_before_anything_is_copied():
    log = {"islbench.burnin2.log": b"hours"}
    pico = FakePico(OLD | log | {"islbench.burnin2.armed": b"settings"})
    assert copy(pico)[0] == "disarmed the burn-in on driver 2; its log is kept"
    assert pico.files == NEW | log


def test_a_second_install_writes_nothing():
    pico = FakePico(NEW | KEPT)
    assert copy(pico) == ["the firmware is up to date"]
    assert not list(pico.flash.power_cuts())


def test_users_scripts_are_backed_up_beside_earlier_backups():
    pico = FakePico(USERS)
    assert "kept your main.py as main.py.bak2" in copy(pico)
    assert pico.files == NEW | BACKUPS


def test_whatever_would_be_imported_instead_is_put_aside():
    sources = {"lib/islbench/__init__.py": b"", "lib/islbench/bench.py": b""}
    notes = {"lib/islbench/notes.txt": b"mine"}
    pico = FakePico(NEW | sources | notes | {"islbench.py": b"a", "islbench/bench.py": b"b"})
    copy(pico)
    assert pico.files == NEW | notes | {"islbench.py.bak": b"a", "islbench.bak/bench.py": b"b"}


@pytest.mark.parametrize(
    ("before", "after"), [(OLD | KEPT, NEW | KEPT), (USERS, NEW | BACKUPS)], ids=["old", "users"]
)
def test_power_can_fail_at_any_write(before, after):
    pico = FakePico(before)
    copy(pico)
    cuts = 0
    for snapshot in pico.flash.power_cuts():
        cuts += 1
        files = unpack(snapshot)
        for script in ("boot.py", "main.py"):
            backed_up = before[script] in USERS.values() and before[script] in files.values()
            assert files.get(script) in (before[script], NEW[script]) or backed_up
        if ENTRY in files:
            package = {name: files[name] for name in files if name.startswith("lib/islbench/")}
            assert package.items() in ((v.items() - scripts(v).items()) for v in (OLD, NEW))
        again = FakePico(snapshot)
        copy(again)
        assert again.files == after
    assert cuts > 50


def scripts(files):
    return {name: files[name] for name in ("boot.py", "main.py")}


def test_a_full_flash_is_refused_with_the_old_firmware_whole():
    before = OLD | {"photo": bytes(334 * 4088)}
    pico = FakePico(before)
    with pytest.raises(HostError, match="flash is full; delete"):
        copy(pico, NEW | {"lib/islbench/big.mpy": bytes(40_000)})
    assert pico.files == before


def test_a_flash_that_fills_up_on_the_way_is_reported_and_mended_later():
    bigger = NEW | {"lib/islbench/big.mpy": bytes(40_000)}
    pico = FakePico(OLD | {"photo": bytes(334 * 4088)})
    pico.os.statvfs = lambda _: (4096, 4096, 352, 352)
    with pytest.raises(HostError, match="flash is full; delete"):
        copy(pico, bigger)
    assert ENTRY not in pico.files
    again = FakePico(pico.snapshot)
    again.os.remove("photo")
    copy(again, bigger)
    assert again.files == bigger


@pytest.mark.parametrize(
    ("implementation", "message"),
    [
        ({"version": (1, 24, 1, "")}, "1.24 is older than 1.25; flash 1.28 for RPI_PICO from"),
        ({"machine": "Raspberry Pi Pico2 with RP2350", "version": (1, 24)}, "needs a Pico with an"),
        ({"machine": "Raspberry Pi Pico W with RP2040", "_mpy": 7}, "version 6.* RPI_PICO_W from"),
        ({"machine": "Pimoroni Tiny2040 with RP2040", "_mpy": 7}, "for Pimoroni Tiny2040 from"),
    ],
)
def test_the_wrong_micropython_is_refused(implementation, message):
    pico = FakePico(USERS, **implementation)
    with pytest.raises(HostError, match=message):
        copy(pico)
    assert pico.files == USERS


def test_port_trouble_is_one_line(tmp_path):
    with pytest.raises(HostError, match="does not exist"):
        install.install(str(tmp_path / "ttyACM0"))
    with pytest.raises(HostError, match="needs no install"):
        install.install("sim:ISL97671")


def test_a_port_with_no_micropython(monkeypatch, capsys):
    monkeypatch.setattr(prompt, "TIMEOUT_S", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(HostError, match="prompt"):
        install.install(f"socket://127.0.0.1:{silent.getsockname()[1]}")
    assert capsys.readouterr().out == ""


TINY = {
    "lib/islbench/data.mpy": random.Random(0).randbytes(700),
    ENTRY: b"entry",
    "boot.py": b"# islbench boot",
    "main.py": b"# islbench main\nimport sys\nwhile sys.stdin.readline(): print('islbench,TINY')",
}


@needs_image
def test_install_mends_a_power_cut_on_the_emulated_pico(monkeypatch):
    monkeypatch.setattr(install, "compile_firmware", lambda _: TINY)
    pico = EmulatedPico(flash=pack({"main.py": b"import time\nwhile True: time.sleep(1)"}))

    def cut_power(line):
        if "kept your main.py" in line:
            server.stop()

    with Server(pico) as server, pytest.raises(HostError, match="lost the Pico"):
        install.install(server.address, cut_power)

    pico = EmulatedPico(flash=pico.snapshot())
    with Server(pico) as server:
        assert install.install(server.address) == "islbench,TINY"
    assert pico.list_files() == sorted([*TINY, "main.py.bak"])


@needs_image
def test_firmware_that_does_not_start_is_reported(monkeypatch):
    files = {ENTRY: b"", "main.py": b"# islbench main\n1 / 0"}
    monkeypatch.setattr(install, "compile_firmware", lambda _: files)
    pico = EmulatedPico(flash=pack({}))
    with Server(pico) as server, pytest.raises(HostError, match="did not start .ZeroDivisionError"):
        install.install(server.address)


@needs_image
def test_micropython_words_a_full_flash_as_the_fake_does():
    repl = RawRepl(EmulatedPico(flash=pack({"photo": bytes(350 * 4088)})))
    with pytest.raises(RuntimeError, match="OSError: 28\r\n$"):
        repl.exec("with open('more', 'wb') as f: f.write(bytes(9000))", timeout_ms=5000)
