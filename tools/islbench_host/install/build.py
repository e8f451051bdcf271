"""Compile the firmware into the files that go on a Pico."""

import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import islbench
from islbench_host.errors import HostError, writing

#: How our boot.py and main.py begin, which tells them from a user's own.
SIGNATURE = b"# islbench "
SCRIPTS = ("boot.py", "main.py")
PACKAGE = "lib/islbench"


def sources() -> dict[str, Path]:
    """The source of each file that a Pico needs, by its path on the Pico."""
    package = Path(islbench.__file__).parent
    root = Path(__file__).parent.with_name("pico_root")
    if not root.is_dir():  # an editable install
        root = package.parent.parent
    modules = {
        f"{PACKAGE}/{path.relative_to(package).as_posix()}": path
        for path in package.rglob("*.py")
        if path != package / "ports.py"  # only the type checker reads it
    }
    return dict(sorted(modules.items())) | {name: root / name for name in SCRIPTS}


def compile_firmware(pico_w: bool = False) -> dict[str, bytes]:
    """The content of each file, by its path on the Pico. A Pico W has no room for line numbers."""
    found = sources()
    modules = [name for name in found if name not in SCRIPTS]
    with ThreadPoolExecutor() as pool:
        compiled = pool.map(lambda name: _compile(found[name], name, 3 * pico_w), modules)
    files = {
        name.removesuffix(".py") + ".mpy": code
        for name, code in zip(modules, compiled, strict=True)
    }
    return files | {name: found[name].read_bytes() for name in SCRIPTS}


def build(directory: Path) -> list[Path]:
    """Write the Pico's file tree into `directory`, and list what was written."""
    files = compile_firmware()
    with writing(directory):
        for script in (directory / name for name in SCRIPTS):
            if script.exists() and not script.read_bytes().startswith(SIGNATURE):
                raise HostError(f"{script} is not islbench's; move it or choose another folder")
        for module in list((directory / PACKAGE).rglob("*")):
            name = module.relative_to(directory).as_posix()
            if name.endswith((".py", ".mpy")) and name not in files:
                module.unlink()  # an older version's, and MicroPython would prefer a .py
        for name, content in files.items():
            (directory / name).parent.mkdir(parents=True, exist_ok=True)
            (directory / name).write_bytes(content)
    return [directory / name for name in files]


def _compile(source: Path, name: str, level: int) -> bytes:
    import mpy_cross

    # Viper is compiled here too, as the Pico's own compiler would leave its heap in pieces.
    with tempfile.TemporaryDirectory() as folder:
        # mpy-cross leaves out what is under `if False`. Tracebacks keep their line numbers.
        text = source.read_bytes().replace(b"TYPE_CHECKING = False", b"")
        plain, output = Path(folder, "module.py"), Path(folder, "module.mpy")
        plain.write_bytes(text.replace(b"if TYPE_CHECKING:", b"if False:"))
        path = f"/{name.removesuffix('.py')}.mpy"  # MicroPython keeps this anyway, as __file__
        options = ("-march=armv6m", f"-O{level}", "-s", path, "-o", output, plain)
        compiler = mpy_cross.run(*options, stderr=subprocess.PIPE)
        _, complaint = compiler.communicate()
        if compiler.returncode:
            reason = " ".join(complaint.decode(errors="replace").split())
            raise HostError(f"mpy-cross cannot compile {name}: {reason}")
        return output.read_bytes()
