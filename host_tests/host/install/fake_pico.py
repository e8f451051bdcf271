"""Stands in for mpremote's transport: runs the installer's code on real littlefs, under CPython."""

import ast
import builtins
import errno
import io
import zlib
from types import SimpleNamespace

from littlefs import LittleFS, LittleFSError, UserContext
from mpremote.transport import TransportExecError

from islbench_host.install.filesystem import BLOCK_SIZE, GEOMETRY, Volume
from islbench_host.sim.emulated.rp2040.flash import unpack

BLOCKS = 352


class Flash(UserContext):
    """Logs each change to the flash, so that it can be seen as any power cut would leave it."""

    def __init__(self, content):
        super().__init__(buffer=bytearray(content))
        self._before = bytes(content)
        self._changes = []

    def prog(self, config, block, offset, data):
        self._changes.append((block * BLOCK_SIZE + offset, bytes(data)))
        return super().prog(config, block, offset, data)

    def erase(self, config, block):
        self._changes.append((block * BLOCK_SIZE, b"\xff" * BLOCK_SIZE))
        return super().erase(config, block)

    def power_cuts(self):
        """The flash after a cut half-way through each change, and after one at its end."""
        content = bytearray(self._before)
        for start, data in self._changes:
            for part in (data[: len(data) // 2], data):
                content[start : start + len(part)] = part
                yield bytes(content)


class FakePico:
    def __init__(self, content, machine="Raspberry Pi Pico with RP2040", **implementation):
        """`content` is a snapshot, or files by path. The rest overrides `sys.implementation`."""
        if not isinstance(content, bytes):
            content = Volume(content, BLOCKS * BLOCK_SIZE).buffer
        self.flash = Flash(content)
        fs = self._fs = LittleFS(self.flash, **GEOMETRY, block_count=BLOCKS, mount=False)
        fs.mount()
        usual = {"version": (1, 28, 0, ""), "_mpy": 4870}
        self.os = SimpleNamespace(
            listdir=lambda path="/": fs.listdir(path),
            ilistdir=lambda path: [(e.name, self._mode(e)) for e in fs.scandir(path)],
            stat=lambda path: (self._mode(fs.stat(path)), 0, 0, 0, 0, 0, fs.stat(path).size),
            statvfs=lambda _: (4096, 4096, BLOCKS, BLOCKS - fs.used_block_count),
            uname=lambda: SimpleNamespace(machine=machine),
            mkdir=fs.mkdir,
            remove=fs.remove,
            rmdir=fs.rmdir,
            rename=fs.rename,
        )
        modules = {
            "os": self.os,
            "sys": SimpleNamespace(implementation=SimpleNamespace(**usual | implementation)),
            "deflate": SimpleNamespace(DeflateIO=lambda f: io.BytesIO(zlib.decompress(f.read()))),
        }
        self._printed = io.StringIO()
        own = {
            "__import__": lambda name, *rest: modules.get(name) or __import__(name, *rest),
            "open": lambda path, mode: fs.open(path, mode, buffering=0),
            "print": lambda text: print(text, file=self._printed),
        }
        self._globals = {"__builtins__": vars(builtins) | own}

    @property
    def snapshot(self):
        return bytes(self.flash.buffer)

    @property
    def files(self):
        return unpack(self.snapshot)

    def exec(self, command):
        self._printed = io.StringIO()
        try:
            exec(command, self._globals)
        except LittleFSError as error:
            raise TransportExecError(b"", f"OSError: {-error.code}\r\n") from error
        except FileNotFoundError as error:
            raise TransportExecError(b"", f"OSError: {errno.ENOENT}\r\n") from error
        return self._printed.getvalue().encode()

    def eval(self, expression):
        return ast.literal_eval(self.exec(f"print(repr({expression}))").decode())

    @staticmethod
    def _mode(entry):
        return 0x4000 if entry.type == entry.TYPE_DIR else 0x8000
