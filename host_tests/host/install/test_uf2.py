"""`islbench build --uf2`. The format is Microsoft's UF2, with RP2040 datasheet section 2.8.4.2."""

import struct

import pytest
from littlefs import LittleFS, UserContext
from typer.testing import CliRunner

from host_tests.conftest import long_only
from host_tests.emulation import RawRepl, needs_image, on_images
from host_tests.runtimes.wire import ask, tell
from islbench_host.cli import app
from islbench_host.install import uf2
from islbench_host.install.build import compile_firmware
from islbench_host.install.filesystem import GEOMETRY
from islbench_host.sim import image
from islbench_host.sim.emulated import pico as emulated
from islbench_host.sim.emulated.rp2040.flash import pack, unpack

FILES = {"main.py": b"1", "lib/islbench/a/b.mpy": bytes(range(256)) * 40}
#: The last 1,408 KiB of a Pico's 2 MiB, and 848 KiB of a Pico W's: MicroPython's mpconfigboard.h.
STARTS = {"1.28": 0xA0000, "1.25": 0xA0000, "1.28W": 0x12C000}


def burn(path, files=b""):
    """The flash once the boot ROM has taken a file. It erases by block number, not by address."""
    flash = bytearray(files.rjust(2**21, b"\xff"))
    content = path.read_bytes()
    for number, at in enumerate(range(0, len(content), 512)):
        *header, address, length, index, count, family = struct.unpack_from("<8I", content, at)
        assert header == [0x0A324655, 0x9E5D5157, 0x2000] and family == 0xE48BFF56
        assert (length, index, count * 512) == (256, number, len(content))
        assert content[at + 508 : at + 512] == struct.pack("<I", 0x0AB16F30)
        offset = address - 0x10000000
        if number % 16 == 0:
            sector = offset - offset % 4096
            flash[sector : sector + 4096] = b"\xff" * 4096
        assert flash[offset : offset + 256] == b"\xff" * 256
        flash[offset : offset + 256] = content[at + 32 : at + 288]
    return bytes(flash)


def well_used(micropython):
    """A file system in which every block is a folder's, and newer than a fresh one."""
    context = UserContext(buffer=bytearray(pack({}, micropython)))
    filesystem = LittleFS(context, block_count=len(context.buffer) // 4096, **GEOMETRY)
    for _ in range(200):
        with filesystem.open("theirs.py", "w") as file:
            file.write("old")
    return bytes(context.buffer[:8192]) * (len(context.buffer) // 8192)


@on_images(*image.NAMES)
def test_it_holds_the_stock_program_and_replaces_any_old_files(micropython, tmp_path, monkeypatch):
    monkeypatch.setattr(uf2, "compile_firmware", lambda _: FILES)
    stock = image.require_image(micropython)
    uf2.build_uf2(tmp_path / "a.uf2", stock)
    flash = burn(tmp_path / "a.uf2", well_used(micropython))
    start = STARTS[micropython]
    assert flash[:start] == burn(stock)[:start] and unpack(flash[start:]) == FILES


@on_images(*image.NAMES)
@long_only
def test_that_very_file_boots_on_a_used_pico(micropython, tmp_path, monkeypatch):
    path = tmp_path / "islbench.uf2"
    if micropython != "1.25":
        board = ["--pico-w"] if micropython == image.PICO_W else []
        result = CliRunner().invoke(app, ["build", "--uf2", str(path), *board])
        assert result.exit_code == 0 and "erases every file" in result.output
    else:
        uf2.build_uf2(path, image.require_image(micropython))
    monkeypatch.setattr(emulated, "require_image", lambda _: path)
    flash = burn(path, well_used(micropython))[STARTS[micropython] :]
    pico = emulated.EmulatedPico(flash=flash, micropython=micropython, started=True)
    assert ask(pico, "*IDN?").startswith("islbench,NONE,")
    tell(pico, "BOAR:CHIP ISL97671;SAVE;:BRIG 40;OUTP ON")
    assert pico.boards[0].brightness == pytest.approx(40)
    files = unpack(pico.snapshot())
    assert files.pop("islbench.board.json") and files == compile_firmware(
        micropython == image.PICO_W
    )
    assert RawRepl(pico).eval("__import__('os').uname().release").startswith(micropython[:4])


@needs_image
def test_refusals_lose_nothing(tmp_path, monkeypatch):
    stock = tmp_path / "stock.uf2"
    stock.write_bytes(content := image.require_image().read_bytes())
    monkeypatch.setattr(uf2, "compile_firmware", lambda _: FILES)
    monkeypatch.setenv("ISLBENCH_UF2", str(stock))
    monkeypatch.chdir(tmp_path)
    for arguments, status, cause in [
        ([], 2, "give a folder"),
        (["--uf2", "main.py"], 2, "must end in .uf2"),
        (["--uf2", "stock.uf2"], 1, "is the stock image"),
        (["--uf2", "absent/a.uf2"], 1, "cannot write"),
    ]:
        result = CliRunner().invoke(app, ["build", *arguments])
        assert result.exit_code == status and cause in result.output
    assert list(tmp_path.iterdir()) == [stock] and stock.read_bytes() == content


def test_with_no_image_it_says_where_to_get_one(tmp_path, monkeypatch):
    monkeypatch.setattr(image, "find_image", lambda version="": None)
    result = CliRunner().invoke(app, ["build", "--uf2", str(tmp_path / "a.uf2")], input="n\n")
    assert result.exit_code == 1 and f"save {image.url()} as" in result.output
